//! The arithmetic that is too long to compile inline. Operands are mantissas and scales, already checked.

use crate::{Context, Kinds, Outcome, Value, builtin, platform};

/// Multiplications between two ticks of a long power.
const ROUNDS_PER_TICK: i64 = 1 << 12;

/// The value of an operand that the front end has checked to be an Int.
pub(super) fn int(value: Value) -> i64 {
    value.as_int().unwrap_or_default()
}

/// Ten to the power of `scale`: the mantissa of 1 at that scale.
fn unit(scale: Value) -> i64 {
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000][int(scale) as usize % 8]
}

builtin!(
    /// Ten to the power of a scale.
    UNIT = cidk_unit(scale) -> Kinds::FIXNUM, PURE
);
fn cidk_unit(_: &mut Context, scale: Value) -> Outcome {
    Ok(Value::small(unit(scale)))
}

builtin!(
    /// -1, 0 or 1, as the first of two fixed-point numbers is exactly less, equal or greater.
    ORDER = cidk_order(x, x_scale, y, y_scale) -> Kinds::FIXNUM, PURE
);
fn cidk_order(_: &mut Context, x: Value, x_scale: Value, y: Value, y_scale: Value) -> Outcome {
    let widen = |mantissa, scale| i128::from(int(mantissa)) * i128::from(unit(scale));
    Ok(Value::small(widen(x, y_scale).cmp(&widen(y, x_scale)) as i64))
}

builtin!(
    /// The square root, rounded down, of an integer that is read as unsigned.
    ROOT = cidk_root(number) -> Kinds::FIXNUM, PURE
);
fn cidk_root(_: &mut Context, number: Value) -> Outcome {
    Ok(Value::small((int(number) as u64).isqrt() as i64))
}

builtin!(
    /// The mantissa of a power whose exponent is not negative. An Int has the scale 0.
    POWER = cidk_power(base, scale, exponent) -> Kinds::INT, FAILS | ALLOCATES
);
fn cidk_power(cx: &mut Context, base: Value, scale: Value, exponent: Value) -> Outcome {
    let power = match (int(base), unit(scale), int(exponent)) {
        (_, unit, 0) => unit,
        (base, 1, exponent) => wrapping_power(base, exponent),
        (base, unit, exponent) => rounded_power(cx, base, unit, exponent)?,
    };
    Ok(cx.heap.int(power))
}

/// An Int to a power, by repeated squaring.
fn wrapping_power(mut base: i64, mut exponent: i64) -> i64 {
    let mut power = 1_i64;
    while exponent > 0 {
        if exponent & 1 == 1 {
            power = power.wrapping_mul(base);
        }
        base = base.wrapping_mul(base);
        exponent >>= 1;
    }
    power
}

/// The mantissa of a Fix to a power of 1 or more. Every product is rounded, so squaring would give another
/// result, and it multiplies one step at a time.
fn rounded_power(cx: &mut Context, base: i64, unit: i64, exponent: i64) -> Outcome<i64> {
    let times_base = |power: i64| power.wrapping_mul(base) / unit;
    let mut power = base;
    for left in (1..exponent).rev() {
        let next = times_base(power);
        // Powers of numbers from -1 to 1 soon stay the same or alternate, and then the end is known.
        if times_base(next) == power {
            return Ok(if left % 2 == 0 { power } else { next });
        }
        if left % ROUNDS_PER_TICK == 0 {
            cx.tick()?;
        }
        power = next;
    }
    Ok(power)
}

builtin!(
    /// The monotonic clock, in microseconds.
    MICROSECONDS = cidk_microseconds() -> Kinds::FIXNUM, FAILS | WORLD
);
fn cidk_microseconds(cx: &mut Context) -> Outcome {
    cx.need_clock()?;
    Ok(Value::small(platform::monotonic_nanoseconds() / 1000))
}
