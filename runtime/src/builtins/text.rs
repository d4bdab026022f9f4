//! String operations that the languages' built-ins share.

use super::short_text::{SHORT, Short, Text, write_plainly};
use super::words::{Digits, decimal};
use crate::heap::Heap;
use crate::names::hash_bytes;
use crate::object::{MAX_LENGTH, Object};
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// The detail byte of a `STRING` that is only seen through slices and has room to grow.
/// Its first word counts the bytes in use, itself included.
const GROWABLE: u8 = 1;
const COUNTER_BYTES: usize = 8;

/// Below this length copying is cheaper than sharing, and cannot keep a large string alive.
const MIN_SHARED: usize = 24;
/// Up to this length, a piece is also copied if its string is `DWARFING_RATIO` times as long. Otherwise
/// keeping one line of each of many files would keep all the files.
const MAX_COPIED: usize = 4 << 10;
const DWARFING_RATIO: usize = 16;
/// Below this length a string is copied when it is appended to, rather than given room to grow.
const MIN_GROWABLE: usize = 64;

#[inline(always)]
pub fn checked(text: Value) -> Text {
    Text::of(text).expect("the caller has checked for a string")
}

/// Bytes `from..to` of a string or slice, which must be in range.
#[inline(always)]
pub fn substring(cx: &mut Context, text: Value, from: usize, to: usize) -> Outcome {
    Ok(piece(&mut cx.heap, checked(text).part(from, to)))
}

/// Part of a string, as a string of its own.
#[inline(always)]
pub fn piece(heap: &mut Heap, text: Text) -> Value {
    text.as_short().and_then(|short| short.to_string(heap)).unwrap_or_else(|| {
        let (string, offset) = text.storage();
        plain_piece(heap, string, offset, text.len())
    })
}

#[cold]
#[inline(never)]
fn plain_piece(heap: &mut Heap, string: Object, offset: usize, length: usize) -> Value {
    let copy = |room: &mut [u8; MAX_COPIED]| {
        room[..length].copy_from_slice(&checked(string.value()).bytes()[offset..][..length]);
        Some(length)
    };
    let is_dwarfed = length <= MAX_COPIED && length * DWARFING_RATIO <= string.len();
    let copy = if length < MIN_SHARED || is_dwarfed { heap.young_string(copy) } else { None };
    copy.unwrap_or_else(|| heap.slice(string, offset, length))
}

/// A string or slice followed by pieces, each of which is another or an integer to write in decimal.
#[inline(always)]
pub fn concatenate<const N: usize>(cx: &mut Context, text: Value, pieces: [Value; N]) -> Outcome {
    concatenate_in_room(&mut cx.heap, checked(text), pieces)
        .map_or_else(|| plain_concatenate(cx, text, pieces), Ok)
}

#[inline(never)]
fn plain_concatenate<const N: usize>(cx: &mut Context, text: Value, pieces: [Value; N]) -> Outcome {
    let (mut digits, mut written) = ([Digits::default(); N], [&[][..]; N]);
    for ((piece, digits), written) in pieces.iter().zip(&mut digits).zip(&mut written) {
        let number = piece.as_int().map(|number| decimal(number, digits));
        *written = number.or(piece.as_bytes()).expect("the caller has checked for a string or integer");
    }
    append_all(cx, text, &written)
}

/// The same as [`concatenate`], if the result is small or `text` can grow in place.
/// It also gives up on a piece of any other kind.
#[inline(always)]
pub fn concatenate_in_room<const N: usize>(heap: &mut Heap, text: Text, pieces: [Value; N]) -> Option<Value> {
    let (mut buffer, offset) = text.storage();
    if buffer.detail() != GROWABLE {
        if text.len() >= MIN_GROWABLE {
            return None;
        }
        return heap.young_string::<{ 4 * MIN_GROWABLE }>(
            #[inline(always)]
            |room| {
                let end = text.write(room, 0)?;
                write_pieces(pieces, room, end)
            },
        );
    }
    let (end, content) = (offset + text.len(), buffer.bytes_mut());
    if content.first_chunk() != Some(&(end as u64).to_ne_bytes()) {
        return None;
    }
    // No slice sees what is written behind the bytes in use, so it is harmless to give up halfway.
    let end = write_pieces(pieces, content, end)?;
    *content.first_chunk_mut()? = (end as u64).to_ne_bytes();
    Some(heap.slice(buffer, offset, end - offset))
}

#[inline(always)]
fn write_pieces<const N: usize>(pieces: [Value; N], room: &mut [u8], mut end: usize) -> Option<usize> {
    for piece in pieces {
        end = match Text::of(piece) {
            Some(text) => text.write(room, end)?,
            None => write_decimal(piece.as_int()?, room, end)?,
        };
    }
    Some(end)
}

#[inline(never)]
fn write_decimal(number: i64, room: &mut [u8], at: usize) -> Option<usize> {
    match Short::decimal(number) {
        Some(short) => short.write(room, at),
        None => write_plainly(decimal(number, &mut Digits::default()), room, at),
    }
}

/// A string or slice followed by `more`. Appending to the result again and again takes amortised
/// constant time for each byte, because the bytes go behind those that any slice can see.
pub fn append(cx: &mut Context, text: Value, more: &[u8]) -> Outcome {
    append_all(cx, text, &[more])
}

fn append_all(cx: &mut Context, start: Value, pieces: &[&[u8]]) -> Outcome {
    let (text, added) = (checked(start), pieces.iter().map(|piece| piece.len()).sum::<usize>());
    if added == 0 {
        return Ok(start);
    }
    let ((mut buffer, mut offset), length) = (text.storage(), text.len() + added);
    let was_appended_to = buffer.detail() == GROWABLE && buffer.word(0) == (offset + text.len()) as u64;
    if !was_appended_to || offset + length > buffer.len() {
        if length < MIN_GROWABLE || added > text.len() {
            return cx.new_concatenation(text.bytes(), pieces);
        }
        // Spare room is only worth its memory once a string has been seen to grow twice.
        let used = COUNTER_BYTES + length;
        // Near the heap limit there is less, but with none each append would copy it all.
        let affordable = (cx.heap.byte_limit() / 2).max(used + used / 8).min(MAX_LENGTH);
        let capacity = if was_appended_to { (2 * used).min(affordable).max(used) } else { used };
        (buffer, offset) = (cx.new_raw(Kind::STRING, GROWABLE, capacity)?, COUNTER_BYTES);
        buffer.bytes_mut()[offset..][..text.len()].copy_from_slice(text.bytes());
    }
    let (content, mut end) = (buffer.bytes_mut(), offset + text.len());
    for piece in pieces {
        content[end..][..piece.len()].copy_from_slice(piece);
        end += piece.len();
    }
    content[..COUNTER_BYTES].copy_from_slice(&(end as u64).to_ne_bytes());
    Ok(cx.heap.slice(buffer, offset, length))
}

/// A `STRING` of all the strings and slices, one after the other.
pub fn join(cx: &mut Context, pieces: &[Value]) -> Outcome {
    let texts = || pieces.iter().copied().map(checked);
    let mut joined = cx.new_raw(Kind::STRING, 0, texts().map(Text::len).sum())?;
    let room = joined.bytes_mut();
    texts().try_fold(0, |end, text| text.write(room, end)).expect("there is room for all the pieces");
    Ok(joined.value())
}

builtin!(
    /// The [`hash`] of a string or slice. It is 0 for any other value.
    HASH = hash_text(text) -> Kinds::FIXNUM, PURE
);
fn hash_text(_: &mut Context, text: Value) -> Outcome {
    Ok(Value::small(match Text::of(text).map(|text| (text.as_short(), text.len())) {
        Some((Some(short), length)) => hash_short(short.padded(), length),
        _ => text.as_bytes().map_or(0, hash),
    }))
}

/// A number, at least 0, that equal strings share. It is the same on every target, so the optimiser can work it out.
#[inline(never)]
pub fn hash(bytes: &[u8]) -> i64 {
    let mut padded = [0; SHORT];
    let Some(start) = padded.get_mut(..bytes.len()) else { return (hash_bytes(bytes) >> 2) as i64 };
    start.copy_from_slice(bytes);
    let whole = u128::from_le_bytes(padded);
    hash_short([whole as u64, (whole >> u64::BITS) as u64], bytes.len())
}

#[inline(always)]
fn hash_short([first, second]: [u64; 2], length: usize) -> i64 {
    let mix = |word: u64| {
        let product = u128::from(word) * 0x9E37_79B9_7F4A_7C15;
        (product >> u64::BITS) as u64 ^ product as u64
    };
    (mix(mix(!first).wrapping_add(length as u64) ^ second) >> 2) as i64
}
