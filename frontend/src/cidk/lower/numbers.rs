//! The built-in methods, inline. Fix arithmetic folds to a few instructions once scales are known.

use pintail_midend::hla::{Builder, Comparison, Constant, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::cidk::types::Type;
use pintail_runtime::builtins::cidk::{errors, numbers};
use pintail_runtime::builtins::message::RAISE;

use super::values::{self, better_known_first, expect, guard};
use crate::cidk::code::Method;
use crate::cidk::functions::Primitive;

/// If `matched`, the arguments are known to have the method's parameter types.
pub fn apply(b: &mut Builder, primitive: Primitive, method: &Method, args: &[Value], matched: bool) -> Value {
    let (x, y) = (args[0], args[args.len() - 1]);
    let types: Vec<Type> = method.params.iter().map(|param| param.declared).collect();
    if !matched && types[0] != Type::A {
        let complaint = format!("`{}` cannot take", method.name);
        args.iter()
            .zip(&types)
            .for_each(|(arg, declared)| expect(b, *arg, declared.kinds(), &complaint, args));
    }
    match primitive {
        Primitive::Equal => values::equal(b, x, y),
        Primitive::Unequal => {
            let equal = values::equal(b, x, y);
            b.op(Op::Not, &[equal])
        }
        Primitive::Less => order(b, Comparison::Lt, "<", x, y),
        Primitive::Greater => order(b, Comparison::Gt, ">", x, y),
        _ => {
            let (x, y) = (Number::of(b, x, types[0]), Number::of(b, y, types[types.len() - 1]));
            let result = arithmetic(b, primitive, x, y);
            if types[0] == Type::FIX { b.op(Op::MakeFix, &[result, x.scale]) } else { result }
        }
    }
}

/// An Int is a number of scale 0.
#[derive(Clone, Copy)]
struct Number {
    value: Value,
    mantissa: Value,
    scale: Value,
}

impl Number {
    fn of(b: &mut Builder, value: Value, declared: Type) -> Number {
        match declared {
            Type::FIX => Number { value, mantissa: mantissa(b, value), scale: scale(b, value) },
            _ => Number { value, mantissa: value, scale: b.int(0) },
        }
    }
}

pub fn mantissa(b: &mut Builder, fix: Value) -> Value {
    match b.program.constants.get(fix) {
        Some(&Constant::Fix { mantissa, .. }) => b.int(mantissa),
        _ => b.op(Op::Mantissa, &[fix]),
    }
}

pub fn scale(b: &mut Builder, fix: Value) -> Value {
    match b.kinds_of(fix).single().and_then(|kind| kind.scale()) {
        Some(scale) => b.int(scale.into()),
        None => b.op(Op::Scale, &[fix]),
    }
}

/// Multiplies or divides by ten to the power of `scale`.
fn shift(b: &mut Builder, number: Value, op: IntOp, scale: Value) -> Value {
    let unit = match b.program.constants.as_int(scale) {
        Some(0) => return number,
        Some(digits) => b.int(10_i64.pow(digits as u32)),
        None => b.builtin(&numbers::UNIT, &[scale]),
    };
    b.int_op(op, number, unit)
}

fn compare(b: &mut Builder, comparison: Comparison, x: Value, y: Value) -> Value {
    match [x, y].map(|it| b.program.constants.as_int(it)) {
        [Some(x), Some(y)] => Value::bool(comparison.apply(x, y)),
        _ => b.compare_ints(comparison, x, y),
    }
}

/// The mantissa of `number` at another scale.
fn rescale(b: &mut Builder, number: Number, scale: Value) -> Value {
    let unchanged = compare(b, Comparison::Eq, number.scale, scale);
    let convert = |b: &mut Builder| {
        let widened = shift(b, number.mantissa, IntOp::Mul, scale);
        shift(b, widened, IntOp::Div, number.scale)
    };
    b.if_else(unchanged, |_| number.mantissa, convert)
}

fn refuse_negative(b: &mut Builder, number: Number, complaint: &str) {
    let zero = b.int(0);
    let fine = compare(b, Comparison::Ge, number.mantissa, zero);
    let args = values::rejection(b, complaint, &[number.value]);
    guard(b, fine, &errors::REJECT, &args);
}

/// The mantissa of the result, whose scale is that of `x`.
fn arithmetic(b: &mut Builder, primitive: Primitive, x: Number, y: Number) -> Value {
    match primitive {
        Primitive::Multiply => {
            let product = b.int_op(IntOp::Mul, x.mantissa, y.mantissa);
            shift(b, product, IntOp::Div, y.scale)
        }
        Primitive::Divide => {
            let (divisor, zero) = (rescale(b, y, x.scale), b.int(0));
            let fine = compare(b, Comparison::Ne, divisor, zero);
            let message = b.text(if y.value == y.mantissa {
                "division by zero"
            } else {
                "division by zero, once the divisor is cut to the scale of the dividend"
            });
            guard(b, fine, &RAISE, &[message]);
            let dividend = shift(b, x.mantissa, IntOp::Mul, x.scale);
            b.int_op(IntOp::Div, dividend, divisor)
        }
        Primitive::Power => {
            refuse_negative(b, y, "`^` expects an exponent of 0 or more, got");
            if b.program.constants.as_int(y.value) == Some(2) {
                return arithmetic(b, Primitive::Multiply, x, x);
            }
            b.builtin(&numbers::POWER, &[x.mantissa, x.scale, y.value])
        }
        Primitive::Root => {
            refuse_negative(b, x, "`sqrt` expects a number of 0 or more, got");
            let widened = shift(b, x.mantissa, IntOp::Mul, x.scale);
            b.builtin(&numbers::ROOT, &[widened])
        }
        _ => {
            let term = rescale(b, y, x.scale);
            b.int_op(if primitive == Primitive::Add { IntOp::Add } else { IntOp::Sub }, x.mantissa, term)
        }
    }
}

fn order(b: &mut Builder, comparison: Comparison, name: &str, x: Value, y: Value) -> Value {
    let complaint = format!("`{name}` expects two Ints or two Fixes, got");
    let (known, other) = better_known_first(b, x, y);
    let ints = |b: &mut Builder| {
        expect(b, other, Kinds::INT, &complaint, &[x, y]);
        b.compare_ints(comparison, x, y)
    };
    let fixes = |b: &mut Builder| {
        [x, y].into_iter().for_each(|it| expect(b, it, Kinds::FIX, &complaint, &[x, y]));
        let [x, y] = [x, y].map(|it| Number::of(b, it, Type::FIX));
        let one_scale = compare(b, Comparison::Eq, x.scale, y.scale);
        let exactly = |b: &mut Builder| {
            let (order, zero) =
                (b.builtin(&numbers::ORDER, &[x.mantissa, x.scale, y.mantissa, y.scale]), b.int(0));
            b.compare_ints(comparison, order, zero)
        };
        b.if_else(one_scale, |b| b.compare_ints(comparison, x.mantissa, y.mantissa), exactly)
    };
    let is_int = b.is(known, Kinds::INT);
    b.if_else(is_int, ints, fixes)
}
