//! WebAssembly with the first preview of WASI, the system interface of its hosts.
//!
//! The C library, wasi-libc, provides only the start of the program, `malloc` and `getenv`. All else is asked of
//! the host directly, since that interface is fixed and the library's own structures are not.

mod errors;
mod files;
mod folders;
mod memory;
mod places;

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::{CStr, c_char, c_void};
use core::mem::MaybeUninit;
use core::time::Duration;

use super::clocks::Clocks;
use super::libraries::Libraries;
use super::process::Process;
use super::programs::{Child, Command, Programs};
use super::{Errno, Fd, Signal};

unsafe extern "C" {
    fn getenv(name: *const c_char) -> *const c_char;
}

pub struct Wasi;

impl Clocks for Wasi {
    fn monotonic_nanoseconds() -> i64 {
        nanoseconds(wasi::CLOCKID_MONOTONIC)
    }

    fn calendar_nanoseconds() -> i64 {
        nanoseconds(wasi::CLOCKID_REALTIME)
    }
}

fn nanoseconds(clock: wasi::Clockid) -> i64 {
    // SAFETY: the call only gives a number.
    unsafe { wasi::clock_time_get(clock, 1) }.unwrap_or(0) as i64
}

impl Process for Wasi {
    const REQUESTS_TO_END: &[Signal] = &[];

    fn environment_variable(name: &CStr) -> Option<Vec<u8>> {
        // SAFETY: the result is null or a terminated string, and nothing changes the environment.
        unsafe {
            let value = getenv(name.as_ptr());
            (!value.is_null()).then(|| CStr::from_ptr(value).to_bytes().to_vec())
        }
    }

    /// There are no processes, and a random number is as good for telling two runs apart.
    fn process_id() -> u32 {
        let mut bytes = [0; 4];
        // SAFETY: that is the buffer's length.
        _ = unsafe { wasi::random_get(bytes.as_mut_ptr(), bytes.len()) };
        u32::from_le_bytes(bytes)
    }

    fn exit(status: u8) -> ! {
        // SAFETY: the call touches no memory.
        unsafe { wasi::proc_exit(status.into()) };
        core::arch::wasm32::unreachable()
    }

    fn ignore_write_signals() {}

    unsafe fn handle(_: Signal, _: extern "C" fn(Signal)) {}

    fn milliseconds_in_handler() -> u32 {
        0
    }

    fn die_by(signal: Signal) -> ! {
        Wasi::exit(signal.exit_status())
    }
}

impl Programs for Wasi {
    fn start_program(_: &Command<'_>) -> Result<Box<dyn Child>, String> {
        Err("WebAssembly cannot start programs".into())
    }

    fn sleep(time: Duration) -> Result<(), Errno> {
        let timeout = time.as_nanos().try_into().unwrap_or(u64::MAX);
        let clock = wasi::SubscriptionClock { id: wasi::CLOCKID_MONOTONIC, timeout, precision: 0, flags: 0 };
        let what =
            wasi::SubscriptionU { tag: wasi::EVENTTYPE_CLOCK.raw(), u: wasi::SubscriptionUU { clock } };
        let mut event = MaybeUninit::uninit();
        // SAFETY: there is one subscription, and room for one event.
        unsafe { wasi::poll_oneoff(&wasi::Subscription { userdata: 0, u: what }, event.as_mut_ptr(), 1) }?;
        Ok(())
    }
}

impl Libraries for Wasi {
    fn open_library(_: &CStr) -> Result<*mut c_void, String> {
        Err("WebAssembly has no shared libraries".into())
    }

    unsafe fn find_symbol(_: *mut c_void, _: &CStr) -> Option<*const ()> {
        None
    }

    unsafe fn close_library(_: *mut c_void) {}

    /// No C code shares a command's streams.
    fn write_to_c_stream(is_error: bool, bytes: &[u8]) {
        _ = if is_error { Fd::STDERR } else { Fd::STDOUT }.write_all(bytes);
    }
}
