//! Nibl's output, input and tools.

use alloc::vec::Vec;

use super::values::{listing, write};
use crate::builtins::numbers::are_equal;
use crate::builtins::text;
use crate::output::Stream;
use crate::platform;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// Writes to standard output or to the innermost template.
fn output(cx: &mut Context, bytes: &[u8]) -> Outcome {
    cx.write(Stream::Out, bytes)?;
    Ok(Value::NIL)
}

builtin!(
    /// Outputs the written form of a value, and a line break.
    SAY = nibl_say(value) -> Kinds::NIL, FAILS | WORLD
);
fn nibl_say(cx: &mut Context, value: Value) -> Outcome {
    let mut line = Vec::with_capacity(32);
    write(cx, value, &mut line);
    line.push(b'\n');
    output(cx, &line)
}

builtin!(
    /// Outputs a prompt, and reads a line of standard input.
    ASK = nibl_ask(prompt) -> Kinds::STRING, FAILS | ALLOCATES | WORLD
);
fn nibl_ask(cx: &mut Context, prompt: Value) -> Outcome {
    if cx.sandboxed {
        return Err(cx.raise("`ask` cannot read standard input in the sandbox"));
    }
    output(cx, prompt.as_bytes().unwrap_or_default())?;
    cx.flush()?;
    let line = cx.read_line()?.unwrap_or_default();
    cx.new_string(&line)
}

builtin!(
    /// Starts to collect output for a template.
    BEGIN_CAPTURE = nibl_begin_capture() -> Kinds::NIL, WORLD
);
fn nibl_begin_capture(cx: &mut Context) -> Outcome {
    cx.output.captures.begin();
    Ok(Value::NIL)
}

builtin!(
    /// Stops collecting output, and gives a Str followed by what was collected.
    END_CAPTURE = nibl_end_capture(start) -> Kinds::TEXT, FAILS | ALLOCATES | WORLD
);
fn nibl_end_capture(cx: &mut Context, start: Value) -> Outcome {
    let captured = cx.output.captures.end();
    if captured.is_empty() { Ok(start) } else { text::append(cx, start, &captured) }
}

builtin!(
    /// Writes a line of a trace. It bypasses templates, whose results must not change.
    TRACE = nibl_trace(line) -> Kinds::NIL, FAILS | WORLD
);
fn nibl_trace(cx: &mut Context, line: Value) -> Outcome {
    let captures = core::mem::take(&mut cx.output.captures);
    let written = output(cx, line.as_bytes().unwrap_or_default());
    cx.output.captures = captures;
    written
}

builtin!(
    /// Moves the whole stack into a vector.
    BEGIN_TEST = nibl_begin_test() -> Kinds::VECTOR, FAILS | ALLOCATES | ESCAPES | STACK
);
fn nibl_begin_test(cx: &mut Context) -> Outcome {
    let values = cx.stack.as_slice().to_vec();
    cx.stack.truncate(0);
    Ok(cx.new_traced(Kind::VECTOR, values.len(), &values, Value::NIL)?.value())
}

builtin!(
    /// Compares the stack with a vector, reports, and empties the stack.
    END_TEST = nibl_end_test(expected) -> Kinds::NIL, FAILS | READS | WORLD | STACK
);
fn nibl_end_test(cx: &mut Context, expected: Value) -> Outcome {
    let expected = expected.as_elements().unwrap_or_default();
    let actual = cx.stack.as_slice();
    // Many slots can hold one long Str, so the report may be far larger than the data.
    let text_bytes: usize = expected.iter().chain(actual).filter_map(Value::as_bytes).map(<[u8]>::len).sum();
    if text_bytes > cx.heap.byte_limit() {
        return Err(cx.heap_exhausted());
    }
    let passed =
        expected.len() == actual.len() && expected.iter().zip(actual).all(|(a, b)| are_equal(*a, *b));
    let expected = listing(cx, expected);
    let report = if passed {
        [b"Test ok: ", &expected[..], b"\n"].concat()
    } else {
        [b"Test failed, expected: ", &expected[..], b", actual: ", &listing(cx, actual), b"\n"].concat()
    };
    if !passed {
        cx.exit_status = 1;
    }
    cx.stack.truncate(0);
    output(cx, &report)
}

builtin!(
    /// Nanoseconds since some fixed moment.
    CLOCK = nibl_clock() -> Kinds::FIXNUM, FAILS | WORLD
);
fn nibl_clock(cx: &mut Context) -> Outcome {
    cx.need_clock()?;
    Ok(Value::small(platform::monotonic_nanoseconds()))
}
