//! Running a front end so that neither deep recursion, a panic nor a slow macro takes the server with it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use pintail_runtime::native::stack::{self, Stack};

/// The front ends' limits on nesting assume this much.
const STACK_BYTES: usize = 256 << 20;
/// For macros that spend their time in built-in functions, which count few cycles.
const MAX_TIME: Duration = Duration::from_secs(5);

/// The error is a message.
pub fn on_large_stack<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    let mut stack = Stack::reserve(STACK_BYTES).ok_or(stack::REFUSED)?;
    let outcome = stack.run(|| catch_unwind(AssertUnwindSafe(work)));
    outcome.map_err(|_| "the compiler has crashed on this file, which is a bug in Pintail".into())
}

/// Runs `work` with a flag that is set once [`MAX_TIME`] has passed. It is set again and again from then on, since
/// each macro that it stops clears it.
pub fn with_deadline<T>(work: impl FnOnce(Arc<AtomicBool>) -> T) -> T {
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&interrupt);
    let (_until_done, done) = mpsc::channel::<()>();
    // If the system refuses a thread, the limit on cycles still holds.
    _ = thread::Builder::new().spawn(move || {
        let mut patience = MAX_TIME;
        while done.recv_timeout(patience) == Err(RecvTimeoutError::Timeout) {
            flag.store(true, Ordering::Relaxed);
            patience = Duration::from_millis(10);
        }
    });
    work(interrupt)
}
