//! `eval`, `load` and `save`. The reference interpreter runs the code that arrives at run time.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use pintail_midend::hla::{Position, Program};
use pintail_runtime::builtins::indralink::prefix;
use pintail_runtime::builtins::indralink::show::sorted_slots;
use pintail_runtime::builtins::message::label;
use pintail_runtime::{Context, Kinds, Outcome, Value, builtin};

use super::lower::{Setting, lower};
use super::syntax::Script;
use crate::run_time::{raise, read_file, run};
use crate::source::{MAX_SOURCE_BYTES, path_of};
use crate::{Diagnostic, FileId, Sources};

fn compile(cx: &Context, sources: &Sources, file: FileId, setting: Setting) -> Result<Program, Diagnostic> {
    let mut script = Script::default();
    script.read(sources, file)?;
    Ok(lower(&script, sources, cx, setting).0)
}

builtin!(
    /// Runs a STRING as a unit, whose code takes the position that follows it.
    EVAL = indralink_eval(code, file, line, column) -> Kinds::NIL, CALLS
);
fn indralink_eval(cx: &mut Context, code: Value, file: Value, line: Value, column: Value) -> Outcome {
    let [line, column] = [line, column].map(|number| number.as_int().unwrap_or_default() as u32);
    let (position, code) =
        (Position { file: label(&file).into(), line, column }, code.as_bytes().unwrap_or_default());
    if code.len() > MAX_SOURCE_BYTES {
        return Err(cx.raise(format!("`eval` cannot take more than {} MB", MAX_SOURCE_BYTES >> 20)));
    }
    let mut sources = Sources::default();
    let file = sources.add("", code.into());
    let program = compile(cx, &sources, file, Setting::Evaluated(position)).map_err(|mut diagnostic| {
        (diagnostic.span, diagnostic.message) =
            (None, format!("in the STRING of `eval`, {}", diagnostic.message));
        raise(cx, diagnostic, &sources)
    })?;
    run(cx, program)
}

builtin!(
    /// Runs a file as a unit.
    LOAD = indralink_load(path) -> Kinds::NIL, CALLS
);
fn indralink_load(cx: &mut Context, path: Value) -> Outcome {
    let (sources, file) = read_file(cx, path_of(path.as_bytes().unwrap_or_default()))?;
    let program = compile(cx, &sources, file, Setting::Loaded);
    let program = program.map_err(|diagnostic| raise(cx, diagnostic, &sources))?;
    run(cx, program)
}

builtin!(
    /// Writes the functions, which it finds in shared globals, to a file.
    SAVE = indralink_save(path) -> Kinds::NIL, CALLS
);
fn indralink_save(cx: &mut Context, path: Value) -> Outcome {
    let functions = sorted_slots(cx, prefix::SOURCE);
    let text: Vec<u8> =
        functions.iter().filter_map(|(_, source)| source.as_bytes()).flatten().copied().collect();
    // The file may be where the output goes.
    cx.flush()?;
    let written = match cx.sandboxed {
        true => Err("files are not allowed in the sandbox".into()),
        false => replace_file(path_of(path.as_bytes().unwrap_or_default()), &text)
            .map_err(|it| it.kind().to_string()),
    };
    written.map_err(|reason| cx.raise(format!("`save` cannot write `{}`: {reason}", label(&path))))?;
    Ok(Value::NIL)
}

/// Gives a file new content, or leaves it as it was.
fn replace_file(path: &Path, content: &[u8]) -> io::Result<()> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    // Opening the old file checks that it may be written, which a rename would not.
    let (path, permissions) = match OpenOptions::new().write(true).open(path) {
        Ok(mut old) => match old.metadata()? {
            device if !device.is_file() => return old.write_all(content),
            metadata => (fs::canonicalize(path)?, Some(metadata.permissions())),
        },
        Err(error) if error.kind() == io::ErrorKind::NotFound => (path.into(), None),
        Err(error) => return Err(error),
    };
    let draft = path.with_file_name(format!(
        ".save-{}-{}",
        std::process::id(),
        DRAFTS.fetch_add(1, Ordering::Relaxed)
    ));
    let mut file = File::create_new(&draft)?;
    permissions
        .map_or(Ok(()), |permissions| file.set_permissions(permissions))
        .and_then(|()| file.write_all(content))
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| _ = fs::remove_file(&draft))
}
