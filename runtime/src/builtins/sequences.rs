//! Operations that take lists, vectors and strings alike.

use alloc::format;

use super::short_text::Text;
use crate::object::{Object, field};
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

const SEQUENCE: &str = "a list, vector or string";
const MUTABLE: Kinds = Kinds::CONS.or(Kinds::VECTORS);
/// The optimiser packs a vector only if nothing but indexing and measuring is done to it.
const INDEXED: Kinds = Kinds::VECTORS.or(Kinds::PACKED);

builtin!(
    /// The first element. Of nil it is nil; of an empty vector or string, an empty one.
    CAR = car(sequence: Kinds::SEQUENCE) -> Kinds::ANY, FAILS | READS | ESCAPES
);
fn car(cx: &mut Context, sequence: Value) -> Outcome {
    if let Some(cons) = sequence.as_cons() {
        Ok(cons.car())
    } else if sequence == Value::NIL {
        Ok(sequence)
    } else if let Some(bytes) = sequence.as_bytes() {
        Ok(bytes.first().map_or(sequence, |byte| Value::small((*byte).into())))
    } else if let Some(elements) = sequence.as_elements() {
        Ok(elements.first().copied().unwrap_or(cx.heap.end_vector))
    } else {
        Err(cx.expected("car", SEQUENCE, sequence))
    }
}

builtin!(
    /// All but the first element, in constant time. The rest of a vector shares its storage.
    CDR = cdr(sequence: Kinds::SEQUENCE) -> Kinds::ANY, FAILS | ALLOCATES | READS | ESCAPES
);
fn cdr(cx: &mut Context, sequence: Value) -> Outcome {
    if let Some(cons) = sequence.as_cons() {
        return Ok(cons.cdr());
    }
    if let Some(text) = Text::of(sequence) {
        let (string, offset) = text.storage();
        return Ok(if text.len() == 0 {
            sequence
        } else {
            cx.heap.slice(string, offset + 1, text.len() - 1)
        });
    }
    let Some((storage, offset)) = sequence.storage() else {
        return if sequence == Value::NIL {
            Ok(sequence)
        } else {
            Err(cx.expected("cdr", SEQUENCE, sequence))
        };
    };
    if offset + 1 >= storage.len() {
        return Ok(cx.heap.end_vector);
    }
    Ok(cx.heap.record(Kind::VIEW, &[storage.value(), Value::small(offset as i64 + 1)]))
}

/// The storage of a vector or view, and where in it the view starts.
fn vector_storage(value: Value) -> Option<(Object, usize)> {
    value.storage().filter(|(storage, _)| storage.kind() == Kind::VECTOR)
}

builtin!(
    /// Replaces the first element of a cons or vector, and gives the sequence.
    SET_CAR = set_car(sequence: MUTABLE, value) -> MUTABLE, FAILS | READS | ESCAPES
);
fn set_car(cx: &mut Context, sequence: Value, value: Value) -> Outcome {
    match (sequence.as_cons(), vector_storage(sequence)) {
        (Some(cons), _) => cx.heap.set_in_cons(cons, field::CAR, value),
        (_, Some((storage, offset))) if offset < storage.len() => cx.heap.set(storage, offset, value),
        _ => return Err(cx.expected("set-car", "a list or vector that is not empty", sequence)),
    }
    Ok(sequence)
}

builtin!(
    /// Replaces the second field of a cons, or cuts a vector's storage where it starts. Gives the sequence.
    SET_CDR = set_cdr(sequence: MUTABLE, value) -> MUTABLE, FAILS | READS | ESCAPES
);
fn set_cdr(cx: &mut Context, sequence: Value, value: Value) -> Outcome {
    match (sequence.as_cons(), vector_storage(sequence)) {
        (Some(cons), _) => cx.heap.set_in_cons(cons, field::CDR, value),
        (_, Some((storage, offset))) if value == Value::NIL || value.as_elements() == Some(&[]) => {
            storage.truncate(offset);
        }
        (_, Some(_)) => {
            return Err(cx.expected("set-cdr", "nil or an empty vector to end a vector with", value));
        }
        _ => return Err(cx.expected("set-cdr", "a vector or a list that is not empty", sequence)),
    }
    Ok(sequence)
}

/// The number of conses in a chain, or nothing if it is circular.
pub fn chain_length(mut list: Value) -> Option<usize> {
    let (mut landmark, mut length) = (list, 0_usize);
    while let Some(cons) = list.as_cons() {
        list = cons.cdr();
        length += 1;
        if list == landmark {
            return None;
        }
        if length.is_power_of_two() {
            landmark = list;
        }
    }
    Some(length)
}

/// The length of a list that ends in nil.
pub fn proper_length(list: Value) -> Option<usize> {
    let length = chain_length(list)?;
    let end = (0..length).try_fold(list, |rest, _| Some(rest.as_cons()?.cdr()))?;
    (end == Value::NIL).then_some(length)
}

#[inline]
fn flat_length(value: Value) -> Option<usize> {
    value.as_bytes().map(<[u8]>::len).or_else(|| value.vector_length())
}

builtin!(
    /// The number of conses, elements or bytes.
    LENGTH = length(sequence: Kinds::SEQUENCE.or(Kinds::PACKED)) -> Kinds::FIXNUM, FAILS | READS
);
fn length(cx: &mut Context, sequence: Value) -> Outcome {
    let length = if sequence.is(Kinds::LIST) {
        chain_length(sequence).ok_or_else(|| cx.raise("`length` cannot count a circular list"))?
    } else {
        flat_length(sequence).ok_or_else(|| cx.expected("length", SEQUENCE, sequence))?
    };
    Ok(Value::small(length as i64))
}

builtin!(
    /// Whether the value is nil, an empty vector or an empty string.
    IS_EMPTY = is_empty(value) -> Kinds::BOOL, READS
);
fn is_empty(_: &mut Context, value: Value) -> Outcome {
    Ok(Value::bool(value == Value::NIL || flat_length(value) == Some(0)))
}

fn checked_index(cx: &mut Context, operation: &str, index: Value, length: usize) -> Outcome<usize> {
    let index = index.as_int().ok_or_else(|| cx.expected(operation, "an integer index", index))?;
    usize::try_from(index).ok().filter(|index| *index < length).ok_or_else(|| {
        cx.raise_in(operation, &format!("expects an index from 0 to below the length {length}, got {index}"))
    })
}

builtin!(
    /// An element of a vector, or a byte of a string.
    GET_ELEMENT = get_element(sequence: INDEXED.or(Kinds::TEXT), index: Kinds::FIXNUM) -> Kinds::ANY,
    FAILS | ALLOCATES | READS | ESCAPES
);
fn get_element(cx: &mut Context, sequence: Value, index: Value) -> Outcome {
    const NAME: &str = "get-vector-element";
    if let Some(elements) = sequence.as_elements() {
        return Ok(elements[checked_index(cx, NAME, index, elements.len())?]);
    }
    if let Some(packed) = sequence.object_of(Kinds::PACKED) {
        let index = checked_index(cx, NAME, index, packed.len())?;
        return Ok(cx.heap.element(packed, index));
    }
    let bytes = sequence.as_bytes().ok_or_else(|| cx.expected(NAME, "a vector or string", sequence))?;
    Ok(Value::small(bytes[checked_index(cx, NAME, index, bytes.len())?].into()))
}

builtin!(
    /// Replaces an element of a vector, and gives the new element.
    SET_ELEMENT = set_element(vector: INDEXED, index: Kinds::FIXNUM, value) -> Kinds::ANY,
    FAILS | READS | ESCAPES
);
fn set_element(cx: &mut Context, vector: Value, index: Value, value: Value) -> Outcome {
    const NAME: &str = "set-vector-element";
    let storage = vector_storage(vector).or_else(|| Some((vector.object_of(Kinds::PACKED)?, 0)));
    let (storage, offset) = storage.ok_or_else(|| cx.expected(NAME, "a vector", vector))?;
    let index = checked_index(cx, NAME, index, storage.len().saturating_sub(offset))?;
    cx.heap.set_element(storage, offset + index, value);
    Ok(value)
}

fn vector_length(cx: &mut Context, length: Value) -> Outcome<usize> {
    let checked = length.as_int().and_then(super::as_count);
    checked.ok_or_else(|| cx.expected("make-vector", "a length of at least 0", length))
}

builtin!(
    /// A new vector of `length` elements, all `fill`.
    MAKE_VECTOR = make_vector(length: Kinds::FIXNUM, fill) -> Kinds::VECTOR, FAILS | ALLOCATES | ESCAPES
);
fn make_vector(cx: &mut Context, length: Value, fill: Value) -> Outcome {
    let length = vector_length(cx, length)?;
    Ok(cx.new_traced(Kind::VECTOR, length, &[], fill)?.value())
}

builtin!(
    /// A new vector that will only hold values of the type of `fill`: an integer, float or boolean.
    MAKE_PACKED = make_packed(length: Kinds::FIXNUM, fill) -> Kinds::PACKED, FAILS | ALLOCATES
);
fn make_packed(cx: &mut Context, length: Value, fill: Value) -> Outcome {
    let length = vector_length(cx, length)?;
    let (kind, bits) = match (fill.as_int(), fill.as_float()) {
        (Some(number), _) => (Kind::INTS, number as u64),
        (_, Some(number)) => (Kind::FLOATS, number.to_bits()),
        _ => (Kind::BOOLS, u64::from(fill == Value::TRUE)),
    };
    let mut packed = cx.new_raw(kind, 0, length)?;
    match kind {
        _ if bits == 0 => {}
        Kind::BOOLS => packed.bytes_mut().fill(1),
        _ => packed.words().fill(bits),
    }
    Ok(packed.value())
}
