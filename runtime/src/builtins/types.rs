//! Numbered types and the composites made from them.

use crate::object::{Object, field};
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// The number of the first type that a program makes.
pub const FIRST_MADE_TYPE: u64 = 20;

/// The number of each built-in type, with its kinds. A composite holds its own type.
pub const BUILT_IN_TYPES: [(u64, Kinds); 12] = [
    (1, Kinds::BOOL),
    (2, Kinds::INT),
    (3, Kinds::FLOAT),
    (4, Kinds::TEXT),
    (5, Kinds::LIST),
    (6, Kinds::SYMBOL),
    (7, Kinds::HOST),
    (8, Kinds::CLOSURE),
    (9, Kinds::VECTORS.or(Kinds::PACKED)),
    (10, Kinds::TYPE),
    (12, Kinds::FOREIGN),
    (13, Kinds::ATOM.or(Kinds::FIX).or(Kinds::RECORD).or(Kinds::CELL).or(Kinds::UNSET)),
];

builtin!(
    /// The type of a value.
    TYPE_OF = type_of(value) -> Kinds::TYPE, PURE
);
fn type_of(_: &mut Context, value: Value) -> Outcome {
    if let Some(composite) = value.object_of(Kinds::COMPOSITE) {
        return Ok(composite.get(field::TYPE));
    }
    let kind = value.kind();
    let number = BUILT_IN_TYPES.iter().find(|(_, kinds)| kinds.has(kind)).map_or(0, |(number, _)| *number);
    Ok(Value::type_numbered(number))
}

builtin!(
    /// A new type.
    MAKE_TYPE = make_type() -> Kinds::TYPE, WORLD
);
fn make_type(cx: &mut Context) -> Outcome {
    cx.types_made += 1;
    Ok(Value::type_numbered(FIRST_MADE_TYPE + cx.types_made - 1))
}

builtin!(
    /// A new composite of a type from `make-type`.
    MAKE_INSTANCE = make_instance(of: Kinds::TYPE, value, function) -> Kinds::COMPOSITE, FAILS | ALLOCATES | ESCAPES
);
fn make_instance(cx: &mut Context, of: Value, value: Value, function: Value) -> Outcome {
    if of.payload(Kind::TYPE).is_none_or(|number| number < FIRST_MADE_TYPE) {
        return Err(cx.expected("make-instance", "a type from `make-type`", of));
    }
    Ok(cx.heap.record(Kind::COMPOSITE, &[of, value, function]))
}

fn composite(cx: &mut Context, operation: &str, value: Value) -> Outcome<Object> {
    value.object_of(Kinds::COMPOSITE).ok_or_else(|| cx.expected(operation, "a composite", value))
}

builtin!(
    /// The value slot of a composite.
    COMPOSITE_VALUE = composite_value(of: Kinds::COMPOSITE) -> Kinds::ANY, FAILS | READS | ESCAPES
);
fn composite_value(cx: &mut Context, of: Value) -> Outcome {
    Ok(composite(cx, "composite-value", of)?.get(field::VALUE))
}

builtin!(
    /// The function slot of a composite.
    COMPOSITE_FUNCTION = composite_function(of: Kinds::COMPOSITE) -> Kinds::ANY, FAILS | READS | ESCAPES
);
fn composite_function(cx: &mut Context, of: Value) -> Outcome {
    Ok(composite(cx, "composite-function", of)?.get(field::FUNCTION))
}

builtin!(
    /// Replaces the value slot, and gives the composite.
    SET_COMPOSITE_VALUE = set_composite_value(of: Kinds::COMPOSITE, value) -> Kinds::COMPOSITE, FAILS | ESCAPES
);
fn set_composite_value(cx: &mut Context, of: Value, value: Value) -> Outcome {
    let object = composite(cx, "set-composite-value", of)?;
    cx.heap.set(object, field::VALUE as usize, value);
    Ok(of)
}

builtin!(
    /// Replaces the function slot, and gives the composite.
    SET_COMPOSITE_FUNCTION = set_composite_function(of: Kinds::COMPOSITE, value) -> Kinds::COMPOSITE,
    FAILS | ESCAPES
);
fn set_composite_function(cx: &mut Context, of: Value, value: Value) -> Outcome {
    let object = composite(cx, "set-composite-function", of)?;
    cx.heap.set(object, field::FUNCTION as usize, value);
    Ok(of)
}
