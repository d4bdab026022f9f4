//! Arguments, the environment, clocks, the standard streams and files.

use alloc::ffi::CString;
use alloc::vec::Vec;

use super::{OPERATION, string};
use crate::builtins::duck::files;
use crate::builtins::duck::print::{Style, render};
use crate::output::Stream;
use crate::{Context, Handle, Kinds, Outcome, Value, builtin, platform};

const TEXT_OR_NIL: Kinds = Kinds::STRING.or(Kinds::NIL);

builtin!(
    /// A new list of the script's arguments.
    ARGUMENTS = duck_std_arguments() -> Kinds::LIST, FAILS | ALLOCATES | WORLD
);
fn duck_std_arguments(cx: &mut Context) -> Outcome {
    cx.arguments.clone().iter().try_rfold(Value::NIL, |rest, argument| {
        let argument = cx.new_string(argument)?;
        Ok(cx.heap.cons(argument, rest))
    })
}

builtin!(
    /// The value of an environment variable, or nil.
    GETENV = duck_std_getenv(name: Kinds::TEXT) -> TEXT_OR_NIL, FAILS | ALLOCATES | WORLD
);
fn duck_std_getenv(cx: &mut Context, name: Value) -> Outcome {
    let name = CString::new(string(cx, &name)?).ok();
    if cx.sandboxed {
        return Err(cx.raise_in(OPERATION, "cannot read the environment in the sandbox"));
    }
    name.and_then(|name| platform::environment_variable(&name))
        .map_or(Ok(Value::NIL), |text| cx.new_string(&text))
}

builtin!(
    /// Seconds since some fixed moment.
    CLOCK = duck_std_clock() -> Kinds::FLOAT, FAILS | ALLOCATES | WORLD
);
fn duck_std_clock(cx: &mut Context) -> Outcome {
    cx.need_clock()?;
    Ok(cx.heap.float(platform::monotonic_nanoseconds() as f64 / 1e9))
}

builtin!(
    /// Seconds since the start of 1970, in UTC.
    TIME = duck_std_time() -> Kinds::FLOAT, FAILS | ALLOCATES | WORLD
);
fn duck_std_time(cx: &mut Context) -> Outcome {
    cx.need_clock()?;
    Ok(cx.heap.float(platform::calendar_nanoseconds() as f64 / 1e9))
}

builtin!(
    /// Writes the text of a value to standard error.
    COMPLAIN = duck_std_complain(value) -> Kinds::NIL, FAILS | READS | WORLD
);
fn duck_std_complain(cx: &mut Context, value: Value) -> Outcome {
    let mut text = Vec::new();
    render(cx, value, Style::Plain, &mut text)?;
    cx.write(Stream::Err, &text).map(|()| Value::NIL)
}

builtin!(
    /// Sends on what has been written to standard output and standard error.
    FLUSH = duck_std_flush() -> Kinds::NIL, FAILS | WORLD
);
fn duck_std_flush(cx: &mut Context) -> Outcome {
    cx.flush().map(|()| Value::NIL)
}

/// There is one such file, so that its end and its closing hold for every reader.
#[derive(Default)]
struct StandardInput(Option<Handle>);

builtin!(
    /// The file that reads standard input.
    STANDARD_INPUT = duck_std_standard_input() -> Kinds::FOREIGN, FAILS | ALLOCATES | WORLD
);
fn duck_std_standard_input(cx: &mut Context) -> Outcome {
    if let StandardInput(Some(handle)) = *cx.extension() {
        return Ok(cx.handles.get(handle));
    }
    let file = files::standard_input(cx)?;
    *cx.extension() = StandardInput(Some(cx.handles.add(file)));
    Ok(file)
}

builtin!(
    /// The next line of a file without a byte-order mark, LF or CRLF, or nil at the end.
    READ_LINE = duck_std_read_line(file: Kinds::FOREIGN) -> TEXT_OR_NIL, FAILS | ALLOCATES | WORLD
);
fn duck_std_read_line(cx: &mut Context, file: Value) -> Outcome {
    files::with_reader(cx, file, |cx, mut reader| match reader.line(cx)? {
        Some(line) => cx.new_string(&line),
        None => Ok(Value::NIL),
    })
}

builtin!(
    /// All that is left of a file, byte for byte.
    READ_ALL = duck_std_read_all(file: Kinds::FOREIGN) -> Kinds::STRING, FAILS | ALLOCATES | WORLD
);
fn duck_std_read_all(cx: &mut Context, file: Value) -> Outcome {
    let rest = files::with_reader(cx, file, |cx, mut reader| reader.rest(cx))?;
    cx.new_string(&rest.bytes)
}

builtin!(
    /// Writes a string to a file. A failure is an error.
    WRITE = duck_std_write(file: Kinds::FOREIGN, text: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_std_write(cx: &mut Context, file: Value, text: Value) -> Outcome {
    let bytes = string(cx, &text)?;
    files::write_all(cx, file, bytes).map(|()| Value::NIL)
}

builtin!(
    /// Closes a file, if it is open. A failure to write what it holds is an error.
    CLOSE = duck_std_close(file: Kinds::FOREIGN) -> Kinds::NIL, FAILS | WORLD
);
fn duck_std_close(cx: &mut Context, file: Value) -> Outcome {
    files::finish(cx, file).map(|()| Value::NIL)
}

builtin!(
    /// Whether there is a file or folder at a path.
    EXISTS = duck_std_exists(path: Kinds::TEXT) -> Kinds::BOOL, FAILS | WORLD
);
fn duck_std_exists(cx: &mut Context, path: Value) -> Outcome {
    let path = CString::new(string(cx, &path)?);
    if cx.sandboxed {
        return Err(cx.raise(files::NOT_IN_SANDBOX));
    }
    Ok(Value::bool(path.is_ok_and(|path| platform::exists(&path))))
}
