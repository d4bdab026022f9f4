//! How the process ends when it does not get to the end of its command.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::ffi::c_int;
use std::sync::atomic::{AtomicI32, Ordering};

use crate::terminal;
use crate::toolchain::Target;

/// Whatever the script did, a panic is our mistake.
pub fn own_up_to_panics() {
    std::panic::set_hook(Box::new(|panic| {
        terminal::tell(&format!(
            "error: Pintail has crashed. This is a bug in Pintail, not in your script.\n\
             Please report it, with the script and these lines:\n\npintail {} on {}\n{panic}\n",
            env!("CARGO_PKG_VERSION"),
            Target::HOST,
        ));
        let backtrace = Backtrace::capture();
        if backtrace.status() == BacktraceStatus::Captured {
            terminal::tell(&backtrace.to_string());
        }
        // A panic cannot unwind off the compiler's stack or through compiled code.
        std::process::exit(101);
    }));
}

/// Runs `work`, which makes temporary files, and lets it remove them before a signal ends the
/// process. Ctrl-C still reaches the tools that it is waiting for, so the delay is short.
pub fn deferring_signals<T>(work: impl FnOnce() -> T) -> T {
    static PENDING: AtomicI32 = AtomicI32::new(0);
    extern "C" fn note(signal: c_int) {
        PENDING.store(signal, Ordering::Relaxed);
    }
    // SAFETY: the handlers are `note`, which only stores to an atomic, and those that were there before.
    let install = |signal, handler| unsafe { libc::signal(signal, handler) };
    let signals = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
    let previous = signals.map(|signal| (signal, install(signal, note as *const () as libc::sighandler_t)));
    // The tools must go on ignoring what we were told to ignore, as under `nohup`.
    for (signal, handler) in previous.into_iter().filter(|(_, handler)| *handler == libc::SIG_IGN) {
        install(signal, handler);
    }
    let result = work();
    for (signal, handler) in previous {
        install(signal, handler);
        if PENDING.load(Ordering::Relaxed) == signal {
            // SAFETY: the signal has the effect that it would have had without us.
            unsafe { libc::raise(signal) };
        }
    }
    result
}
