//! Integer operations on tagged words, where untagging and tagging again would cost more than the operation.
//!
//! A fixnum is twice its integer, so sums, differences and comparisons can be had from the words as they are.
//!
//! ```text
//! a: raw fixnum = convert x
//! s: raw int = int.add a, 1         =>      y = x + 2, unless that overflows
//! y: int = convert s
//! ```
//!
//! The raw operations are still translated. Cranelift drops those that nothing else uses.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder};
use pintail_midend::hla::{IntOp, Kind, Op, Value};
use pintail_runtime::Value as Tagged;

use super::Translator;

/// How many instructions before its conversion a sum is looked for. Further back, keeping its operands would
/// take registers for too long.
const MAX_DISTANCE: usize = 4;

impl Translator<'_, '_> {
    /// The tagged words of two raw integers, if both are at hand.
    pub(super) fn as_fixnums(&mut self, raw: &[Value]) -> Option<(ir::Value, ir::Value)> {
        if !raw.iter().any(|value| self.fixnums.contains_key(value)) {
            return None;
        }
        Some((self.as_fixnum(raw[0])?, self.as_fixnum(raw[1])?))
    }

    fn as_fixnum(&mut self, raw: Value) -> Option<ir::Value> {
        match self.shared.program.constants.as_int(raw) {
            Some(number) => Some(self.word(Tagged::try_small(number)?.bits())),
            None => self.fixnums.get(&raw).copied(),
        }
    }

    /// The tagged form of `raw`, if it has just been made by adding or subtracting fixnums.
    /// `is_small` says that it is known to be a fixnum too.
    pub(super) fn tagged_sum(&mut self, raw: Value, is_small: bool) -> Option<ir::Value> {
        let (block, index) = self.at;
        let earlier = self.function.blocks[block].insts[..index].iter().rev().take(MAX_DISTANCE);
        let sum = earlier.into_iter().find(|inst| *inst.results == [raw])?;
        let Op::Int(op @ (IntOp::Add | IntOp::Sub)) = sum.op else { return None };
        let (a, b) = self.as_fixnums(&sum.args)?;
        let apply = |this: &mut Self, a, b| match op {
            IntOp::Add => this.builder.ins().iadd(a, b),
            _ => this.builder.ins().isub(a, b),
        };
        if is_small {
            return Some(apply(self, a, b));
        }
        let (result, overflowed) = match (op, self.shared.program.constants.as_int(sum.args[1])) {
            // Adding a constant overflows just if the result lies on the wrong side of the operand.
            (IntOp::Add, Some(number)) => {
                let result = apply(self, a, b);
                let wrong_side = if number < 0 { IntCC::SignedGreaterThan } else { IntCC::SignedLessThan };
                (result, self.builder.ins().icmp(wrong_side, result, a))
            }
            (IntOp::Add, None) => self.builder.ins().sadd_overflow(a, b),
            _ => self.builder.ins().ssub_overflow(a, b),
        };
        Some(self.value_or_slow_path(overflowed, result, |this| {
            // The word has lost only its top bit, which is the opposite of the sign that it shows.
            let halved = this.builder.ins().sshr_imm_u(result, 1);
            let number = this.builder.ins().bxor_imm_s(halved, i64::MIN);
            this.box_word(Kind::BIGINT, number)
        }))
    }
}
