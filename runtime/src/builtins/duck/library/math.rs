//! Exponentials, logarithms and trigonometry. The C library's differ between targets in their last
//! bit, so these use only IEEE arithmetic: Taylor series, with the leading terms in extra precision.
//!
//! Each function first *reduces* its argument to a small range, by an identity that loses no bits, so that
//! a short series is enough. `Wide` carries the bits that a double would round away on the way.

use core::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, LOG10_E, SQRT_2};

use super::number;
use super::wide::Wide;
use crate::{Context, Kinds, Outcome, Value, builtin};

const HALF_PI: Wide = Wide(FRAC_PI_2, 6.123233995736766e-17);
const WIDE_LN_2: Wide = Wide(LN_2, 2.3190468138462996e-17);
/// ln 2 as 32 bits, whose multiples are exact, and the rest.
const SPLIT_LN_2: (f64, f64) = (0.6931471803691238, 1.9082149292705877e-10);

/// 1/n! at index n.
const INVERSE_FACTORIALS: [f64; 20] = {
    let (mut table, mut factorial, mut n) = ([1.0; 20], 1.0, 1);
    while n < table.len() {
        factorial *= n as f64;
        table[n] = 1.0 / factorial;
        n += 1;
    }
    table
};

/// 1/(2n + 3) at index n.
const INVERSE_ODDS: [f64; 13] = {
    let (mut table, mut n) = ([0.0; 13], 0);
    while n < table.len() {
        table[n] = 1.0 / (2 * n + 3) as f64;
        n += 1;
    }
    table
};

/// The bits of 2/π, from the 64th before the point.
#[rustfmt::skip]
const TWO_OVER_PI: [u64; 20] = [
    0, 0xA2F9836E4E441529, 0xFC2757D1F534DDC0, 0xDB6295993C439041, 0xFE5163ABDEBBC561,
    0xB7246E3A424DD2E0, 0x06492EEA09D1921C, 0xFE1DEB1CB129A73E, 0xE88235F52EBB4484, 0xE99C7026B45F7E41,
    0x3991D639835339F4, 0x9C845F8BBDF9283B, 0x1FF897FFDE05980F, 0xEF2F118B5A0A6D1F, 0x6D367ECF27CB09B7,
    0x4F463F669E5FEA2D, 0x7527BAC7EBE5F17B, 0x3D0739F78A5292EA, 0x6BFB5FB11F8D5D08, 0x56033046FC7B6BAB,
];

/// atan(n/8) at index n.
const ARCTANGENTS: [Wide; 9] = [
    Wide(0.0, 0.0),
    Wide(0.12435499454676144, -3.1253241424539383e-18),
    Wide(0.24497866312686414, 1.0698755618734451e-17),
    Wide(0.35877067027057225, -2.4623815582638635e-17),
    Wide(0.4636476090008061, 2.2698777452961687e-17),
    Wide(0.5585993153435624, -5.4556305485916264e-18),
    Wide(0.6435011087932844, 1.5834785051444286e-17),
    Wide(0.7188299996216245, -2.1478388444456983e-17),
    Wide(FRAC_PI_4, 3.061616997868383e-17),
];

/// Horner's rule. The coefficients go from the constant term up.
fn polynomial<'a>(x: f64, coefficients: impl DoubleEndedIterator<Item = &'a f64>) -> f64 {
    coefficients.rfold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// For exponents from -1022 to 1023.
fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// e^x = 2^k e^r, where k is the integer nearest to x / ln 2, and so |r| is at most (ln 2) / 2 (Cody and Waite).
fn exp(Wide(x, low): Wide) -> f64 {
    if x.abs() > 800.0 {
        return if x > 0.0 { f64::INFINITY } else { 0.0 };
    }
    let doublings = (x * LOG2_E + 0.5_f64.copysign(x)) as i32;
    let count = f64::from(doublings);
    let Wide(r, low) = Wide::sum(x - count * SPLIT_LN_2.0, low - count * SPLIT_LN_2.1);
    let series = r * r * polynomial(r, INVERSE_FACTORIALS[2..15].iter());
    let Wide(high, rest) = Wide::sum(1.0, r);
    // 2^k may itself be out of range where the result is not, so it is applied in two halves.
    (high + (series + (rest + low * high))) * two_to(doublings / 2) * two_to(doublings - doublings / 2)
}

/// ln x = e ln 2 + ln m, where x = m 2^e and m lies between 1/√2 and √2. For a finite `x` above zero.
fn wide_log(x: f64) -> Wide {
    let (x, scale) = if x.is_normal() { (x, 0) } else { (x * two_to(54), 54) };
    let exponent = (x.to_bits() >> 52) as i32 - 1023 - scale;
    let mantissa = f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1.0_f64.to_bits());
    let (mantissa, exponent) =
        if mantissa > SQRT_2 { (mantissa / 2.0, exponent + 1) } else { (mantissa, exponent) };
    // ln m = 2 (s + s³/3 + s⁵/5 + ...), where s = (m - 1) / (m + 1).
    let s = Wide::from(mantissa - 1.0) / Wide::sum(mantissa, 1.0);
    let square = s * s;
    let series =
        Wide(1.0 / 3.0, 1.850371707708594e-17) + square.0 * polynomial(square.0, INVERSE_ODDS[1..].iter());
    let half = s + s * square * series;
    WIDE_LN_2 * f64::from(exponent) + Wide(2.0 * half.0, 2.0 * half.1)
}

/// The natural logarithm times `factor`.
fn log(x: f64, factor: Wide) -> f64 {
    match x {
        0.0 => f64::NEG_INFINITY,
        f64::INFINITY => x,
        _ if x > 0.0 => (wide_log(x) * factor).0,
        _ => f64::NAN,
    }
}

/// e^(y ln |x|), with C's answers for zeros, infinities and NaN.
fn pow(x: f64, y: f64) -> f64 {
    if y == 0.0 || x == 1.0 {
        return 1.0;
    }
    let is_whole = y.abs() >= two_to(53) || y as i64 as f64 == y;
    if x.is_nan() || y.is_nan() || (x < 0.0 && x.is_finite() && !is_whole) {
        return f64::NAN;
    }
    let magnitude = match x.abs() {
        1.0 => 1.0,
        base if base != 0.0 && base.is_finite() && y.abs() < two_to(64) => exp(wide_log(base) * y),
        base if (base > 1.0) == (y > 0.0) => f64::INFINITY,
        _ => 0.0,
    };
    let is_odd = is_whole && y.abs() < two_to(53) && y as i64 & 1 == 1;
    if is_odd { magnitude.copysign(x) } else { magnitude }
}

/// A finite `x`, at least 0, as quarter turns and a remainder within π/4 of zero (Payne and Hanek).
///
/// That takes x times 2/π, modulo 4. For a large `x` nearly all of the product is whole turns, so a double
/// would keep none of the bits that matter. But `x` is an integer of 53 bits times a power of two, which
/// selects the 192 bits of 2/π that do matter, and their product with the integer is exact.
fn reduce(x: f64) -> (u32, Wide) {
    if x <= FRAC_PI_4 {
        return (0, x.into());
    }
    let mantissa = u128::from(x.to_bits() & ((1 << 52) - 1) | 1 << 52);
    // Earlier bits of 2/π add only whole turns.
    let first_bit = (x.to_bits() >> 52) as usize + 62 - 1075;
    let [high, middle, low] = [0, 1, 2].map(|word| {
        let at = first_bit / 64 + word;
        let pair = u128::from(TWO_OVER_PI[at]) << 64 | u128::from(TWO_OVER_PI[at + 1]);
        (pair << (first_bit % 64) >> 64) * mantissa
    });
    // Quarter turns, with 126 bits after the point.
    let turns = (high << 64).wrapping_add(middle).wrapping_add(low >> 64);
    let fraction = (turns << 2) as i128;
    // Read as signed, the fraction is the distance to the nearest quarter turn. It becomes three doubles.
    let leading = (fraction >> 75) as i64 as f64 * two_to(-53);
    let [next, last] = [(22, -106), (0, -128)].map(|(shift, scale)| {
        let width = if shift == 0 { 22 } else { 53 };
        ((fraction >> shift) as i64 & ((1 << width) - 1)) as f64 * two_to(scale)
    });
    ((turns >> 126) as u32 + u32::from(fraction < 0), (Wide::sum(leading, next) + last) * HALF_PI)
}

/// The sine of so many quarter turns plus `r`: the sine or cosine of `r`, or their negation.
fn sine(quarters: u32, r: Wide) -> Wide {
    let square = r.0 * r.0;
    let series = |first: usize| polynomial(-square, INVERSE_FACTORIALS[first..].iter().step_by(2));
    let value = match quarters & 1 {
        0 => Wide::sum(r.0, r.1 * (1.0 - 0.5 * square) - r.0 * square * series(3)),
        _ => r * Wide(-0.5 * r.0, -0.5 * r.1) + Wide::sum(1.0, square * square * series(4)),
    };
    if quarters & 2 == 0 { value } else { -value }
}

/// Applies `function` to the reduced magnitude of `x`.
fn periodic(x: f64, function: impl Fn(u32, Wide) -> Wide) -> f64 {
    if !x.is_finite() {
        return f64::NAN;
    }
    let (quarters, r) = reduce(x.abs());
    function(quarters, r).0
}

fn sin(x: f64) -> f64 {
    periodic(x, sine) * 1.0_f64.copysign(x)
}

fn cos(x: f64) -> f64 {
    periodic(x, |quarters, r| sine(quarters + 1, r))
}

fn tan(x: f64) -> f64 {
    periodic(x, |quarters, r| sine(quarters, r) / sine(quarters + 1, r)) * 1.0_f64.copysign(x)
}

/// By symmetry it is enough to find the arctangent of a ratio from 0 to 1. A table has that of the nearest
/// eighth, and a series gives the small difference.
fn atan2(y: f64, x: f64) -> f64 {
    if x.is_nan() || y.is_nan() {
        return f64::NAN;
    }
    let is_steep = y.abs() > x.abs();
    let (small, large) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let ratio = match small / large {
        _ if small == 0.0 => Wide::from(0.0),
        _ if small == large => Wide::from(1.0),
        tiny if tiny < 1e-20 => tiny.into(),
        _ => {
            let scale = two_to(if large > 1.0 { -200 } else { 200 });
            Wide::from(small * scale) / Wide::from(large * scale)
        }
    };
    // atan t = atan c + atan u, where u = (t - c) / (1 + t c).
    let eighths = (ratio.0 * 8.0 + 0.5) as usize;
    let near = eighths as f64 / 8.0;
    let u = (ratio - near) / (ratio * near + 1.0);
    let square = u.0 * u.0;
    let angle = ARCTANGENTS[eighths] + (u - u.0 * square * polynomial(-square, INVERSE_ODDS[..7].iter()));
    let angle = if is_steep { HALF_PI - angle } else { angle };
    (if x.is_sign_negative() { HALF_PI + HALF_PI - angle } else { angle }).0.copysign(y)
}

macro_rules! on_floats {
    ($($(#[doc = $doc:literal])+ $constant:ident = $function:ident($($x:ident),+) $result:expr;)*) => {$(
        builtin!(
            $(#[doc = $doc])+
            $constant = $function($($x: Kinds::NUMBER),+) -> Kinds::FLOAT, FAILS | ALLOCATES
        );
        fn $function(cx: &mut Context, $($x: Value),+) -> Outcome {
            $(let $x = number(cx, $x)?;)+
            Ok(cx.heap.float($result))
        }
    )*};
}

on_floats! {
    /// The remainder, with the sign of `x`. It is exact, so every target has the same.
    REMAINDER = duck_std_remainder(x, y) crate::substitutes::remainder(x, y);
    /// e to the power `x`.
    EXP = duck_std_exp(x) exp(x.into());
    /// The natural logarithm.
    LOG = duck_std_log(x) log(x, 1.0.into());
    /// The logarithm to base 2.
    LOG2 = duck_std_log2(x) log(x, Wide(LOG2_E, 2.0355273740931033e-17));
    /// The logarithm to base 10.
    LOG10 = duck_std_log10(x) log(x, Wide(LOG10_E, 1.098319650216765e-17));
    /// `x` to the power `y`.
    POW = duck_std_pow(x, y) pow(x, y);
    /// The sine.
    SIN = duck_std_sin(x) sin(x);
    /// The cosine.
    COS = duck_std_cos(x) cos(x);
    /// The tangent.
    TAN = duck_std_tan(x) tan(x);
    /// The angle of the point (`x`, `y`).
    ATAN2 = duck_std_atan2(y, x) atan2(y, x);
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;

    /// Special values, then numbers of every magnitude, then many of ordinary size.
    fn samples(count: u64) -> impl Iterator<Item = f64> + Clone {
        let special =
            [0.0, 1.0, 2.0, 3.0, 0.5, 5e-324, 709.7, 745.0, FRAC_PI_2, f64::MAX, f64::INFINITY, f64::NAN];
        let scattered = (1..count).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let ordinary = scattered.clone().map(|bits| (bits >> 11) as f64 * two_to(-53 + (bits % 10) as i32));
        special.into_iter().chain(scattered.map(f64::from_bits)).chain(ordinary).flat_map(|x| [x, -x])
    }

    #[track_caller]
    fn assert_close(ours: f64, theirs: f64, steps: u64, arguments: [f64; 2]) {
        let is_close =
            ours.to_bits().abs_diff(theirs.to_bits()) <= steps || (ours.is_nan() && theirs.is_nan());
        assert!(is_close, "{ours:e} is not {theirs:e}, for {arguments:?}");
    }

    #[test]
    fn results_are_next_to_those_of_the_c_library() {
        for x in samples(20_000) {
            assert_close(exp(x.into()), x.exp(), 1, [x; 2]);
            assert_close(log(x, 1.0.into()), x.ln(), 1, [x; 2]);
            assert_close(sin(x), x.sin(), 1, [x; 2]);
            assert_close(cos(x), x.cos(), 1, [x; 2]);
            assert_close(tan(x), x.tan(), 1, [x; 2]);
        }
        for (x, y) in samples(150).flat_map(|x| samples(150).map(move |y| (x, y))) {
            assert_close(pow(x, y), x.powf(y), 1, [x, y]);
            assert_close(atan2(y, x), y.atan2(x), 1, [y, x]);
        }
    }

    #[test]
    fn powers_that_a_double_can_hold_are_exact() {
        for base in 2..200_u64 {
            for (exponent, power) in
                (1..).map_while(|n| Some((n, base.checked_pow(n).filter(|it| *it < 1 << 53)?)))
            {
                assert_eq!(pow(base as f64, exponent.into()), power as f64);
                assert_eq!(pow((base * base) as f64, f64::from(exponent) / 2.0), power as f64);
            }
        }
    }
}
