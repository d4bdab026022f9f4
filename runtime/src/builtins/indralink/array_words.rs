//! The words that make arrays, and the slow paths of those that change them.
//!
//! Where one takes `references`, that is how many of the array's references are about to go: the
//! operand itself, and perhaps the variable that the result will replace.

use alloc::format;

use super::array::{ARRAYS, Array, Element, MAX_RANGE_LENGTH, RANGE, Scalar};
use super::errors::wrong_type;
use super::strings::new_string;
use crate::builtins::text;
use crate::object::MAX_LENGTH;
use crate::{Context, ErrorKind, Kinds, Outcome, Value, builtin};

/// The least room that an array gets when it grows.
const MIN_CAPACITY: usize = 8;
/// The kinds of arrays that have storage.
const STORED: Kinds = ARRAYS.without(Kinds::of(RANGE));

fn checked(array: Value) -> Array {
    Array::of(array).expect("the front end has checked for an array")
}

builtin!(
    /// The array of a literal. Each element is a little-endian word in `data`; for a STRING that is
    /// its length, and its bytes follow.
    LITERAL = indralink_literal(element, length, data) -> STORED, FAILS | ALLOCATES | WORLD
);
fn indralink_literal(cx: &mut Context, element: Value, length: Value, data: Value) -> Outcome {
    let [element, length] = [element, length].map(|number| number.as_int().unwrap_or_default() as usize);
    let element = Element::ALL[element];
    let mut data = data.as_bytes().unwrap_or_default();
    let array = Array::new(cx, element, length)?;
    for index in 0..length {
        let (word, rest) = data.split_first_chunk().expect("a word for each element");
        let word = u64::from_le_bytes(*word);
        data = rest;
        let scalar = match element {
            Element::Int => Scalar::Int(word as i64),
            Element::Float => Scalar::Float(f64::from_bits(word)),
            Element::Bool => Scalar::Bool(word != 0),
            Element::String => {
                Scalar::String(new_string(cx, data.split_off(..word as usize).unwrap_or_default())?)
            }
        };
        array.set(cx, index, scalar);
    }
    Ok(array.value())
}

builtin!(
    /// The integers from `first` to `last`, without storage.
    LAZY_RANGE = indralink_range(first, last) -> Kinds::of(RANGE), FAILS | ALLOCATES | WORLD
);
fn indralink_range(cx: &mut Context, first: Value, last: Value) -> Outcome {
    let [from, to] = [first, last].map(|end| end.as_int().unwrap_or_default());
    let length = from.abs_diff(to).saturating_add(1);
    if length > MAX_RANGE_LENGTH {
        return Err(cx.raise_as(ErrorKind::Limit, format!("the `range` from {from} to {to} is too long")));
    }
    Ok(Array::range(&mut cx.heap, first, if from > to { -1 } else { 1 }, length as usize).value())
}

builtin!(
    /// An equal array in storage of its own.
    COPY = indralink_copy(array) -> STORED, FAILS | ALLOCATES | READS | ESCAPES
);
fn indralink_copy(cx: &mut Context, array: Value) -> Outcome {
    let array = checked(array);
    Ok(array.copy(cx, array.len())?.value())
}

builtin!(
    /// An equal array that ends at its fill pointer and has room behind it.
    MAKE_ROOM = indralink_make_room(array, references) -> STORED, FAILS | ALLOCATES | READS | ESCAPES
);
fn indralink_make_room(cx: &mut Context, array: Value, references: Value) -> Outcome {
    let array = checked(array);
    if array.has_only_references(references) && array.reclaim_room() {
        return Ok(array.value());
    }
    let capacity = (2 * array.len()).clamp(MIN_CAPACITY, MAX_LENGTH).max(array.len() + 1);
    Ok(array.copy(cx, capacity)?.value())
}

builtin!(
    /// The array without the element at an index that is in range. At either end this takes constant time.
    REMOVE = indralink_remove(array, index, references) -> ARRAYS, FAILS | ALLOCATES | READS | ESCAPES
);
fn indralink_remove(cx: &mut Context, array: Value, index: Value, references: Value) -> Outcome {
    let mut array = checked(array);
    let index = index.as_int().unwrap_or_default() as usize;
    let length = array.len() - 1;
    let mut is_unshared = array.has_only_references(references);
    if index != 0 && index != length {
        if !is_unshared {
            array = array.copy(cx, array.len())?;
            is_unshared = true;
        }
        array.close_gap(cx, index);
    }
    if is_unshared {
        array.vacate(cx, if index == 0 { 0 } else { length });
    }
    Ok(array.part(cx, usize::from(index == 0), length).value())
}

builtin!(
    /// A new, empty array of the same type.
    ERASE = indralink_erase(array) -> STORED, FAILS | ALLOCATES | READS | WORLD
);
fn indralink_erase(cx: &mut Context, array: Value) -> Outcome {
    Ok(Array::new(cx, checked(array).element(), 0)?.value())
}

builtin!(
    /// A new array of one element.
    WRAP = indralink_wrap(value) -> STORED, FAILS | ALLOCATES | READS | WORLD
);
fn indralink_wrap(cx: &mut Context, value: Value) -> Outcome {
    let Some((element, scalar)) = Element::of(value).zip(Scalar::of(value)) else {
        return Err(wrong_type(cx, "array", "a value that is not an array", &[value]));
    };
    let array = Array::new(cx, element, 1)?;
    array.set(cx, 0, scalar);
    Ok(array.value())
}

builtin!(
    /// The total of numbers, the join of strings, or whether all booleans are true.
    SUM = indralink_sum(array) -> Kinds::NUMBER.or(Kinds::BOOL).or(Kinds::TEXT), FAILS | ALLOCATES | READS
);
fn indralink_sum(cx: &mut Context, array: Value) -> Outcome {
    let array = checked(array);
    if let Some((first, step)) = array.as_range() {
        let length = array.len() as u64;
        // The sum of an arithmetic series, wrapping as the additions would. Of `length` and the number before it,
        // the even one is halved.
        let steps = (length / 2).wrapping_mul(length.wrapping_sub(1) | 1) as i64;
        return Ok(cx.heap.int(first.wrapping_mul(length as i64).wrapping_add(steps.wrapping_mul(step))));
    }
    let (mut storage, places) = array.storage_range();
    Ok(match array.element() {
        Element::Int => {
            let total = storage.words()[places].iter().copied().fold(0, u64::wrapping_add);
            cx.heap.int(total as i64)
        }
        Element::Float => {
            let total = storage.words()[places].iter().fold(0.0, |sum, bits| sum + f64::from_bits(*bits));
            cx.heap.float(total)
        }
        Element::Bool => Value::bool(!storage.bytes_mut()[places].contains(&0)),
        Element::String => text::join(cx, &storage.fields()[places])?,
    })
}

builtin!(
    /// Empties the stack.
    CLEAR_STACK = indralink_clear_stack() -> Kinds::NIL, READS | ESCAPES | STACK
);
fn indralink_clear_stack(cx: &mut Context) -> Outcome {
    for array in cx.stack.as_slice().iter().copied().filter_map(Array::of) {
        array.release();
    }
    cx.stack.truncate(0);
    Ok(Value::NIL)
}
