//! Arithmetic, comparison and truth on values of any kind.

use super::short_text::Text;
use super::text;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// Booleans count as 1 and 0.
pub const NUMERIC: Kinds = Kinds::NUMBER.or(Kinds::BOOL);

enum Operands {
    Ints(i64, i64),
    Floats(f64, f64),
}

#[inline]
fn operands(cx: &mut Context, operator: &str, a: Value, b: Value) -> Outcome<Operands> {
    let int = |value: Value| value.as_int().or_else(|| value.as_bool().map(i64::from));
    if let (Some(a), Some(b)) = (int(a), int(b)) {
        return Ok(Operands::Ints(a, b));
    }
    let mut float = |value: Value| {
        let number = value.as_float().or_else(|| int(value).map(|number| number as f64));
        number.ok_or_else(|| cx.expected(operator, "a number", value))
    };
    Ok(Operands::Floats(float(a)?, float(b)?))
}

/// `on_ints` gives nothing for a zero divisor.
#[inline]
fn arithmetic(
    cx: &mut Context,
    operator: &str,
    (a, b): (Value, Value),
    on_ints: fn(i64, i64) -> Option<i64>,
    on_floats: fn(f64, f64) -> f64,
) -> Outcome {
    Ok(match operands(cx, operator, a, b)? {
        Operands::Floats(x, y) => cx.heap.float(on_floats(x, y)),
        Operands::Ints(x, y) => {
            let result = on_ints(x, y).ok_or_else(|| cx.raise("division by zero"))?;
            if a.as_bool().and(b.as_bool()).is_some() {
                Value::bool(result != 0)
            } else {
                cx.heap.int(result)
            }
        }
    })
}

builtin!(
    /// The sum: a float if either operand is, a boolean if both are, otherwise a wrapping integer.
    ADD = add(a: NUMERIC, b: NUMERIC) -> NUMERIC, FAILS | ALLOCATES
);
fn add(cx: &mut Context, a: Value, b: Value) -> Outcome {
    arithmetic(cx, "+", (a, b), |x, y| Some(x.wrapping_add(y)), |x, y| x + y)
}

builtin!(
    /// The difference, typed as for the sum.
    SUBTRACT = subtract(a: NUMERIC, b: NUMERIC) -> NUMERIC, FAILS | ALLOCATES
);
fn subtract(cx: &mut Context, a: Value, b: Value) -> Outcome {
    arithmetic(cx, "-", (a, b), |x, y| Some(x.wrapping_sub(y)), |x, y| x - y)
}

builtin!(
    /// The product, typed as for the sum.
    MULTIPLY = multiply(a: NUMERIC, b: NUMERIC) -> NUMERIC, FAILS | ALLOCATES
);
fn multiply(cx: &mut Context, a: Value, b: Value) -> Outcome {
    arithmetic(cx, "*", (a, b), |x, y| Some(x.wrapping_mul(y)), |x, y| x * y)
}

builtin!(
    /// The quotient, typed as for the sum. Integers round toward zero and refuse a zero divisor.
    DIVIDE = divide(a: NUMERIC, b: NUMERIC) -> NUMERIC, FAILS | ALLOCATES
);
fn divide(cx: &mut Context, a: Value, b: Value) -> Outcome {
    arithmetic(cx, "/", (a, b), |x, y| (y != 0).then(|| x.wrapping_div(y)), |x, y| x / y)
}

builtin!(
    /// Whether `a` is less than `b`; as floats if either is one.
    LESS = less(a: NUMERIC, b: NUMERIC) -> Kinds::BOOL, FAILS
);
fn less(cx: &mut Context, a: Value, b: Value) -> Outcome {
    Ok(Value::bool(match operands(cx, "<", a, b)? {
        Operands::Ints(x, y) => x < y,
        Operands::Floats(x, y) => x < y,
    }))
}

builtin!(
    /// Whether `a` is greater than `b`; as floats if either is one.
    GREATER = greater(a: NUMERIC, b: NUMERIC) -> Kinds::BOOL, FAILS
);
fn greater(cx: &mut Context, a: Value, b: Value) -> Outcome {
    Ok(Value::bool(match operands(cx, ">", a, b)? {
        Operands::Ints(x, y) => x > y,
        Operands::Floats(x, y) => x > y,
    }))
}

/// Kinds whose values can be equal without being the same word, or the other way round.
pub const COMPARED_BY_CONTENT: Kinds =
    Kinds::BIGINT.or(Kinds::FLOAT).or(Kinds::TEXT).or(Kinds::VIEW).or(Kinds::FIX);

builtin!(
    /// Numbers of one type compare by value, strings by content, and all else by identity.
    EQUAL = equal(a, b) -> Kinds::BOOL, PURE
);
fn equal(_: &mut Context, a: Value, b: Value) -> Outcome {
    Ok(Value::bool(are_equal(a, b)))
}

#[inline]
pub fn are_equal(a: Value, b: Value) -> bool {
    match a.kind() {
        Kind::STRING | Kind::SLICE => Text::of(b).is_some_and(|b| text::checked(a).equals(b)),
        Kind::BIGINT => a.as_int() == b.as_int(),
        Kind::FLOAT => a.as_float() == b.as_float(),
        Kind::VIEW => a.storage() == b.storage(),
        kind if Kinds::FIX.has(kind) => a.as_fix() == b.as_fix(),
        _ => a == b,
    }
}

builtin!(
    /// False for `false`, nil, zero and an empty vector; true for all else.
    TRUTH = truth(value) -> Kinds::BOOL, READS
);
fn truth(_: &mut Context, value: Value) -> Outcome {
    Ok(Value::bool(is_true(value)))
}

pub fn is_true(value: Value) -> bool {
    match value.kind() {
        Kind::FALSE | Kind::NIL => false,
        Kind::FIXNUM => value != Value::small(0),
        Kind::FLOAT => value.as_float() != Some(0.0),
        _ => value.vector_length() != Some(0),
    }
}

builtin!(
    /// The opposite of a value's truth: as 1 or 0 of its own type for a number, otherwise as a boolean.
    NOT = not(value) -> Kinds::FIXNUM.or(Kinds::FLOAT).or(Kinds::BOOL), READS
);
fn not(cx: &mut Context, value: Value) -> Outcome {
    let opposite = !is_true(value);
    Ok(match value.kind() {
        Kind::FIXNUM | Kind::BIGINT => Value::small(opposite.into()),
        Kind::FLOAT => cx.heap.float(u8::from(opposite).into()),
        _ => Value::bool(opposite),
    })
}
