//! Peephole rules: algebraic identities of the unchecked operations.
//!
//! | Before | After |
//! |---|---|
//! | `x + 0`, `x * 1`, `x / 1` | `x` |
//! | `x - 3` | `x + -3` |
//! | `(x + 1) + 2` | `x + 3` |
//! | `a - a / b * b` | `a % b` |
//! | `not (a < b)`, for integers | `a >= b` |
//! | `x / 4.0` | `x * 0.25` |
//! | `mantissa (make_fix m, s)` | `m` |
//!
//! Integers wrap, so they may be reassociated. Floats may not: a rule for them must give the same bits.

use pintail_runtime::builtins::sequences::MAKE_PACKED;

use super::Simplifier;
use crate::hla::{Comparison, Constant, Effects, FloatOp, Inst, IntOp, Kind, Kinds, Op, Repr, Value};
use crate::optimiser::analysis::fold::{atom_number, only_value};

impl Simplifier<'_> {
    /// The result of an instruction, if a rule gives it in a simpler way.
    pub(super) fn algebra(&mut self, inst: &mut Inst) -> Option<Value> {
        put_constant_last(inst);
        let (a, b) = (*inst.args.first()?, *inst.args.last()?);
        match (inst.op, self.facts.definition(a)) {
            (Op::Int(op), _) => self.int_identity(op, a, b),
            (Op::IntCompare(comparison), _) => self.int_comparison(comparison, a, b),
            (Op::Float(FloatOp::Div), _) => {
                let reciprocal = self.exact_reciprocal(b)?;
                Some(self.emit(Op::Float(FloatOp::Mul), &[a, reciprocal]))
            }
            (Op::Same, _) if a == b => Some(Value::TRUE),
            (Op::Same, _) if (self.kinds(a) | self.kinds(b)).within(Kinds::INT) => {
                Some(self.emit(Op::IntCompare(Comparison::Eq), &[a, b]))
            }
            (Op::Same, _) if only_value(self.kinds(b)).is_some() => {
                Some(self.emit(Op::Is(self.kinds(b)), &[a]))
            }
            // The test is undecided, so it is for just one of the two booleans.
            (Op::Is(kinds), _) if self.kinds(a).within(Kinds::BOOL) => {
                Some(if kinds.overlaps(Kinds::TRUE) { a } else { self.emit(Op::Not, &[a]) })
            }
            (Op::Not, Some((Op::Not, [inner, _]))) => Some(inner),
            (Op::Not, Some((Op::Is(kinds), [value, _]))) => {
                Some(self.emit(Op::Is(Kinds::ANY - kinds), &[value]))
            }
            (Op::Not, Some((Op::IntCompare(comparison), operands))) => {
                Some(self.emit(Op::IntCompare(comparison.negated()), &operands))
            }
            (Op::Length, _) if !self.kinds(a).overlaps(Kinds::TEXT) => {
                Some(self.constants.int(self.function.vector_length(a)?.into()))
            }
            (Op::Mantissa, Some((Op::MakeFix, [mantissa, _]))) => Some(mantissa),
            (Op::Scale, Some((Op::MakeFix, [_, scale]))) => Some(scale),
            (Op::IsClosureOf(id), Some((Op::Closure(made), _))) => Some(Value::bool(id == made)),
            (Op::Builtin(builtin), _) if builtin == &MAKE_PACKED => {
                let holds_fill = |kind: &Kind| self.kinds(b).within(Repr::of_element(*kind).kinds());
                self.small_vector(Kinds::PACKED.iter().find(holds_fill)?, &inst.args)
            }
            (Op::Builtin(builtin), _) if builtin.effects == Effects::PURE => {
                let numbers: Option<Vec<i64>> =
                    inst.args.iter().map(|arg| self.constants.as_int(*arg)).collect();
                Some(self.constants.int(builtin.evaluate(&numbers?)?))
            }
            _ => None,
        }
    }

    /// The rules for integer arithmetic.
    fn int_identity(&mut self, op: IntOp, a: Value, b: Value) -> Option<Value> {
        use IntOp::*;
        let Some(number) = self.constants.as_int(b) else {
            return (op == Sub).then(|| self.remainder(a, b))?;
        };
        match (op, number, self.facts.definition(a)) {
            (Add | Or | Xor | ShiftLeft | ShiftRight | ShiftRightUnsigned, 0, _) | (Mul | Div, 1, _) => {
                Some(a)
            }
            (Mul | And, 0, _) => Some(b),
            (Sub, ..) => {
                let negated = self.constants.int(number.wrapping_neg());
                Some(self.emit(Op::Int(Add), &[a, negated]))
            }
            (Add, _, Some((Op::Int(Add), [base, offset]))) => {
                let sum = self.constants.as_int(offset)?.wrapping_add(number);
                let sum = self.constants.int(sum);
                Some(self.emit(Op::Int(Add), &[base, sum]))
            }
            (And, _, Some((Op::Payload, [atom, _]))) => {
                let number = atom_number(self.constants.get(atom)?, number)?;
                Some(self.constants.int(number))
            }
            _ => None,
        }
    }

    /// Recognises `a - a / b * b`, which is how a language without a remainder spells one.
    fn remainder(&mut self, a: Value, product: Value) -> Option<Value> {
        let (Op::Int(IntOp::Mul), [x, y]) = self.facts.definition(product)? else { return None };
        let is_quotient = |(quotient, divisor): &(Value, Value)| {
            self.facts.definition(*quotient) == Some((Op::Int(IntOp::Div), [a, *divisor]))
        };
        let (_, divisor) = [(x, y), (y, x)].into_iter().find(is_quotient)?;
        Some(self.emit(Op::Int(IntOp::Rem), &[a, divisor]))
    }

    /// The rules for comparing integers: a value with itself, a boolean that was made a number, and the
    /// opposite of a test whose outcome is known.
    fn int_comparison(&mut self, comparison: Comparison, a: Value, b: Value) -> Option<Value> {
        if a == b {
            return Some(Value::bool(comparison.apply(0, 0)));
        }
        if let (Some((Op::BoolToInt, [truth, _])), Some(number)) =
            (self.facts.definition(a), self.constants.as_int(b))
        {
            return Some(match (comparison.apply(1, number), comparison.apply(0, number)) {
                (true, false) => truth,
                (false, true) => self.emit(Op::Not, &[truth]),
                (always, _) => Value::bool(always),
            });
        }
        let opposite = self.numbering.find(Op::IntCompare(comparison.negated()), &[a, b])?;
        Some(Value::bool(!only_value(self.kinds(opposite))?.as_bool()?))
    }

    /// The reciprocal of a constant power of two. Multiplying by it gives the same bits as dividing.
    fn exact_reciprocal(&mut self, divisor: Value) -> Option<Value> {
        let &Constant::Float(bits) = self.constants.get(divisor)? else { return None };
        let divisor = f64::from_bits(bits);
        let reciprocal = f64::from_bits(bits).recip();
        let is_power_of_two = bits.trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
        (is_power_of_two && divisor.is_normal() && reciprocal.is_normal())
            .then(|| self.constants.float(reciprocal))
    }
}

/// Swaps the operands of a comparison or a commutative operation to put a constant last. One order lets
/// value numbering and the rules above see more.
fn put_constant_last(inst: &mut Inst) {
    if !matches!(*inst.args, [a, b] if a.is_constant() && !b.is_constant()) {
        return;
    }
    match inst.op {
        Op::IntCompare(comparison) => inst.op = Op::IntCompare(comparison.mirrored()),
        Op::Int(IntOp::Add | IntOp::Mul | IntOp::And | IntOp::Or | IntOp::Xor) | Op::Same => {}
        _ => return,
    }
    inst.args.reverse();
}
