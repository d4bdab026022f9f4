//! Making values. A long run of literals is compiled to bytes, which one built-in decodes.

use alloc::vec::Vec;

use super::errors::wrong_type;
use super::numbers::int;
use super::stack::{chain, gather};
use super::types::{FRAME, items};
use crate::builtins::varint;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// One step of a postfix program that builds values on the data stack.
#[derive(Clone, Copy)]
pub enum Datum<'a> {
    Nil,
    Bool(bool),
    Int(i64),
    Fix {
        mantissa: i64,
        scale: u8,
    },
    Type(u64),
    Str(&'a [u8]),
    Atom {
        class: u8,
        name: &'a [u8],
    },
    /// Replaces so many values by a List.
    List(usize),
    /// Replaces so many values by nested pairs.
    Chain(usize),
}

impl<'a> Datum<'a> {
    /// Appends a byte with a tag in its low half and a detail in its high half, then a number, then any text.
    pub fn encode(self, out: &mut Vec<u8>) {
        let (tag, detail, number, text): (u8, u8, i64, &[u8]) = match self {
            Datum::Nil => (0, 0, 0, &[]),
            Datum::Bool(truth) => (1, 0, truth.into(), &[]),
            Datum::Int(number) => (2, 0, number, &[]),
            Datum::Fix { mantissa, scale } => (3, scale, mantissa, &[]),
            Datum::Type(number) => (4, 0, number as i64, &[]),
            Datum::Str(text) => (5, 0, text.len() as i64, text),
            Datum::Atom { class, name } => (6, class, name.len() as i64, name),
            Datum::List(count) => (7, 0, count as i64, &[]),
            Datum::Chain(count) => (8, 0, count as i64, &[]),
        };
        out.push(detail << 4 | tag);
        // Zigzag encoding puts the sign in the lowest bit, so that small negative numbers are short too.
        varint::write(((number << 1) ^ (number >> 63)) as u64, out);
        out.extend_from_slice(text);
    }

    /// Reads what [`Datum::encode`] wrote from the start of `bytes`. Gives `None` at their end.
    fn decode(bytes: &mut &'a [u8]) -> Option<Datum<'a>> {
        let first = *bytes.split_off_first()?;
        let bits = varint::read(bytes)?;
        let number = (bits >> 1) as i64 ^ -((bits & 1) as i64);
        Some(match first & 0xF {
            0 => Datum::Nil,
            1 => Datum::Bool(number != 0),
            2 => Datum::Int(number),
            3 => Datum::Fix { mantissa: number, scale: first >> 4 },
            4 => Datum::Type(number as u64),
            5 => Datum::Str(bytes.split_off(..number as usize)?),
            6 => Datum::Atom { class: first >> 4, name: bytes.split_off(..number as usize)? },
            7 => Datum::List(number as usize),
            _ => Datum::Chain(number as usize),
        })
    }
}

builtin!(
    /// Runs encoded [`Datum`]s, which pop nothing that they did not push.
    UNPACK = cidk_unpack(data) -> Kinds::NIL, FAILS | ALLOCATES | STACK
);
fn cidk_unpack(cx: &mut Context, data: Value) -> Outcome {
    let mut bytes = data.as_bytes().unwrap_or_default();
    while let Some(datum) = Datum::decode(&mut bytes) {
        let value = match datum {
            Datum::Nil => Value::NIL,
            Datum::Bool(truth) => Value::bool(truth),
            Datum::Int(number) => cx.heap.int(number),
            Datum::Fix { mantissa, scale } => cx.heap.fix(mantissa, scale),
            Datum::Type(number) => Value::type_numbered(number),
            Datum::Str(text) => cx.new_string(text)?,
            Datum::Atom { class, name } => Value::atom(class, 0, cx.intern(name)),
            Datum::List(count) => gather(cx, Kind::VECTOR, cx.stack.len() - count)?,
            Datum::Chain(count) => chain(cx, cx.stack.len() - count),
        };
        cx.push(value)?;
    }
    Ok(Value::NIL)
}

builtin!(
    /// A Str with an identity of its own and the bytes of a text constant.
    NEW_STR = cidk_new_str(text) -> Kinds::SLICE, ALLOCATES
);
fn cidk_new_str(cx: &mut Context, text: Value) -> Outcome {
    let string = text.object_of(Kinds::STRING).expect("the front end passes a text constant");
    Ok(cx.heap.slice(string, 0, string.len()))
}

builtin!(
    /// Room for so many variables, all nil.
    NEW_FRAME = cidk_new_frame(count) -> Kinds::of(FRAME), FAILS | ALLOCATES
);
fn cidk_new_frame(cx: &mut Context, count: Value) -> Outcome {
    Ok(cx.new_traced(FRAME, int(count) as usize, &[], Value::NIL)?.value())
}

/// How the error starts when `let` cannot take a value apart.
pub const NO_HALVES: &str = "`let` expects a Pair or a List of two items";

builtin!(
    /// The two items of a list as a Pair.
    AS_PAIR = cidk_as_pair(list) -> Kinds::CONS, FAILS | ALLOCATES | READS | ESCAPES
);
fn cidk_as_pair(cx: &mut Context, list: Value) -> Outcome {
    match items(&list) {
        Some(&[left, right]) => Ok(cx.heap.cons(left, right)),
        _ => Err(wrong_type(cx, NO_HALVES, list)),
    }
}
