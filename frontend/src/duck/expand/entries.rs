//! What the entries of a REPL have that other programs do not.
//!
//! In a session that is a module, a function can be defined again, and `_` holds the last value. In any session,
//! the error for an unknown name suggests a known one.

use std::mem::replace;

use pintail_midend::hla::Signature;

use super::scope::{Callable, Checkpoint};
use super::state::{Expanded, Expander, Expansion, Invocation};
use crate::diagnostic::did_you_mean;
use crate::duck::syntax::{Name, Names, QuickMap};
use crate::duck::tree::{Environment, Expr, ExprKind, VarId};
use crate::{FileId, Span};

/// The most unknown names of one entry that get a suggestion, since each is compared with every known name.
const MAX_SUGGESTIONS: usize = 20;

impl Expansion<'_> {
    /// Whether `span` lies in an entry of a session, and follows the rules of a module.
    pub(super) fn is_module_entry(&self, span: Span) -> bool {
        let linkage = &self.unit.linkage;
        // The functions of a `defrecord` have the library's position.
        let is_made_for_module = span.file == FileId::LIBRARY && !linkage.module_files.is_empty();
        linkage.is_entry && (linkage.is_module_code(span) || is_made_for_module)
    }

    /// The variable of the function that a definition at `span` replaces, if it replaces one. Assigning that
    /// variable, rather than binding a new one, is what reaches the callers that have been compiled.
    pub(super) fn replaced_function(&mut self, name: Name, span: Span) -> Option<VarId> {
        if !self.is_module_entry(span) || !self.is_at_top_level() {
            return None;
        }
        let Callable::Function(id) = self.expander.scopes.lookup(self.environment, name).callable? else {
            return None;
        };
        self.bind_function(id);
        let variable = &mut self.expander.variables[id];
        variable.assigned = true;
        variable.is_assigned_once = false;
        Some(id)
    }

    /// Expands a `defun` that replaces the function in the variable `id`.
    pub(super) fn redefine(&mut self, id: VarId, call: Invocation<'_>) -> Expanded {
        let name = self.expander.variables[id].name;
        let function = self.function(Some(name), &call.operands[1], &call.operands[2..], call.span)?;
        Ok(self.assign_function(id, function, call.span))
    }

    /// The code that gives the variable of a function its closure, some time after it was bound.
    pub(super) fn assign_function(&mut self, id: VarId, function: Expr, span: Span) -> Expr {
        if !self.is_module_entry(span) || !self.is_at_top_level() {
            return Expr::new(ExprKind::Assign(id, Box::new(function)), span);
        }
        if let ExprKind::Lambda(lambda) = &function.kind {
            self.expander.variables[id].signature = Some(lambda.signature);
        }
        self.offer_to_earlier_entries(id, Expr::new(ExprKind::Assign(id, Box::new(function)), span))
    }

    /// Passes on the `value` of a top-level function. Earlier entries that used its name before it was defined have
    /// been compiled, and look for a global.
    pub(super) fn offer_to_earlier_entries(&mut self, function: VarId, value: Expr) -> Expr {
        let (name, span) = (self.expander.variables[function].name, value.span);
        if self.unit.id.is_some() || !self.expander.modules.awaited.contains(&name) {
            return value;
        }
        self.globals().assigned.insert(name);
        Expr::new(ExprKind::SetGlobal(name, Box::new(value)), span)
    }

    /// Finishes the `code` of a main program that starts at `span`, if it is an entry.
    pub(super) fn finish_entry(&mut self, code: &mut Expr, span: Span) {
        if self.is_module_entry(span) {
            self.globals().assigned.insert(Name::LAST_VALUE);
            keep_value(code);
        }
        if self.unit.linkage.is_entry {
            self.expander.global_uses.suggestions = self.expander.suggestions(self.names);
        }
    }
}

/// Makes the last statement set `_`. The top level must stay a list of statements, to be cut into chunks.
fn keep_value(code: &mut Expr) {
    if let ExprKind::Sequence(steps) = &mut code.kind
        && let Some(last) = steps.last_mut()
    {
        return keep_value(last);
    }
    let value = replace(code, Expr::nil(code.span));
    code.kind = ExprKind::SetGlobal(Name::LAST_VALUE, Box::new(value));
}

impl Expander {
    /// A hint for each name that the program's run-time code uses and nothing defines, if it is near a known one.
    fn suggestions(&self, names: &Names) -> QuickMap<Name, Option<String>> {
        let (environment, mut known) = (Environment::RunTime, None);
        let mut suggestions = QuickMap::default();
        for used in self.global_uses.iter().filter(|used| used.environment == environment) {
            let is_defined =
                used.function.is_some() || self.globals[environment as usize].assigned.contains(&used.name);
            if !is_defined && suggestions.len() < MAX_SUGGESTIONS {
                suggestions.entry(used.name).or_insert_with(|| {
                    let known = known.get_or_insert_with(|| self.known_names(environment));
                    did_you_mean(names.bytes(used.name), known.iter().map(|name| names.bytes(*name)))
                });
            }
        }
        suggestions
    }

    /// The state of the top level, for [`Expander::definitions_since`].
    pub fn checkpoint(&self) -> Checkpoint {
        self.scopes.checkpoint()
    }

    /// The names that programs have defined since `checkpoint`, with the signature of each function and macro.
    pub fn definitions_since(&self, checkpoint: Checkpoint) -> Vec<(Name, Option<Signature>)> {
        let definition = |name| {
            let mut bindings = [Environment::RunTime, Environment::CompileTime]
                .into_iter()
                .map(|it| self.scopes.lookup(it, name));
            let binding = bindings.find(|it| it.variable.is_some() || it.callable.is_some())?;
            Some((name, binding.callable.and_then(|callable| self.signature_of(callable))))
        };
        self.scopes.names_since(checkpoint).filter_map(definition).collect()
    }

    fn signature_of(&self, callable: Callable) -> Option<Signature> {
        match callable {
            Callable::Function(id) => self.variables[id].signature,
            Callable::Macro(slot) => {
                let function = self.context.as_ref()?.globals()[slot as usize].as_function()?;
                Some(Signature { arity: function.arity, surplus: function.surplus })
            }
        }
    }

    /// The globals that run-time code sets.
    pub fn assigned_globals(&self) -> impl Iterator<Item = Name> {
        self.globals[Environment::RunTime as usize].assigned.iter().copied()
    }
}
