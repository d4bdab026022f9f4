//! Lets the functions of a module call those that are defined further down.
//!
//! Such a use becomes an [`ExprKind::Forward`], which is a use of a global until a top-level function of that name
//! claims it. The function may come from a macro, so any unknown name can be claimed. A `defun` that is written
//! at the top level also takes its name from the library and the imports, so those are listed beforehand.
//!
//! Top-level functions are made before the module's other code runs, so calling one early is safe. But it may then
//! read a variable that has no value yet. That takes a use before the variable and a definition after it, and only
//! the variables between the two are checked when they are read.

use std::ops::Range;

use pintail_midend::hla::Id;

use super::state::Expansion;
use super::unit::ForwardUses;
use crate::Span;
use crate::duck::syntax::Name;
use crate::duck::tree::{Environment, Expr, ExprKind, Extent, VarId};

impl Expansion<'_> {
    /// Whether the code at hand is run-time code that is in no scope but the outermost.
    pub(super) fn is_at_top_level(&self) -> bool {
        self.unit.scope_depth == 0 && self.environment == Environment::RunTime && !self.in_library
    }

    /// Whether a name that is used at `span` can mean a function that is defined further down.
    pub(super) fn sees_ahead(&self, span: Span) -> bool {
        !self.functions.is_empty()
            && self.environment == Environment::RunTime
            && self.unit.linkage.is_module_code(span)
    }

    /// A use of a name that a later function may claim.
    pub(super) fn forward_use(&mut self, name: Name, span: Span) -> Expr {
        let id = self.note_global_use(name, span);
        let first_variable = self.expander.next_variable();
        let waiting = self.unit.forward.waiting.entry(name);
        waiting.or_insert(ForwardUses { first_variable, uses: Vec::new() }).uses.push(id);
        Expr::new(ExprKind::Forward(id), span)
    }

    /// Gives a top-level function the earlier uses of its name. Says whether there were any.
    pub(super) fn claim_forward_uses(&mut self, function: VarId) -> bool {
        let name = self.expander.variables[function].name;
        self.unit.forward.upcoming.remove(&name);
        let Some(ForwardUses { first_variable, uses }) = self.unit.forward.waiting.remove(&name) else {
            return false;
        };
        for id in uses {
            self.expander.global_uses.resolve(id, function);
        }
        self.expander.variables[function].captured = true;
        self.unit.forward.spanned_variables.push(first_variable.index()..self.expander.variables.len());
        true
    }

    /// Moves the `binding` of a top-level function to the start of the module, and gives what is left in its place.
    pub(super) fn hoist(&mut self, function: VarId, binding: Expr) -> Expr {
        let span = binding.span;
        self.unit.forward.hoisted.push(binding);
        // Only a program that others follow has a value.
        if self.extent != Extent::Persistent {
            return Expr::nil(span);
        }
        let value = self.variable(function, span);
        self.offer_to_earlier_entries(function, value)
    }

    /// Marks the variables that may be read before they are set. Call this at the end of the module.
    pub(super) fn mark_early_reads(&mut self) {
        let mut ranges = std::mem::take(&mut self.unit.forward.spanned_variables);
        ranges.sort_unstable_by_key(|range| range.start);
        let mut marked_to = 0;
        for Range { start, end } in ranges {
            for index in start.max(marked_to)..end {
                self.expander.variables[VarId::new(index)].may_be_read_early = true;
            }
            marked_to = marked_to.max(end);
        }
    }
}
