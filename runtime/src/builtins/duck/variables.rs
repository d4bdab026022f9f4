//! Support for variables that are found by name.

use crate::{Context, Kinds, Outcome, Value, builtin};

builtin!(
    /// Lets a host find by `name` the top-level variable that is kept in the global `slot_name`.
    PUBLISH = duck_publish(name, slot_name) -> Kinds::NIL, FAILS | WORLD
);
fn duck_publish(cx: &mut Context, name: Value, slot_name: Value) -> Outcome {
    let slot = cx.declare_global(slot_name.as_bytes())?;
    cx.hide_global(name.as_bytes().unwrap_or_default(), slot)?;
    Ok(Value::NIL)
}
