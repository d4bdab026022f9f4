//! Popping a word's operands and pushing its results, on the virtual stack.

use alloc::vec::Vec;

use pintail_midend::hla::{Builtin, Kinds, Op, Shape, Value};
use pintail_runtime::builtins::words::UNDERFLOW;

use super::ownership::Ownership;
use super::{Lowering, Setting};
use crate::indralink::syntax::Target;
use crate::stack::{DataStack, StackEntry};

/// The virtual stack is flushed at this depth, so that no word has many entries to look through.
const MAX_VIRTUAL_DEPTH: usize = 8;

/// A value, with what is known of it at compile time.
#[derive(Clone, Copy)]
pub struct Operand {
    pub value: Value,
    /// A bound on what it can be.
    pub kinds: Kinds,
    pub ownership: Ownership,
}

impl Operand {
    pub fn owned(value: Value, kinds: Kinds) -> Operand {
        Operand { value, kinds, ownership: Ownership::Owned }
    }

    /// The variable whose reference it borrows, if there is one.
    pub fn borrowed_from(&self) -> Option<Target> {
        match self.ownership {
            Ownership::Borrowed { from, .. } => from,
            Ownership::Owned => None,
        }
    }
}

impl StackEntry for Operand {
    fn value(&self) -> Value {
        self.value
    }
}

impl Lowering<'_, '_, '_> {
    /// Pops the operands of the current word, and gives them bottom first.
    pub(super) fn pop<const N: usize>(&mut self) -> [Operand; N] {
        let operands = self.pop_many(N);
        core::array::from_fn(|position| operands[position])
    }

    fn pop_many(&mut self, count: usize) -> Vec<Operand> {
        if self.concatenation.as_ref().is_some_and(|pending| pending.position + count >= self.stack.len()) {
            self.finish_concatenation();
        }
        let details = [self.builder.text(&self.word), self.builder.int(count as i64)];
        if self.errors_are_survived() && self.stack.missing(count) > 0 {
            // A word that finds too few operands takes none, so those that it has must be on the real stack.
            // They are popped again at once, and their entries stay as they are.
            self.own_all();
            let enough = self.stack.has(&mut self.builder, count);
            self.stack.clone().flush(&mut self.builder);
            self.builder.guard(enough, &UNDERFLOW, &details);
            for _ in 0..self.stack.len() {
                self.builder.pop();
            }
        } else {
            self.stack.require(&mut self.builder, count, &UNDERFLOW, &details);
        }
        self.stack.fill(&mut self.builder, count, |value, position| {
            Operand::owned(value, self.module.flow.operand_kinds(self.body, self.index, position))
        });
        let operands = self.stack.pop_many(count);
        // An entry must not move its array out of a variable that one of these operands still borrows from.
        for entry in self.stack.iter_mut() {
            if let Ownership::Borrowed { from, is_last_read } = &mut entry.ownership {
                *is_last_read &= operands.iter().all(|operand| operand.borrowed_from() != *from);
            }
        }
        self.flush_if_errors_are_survived();
        operands
    }

    /// Pops operands and checks that they have these kinds, none of which may be a float or an array.
    /// `wanted` says in the error what the word expects.
    pub(super) fn pop_typed<const N: usize>(&mut self, kinds: [Kinds; N], wanted: &str) -> [Value; N] {
        let operands = self.pop::<N>();
        for (operand, kinds) in operands.into_iter().zip(kinds) {
            self.expect(operand, kinds, wanted, &[operand]);
        }
        operands.map(|operand| operand.value)
    }

    /// Pops operands whose spelling does not matter.
    pub(super) fn pop_plain<const N: usize>(&mut self) -> [Operand; N] {
        self.pop().map(|operand| self.strip_spelling(operand))
    }

    /// Pushes a result, which has one of these kinds.
    pub(super) fn push_owned(&mut self, value: Value, kinds: Kinds) {
        self.push(Operand::owned(value, kinds & self.builder.kinds_of(value)));
    }

    pub(super) fn push(&mut self, operand: Operand) {
        if self.stack.len() >= MAX_VIRTUAL_DEPTH {
            self.flush();
        }
        self.stack.push(operand);
    }

    /// Moves the virtual stack to the real one, where every value is complete and owned.
    pub(super) fn flush(&mut self) {
        self.finish_concatenation();
        self.own_all();
        self.stack.flush(&mut self.builder);
    }

    /// Flushes before code that may fail, if a REPL or a host will go on with the stack. It must then hold
    /// all that lay below the failing word's operands.
    pub(super) fn flush_if_errors_are_survived(&mut self) {
        if self.errors_are_survived() {
            self.flush();
        }
    }

    /// Whether a REPL or a host may go on with the stack after an error.
    pub(super) fn errors_are_survived(&self) -> bool {
        !matches!(self.module.setting, Setting::Alone)
    }

    /// Calls a built-in that looks at the stack.
    pub(super) fn call_on_real_stack(&mut self, builtin: &'static Builtin, arguments: &[Value]) {
        self.flush();
        self.builder.builtin(builtin, arguments);
    }

    /// Reads a field of a record, which is known to have one of these kinds.
    pub(super) fn field(&mut self, record: Value, field: u32, kinds: Kinds) -> Value {
        let value = self.builder.op(Op::Field(Shape::Record, field), &[record]);
        self.assume(value, kinds)
    }

    /// Tells the optimiser that `value` has one of these kinds, and gives it back.
    pub(super) fn assume(&mut self, value: Value, kinds: Kinds) -> Value {
        self.builder.op(Op::Assume(kinds), &[value]);
        value
    }
}
