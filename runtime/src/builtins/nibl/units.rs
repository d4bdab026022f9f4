//! The unit that is running: where its file is, and how `stop` ends it.

use alloc::vec::Vec;

use crate::{Context, ErrorKind, Kinds, Outcome, Value, builtin};

/// What a context knows of the unit that is running.
#[derive(Default)]
pub struct Running {
    /// The path of the unit's file, from whose folder `load` starts. Empty if it has none.
    pub path: Vec<u8>,
    /// The exit in progress is a `stop`, which only ends the unit.
    stopping: bool,
}

/// Runs a unit until it ends or reaches `stop`, which abandons the templates that it had begun.
pub fn run_until_stop(cx: &mut Context, unit: impl FnOnce(&mut Context) -> Outcome) -> Outcome {
    let templates = cx.output.captures.depth();
    cx.extension::<Running>().stopping = false;
    let outcome = unit(cx);
    match outcome {
        Err(raised) if core::mem::take(&mut cx.extension::<Running>().stopping) => {
            cx.take_error(raised);
            cx.output.captures.truncate(templates);
            Ok(Value::NIL)
        }
        _ => outcome.map(|_| Value::NIL),
    }
}

builtin!(
    /// Calls a function as a unit, which `stop` may end.
    RUN_UNIT = nibl_run_unit(unit) -> Kinds::NIL, CALLS
);
fn nibl_run_unit(cx: &mut Context, unit: Value) -> Outcome {
    run_until_stop(cx, |cx| cx.call(unit, &[]))
}

builtin!(
    /// Ends the running unit, and leaves the stack to those that follow.
    STOP_UNIT = nibl_stop_unit() -> Kinds::NIL, FAILS | WORLD | ESCAPES | STACK
);
fn nibl_stop_unit(cx: &mut Context) -> Outcome {
    cx.extension::<Running>().stopping = true;
    nibl_stop_program(cx)
}

builtin!(
    /// Ends the only unit there is, whose stack therefore no longer matters.
    STOP_PROGRAM = nibl_stop_program() -> Kinds::NONE, FAILS | WORLD
);
fn nibl_stop_program(cx: &mut Context) -> Outcome {
    Err(cx.raise_as(ErrorKind::Exit(cx.exit_status), "stopped"))
}

builtin!(
    /// Notes the path of the unit that starts to run.
    ENTER_FILE = nibl_enter_file(path) -> Kinds::NIL, WORLD
);
fn nibl_enter_file(cx: &mut Context, path: Value) -> Outcome {
    cx.extension::<Running>().path = path.as_bytes().unwrap_or_default().into();
    Ok(Value::NIL)
}
