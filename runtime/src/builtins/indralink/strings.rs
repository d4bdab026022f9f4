//! The words on STRINGs.

use alloc::format;

use super::array::{Array, Element};
use super::errors::wrong_type;
use crate::builtins::short_text::{SHORT, Text};
use crate::builtins::text::{self, checked};
use crate::builtins::{as_count, as_index};
use crate::object::{Header, Object};
use crate::substitutes::find_text;
use crate::value::OBJECT_TAG;
use crate::{Context, Kind, Kinds, Outcome, Raised, Value, builtin};

/// Every string of one byte, laid out as a static object, so that scanning text allocates nothing.
static SINGLE_BYTES: [[u64; 2]; 256] = {
    let mut strings = [[Header::new(Kind::STRING, 0, 1).0 | Header::STATIC, 0]; 256];
    let mut byte = 0;
    while byte < strings.len() {
        strings[byte][1] = (byte as u64).to_le();
        byte += 1;
    }
    strings
};

#[inline]
fn single(byte: u8) -> Value {
    Value(SINGLE_BYTES[usize::from(byte)].as_ptr().expose_provenance() as u64 + OBJECT_TAG)
}

/// A STRING of these bytes. One of a single byte is not allocated.
#[inline]
pub(super) fn new_string(cx: &mut Context, bytes: &[u8]) -> Outcome {
    if let [byte] = bytes { Ok(single(*byte)) } else { cx.new_string(bytes) }
}

builtin!(
    /// One STRING followed by another, or by an INT in decimal.
    CONCATENATE = indralink_concatenate(first, second) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_concatenate(cx: &mut Context, first: Value, second: Value) -> Outcome {
    text::concatenate(cx, first, [second])
}

builtin!(
    /// The same with four pieces behind the first.
    CONCATENATE_FIVE = indralink_concatenate_five(first, b, c, d, e) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_concatenate_five(
    cx: &mut Context,
    first: Value,
    b: Value,
    c: Value,
    d: Value,
    e: Value,
) -> Outcome {
    text::concatenate(cx, first, [b, c, d, e])
}

builtin!(
    /// A STRING, an INT number of times.
    REPEAT = indralink_repeat(text, count) -> Kinds::STRING, FAILS | ALLOCATES
);
fn indralink_repeat(cx: &mut Context, text: Value, count: Value) -> Outcome {
    let Some(times) = count.as_int().and_then(as_count) else {
        return Err(wrong_type(cx, "*", "a count of at least 0 after a STRING", &[count]));
    };
    let text = checked(text);
    let piece = text.bytes();
    let mut repeated = cx.new_raw(Kind::STRING, 0, piece.len().saturating_mul(times))?;
    for chunk in repeated.bytes_mut().chunks_exact_mut(piece.len().max(1)) {
        chunk.copy_from_slice(piece);
    }
    Ok(repeated.value())
}

builtin!(
    /// Below, at or above zero as the first STRING sorts before, with or after the second.
    ORDER = indralink_order(first, second) -> Kinds::FIXNUM, PURE
);
fn indralink_order(_: &mut Context, first: Value, second: Value) -> Outcome {
    // The optimiser may evaluate a pure call on integers, in code that never runs.
    let order = Text::of(first).and_then(|first| Some(first.compare(Text::of(second)?)));
    Ok(Value::small(order.map_or(0, |order| order as i64)))
}

builtin!(
    /// The byte of a STRING at an index that is in range, as a STRING.
    BYTE_AT = indralink_byte_at(text, index) -> Kinds::STRING, PURE
);
fn indralink_byte_at(_: &mut Context, text: Value, index: Value) -> Outcome {
    // Being pure, it must have an answer for any operands.
    let byte = index.as_int().and_then(|index| text.as_bytes()?.get(as_index(index)).copied());
    Ok(single(byte.unwrap_or_default()))
}

builtin!(
    /// `count` bytes of a STRING, from `start`.
    SUBSTRING = indralink_substring(text, start, count) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_substring(cx: &mut Context, text: Value, start: Value, count: Value) -> Outcome {
    let [start, count] = [start, count].map(|number| number.as_int().unwrap_or_default());
    let text = checked(text);
    match as_index(start).checked_add(as_index(count)) {
        Some(end) if end <= text.len() => Ok(text::piece(&mut cx.heap, text.part(start as usize, end))),
        _ => Err(bad_substring(cx, start, count, text.len())),
    }
}

#[cold]
fn bad_substring(cx: &mut Context, start: i64, count: i64, length: usize) -> Raised {
    cx.raise(format!(
        "`substring` cannot take {count} bytes from index {start} of a STRING of length {length}"
    ))
}

builtin!(
    /// The pieces of a STRING between the occurrences of another.
    SPLIT = indralink_split(text, separator) -> Element::String.arrays(), FAILS | ALLOCATES | WORLD
);
fn indralink_split(cx: &mut Context, text: Value, separator: Value) -> Outcome {
    let whole = checked(text);
    match (whole.as_short(), checked(separator).bytes()) {
        (Some(short), &[byte]) => split_short(cx, whole, short.places(byte)),
        _ => split_any(cx, text, separator),
    }
}

/// Splits a short text at the `places` of a one-byte separator. It makes the pieces as it finds them, with
/// no first pass to count them.
#[inline(always)]
fn split_short(cx: &mut Context, text: Text, places: impl Iterator<Item = usize>) -> Outcome {
    let mut pieces = [Value::NIL; SHORT];
    let mut count = 0;
    let mut from = 0;
    for to in places {
        pieces[count] = text::piece(&mut cx.heap, text.part(from, to));
        count += 1;
        from = to + 1;
    }
    if from < text.len() {
        pieces[count] = text::piece(&mut cx.heap, text.part(from, text.len()));
        count += 1;
    }
    // Copying so few by a call would cost more than all the rest.
    let vector = match pieces[..count] {
        [a, b] => cx.heap.record(Kind::VECTOR, &[a, b]),
        [a, b, c] => cx.heap.record(Kind::VECTOR, &[a, b, c]),
        ref all => cx.heap.record(Kind::VECTOR, all),
    };
    Ok(Array::of_strings(&mut cx.heap, Object(vector)).value())
}

/// Splits any text, in one pass to count the pieces and one to make them.
#[inline(never)]
fn split_any(cx: &mut Context, text: Value, separator: Value) -> Outcome {
    let text = checked(text);
    match checked(separator).bytes() {
        [] => {
            let mut bytes = text.bytes().iter().copied();
            let strings = cx.new_vector_with(text.len(), |_| single(bytes.next().unwrap_or_default()))?;
            Ok(Array::of_strings(&mut cx.heap, strings).value())
        }
        &[byte] => {
            let places = text.places(byte);
            let has_last = text.bytes().last().is_some_and(|last| *last != byte);
            cut(cx, text, places.count() + usize::from(has_last), places, 1)
        }
        separator => {
            let find = |from: usize| Some(from + find_text(&text.bytes()[from..], separator)?);
            let places = core::iter::successors(find(0), |at| find(at + separator.len()));
            let (count, end) =
                places.clone().fold((0, 0), |(count, _), at| (count + 1, at + separator.len()));
            cut(cx, text, count + usize::from(end < text.len()), places, separator.len())
        }
    }
}

/// The array of the first `count` pieces of `text`, between separators of `gap` bytes at these `places`.
#[inline(always)]
fn cut(
    cx: &mut Context,
    text: Text,
    count: usize,
    mut places: impl Iterator<Item = usize>,
    gap: usize,
) -> Outcome {
    let mut from = 0;
    let pieces = cx.new_vector_with(count, |heap| {
        let to = places.next().unwrap_or(text.len());
        let piece = text::piece(heap, text.part(from, to));
        from = to + gap;
        piece
    })?;
    Ok(Array::of_strings(&mut cx.heap, pieces).value())
}
