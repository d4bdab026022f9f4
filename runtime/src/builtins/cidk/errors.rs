//! Built-ins that only raise errors. Their `text` operands are text constants.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::format::show;
use super::types::Type;
use crate::builtins::message::label;
use crate::{Context, Kinds, Outcome, Raised, Value, builtin};

/// How much is shown of a value that a message only mentions.
const BRIEF_BYTES: usize = 60;
/// How much is shown of a value that is the message.
const FULL_BYTES: usize = 16 << 20;

/// A noun phrase, such as "the Int 3".
fn describe(cx: &Context, value: Value) -> String {
    match value {
        Value::NIL => "nil".into(),
        _ => format!("the {} {}", Type::of(value), show(cx, value, BRIEF_BYTES)),
    }
}

/// Noun phrases for the top values of the stack, such as "the Int 3 and nil".
pub(super) fn describe_all(cx: &Context, values: &[Value]) -> String {
    let phrases: Vec<String> = values.iter().map(|value| describe(cx, *value)).collect();
    match &phrases[..] {
        [] => "an empty stack".into(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}

#[cold]
pub(super) fn wrong_type(cx: &mut Context, expectation: &str, got: Value) -> Raised {
    cx.raise(format!("{expectation}, got {}", describe(cx, got)))
}

#[cold]
pub(super) fn underflow(cx: &mut Context, opcode: Value) -> Raised {
    cx.raise(format!("stack underflow: `{}` needs more values than the stack holds", label(&opcode)))
}

builtin!(
    /// Raises an error whose message is the text, then a description of each value that is not unset.
    REJECT = cidk_reject(text, first, second, third) -> Kinds::NONE, FAILS | READS
);
fn cidk_reject(cx: &mut Context, text: Value, first: Value, second: Value, third: Value) -> Outcome {
    let values: Vec<Value> =
        [first, second, third].into_iter().filter(|value| *value != Value::UNSET).collect();
    Err(cx.raise(format!("{} {}", label(&text), describe_all(cx, &values))))
}

builtin!(
    /// Raises the error of an op that reached below the bottom of the stack.
    UNDERFLOW = cidk_underflow(opcode) -> Kinds::NONE, FAILS
);
fn cidk_underflow(cx: &mut Context, opcode: Value) -> Outcome {
    Err(underflow(cx, opcode))
}

builtin!(
    /// Raises the error of `fail`.
    FAIL = cidk_fail(message) -> Kinds::NONE, FAILS | READS
);
fn cidk_fail(cx: &mut Context, message: Value) -> Outcome {
    let message =
        if message.is(Kinds::TEXT) { label(&message).into() } else { show(cx, message, FULL_BYTES) };
    Err(cx.raise(message))
}

builtin!(
    /// Raises the error of a `check` whose body gave something other than `T`.
    CHECK_FAILED = cidk_check_failed(info, result) -> Kinds::NONE, FAILS | READS
);
fn cidk_check_failed(cx: &mut Context, info: Value, result: Value) -> Outcome {
    let info = show(cx, info, FULL_BYTES);
    Err(match result {
        Value::FALSE => cx.raise(format!("check failed: {info}")),
        _ => wrong_type(cx, &format!("`check` {info} expects a Bool"), result),
    })
}
