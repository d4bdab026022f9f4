//! Integer division. A constant divisor becomes a multiplication, by the method of Granlund and
//! Montgomery.
//!
//! To divide `n` by `d`, multiply by a fixed-point reciprocal `m = ceil(2^p / d)` and shift right by `p`.
//! With `p = 64 + shift`, that is the high half of a 64-bit multiplication and one more shift. Rounding `m`
//! up leaves an excess `e = m * d - 2^p`, so the product stands for `n / d + n * e / (d * 2^p)`.
//!
//! Exact quotients lie `1 / d` apart, so the second term does no harm while it is smaller than that: while
//! `|n| * e < 2^p`. Since `|n|` is at most `2^63`, it is enough that `e < 2^(shift + 1)`. The excess is
//! always below `d`, so `shift = floor(log2(d))` is sure to do, and `m` then still fits in 64 bits.
//!
//! The shift rounds down, and division must round toward zero. For a negative `n` the error term pulls
//! even an exact quotient just below itself, so the result is always one too small, and one is added:
//!
//! ```text
//! n / 7  =>  (smulhi(n, 0x4924_9249_2492_4925) >> 1) - (n >> 63)
//! ```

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
    /// Finds the one with the smallest shift. `divisor` must be above 2 and not a power of two.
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
    /// Divides, rounding toward zero.
    /// Cranelift's `sdiv` traps on the lowest integer over -1, which must wrap.
    pub(super) fn quotient(&mut self, a: ir::Value, b: ir::Value, known_divisor: Option<i64>) -> ir::Value {
        if let Some(divisor) = known_divisor.filter(|divisor| *divisor != 0) {
            let quotient = self.quotient_by(a, divisor.unsigned_abs());
            return if divisor < 0 { self.builder.ins().ineg(quotient) } else { quotient };
        }
        let (negate, divide, done) = (self.new_block(true), self.new_block(false), self.new_block(false));
        let is_minus_one = self.builder.ins().icmp_imm_s(IntCC::Equal, b, -1);
        self.branch(is_minus_one, &negate.into(), &divide.into());
        for block in [negate, divide] {
            self.enter(block);
            let quotient =
                if block == negate { self.builder.ins().ineg(a) } else { self.builder.ins().sdiv(a, b) };
            self.builder.ins().jump(done, &[quotient.into()]);
        }
        let quotient = self.builder.append_block_param(done, I64);
        self.enter(done);
        quotient
    }

    /// The remainder of a division, which has the sign of the dividend.
    pub(super) fn remainder(&mut self, a: ir::Value, b: ir::Value, known_divisor: Option<i64>) -> ir::Value {
        let Some(divisor) = known_divisor.filter(|divisor| *divisor != 0).map(i64::unsigned_abs) else {
            return self.builder.ins().srem(a, b);
        };
        let quotient = self.quotient_by(a, divisor);
        let multiple = self.multiply_by(quotient, divisor as i64);
        self.builder.ins().isub(a, multiple)
    }

    /// Divides by a constant that is not zero, rounding toward zero.
    fn quotient_by(&mut self, a: ir::Value, divisor: u64) -> ir::Value {
        if divisor == 1 {
            return a;
        }
        // -1 for a negative dividend, and otherwise 0.
        let sign = self.builder.ins().sshr_imm_u(a, 63);
        if divisor.is_power_of_two() {
            // Adding `divisor - 1` to a negative dividend makes the shift round it up.
            let bias = self.builder.ins().ushr_imm_u(sign, i64::from(64 - divisor.ilog2()));
            let biased = self.builder.ins().iadd(a, bias);
            return self.builder.ins().sshr_imm_u(biased, i64::from(divisor.ilog2()));
        }
        let Reciprocal { multiplier, shift } = Reciprocal::of(divisor);
        let factor = self.word(multiplier);
        let mut high = self.builder.ins().smulhi(a, factor);
        // A multiplier with its top bit set has just been taken as 2^64 less than it is.
        if (multiplier as i64) < 0 {
            high = self.builder.ins().iadd(high, a);
        }
        if shift > 0 {
            high = self.builder.ins().sshr_imm_u(high, i64::from(shift));
        }
        self.builder.ins().isub(high, sign)
    }

    /// Multiplies by a constant. Within one of a power of two, a shift and an addition are faster.
    pub(super) fn multiply_by(&mut self, a: ir::Value, factor: i64) -> ir::Value {
        let near =
            [0, 1, -1].into_iter().find(|offset| (factor.wrapping_sub(*offset) as u64).is_power_of_two());
        let Some(offset) = near else { return self.builder.ins().imul_imm_s(a, factor) };
        let shifted =
            self.builder.ins().ishl_imm_u(a, i64::from(factor.wrapping_sub(offset).trailing_zeros()));
        match offset {
            0 => shifted,
            1 => self.builder.ins().iadd(shifted, a),
            _ => self.builder.ins().isub(shifted, a),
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
