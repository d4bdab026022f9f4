//! The environment, signals and exit.

use alloc::vec::Vec;
use core::ffi::CStr;

use rustix::process::{self, Signal as Named};

use super::system_calls::{self, Disposition, set_disposition};
use super::{Linux, c_library};
use crate::platform::Signal;
use crate::platform::process::Process;

impl Process for Linux {
    const REQUESTS_TO_END: &[Signal] =
        &[Signal(Named::INT.as_raw()), Signal(Named::HUP.as_raw()), Signal(Named::TERM.as_raw())];

    fn environment_variable(name: &CStr) -> Option<Vec<u8>> {
        // SAFETY: `name` is terminated; the result is null or a terminated string, copied at once.
        unsafe {
            let text = c_library::getenv(name.as_ptr());
            (!text.is_null()).then(|| CStr::from_ptr(text).to_bytes().to_vec())
        }
    }

    fn process_id() -> u32 {
        process::getpid().as_raw_pid() as u32
    }

    fn exit(status: u8) -> ! {
        system_calls::exit(status)
    }

    fn ignore_write_signals() {
        for signal in [Named::PIPE, Named::XFSZ] {
            // SAFETY: ignoring a signal installs no code.
            unsafe { set_disposition(Signal(signal.as_raw()), Disposition::IGNORE) };
        }
    }

    unsafe fn handle(signal: Signal, handler: extern "C" fn(Signal)) {
        // SAFETY: the caller vouches for the handler.
        unsafe {
            if set_disposition(signal, Disposition::calling(handler)) == Disposition::IGNORE {
                set_disposition(signal, Disposition::IGNORE);
            }
        }
    }

    fn milliseconds_in_handler() -> u32 {
        system_calls::monotonic_milliseconds()
    }

    fn die_by(signal: Signal) -> ! {
        // SAFETY: the default disposition installs no code, and the number is that of a signal
        // which the kernel has delivered.
        unsafe {
            set_disposition(signal, Disposition::DEFAULT);
            let _ = process::kill_process(process::getpid(), Named::from_raw_unchecked(signal.0));
        }
        // The kernel lets no such signal end process 1 of a container.
        Linux::exit(signal.exit_status())
    }
}
