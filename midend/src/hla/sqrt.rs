//! The square root of a double, for the interpreter and for constant folding. `core` has none, and
//! executables that carry the interpreter are to need no C library.

const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const EXPONENT_BIAS: i32 = f64::MAX_EXP - 1;

/// The correctly rounded square root, which is what the processor's instruction gives in compiled code.
///
/// The number is written as an integer times an even power of two, so its root is the integer's root times
/// half that power.
pub fn sqrt(number: f64) -> f64 {
    /// An integer of this many bits, or one fewer, has a root of 56: three more than a double keeps.
    const WIDTH: u32 = 112;
    if number < 0.0 {
        return f64::NAN;
    }
    if number == 0.0 || !number.is_finite() {
        return number;
    }
    let (mantissa, exponent) = decompose(number);
    let mut shift = (WIDTH - 1 - mantissa.ilog2()) as i32;
    if (exponent - shift) % 2 != 0 {
        shift -= 1;
    }
    let square = u128::from(mantissa) << shift;
    let root = square.isqrt();
    // Setting the last bit of an inexact root keeps it from being rounded as if it were a tie.
    let sticky = u64::from(root * root != square);
    (root as u64 | sticky) as f64 * power_of_two((exponent - shift) / 2)
}

/// The integers for which a positive, finite `number` is `mantissa * 2^exponent`.
fn decompose(number: f64) -> (u64, i32) {
    let fraction = number.to_bits() & ((1 << FRACTION_BITS) - 1);
    let biased = (number.to_bits() >> FRACTION_BITS) as i32;
    // A subnormal number has the lowest exponent, and no implicit leading one.
    let mantissa = if biased == 0 { fraction } else { fraction | 1 << FRACTION_BITS };
    (mantissa, biased.max(1) - EXPONENT_BIAS - FRACTION_BITS as i32)
}

/// `2^exponent`, which must be a normal double.
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + EXPONENT_BIAS) as u64) << FRACTION_BITS)
}

#[cfg(test)]
mod tests {
    use super::sqrt;

    #[test]
    fn roots_are_those_of_the_processor() {
        let edges =
            [0.0, -0.0, -1.0, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
        let small = (1..100_000).flat_map(|n| [n as f64, (n * n) as f64, f64::from_bits(n)]);
        // Multiples of a large odd number are spread over all exponents and fractions.
        let spread = (1..1_000_000_u64).map(|n| f64::from_bits(n.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 1));
        for near in edges.into_iter().chain(small).chain(spread) {
            for number in [near.next_down(), near, near.next_up()] {
                let (found, expected) = (sqrt(number), number.sqrt());
                let agrees = found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan());
                assert!(agrees, "the root of {number:e} is {expected:e}, not {found:e}");
            }
        }
    }
}
