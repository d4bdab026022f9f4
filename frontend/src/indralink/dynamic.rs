//! `eval` and `load`, which compile code that arrives at run time.

use alloc::format;

use pintail_midend::hla::{Position, Program};

use pintail_runtime::builtins::message::label;
use pintail_runtime::{Context, Kinds, Outcome, Value, builtin};

use super::carried;
use super::lower::{Setting, lower};
use super::syntax::Script;
use crate::language::analysis::Recovery;
use crate::run_time::{raise, read_file, run, run_carried, shared_value};
use crate::source::MAX_SOURCE_BYTES;
use crate::{Diagnostic, FileId, Sources};

fn compile(
    cx: &Context,
    sources: &Sources,
    file: FileId,
    setting: Setting,
) -> Result<(Script, Program), Diagnostic> {
    let mut script = Script::default();
    script.read(sources, file, &Recovery::default())?;
    let (program, _warnings) = lower(&script, sources, cx, setting);
    Ok((script, program))
}

builtin!(
    /// Runs a STRING as a unit, whose code takes the position that follows it.
    EVAL = indralink_eval(code, file, line, column) -> Kinds::NIL, CALLS
);
fn indralink_eval(cx: &mut Context, code: Value, file: Value, line: Value, column: Value) -> Outcome {
    let [line, column] = [line, column].map(|number| number.as_int().unwrap_or_default() as u32);
    let position = Position { file: label(&file).into(), line, column };
    let code = code.as_bytes().unwrap_or_default();
    if code.len() > MAX_SOURCE_BYTES {
        return Err(cx.raise(format!("`eval` cannot take more than {} MB", MAX_SOURCE_BYTES >> 20)));
    }
    let mut sources = Sources::default();
    let file = sources.add("", code.into());
    let (_, program) =
        compile(cx, &sources, file, Setting::Evaluated(position)).map_err(|mut diagnostic| {
            // Without a position of its own, the error gets that of the `eval`.
            diagnostic.span = None;
            diagnostic.message = format!("in the STRING of `eval`, {}", diagnostic.message);
            raise(cx, diagnostic, &sources)
        })?;
    run(cx, program)
}

builtin!(
    /// Runs a file as a unit.
    LOAD = indralink_load(path) -> Kinds::NIL, CALLS
);
fn indralink_load(cx: &mut Context, path: Value) -> Outcome {
    let (sources, file) = read_file(cx, path.as_bytes().unwrap_or_default())?;
    let compiled = compile(cx, &sources, file, Setting::Loaded);
    let (script, program) = compiled.map_err(|diagnostic| raise(cx, diagnostic, &sources))?;
    let key = carried::key(&sources[file], &script, cx, &program);
    drop(script);
    match shared_value(cx, &key) {
        Some(entry) => run_carried(cx, entry),
        None => run(cx, program),
    }
}
