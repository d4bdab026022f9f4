//! Ending the process on a signal without losing what its scripts have written.
//!
//! Only an executable and the `pintail` command call [`handle_signals`]. An embedded engine leaves signals
//! to its host, and then nothing here has any effect. Signals belong to the process, so this module keeps
//! its state in statics. Only the main thread changes them, and the system prefers it for a handler.
//!
//! A signal can arrive between any two instructions. What the handler does depends on where that was:
//!
//! | The program | Then |
//! |---|---|
//! | is changing a `WriteBuffer`, or under another [`Postponement`] | it goes on until that is done |
//! | has a `finally` `Clause` waiting | it goes on to its next poll, unwinds, and runs each clause |
//! | is anywhere else | the handler flushes every buffer by itself |
//!
//! In each case the process then dies by the signal. So only a program with a `finally` needs polls.

use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, compiler_fence};

use crate::platform::{self, Fd, Signal};
use crate::write_buffer::WriteBuffer;
use crate::{Context, ErrorKind, Outcome};

/// `timeout`, and a terminal that closes, send one request twice in a row. Within this time the same
/// signal is not taken for a second request.
const REPEAT_MILLISECONDS: u32 = 100;

static IS_HANDLING: AtomicBool = AtomicBool::new(false);
/// The first signal to arrive, or zero, and when it came.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static ARRIVAL: AtomicU32 = AtomicU32::new(0);

static POSTPONEMENTS: Count = Count::new();
/// The `finally` clauses that have yet to finish, and how many of those have begun.
static CLAUSES: Count = Count::new();
static RUNNING_CLAUSES: Count = Count::new();

/// From now on, a request to end the process flushes and cleans up first.
pub fn handle_signals() {
    IS_HANDLING.store(true, Relaxed);
    for signal in Signal::REQUESTS_TO_END {
        // SAFETY: `on_signal` does not allocate, and reads the buffers only when nothing is changing them.
        unsafe { signal.handle_with(on_signal) };
    }
}

#[inline]
pub fn is_handling_signals() -> bool {
    platform::HAS_SIGNALS && IS_HANDLING.load(Relaxed)
}

/// The signal by which the process is going to die, if one has arrived.
#[inline]
pub(crate) fn requested() -> Option<Signal> {
    Some(Signal(SIGNAL.load(Relaxed))).filter(|signal| platform::HAS_SIGNALS && signal.0 != 0)
}

/// Whether a signal would now have to wait for the program to poll.
#[inline]
pub(crate) fn has_clauses() -> bool {
    platform::HAS_SIGNALS && !CLAUSES.is_zero()
}

extern "C" fn on_signal(signal: Signal) {
    let now = platform::milliseconds_in_handler();
    match requested() {
        None => {
            ARRIVAL.store(now, Relaxed);
            compiler_fence(SeqCst);
            SIGNAL.store(signal.0, Relaxed);
            end_if_due();
        }
        Some(first) if first == signal && now.wrapping_sub(ARRIVAL.load(Relaxed)) < REPEAT_MILLISECONDS => {}
        Some(_) => signal.die(),
    }
}

/// Flushes and dies, if a signal has arrived and nothing is left to wait for.
#[inline]
fn end_if_due() {
    if let Some(signal) = requested()
        && POSTPONEMENTS.is_zero()
        && CLAUSES.is_zero()
    {
        flush_for_the_last_time();
        signal.die()
    }
}

/// Must not be called under a postponement, when a buffer may be half changed.
#[cold]
#[inline(never)]
fn flush_for_the_last_time() {
    POSTPONEMENTS.add(1);
    if !WriteBuffer::flush_all() {
        let _ = Fd::STDERR.write_within(b"error: some output could not be written\n", 0);
    }
}

/// Ends the process when the system refuses memory at a point that cannot fail. A device abandons the built-in instead.
#[cold]
pub fn out_of_memory() -> ! {
    crate::block::escape_if_guarded();
    if is_handling_signals() && POSTPONEMENTS.is_zero() {
        flush_for_the_last_time();
    }
    let _ = Fd::STDERR.write_all(b"error: out of memory: the system has no more to give\n");
    platform::exit_now(1)
}

/// A counter that the program changes and the handler reads.
struct Count(AtomicU32);

impl Count {
    const fn new() -> Count {
        Count(AtomicU32::new(0))
    }

    /// With one writer, this needs no atomic addition, which would be slow. The fences keep the compiler
    /// from moving what the count protects across it.
    #[inline]
    fn add(&self, amount: i32) {
        if is_handling_signals() {
            compiler_fence(SeqCst);
            self.0.store(self.0.load(Relaxed).wrapping_add_signed(amount), Relaxed);
            compiler_fence(SeqCst);
        }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.0.load(Relaxed) == 0
    }
}

/// While one of these exists, a first signal waits.
pub struct Postponement(());

impl Postponement {
    #[inline]
    pub fn begin() -> Postponement {
        POSTPONEMENTS.add(1);
        Postponement(())
    }
}

impl Drop for Postponement {
    #[inline]
    fn drop(&mut self) {
        POSTPONEMENTS.add(-1);
        end_if_due();
    }
}

/// A `finally` clause, from the start of the code that it guards to its own end.
pub(crate) struct Clause(());

impl Clause {
    pub(crate) fn register(cx: &mut Context) -> Clause {
        if is_handling_signals() && !has_clauses() {
            cx.end_slice();
        }
        CLAUSES.add(1);
        Clause(())
    }

    /// Runs the clause itself, which a first signal does not cut short.
    pub(crate) fn run<T>(self, cleanup: impl FnOnce() -> T) -> T {
        RUNNING_CLAUSES.add(1);
        let result = cleanup();
        RUNNING_CLAUSES.add(-1);
        result
    }
}

impl Drop for Clause {
    fn drop(&mut self) {
        CLAUSES.add(-1);
        end_if_due();
    }
}

impl Context {
    /// After a signal, fails as `exit` does, so that the run unwinds to its `finally` clauses.
    pub(crate) fn heed_signal(&mut self) -> Outcome<()> {
        match requested() {
            Some(signal) if RUNNING_CLAUSES.is_zero() => {
                Err(self.raise_as(ErrorKind::Exit(signal.exit_status()), "ended by a signal"))
            }
            _ => Ok(()),
        }
    }
}
