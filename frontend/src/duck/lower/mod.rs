//! From the resolved tree to HLA. Closures are converted here, and a function is only lowered once
//! some lowered code refers to it.

mod calls;
mod collections;
mod expression;
mod storage;
mod top_level;

use pintail_midend::hla::{Builder, FuncId, GlobalId, Program, Value};

use super::expand::Globals;
use super::syntax::{Name, Names, QuickMap, QuickSet};
use super::tree::{Expr, Lambda, VarId, Variables};
use crate::{FileId, Sources, Span};
use storage::{Home, Local};

/// What lowering needs to know besides the code.
#[derive(Clone, Copy)]
pub struct Unit<'a> {
    pub sources: &'a Sources,
    pub names: &'a Names,
    pub variables: &'a Variables,
    pub globals: &'a Globals,
    /// Other programs share the globals, and the value of this one is wanted.
    pub open: bool,
    /// A host may look for its lasting variables by name.
    pub publishes: bool,
    /// Earlier variables belong to programs that may have failed before they set them.
    pub first_variable: VarId,
}

/// The program, and the spans that its sites were made from.
pub fn program(code: &Expr, unit: Unit<'_>) -> (Program, Vec<Span>) {
    let mut program = Program::default();
    let mut shared = Shared {
        unit,
        homes: QuickMap::default(),
        known_functions: QuickMap::default(),
        widely_used: QuickSet::default(),
        closures: QuickMap::default(),
        globals: QuickMap::default(),
        pending: Vec::new(),
        sites: Vec::new(),
    };
    top_level::lower(&mut program, &mut shared, code);
    (program, shared.sites)
}

/// What the functions of a program have in common.
struct Shared<'t> {
    unit: Unit<'t>,
    /// The variables that are not local to a function.
    homes: QuickMap<VarId, Home<'t>>,
    /// The variables that always hold a closure of one `lambda`.
    known_functions: QuickMap<VarId, &'t Lambda>,
    /// The top-level variables that are used outside the piece of the top level that binds them.
    widely_used: QuickSet<VarId>,
    /// By the function's `self`.
    closures: QuickMap<VarId, FuncId>,
    globals: QuickMap<Name, GlobalId>,
    /// Functions that have an id and no body yet.
    pending: Vec<(FuncId, &'t Lambda)>,
    sites: Vec<Span>,
}

impl<'t> Shared<'t> {
    fn lower_pending(&mut self, program: &mut Program) {
        while let Some((id, lambda)) = self.pending.pop() {
            let builder = Builder::callable(program, id, &lambda.name, lambda.signature);
            let mut body = Body::new(builder, self);
            body.enter(id, lambda);
            body.tail(&lambda.body);
            body.builder.finish();
        }
    }
}

/// The lowering of one function.
struct Body<'a, 't> {
    builder: Builder<'a>,
    shared: &'a mut Shared<'t>,
    locals: QuickMap<VarId, Local>,
    /// The span that the builder's site was made from.
    span: Option<Span>,
}

impl<'a, 't> Body<'a, 't> {
    fn new(builder: Builder<'a>, shared: &'a mut Shared<'t>) -> Body<'a, 't> {
        Body { builder, shared, locals: QuickMap::default(), span: None }
    }

    /// Gives the instructions that follow this position.
    fn at(&mut self, span: Span) {
        // The library has no positions, so one site serves all of a function.
        let span = if span.file == FileId::LIBRARY { Span::new(span.file, 0, 0) } else { span };
        if self.span.replace(span) != Some(span) {
            self.builder.at(self.shared.unit.sources.position(span));
            self.shared.sites.push(span);
        }
    }

    fn function_id(&mut self, lambda: &'t Lambda) -> FuncId {
        *self.shared.closures.entry(lambda.itself).or_insert_with(|| {
            let id = self.builder.program.declare_function();
            self.shared.pending.push((id, lambda));
            id
        })
    }

    fn name_text(&mut self, name: Name) -> Value {
        self.builder.text(self.shared.unit.names.bytes(name))
    }
}
