//! String operations that the languages' built-ins share.

use alloc::format;
use alloc::string::String;

use super::short_text::{Text, WORD};
use crate::object::MAX_LENGTH;
use crate::{Context, Kind, Outcome, Value};

/// The detail byte of a `STRING` that is only seen through slices and has room to grow.
/// Its first word counts the bytes in use, itself included.
const GROWABLE: u8 = 1;
const COUNTER_BYTES: usize = 8;

/// Below this length copying is cheaper than sharing, and cannot keep a large string alive.
const MIN_SHARED: usize = 24;

/// As C's `%f`, but NaN never has a sign.
pub fn float_text(number: f64) -> String {
    if number.is_nan() { "nan".into() } else { format!("{number:.6}") }
}

/// The fewest digits that read back as the same float.
pub fn shortest_float_text(number: f64) -> String {
    if number.is_nan() { "nan".into() } else { format!("{number:?}") }
}

/// Bytes `from..to` of a string or slice, which must be in range.
#[inline]
pub fn substring(cx: &mut Context, text: Value, from: usize, to: usize) -> Outcome {
    let bytes = &text.as_bytes().expect("the caller has checked for a string")[from..to];
    match text.storage() {
        Some((string, offset)) if bytes.len() >= MIN_SHARED => {
            Ok(cx.heap.slice(string, offset + from, bytes.len()))
        }
        _ => cx.new_string(bytes),
    }
}

/// The same as [`append`] for each piece, if none is longer than a word and `text` can grow in place.
#[inline(always)]
pub fn append_words<const N: usize>(cx: &mut Context, text: Text, pieces: [Value; N]) -> Option<Value> {
    let (mut buffer, offset) = text.storage();
    if buffer.detail() != GROWABLE {
        return None;
    }
    let (mut end, content) = (offset + text.len(), buffer.bytes_mut());
    if content.first_chunk() != Some(&end.to_ne_bytes()) {
        return None;
    }
    // No slice sees what is written behind the bytes in use, so it is harmless to give up halfway.
    for piece in pieces {
        let piece = Text::of(piece).filter(|piece| piece.len() <= WORD)?;
        *content.get_mut(end..)?.first_chunk_mut()? = piece.word().to_le_bytes();
        end += piece.len();
    }
    *content.first_chunk_mut()? = end.to_ne_bytes();
    Some(cx.heap.slice(buffer, offset, end - offset))
}

/// A string or slice followed by `more`. Appending to the result again and again takes amortised
/// constant time for each byte, because the bytes go behind those that any slice can see.
#[inline]
pub fn append(cx: &mut Context, text: Value, more: &[u8]) -> Outcome {
    let bytes = text.as_bytes().expect("the caller has checked for a string");
    let length = bytes.len() + more.len();
    let mut was_appended_to = false;
    if let Some((mut buffer, offset)) = text.storage().filter(|(string, _)| string.detail() == GROWABLE) {
        let (end, new_end) = (offset + bytes.len(), offset + length);
        was_appended_to = buffer.word(0) == end as u64;
        if was_appended_to && new_end <= buffer.len() {
            let content = buffer.bytes_mut();
            content[end..new_end].copy_from_slice(more);
            content[..COUNTER_BYTES].copy_from_slice(&new_end.to_ne_bytes());
            return Ok(cx.heap.slice(buffer, offset, length));
        }
    }
    if length < 2 * MIN_SHARED || more.len() > bytes.len() {
        return cx.new_joined(bytes, more);
    }
    // Spare room is only worth its memory once a string has been seen to grow twice.
    let used = COUNTER_BYTES + length;
    let affordable = MAX_LENGTH.min(cx.heap.byte_limit() / 2);
    let capacity = if was_appended_to { (2 * used).min(affordable).max(used) } else { used };
    let mut buffer = cx.new_raw(Kind::STRING, GROWABLE, capacity)?;
    let content = buffer.bytes_mut();
    content[..COUNTER_BYTES].copy_from_slice(&used.to_ne_bytes());
    content[COUNTER_BYTES..][..bytes.len()].copy_from_slice(bytes);
    content[COUNTER_BYTES + bytes.len()..used].copy_from_slice(more);
    Ok(cx.heap.slice(buffer, COUNTER_BYTES, length))
}
