//! The words on STRINGs.

use alloc::format;

use super::array::{Array, Element};
use super::errors::wrong_type;
use crate::builtins::short_text::{Text, WORD};
use crate::builtins::text;
use crate::object::{Header, Object};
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

#[inline]
pub(super) fn new_string(cx: &mut Context, bytes: &[u8]) -> Outcome {
    if let [byte] = bytes { Ok(single(*byte)) } else { cx.new_string(bytes) }
}

#[inline(always)]
pub(super) fn checked(text: Value) -> Text {
    Text::of(text).expect("the front end has checked for a STRING")
}

/// A STRING of `length` bytes of another, from `from` on.
#[inline(always)]
fn piece(cx: &mut Context, whole: Value, from: usize, length: usize) -> Outcome {
    let text = checked(whole).part(from, length);
    if (1..=2 * WORD).contains(&length) {
        return Ok(cx.new_short_string([text.word(), text.part(WORD, WORD).word()], length));
    }
    long_piece(cx, whole, from, length)
}

#[inline(never)]
fn long_piece(cx: &mut Context, whole: Value, from: usize, length: usize) -> Outcome {
    text::substring(cx, whole, from, from + length)
}

builtin!(
    /// One STRING followed by another.
    CONCATENATE = indralink_concatenate(first, second) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_concatenate(cx: &mut Context, first: Value, second: Value) -> Outcome {
    text::append_words(cx, checked(first), [second]).map_or_else(|| append_all(cx, first, &[second]), Ok)
}

builtin!(
    /// Five STRINGs, one after the other.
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
    let pieces = [b, c, d, e];
    text::append_words(cx, checked(first), pieces).map_or_else(|| append_all(cx, first, &pieces), Ok)
}

#[inline(never)]
fn append_all(cx: &mut Context, first: Value, pieces: &[Value]) -> Outcome {
    let mut pieces = pieces.iter().map(|piece| checked(*piece)).filter(|piece| piece.len() > 0);
    pieces.try_fold(first, |start, piece| text::append(cx, start, piece.bytes()))
}

builtin!(
    /// A STRING, an INT number of times.
    REPEAT = indralink_repeat(text, count) -> Kinds::STRING, FAILS | ALLOCATES
);
fn indralink_repeat(cx: &mut Context, text: Value, count: Value) -> Outcome {
    let Some(times) = count.as_int().and_then(|count| usize::try_from(count).ok()) else {
        return Err(wrong_type(cx, "*", "a count of at least 0 after a STRING", &[count]));
    };
    let text = checked(text);
    let piece = text.bytes();
    let mut repeated = cx.new_raw(Kind::STRING, 0, piece.len().saturating_mul(times))?;
    repeated.bytes_mut().chunks_exact_mut(piece.len().max(1)).for_each(|chunk| chunk.copy_from_slice(piece));
    Ok(repeated.value())
}

builtin!(
    /// Below, at or above zero as the first STRING sorts before, with or after the second.
    ORDER = indralink_order(first, second) -> Kinds::FIXNUM, PURE
);
fn indralink_order(_: &mut Context, first: Value, second: Value) -> Outcome {
    // Being pure, the call may be moved above the test of its operands.
    let Some((first, second)) = Text::of(first).zip(Text::of(second)) else { return Ok(Value::small(0)) };
    let start = |text: Text| u128::from(text.word().swap_bytes()) << 64 | text.len() as u128;
    let order = if first.len().min(second.len()) > WORD && first.word() == second.word() {
        first.bytes().cmp(second.bytes())
    } else {
        start(first).cmp(&start(second))
    };
    Ok(Value::small(order as i64))
}

builtin!(
    /// The byte of a STRING at an index that is in range, as a STRING.
    BYTE_AT = indralink_byte_at(text, index) -> Kinds::STRING, PURE
);
fn indralink_byte_at(_: &mut Context, text: Value, index: Value) -> Outcome {
    // Being pure, the call may be moved above its bounds check.
    let byte = index.as_int().and_then(|index| text.as_bytes()?.get(index as usize).copied());
    Ok(single(byte.unwrap_or_default()))
}

builtin!(
    /// `count` bytes of a STRING, from `start`.
    SUBSTRING = indralink_substring(text, start, count) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn indralink_substring(cx: &mut Context, text: Value, start: Value, count: Value) -> Outcome {
    let [start, count] = [start, count].map(|number| number.as_int().unwrap_or_default());
    let length = checked(text).len();
    if start < 0 || count < 0 || start as usize + count as usize > length {
        return Err(bad_substring(cx, start, count, length));
    }
    piece(cx, text, start as usize, count as usize)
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
    let (whole, separator) = (checked(text), checked(separator));
    match *separator.bytes() {
        [] => split_into_bytes(cx, whole),
        [byte] => {
            let has_last = whole.bytes().last().is_some_and(|last| *last != byte);
            let mut cutter = Cutter::new(cx, text, whole.count(byte) + usize::from(has_last))?;
            whole.find_all(byte, |at| cutter.cut(cx, at, 1));
            cutter.finish(cx)
        }
        _ => split_at_text(cx, text, separator.bytes()),
    }
}

#[inline(never)]
fn split_into_bytes(cx: &mut Context, text: Text) -> Outcome {
    let mut strings = cx.new_traced(Kind::VECTOR, text.len(), &[], Value::NIL)?;
    strings.fresh_fields().iter_mut().zip(text.bytes()).for_each(|(slot, byte)| *slot = single(*byte));
    Array::of_strings(cx, strings).map(Array::value)
}

#[inline(never)]
fn split_at_text(cx: &mut Context, text: Value, separator: &[u8]) -> Outcome {
    let whole = checked(text);
    let (whole, gap) = (whole.bytes(), separator.len());
    let find = |from: usize| Some(from + whole[from..].windows(gap).position(|it| it == separator)?);
    let cuts = || core::iter::successors(find(0), |at| find(at + gap));
    let (count, end) = cuts().fold((0, 0), |(count, _), at| (count + 1, at + gap));
    let mut cutter = Cutter::new(cx, text, count + usize::from(end < whole.len()))?;
    cuts().for_each(|at| cutter.cut(cx, at, gap));
    cutter.finish(cx)
}

/// Fills a vector with the pieces of a STRING.
struct Cutter {
    text: Value,
    /// Where the next piece starts.
    from: usize,
    pieces: Object,
    count: usize,
}

impl Cutter {
    #[inline(always)]
    fn new(cx: &mut Context, text: Value, pieces: usize) -> Outcome<Cutter> {
        Ok(Cutter { text, from: 0, pieces: cx.new_traced(Kind::VECTOR, pieces, &[], Value::NIL)?, count: 0 })
    }

    /// Ends a piece, and skips `gap` bytes.
    #[inline(always)]
    fn cut(&mut self, cx: &mut Context, at: usize, gap: usize) {
        let piece = piece(cx, self.text, self.from, at - self.from);
        self.pieces.fresh_fields()[self.count] = piece.expect("a piece is too small to be refused");
        (self.from, self.count) = (at + gap, self.count + 1);
    }

    #[inline(always)]
    fn finish(mut self, cx: &mut Context) -> Outcome {
        if self.count < self.pieces.len() {
            self.cut(cx, checked(self.text).len(), 0);
        }
        Array::of_strings(cx, self.pieces).map(Array::value)
    }
}
