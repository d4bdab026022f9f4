//! Operations that only compute.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use pintail_midend::hla::{Comparison, FloatOp, FloatUnary, Inst, IntOp, Kind, Op, Repr, Value};
use pintail_runtime::value::PAYLOAD_SHIFT;

use super::Translator;

fn condition_codes(comparison: Comparison) -> (IntCC, FloatCC) {
    match comparison {
        Comparison::Eq => (IntCC::Equal, FloatCC::Equal),
        Comparison::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        Comparison::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Comparison::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Comparison::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Comparison::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    }
}

impl Translator<'_, '_> {
    fn pair(&mut self, args: &[Value], repr: Repr) -> (ir::Value, ir::Value) {
        (self.operand(args[0], repr), self.operand(args[1], repr))
    }

    /// Translates an instruction that only computes. Gives nothing for any other.
    pub(super) fn compute(&mut self, inst: &Inst) -> Option<ir::Value> {
        let args = &inst.args;
        Some(match inst.op {
            Op::Int(op) => self.int_op(op, args),
            Op::IntCompare(comparison) => self.compare(condition_codes(comparison).0, args, Repr::Int),
            Op::Below => self.compare(IntCC::UnsignedLessThan, args, Repr::Int),
            Op::Same => self.compare(IntCC::Equal, args, Repr::Tagged),
            Op::Float(op) => {
                let (a, b) = self.pair(args, Repr::Float);
                match op {
                    FloatOp::Add => self.builder.ins().fadd(a, b),
                    FloatOp::Sub => self.builder.ins().fsub(a, b),
                    FloatOp::Mul => self.builder.ins().fmul(a, b),
                    FloatOp::Div => self.builder.ins().fdiv(a, b),
                }
            }
            Op::FloatCompare(comparison) => {
                let (a, b) = self.pair(args, Repr::Float);
                self.builder.ins().fcmp(condition_codes(comparison).1, a, b)
            }
            Op::FloatUnary(_) | Op::FloatToInt => {
                let a = self.operand(args[0], Repr::Float);
                match inst.op {
                    Op::FloatUnary(FloatUnary::Neg) => self.builder.ins().fneg(a),
                    Op::FloatUnary(FloatUnary::Abs) => self.builder.ins().fabs(a),
                    Op::FloatUnary(FloatUnary::Sqrt) => self.builder.ins().sqrt(a),
                    _ => self.builder.ins().fcvt_to_sint_sat(I64, a),
                }
            }
            Op::IntToFloat => {
                let a = self.operand(args[0], Repr::Int);
                self.builder.ins().fcvt_from_sint(F64, a)
            }
            Op::BoolToInt => {
                let a = self.operand(args[0], Repr::Bool);
                self.builder.ins().uextend(I64, a)
            }
            Op::Not => {
                let a = self.operand(args[0], Repr::Bool);
                self.builder.ins().icmp_imm_u(IntCC::Equal, a, 0)
            }
            Op::Payload => {
                let a = self.tagged(args[0]);
                self.builder.ins().ushr_imm_u(a, i64::from(PAYLOAD_SHIFT))
            }
            Op::MakeFix if self.repr(inst.results[0]) == Repr::Tagged => {
                let (mantissa, scale) = self.pair(args, Repr::Int);
                self.box_fix_of_any_scale(mantissa, scale)
            }
            Op::MakeFix => self.operand(args[0], Repr::Int),
            Op::Mantissa => match self.repr(args[0]) {
                Repr::Tagged => {
                    let fix = self.tagged(args[0]);
                    self.boxed_word(fix)
                }
                raw => self.operand(args[0], raw),
            },
            Op::Scale => {
                let fix = self.tagged(args[0]);
                let kind = self.object_kind(fix);
                self.builder.ins().iadd_imm_s(kind, -i64::from(Kind::fix(0).number()))
            }
            _ => return None,
        })
    }

    fn compare(&mut self, condition: IntCC, args: &[Value], repr: Repr) -> ir::Value {
        // Tagging keeps the order of integers, signed or not.
        let fixnums = (repr == Repr::Int).then(|| self.as_fixnums(args)).flatten();
        let (a, b) = fixnums.unwrap_or_else(|| self.pair(args, repr));
        self.builder.ins().icmp(condition, a, b)
    }

    fn int_op(&mut self, op: IntOp, args: &[Value]) -> ir::Value {
        let (a, b) = self.pair(args, Repr::Int);
        let known = self.shared.program.constants.as_int(args[1]);
        match op {
            IntOp::Add => self.builder.ins().iadd(a, b),
            IntOp::Sub => self.builder.ins().isub(a, b),
            IntOp::Mul => match known {
                Some(factor) => self.multiply_by(a, factor),
                None => self.builder.ins().imul(a, b),
            },
            IntOp::Div => self.quotient(a, b, known),
            IntOp::Rem => self.remainder(a, b, known),
            IntOp::And => self.builder.ins().band(a, b),
            IntOp::Or => self.builder.ins().bor(a, b),
            IntOp::Xor => self.builder.ins().bxor(a, b),
            IntOp::ShiftLeft => self.builder.ins().ishl(a, b),
            IntOp::ShiftRight => self.builder.ins().sshr(a, b),
            IntOp::ShiftRightUnsigned => self.builder.ins().ushr(a, b),
        }
    }
}
