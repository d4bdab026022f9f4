//! Constant folding: `int.add 2, 3` is `5`, and `dynamic.less 1, 2.5` is `true`.
//!
//! Arithmetic goes through the same `apply` functions as in the interpreter, so the two cannot disagree.
//! An operation that would fail, such as a division by zero, is left to fail at run time.

use pintail_runtime::builtins::text;
use pintail_runtime::builtins::types::BUILT_IN_TYPES;
use pintail_runtime::value::ATOM_NUMBER_BITS;

use crate::hla::{Comparison, Constant, Constants, Dynamic, FloatOp, IntOp, Kind, Kinds, Op, Value};

/// The unchecked operations that a dynamic one comes to on integers and on floats, if it is arithmetic or
/// an ordering.
pub fn numeric_ops(dynamic: Dynamic) -> Option<(Op, Op)> {
    let compare = |comparison| (Op::IntCompare(comparison), Op::FloatCompare(comparison));
    Some(match dynamic {
        Dynamic::Add => (Op::Int(IntOp::Add), Op::Float(FloatOp::Add)),
        Dynamic::Subtract => (Op::Int(IntOp::Sub), Op::Float(FloatOp::Sub)),
        Dynamic::Multiply => (Op::Int(IntOp::Mul), Op::Float(FloatOp::Mul)),
        Dynamic::Divide => (Op::Int(IntOp::Div), Op::Float(FloatOp::Div)),
        Dynamic::Less => compare(Comparison::Lt),
        Dynamic::Greater => compare(Comparison::Gt),
        _ => return None,
    })
}

/// The one value of a set of kinds, if it has just one.
pub fn only_value(kinds: Kinds) -> Option<Value> {
    match kinds {
        Kinds::NIL => Some(Value::NIL),
        Kinds::FALSE => Some(Value::FALSE),
        Kinds::TRUE => Some(Value::TRUE),
        Kinds::UNSET => Some(Value::UNSET),
        _ => None,
    }
}

/// The result of an operation, if its constant operands decide it, or the kinds of its first operand do.
/// The operation then cannot fail, so it may be removed.
pub fn fold(op: Op, args: &[Value], first_kinds: Kinds, constants: &mut Constants) -> Option<Value> {
    let result = match op {
        Op::Scale => Constant::Int(first_kinds.single()?.scale()?.into()),
        Op::Dynamic(Dynamic::TypeOf) => {
            Constant::Type(BUILT_IN_TYPES.iter().find(|(_, kinds)| first_kinds.within(*kinds))?.0)
        }
        _ => match *args {
            [a] => unary(op, constants.get(a)?)?,
            [a, b] => binary(op, constants.get(a)?, constants.get(b)?)?,
            _ => return None,
        },
    };
    Some(constants.add(result))
}

/// Folds `payload(atom) & mask`, if the mask keeps only bits of the atom's number. The bits above those
/// are the symbol of its name, which is not known until run time.
pub fn atom_number(atom: &Constant, mask: i64) -> Option<i64> {
    let &Constant::Atom { number, .. } = atom else { return None };
    ((mask as u64) >> ATOM_NUMBER_BITS == 0).then_some(i64::from(number) & mask)
}

/// The kind of the fixed-point numbers that have this scale, if there are any.
pub fn fix_kind(scale: i64) -> Option<Kind> {
    Kinds::FIX.iter().find(|kind| kind.scale().map(i64::from) == Some(scale))
}

fn float(number: f64) -> Constant {
    Constant::Float(number.to_bits())
}

fn unary(op: Op, a: &Constant) -> Option<Constant> {
    use Constant::*;
    Some(match (op, a) {
        (Op::FloatUnary(op), &Float(bits)) => float(op.apply(f64::from_bits(bits))),
        (Op::FloatToInt, &Float(bits)) => Int(f64::from_bits(bits) as i64),
        (Op::IntToFloat, &Int(number)) => float(number as f64),
        (Op::BoolToInt, &Bool(truth)) => Int(truth.into()),
        (Op::Mantissa, &Fix { mantissa, .. }) => Int(mantissa),
        (Op::Payload, &Type(number)) => Int(number as i64),
        (Op::Length | Op::Dynamic(Dynamic::Length), Text(bytes)) => Int(bytes.len() as i64),
        (Op::Builtin(builtin), Text(bytes)) if builtin == &text::HASH => Int(text::hash(bytes)),
        (Op::IsClosureOf(id), &Function(function)) => Bool(id == function),
        (Op::Dynamic(Dynamic::Truth), &Int(number)) => Bool(number != 0),
        _ => return None,
    })
}

fn binary(op: Op, a: &Constant, b: &Constant) -> Option<Constant> {
    use Constant::*;
    Some(match (op, a, b) {
        (Op::Int(op), &Int(a), &Int(b)) => Int(op.apply(a, b)?),
        (Op::IntCompare(comparison), &Int(a), &Int(b)) => Bool(comparison.apply(a, b)),
        (Op::Below, &Int(a), &Int(b)) => Bool((a as u64) < b as u64),
        (Op::Float(op), &Float(a), &Float(b)) => float(op.apply(f64::from_bits(a), f64::from_bits(b))),
        (Op::FloatCompare(comparison), &Float(a), &Float(b)) => {
            Bool(comparison.apply(f64::from_bits(a), f64::from_bits(b)))
        }
        (Op::MakeFix, &Int(mantissa), &Int(scale)) => Fix { mantissa, scale: fix_kind(scale)?.scale()? },
        (Op::Element(Kind::STRING), Text(bytes), &Int(index)) => {
            Int((*bytes.get(usize::try_from(index).ok()?)?).into())
        }
        // Floats are equal by IEEE rules. Other constants are equal if they are the same constant.
        (Op::Dynamic(Dynamic::Equal), Float(_), Float(_)) => binary(Op::FloatCompare(Comparison::Eq), a, b)?,
        (Op::Same | Op::Dynamic(Dynamic::Equal), ..) => Bool(a == b),
        (Op::Dynamic(dynamic), Int(_), Int(_)) => binary(numeric_ops(dynamic)?.0, a, b)?,
        (Op::Dynamic(dynamic), Int(_) | Float(_), Int(_) | Float(_)) => {
            let as_float =
                |number: &Constant| unary(Op::IntToFloat, number).unwrap_or_else(|| number.clone());
            binary(numeric_ops(dynamic)?.1, &as_float(a), &as_float(b))?
        }
        _ => return None,
    })
}
