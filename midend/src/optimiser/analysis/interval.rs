//! Intervals of 64-bit integers. Arithmetic that might wrap gives the whole range.

use crate::hla::{Comparison, IntOp};

/// Both ends are included. It is empty if they cross.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const ALL: Interval = Interval::new(i64::MIN, i64::MAX);
    pub const EMPTY: Interval = Interval::new(i64::MAX, i64::MIN);
    pub const FIXNUM: Interval = Interval::new(i64::MIN >> 1, i64::MAX >> 1);

    pub const fn new(low: i64, high: i64) -> Interval {
        Interval { low, high }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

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

    /// Covers `more` too. An end that moves jumps to the next landmark, so that loops settle soon.
    pub fn widened(self, more: Interval) -> Interval {
        const LANDMARKS: [i64; 3] = [0, 1 << 40, i64::MAX];
        let beyond = |end: i64| LANDMARKS.into_iter().find(|landmark| *landmark >= end).unwrap_or(i64::MAX);
        let low = match more.low {
            low if low >= self.low => self.low,
            0.. => 0,
            low => !beyond(!low),
        };
        Interval::new(low, if more.high > self.high { beyond(more.high) } else { self.high })
    }

    pub fn apply(op: IntOp, a: Interval, b: Interval) -> Interval {
        if a.is_empty() || b.is_empty() {
            return Interval::EMPTY;
        }
        let corners = |apply: fn(i64, i64) -> Option<i64>| {
            let mut pairs = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)].into_iter();
            pairs.try_fold(Interval::EMPTY, |all, (x, y)| {
                apply(x, y).map(|it| all.union(Interval::new(it, it)))
            })
        };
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
                [a, b].iter().filter(|it| it.low >= 0).map(|it| it.high).min().map(|it| Interval::new(0, it))
            }
            IntOp::ShiftRight => Some(toward_zero),
            _ => None,
        };
        result.unwrap_or(Interval::ALL)
    }

    /// The values that compare so with some value of `other`, as far as an interval can tell.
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
