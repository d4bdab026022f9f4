//! The words that change an array. They copy on write: if nobody else can see the storage, they change it in
//! place.
//!
//! The usual way to change a variable's array reads it, and stores the result. A word is lowered together
//! with such a store, so that the variable's own reference does not force a copy:
//!
//! ```text
//! xs i v update >xs       if the count of xs is not 1: xs = a copy
//!                         storage[start + i] = v
//! ```

use pintail_midend::hla::{Comparison, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE, counter, field};
use pintail_runtime::builtins::indralink::array_words::{COPY, MAKE_ROOM, REMOVE};

use super::Lowering;
use super::arrays::RANGES;
use super::operands::Operand;
use super::type_tests::TypeSwitch;
use super::variables::OldValue;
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
    /// Makes `array` an owned array with storage, and notes whether the next item stores the result.
    ///
    /// Once a word has changed the array, it must reach [`Self::end_change`] without failing, except for lack
    /// of memory: the variable would be left with the changed array.
    fn begin_change(&mut self, array: Operand) -> Change {
        let array = self.expect(array, ARRAYS, "an array", &[array]);
        self.own_all();
        let target = match self.items.get(self.index + 1) {
            Some(Item::Store(target)) if self.is_storable(*target) => Some(*target),
            _ => None,
        };
        let is_moved = target.is_some() && array.borrowed_from() == target;
        let array = if is_moved { Operand::owned(array.value, array.kinds) } else { self.make_owned(array) };
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(array, RANGES)], |this| {
            (this.array_from(&COPY, &[array.value], Element::Int.arrays()), Kinds::NONE)
        });
        self.case(&mut switch, &[], |_| (array.value, Kinds::NONE));
        let array = Operand::owned(self.end_switch(switch).value, stored(array.kinds));
        Change { array, target, is_moved }
    }

    /// How many references to the array are about to die: the operand's, and the target variable's if it holds
    /// the same array. If the array has no others, it may be overwritten.
    fn dying_references(&mut self, change: &Change) -> Value {
        let one = self.builder.int(1);
        let Some(target) = change.target.filter(|_| !change.is_moved) else { return one };
        let replaced = self.value_of(target);
        let is_replaced = self.builder.op(Op::Same, &[change.array.value, replaced]);
        let extra = self.builder.op(Op::BoolToInt, &[is_replaced]);
        self.builder.int_op(IntOp::Add, one, extra)
    }

    /// Fails now if the store that ends the change would.
    fn check_target(&mut self, change: &Change) {
        if let Some(target) = change.target {
            self.go_to_item(self.index + 1);
            self.check_store(target);
            self.go_to_item(self.index - 1);
        }
    }

    /// Stores the changed array in the target variable, or pushes it if there is none.
    fn end_change(&mut self, change: &Change, result: Operand) {
        let Some(target) = change.target else { return self.push(result) };
        self.go_to_item(self.index + 1);
        let old = if change.is_moved { OldValue::AlreadyMoved } else { OldValue::Release };
        self.assign(target, result, old);
    }

    /// Goes on if `value` can be an element of the array, and the result can be stored.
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
        let slow = self.builder.block();
        let join = self.builder.block();
        for condition in conditions {
            let next = self.builder.block();
            self.builder.branch(*condition, next, slow);
            self.builder.switch_to(next);
        }
        self.builder.jump(join, &[array]);
        self.builder.switch_to(slow);
        self.builder.mark_cold();
        let repaired = repair(self);
        self.builder.jump(join, &[repaired]);
        self.builder.switch_to(join);
        self.builder.block_param(join)
    }

    fn read_counter(&mut self, array: Value, counter: usize) -> Value {
        let place = self.locate_counter(array, counter);
        self.builder.op(Op::Element(Kind::INTS), &place)
    }

    /// Lowers `update`, which copies the array first if it is shared.
    pub(super) fn update(&mut self) {
        let [array, index, value] = self.pop();
        let value = self.strip_spelling(value);
        let change = self.begin_change(array);
        let array = change.array.value;
        let length = self.length(change.array.value);
        self.check_index(index, length);
        let result = self.switch_on_element(TypeSwitch::default(), change.array, |this, element| {
            this.check_element(&change, element, value);
            let counted = this.read_counter(array, counter::REFERENCES);
            let dying = this.dying_references(&change);
            let is_unshared = this.builder.compare_ints(Comparison::Eq, counted, dying);
            let array = this
                .unless_all(&[is_unshared], array, |this| this.array_from(&COPY, &[array], element.arrays()));
            let [storage, place] = this.locate(array, element, index.value);
            this.builder.op(Op::SetElement(element.storage()), &[storage, place, value.value]);
            (array, element.arrays())
        });
        self.end_change(&change, result);
    }

    /// Lowers `append`. An array that ends at its storage's fill pointer grows in place even if it is shared,
    /// since no other array sees anything beyond that.
    pub(super) fn append(&mut self) {
        let [array, value] = self.pop();
        let value = self.strip_spelling(value);
        let change = self.begin_change(array);
        let array = change.array.value;
        let length = self.length(change.array.value);
        let one = self.builder.int(1);
        let result = self.switch_on_element(TypeSwitch::default(), change.array, |this, element| {
            this.check_element(&change, element, value);
            let [storage, end] = this.locate(array, element, length);
            let fill = this.read_counter(array, counter::FILL);
            let capacity = this.builder.op(Op::Length, &[storage]);
            let has_room = [
                this.builder.compare_ints(Comparison::Eq, end, fill),
                this.builder.op(Op::Below, &[end, capacity]),
            ];
            let array = this.unless_all(&has_room, array, |this| {
                let dying = this.dying_references(&change);
                this.array_from(&MAKE_ROOM, &[array, dying], element.arrays())
            });
            let [storage, end] = this.locate(array, element, length);
            let start = this.field(array, field::START, Kinds::FIXNUM);
            let [counters, index] = this.locate_counter(array, counter::FILL);
            let fill = this.builder.int_op(IntOp::Add, end, one);
            this.builder.op(Op::SetElement(element.storage()), &[storage, end, value.value]);
            this.builder.op(Op::SetElement(Kind::INTS), &[counters, index, fill]);
            let length = this.builder.int_op(IntOp::Add, length, one);
            this.new_view(array, element.array(), [storage, start], length)
        });
        self.end_change(&change, result);
    }

    /// Lowers `remove`.
    pub(super) fn remove(&mut self) {
        let [array, index] = self.pop();
        let change = self.begin_change(array);
        let length = self.length(change.array.value);
        self.check_index(index, length);
        self.check_target(&change);
        let dying = self.dying_references(&change);
        let shorter = self.builder.builtin(&REMOVE, &[change.array.value, index.value, dying]);
        let result = self.switch_on_element(TypeSwitch::default(), change.array, |this, element| {
            (this.assume(shorter, element.arrays()), element.arrays())
        });
        self.end_change(&change, result);
    }
}
