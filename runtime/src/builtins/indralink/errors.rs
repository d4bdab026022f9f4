//! Errors, in Indralink's terms.

use alloc::format;
use alloc::string::String;

use super::array::{Array, Element, Scalar};
use super::unspelled;
use crate::builtins::describe::{describe, quoted};
use crate::builtins::message::label;
use crate::{Context, Kinds, Outcome, Raised, Value, builtin};

/// A noun phrase, such as "the INT 3".
fn name(cx: &Context, value: Value) -> String {
    let value = unspelled(value);
    if let Some(array) = Array::of(value) {
        let element = array.element();
        return format!("{} {}_ARRAY", if element == Element::Int { "an" } else { "a" }, element.name());
    }
    let Some((element, scalar)) = Element::of(value).zip(Scalar::of(value)) else {
        return describe(cx, value);
    };
    let shown = scalar.with_text(|text| match element {
        Element::String => quoted(text),
        _ => String::from_utf8_lossy(text).into(),
    });
    format!("the {} {shown}", element.name())
}

/// Raises "`word` expects `wanted`, got ...", with a description of each value.
#[cold]
pub fn wrong_type(cx: &mut Context, word: &str, wanted: &str, got: &[Value]) -> Raised {
    let mut message = format!("`{word}` expects {wanted}, got");
    for (index, value) in got.iter().enumerate() {
        let joint = if index == 0 { "" } else { " and" };
        message = format!("{message}{joint} {}", name(cx, *value));
    }
    cx.raise(message)
}

builtin!(
    /// Fails because of the type of one operand, or of two if the second is not nil.
    WRONG_TYPE = indralink_wrong_type(word, wanted, first, second) -> Kinds::NONE, FAILS
);
fn indralink_wrong_type(
    cx: &mut Context,
    word: Value,
    wanted: Value,
    first: Value,
    second: Value,
) -> Outcome {
    let count = if second == Value::NIL { 1 } else { 2 };
    Err(wrong_type(cx, &label(&word), &label(&wanted), &[first, second][..count]))
}

builtin!(
    /// Fails because an index is out of range.
    BAD_INDEX = indralink_bad_index(word, index, length) -> Kinds::NONE, FAILS
);
fn indralink_bad_index(cx: &mut Context, word: Value, index: Value, length: Value) -> Outcome {
    let [index, length] = [index, length].map(|number| number.as_int().unwrap_or_default());
    Err(cx.raise(format!(
        "`{}` got the index {index}, which is out of range for length {length}",
        label(&word)
    )))
}
