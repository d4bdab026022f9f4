//! Cheaper forms of division by a constant, for a dividend that is known to be small and not negative.

use crate::hla::{BlockId, Constants, Function, Inst, IntOp, Kinds, Op, Value};

/// Replaces the division or remainder at `at`, whose dividend is from zero to `largest`, if it can.
pub fn weaken_division(
    function: &mut Function,
    constants: &mut Constants,
    at: (BlockId, usize),
    largest: i64,
) {
    let inst = function.blocks[at.0].insts[at.1].clone();
    let Some(divisor) = constants.as_int(inst.args[1]).filter(|divisor| *divisor > 0) else { return };
    let is_remainder = inst.op == Op::Int(IntOp::Rem);
    let steps = match (divisor.count_ones(), reciprocal(divisor, largest)) {
        (1, _) if is_remainder => vec![(IntOp::And, divisor - 1)],
        (1, _) => vec![(IntOp::ShiftRight, divisor.ilog2().into())],
        (_, Some((multiplier, shift))) => {
            let quotient = [(IntOp::Mul, multiplier), (IntOp::ShiftRight, shift)];
            quotient.into_iter().chain(is_remainder.then_some((IntOp::Mul, divisor))).collect()
        }
        _ => return,
    };
    let mut replacement: Vec<Inst> = Vec::new();
    let mut add = |op, args: [Value; 2]| {
        let result = function.new_value(Kinds::INT);
        replacement.push(Inst {
            op: Op::Int(op),
            args: args.into(),
            results: [result].into(),
            site: inst.site,
        });
        result
    };
    let last =
        steps.iter().fold(inst.args[0], |value, (op, number)| add(*op, [value, constants.int(*number)]));
    if is_remainder && divisor.count_ones() > 1 {
        add(IntOp::Sub, [inst.args[0], last]);
    }
    replacement.last_mut().expect("there is a step").results = inst.results;
    function.blocks[at.0].insts.splice(at.1..=at.1, replacement);
}

/// A multiplier and a shift that give the quotient of every dividend up to `largest` without overflow.
fn reciprocal(divisor: i64, largest: i64) -> Option<(i64, i64)> {
    (0..63).find_map(|shift| {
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
        assert_eq!(super::reciprocal(7, i64::MAX), None);
    }
}
