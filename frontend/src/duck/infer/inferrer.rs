//! The ways into inference: for programs, and for the `read` of compile-time code.

use std::mem::{replace, swap};

use pintail_runtime::context::OwnedContext;
use pintail_runtime::{Context, host};

use super::declarations::{Declaration, Declarations};
use super::predeclared;
use super::state::Inference;
use super::types::{Mode, Type};
use crate::duck::execute::{Evaluator, FRONT_END_STACK_BYTES, InferParentheses};
use crate::duck::linkage::{Linkage, ModuleId};
use crate::duck::syntax::{Form, Name, Names};
use crate::language::analysis::Recovery;
use crate::{Diagnostic, Sources, Span};

/// Infers one program after another, and keeps the declarations that each leaves for the next.
pub struct Inferrer {
    /// Where declaration scripts run.
    context: OwnedContext,
    inference: Inference,
    /// The number of declaration scopes around that of the latest program.
    outer_scopes: usize,
}

/// Inference as `(read TEXT true)` has it: a fresh start, with almost nothing declared.
pub struct InferenceForRead;

impl InferParentheses for InferenceForRead {
    fn infer(
        &self,
        list: &Form,
        evaluator: Evaluator,
        sources: &mut Sources,
        names: &mut Names,
    ) -> Result<Form, Diagnostic> {
        let mut inferrer = Inferrer::new(evaluator, predeclared::for_read(names));
        inferrer.run(sources, names, |inference, cx| inference.list(cx, list))
    }
}

impl Inferrer {
    pub fn for_programs(evaluator: Evaluator, recovery: Recovery, names: &mut Names) -> Inferrer {
        let mut inferrer = Inferrer::new(evaluator, predeclared::for_programs(names));
        inferrer.inference.recovery = recovery;
        inferrer
    }

    fn new(evaluator: Evaluator, declarations: Declarations) -> Inferrer {
        // A script calls back into the parser, which then goes on using the script's stack.
        let context = evaluator.new_context(FRONT_END_STACK_BYTES);
        Inferrer { context, inference: Inference { declarations, ..Inference::default() }, outer_scopes: 0 }
    }

    /// Opens the scope of a program. Its declarations stay in force, unless it is forgotten.
    pub fn begin_program(&mut self) {
        self.outer_scopes = self.inference.declarations.open();
    }

    /// Infers the top-level forms of one file.
    pub fn forms(
        &mut self,
        forms: Vec<Form>,
        linkage: &Linkage,
        sources: &mut Sources,
        names: &mut Names,
    ) -> Result<Vec<Form>, Diagnostic> {
        self.inference.linkage = linkage.clone();
        self.run(sources, names, |inference, cx| {
            inference.declare_ahead(&forms);
            inference.with_queue(forms.into(), 0, |inference| inference.take_all(cx, Mode::Inferred))
        })
    }

    /// Carries out the `declare` forms among the top-level forms of a file that needs no inference.
    pub fn perform_declarations(
        &mut self,
        forms: &[Form],
        sources: &mut Sources,
        names: &mut Names,
    ) -> Result<(), Diagnostic> {
        self.inference.linkage = Linkage::default();
        self.run(sources, names, |inference, cx| {
            inference.with_queue(forms.into(), 0, |inference| inference.take_all(cx, Mode::Literal)).map(drop)
        })
    }

    /// Starts afresh for a module, and gives the declarations that this sets aside.
    pub(super) fn begin_module(&mut self, names: &mut Names) -> Declarations {
        replace(&mut self.inference.declarations, predeclared::for_programs(names))
    }

    /// Goes back to the declarations of the `importer`, and keeps those of the `module` unless it has failed.
    pub(super) fn end_module(&mut self, importer: Declarations, module: Option<ModuleId>) {
        let own = replace(&mut self.inference.declarations, importer);
        if let Some(module) = module {
            let written = own.written().map(|(name, declaration)| ((module, name), declaration.clone()));
            self.inference.module_declarations.extend(written);
        }
    }

    /// Drops the declarations of the latest program.
    pub fn forget_program(&mut self) {
        self.inference.declarations.close_to(self.outer_scopes);
    }

    /// Declares a name of the host's, for all later programs.
    pub fn declare(
        &mut self,
        name: Name,
        what: host::Declaration<'_>,
        names: &mut Names,
    ) -> Result<(), String> {
        let declarations = &mut self.inference.declarations;
        let ty = match what {
            host::Declaration::Variable if declarations.lookup(name).is_some() => return Ok(()),
            host::Declaration::Variable => Type::Variable,
            host::Declaration::Function(Some(arity)) => Type::function(arity),
            host::Declaration::Function(None) => Type::variadic(0),
            host::Declaration::Typed(text) => {
                Type::read(text, names).map_err(|reason| format!("`{text}` is not a type: {reason}"))?
            }
        };
        declarations.declare(name, Declaration::built_in(ty));
        Ok(())
    }

    /// Declares a name that the program has defined at `span`.
    pub(super) fn declare_at(&mut self, span: Span, name: Name, ty: Type) {
        self.inference.declarations.declare(name, Declaration::at(span, ty));
    }

    pub fn kept_spans(&self) -> usize {
        let script_sites = self.inference.script_expander.as_ref().map_or(0, |expander| expander.sites.len());
        self.inference.declarations.count() + self.inference.module_declarations.len() + script_sites
    }

    /// Lends the sources and names to the parser while `work` runs, and then clears what an error left behind.
    fn run<T>(
        &mut self,
        sources: &mut Sources,
        names: &mut Names,
        work: impl FnOnce(&mut Inference, &mut Context) -> T,
    ) -> T {
        let cycle_limit = self.context.extension::<Evaluator>().cycle_limit;
        self.context.set_cycle_limit(cycle_limit);
        let mut exchange = |inference: &mut Inference| {
            swap(&mut inference.sources, sources);
            swap(&mut inference.names, names);
        };
        exchange(&mut self.inference);
        let result = work(&mut self.inference, &mut self.context);
        exchange(&mut self.inference);
        self.inference.queues.clear();
        self.inference.calls.clear();
        self.inference.depth = 0;
        result
    }
}
