//! The beginning and end of a program.

use alloc::format;
use core::ffi::{c_char, c_int};

use crate::host::Describe;
use crate::native::image::Image;
use crate::platform::{self, Fd};
use crate::{Context, Error, ErrorKind, Outcome, Settings, Value};

/// What the `main` of an executable calls.
pub const START_SYMBOL: &str = "pintail_start";

impl Context {
    /// Ends a run: flushes the output, and takes the error if there was one.
    pub fn finish_run(&mut self, outcome: Outcome) -> Result<Value, Error> {
        let mut result = outcome.map_err(|raised| self.take_error(raised));
        if let Err(error) = &mut result {
            error.complete_trace();
            self.release_thrown(error);
        }
        self.output.captures.truncate(0);
        let flushed = self.flush().map_err(|raised| self.take_error(raised));
        match result {
            Err(Error { kind: ErrorKind::Exit(_), .. }) | Ok(_) => flushed.and(result),
            Err(_) => result,
        }
    }
}

/// # Safety
/// `argv` must be as C's `main` gets it, and `image` a program compiled for a fresh context.
#[unsafe(no_mangle)]
unsafe extern "C" fn pintail_start(
    argc: c_int,
    argv: *const *const c_char,
    image: *const Image,
    describe: &Option<Describe>,
) -> c_int {
    let report = |text: &dyn core::fmt::Display| {
        let _ = Fd::STDERR.write_all(format!("{text}\n").as_bytes());
    };
    let settings = match Settings::from_environment() {
        Ok(settings) => settings,
        Err(message) => {
            report(&format_args!("error: {message}"));
            return 2;
        }
    };
    platform::ignore_write_signals();
    crate::termination::handle_signals();
    let mut cx = Context::create(&settings);
    cx.host.describe = *describe;
    // SAFETY: by the caller's promise.
    cx.arguments = unsafe { platform::arguments(argc as usize, argv) };
    // SAFETY: the context is fresh, and the image is part of the executable.
    let outcome = unsafe { cx.load_image(image).and_then(|entry| cx.run_entry(entry)) };
    let fail = |error: Error| {
        match error.kind {
            ErrorKind::Exit(_) => {}
            _ if platform::wants_colour(Fd::STDERR.is_terminal()) => report(&format_args!("{error:#}")),
            _ => report(&error),
        }
        error.exit_status()
    };
    let status = cx.finish_run(outcome).map_or_else(fail, |_| cx.exit_status);
    cx.heap.finalise_all();
    let status = cx.output.lost.check().map_or_else(fail, |()| status);
    // The system takes the memory back faster than we could.
    core::mem::forget(cx);
    status.into()
}
