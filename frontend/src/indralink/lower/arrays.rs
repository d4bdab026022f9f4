//! The words that make and read arrays. The runtime's `indralink::array` describes the layout.

use pintail_midend::hla::{Builder, Builtin, Global, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE, field};
use pintail_runtime::builtins::indralink::array_words::{COPY, ERASE, LAZY_RANGE, LITERAL, SUM, WRAP};
use pintail_runtime::builtins::indralink::errors::BAD_INDEX;
use pintail_runtime::builtins::indralink::strings::BYTE_AT;

use super::Lowering;
use super::operands::{Choice, Operand, Tenure};
use crate::indralink::syntax::{Item, Literal};
use crate::indralink::words::Control;

pub const RANGES: Kinds = Kinds::of(RANGE);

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
        let decode = |b: &mut Builder<'_>| {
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

    pub(super) fn array_from(
        &mut self,
        builtin: &'static Builtin,
        arguments: &[Value],
        kinds: Kinds,
    ) -> Value {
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
    pub(super) fn by_element(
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
    pub(super) fn locate(&mut self, array: Value, element: Element, index: Value) -> [Value; 2] {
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
    pub(super) fn reshape(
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

    pub(super) fn check_index(&mut self, index: Operand, length: Value) {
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
