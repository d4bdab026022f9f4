//! Raising and catching errors, and splicing lists into templates.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use super::{OPERATION, caught, integer, string};
use crate::builtins::duck::print::{Style, render};
use crate::builtins::sequences::chain_length;
use crate::error::{PendingError, Wording};
use crate::termination::Clause;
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
    /// Raises an error that carries a value. If nothing catches it, its message is the value's text.
    THROW = duck_std_throw(value) -> Kinds::NONE, FAILS | READS | ESCAPES | WORLD
);
fn duck_std_throw(cx: &mut Context, value: Value) -> Outcome {
    let error = Error { thrown: Some(cx.handles.add(value)), ..Error::default() };
    let mut pending = PendingError::new(error, Wording::Deferred(describe_thrown));
    pending.first_raised = caught::recall(cx, value).map(Box::new);
    Err(cx.resume_error(pending))
}

/// Words an error that no script has caught.
fn describe_thrown(cx: &mut Context, mut pending: PendingError) -> Error {
    pending.join_traces();
    let mut error = pending.error;
    let value = error.thrown.map_or(Value::NIL, |handle| cx.handles.get(handle));
    let mut text = Vec::new();
    if let Err(raised) = render(cx, value, Style::Plain, &mut text) {
        let failure = cx.take_error(raised);
        if failure.kind != ErrorKind::Script {
            return Error { kind: failure.kind, message: failure.message, ..error };
        }
        text.extend(b"... (the value contains itself)");
    }
    error.message = String::from_utf8_lossy(&text).into_owned();
    error
}

builtin!(
    /// Notes that the `error` which follows passes on what a `catch` clause was given.
    RAISING_AGAIN = duck_std_raising_again(value) -> Kinds::NIL, READS | WORLD
);
fn duck_std_raising_again(cx: &mut Context, value: Value) -> Outcome {
    caught::announce(cx, value);
    Ok(Value::NIL)
}

builtin!(
    /// Calls `body`. Gives `(true . VALUE)`, or `(false . ERROR)` if it fails. Limits, exits and
    /// a host's misuse of its engine pass through.
    CATCH = duck_std_catch(body) -> Kinds::CONS, CALLS
);
fn duck_std_catch(cx: &mut Context, body: Value) -> Outcome {
    let raised = match cx.call(body, &[]) {
        Ok(value) => return Ok(cx.heap.cons(Value::TRUE, value)),
        Err(raised) => raised,
    };
    if matches!(cx.error_mut(raised).error.kind, ErrorKind::Limit | ErrorKind::Exit(_) | ErrorKind::Misuse) {
        return Err(raised);
    }
    let mut pending = cx.suspend_error(raised);
    pending.join_traces();
    let (value, error) = match cx.release_thrown(&mut pending.error) {
        Some(value) => (value, pending.error),
        None => {
            let error = pending.finish(cx);
            (cx.new_string(error.message.as_bytes())?, error)
        }
    };
    let value = caught::remember(cx, value, error);
    Ok(cx.heap.cons(Value::FALSE, value))
}

builtin!(
    /// Calls `body` and then, unless a limit has been reached, `cleanup`. Ends as `body` did. A signal
    /// does not wait for this, so it suits only what the end of the process does too, like closing a file.
    PROTECT = duck_std_protect(body, cleanup) -> Kinds::ANY, CALLS
);
fn duck_std_protect(cx: &mut Context, body: Value, cleanup: Value) -> Outcome {
    protect(cx, body, cleanup, None)
}

builtin!(
    /// As [`PROTECT`], but a signal waits for `cleanup`.
    FINALLY = duck_std_finally(body, cleanup) -> Kinds::ANY, CALLS | CLEANS_UP
);
fn duck_std_finally(cx: &mut Context, body: Value, cleanup: Value) -> Outcome {
    let clause = Clause::register(cx);
    let outcome = protect(cx, body, cleanup, Some(clause));
    cx.heed_signal().and(outcome)
}

fn protect(cx: &mut Context, body: Value, cleanup: Value, clause: Option<Clause>) -> Outcome {
    // One root keeps `cleanup` while the body runs, and then the body's value while `cleanup` does.
    let slot = cx.roots.len();
    cx.roots.push(cleanup);
    let outcome = cx.call(body, &[]);
    if let Err(raised) = outcome
        && matches!(cx.error_mut(raised).error.kind, ErrorKind::Limit | ErrorKind::Misuse)
    {
        cx.roots.truncate(slot);
        return outcome;
    }
    let outcome = outcome.map_err(|raised| cx.suspend_error(raised));
    let cleanup = core::mem::replace(&mut cx.roots[slot], *outcome.as_ref().unwrap_or(&Value::NIL));
    let cleaned = match clause {
        Some(clause) => clause.run(|| cx.call(cleanup, &[])),
        None => cx.call(cleanup, &[]),
    };
    // The root is gone if the host's fibers have left the engine out of order meanwhile.
    let Some(&result) = cx.roots.get(slot) else { return cleaned };
    cx.roots.truncate(slot);
    match (outcome, cleaned) {
        (Ok(_), cleaned) => cleaned.map(|_| result),
        // An error in place of an exit could be caught, and the program would go on.
        (Err(mut pending), Err(raised))
            if !matches!(pending.error.kind, ErrorKind::Exit(_)) || cx.host.is_tangled() =>
        {
            cx.release_thrown(&mut pending.error);
            Err(raised)
        }
        (Err(pending), _) => Err(cx.resume_error(pending)),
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
