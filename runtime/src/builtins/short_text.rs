//! Strings a word at a time. Most strings are short, and for those a call of `memcpy` or a loop over
//! bytes costs more in mispredicted branches than the work itself.
//!
//! A *word* here holds up to eight bytes, the first lowest, and is filled up with zeros.

use crate::object::{Header, Object, field};
use crate::value::OBJECT_TAG;
use crate::{Context, Kind, Value};

pub const WORD: usize = 8;
const ONES: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = 0x80 * ONES;
const ZERO_DIGITS: u64 = b'0' as u64 * ONES;

/// Some bytes of a `STRING`. Like a value, it is valid until the next collection.
#[derive(Clone, Copy)]
pub struct Text {
    string: Object,
    offset: usize,
    length: usize,
}

#[allow(clippy::len_without_is_empty)]
impl Text {
    /// The bytes of a string or slice.
    #[inline(always)]
    pub fn of(value: Value) -> Option<Text> {
        let object = value.as_object()?;
        let (string, offset) = match object.kind() {
            Kind::STRING => (object, 0),
            Kind::SLICE => (
                Object(Value(object.word(field::BASE as usize))),
                object.word(field::OFFSET as usize) as usize >> 1,
            ),
            _ => return None,
        };
        Some(Text { string, offset, length: object.len() })
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.length
    }

    /// The string that holds the bytes, and where in it they start.
    #[inline(always)]
    pub fn storage(self) -> (Object, usize) {
        (self.string, self.offset)
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the bytes lie within the string, which never shrinks.
        unsafe {
            core::slice::from_raw_parts(
                self.string.address().add(1).cast::<u8>().add(self.offset),
                self.length,
            )
        }
    }

    /// At most `length` bytes from `from` on.
    #[inline(always)]
    pub fn part(self, from: usize, length: usize) -> Text {
        let from = from.min(self.length);
        Text { offset: self.offset + from, length: length.min(self.length - from), ..self }
    }

    /// The first eight bytes, or all if there are fewer.
    #[inline(always)]
    pub fn word(self) -> u64 {
        let count = self.length.min(WORD);
        // SAFETY: this reads the eight bytes that end with the wanted ones. The string's header, being as
        // long, keeps that within the object.
        let ending = unsafe {
            self.string.address().cast::<u8>().add(self.offset + count).cast::<u64>().read_unaligned()
        };
        u64::from_le(ending).unbounded_shr(8 * (WORD - count) as u32)
    }

    /// Calls `found` with each index at which `byte` occurs, in order.
    #[inline(always)]
    pub fn find_all(self, byte: u8, mut found: impl FnMut(usize)) {
        for from in (0..self.length).step_by(WORD) {
            let mut matches = self.part(from, WORD).matches(byte);
            while matches != 0 {
                found(from + matches.trailing_zeros() as usize / 8);
                matches &= matches - 1;
            }
        }
    }

    /// How often `byte` occurs.
    #[inline(always)]
    pub fn count(self, byte: u8) -> usize {
        let in_word = |from| ((self.part(from, WORD).matches(byte) >> 7).wrapping_mul(ONES) >> 56) as usize;
        (0..self.length).step_by(WORD).map(in_word).sum()
    }

    /// The high bit of each byte of a text of one word that equals `byte`.
    #[inline(always)]
    fn matches(self, byte: u8) -> u64 {
        let difference = self.word() ^ (u64::from(byte) * ONES);
        let differs = ((difference & !HIGH_BITS) + !HIGH_BITS) | difference;
        !differs & HIGH_BITS.unbounded_shr(8 * (WORD - self.length) as u32)
    }

    /// The value of one to eight decimal digits.
    #[inline(always)]
    pub fn as_short_decimal(self) -> Option<i64> {
        let padding = WORD.checked_sub(self.length).filter(|padding| *padding < WORD)?;
        let digits = (self.word() ^ ZERO_DIGITS) << (8 * padding);
        // Neighbours are joined into numbers of two digits, of four, and of eight.
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
        let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
        let is_decimal = (digits.wrapping_add((0x80 - 10) * ONES) | digits) & HIGH_BITS == 0;
        is_decimal.then_some((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64)
    }
}

/// The word and the length of a number's decimal form, if that is one to eight digits.
#[inline(always)]
pub fn short_decimal(number: i64) -> Option<(u64, usize)> {
    let number = u64::try_from(number).ok().filter(|number| *number < 100_000_000)?;
    // Each step halves every lane, dividing by multiplication: by 10,000, by 100, and by 10.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    let digits = tens | (pairs - 10 * tens) << 8;
    let padding = (digits.trailing_zeros() as usize / 8).min(WORD - 1);
    Some(((digits | ZERO_DIGITS) >> (8 * padding), WORD - padding))
}

impl Context {
    /// A `STRING` of the first one to sixteen bytes of two words.
    #[inline(always)]
    pub fn new_short_string(&mut self, [first, second]: [u64; 2], length: usize) -> Value {
        assert!((1..=2 * WORD).contains(&length));
        let words = length.div_ceil(WORD);
        let start = self.heap.reserve(WORD + WORD * words);
        // SAFETY: the header and one or two words were reserved. If it is one, the last write wins.
        unsafe {
            *start = Header::new(Kind::STRING, 0, length as u32).0;
            *start.add(words) = second.to_le();
            *start.add(1) = first.to_le();
        }
        Value(start as u64 + OBJECT_TAG)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    #[test]
    fn decimals_agree_with_the_standard_library() {
        let mut cx = Context::create(&Settings::default());
        for number in (0..20_000).chain((20_000..100_000_000).step_by(9973)).chain([99_999_999]) {
            let (word, length) = short_decimal(number).unwrap();
            let text = Text::of(cx.new_short_string([word, 0], length)).unwrap();
            assert_eq!(
                (text.bytes(), text.as_short_decimal()),
                (number.to_string().as_bytes(), Some(number))
            );
        }
        assert_eq!([short_decimal(-1), short_decimal(100_000_000)], [None, None]);
        for bad in [&b""[..], b"123456789", b"-1", b"1:", b"/1", b"1\xB1", b"\xFF0"] {
            assert_eq!(Text::of(cx.new_string(bad).unwrap()).unwrap().as_short_decimal(), None);
        }
    }

    #[test]
    fn searches_see_exactly_their_own_bytes() {
        let mut cx = Context::create(&Settings::default());
        let whole = Text::of(cx.new_string(b"\0\x01;;\x80\xBB;\0a;\0\0;:;\xFF\x7F;;").unwrap()).unwrap();
        for (from, length) in (0..20).flat_map(|from| (0..20).map(move |length| (from, length))) {
            let text = whole.part(from, length);
            for byte in [0, b';', 0x80, 0xFF] {
                let wanted: Vec<_> = (0..text.len()).filter(|at| text.bytes()[*at] == byte).collect();
                let mut found = Vec::new();
                text.find_all(byte, |at| found.push(at));
                assert_eq!((text.count(byte), found), (wanted.len(), wanted));
            }
        }
    }
}
