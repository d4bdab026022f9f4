//! Integer division. A constant divisor becomes a multiplication, by the method of Granlund and
//! Montgomery.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder};

use super::Translator;

/// For every `n`, the floor of `n * multiplier / 2^(64 + shift)` is the quotient, or one less than
/// it if `n` is negative.
#[derive(Clone, Copy)]
struct Reciprocal {
    multiplier: u64,
    shift: u32,
}

impl Reciprocal {
    /// `divisor` must be above 2 and not a power of two.
    fn of(divisor: u64) -> Reciprocal {
        let with_shift = |shift: u32| {
            let power = 1_u128 << (64 + shift);
            let multiplier = power.div_ceil(divisor.into());
            // Times a dividend of up to 2^63, this excess must stay below one step of the quotient.
            let excess = multiplier * u128::from(divisor) - power;
            (excess < 2 << shift).then_some(Reciprocal { multiplier: multiplier as u64, shift })
        };
        (0..=divisor.ilog2()).find_map(with_shift).expect("the last shift always works")
    }
}

impl Translator<'_, '_> {
    /// Rounds toward zero. Cranelift's `sdiv` traps on the lowest integer over -1, which must wrap.
    pub(super) fn quotient(&mut self, a: ir::Value, b: ir::Value, known_divisor: Option<i64>) -> ir::Value {
        if let Some(divisor) = known_divisor.filter(|divisor| *divisor != 0) {
            let quotient = self.quotient_by(a, divisor.unsigned_abs());
            return if divisor < 0 { self.b.ins().ineg(quotient) } else { quotient };
        }
        let (negate, divide, done) = (self.new_block(true), self.new_block(false), self.new_block(false));
        let is_minus_one = self.b.ins().icmp_imm_s(IntCC::Equal, b, -1);
        self.branch(is_minus_one, &negate.into(), &divide.into());
        for block in [negate, divide] {
            self.enter(block);
            let quotient = if block == negate { self.b.ins().ineg(a) } else { self.b.ins().sdiv(a, b) };
            self.b.ins().jump(done, &[quotient.into()]);
        }
        let quotient = self.b.append_block_param(done, I64);
        self.enter(done);
        quotient
    }

    /// Has the sign of the dividend.
    pub(super) fn remainder(&mut self, a: ir::Value, b: ir::Value, known_divisor: Option<i64>) -> ir::Value {
        let Some(divisor) = known_divisor.filter(|divisor| *divisor != 0).map(i64::unsigned_abs) else {
            return self.b.ins().srem(a, b);
        };
        let quotient = self.quotient_by(a, divisor);
        let multiple = self.multiply_by(quotient, divisor as i64);
        self.b.ins().isub(a, multiple)
    }

    fn quotient_by(&mut self, a: ir::Value, divisor: u64) -> ir::Value {
        if divisor == 1 {
            return a;
        }
        let sign = self.b.ins().sshr_imm_u(a, 63);
        if divisor.is_power_of_two() {
            let bias = self.b.ins().ushr_imm_u(sign, i64::from(64 - divisor.ilog2()));
            let biased = self.b.ins().iadd(a, bias);
            return self.b.ins().sshr_imm_u(biased, i64::from(divisor.ilog2()));
        }
        let Reciprocal { multiplier, shift } = Reciprocal::of(divisor);
        let factor = self.word(multiplier);
        let mut high = self.b.ins().smulhi(a, factor);
        // A multiplier with its top bit set has just been taken as 2^64 less than it is.
        if (multiplier as i64) < 0 {
            high = self.b.ins().iadd(high, a);
        }
        if shift > 0 {
            high = self.b.ins().sshr_imm_u(high, i64::from(shift));
        }
        self.b.ins().isub(high, sign)
    }

    /// A shift and an addition are done sooner than a multiplication.
    pub(super) fn multiply_by(&mut self, a: ir::Value, factor: i64) -> ir::Value {
        let near =
            [0, 1, -1].into_iter().find(|offset| (factor.wrapping_sub(*offset) as u64).is_power_of_two());
        let Some(offset) = near else { return self.b.ins().imul_imm_s(a, factor) };
        let shifted = self.b.ins().ishl_imm_u(a, i64::from(factor.wrapping_sub(offset).trailing_zeros()));
        match offset {
            0 => shifted,
            1 => self.b.ins().iadd(shifted, a),
            _ => self.b.ins().isub(shifted, a),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Reciprocal;

    #[test]
    fn reciprocals_divide_exactly_at_the_edges() {
        let large = (3..63).flat_map(|bit| [(1 << bit) - 1, (1 << bit) + 1]).chain([1_000_000_007, i64::MAX]);
        for divisor in (3..2000_i64).chain(large).filter(|it| it.count_ones() > 1) {
            let Reciprocal { multiplier, shift } = Reciprocal::of(divisor as u64);
            let multiples =
                [0, divisor, -divisor, i64::MAX / divisor * divisor, i64::MIN / divisor * divisor];
            let near = multiples.into_iter().flat_map(|it| [it.wrapping_sub(1), it, it.wrapping_add(1)]);
            for dividend in near.chain([i64::MIN, i64::MAX]) {
                let floor = (i128::from(dividend) * i128::from(multiplier)) >> (64 + shift);
                assert_eq!(
                    floor as i64 + i64::from(dividend < 0),
                    dividend / divisor,
                    "{dividend} / {divisor}"
                );
            }
        }
    }
}
