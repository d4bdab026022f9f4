//! Floats as text, and back.

mod parsing;

use alloc::string::String;
use alloc::{format, vec};

use crate::block;
pub use parsing::parse_float;

const MILLION: u64 = 1_000_000;

/// What Rust's own formatting of a float takes, beyond the margin of a device's stack.
pub(crate) const FORMATTING_STACK_BYTES: usize = 2500;

/// As C's `%f`, but NaN never has a sign. Integer arithmetic is exact, several times as fast as
/// the standard library, and keeps 20 KB of that out of every executable that prints.
pub fn float_text(number: f64) -> String {
    if number.is_nan() {
        return "nan".into();
    }
    let mut text = String::with_capacity(24);
    text.extend(number.is_sign_negative().then_some('-'));
    if number.is_infinite() {
        return text + "inf";
    }
    // The size is `mantissa * 2^exponent`. What that says of zero and subnormal numbers is too small to matter.
    let size = number.abs().to_bits();
    let (mantissa, exponent) = (size & ((1 << 52) - 1) | 1 << 52, (size >> 52) as i32 - 1075);
    let (whole, millionths) =
        if exponent < 0 { rounded(mantissa, exponent.unsigned_abs()) } else { (mantissa, 0) };
    push_whole(&mut text, whole, exponent.max(0) as u32);
    text.push('.');
    push_digits(&mut text, millionths, 6);
    text
}

/// The whole part and the millionths of `mantissa >> shift`, with ties going to even.
fn rounded(mantissa: u64, shift: u32) -> (u64, u64) {
    let (mantissa, shift) = (u128::from(mantissa), shift.min(127));
    let exact = (mantissa & ((1 << shift) - 1)) * u128::from(MILLION);
    let to_even = (exact >> shift) & 1;
    let millionths = ((exact + (1 << (shift - 1)) - 1 + to_even) >> shift) as u64;
    ((mantissa >> shift) as u64 + millionths / MILLION, millionths % MILLION)
}

/// Appends `whole << doublings`, which can have over 300 digits.
fn push_whole(text: &mut String, whole: u64, doublings: u32) {
    const LIMB: u64 = MILLION * MILLION * MILLION;
    if doublings == 0 {
        return push_digits(text, whole, 0);
    }
    let mut limbs = vec![whole];
    for _ in 0..doublings {
        let mut carry = 0;
        for limb in &mut limbs {
            (carry, *limb) = ((2 * *limb + carry) / LIMB, (2 * *limb + carry) % LIMB);
        }
        limbs.extend((carry > 0).then_some(carry));
    }
    push_digits(text, limbs.pop().unwrap_or_default(), 0);
    limbs.iter().rev().for_each(|limb| push_digits(text, *limb, 18));
}

/// Pads the number with zeros to at least `width` digits.
fn push_digits(text: &mut String, number: u64, width: usize) {
    if number >= 10 || width > 1 {
        push_digits(text, number / 10, width.saturating_sub(1));
    }
    text.push(char::from(b'0' + (number % 10) as u8));
}

/// The fewest digits that read back as the same float.
pub fn shortest_float_text(number: f64) -> String {
    block::need_stack(FORMATTING_STACK_BYTES);
    if number.is_nan() { "nan".into() } else { format!("{number:?}") }
}
