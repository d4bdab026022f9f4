//! Strings sixteen bytes at a time. Most strings are short, and for those a call of `memcpy` or a
//! loop over bytes costs more in mispredicted branches than the work itself.
//!
//! The fast paths here read and write a whole [`Short`] whatever its length. Each gives `None` where
//! it does not apply, and its caller then takes the plain way.

mod decimal;
mod machine;
mod search;
#[cfg(test)]
mod tests;

use core::cmp::Ordering;

use crate::heap::Heap;
use crate::object::{Object, field};
use crate::{Kind, Value};

/// The most bytes that a [`Short`] holds.
pub const SHORT: usize = 16;

/// Some bytes of a `STRING`. Like a value, it is valid until the next collection.
#[derive(Clone, Copy)]
pub struct Text {
    string: Object,
    start: *const u8,
    length: usize,
}

#[allow(clippy::len_without_is_empty)]
impl Text {
    /// The bytes of a string or slice.
    #[inline(always)]
    pub fn of(value: Value) -> Option<Text> {
        let object = value.as_object()?;
        let mut text = Text { string: object, start: object.content(), length: object.len() };
        if object.kind() != Kind::STRING {
            if object.kind() != Kind::SLICE {
                return None;
            }
            text.string = Object(Value(object.word(field::BASE as usize)));
            text.start =
                text.string.content().wrapping_add(object.word(field::OFFSET as usize) as usize >> 1);
        }
        Some(text)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.length
    }

    /// The string that holds the bytes, and where in it they start.
    #[inline(always)]
    pub fn storage(self) -> (Object, usize) {
        (self.string, self.start as usize - self.string.content() as usize)
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the bytes lie within the string, which never shrinks.
        unsafe { core::slice::from_raw_parts(self.start, self.length) }
    }

    /// Bytes `from..to`, which must be in range.
    #[inline(always)]
    pub fn part(self, from: usize, to: usize) -> Text {
        let bytes = &self.bytes()[from..to];
        Text { start: bytes.as_ptr(), length: bytes.len(), ..self }
    }

    /// The first sixteen bytes. Those behind the end of the text are arbitrary.
    #[inline(always)]
    fn head(self) -> Option<[u64; 2]> {
        // SAFETY: the byte before a text belongs to its string, if only to the header.
        unsafe { machine::peek(self.start) }
    }

    #[inline(always)]
    pub fn as_short(self) -> Option<Short> {
        if self.length > SHORT {
            return None;
        }
        Some(Short { words: self.head()?, length: self.length })
    }

    /// Writes the bytes at `at` if they fit, spoiling up to sixteen behind them, and gives where they end.
    #[inline(always)]
    pub fn write(self, room: &mut [u8], at: usize) -> Option<usize> {
        if self.as_short().and_then(|short| short.write(room, at)).is_none() {
            write_plainly(self.bytes(), room, at)?;
        }
        Some(at + self.length)
    }

    /// How many bytes the texts have in common at their start, if that shows within sixteen.
    #[inline(always)]
    fn common_start(self, other: Text) -> Option<usize> {
        let shorter = self.length.min(other.length);
        let equal = u32::from(machine::equal_bytes(self.head()?, other.head()?));
        // Arbitrary bytes must not reach the count, or memory checkers would object.
        let common = (!equal | u32::MAX << shorter.min(SHORT)).trailing_zeros() as usize;
        (common < SHORT || shorter == SHORT).then_some(common)
    }

    #[inline(always)]
    pub fn equals(self, other: Text) -> bool {
        self.length == other.length
            && self.common_start(other).map_or_else(|| self.bytes() == other.bytes(), |it| it == self.length)
    }

    /// By unsigned bytes, a prefix first.
    #[inline(always)]
    pub fn compare(self, other: Text) -> Ordering {
        let Some(common) = self.common_start(other) else { return plain_order(self.bytes(), other.bytes()) };
        match (self.bytes().get(common), other.bytes().get(common)) {
            (Some(own), Some(others)) => own.cmp(others),
            _ => self.length.cmp(&other.length),
        }
    }
}

/// Writes `bytes` at `at` if they fit, and gives where they end.
#[cold]
#[inline(never)]
pub fn write_plainly(bytes: &[u8], room: &mut [u8], at: usize) -> Option<usize> {
    room.get_mut(at..at + bytes.len())?.copy_from_slice(bytes);
    Some(at + bytes.len())
}

#[inline(never)]
fn plain_order(first: &[u8], second: &[u8]) -> Ordering {
    first.cmp(second)
}

/// Up to sixteen bytes in two words, the first byte lowest. Those behind its length are arbitrary.
#[derive(Clone, Copy)]
pub struct Short {
    words: [u64; 2],
    length: usize,
}

impl Short {
    /// The content of a string or slice.
    #[inline(always)]
    pub fn of(value: Value) -> Option<Short> {
        Text::of(value)?.as_short()
    }

    /// The bytes, with zeros behind them.
    #[inline(always)]
    pub fn padded(self) -> [u64; 2] {
        let mask = |bytes: usize| 1_u64.checked_shl(u8::BITS * bytes as u32).unwrap_or(0).wrapping_sub(1);
        [self.words[0] & mask(self.length), self.words[1] & mask(self.length.saturating_sub(SHORT / 2))]
    }

    /// Writes all sixteen bytes at `at` if they fit, and gives where those that count end.
    #[inline(always)]
    pub fn write(self, room: &mut [u8], at: usize) -> Option<usize> {
        let (first, second) = room.get_mut(at..)?.first_chunk_mut::<SHORT>()?.split_at_mut(SHORT / 2);
        first.copy_from_slice(&self.words[0].to_le_bytes());
        second.copy_from_slice(&self.words[1].to_le_bytes());
        Some(at + self.length)
    }

    /// A new `STRING`, if the nursery has room.
    #[inline(always)]
    pub fn to_string(self, heap: &mut Heap) -> Option<Value> {
        heap.young_string::<SHORT>(|room| self.write(room, 0))
    }
}
