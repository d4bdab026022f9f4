//! The arguments, the environment, signals and exit.

use alloc::vec::Vec;
use core::ffi::{CStr, c_char};

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::System::Environment::{GetCommandLineW, GetEnvironmentVariableW};
use windows_sys::Win32::System::SystemInformation::GetTickCount;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, GetCurrentProcessId, TerminateProcess};

use super::{Windows, command_line, signals, wide};
use crate::platform::Signal;
use crate::platform::process::Process;

impl Process for Windows {
    const REQUESTS_TO_END: &[Signal] = &signals::SIGNALS;

    /// Those of C's `main` are in a code page that lacks most characters, so they are not used.
    unsafe fn arguments(_: usize, _: *const *const c_char) -> Vec<Vec<u8>> {
        // SAFETY: the line is terminated, and lasts as long as the process.
        command_line::arguments(&wide::to_bytes(unsafe { wide::terminated(GetCommandLineW()) }))
    }

    fn environment_variable(name: &CStr) -> Option<Vec<u8>> {
        let name = wide::from_bytes(name.to_bytes()).ok()?;
        // SAFETY: the name is terminated, and `fetch` passes a buffer with its size.
        let value =
            wide::fetch(|buffer, size| unsafe { GetEnvironmentVariableW(name.as_ptr(), buffer, size) });
        Some(wide::to_bytes(&value.ok()?))
    }

    fn process_id() -> u32 {
        // SAFETY: the call takes nothing, and cannot fail.
        unsafe { GetCurrentProcessId() }
    }

    fn exit(status: u8) -> ! {
        terminate(status.into())
    }

    /// Windows has no such signals.
    fn ignore_write_signals() {}

    unsafe fn handle(signal: Signal, handler: extern "C" fn(Signal)) {
        signals::handle(signal, handler);
    }

    fn milliseconds_in_handler() -> u32 {
        // SAFETY: the call takes nothing, and cannot fail.
        unsafe { GetTickCount() }
    }

    /// With the status that Windows gives a program which has no handler. It is the same for each event.
    fn die_by(_: Signal) -> ! {
        terminate(STATUS_CONTROL_C_EXIT as u32)
    }
}

/// Unlike `ExitProcess`, this takes no lock that a suspended thread could hold.
fn terminate(status: u32) -> ! {
    loop {
        // SAFETY: a process may always end itself.
        unsafe { TerminateProcess(GetCurrentProcess(), status) };
    }
}
