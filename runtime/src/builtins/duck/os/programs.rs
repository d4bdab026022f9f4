//! Running another program, and sleeping.
//!
//! Both wait in short slices, between which they heed signals and a host's interrupt. Each millisecond
//! costs a cycle, so that a limit on cycles also ends a script that only waits.

use alloc::ffi::CString;
use alloc::format;
use alloc::vec::Vec;
use core::time::Duration;

use super::{Attempt, string};
use crate::builtins::duck::library::OPERATION;
use crate::platform::programs::{self, Child, Command, Input, Streams};
use crate::platform::{self, Errno};
use crate::termination::Postponement;
use crate::{Context, Kinds, Outcome, Value, builtin};

const SLICE: Duration = Duration::from_millis(50);

/// A script's number of seconds. One that is too large to hold is as good as for ever.
fn duration(cx: &mut Context, wanted: &str, seconds: Value) -> Outcome<Duration> {
    match seconds.as_float().or_else(|| seconds.as_int().map(|whole| whole as f64)) {
        Some(seconds) if seconds >= 0.0 => Ok(Duration::from_nanos((seconds * 1e9) as u64)),
        _ => Err(cx.expected(OPERATION, wanted, seconds)),
    }
}

builtin!(
    /// Sends on the output, and waits for some seconds.
    SLEEP = duck_os_sleep(seconds: Kinds::NUMBER) -> Kinds::NIL, FAILS | WORLD
);
fn duck_os_sleep(cx: &mut Context, seconds: Value) -> Outcome {
    let time = duration(cx, "a number of seconds that is not negative", seconds)?;
    if cx.sandboxed {
        return Err(cx.raise_in(OPERATION, "is not allowed in the sandbox"));
    }
    cx.spend(time.as_millis() as u64)?;
    cx.flush()?;
    let timer = Timer::start();
    while let Some(left) = time.checked_sub(timer.elapsed()).filter(|left| !left.is_zero()) {
        match programs::sleep(left.min(SLICE)) {
            Ok(()) | Err(Errno::INTERRUPTED) => cx.heed_interrupt()?,
            Err(errno) => return Err(cx.raise(format!("cannot sleep: {}", errno.describe()))),
        }
    }
    Ok(Value::NIL)
}

struct Timer(i64);

impl Timer {
    fn start() -> Timer {
        Timer(platform::monotonic_nanoseconds())
    }

    fn elapsed(&self) -> Duration {
        Duration::from_nanos((platform::monotonic_nanoseconds() - self.0) as u64)
    }
}

builtin!(
    /// Runs a program to its end, and gives a list of its status, output and errors.
    ///
    /// `words` is a list of strings, and `environment` one of `(NAME . VALUE)`. Neither may be circular. `options`
    /// is a list of the input, the folder and the timeout, each of which may be nil, and whether to capture.
    RUN = duck_os_run_program(words: Kinds::CONS, environment, options) -> Kinds::CONS,
    FAILS | ALLOCATES | READS | WORLD
);
fn duck_os_run_program(cx: &mut Context, words: Value, environment: Value, options: Value) -> Outcome {
    let mut options = options.cars();
    let [input, folder, timeout, captures] = [(); 4].map(|()| options.next().unwrap_or(Value::NIL));
    let given = |option: Value| (option != Value::NIL).then_some(option);
    let Some(program) = words.cars().next() else {
        return Err(cx.expected(OPERATION, "a list of a program and its arguments", words));
    };
    let attempt = Attempt::to("run", string(cx, "a string as the program", &program)?);
    if cx.sandboxed {
        return Err(attempt.refuse(cx, "programs are not allowed in the sandbox"));
    }

    let words: Vec<CString> =
        words.cars().map(|word| c_string(cx, attempt, "an argument", word)).collect::<Outcome<_>>()?;
    let environment: Vec<_> =
        environment.cars().map(|entry| variable(cx, attempt, entry)).collect::<Outcome<_>>()?;
    let folder = given(folder).map(|folder| c_string(cx, attempt, "the folder", folder)).transpose()?;
    let timeout =
        given(timeout).map(|it| duration(cx, "a number of seconds as the timeout", it)).transpose()?;
    let captures = captures == Value::bool(true);
    let (input, bytes) = match given(input) {
        Some(_) => (Input::Fed, string(cx, "a string as the input", &input)?),
        None => (if captures { Input::Empty } else { Input::Shared }, &[][..]),
    };
    let command = Command {
        words: &words,
        folder: folder.as_ref(),
        environment: &environment,
        input,
        captures,
        ends_descendants: captures && timeout.is_some(),
    };

    // The child may write to the same place.
    cx.flush()?;
    let mut streams = Streams { input: bytes, ..Streams::default() };
    let status = {
        // A signal that ends this process waits until the child has been dropped, and so has ended too.
        let _postponement = Postponement::begin();
        let mut child = programs::start_program(&command).map_err(|reason| attempt.refuse(cx, &reason))?;
        wait_for(cx, attempt, &mut *child, &mut streams, timeout.unwrap_or(Duration::MAX))?
    };
    let results = [cx.heap.int(status), cx.new_string(&streams.output)?, cx.new_string(&streams.errors)?];
    Ok(cx.heap.list(&results, Value::NIL))
}

fn c_string(cx: &mut Context, attempt: Attempt<'_>, role: &str, text: Value) -> Outcome<CString> {
    let bytes = string(cx, &format!("a string as {role}"), &text)?;
    CString::new(bytes).map_err(|_| attempt.refuse(cx, &format!("{role} cannot hold a zero byte")))
}

/// The name of an environment variable, and its value unless it is to be removed.
fn variable(cx: &mut Context, attempt: Attempt<'_>, entry: Value) -> Outcome<(CString, Option<CString>)> {
    let entry = entry.as_cons().ok_or_else(|| cx.expected(OPERATION, "a name and a value", entry))?;
    let name = c_string(cx, attempt, "a variable's name", entry.car())?;
    if name.is_empty() || name.to_bytes().contains(&b'=') {
        return Err(cx.expected(
            OPERATION,
            "a variable's name that is not empty and has no `=`",
            entry.car(),
        ));
    }
    let value = (entry.cdr() != Value::NIL).then(|| c_string(cx, attempt, "a variable's value", entry.cdr()));
    Ok((name, value.transpose()?))
}

/// Gives the child's status.
fn wait_for(
    cx: &mut Context,
    attempt: Attempt<'_>,
    child: &mut dyn Child,
    streams: &mut Streams<'_>,
    timeout: Duration,
) -> Outcome<i64> {
    let (timer, mut paid_milliseconds) = (Timer::start(), 0);
    loop {
        let patience = timeout.saturating_sub(timer.elapsed()).min(SLICE);
        let status = child.advance(streams, patience).map_err(|reason| attempt.refuse(cx, &reason))?;
        cx.heed_interrupt()?;
        if streams.output.len() + streams.errors.len() > cx.heap.byte_limit() {
            return Err(cx.heap_exhausted());
        }
        let elapsed = timer.elapsed();
        let milliseconds = elapsed.as_millis() as u64;
        cx.spend(milliseconds - paid_milliseconds)?;
        paid_milliseconds = milliseconds;
        match status {
            Some(status) => return Ok(status),
            None if elapsed >= timeout => return Err(attempt.refuse(cx, "it was ended by its timeout")),
            None => {}
        }
    }
}
