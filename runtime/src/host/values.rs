//! Making values and reading their parts, with an error for a value of the wrong type.

use alloc::format;
use alloc::vec::Vec;

use super::Host;
use crate::builtins::describe::describe;
use crate::builtins::sequences::proper_length;
use crate::object::field;
use crate::{ErrorKind, Kind, Kinds, Outcome, Raised, Value};

impl Host<'_> {
    /// Prepares a value for being in one more place, as when a host keeps it or hands it to a script.
    #[inline]
    pub fn share(&self, value: Value) -> Value {
        if self.cx.host.adapts_values
            && let Some(retain) = self.rules().retain
        {
            retain(value);
        }
        self.plain(value)
    }

    /// A value without any wrapper that only its language cares about.
    #[inline]
    pub fn plain(&self, value: Value) -> Value {
        if !self.cx.host.adapts_values {
            return value;
        }
        self.rules().unwrap.map_or(value, |unwrap| unwrap(value))
    }

    /// A value as the language prints it.
    pub fn show(&mut self, value: Value) -> Outcome<Vec<u8>> {
        (self.rules().show)(self.cx, value)
    }

    #[cold]
    pub fn wrong_type(&mut self, wanted: &str, got: Value) -> Raised {
        let got = describe(self.cx, got);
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
        let from_int = || value.as_int().map(|number| number as f64);
        let from_fix = || {
            let (mantissa, scale) = value.as_fix()?;
            Some(mantissa as f64 / 10_u32.pow(scale.into()) as f64)
        };
        let number = value.as_float().or_else(from_int).or_else(from_fix);
        number.ok_or_else(|| self.wrong_type("a number", value))
    }

    pub fn fix(&mut self, mantissa: i64, scale: i32) -> Outcome {
        match scale {
            0..=7 => Ok(self.cx.heap.fix(mantissa, scale as u8)),
            _ => Err(self.misuse("the scale of a fixed-point number is from 0 to 7")),
        }
    }

    /// Makes the language's usual sequence.
    pub fn list(&mut self, items: &[Value]) -> Outcome {
        (self.rules().make_list)(self, items)
    }

    /// Makes the language's sequence that is indexed in constant time.
    pub fn vector(&mut self, items: &[Value]) -> Outcome {
        (self.rules().make_vector)(self, items)
    }

    /// Makes the runtime's own vector, whatever the language.
    pub(crate) fn plain_vector(&mut self, items: &[Value]) -> Outcome {
        Ok(self.cx.new_traced(Kind::VECTOR, items.len(), items, Value::NIL)?.value())
    }

    /// Whether a host sees a value as a vector.
    pub fn is_vector(&self, value: Value) -> bool {
        self.indexed_length(value).is_some()
    }

    /// The length of one of the runtime's vectors, or of what the language has in their place.
    fn indexed_length(&self, value: Value) -> Option<usize> {
        if value.is(Kinds::RECORD) { (self.rules().record_length)(value) } else { value.vector_length() }
    }

    /// The number of items in a list or vector.
    pub fn length(&mut self, value: Value) -> Outcome<usize> {
        if value.is(Kinds::LIST) {
            let message = "expected a list that ends in nil";
            return proper_length(value).ok_or_else(|| self.cx.raise_as(ErrorKind::WrongType, message));
        }
        let length = self.indexed_length(value);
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
        if sequence.is(Kinds::RECORD) {
            return Ok((self.rules().record_item)(self.cx, sequence, index));
        }
        Ok(match (sequence.object_of(Kinds::PACKED), sequence.as_elements()) {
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
        if !self.rules().has_mutable_sequences {
            return Err(self.misuse("the sequences of this language cannot be changed"));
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
