//! The words on STRINGs.

use alloc::format;

use super::array::{Array, Element, Scalar};
use super::errors::wrong_type;
use crate::builtins::text;
use crate::object::Header;
use crate::value::OBJECT_TAG;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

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

#[inline]
pub(super) fn new_string(cx: &mut Context, bytes: &[u8]) -> Outcome {
    if let [byte] = bytes { Ok(single(*byte)) } else { cx.new_string(bytes) }
}

#[inline]
fn bytes(text: &Value) -> &[u8] {
    text.as_bytes().unwrap_or_default()
}

builtin!(
    /// One STRING followed by another.
    CONCATENATE = indralink_concatenate(first, second) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_concatenate(cx: &mut Context, first: Value, second: Value) -> Outcome {
    text::append(cx, first, bytes(&second))
}

builtin!(
    /// A STRING, an INT number of times.
    REPEAT = indralink_repeat(text, count) -> Kinds::STRING, FAILS | ALLOCATES
);
fn indralink_repeat(cx: &mut Context, text: Value, count: Value) -> Outcome {
    let Some(times) = count.as_int().and_then(|count| usize::try_from(count).ok()) else {
        return Err(wrong_type(cx, "*", "a count of at least 0 after a STRING", &[count]));
    };
    let piece = bytes(&text);
    let mut repeated = cx.new_raw(Kind::STRING, 0, piece.len().saturating_mul(times))?;
    repeated.bytes_mut().chunks_exact_mut(piece.len().max(1)).for_each(|chunk| chunk.copy_from_slice(piece));
    Ok(repeated.value())
}

builtin!(
    /// Below, at or above zero as the first STRING sorts before, with or after the second.
    ORDER = indralink_order(first, second) -> Kinds::FIXNUM, PURE
);
fn indralink_order(_: &mut Context, first: Value, second: Value) -> Outcome {
    let order = match (bytes(&first), bytes(&second)) {
        ([a, ..], [b, ..]) if a != b => i64::from(*a) - i64::from(*b),
        (first, second) => first.cmp(second) as i64,
    };
    Ok(Value::small(order))
}

builtin!(
    /// The byte of a STRING at an index that is in range, as a STRING.
    BYTE_AT = indralink_byte_at(text, index) -> Kinds::STRING, PURE
);
fn indralink_byte_at(_: &mut Context, text: Value, index: Value) -> Outcome {
    // Being pure, the call may be moved above its bounds check.
    let byte = index.as_int().and_then(|index| bytes(&text).get(index as usize).copied());
    Ok(single(byte.unwrap_or_default()))
}

builtin!(
    /// `count` bytes of a STRING, from `start`.
    SUBSTRING = indralink_substring(text, start, count) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_substring(cx: &mut Context, text: Value, start: Value, count: Value) -> Outcome {
    let [start, count] = [start, count].map(|number| number.as_int().unwrap_or_default());
    let whole = bytes(&text);
    match whole.get(start as usize..).and_then(|rest| rest.get(..count as usize)) {
        Some([byte]) => Ok(single(*byte)),
        Some(_) => text::substring(cx, text, start as usize, (start + count) as usize),
        None => Err(cx.raise(format!(
            "`substring` cannot take {count} bytes from index {start} of a STRING of length {}",
            whole.len()
        ))),
    }
}

builtin!(
    /// The pieces of a STRING between the occurrences of another.
    SPLIT = indralink_split(text, separator) -> Element::String.arrays(), FAILS | ALLOCATES | WORLD
);
fn indralink_split(cx: &mut Context, text: Value, separator: Value) -> Outcome {
    match bytes(&separator) {
        [] => cut(cx, text, 0, |_| Some(1)),
        [wanted] => cut(cx, text, 1, |rest| rest.iter().position(|byte| byte == wanted)),
        wanted => cut(cx, text, wanted.len(), |rest| rest.windows(wanted.len()).position(|it| it == wanted)),
    }
}

/// Cuts `gap` bytes out wherever `find` says that the next piece ends.
#[inline]
fn cut(cx: &mut Context, text: Value, gap: usize, find: impl Fn(&[u8]) -> Option<usize>) -> Outcome {
    let whole = bytes(&text);
    let piece_at = |from: usize| {
        (from < whole.len()).then(|| (from, find(&whole[from..]).map_or(whole.len(), |length| from + length)))
    };
    let pieces = || core::iter::successors(piece_at(0), |(_, to)| piece_at(to + gap));
    let count = pieces().count();
    let array = Array::new(cx, Element::String, count, count)?;
    for (index, (from, to)) in pieces().enumerate() {
        let piece = if to - from == 1 { single(whole[from]) } else { text::substring(cx, text, from, to)? };
        array.set(cx, index, Scalar::String(piece));
    }
    Ok(array.value())
}
