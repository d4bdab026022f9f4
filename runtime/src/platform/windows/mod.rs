//! Windows 10 and later, through `kernel32.dll`.
//!
//! The rest of Pintail sees the same bytes as on Linux. Text is turned into UTF-16 and back at this border, and
//! only where Windows demands it: for paths, arguments, the environment and the console.

mod command_line;
mod console;
mod errors;
mod files;
mod folders;
mod libraries;
mod memory;
mod pipes;
mod process;
mod programs;
mod signals;
mod spawn;
mod stacks;
mod wide;

use windows_sys::Win32::Foundation::FILETIME;
use windows_sys::Win32::System::Performance::{QueryPerformanceCounter, QueryPerformanceFrequency};
use windows_sys::Win32::System::SystemInformation::GetSystemTimePreciseAsFileTime;

use super::clocks::Clocks;

pub struct Windows;

const NANOSECONDS_PER_SECOND: i64 = 1_000_000_000;

impl Clocks for Windows {
    fn monotonic_nanoseconds() -> i64 {
        let (mut ticks, mut per_second) = (0, 1);
        // SAFETY: each call writes one integer, and neither can fail.
        unsafe {
            QueryPerformanceCounter(&mut ticks);
            QueryPerformanceFrequency(&mut per_second);
        }
        ticks / per_second * NANOSECONDS_PER_SECOND + ticks % per_second * NANOSECONDS_PER_SECOND / per_second
    }

    fn calendar_nanoseconds() -> i64 {
        let mut time = FILETIME::default();
        // SAFETY: the call fills in the structure.
        unsafe { GetSystemTimePreciseAsFileTime(&mut time) };
        steps_since_1970(time) * 100
    }
}

/// Windows counts steps of 100 nanoseconds from the start of 1601.
fn steps_since_1970(time: FILETIME) -> i64 {
    const STEPS_UNTIL_1970: i64 = 116_444_736_000_000_000;
    let steps = join_halves(time.dwHighDateTime, time.dwLowDateTime) as i64;
    steps.saturating_sub(STEPS_UNTIL_1970)
}

fn join_halves(high: u32, low: u32) -> u64 {
    u64::from(high) << u32::BITS | u64::from(low)
}
