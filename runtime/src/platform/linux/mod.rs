//! Linux, through its system calls. `c_library` lists the little that comes from C.

mod c_library;
mod control_groups;
mod errors;
mod files;
mod folders;
mod libraries;
mod memory;
mod process;
mod programs;
mod spawn;
mod system_calls;

use rustix::time::{ClockId, clock_gettime};

use super::clocks::Clocks;

pub struct Linux;

impl Clocks for Linux {
    fn monotonic_nanoseconds() -> i64 {
        nanoseconds(ClockId::Monotonic)
    }

    fn calendar_nanoseconds() -> i64 {
        nanoseconds(ClockId::Realtime)
    }
}

fn nanoseconds(clock: ClockId) -> i64 {
    let time = clock_gettime(clock);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}
