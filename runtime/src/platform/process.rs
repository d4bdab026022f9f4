//! The process: its environment, the signals that it is sent, and its end.

use alloc::vec::Vec;
use core::ffi::{CStr, c_char};

use super::Current;
use super::files::Files;

pub(super) trait Process {
    /// What a user or a service manager sends to ask the process to end. The first is Ctrl-C.
    const REQUESTS_TO_END: &[Signal];

    /// # Safety
    /// See [`arguments`].
    #[inline(always)]
    unsafe fn arguments(count: usize, words: *const *const c_char) -> Vec<Vec<u8>> {
        // SAFETY: by the caller's promise.
        (1..count).map(|index| unsafe { CStr::from_ptr(*words.add(index)) }.to_bytes().to_vec()).collect()
    }

    fn environment_variable(name: &CStr) -> Option<Vec<u8>>;
    fn process_id() -> u32;
    fn exit(status: u8) -> !;
    fn ignore_write_signals();

    /// # Safety
    /// See [`Signal::handle_with`].
    unsafe fn handle(signal: Signal, handler: extern "C" fn(Signal));
    fn milliseconds_in_handler() -> u32;
    fn die_by(signal: Signal) -> !;
}

pub const HAS_SIGNALS: bool = !Current::REQUESTS_TO_END.is_empty();

/// A request from outside the process, by its number.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(transparent)]
pub struct Signal(pub i32);

impl Signal {
    /// Ctrl-C, the closing of the terminal, and a plain `kill`.
    pub const REQUESTS_TO_END: &[Signal] = Current::REQUESTS_TO_END;
    pub const CTRL_C: Signal = if HAS_SIGNALS { Signal::REQUESTS_TO_END[0] } else { Signal(0) };

    /// Has `handler` called whenever this signal arrives, even while the handler is running. A read or
    /// write that was waiting then fails as interrupted. A signal that the process was started to
    /// ignore, as under `nohup`, stays ignored.
    ///
    /// # Safety
    /// The handler can run between any two instructions, so it must not allocate, or touch
    /// anything that the interrupted code may have left half changed.
    pub unsafe fn handle_with(self, handler: extern "C" fn(Signal)) {
        // SAFETY: by the caller's promise.
        unsafe { Current::handle(self, handler) }
    }

    /// Ends the process as this signal would have without a handler, so that its parent sees why.
    pub fn die(self) -> ! {
        Current::die_by(self)
    }

    /// The status that a shell reports for a process that this signal has ended.
    pub fn exit_status(self) -> u8 {
        128 + self.0 as u8
    }
}

/// What the process was started with, after the program's name.
///
/// # Safety
/// `count` and `words` must be what C's `main` was given.
#[inline(always)]
pub unsafe fn arguments(count: usize, words: *const *const c_char) -> Vec<Vec<u8>> {
    // SAFETY: by the caller's promise.
    unsafe { Current::arguments(count, words) }
}

#[inline(never)]
pub fn environment_variable(name: &CStr) -> Option<Vec<u8>> {
    Current::environment_variable(name)
}

/// Colour is for terminals, unless `NO_COLOR` or `CLICOLOR_FORCE` says otherwise.
pub fn wants_colour(is_terminal: bool) -> bool {
    let is_set = |name| environment_variable(name).is_some_and(|value| !value.is_empty());
    let is_capable = is_terminal
        && environment_variable(c"TERM").is_none_or(|term| term != b"dumb")
        && Current::enable_colour();
    !is_set(c"NO_COLOR") && (is_capable || is_set(c"CLICOLOR_FORCE"))
}

/// A number that no other running process has.
pub fn process_id() -> u32 {
    Current::process_id()
}

/// Ends the process without flushing anything.
pub fn exit_now(status: u8) -> ! {
    Current::exit(status)
}

/// A clock that a signal's handler may read. It counts from some fixed moment, and wraps around.
pub fn milliseconds_in_handler() -> u32 {
    Current::milliseconds_in_handler()
}

/// Makes a write to a closed pipe, or past the limit on file size, an error rather than a signal.
pub fn ignore_write_signals() {
    Current::ignore_write_signals();
}
