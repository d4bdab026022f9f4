//! What the words of Nibl and Indralink have in common.

use alloc::format;

use super::message::label;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// Room for the longest integer in decimal.
pub type Digits = [u8; 20];

/// An integer in decimal, written at the end of `digits`.
#[inline]
pub fn decimal(number: i64, digits: &mut Digits) -> &[u8] {
    let (mut left, mut start) = (number.unsigned_abs(), digits.len());
    loop {
        start -= 1;
        digits[start] = b'0' + (left % 10) as u8;
        left /= 10;
        if left == 0 {
            break;
        }
    }
    if number < 0 {
        start -= 1;
        digits[start] = b'-';
    }
    &digits[start..]
}

/// The value of one or more decimal digits and nothing else, if it fits in 64 bits.
#[inline]
pub fn from_decimal(negative: bool, digits: &[u8]) -> Option<i64> {
    let mut magnitude = 0_u64;
    for digit in digits {
        let digit = Some(digit.wrapping_sub(b'0')).filter(|digit| *digit < 10)?;
        magnitude = magnitude.checked_mul(10)?.checked_add(digit.into())?;
    }
    let number = if negative { 0_i64.checked_sub_unsigned(magnitude) } else { magnitude.try_into().ok() };
    number.filter(|_| !digits.is_empty())
}

builtin!(
    /// Fails because the stack holds fewer than `count` values.
    UNDERFLOW = word_underflow(word, count) -> Kinds::NONE, FAILS
);
fn word_underflow(cx: &mut Context, word: Value, count: Value) -> Outcome {
    let needs = match count.as_int().unwrap_or_default() {
        1 => "a value, but the stack is empty".into(),
        count => format!("{count} values, but the stack holds fewer"),
    };
    Err(cx.raise(format!("stack underflow: `{}` needs {needs}", label(&word))))
}

builtin!(
    /// Fails because a divisor is zero.
    ZERO_DIVISOR = word_zero_divisor(word) -> Kinds::NONE, FAILS
);
fn word_zero_divisor(cx: &mut Context, word: Value) -> Outcome {
    Err(cx.raise(format!("division by zero in `{}`", label(&word))))
}
