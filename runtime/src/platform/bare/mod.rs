//! No operating system, as on a microcontroller. An engine has the memory that its host hands it, the
//! stack that it is called on and the host's functions, and every other request fails.

mod escape;

use alloc::string::String;
use alloc::vec::Vec;
use core::cell::Cell;
use core::ffi::{CStr, c_void};

use super::clocks::Clocks;
use super::errno::ErrorCodes;
use super::files::Files;
use super::folders::Folders;
use super::libraries::Libraries;
use super::memory::Memory;
use super::process::Process;
use super::programs::Programs;
use super::{Errno, Fd, Metadata, Opening, Permissions, Protection, Signal};

pub struct Bare;

const LACKING: &str = "this device has no operating system";

impl ErrorCodes for Bare {
    const UNSUPPORTED: i32 = 1;
    const BROKEN_PIPE: i32 = 2;
    const INTERRUPTED: i32 = 3;
    const NOT_FOUND: i32 = 4;

    fn error_text(_: i32) -> Option<&'static str> {
        Some(LACKING)
    }
}

impl Memory for Bare {
    const HAS_VIRTUAL_MEMORY: bool = false;
    const SWITCHES_STACKS: bool = false;
    const USUAL_STACK_BYTES: usize = 4 << 10;

    fn reserve(_: usize, _: usize) -> Option<*mut u8> {
        None
    }

    fn reserve_huge(_: usize) -> Option<*mut u8> {
        None
    }

    unsafe fn release(_: *mut u8, _: usize) {}

    unsafe fn discard(_: *mut u8, _: usize) {}

    unsafe fn protect(_: *mut u8, _: usize, _: Protection) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn page_size() -> usize {
        1
    }

    fn memory() -> usize {
        usize::MAX
    }

    fn address_space() -> usize {
        usize::MAX
    }

    #[inline(always)]
    unsafe fn escapable(data: *mut (), work: unsafe extern "C" fn(*mut ()), point: &Cell<usize>) -> bool {
        // SAFETY: by the caller's promise.
        unsafe { escape::escapable(data, work, point.as_ptr()) }
    }

    unsafe fn escape(point: usize) -> ! {
        // SAFETY: by the caller's promise.
        unsafe { escape::escape(point) }
    }
}

impl Files for Bare {
    fn open(_: &CStr, _: Opening, _: bool) -> Result<Fd, Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn close(_: Fd) {}

    fn read(_: Fd, _: &mut [u8]) -> Result<usize, Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn write(_: Fd, _: &[u8]) -> Result<usize, Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn write_within(_: Fd, _: &[u8], _: u32) -> Result<usize, Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn wait_for_input(_: Fd) -> bool {
        true
    }

    fn step_back(_: Fd, _: usize) {}

    /// A device's output is watched as it comes, so each line is passed on when it ends.
    fn is_terminal(_: Fd) -> bool {
        true
    }

    fn sync(_: Fd) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn set_permissions(_: Fd, _: Permissions) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn metadata(_: &CStr) -> Result<Metadata, Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn real_path(_: &CStr) -> Result<Vec<u8>, Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn rename(_: &CStr, _: &CStr) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn remove_file(_: &CStr) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn descriptor_limit() -> usize {
        0
    }
}

impl Clocks for Bare {
    const HAS_CLOCK: bool = false;

    fn monotonic_nanoseconds() -> i64 {
        0
    }

    fn calendar_nanoseconds() -> i64 {
        0
    }
}

impl Process for Bare {
    const REQUESTS_TO_END: &[Signal] = &[];

    fn environment_variable(_: &CStr) -> Option<Vec<u8>> {
        None
    }

    fn process_id() -> u32 {
        0
    }

    /// Only a bug in the runtime comes here. It is a fault, which the firmware's own handler gets.
    fn exit(_: u8) -> ! {
        // SAFETY: the instruction is permanently undefined, and touches nothing.
        unsafe { core::arch::asm!("udf #0", options(noreturn, nomem, nostack)) }
    }

    fn ignore_write_signals() {}

    unsafe fn handle(_: Signal, _: extern "C" fn(Signal)) {}

    fn milliseconds_in_handler() -> u32 {
        0
    }

    fn die_by(signal: Signal) -> ! {
        Bare::exit(signal.exit_status())
    }
}

impl Libraries for Bare {
    const IS_HOSTED: bool = false;

    fn open_library(_: &CStr) -> Result<*mut c_void, String> {
        Err(LACKING.into())
    }

    unsafe fn find_symbol(_: *mut c_void, _: &CStr) -> Option<*const ()> {
        None
    }

    unsafe fn close_library(_: *mut c_void) {}

    fn write_to_c_stream(_: bool, _: &[u8]) {}
}

impl Folders for Bare {}

impl Programs for Bare {}
