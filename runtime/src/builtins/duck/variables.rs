//! Support for variables that are found by name.

use alloc::string::String;

use crate::{Context, Kinds, Outcome, Value, builtin};

builtin!(
    /// Raises the error for reading a variable that is not set.
    UNSET_VARIABLE = duck_unset_variable(message) -> Kinds::NONE, FAILS
);
fn duck_unset_variable(cx: &mut Context, message: Value) -> Outcome {
    Err(cx.raise(String::from_utf8_lossy(message.as_bytes().unwrap_or_default())))
}

builtin!(
    /// Lets a host find by `name` the top-level variable that is kept in the global `slot_name`.
    PUBLISH = duck_publish(name, slot_name) -> Kinds::NIL, FAILS | WORLD
);
fn duck_publish(cx: &mut Context, name: Value, slot_name: Value) -> Outcome {
    let slot = cx.declare_global(slot_name.as_bytes())?;
    cx.hide_global(name.as_bytes().unwrap_or_default(), slot)?;
    Ok(Value::NIL)
}
