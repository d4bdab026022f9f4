//! Texts that a front end passes to built-ins, for their errors.

use alloc::borrow::Cow;
use alloc::string::String;

use crate::{Context, Kinds, Outcome, Value, builtin};

/// A text constant that a front end passed for use in a message.
pub fn label(text: &Value) -> Cow<'_, str> {
    String::from_utf8_lossy(text.as_bytes().unwrap_or_default())
}

builtin!(
    /// Fails with a message that was put together at compile time.
    RAISE = raise_message(message) -> Kinds::NONE, FAILS
);
fn raise_message(cx: &mut Context, message: Value) -> Outcome {
    Err(cx.raise(label(&message)))
}
