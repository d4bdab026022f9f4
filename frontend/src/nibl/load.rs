//! Units that are compiled while the program runs.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use pintail_runtime::builtins::message::label;
use pintail_runtime::builtins::nibl::units::{Running, run_until_stop};
use pintail_runtime::{Context, Kinds, Outcome, Value, builtin};

use super::carried;
use super::names::Table;
use super::parser::{Scope, parse};
use super::program::{File, Setting, assemble};
use crate::language::analysis::Recovery;
use crate::run_time::{Name, raise, read_file, run, run_carried};
use crate::{FileId, Sources, paths};

/// The names that units compiled at run time have defined.
#[derive(Default)]
struct Redefined(BTreeSet<Name>);

/// Compiles `file` as a unit and runs it. Its anonymous functions show `name`, and its loads start at `path`.
fn compile_and_run(cx: &mut Context, sources: &Sources, file: FileId, name: &str, path: &[u8]) -> Outcome {
    let mut scope = Scope { earlier: cx, defined: Table::new(), functions: Vec::new() };
    let unit = parse(&mut scope, sources, file, name, &Recovery::default());
    let functions = scope.functions;
    let unit = unit.map_err(|diagnostic| raise(cx, diagnostic, sources))?;
    for (name, _) in &unit.definitions {
        cx.extension::<Redefined>().0.insert(name.clone());
    }
    let carried = carried::find(cx, &sources[file], name, &unit, &functions);
    let files = [File { id: file, unit: Some(unit), follows_load: false }];
    let outer = core::mem::replace(&mut cx.extension::<Running>().path, path.into());
    let outcome = run_until_stop(cx, |cx| match carried {
        Some(entry) => run_carried(cx, entry),
        None => run(cx, assemble(sources, &functions, &files, Setting::RunTime)),
    });
    cx.extension::<Running>().path = outer;
    outcome
}

builtin!(
    /// Reads, compiles and runs a file.
    LOAD = nibl_load(path) -> Kinds::NIL, CALLS
);
fn nibl_load(cx: &mut Context, path: Value) -> Outcome {
    let name = label(&path).into_owned();
    let sandboxed = cx.sandboxed;
    let path = paths::beside(&cx.extension::<Running>().path, path.as_bytes().unwrap_or_default(), sandboxed);
    let (sources, file) = read_file(cx, &path)?;
    compile_and_run(cx, &sources, file, &name, &path)
}

builtin!(
    /// Whether a unit compiled at run time has defined any of the names, which are one to a line.
    IS_STALE = nibl_is_stale(names) -> Kinds::BOOL, WORLD
);
fn nibl_is_stale(cx: &mut Context, names: Value) -> Outcome {
    let redefined = &cx.extension::<Redefined>().0;
    let mut names = names.as_bytes().unwrap_or_default().split(|byte| *byte == b'\n');
    Ok(Value::bool(names.any(|name| redefined.contains(name))))
}

builtin!(
    /// Compiles and runs the text of one of the program's own files.
    RUN_TEXT = nibl_run_text(name, path, text) -> Kinds::NIL, CALLS
);
fn nibl_run_text(cx: &mut Context, name: Value, path: Value, text: Value) -> Outcome {
    let name = label(&name).into_owned();
    let path = path.as_bytes().unwrap_or_default().to_vec();
    let mut sources = Sources::default();
    let file = sources.add(&name, text.as_bytes().unwrap_or_default().into());
    compile_and_run(cx, &sources, file, &name, &path)
}
