//! The primitives of duck-lisp's standard library that are not HLA operations.
//!
//! The operation that one of these names in an error is replaced by the name of the library
//! function that the script called.

mod caught;
pub mod compare;
pub mod control;
pub mod decoding;
pub mod format;
pub mod hash;
pub mod json;
pub mod math;
pub mod packing;
pub mod random;
pub mod records;
pub mod text;
mod wide;
pub mod world;

use crate::{Context, Outcome, Value};

/// Stands in for the name of the library function.
pub const OPERATION: &str = "pintail/std";

/// The bytes of an argument that must be a string.
pub fn string<'a>(cx: &mut Context, value: &'a Value) -> Outcome<&'a [u8]> {
    value.as_bytes().ok_or_else(|| cx.expected(OPERATION, "a string", *value))
}

/// The number in an argument that must be an integer.
pub fn integer(cx: &mut Context, value: Value) -> Outcome<i64> {
    value.as_int().ok_or_else(|| cx.expected(OPERATION, "an integer", value))
}

fn number(cx: &mut Context, value: Value) -> Outcome<f64> {
    let number = value.as_float().or_else(|| value.as_int().map(|whole| whole as f64));
    number.ok_or_else(|| cx.expected(OPERATION, "a number", value))
}
