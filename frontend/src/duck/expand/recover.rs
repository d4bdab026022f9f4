//! The walk as `pintail check` and editors take it: on past errors, and with notes on what names mean.
//!
//! The innermost form that fails is replaced by an expression of which nothing is known. Compile-time code cannot run
//! with such a hole in it, so there the whole `defmacro` or `comptime` fails. What it would have defined is then in
//! doubt, and a form that starts with such a name is passed over, since its operands need not be code.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Value};

use super::state::{Expanded, Expander, Expansion, MacroWork, Role};
use crate::diagnostic::Standing;
use crate::duck::cross_references::Referent;
use crate::duck::keywords::{KeywordKind, SpecialForm};
use crate::duck::library::Property;
use crate::duck::linkage::Namespace;
use crate::duck::syntax::{Form, Names};
use crate::duck::tree::{Environment, Expr, ExprKind};
use crate::{Diagnostic, FileId, Span};

/// How many outermost forms may meet a limit before the walk gives up. Each may take a while to do so.
const MAX_RUNAWAYS: usize = 3;

impl Expansion<'_> {
    pub(super) fn recovering_form(&mut self, form: &Form, role: Role) -> Expanded {
        let (functions, frames, extent) = (self.functions.len(), self.frames.len(), self.extent);
        let checkpoint = self.expander.scopes.checkpoint();
        let error = match self.noted_form(form, role) {
            Err(error) if self.environment == Environment::RunTime && form.span.file != FileId::LIBRARY => {
                error
            }
            expanded => return expanded,
        };
        self.report(error, form.span)?;
        self.functions.truncate(functions);
        self.frames.truncate(frames);
        self.extent = extent;
        self.expander.scopes.restore(checkpoint);
        self.doubt_definitions(form);
        let emit = Rc::new(|_: &mut Builder<'_>, _: &[Value]| Value::NIL);
        Ok(Expr::new(ExprKind::Inline { emit, operands: Vec::new(), is_load: false }, form.span))
    }

    fn noted_form(&mut self, form: &Form, role: Role) -> Expanded {
        let is_written_list = form.items().is_some() && !form.from_macro && form.span.file != FileId::LIBRARY;
        if is_written_list && let Some(notes) = self.cross_references() {
            notes.enter(form);
        }
        let (first, namespace) =
            form.as_slice().first().map_or((form, Namespace::Value), |it| (it, Namespace::Head));
        self.note_use(first, namespace);
        let expanded = if self.is_in_doubt(first, namespace) {
            Err(Diagnostic::consequence())
        } else {
            self.strict_form(form, role)
        };
        if is_written_list && let Some(notes) = self.cross_references() {
            notes.leave();
        }
        expanded
    }

    /// Whether `form` is a name that is unknown, perhaps only because of an earlier error.
    fn is_in_doubt(&self, form: &Form, namespace: Namespace) -> bool {
        let recovery = &self.expander.recovery;
        form.name().filter(|_| recovery.has_failed()).is_some_and(|name| {
            matches!(self.referent(self.environment, name, namespace, form.span), Referent::Later(..))
                && !self.unit.forward.is_upcoming(name)
                && recovery.is_in_doubt(self.names.bytes(name))
        })
    }

    /// Reports the error of the form at `span`. One that comes of a limit unwinds to the outermost form, since the
    /// expansion that has met the limit would meet it again in every branch.
    fn report(&mut self, error: Diagnostic, span: Span) -> Result<(), Diagnostic> {
        if !error.is_limit && error.standing != Standing::Fatal {
            let is_damaged = self.expander.recovery.is_damaged(span);
            return self.expander.recovery.report(if is_damaged { Diagnostic::consequence() } else { error });
        }
        self.expander.runaways += usize::from(self.depth == 0);
        if self.depth > 0 || self.expander.runaways >= MAX_RUNAWAYS {
            return Err(error);
        }
        self.macro_work = MacroWork::default();
        self.expander.reset_cycle_budget();
        self.expander.recovery.record(error)
    }

    /// Puts in doubt the names that a form which has failed may have been meant to define.
    fn doubt_definitions(&self, form: &Form) {
        let [head, operands @ ..] = form.as_slice() else { return };
        let doubt = |written: Option<&Form>| {
            if let Some(name) = written.and_then(Form::name) {
                self.expander.recovery.doubt(self.names.bytes(name));
            }
        };
        let property = head.name().and_then(|name| self.public_definition(name)?.property);
        match head.name().and_then(|name| self.keyword(name)).map(|keyword| keyword.kind) {
            Some(KeywordKind::Special(SpecialForm::Comptime | SpecialForm::Noscope)) => {
                operands.iter().for_each(|operand| self.doubt_definitions(operand));
            }
            None if property == Some(Property::DefinesFunctions) => {
                operands.iter().for_each(|clause| doubt(clause.as_slice().first()));
            }
            None
            | Some(KeywordKind::Special(
                SpecialForm::Var | SpecialForm::Global | SpecialForm::Defun | SpecialForm::Defmacro,
            )) => doubt(operands.first()),
            Some(_) => {}
        }
    }

    /// Keeps code from running at compile time if part of it was guessed.
    pub(super) fn require_undamaged(&self, span: Span) -> Result<(), Diagnostic> {
        if self.expander.recovery.is_damaged(span) { Err(Diagnostic::consequence()) } else { Ok(()) }
    }
}

impl Expander {
    /// Spares the names that are in doubt a warning, even where they were used before that doubt arose.
    pub(super) fn excuse_doubted_names(&mut self, names: &Names) {
        for used in self.global_uses.iter().filter(|used| self.recovery.is_in_doubt(names.bytes(used.name))) {
            self.globals[used.environment as usize].assigned.insert(used.name);
        }
    }
}
