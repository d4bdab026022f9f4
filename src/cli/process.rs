//! How the process ends when it does not get to the end of its command.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::panic::PanicHookInfo;

use pintail_runtime::termination::Postponement;

use crate::terminal;
use crate::toolchain::Target;

/// Whatever the script did, a panic is our mistake.
pub fn own_up_to_panics() {
    std::panic::set_hook(Box::new(|panic| {
        apologise(panic);
        // A panic cannot unwind off the compiler's stack or through compiled code.
        std::process::exit(101);
    }));
}

/// For a command that runs no compiled code, and should go on when a front end has crashed on one file.
pub fn outlive_panics() {
    std::panic::set_hook(Box::new(apologise));
}

fn apologise(panic: &PanicHookInfo<'_>) {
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
}

/// Runs `work`, which makes temporary files, and lets it remove them before a signal ends the
/// process. Ctrl-C still reaches the tools that it is waiting for, so the delay is short.
pub fn deferring_signals<T>(work: impl FnOnce() -> T) -> T {
    let _postponement = Postponement::begin();
    work()
}
