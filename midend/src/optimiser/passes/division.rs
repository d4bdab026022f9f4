//! Strength reduction of division by a constant, for a dividend that range analysis has shown to be from
//! zero to some bound.
//!
//! Division rounds toward zero, so code for any dividend needs a correction for negative ones, and the
//! high half of a 128-bit product. The back end emits that. With a known range, a shift or one plain
//! multiplication is enough:
//!
//! ```text
//! x / 8     =>    x >> 3
//! x % 8     =>    x & 7
//! x / 10    =>    (x * 205) >> 11                 for x up to 1000
//! x % 10    =>    x - ((x * 205) >> 11) * 10
//! ```

use crate::hla::{BlockId, Constants, Function, Inst, IntOp, Kinds, Op, Value};

/// Replaces a division or a remainder, whose dividend is from zero to `largest`, by cheaper operations if
/// it can.
pub fn reduce_division(
    function: &mut Function,
    constants: &mut Constants,
    (block, index): (BlockId, usize),
    largest: i64,
) {
    let inst = function.blocks[block].insts[index].clone();
    let dividend = inst.args[0];
    let Some(divisor) = constants.as_int(inst.args[1]).filter(|divisor| *divisor > 0) else { return };
    let is_remainder = inst.op == Op::Int(IntOp::Rem);
    let mut replacement: Vec<Inst> = Vec::new();
    let mut emit = |op, args: [Value; 2]| {
        let result = function.new_value(Kinds::INT);
        replacement.push(Inst {
            op: Op::Int(op),
            args: args.into(),
            results: [result].into(),
            site: inst.site,
        });
        result
    };
    let is_power_of_two = divisor.count_ones() == 1;
    if is_power_of_two && is_remainder {
        emit(IntOp::And, [dividend, constants.int(divisor - 1)]);
    } else if is_power_of_two {
        emit(IntOp::ShiftRight, [dividend, constants.int(divisor.ilog2().into())]);
    } else {
        let Some((multiplier, shift)) = reciprocal(divisor, largest) else { return };
        let scaled = emit(IntOp::Mul, [dividend, constants.int(multiplier)]);
        let quotient = emit(IntOp::ShiftRight, [scaled, constants.int(shift)]);
        if is_remainder {
            let multiple = emit(IntOp::Mul, [quotient, constants.int(divisor)]);
            emit(IntOp::Sub, [dividend, multiple]);
        }
    }
    replacement.last_mut().expect("there is a step").results = inst.results;
    function.blocks[block].insts.splice(index..=index, replacement);
}

/// A multiplier and a shift that give the quotient of every dividend up to `largest` without overflow.
///
/// The multiplier is `2^shift / divisor`, rounded up. Rounding makes the quotient of `x` too large by
/// `x * excess / (divisor * 2^shift)`. While that is less than `1 / divisor`, it cannot reach the next
/// integer.
fn reciprocal(divisor: i64, largest: i64) -> Option<(i64, i64)> {
    (0..i64::from(i64::BITS - 1)).find_map(|shift| {
        let multiplier = (1_u64 << shift).div_ceil(divisor as u64) as i64;
        largest.checked_mul(multiplier)?;
        let excess = multiplier.checked_mul(divisor)? - (1 << shift);
        (excess.checked_mul(largest)? < 1 << shift).then_some((multiplier, shift))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_are_exact_up_to_their_bound() {
        for divisor in (3..300).chain([65_521, 1_000_003]) {
            for largest in [0, 1, 255, 1 << 20, (1 << 30) + 12_345] {
                let (multiplier, shift) = super::reciprocal(divisor, largest).unwrap();
                let top = largest / divisor * divisor;
                for dividend in
                    [0, divisor - 1, divisor, top - 1, top, largest].map(|it| it.clamp(0, largest))
                {
                    assert_eq!(
                        (dividend * multiplier) >> shift,
                        dividend / divisor,
                        "{dividend} / {divisor}"
                    );
                }
            }
        }
        assert_eq!(super::reciprocal(10, 1000), Some((205, 11)));
        assert_eq!(super::reciprocal(7, i64::MAX), None);
    }
}
