//! Reference counting for arrays, with borrowing and moves to leave most of the counting out.
//!
//! Arrays have value semantics and are copied on write. The count frees nothing, which the collector does:
//! it only tells a word such as `update` whether anyone else can see the storage. Every array in a
//! variable or on the real stack is counted. One that is read from a variable onto the virtual stack
//! *borrows* the variable's reference, and is counted only if it is still there when something changes:
//!
//! ```text
//! xs i index            borrowed and then consumed: nothing is counted
//! xs f                  flushed for the call: the count goes up
//! xs f [int] >xs        the same, but it is the last read of `xs`: the reference moves, uncounted
//! ```

use pintail_midend::hla::{IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::{ARRAYS, counter, field};

use super::Lowering;
use super::operands::Operand;
use crate::indralink::syntax::Target;

/// Whether an operand, should it be an array, is included in the array's reference count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ownership {
    Owned,
    /// It relies on another's reference, so it must become owned before any variable or array changes.
    Borrowed {
        /// The variable that holds the reference, or `None` if a cached literal does.
        from: Option<Target>,
        /// The variable is a local that is not read again, so its reference can be moved to the operand.
        is_last_read: bool,
    },
}

impl Lowering<'_, '_, '_> {
    /// Makes every entry of the virtual stack owned.
    pub(super) fn own_all(&mut self) {
        for position in 0..self.stack.len() {
            self.stack[position] = self.make_owned(self.stack[position]);
        }
    }

    /// Gives the operand a reference of its own, by a move if possible and otherwise by counting one more.
    pub(super) fn make_owned(&mut self, operand: Operand) -> Operand {
        match operand.ownership {
            Ownership::Borrowed { from: Some(local), is_last_read: true }
                if operand.kinds.overlaps(ARRAYS) =>
            {
                self.move_out(local.name, operand);
            }
            Ownership::Borrowed { .. } => self.retain(operand),
            Ownership::Owned => {}
        }
        Operand { ownership: Ownership::Owned, ..operand }
    }

    /// Counts one more reference, if the operand is an array.
    pub(super) fn retain(&mut self, operand: Operand) {
        self.add_to_count(operand, 1);
    }

    /// Gives up an operand that has been used: counts one reference fewer, if it is an owned array.
    pub(super) fn release(&mut self, operand: Operand) {
        if operand.ownership == Ownership::Owned {
            self.add_to_count(operand, -1);
        }
    }

    fn add_to_count(&mut self, operand: Operand, change: i64) {
        self.when_is(operand, ARRAYS, |this| {
            let [counters, index] = this.locate_counter(operand.value, counter::REFERENCES);
            let references = this.builder.op(Op::Element(Kind::INTS), &[counters, index]);
            let change = this.builder.int(change);
            let references = this.builder.int_op(IntOp::Add, references, change);
            this.builder.op(Op::SetElement(Kind::INTS), &[counters, index, references]);
        });
    }

    /// The vector of an array's counters, and the index in it of one of them.
    pub(super) fn locate_counter(&mut self, array: Value, counter: usize) -> [Value; 2] {
        [self.field(array, field::COUNTERS, Kinds::INTS), self.builder.int(counter as i64)]
    }
}
