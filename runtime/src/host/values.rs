//! Reading the parts of values, with an error for a value of the wrong type.

use alloc::format;
use alloc::vec::Vec;

use super::{Dialect, Host};
use crate::builtins::cidk::types;
use crate::builtins::describe::describe;
use crate::builtins::indralink::array::Scalar;
use crate::builtins::sequences::proper_length;
use crate::object::field;
use crate::{ErrorKind, Kinds, Outcome, Raised, Value};

impl Host<'_> {
    #[cold]
    pub fn wrong_type(&mut self, wanted: &str, got: Value) -> Raised {
        let got = if self.as_array(got).is_some() { "an array".into() } else { describe(self.cx, got) };
        self.cx.raise_as(ErrorKind::WrongType, format!("expected {wanted}, got {got}"))
    }

    #[inline]
    pub fn bool(&mut self, value: Value) -> Outcome<bool> {
        value.as_bool().ok_or_else(|| self.wrong_type("a boolean", value))
    }

    #[inline]
    pub fn int(&mut self, value: Value) -> Outcome<i64> {
        value.as_int().ok_or_else(|| self.wrong_type("an integer", value))
    }

    /// Any number, as nearly as a double can hold it.
    #[inline]
    pub fn float(&mut self, value: Value) -> Outcome<f64> {
        let fix =
            || value.as_fix().map(|(mantissa, scale)| mantissa as f64 / 10_u32.pow(scale.into()) as f64);
        let number = value.as_float().or_else(|| value.as_int().map(|number| number as f64)).or_else(fix);
        number.ok_or_else(|| self.wrong_type("a number", value))
    }

    pub fn fix(&mut self, mantissa: i64, scale: i32) -> Outcome {
        match scale {
            0..=7 => Ok(self.cx.heap.fix(mantissa, scale as u8)),
            _ => Err(self.misuse("the scale of a fixed-point number is from 0 to 7")),
        }
    }

    pub fn is_vector(&self, value: Value) -> bool {
        self.as_array(value).is_some() || self.elements(&value).is_some() || value.is(Kinds::PACKED)
    }

    fn elements<'v>(&self, value: &'v Value) -> Option<&'v [Value]> {
        if self.cx.host.dialect == Dialect::Cidk { types::items(value) } else { value.as_elements() }
    }

    /// Of a list or vector.
    pub fn length(&mut self, value: Value) -> Outcome<usize> {
        if value.is(Kinds::LIST) {
            let message = "expected a list that ends in nil";
            return proper_length(value).ok_or_else(|| self.cx.raise_as(ErrorKind::WrongType, message));
        }
        let array = self.as_array(value).map(|array| array.len());
        let length = array.or(self.elements(&value).map(<[Value]>::len)).or(value.vector_length());
        length.ok_or_else(|| self.wrong_type("a list or vector", value))
    }

    fn check_index(&mut self, sequence: Value, index: usize) -> Outcome<()> {
        match self.length(sequence)? {
            length if index < length => Ok(()),
            length => Err(self.misuse(format!("there is no item {index} in a sequence of length {length}"))),
        }
    }

    pub fn item(&mut self, sequence: Value, index: usize) -> Outcome {
        self.check_index(sequence, index)?;
        if let Some(array) = self.as_array(sequence) {
            return Ok(match array.get(index) {
                Scalar::Int(number) => self.cx.heap.int(number),
                Scalar::Float(number) => self.cx.heap.float(number),
                Scalar::Bool(truth) => Value::bool(truth),
                Scalar::String(text) => text,
            });
        }
        Ok(match (sequence.object_of(Kinds::PACKED), self.elements(&sequence)) {
            (Some(packed), _) => self.cx.heap.element(packed, index),
            (_, Some(elements)) => elements[index],
            _ => sequence.cars().nth(index).unwrap_or(Value::NIL),
        })
    }

    pub fn items(&mut self, sequence: Value) -> Outcome<Vec<Value>> {
        let length = self.length(sequence)?;
        if sequence.is(Kinds::LIST) {
            return Ok(sequence.cars().collect());
        }
        if length > self.cx.heap.byte_limit() / size_of::<Value>() {
            return Err(self.cx.heap_exhausted());
        }
        (0..length).map(|index| self.item(sequence, index)).collect()
    }

    pub fn set_item(&mut self, sequence: Value, index: usize, item: Value) -> Outcome<()> {
        self.check_index(sequence, index)?;
        if self.cx.host.dialect != Dialect::Lisp {
            return Err(self.misuse("only the sequences of duck-lisp can be changed"));
        }
        let mut conses = core::iter::successors(sequence.as_cons(), |cons| cons.cdr().as_cons());
        match (sequence.storage(), conses.nth(index)) {
            (Some((vector, offset)), _) => self.cx.heap.set(vector, offset + index, item),
            (_, Some(cons)) => self.cx.heap.set_in_cons(cons, field::CAR, item),
            _ => return Err(self.wrong_type("a list or vector that can be changed", sequence)),
        }
        Ok(())
    }

    /// The halves of a pair, or the type, value and function of a composite.
    pub fn parts(&mut self, value: Value) -> Outcome<Vec<Value>> {
        let pair = value.as_cons().map(|cons| [cons.car(), cons.cdr()].into());
        let composite = || value.object_of(Kinds::COMPOSITE).map(|object| object.fields().into());
        pair.or_else(composite).ok_or_else(|| self.wrong_type("a pair or composite", value))
    }
}
