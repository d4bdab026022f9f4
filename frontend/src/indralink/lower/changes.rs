//! The words that change an array, which they do in place if nobody else can see it.

use pintail_midend::hla::{Comparison, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE, field, tally};
use pintail_runtime::builtins::indralink::array_words::{COPY, MAKE_ROOM, REMOVE};

use super::Lowering;
use super::arrays::RANGES;
use super::operands::{Choice, Operand};
use crate::indralink::syntax::{Item, Target};

/// An array that a word is about to change.
struct Change {
    array: Operand,
    /// The variable that the result goes straight into, whose present value is as good as gone.
    target: Option<Target>,
    /// The array came from that variable, and has taken over its reference.
    is_moved: bool,
}

/// The kinds that arrays of these kinds have once they are given storage.
fn stored(kinds: Kinds) -> Kinds {
    if kinds.has(RANGE) { (kinds - RANGES) | Element::Int.arrays() } else { kinds }
}

impl Lowering<'_, '_, '_> {
    /// A word must not fail between changing the array and [`Self::end_change`], but for lack of memory.
    fn begin_change(&mut self, array: Operand) -> Change {
        let array = self.expect(array, ARRAYS, "an array", &[array]);
        self.end_loans();
        let target = match self.items.get(self.at + 1) {
            Some(Item::Store(target)) if self.is_storable(*target) => Some(*target),
            _ => None,
        };
        let is_moved = target.is_some() && array.lender() == target;
        let mut array = if is_moved { Operand::owned(array.value, array.kinds) } else { self.own(array) };
        let mut choice = Choice::default();
        self.case(&mut choice, &[(array, RANGES)], |this| {
            (this.array_from(&COPY, &[array.value], Element::Int.arrays()), Kinds::NONE)
        });
        self.case(&mut choice, &[], |_| (array.value, Kinds::NONE));
        array = Operand::owned(self.chosen(choice).value, stored(array.kinds));
        Change { array, target, is_moved }
    }

    /// How many references to the array are about to go. If it has no others, it may be overwritten.
    fn references_going(&mut self, change: &Change) -> Value {
        let one = self.b.int(1);
        let Some(target) = change.target.filter(|_| !change.is_moved) else { return one };
        let replaced = self.value_of(target);
        let is_replaced = self.b.op(Op::Same, &[change.array.value, replaced]);
        let extra = self.b.op(Op::BoolToInt, &[is_replaced]);
        self.b.int_op(IntOp::Add, one, extra)
    }

    /// Fails now if the store that ends the change would.
    fn check_target(&mut self, change: &Change) {
        if let Some(target) = change.target {
            self.focus(self.at + 1);
            self.check_store(target);
            self.focus(self.at - 1);
        }
    }

    fn end_change(&mut self, change: &Change, result: Operand) {
        let Some(target) = change.target else { return self.hold_back(result) };
        self.focus(self.at + 1);
        self.assign(target, result, !change.is_moved);
    }

    fn check_element(&mut self, change: &Change, element: Element, value: Operand) {
        let wanted = "an array and an element of its type";
        self.expect(value, element.kinds(), wanted, &[change.array, value]);
        self.check_target(change);
    }

    /// The array itself if all the conditions hold, and otherwise what `repair` makes of it.
    fn unless_all(
        &mut self,
        conditions: &[Value],
        array: Value,
        repair: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (slow, join) = (self.b.block(), self.b.block());
        for condition in conditions {
            let next = self.b.block();
            self.b.branch(*condition, next, slow);
            self.b.switch_to(next);
        }
        self.b.jump(join, &[array]);
        self.b.switch_to(slow);
        self.b.mark_cold();
        let repaired = repair(self);
        self.b.jump(join, &[repaired]);
        self.b.switch_to(join);
        self.b.block_param(join)
    }

    fn read_tally(&mut self, array: Value, index: usize) -> Value {
        let (tally, index) = self.tally(array, index);
        self.b.op(Op::Element(Kind::INTS), &[tally, index])
    }

    pub(super) fn update(&mut self) {
        let [array, index, value] = self.take();
        let (value, change) = (self.unspell(value), self.begin_change(array));
        let (array, length) = (change.array.value, self.length(change.array.value));
        self.check_index(index, length);
        let result = self.by_element(Choice::default(), change.array, |this, element| {
            this.check_element(&change, element, value);
            let (counted, going) =
                (this.read_tally(array, tally::REFERENCES), this.references_going(&change));
            let is_unshared = this.b.compare_ints(Comparison::Eq, counted, going);
            let array = this
                .unless_all(&[is_unshared], array, |this| this.array_from(&COPY, &[array], element.arrays()));
            let [storage, place] = this.locate(array, element, index.value);
            this.b.op(Op::SetElement(element.storage()), &[storage, place, value.value]);
            (array, element.arrays())
        });
        self.end_change(&change, result);
    }

    pub(super) fn append(&mut self) {
        let [array, value] = self.take();
        let (value, change) = (self.unspell(value), self.begin_change(array));
        let (array, length, one) = (change.array.value, self.length(change.array.value), self.b.int(1));
        let result = self.by_element(Choice::default(), change.array, |this, element| {
            this.check_element(&change, element, value);
            let ([storage, end], fill) =
                (this.locate(array, element, length), this.read_tally(array, tally::FILL));
            let capacity = this.b.op(Op::Length, &[storage]);
            let has_room =
                [this.b.compare_ints(Comparison::Eq, end, fill), this.b.op(Op::Below, &[end, capacity])];
            let array = this.unless_all(&has_room, array, |this| {
                let going = this.references_going(&change);
                this.array_from(&MAKE_ROOM, &[array, going], element.arrays())
            });
            let ([storage, end], start) =
                (this.locate(array, element, length), this.field(array, field::START, Kinds::FIXNUM));
            let ((tally, index), fill) =
                (this.tally(array, tally::FILL), this.b.int_op(IntOp::Add, end, one));
            this.b.op(Op::SetElement(element.storage()), &[storage, end, value.value]);
            this.b.op(Op::SetElement(Kind::INTS), &[tally, index, fill]);
            let length = this.b.int_op(IntOp::Add, length, one);
            this.reshape(array, element.array(), [storage, start], length)
        });
        self.end_change(&change, result);
    }

    pub(super) fn remove(&mut self) {
        let [array, index] = self.take();
        let change = self.begin_change(array);
        let length = self.length(change.array.value);
        self.check_index(index, length);
        self.check_target(&change);
        let going = self.references_going(&change);
        let shorter = self.b.builtin(&REMOVE, &[change.array.value, index.value, going]);
        let result = self.by_element(Choice::default(), change.array, |this, element| {
            (this.assume(shorter, element.arrays()), element.arrays())
        });
        self.end_change(&change, result);
    }
}
