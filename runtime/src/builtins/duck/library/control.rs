//! Raising and catching errors, and splicing lists into templates.

use alloc::string::String;
use alloc::vec::Vec;

use super::{OPERATION, integer, string};
use crate::builtins::duck::print::{Style, render};
use crate::builtins::sequences::chain_length;
use crate::{Context, Error, ErrorKind, Kinds, Outcome, Value, builtin};

builtin!(
    /// Raises the error for an argument that is not what the string `wanted` describes.
    EXPECTED = duck_std_expected(wanted, got) -> Kinds::NONE, FAILS | READS
);
fn duck_std_expected(cx: &mut Context, wanted: Value, got: Value) -> Outcome {
    let wanted = String::from_utf8_lossy(string(cx, &wanted)?);
    Err(cx.expected(OPERATION, &wanted, got))
}

builtin!(
    /// Raises an error whose message is the name of the library function, and then `complaint`.
    FAIL = duck_std_fail(complaint) -> Kinds::NONE, FAILS
);
fn duck_std_fail(cx: &mut Context, complaint: Value) -> Outcome {
    let complaint = String::from_utf8_lossy(string(cx, &complaint)?);
    Err(cx.raise_in(OPERATION, &complaint))
}

builtin!(
    /// Raises an error that carries a value. Its message is the value's text.
    THROW = duck_std_throw(value) -> Kinds::NONE, FAILS | READS | ESCAPES
);
fn duck_std_throw(cx: &mut Context, value: Value) -> Outcome {
    let mut text = Vec::new();
    render(cx, value, Style::Plain, &mut text)?;
    let message = String::from_utf8_lossy(&text).into_owned();
    let thrown = (value.as_bytes() != Some(message.as_bytes())).then(|| cx.handles.add(value));
    Err(cx.raise_error(Error { message, thrown, ..Error::default() }))
}

builtin!(
    /// Calls `body`. Gives `(true . VALUE)`, or `(false . ERROR)` if it fails. Limits and exits pass through.
    CATCH = duck_std_catch(body) -> Kinds::CONS, CALLS
);
fn duck_std_catch(cx: &mut Context, body: Value) -> Outcome {
    let raised = match cx.call(body, &[]) {
        Ok(value) => return Ok(cx.heap.cons(Value::TRUE, value)),
        Err(raised) => raised,
    };
    if matches!(cx.error_mut(raised).kind, ErrorKind::Limit | ErrorKind::Exit(_)) {
        return Err(raised);
    }
    let error = cx.take_error(raised);
    let value = match release_thrown(cx, &error) {
        Some(value) => value,
        None => cx.new_string(error.message.as_bytes())?,
    };
    Ok(cx.heap.cons(Value::FALSE, value))
}

fn release_thrown(cx: &mut Context, error: &Error) -> Option<Value> {
    let handle = error.thrown?;
    let value = cx.handles.get(handle);
    cx.handles.release(handle);
    Some(value)
}

builtin!(
    /// Calls `body` and then, unless a limit has been reached, `cleanup`. Ends as `body` did.
    PROTECT = duck_std_protect(body, cleanup) -> Kinds::ANY, CALLS
);
fn duck_std_protect(cx: &mut Context, body: Value, cleanup: Value) -> Outcome {
    let slot = cx.roots.len();
    cx.roots.push(cleanup);
    let outcome = cx.call(body, &[]).map_err(|raised| cx.take_error(raised));
    let cleanup = core::mem::replace(&mut cx.roots[slot], *outcome.as_ref().unwrap_or(&Value::NIL));
    let cleaned = match &outcome {
        Err(Error { kind: ErrorKind::Limit, .. }) => Ok(Value::NIL),
        _ => cx.call(cleanup, &[]),
    };
    let result = cx.roots[slot];
    cx.roots.truncate(slot);
    match (outcome, cleaned) {
        (Ok(_), cleaned) => cleaned.map(|_| result),
        // An error in place of an exit could be caught, and the program would go on.
        (Err(error), Err(raised)) if !matches!(error.kind, ErrorKind::Exit(_)) => {
            release_thrown(cx, &error);
            Err(raised)
        }
        (Err(error), _) => Err(cx.raise_error(error)),
    }
}

builtin!(
    /// Ends the program with a status from 0 to 255.
    EXIT = duck_std_exit(status) -> Kinds::NONE, FAILS | READS | WORLD
);
fn duck_std_exit(cx: &mut Context, status: Value) -> Outcome {
    Err(match u8::try_from(integer(cx, status)?) {
        Ok(status) => cx.raise_as(ErrorKind::Exit(status), "the program called `exit`"),
        Err(_) => cx.expected(OPERATION, "a status from 0 to 255", status),
    })
}

builtin!(
    /// A copy of a list that ends in `tail`.
    SPLICE = duck_std_splice(list: Kinds::LIST, tail) -> Kinds::ANY, FAILS | ALLOCATES | READS | ESCAPES
);
fn duck_std_splice(cx: &mut Context, list: Value, tail: Value) -> Outcome {
    if !list.is(Kinds::LIST) || chain_length(list).is_none() {
        return Err(cx.expected("unquote-splicing", "a list that ends", list));
    }
    Ok(cx.heap.list(&list.cars().collect::<Vec<_>>(), tail))
}
