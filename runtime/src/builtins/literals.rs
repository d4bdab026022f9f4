//! Large literals, which would be too much code, travel as a string of steps for a stack machine.

use alloc::vec::Vec;

use crate::builtins::varint;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// Each step is a byte, then a number, then for text that many bytes.
mod step {
    pub const NIL: u8 = 0;
    pub const BOOL: u8 = 1;
    pub const INT: u8 = 2;
    pub const FLOAT: u8 = 3;
    pub const STRING: u8 = 4;
    pub const SYMBOL: u8 = 5;
    pub const LIST: u8 = 6;
    pub const VECTOR: u8 = 7;
}

/// Writes what [`DECODE`] reads. The parts of a list or vector come before it.
#[derive(Default)]
pub struct Encoder {
    pub bytes: Vec<u8>,
}

impl Encoder {
    fn step(&mut self, step: u8, number: u64) {
        self.bytes.push(step);
        varint::write(number, &mut self.bytes);
    }

    pub fn nil(&mut self) {
        self.step(step::NIL, 0);
    }

    pub fn bool(&mut self, truth: bool) {
        self.step(step::BOOL, truth.into());
    }

    pub fn int(&mut self, number: i64) {
        self.step(step::INT, number as u64);
    }

    pub fn float(&mut self, number: f64) {
        self.step(step::FLOAT, number.to_bits());
    }

    pub fn string(&mut self, bytes: &[u8]) {
        self.step(step::STRING, bytes.len() as u64);
        self.bytes.extend_from_slice(bytes);
    }

    pub fn symbol(&mut self, name: &[u8]) {
        self.step(step::SYMBOL, name.len() as u64);
        self.bytes.extend_from_slice(name);
    }

    /// Follows `length` items and then the tail.
    pub fn list(&mut self, length: usize) {
        self.step(step::LIST, length as u64);
    }

    /// Follows `length` items.
    pub fn vector(&mut self, length: usize) {
        self.step(step::VECTOR, length as u64);
    }
}

/// The kinds of value that the lists and vectors of a literal hold.
#[derive(Default)]
pub struct Contents {
    pub cars: Kinds,
    pub cdrs: Kinds,
    pub elements: Kinds,
}

impl Contents {
    pub fn of(mut encoded: &[u8]) -> Contents {
        let mut contents = Contents::default();
        let mut stack: Vec<Kinds> = Vec::new();
        while let Some(&step) = encoded.split_off_first() {
            let number = varint::read(&mut encoded).unwrap_or_default();
            let length = number as usize;
            let mut pop = |count: usize| stack.drain(stack.len() - count..).fold(Kinds::NONE, Kinds::or);
            let kinds = match step {
                step::BOOL => Kinds::BOOL,
                step::INT if Value::try_small(number as i64).is_some() => Kinds::FIXNUM,
                step::INT => Kinds::BIGINT,
                step::FLOAT => Kinds::FLOAT,
                step::STRING | step::SYMBOL => {
                    encoded = &encoded[length..];
                    if step == step::STRING { Kinds::STRING } else { Kinds::SYMBOL }
                }
                step::LIST if length == 0 => continue,
                step::LIST => {
                    contents.cdrs |= pop(1) | Kinds::CONS;
                    contents.cars |= pop(length);
                    Kinds::CONS
                }
                step::VECTOR => {
                    contents.elements |= pop(length);
                    Kinds::VECTOR
                }
                _ => Kinds::NIL,
            };
            stack.push(kinds);
        }
        contents
    }
}

builtin!(
    /// A fresh copy of the list or vector that an `Encoder` has written.
    DECODE = decode_literal(encoded) -> Kinds::LIST.or(Kinds::VECTOR), FAILS | ALLOCATES
);
fn decode_literal(cx: &mut Context, encoded: Value) -> Outcome {
    let mut values: Vec<Value> = Vec::new();
    let mut input = encoded.as_bytes().unwrap_or_default();
    while let Some(&step) = input.split_off_first() {
        let number = varint::read(&mut input).unwrap_or_default();
        let length = number as usize;
        let value = match step {
            step::BOOL => Value::bool(number != 0),
            step::INT => cx.heap.int(number as i64),
            step::FLOAT => cx.heap.float(f64::from_bits(number)),
            step::STRING => cx.new_string(input.split_off(..length).unwrap_or_default())?,
            step::SYMBOL => Value::symbol(cx.intern(input.split_off(..length).unwrap_or_default())),
            step::LIST => {
                let tail = values.pop().unwrap_or(Value::NIL);
                values.drain(values.len() - length..).rfold(tail, |rest, item| cx.heap.cons(item, rest))
            }
            step::VECTOR => {
                let items = values.drain(values.len() - length..);
                cx.new_traced(Kind::VECTOR, length, items.as_slice(), Value::NIL)?.value()
            }
            _ => Value::NIL,
        };
        values.push(value);
    }
    Ok(values.pop().unwrap_or(Value::NIL))
}
