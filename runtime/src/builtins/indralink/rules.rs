//! What the rest of the runtime knows of Indralink.

use alloc::format;

use super::array::{Array, Element, Scalar};
use super::cursor::replace_cursors;
use super::show::PRINT;
use super::{prefix, unspelled};
use crate::host::{CallStyle, Host};
use crate::{Context, Outcome, Value, export_rules};

export_rules! {
    /// Indralink's rules.
    pub static RULES = "indralink" {
        calls: CallStyle::DataStack,
        describe: Some(|_, value| Array::of(value).map(|_| "an array".into())),
        show: |cx, value| cx.capture_printed(&PRINT, value),
        reserved_prefixes: &[prefix::GLOBAL, prefix::LISTING, prefix::SOURCE],
        variable_prefix: Some(prefix::GLOBAL),
        repair_stack: replace_cursors,
        retain: Some(retain),
        unwrap: Some(unspelled),
        make_vector: make_array,
        record_length: |value| Array::of(value).map(|array| array.len()),
        record_item: array_item,
    }
}

/// A host never gives a reference back, so a script's next change to this array goes to a copy.
fn retain(value: Value) {
    if let Some(array) = Array::of(value) {
        array.retain();
    }
}

/// The first item decides the type of the array, and an empty one holds integers.
fn make_array(host: &mut Host<'_>, items: &[Value]) -> Outcome {
    let first_type = items.first().and_then(|first| Element::of(unspelled(*first)));
    let element = first_type.unwrap_or(Element::Int);
    let array = Array::new(host.cx, element, items.len())?;
    for (index, item) in items.iter().map(|item| unspelled(*item)).enumerate() {
        match Scalar::of(item).filter(|_| item.is(element.kinds())) {
            Some(scalar) => array.set(host.cx, index, scalar),
            None => return Err(host.wrong_type(&format!("only {} elements", element.name()), item)),
        }
    }
    Ok(array.value())
}

fn array_item(cx: &mut Context, array: Value, index: usize) -> Value {
    match Array::of(array).map(|array| array.get(index)) {
        Some(Scalar::Int(number)) => cx.heap.int(number),
        Some(Scalar::Float(number)) => cx.heap.float(number),
        Some(Scalar::Bool(truth)) => Value::bool(truth),
        Some(Scalar::String(text)) => text,
        None => Value::NIL,
    }
}
