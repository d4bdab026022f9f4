//! The words on arrays. The runtime's `indralink::array` describes the layout.

use pintail_midend::hla::{Builtin, Comparison, Global, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE, field, tally};
use pintail_runtime::builtins::indralink::array_words::{
    COPY, ERASE, LAZY_RANGE, LITERAL, MAKE_ROOM, REMOVE, SUM, WRAP,
};
use pintail_runtime::builtins::indralink::errors::BAD_INDEX;
use pintail_runtime::builtins::indralink::strings::BYTE_AT;

use super::Lowering;
use super::operands::{Choice, Operand, Tenure};
use crate::indralink::syntax::{Item, Literal, Target};
use crate::indralink::words::Control;

const RANGES: Kinds = Kinds::of(RANGE);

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

fn encode(items: &[Literal]) -> Vec<u8> {
    let mut data = Vec::new();
    for item in items {
        let (word, bytes): (u64, &[u8]) = match item {
            Literal::Int(number) => (*number as u64, &[]),
            Literal::Float(number, _) => (number.to_bits(), &[]),
            Literal::Bool(truth) => ((*truth).into(), &[]),
            Literal::String(bytes) => (bytes.len() as u64, bytes),
        };
        data.extend(word.to_le_bytes().iter().chain(bytes));
    }
    data
}

/// Making arrays.
impl Lowering<'_, '_, '_> {
    pub(super) fn array_literal(&mut self, element: Element, items: &[Literal]) {
        let arguments =
            [self.b.int(element as i64), self.b.int(items.len() as i64), self.b.text(encode(items))];
        let is_in_function = self.module.linkage.script.bodies[self.body].definition.is_some();
        if self.module.setting.is_transient() || (self.open.is_empty() && !is_in_function) {
            let array = self.array_from(&LITERAL, &arguments, element.arrays());
            return self.give(array, element.arrays());
        }
        // A literal that can run again is decoded once. Its global's reference keeps it from being changed.
        let global = Global { name: b"literal"[..].into(), shared: false, starts_unset: true };
        let global = self.b.program.globals.push(global);
        let kept = self.b.op(Op::GlobalGet(global), &[]);
        let is_new = self.b.is(kept, Kinds::UNSET);
        let decode = |b: &mut pintail_midend::hla::Builder<'_>| {
            b.mark_cold();
            let array = b.builtin(&LITERAL, &arguments);
            b.op(Op::GlobalSet(global), &[array]);
            array
        };
        let array = self.b.if_else(is_new, decode, |_| kept);
        let value = self.assume(array, element.arrays());
        let tenure = Tenure::Borrowed { from: None, is_last: false };
        self.hold_back(Operand { value, kinds: element.arrays(), tenure });
    }

    fn array_from(&mut self, builtin: &'static Builtin, arguments: &[Value], kinds: Kinds) -> Value {
        let array = self.b.builtin(builtin, arguments);
        self.assume(array, kinds)
    }

    pub(super) fn range(&mut self) {
        let ends = self.take_typed([Kinds::INT; 2], "two INTs");
        let is_looped_over = self.items.get(self.at + 1).and_then(Item::control) == Some(Control::For);
        if is_looped_over && !self.module.flow.needs_remainder(self.body, self.at + 1) {
            self.focus(self.at + 1);
            return self.begin_counting(ends);
        }
        let range = self.b.builtin(&LAZY_RANGE, &ends);
        let array = if is_looped_over { range } else { self.b.builtin(&COPY, &[range]) };
        let kinds = if is_looped_over { RANGES } else { Element::Int.arrays() };
        self.assume(array, kinds);
        self.give(array, kinds);
    }

    pub(super) fn wrap(&mut self) {
        let [operand] = self.take_plain();
        let array = self.b.builtin(&WRAP, &[operand.value]);
        let mut choice = Choice::default();
        for element in Element::ALL {
            self.case(&mut choice, &[(operand, element.kinds())], |this| {
                (this.assume(array, element.arrays()), element.arrays())
            });
        }
        self.give_chosen(choice);
    }

    pub(super) fn erase(&mut self) {
        self.reduce(&ERASE, Element::arrays);
    }

    pub(super) fn sum(&mut self) {
        self.reduce(&SUM, Element::kinds);
    }

    /// Consumes an array through a built-in whose result's type follows from the array's.
    fn reduce(&mut self, builtin: &'static Builtin, result_kinds: fn(Element) -> Kinds) {
        let array = self.take_array();
        let (result, mut choice) = (self.b.builtin(builtin, &[array.value]), Choice::default());
        self.discard(array);
        for element in Element::ALL {
            let kinds = element.arrays() | if element == Element::Int { RANGES } else { Kinds::NONE };
            self.last_case(&mut choice, array, kinds, element, |this| {
                (this.assume(result, result_kinds(element)), result_kinds(element))
            });
        }
        self.give_chosen(choice);
    }
}

/// Reading arrays.
impl Lowering<'_, '_, '_> {
    pub(super) fn take_array(&mut self) -> Operand {
        let [array] = self.take();
        self.expect(array, ARRAYS, "an array", &[array])
    }

    /// Adds the case of one element type, without a test if no later type is possible.
    fn last_case(
        &mut self,
        choice: &mut Choice,
        array: Operand,
        kinds: Kinds,
        element: Element,
        build: impl FnOnce(&mut Self) -> (Value, Kinds),
    ) {
        let later = Element::ALL[element as usize + 1..].iter().fold(kinds, |all, it| all | it.arrays());
        self.case(choice, &[(Operand { kinds: array.kinds & later, ..array }, kinds)], build);
    }

    /// Adds a case for each type of array with storage that the operand can be.
    fn by_element(
        &mut self,
        mut choice: Choice,
        array: Operand,
        build: impl Fn(&mut Self, Element) -> (Value, Kinds),
    ) -> Operand {
        for element in Element::ALL {
            self.last_case(&mut choice, array, element.arrays(), element, |this| build(this, element));
        }
        self.chosen(choice)
    }

    pub(super) fn length(&mut self, array: Value) -> Value {
        self.field(array, field::LENGTH, Kinds::FIXNUM)
    }

    /// The storage, and the place in it of the element at `index`.
    fn locate(&mut self, array: Value, element: Element, index: Value) -> [Value; 2] {
        let storage = self.field(array, field::STORAGE, element.storage().into());
        let start = self.field(array, field::START, Kinds::FIXNUM);
        [storage, self.b.int_op(IntOp::Add, start, index)]
    }

    fn element_of_range(&mut self, range: Value, index: Value) -> Value {
        let (first, step) =
            (self.field(range, field::START, Kinds::INT), self.field(range, field::STORAGE, Kinds::FIXNUM));
        let distance = self.b.int_op(IntOp::Mul, index, step);
        self.b.int_op(IntOp::Add, first, distance)
    }

    /// The element at an index that is in range.
    pub(super) fn element(&mut self, array: Operand, index: Value) -> Operand {
        let mut choice = Choice::default();
        self.case(&mut choice, &[(array, RANGES)], |this| {
            (this.element_of_range(array.value, index), Kinds::INT)
        });
        self.by_element(choice, array, |this, element| {
            let place = this.locate(array.value, element, index);
            let value = this.b.op(Op::Element(element.storage()), &place);
            (
                if element == Element::String { this.assume(value, Kinds::TEXT) } else { value },
                element.kinds(),
            )
        })
    }

    /// Takes over the reference to an array that is not empty, for all but its first element.
    pub(super) fn rest(&mut self, array: Operand) -> Operand {
        let (length, one, mut choice) = (self.length(array.value), self.b.int(1), Choice::default());
        let length = self.b.int_op(IntOp::Sub, length, one);
        self.case(&mut choice, &[(array, RANGES)], |this| {
            let (step, second) = (
                this.field(array.value, field::STORAGE, Kinds::FIXNUM),
                this.element_of_range(array.value, one),
            );
            this.reshape(array.value, RANGE, [step, second], length)
        });
        self.by_element(choice, array, |this, element| {
            let [storage, second] = this.locate(array.value, element, one);
            this.assume(second, Kinds::FIXNUM);
            this.reshape(array.value, element.array(), [storage, second], length)
        })
    }

    /// Another array with the same tally.
    fn reshape(
        &mut self,
        array: Value,
        kind: Kind,
        [storage, start]: [Value; 2],
        length: Value,
    ) -> (Value, Kinds) {
        let (length, tally) =
            (self.assume(length, Kinds::FIXNUM), self.field(array, field::TALLY, Kinds::INTS));
        (self.b.op(Op::New(kind), &[storage, start, length, tally]), kind.into())
    }

    fn check_index(&mut self, index: Operand, length: Value) {
        self.expect(index, Kinds::INT, "an INT as the index", &[index]);
        let (fits, word) = (self.b.op(Op::Below, &[index.value, length]), self.b.text(&self.word));
        self.b.guard(fits, &BAD_INDEX, &[word, index.value, length]);
    }

    pub(super) fn len(&mut self) {
        let [sequence] = self.take();
        self.on_sequence(
            sequence,
            |_, length| (length, Kinds::FIXNUM),
            |_, _, length| (length, Kinds::FIXNUM),
        );
    }

    pub(super) fn index(&mut self) {
        let [sequence, index] = self.take();
        let of_string = |this: &mut Self, length| {
            this.check_index(index, length);
            (this.b.builtin(&BYTE_AT, &[sequence.value, index.value]), Kinds::TEXT)
        };
        self.on_sequence(sequence, of_string, |this, array, length| {
            this.check_index(index, length);
            let element = this.element(array, index.value);
            (element.value, element.kinds)
        });
    }

    /// Consumes a STRING or an array. Either case is given the length.
    fn on_sequence(
        &mut self,
        sequence: Operand,
        of_string: impl FnOnce(&mut Self, Value) -> (Value, Kinds),
        of_array: impl FnOnce(&mut Self, Operand, Value) -> (Value, Kinds),
    ) {
        let mut choice = Choice::default();
        self.case(&mut choice, &[(sequence, ARRAYS)], |this| {
            let (array, length) =
                (Operand { kinds: sequence.kinds & ARRAYS, ..sequence }, this.length(sequence.value));
            let result = of_array(this, array, length);
            this.discard(array);
            result
        });
        self.case(&mut choice, &[], |this| {
            this.expect(sequence, Kinds::TEXT, "an array or a STRING", &[sequence]);
            let length = this.b.op(Op::Length, &[sequence.value]);
            of_string(this, length)
        });
        self.give_chosen(choice);
    }
}

/// Changing arrays.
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
