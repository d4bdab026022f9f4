//! Reading floats from decimal text.
//!
//! Rust's parser is fast, but takes 15 KB of tables and code and 2 KB of stack. A device has a slow and small one
//! that gives the same results: it writes the number as a fraction of two long integers, and divides bit by bit.

use alloc::vec;
use alloc::vec::Vec;

use crate::platform::IS_HOSTED;

const MANTISSA_BITS: i32 = 52;
/// The power of two that the lowest bit of the smallest floats stands for.
const MIN_EXPONENT: i32 = -1074;
/// Beyond ten to these powers, every number is infinite or zero.
const DECIMAL_RANGE: core::ops::RangeInclusive<i64> = -330..=310;

/// The nearest float to text such as `-1.5e3`. It must have a digit, so `inf` and `nan` are not numbers.
#[inline]
pub fn parse_float(text: &str) -> Option<f64> {
    if IS_HOSTED {
        text.parse().ok().filter(|_| text.bytes().any(|byte| byte.is_ascii_digit()))
    } else {
        parse_by_division(text.as_bytes())
    }
}

fn parse_by_division(text: &[u8]) -> Option<f64> {
    let (is_negative, mut rest) = signed(text);
    let whole = take_digits(&mut rest);
    let mut fraction: &[u8] = &[];
    if let [b'.', after @ ..] = rest {
        rest = after;
        fraction = take_digits(&mut rest);
    }
    let mut power = 0;
    if let [b'e' | b'E', after @ ..] = rest {
        let is_negative;
        (is_negative, rest) = signed(after);
        let digits = Some(take_digits(&mut rest)).filter(|digits| !digits.is_empty())?;
        let size = digits.iter().fold(0, |size, digit| (10 * size + i64::from(digit - b'0')).min(1 << 40));
        power = if is_negative { -size } else { size };
    }
    if !rest.is_empty() || whole.len() + fraction.len() == 0 {
        return None;
    }
    let digits = whole.iter().chain(fraction).map(|digit| digit - b'0').skip_while(|digit| *digit == 0);
    let size = f64::from_bits(nearest(digits, power - fraction.len() as i64));
    Some(if is_negative { -size } else { size })
}

fn signed(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'+' | b'-'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

fn take_digits<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let digits;
    (digits, *text) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    digits
}

/// The bits of the float nearest to the integer with these digits, times ten to the `power`.
fn nearest(digits: impl Iterator<Item = u8>, power: i64) -> u64 {
    let (mut numerator, mut denominator, mut magnitude) = (Long(Vec::new()), Long(vec![1]), power);
    for digit in digits {
        numerator.multiply_and_add(10, digit);
        magnitude += 1;
    }
    if numerator.0.is_empty() || magnitude < *DECIMAL_RANGE.start() {
        return 0;
    } else if magnitude > *DECIMAL_RANGE.end() {
        return f64::INFINITY.to_bits();
    }
    let scaled = if power < 0 { &mut denominator } else { &mut numerator };
    (0..power.abs()).for_each(|_| scaled.multiply_and_add(10, 0));

    // The number is the fraction times two to the `exponent`. This brings the fraction to at least a half and
    // below one, or as near to that as the smallest floats allow.
    let mut exponent = MIN_EXPONENT + MANTISSA_BITS + 1;
    (exponent..0).for_each(|_| numerator.multiply_and_add(2, 0));
    while !numerator.is_below(&denominator) {
        denominator.multiply_and_add(2, 0);
        exponent += 1;
    }
    let mut next_bit = || {
        numerator.multiply_and_add(2, 0);
        let is_set = !numerator.is_below(&denominator);
        if is_set {
            numerator.subtract(&denominator);
        }
        u64::from(is_set)
    };
    let mantissa = (0..=MANTISSA_BITS).fold(0, |bits, _| 2 * bits + next_bit());
    // A tie goes to the even neighbour.
    let rounding = next_bit() & (mantissa | u64::from(!numerator.0.is_empty()));
    // The mantissa's leading one, if it has that, adds one to the field of the exponent. So does a carry.
    let field = (exponent - (MIN_EXPONENT + MANTISSA_BITS + 1)) as u64;
    ((field << MANTISSA_BITS) + mantissa + rounding).min(f64::INFINITY.to_bits())
}

/// A natural number, lowest part first, with no zero at its end. Products of its parts fit in 32 bits.
struct Long(Vec<u16>);

impl Long {
    fn multiply_and_add(&mut self, factor: u8, addend: u8) {
        let mut carry = u32::from(addend);
        for part in &mut self.0 {
            carry += u32::from(*part) * u32::from(factor);
            (*part, carry) = (carry as u16, carry >> u16::BITS);
        }
        if carry != 0 {
            self.0.push(carry as u16);
        }
    }

    fn is_below(&self, other: &Long) -> bool {
        self.0.len().cmp(&other.0.len()).then_with(|| self.0.iter().rev().cmp(other.0.iter().rev())).is_lt()
    }

    /// `other` must not be larger.
    fn subtract(&mut self, other: &Long) {
        let mut borrow = 0;
        for (index, part) in self.0.iter_mut().enumerate() {
            borrow += i32::from(*part) - other.0.get(index).map_or(0, |part| i32::from(*part));
            (*part, borrow) = (borrow as u16, borrow >> u16::BITS);
        }
        while self.0.pop_if(|part| *part == 0).is_some() {}
    }
}

#[cfg(test)]
mod tests {
    use super::{parse_by_division, parse_float};

    #[track_caller]
    fn check(text: &str) {
        let [small, usual] = [parse_by_division(text.as_bytes()), parse_float(text)];
        assert_eq!(small.map(f64::to_bits), usual.map(f64::to_bits), "{text}");
    }

    #[test]
    fn the_small_parser_agrees_on_syntax_and_at_the_edges() {
        let syntax =
            ". - + 1e 1e+ e5 .e5 1. .5 -.5e-1 +1E+2 1.2.3 1x inf nan -0 0e999999999999999999999 00.00";
        let edges = "9007199254740993 9007199254740993.0000000001 9007199254740995 1e23 1e309 1e-400 \
            4.9e-324 2.4703282292062327e-324 2.4703282292062328e-324 2.2250738585072011e-308 \
            2.2250738585072014e-308 1.7976931348623158e308 1.7976931348623159e308 9e309 1e-99999999999999";
        syntax.split(' ').chain(edges.split(' ')).chain([""]).for_each(check);
    }

    #[test]
    fn the_small_parser_agrees_on_floats_of_every_size() {
        for seed in 1..1500_u64 {
            let number = f64::from_bits(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
            check(&format!("{number:.*e}", seed as usize % 30));
        }
    }
}
