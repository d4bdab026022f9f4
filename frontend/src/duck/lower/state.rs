//! The state of lowering: that of the whole program, and that of one function.

use pintail_midend::hla::{self, BlockId, Builder, FuncId, GlobalId, Value};

use crate::duck::syntax::{Name, Names, QuickMap, QuickSet};
use crate::duck::tree::{Globals, Lambda, VarId, Variables};
use crate::duck::unknown::GlobalUses;
use crate::{FileId, Sources, Span};

/// What lowering needs to know besides the code.
#[derive(Clone, Copy)]
pub struct LoweringInput<'a> {
    pub sources: &'a Sources,
    pub names: &'a Names,
    pub variables: &'a Variables,
    pub globals: &'a Globals,
    pub global_uses: &'a GlobalUses,
    /// Other programs share the globals, and the value of this one is wanted.
    pub open: bool,
    /// A host may look for the program's persistent variables by name.
    pub publishes: bool,
    /// Earlier variables belong to programs that may have failed before they set them, so reads check them.
    pub first_variable: VarId,
}

/// The place of a variable that any function can reach without capturing it.
#[derive(Clone, Copy)]
pub enum StaticLocation<'t> {
    Constant(Value),
    /// A function that captures nothing. It is not lowered unless the variable is used.
    Function(&'t Lambda),
    Global(GlobalId),
}

/// The place of a variable in one function.
#[derive(Clone, Copy)]
pub enum Local {
    /// One SSA value, which is the variable's value or, if it needs one, its cell.
    Fixed(Value),
    /// The same, but held at this index in the closure of this function.
    Captured(FuncId, u32),
    /// It is assigned but not captured. The builder turns it into SSA values.
    Mutable(hla::Variable),
}

/// Where the jumps within a loop go.
#[derive(Clone, Copy)]
pub struct Loop {
    pub test: BlockId,
    pub done: BlockId,
    pub span: Span,
}

/// What the functions of a program have in common.
pub struct ProgramLowering<'t> {
    pub input: LoweringInput<'t>,
    pub static_locations: QuickMap<VarId, StaticLocation<'t>>,
    /// The variables that always hold a closure of one `lambda`, and so can be called directly.
    pub known_functions: QuickMap<VarId, &'t Lambda>,
    /// The top-level variables that are used outside the chunk of the top level that binds them.
    pub used_across_chunks: QuickSet<VarId>,
    /// The id of each function that has been referred to, by its `self`.
    function_ids: QuickMap<VarId, FuncId>,
    pub globals: QuickMap<Name, GlobalId>,
    /// The worklist: functions that have an id and no body yet.
    pub pending: Vec<(FuncId, &'t Lambda)>,
    pub sites: Vec<Span>,
}

impl<'t> ProgramLowering<'t> {
    pub fn new(input: LoweringInput<'t>) -> ProgramLowering<'t> {
        ProgramLowering {
            input,
            static_locations: QuickMap::default(),
            known_functions: QuickMap::default(),
            used_across_chunks: QuickSet::default(),
            function_ids: QuickMap::default(),
            globals: QuickMap::default(),
            pending: Vec::new(),
            sites: Vec::new(),
        }
    }
}

/// The lowering of one function.
pub struct FunctionLowering<'a, 't> {
    pub builder: Builder<'a>,
    pub shared: &'a mut ProgramLowering<'t>,
    pub locals: QuickMap<VarId, Local>,
    /// The loops around the code at hand, innermost last.
    pub loops: Vec<Loop>,
    /// The span that the builder's site was made from.
    span: Option<Span>,
}

impl<'a, 't> FunctionLowering<'a, 't> {
    pub fn new(builder: Builder<'a>, shared: &'a mut ProgramLowering<'t>) -> FunctionLowering<'a, 't> {
        FunctionLowering { builder, shared, locals: QuickMap::default(), loops: Vec::new(), span: None }
    }

    /// Gives the instructions that follow this position.
    pub fn at(&mut self, span: Span) {
        // The library has no positions, so one site serves all of a function.
        let span = if span.file == FileId::LIBRARY { Span::new(span.file, 0, 0) } else { span };
        if self.span.replace(span) != Some(span) {
            self.builder.at(self.shared.input.sources.position(span));
            self.shared.sites.push(span);
        }
    }

    /// The id of a function, which goes on the worklist if this is its first mention.
    pub fn function_id(&mut self, lambda: &'t Lambda) -> FuncId {
        *self.shared.function_ids.entry(lambda.itself).or_insert_with(|| {
            let id = self.builder.program.declare_function();
            self.shared.pending.push((id, lambda));
            id
        })
    }

    /// A name as a string constant.
    pub fn name_text(&mut self, name: Name) -> Value {
        self.builder.text(self.shared.input.names.bytes(name))
    }
}
