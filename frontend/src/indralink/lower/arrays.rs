//! The words that make and read arrays. The runtime's `indralink::array` describes the layout.

use alloc::vec::Vec;

use pintail_midend::hla::{Builder, Builtin, Global, IntOp, Kind, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::{ARRAYS, Element, RANGE, field};
use pintail_runtime::builtins::indralink::array_words::{COPY, ERASE, LAZY_RANGE, LITERAL, SUM, WRAP};
use pintail_runtime::builtins::indralink::errors::BAD_INDEX;
use pintail_runtime::builtins::indralink::strings::BYTE_AT;

use super::Lowering;
use super::operands::Operand;
use super::ownership::Ownership;
use super::type_tests::TypeSwitch;
use crate::indralink::syntax::{Item, Literal};
use crate::indralink::words::Control;

pub const RANGES: Kinds = Kinds::of(RANGE);

/// The elements of an array literal, as the bytes that [`LITERAL`] decodes.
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
    /// Pushes the array of a literal. One that can run more than once is decoded once, into a global.
    pub(super) fn array_literal(&mut self, element: Element, items: &[Literal]) {
        let arguments = [
            self.builder.int(element as i64),
            self.builder.int(items.len() as i64),
            self.builder.text(encode(items)),
        ];
        let is_in_function = self.module.names.script.bodies[self.body].definition.is_some();
        if self.module.setting.is_transient() || (self.open.is_empty() && !is_in_function) {
            let array = self.array_from(&LITERAL, &arguments, element.arrays());
            return self.push_owned(array, element.arrays());
        }
        // The global's reference keeps the array from being changed in place.
        let global = Global { name: b"literal"[..].into(), shared: false, starts_unset: true };
        let global = self.builder.program.globals.push(global);
        let kept = self.builder.op(Op::GlobalGet(global), &[]);
        let is_new = self.builder.is(kept, Kinds::UNSET);
        let decode = |builder: &mut Builder<'_>| {
            builder.mark_cold();
            let array = builder.builtin(&LITERAL, &arguments);
            builder.op(Op::GlobalSet(global), &[array]);
            array
        };
        let array = self.builder.if_else(is_new, decode, |_| kept);
        let value = self.assume(array, element.arrays());
        let ownership = Ownership::Borrowed { from: None, is_last_read: false };
        self.push(Operand { value, kinds: element.arrays(), ownership });
    }

    /// Calls a built-in that gives an array of one of these kinds.
    pub(super) fn array_from(
        &mut self,
        builtin: &'static Builtin,
        arguments: &[Value],
        kinds: Kinds,
    ) -> Value {
        let array = self.builder.builtin(builtin, arguments);
        self.assume(array, kinds)
    }

    /// Lowers `range`. Directly before a `for` it builds no storage: the loop counts if nothing looks at its
    /// remainder, and otherwise steps through a [`RANGE`].
    pub(super) fn range(&mut self) {
        let ends = self.pop_typed([Kinds::INT; 2], "two INTs");
        let is_looped_over = self.items.get(self.index + 1).and_then(Item::control) == Some(Control::For);
        if is_looped_over && !self.module.flow.needs_remainder(self.body, self.index + 1) {
            self.go_to_item(self.index + 1);
            return self.begin_for_over_range(ends);
        }
        let range = self.builder.builtin(&LAZY_RANGE, &ends);
        let array = if is_looped_over { range } else { self.builder.builtin(&COPY, &[range]) };
        let kinds = if is_looped_over { RANGES } else { Element::Int.arrays() };
        self.assume(array, kinds);
        self.push_owned(array, kinds);
    }

    /// Lowers `array`.
    pub(super) fn wrap(&mut self) {
        let [operand] = self.pop_plain();
        let array = self.builder.builtin(&WRAP, &[operand.value]);
        let mut switch = TypeSwitch::default();
        for element in Element::ALL {
            self.case(&mut switch, &[(operand, element.kinds())], |this| {
                (this.assume(array, element.arrays()), element.arrays())
            });
        }
        self.push_switch_result(switch);
    }

    pub(super) fn erase(&mut self) {
        self.reduce(&ERASE, Element::arrays);
    }

    pub(super) fn sum(&mut self) {
        self.reduce(&SUM, Element::kinds);
    }

    /// Consumes an array through a built-in whose result's type follows from the array's.
    fn reduce(&mut self, builtin: &'static Builtin, result_kinds: fn(Element) -> Kinds) {
        let array = self.pop_array();
        let result = self.builder.builtin(builtin, &[array.value]);
        let mut switch = TypeSwitch::default();
        self.release(array);
        for element in Element::ALL {
            let kinds = element.arrays() | if element == Element::Int { RANGES } else { Kinds::NONE };
            self.element_case(&mut switch, array, kinds, element, |this| {
                (this.assume(result, result_kinds(element)), result_kinds(element))
            });
        }
        self.push_switch_result(switch);
    }
}

/// Reading arrays.
impl Lowering<'_, '_, '_> {
    /// Pops an operand, and checks that it is an array.
    pub(super) fn pop_array(&mut self) -> Operand {
        let [array] = self.pop();
        self.expect(array, ARRAYS, "an array", &[array])
    }

    /// Adds the case in which `array` has these `kinds`, those of one element type. Cases must come in the
    /// order of [`Element::ALL`], so that the last one that is possible needs no test.
    fn element_case(
        &mut self,
        switch: &mut TypeSwitch,
        array: Operand,
        kinds: Kinds,
        element: Element,
        build: impl FnOnce(&mut Self) -> (Value, Kinds),
    ) {
        let later = Element::ALL[element as usize + 1..].iter().fold(kinds, |all, next| all | next.arrays());
        self.case(switch, &[(Operand { kinds: array.kinds & later, ..array }, kinds)], build);
    }

    /// Adds a case for each type of array with storage that the operand can be, and ends the switch.
    pub(super) fn switch_on_element(
        &mut self,
        mut switch: TypeSwitch,
        array: Operand,
        build: impl Fn(&mut Self, Element) -> (Value, Kinds),
    ) -> Operand {
        for element in Element::ALL {
            self.element_case(&mut switch, array, element.arrays(), element, |this| build(this, element));
        }
        self.end_switch(switch)
    }

    /// The length of a value that is known to be an array.
    pub(super) fn length(&mut self, array: Value) -> Value {
        self.field(array, field::LENGTH, Kinds::FIXNUM)
    }

    /// The storage, and the place in it of the element at `index`.
    pub(super) fn locate(&mut self, array: Value, element: Element, index: Value) -> [Value; 2] {
        let storage = self.field(array, field::STORAGE, element.storage().into());
        let start = self.field(array, field::START, Kinds::FIXNUM);
        [storage, self.builder.int_op(IntOp::Add, start, index)]
    }

    /// The element of a [`RANGE`], which holds its first element as its start and its step as its storage.
    fn element_of_range(&mut self, range: Value, index: Value) -> Value {
        let first = self.field(range, field::START, Kinds::INT);
        let step = self.field(range, field::STORAGE, Kinds::FIXNUM);
        let distance = self.builder.int_op(IntOp::Mul, index, step);
        self.builder.int_op(IntOp::Add, first, distance)
    }

    /// The element at an index that is in range.
    pub(super) fn element(&mut self, array: Operand, index: Value) -> Operand {
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(array, RANGES)], |this| {
            (this.element_of_range(array.value, index), Kinds::INT)
        });
        self.switch_on_element(switch, array, |this, element| {
            let place = this.locate(array.value, element, index);
            let value = this.builder.op(Op::Element(element.storage()), &place);
            if element == Element::String {
                this.assume(value, Kinds::TEXT);
            }
            (value, element.kinds())
        })
    }

    /// The array without its first element, as a view of the same storage. The array must not be empty, and
    /// its reference moves to the result.
    pub(super) fn rest(&mut self, array: Operand) -> Operand {
        let length = self.length(array.value);
        let one = self.builder.int(1);
        let mut switch = TypeSwitch::default();
        let length = self.builder.int_op(IntOp::Sub, length, one);
        self.case(&mut switch, &[(array, RANGES)], |this| {
            let step = this.field(array.value, field::STORAGE, Kinds::FIXNUM);
            let second = this.element_of_range(array.value, one);
            this.new_view(array.value, RANGE, [step, second], length)
        });
        self.switch_on_element(switch, array, |this, element| {
            let [storage, second] = this.locate(array.value, element, one);
            this.assume(second, Kinds::FIXNUM);
            this.new_view(array.value, element.array(), [storage, second], length)
        })
    }

    /// Another array over the storage of `array`, with which it shares its counters.
    pub(super) fn new_view(
        &mut self,
        array: Value,
        kind: Kind,
        [storage, start]: [Value; 2],
        length: Value,
    ) -> (Value, Kinds) {
        let length = self.assume(length, Kinds::FIXNUM);
        let counters = self.field(array, field::COUNTERS, Kinds::INTS);
        (self.builder.op(Op::New(kind), &[storage, start, length, counters]), kind.into())
    }

    /// Goes on if `index` is an INT from 0 up to, but without, `length`.
    pub(super) fn check_index(&mut self, index: Operand, length: Value) {
        self.expect(index, Kinds::INT, "an INT as the index", &[index]);
        let fits = self.builder.op(Op::Below, &[index.value, length]);
        let word = self.builder.text(&self.word);
        self.builder.guard(fits, &BAD_INDEX, &[word, index.value, length]);
    }

    pub(super) fn len(&mut self) {
        let [sequence] = self.pop();
        self.on_sequence(
            sequence,
            |_, length| (length, Kinds::FIXNUM),
            |_, _, length| (length, Kinds::FIXNUM),
        );
    }

    pub(super) fn index(&mut self) {
        let [sequence, index] = self.pop();
        let of_string = |this: &mut Self, length| {
            this.check_index(index, length);
            (this.builder.builtin(&BYTE_AT, &[sequence.value, index.value]), Kinds::TEXT)
        };
        self.on_sequence(sequence, of_string, |this, array, length| {
            this.check_index(index, length);
            let element = this.element(array, index.value);
            (element.value, element.kinds)
        });
    }

    /// Consumes a STRING or an array, and pushes what the closure for that type builds. Both are given the length.
    fn on_sequence(
        &mut self,
        sequence: Operand,
        of_string: impl FnOnce(&mut Self, Value) -> (Value, Kinds),
        of_array: impl FnOnce(&mut Self, Operand, Value) -> (Value, Kinds),
    ) {
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(sequence, ARRAYS)], |this| {
            let array = Operand { kinds: sequence.kinds & ARRAYS, ..sequence };
            let length = this.length(sequence.value);
            let result = of_array(this, array, length);
            this.release(array);
            result
        });
        self.case(&mut switch, &[], |this| {
            this.expect(sequence, Kinds::TEXT, "an array or a STRING", &[sequence]);
            let length = this.builder.op(Op::Length, &[sequence.value]);
            of_string(this, length)
        });
        self.push_switch_result(switch);
    }
}
