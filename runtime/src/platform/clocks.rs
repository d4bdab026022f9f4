//! The time.

use super::Current;

pub(super) trait Clocks {
    const HAS_CLOCK: bool = true;

    fn monotonic_nanoseconds() -> i64;
    fn calendar_nanoseconds() -> i64;
}

/// Without one, the time is always zero.
pub const HAS_CLOCK: bool = Current::HAS_CLOCK;

/// Nanoseconds since some fixed moment. They never go back.
pub fn monotonic_nanoseconds() -> i64 {
    Current::monotonic_nanoseconds()
}

/// Nanoseconds since the start of 1970, in UTC.
pub fn calendar_nanoseconds() -> i64 {
    Current::calendar_nanoseconds()
}
