//! Conversions, and the syntax of numbers, which the lexer shares with them.

use super::array::Scalar;
use super::errors::wrong_type;
use super::strings::new_string;
use crate::builtins::float_text::{float_text, parse_float};
use crate::builtins::short_text::Short;
use crate::builtins::words::{Digits, decimal, from_decimal};
use crate::{Context, Kinds, Outcome, Value, builtin};

const SCALAR: &str = "a value that is not an array";

/// Floats from the negative of this up to, but without, itself convert to an INT.
pub const INT_BOUND: f64 = -(i64::MIN as f64);

/// Whether the text is decimal digits, perhaps after a `-`.
pub fn is_int_literal(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)
}

/// The value of an INT literal that fits in 64 bits.
#[inline]
pub fn int_literal(text: &[u8]) -> Option<i64> {
    match text.strip_prefix(b"-") {
        Some(digits) => from_decimal(true, digits),
        None => from_decimal(false, text),
    }
}

/// The value of a FLOAT literal: a point, with an optional INT before it, and optional digits and an
/// optional exponent after it. A point alone is the word `print`.
pub fn float_literal(text: &[u8]) -> Option<f64> {
    let point = text.iter().position(|byte| *byte == b'.')?;
    let whole = &text[..point];
    let after_point = &text[point + 1..];
    let digit_count = after_point.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let (fraction, exponent) = after_point.split_at(digit_count);
    let has_exponent = matches!(exponent, [b'e' | b'E', power @ ..] if is_int_literal(power));
    let is_well_formed = (whole.is_empty() || is_int_literal(whole)) && (exponent.is_empty() || has_exponent);
    if !is_well_formed {
        return None;
    }
    if whole.is_empty() && fraction.is_empty() {
        return has_exponent.then_some(0.0);
    }
    parse_float(str::from_utf8(text).ok()?)
}

builtin!(
    /// The word `int`.
    TO_INT = indralink_to_int(value) -> Kinds::INT, FAILS | ALLOCATES
);
fn indralink_to_int(cx: &mut Context, value: Value) -> Outcome {
    match Short::of(value).and_then(Short::as_decimal) {
        Some(number) => Ok(Value::small(number)),
        None => to_int(cx, value),
    }
}

/// `int` of anything but a short STRING of digits.
#[inline(never)]
fn to_int(cx: &mut Context, value: Value) -> Outcome {
    let number = match Scalar::of(value) {
        Some(Scalar::String(text)) => {
            text.as_bytes().and_then(int_literal).ok_or("a STRING that is an INT literal of 64 bits")
        }
        Some(Scalar::Int(number)) => Ok(number),
        Some(Scalar::Float(number)) if (-INT_BOUND..INT_BOUND).contains(&number) => Ok(number as i64),
        Some(Scalar::Float(_)) => Err("a FLOAT that fits in an INT"),
        Some(Scalar::Bool(truth)) => Ok(truth.into()),
        None => Err(SCALAR),
    };
    let number = number.map_err(|wanted| wrong_type(cx, "int", wanted, &[value]))?;
    Ok(cx.heap.int(number))
}

builtin!(
    /// The word `float`.
    TO_FLOAT = indralink_to_float(value) -> Kinds::FLOAT, FAILS | ALLOCATES
);
fn indralink_to_float(cx: &mut Context, value: Value) -> Outcome {
    let number = match Scalar::of(value) {
        Some(Scalar::String(text)) => {
            text.as_bytes().and_then(float_literal).ok_or("a STRING that is a FLOAT literal, with a point")
        }
        Some(Scalar::Int(number)) => Ok(number as f64),
        Some(Scalar::Float(number)) => Ok(number),
        Some(Scalar::Bool(truth)) => Ok(u8::from(truth).into()),
        None => Err(SCALAR),
    };
    let number = number.map_err(|wanted| wrong_type(cx, "float", wanted, &[value]))?;
    Ok(cx.heap.float(number))
}

builtin!(
    /// The word `bool`.
    TO_BOOL = indralink_to_bool(value) -> Kinds::BOOL, FAILS
);
fn indralink_to_bool(cx: &mut Context, value: Value) -> Outcome {
    Ok(Value::bool(match Scalar::of(value).ok_or_else(|| wrong_type(cx, "bool", SCALAR, &[value]))? {
        Scalar::String(text) => text.as_bytes() == Some(b"true"),
        Scalar::Int(number) => number != 0,
        Scalar::Float(number) => number != 0.0,
        Scalar::Bool(truth) => truth,
    }))
}

builtin!(
    /// The word `string`.
    TO_STRING = indralink_to_string(value) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_to_string(cx: &mut Context, value: Value) -> Outcome {
    let short = value.as_int().and_then(Short::decimal);
    match short.and_then(|short| short.to_string(&mut cx.heap)) {
        Some(text) => Ok(text),
        None => to_string(cx, value),
    }
}

/// `string` of anything but an INT of few digits.
#[inline(never)]
fn to_string(cx: &mut Context, value: Value) -> Outcome {
    match Scalar::of(value).ok_or_else(|| wrong_type(cx, "string", SCALAR, &[value]))? {
        Scalar::String(text) => Ok(text),
        scalar => scalar.with_text(|text| new_string(cx, text)),
    }
}

impl Scalar {
    /// Calls `work` with the `print` form.
    #[inline]
    pub fn with_text<T>(self, work: impl FnOnce(&[u8]) -> T) -> T {
        match self {
            Scalar::Int(number) => work(decimal(number, &mut Digits::default())),
            Scalar::Float(number) => work(float_text(number).as_bytes()),
            Scalar::Bool(truth) => work(if truth { b"true" } else { b"false" }),
            Scalar::String(text) => work(text.as_bytes().unwrap_or_default()),
        }
    }
}
