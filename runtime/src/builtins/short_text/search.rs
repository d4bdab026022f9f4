//! Finding a byte. Each place where it occurs is a bit in a word, so that the only branch that
//! depends on the text is taken once for 64 bytes.

use super::machine::equal_bytes;
use super::{SHORT, Short, Text};

const BLOCK: usize = u64::BITS as usize;

/// The indices at which a byte occurs in a [`Short`] or a block, in order.
#[derive(Clone, Copy)]
pub struct Places(u64);

impl Iterator for Places {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let first = (self.0 != 0).then_some(self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(first)
    }

    #[inline(always)]
    fn count(self) -> usize {
        self.0.count_ones() as usize
    }
}

impl Short {
    #[inline(always)]
    pub fn places(self, byte: u8) -> Places {
        let equal = equal_bytes(self.words, [u64::from_ne_bytes([byte; 8]); 2]);
        Places(u64::from(equal) & ((1 << self.length) - 1))
    }
}

/// The indices at which a byte occurs in a [`Text`], in order.
#[derive(Clone, Copy)]
pub struct Search {
    text: Text,
    byte: u8,
    /// Where the block at hand starts.
    block: usize,
    places: Places,
}

impl Text {
    #[inline(always)]
    pub fn places(self, byte: u8) -> Search {
        Search { text: self, byte, block: 0, places: self.places_in_block(0, byte) }
    }

    fn places_in_block(self, from: usize, byte: u8) -> Places {
        let rest = self.part(from, self.length);
        let Some(block) = rest.bytes().first_chunk() else { return rest.places_in_tail(byte) };
        places_in(block, byte)
    }

    fn places_in_tail(self, byte: u8) -> Places {
        (0..self.length).step_by(SHORT).fold(Places(0), |found, from| {
            let part = self.part(from, self.length.min(from + SHORT));
            let places =
                part.as_short().map_or_else(|| plain_places(part.bytes(), byte), |it| it.places(byte));
            Places(found.0 | places.0 << from)
        })
    }
}

#[inline(always)]
fn places_in(block: &[u8; BLOCK], byte: u8) -> Places {
    let words = block.as_chunks().0.as_chunks().0.iter().map(|pair| pair.map(u64::from_le_bytes));
    Places(words.rfold(0, |later, words| later << SHORT | Short { words, length: SHORT }.places(byte).0))
}

#[cold]
fn plain_places(bytes: &[u8], byte: u8) -> Places {
    Places(bytes.iter().rfold(0, |later, own| later << 1 | u64::from(*own == byte)))
}

impl Iterator for Search {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        loop {
            if let Some(place) = self.places.next() {
                return Some(self.block + place);
            }
            self.block = Some(self.block + BLOCK).filter(|block| *block < self.text.length)?;
            self.places = self.text.places_in_block(self.block, self.byte);
        }
    }

    #[inline(always)]
    fn count(self) -> usize {
        let later = (self.block + BLOCK..self.text.length).step_by(BLOCK);
        let in_later: usize = later.map(|block| self.text.places_in_block(block, self.byte).count()).sum();
        self.places.count() + in_later
    }
}
