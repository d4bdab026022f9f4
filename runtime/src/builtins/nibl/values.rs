//! Nibl's types, and its values as text.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

pub use super::classes as class;
use crate::builtins::describe::{describe, quoted};
use crate::builtins::message::label;
use crate::builtins::short_text::{SHORT, Short, Text};
use crate::builtins::text;
use crate::builtins::words::{Digits, decimal, from_decimal};
use crate::{Context, Kind, Kinds, Outcome, Raised, Value, builtin};

/// A host's functions are Funs too.
pub const FUN: Kinds = Kinds::CLOSURE.or(Kinds::HOST);
const META: Kinds = Kinds::of(Kind::atom(class::META));

/// Each type with its kinds. A type's atom has its place here as its number.
pub const TYPES: [(&str, Kinds); 9] = [
    ("Bool", Kinds::BOOL),
    ("Char", Kinds::NONE),
    ("Fun", FUN),
    ("Int", Kinds::INT),
    ("Lib", Kinds::of(Kind::atom(class::LIB))),
    ("Macro", Kinds::of(Kind::atom(class::MACRO))),
    ("Meta", META),
    ("Prim", Kinds::of(Kind::atom(class::PRIM))),
    ("Str", Kinds::TEXT),
];

/// The place of a value's type in [`TYPES`]. Only a host can bring in a value that has none.
fn type_number(value: Value) -> Option<usize> {
    TYPES.iter().position(|(_, kinds)| value.is(*kinds))
}

/// Adds the written form, in which a Str is its bare bytes.
pub(crate) fn write(cx: &Context, value: Value, out: &mut Vec<u8>) {
    if let Some(bytes) = value.as_bytes() {
        out.extend_from_slice(bytes);
    } else if let Some(number) = value.as_int() {
        out.extend_from_slice(decimal(number, &mut Digits::default()));
    } else if let Some(truth) = value.as_bool() {
        out.push(if truth { b'T' } else { b'F' });
    } else if let Some(function) = value.as_function() {
        out.extend_from_slice(function.name());
    } else if let Some((_, name)) = value.as_atom() {
        out.extend_from_slice(cx.symbol_name(name));
    } else {
        out.push(b'?');
    }
}

/// The stack listing of `values`, bottom first: `[4 "up" F]`.
pub fn listing(cx: &Context, values: &[Value]) -> Vec<u8> {
    let mut out = Vec::from(b"[");
    for (index, value) in values.iter().enumerate() {
        let quote = value.is(Kinds::TEXT).then_some(b'"');
        if index > 0 {
            out.push(b' ');
        }
        out.extend(quote);
        write(cx, *value, &mut out);
        out.extend(quote);
    }
    out.push(b']');
    out
}

/// Raises "`word` expects `wanted`, got the Str "x"".
#[cold]
pub fn expected(cx: &mut Context, word: &str, wanted: &str, got: Value) -> Raised {
    let got = match type_number(got) {
        Some(_) if let Some(bytes) = got.as_bytes() => format!("the Str {}", quoted(bytes)),
        Some(number) => {
            let mut written = Vec::new();
            write(cx, got, &mut written);
            format!("the {} {}", TYPES[number].0, String::from_utf8_lossy(&written))
        }
        None => describe(cx, got),
    };
    cx.raise(format!("`{word}` expects {wanted}, got {got}"))
}

builtin!(
    /// Fails because an operand has the wrong type.
    WRONG_TYPE = nibl_wrong_type(word, wanted, got) -> Kinds::NONE, FAILS
);
fn nibl_wrong_type(cx: &mut Context, word: Value, wanted: Value, got: Value) -> Outcome {
    Err(expected(cx, &label(&word), &label(&wanted), got))
}

builtin!(
    /// The type of a value.
    TYPE_OF = nibl_type_of(value) -> META, FAILS
);
fn nibl_type_of(cx: &mut Context, value: Value) -> Outcome {
    let number = type_number(value).ok_or_else(|| expected(cx, "type-of", "a value of Nibl", value))?;
    Ok(Value::atom(class::META, number as u32, cx.intern(TYPES[number].0.as_bytes())))
}

builtin!(
    /// A Str followed by the written form of a value.
    JOIN = nibl_join(start, value) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn nibl_join(cx: &mut Context, start: Value, value: Value) -> Outcome {
    join_all(cx, start, [value])
}

builtin!(
    /// A Str followed by the written forms of four values.
    JOIN_FOUR = nibl_join_four(start, a, b, c, d) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn nibl_join_four(cx: &mut Context, start: Value, a: Value, b: Value, c: Value, d: Value) -> Outcome {
    join_all(cx, start, [a, b, c, d])
}

/// Adds the written forms of `values` to `start`, in one step if they fit in the room behind it.
#[inline(always)]
fn join_all<const N: usize>(cx: &mut Context, start: Value, values: [Value; N]) -> Outcome {
    let joined = text::concatenate_in_room(&mut cx.heap, text::checked(start), values);
    match joined {
        Some(joined) => Ok(joined),
        None => values.into_iter().try_fold(start, |start, value| join_any(cx, start, value)),
    }
}

#[inline(never)]
fn join_any(cx: &mut Context, start: Value, value: Value) -> Outcome {
    if let Some(bytes) = value.as_bytes() {
        return if start.as_bytes() == Some(&[]) { Ok(value) } else { text::append(cx, start, bytes) };
    }
    if let Some(number) = value.as_int() {
        return text::append(cx, start, decimal(number, &mut Digits::default()));
    }
    let mut written = Vec::new();
    write(cx, value, &mut written);
    text::append(cx, start, &written)
}

/// The integer that starts `text`, and where it ends.
fn leading_int(text: Text) -> Option<(i64, usize)> {
    let start = text.part(0, text.len().min(SHORT)).as_short();
    start.and_then(Short::leading_decimal).or_else(|| any_leading_int(text.bytes()))
}

/// The general case of [`leading_int`], with white space, a sign or many digits.
fn any_leading_int(text: &[u8]) -> Option<(i64, usize)> {
    let sign = text.iter().position(|byte| !matches!(byte, b' ' | 9..=13))?;
    let start = sign + usize::from(matches!(text[sign], b'+' | b'-'));
    let end = start + text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    Some((from_decimal(text[sign] == b'-', &text[start..end])?, end))
}

builtin!(
    /// The Int that starts a Str, or `F`.
    PARSE_INT = nibl_parse_int(text) -> Kinds::INT.or(Kinds::FALSE), ALLOCATES
);
fn nibl_parse_int(cx: &mut Context, text: Value) -> Outcome {
    Ok(Text::of(text).and_then(leading_int).map_or(Value::FALSE, |(number, _)| cx.heap.int(number)))
}

builtin!(
    /// What follows the Int that starts a Str.
    AFTER_INT = nibl_after_int(text) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn nibl_after_int(cx: &mut Context, text: Value) -> Outcome {
    let whole = text::checked(text);
    text::substring(cx, text, leading_int(whole).map_or(0, |(_, end)| end), whole.len())
}
