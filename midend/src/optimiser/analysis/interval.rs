//! Interval arithmetic on 64-bit integers: the abstract values of the `ranges` pass. Arithmetic that
//! might wrap gives the whole range.

use crate::hla::{Comparison, IntOp};

/// The integers from `low` to `high`, both included. It is empty if they cross.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ALL: Interval = Interval::new(i64::MIN, i64::MAX);
    pub const EMPTY: Interval = Interval::new(i64::MAX, i64::MIN);
    /// The integers that fit in a tagged word, which has 63 bits for them.
    pub const FIXNUM: Interval = Interval::new(i64::MIN >> 1, i64::MAX >> 1);

    pub const fn new(low: i64, high: i64) -> Interval {
        Interval { low, high }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    /// The smallest interval that covers both.
    pub fn union(self, other: Interval) -> Interval {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Interval::new(self.low.min(other.low), self.high.max(other.high)),
        }
    }

    pub fn intersection(self, other: Interval) -> Interval {
        Interval::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn within(self, other: Interval) -> bool {
        self.is_empty() || (other.low <= self.low && self.high <= other.high)
    }

    /// Widening with thresholds: gives an interval that covers this one and `more`. An end that must move
    /// jumps to the next threshold, so it can move only a few times, however long a loop would take to
    /// get there.
    pub fn widened(self, more: Interval) -> Interval {
        // The middle threshold is above any length, and far enough below the limit of a fixnum that a
        // counter which stays under it can be added to and scaled.
        const THRESHOLDS: [i64; 3] = [0, 1 << 40, i64::MAX];
        let above = |end: i64| THRESHOLDS.into_iter().find(|threshold| *threshold >= end).unwrap_or(i64::MAX);
        let low = match more.low {
            low if low >= self.low => self.low,
            0.. => 0,
            // `!` mirrors the negative numbers onto the others, and unlike `-` it cannot overflow.
            low => !above(!low),
        };
        let high = if more.high > self.high { above(more.high) } else { self.high };
        Interval::new(low, high)
    }

    /// An interval that holds the result of `op` for all operands from `a` and `b`.
    pub fn apply(op: IntOp, a: Interval, b: Interval) -> Interval {
        if a.is_empty() || b.is_empty() {
            return Interval::EMPTY;
        }
        // For an operation that has its extremes at the ends of its operands. It fails if one overflows.
        let corners = |apply: fn(i64, i64) -> Option<i64>| {
            let mut all = Interval::EMPTY;
            for (x, y) in [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)] {
                let corner = apply(x, y)?;
                all = all.union(Interval::new(corner, corner));
            }
            Some(all)
        };
        // For one that keeps the sign of `a`, and never takes it further from zero.
        let toward_zero = Interval::new(a.low.min(0), a.high.max(0));
        let result = match op {
            IntOp::Add => corners(i64::checked_add),
            IntOp::Sub => corners(i64::checked_sub),
            IntOp::Mul => corners(i64::checked_mul),
            IntOp::Div if b.low > 0 => corners(i64::checked_div),
            IntOp::Rem => {
                let largest = (b.low.unsigned_abs().max(b.high.unsigned_abs()).max(1) - 1) as i64;
                Some(toward_zero.intersection(Interval::new(-largest, largest)))
            }
            IntOp::And => {
                // The result has no bit that an operand lacks, so each that is not negative bounds it.
                let bounds =
                    [a, b].into_iter().filter(|operand| operand.low >= 0).map(|operand| operand.high);
                bounds.min().map(|high| Interval::new(0, high))
            }
            IntOp::ShiftRight => Some(toward_zero),
            _ => None,
        };
        result.unwrap_or(Interval::ALL)
    }

    /// Narrows this interval to the `x` for which `x comparison y` holds for some `y` in `other`.
    /// Inequality can only take off an end, since an interval has no holes.
    pub fn satisfying(self, comparison: Comparison, other: Interval) -> Interval {
        let Interval { low, high } = other;
        self.intersection(match comparison {
            Comparison::Eq => other,
            Comparison::Le => Interval::new(i64::MIN, high),
            Comparison::Ge => Interval::new(low, i64::MAX),
            Comparison::Lt => {
                high.checked_sub(1).map_or(Interval::EMPTY, |high| Interval::new(i64::MIN, high))
            }
            Comparison::Gt => low.checked_add(1).map_or(Interval::EMPTY, |low| Interval::new(low, i64::MAX)),
            Comparison::Ne if low == high && low == self.low => {
                return self.satisfying(Comparison::Gt, other);
            }
            Comparison::Ne if low == high && low == self.high => {
                return self.satisfying(Comparison::Lt, other);
            }
            Comparison::Ne => Interval::ALL,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINTS: [i64; 9] = [i64::MIN, i64::MIN + 1, -7, -1, 0, 1, 64, i64::MAX - 1, i64::MAX];

    /// Every interval between two points, with each point that is in it.
    fn members() -> impl Iterator<Item = (Interval, i64)> {
        let intervals = POINTS.into_iter().flat_map(|low| POINTS.map(|high| Interval::new(low, high)));
        intervals.flat_map(|it| {
            POINTS.into_iter().filter(move |point| contains(it, *point)).map(move |point| (it, point))
        })
    }

    fn contains(interval: Interval, number: i64) -> bool {
        (interval.low..=interval.high).contains(&number)
    }

    #[test]
    fn intervals_contain_every_result() {
        for ((a, x), (b, y)) in members().flat_map(|first| members().map(move |second| (first, second))) {
            for op in
                [IntOp::Add, IntOp::Sub, IntOp::Mul, IntOp::Div, IntOp::Rem, IntOp::And, IntOp::ShiftRight]
            {
                assert!(
                    op.apply(x, y).is_none_or(|it| contains(Interval::apply(op, a, b), it)),
                    "{op:?} {a:?} {b:?}"
                );
            }
            use Comparison::*;
            for comparison in [Eq, Ne, Lt, Le, Gt, Ge].into_iter().filter(|it| it.apply(x, y)) {
                assert!(contains(a.satisfying(comparison, b), x), "{comparison:?} {a:?} {b:?}");
            }
            assert!(a.union(b).within(a.widened(b)));
        }
    }
}
