//! The built-in methods, inline. Fix arithmetic folds to a few instructions once scales are known.

use pintail_midend::hla::{Builder, Comparison, Constant, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::cidk::types::Type;
use pintail_runtime::builtins::cidk::{errors, numbers};
use pintail_runtime::builtins::message::RAISE;

use super::calls::TypeCheck;
use super::values::{self, better_known_first, expect, guard};
use crate::cidk::code::Method;
use crate::cidk::functions::Primitive;

/// Compiles a call of a built-in method inline, and gives its result.
pub fn apply(
    builder: &mut Builder,
    primitive: Primitive,
    method: &Method,
    args: &[Value],
    type_check: TypeCheck,
) -> Value {
    let x = args[0];
    let y = args[args.len() - 1];
    let types: Vec<Type> = method.params.iter().map(|param| param.declared).collect();
    if type_check == TypeCheck::NotDone && types[0] != Type::A {
        let message_start = format!("`{}` cannot take", method.name);
        for (arg, declared) in args.iter().zip(&types) {
            expect(builder, *arg, declared.kinds(), &message_start, args);
        }
    }
    match primitive {
        Primitive::Equal => values::equal(builder, x, y),
        Primitive::Unequal => {
            let equal = values::equal(builder, x, y);
            builder.op(Op::Not, &[equal])
        }
        Primitive::Less => order(builder, Comparison::Lt, "<", x, y),
        Primitive::Greater => order(builder, Comparison::Gt, ">", x, y),
        _ => {
            let x = Number::of(builder, x, types[0]);
            let y = Number::of(builder, y, types[types.len() - 1]);
            let result = arithmetic(builder, primitive, x, y);
            if types[0] == Type::FIX { builder.op(Op::MakeFix, &[result, x.scale]) } else { result }
        }
    }
}

/// An Int or a Fix taken apart. An Int is its own mantissa, and has the scale 0.
#[derive(Clone, Copy)]
struct Number {
    value: Value,
    mantissa: Value,
    scale: Value,
}

impl Number {
    fn of(builder: &mut Builder, value: Value, declared: Type) -> Number {
        match declared {
            Type::FIX => Number { value, mantissa: mantissa(builder, value), scale: scale(builder, value) },
            _ => Number { value, mantissa: value, scale: builder.int(0) },
        }
    }
}

pub fn mantissa(builder: &mut Builder, fix: Value) -> Value {
    match builder.program.constants.get(fix) {
        Some(&Constant::Fix { mantissa, .. }) => builder.int(mantissa),
        _ => builder.op(Op::Mantissa, &[fix]),
    }
}

pub fn scale(builder: &mut Builder, fix: Value) -> Value {
    match builder.kinds_of(fix).single().and_then(|kind| kind.scale()) {
        Some(scale) => builder.int(scale.into()),
        None => builder.op(Op::Scale, &[fix]),
    }
}

/// Multiplies or divides by ten to the power of `scale`.
fn shift(builder: &mut Builder, number: Value, op: IntOp, scale: Value) -> Value {
    let unit = match builder.program.constants.as_int(scale) {
        Some(0) => return number,
        Some(digits) => builder.int(10_i64.pow(digits as u32)),
        None => builder.builtin(&numbers::UNIT, &[scale]),
    };
    builder.int_op(op, number, unit)
}

/// Compares two integers, at compile time if both are constants.
fn compare(builder: &mut Builder, comparison: Comparison, x: Value, y: Value) -> Value {
    match [x, y].map(|number| builder.program.constants.as_int(number)) {
        [Some(x), Some(y)] => Value::bool(comparison.apply(x, y)),
        _ => builder.compare_ints(comparison, x, y),
    }
}

/// The mantissa of `number` at another scale.
fn rescale(builder: &mut Builder, number: Number, scale: Value) -> Value {
    let unchanged = compare(builder, Comparison::Eq, number.scale, scale);
    let convert = |builder: &mut Builder| {
        let widened = shift(builder, number.mantissa, IntOp::Mul, scale);
        shift(builder, widened, IntOp::Div, number.scale)
    };
    builder.if_else(unchanged, |_| number.mantissa, convert)
}

/// Goes on unless `number` is negative.
fn refuse_negative(builder: &mut Builder, number: Number, message_start: &str) {
    let zero = builder.int(0);
    let fine = compare(builder, Comparison::Ge, number.mantissa, zero);
    let args = values::reject_args(builder, message_start, &[number.value]);
    guard(builder, fine, &errors::REJECT, &args);
}

/// The mantissa of the result, whose scale is that of `x`.
fn arithmetic(builder: &mut Builder, primitive: Primitive, x: Number, y: Number) -> Value {
    match primitive {
        Primitive::Multiply => {
            let product = builder.int_op(IntOp::Mul, x.mantissa, y.mantissa);
            shift(builder, product, IntOp::Div, y.scale)
        }
        Primitive::Divide => {
            let divisor = rescale(builder, y, x.scale);
            let zero = builder.int(0);
            let fine = compare(builder, Comparison::Ne, divisor, zero);
            let is_int = y.value == y.mantissa;
            let message = builder.text(if is_int {
                "division by zero"
            } else {
                "division by zero, once the divisor is cut to the scale of the dividend"
            });
            guard(builder, fine, &RAISE, &[message]);
            let dividend = shift(builder, x.mantissa, IntOp::Mul, x.scale);
            builder.int_op(IntOp::Div, dividend, divisor)
        }
        Primitive::Power => {
            refuse_negative(builder, y, "`^` expects an exponent of 0 or more, got");
            if builder.program.constants.as_int(y.value) == Some(2) {
                return arithmetic(builder, Primitive::Multiply, x, x);
            }
            builder.builtin(&numbers::POWER, &[x.mantissa, x.scale, y.value])
        }
        Primitive::Root => {
            refuse_negative(builder, x, "`sqrt` expects a number of 0 or more, got");
            let widened = shift(builder, x.mantissa, IntOp::Mul, x.scale);
            builder.builtin(&numbers::ROOT, &[widened])
        }
        _ => {
            let term = rescale(builder, y, x.scale);
            let op = if primitive == Primitive::Add { IntOp::Add } else { IntOp::Sub };
            builder.int_op(op, x.mantissa, term)
        }
    }
}

/// Lowers `<` or `>`, whose `name` is for the error, on two Ints or two Fixes.
fn order(builder: &mut Builder, comparison: Comparison, name: &str, x: Value, y: Value) -> Value {
    let message_start = format!("`{name}` expects two Ints or two Fixes, got");
    let (known, other) = better_known_first(builder, x, y);
    let ints = |builder: &mut Builder| {
        expect(builder, other, Kinds::INT, &message_start, &[x, y]);
        builder.compare_ints(comparison, x, y)
    };
    let fixes = |builder: &mut Builder| {
        for number in [x, y] {
            expect(builder, number, Kinds::FIX, &message_start, &[x, y]);
        }
        let [x, y] = [x, y].map(|number| Number::of(builder, number, Type::FIX));
        let one_scale = compare(builder, Comparison::Eq, x.scale, y.scale);
        let exactly = |builder: &mut Builder| {
            let order = builder.builtin(&numbers::ORDER, &[x.mantissa, x.scale, y.mantissa, y.scale]);
            let zero = builder.int(0);
            builder.compare_ints(comparison, order, zero)
        };
        builder.if_else(
            one_scale,
            |builder| builder.compare_ints(comparison, x.mantissa, y.mantissa),
            exactly,
        )
    };
    let is_int = builder.is(known, Kinds::INT);
    builder.if_else(is_int, ints, fixes)
}
