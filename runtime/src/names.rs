//! Interned names: symbols, and the names of globals.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::platform::IS_HOSTED;

/// An index into a context's table of symbols.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Symbol(pub u32);

/// Numbers byte strings in the order that they are first seen.
#[derive(Default)]
pub struct NameTable {
    names: Vec<Box<[u8]>>,
    /// Open addressing; each bucket is a number plus one, or zero if empty.
    buckets: Vec<u32>,
    name_bytes: usize,
}

impl NameTable {
    pub fn intern(&mut self, name: &[u8]) -> u32 {
        if let Some(number) = self.find(name) {
            return number;
        }
        if self.names.len() * 2 >= self.buckets.len() {
            self.buckets = alloc::vec![0; (self.buckets.len() * 2).max(16)];
            for number in 0..self.names.len() {
                let bucket = self.bucket(&self.names[number]);
                self.buckets[bucket] = number as u32 + 1;
            }
        }
        let bucket = self.bucket(name);
        self.names.push(name.into());
        self.name_bytes += name.len();
        self.buckets[bucket] = self.names.len() as u32;
        self.buckets[bucket] - 1
    }

    pub fn find(&self, name: &[u8]) -> Option<u32> {
        if self.buckets.is_empty() { None } else { self.buckets[self.bucket(name)].checked_sub(1) }
    }

    pub fn name(&self, number: u32) -> &[u8] {
        &self.names[number as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.names.iter().map(|name| &**name)
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        const BYTES_PER_ENTRY: usize = 48;
        self.name_bytes + self.names.len() * BYTES_PER_ENTRY
    }

    /// The bucket that holds `name`, or the empty one where it belongs.
    fn bucket(&self, name: &[u8]) -> usize {
        let mask = self.buckets.len() - 1;
        // A microcontroller has few names, and takes much code to multiply wide numbers.
        let narrow_hash =
            || name.iter().fold(0_usize, |hash, byte| hash.wrapping_mul(31) ^ usize::from(*byte));
        let mut bucket = if IS_HOSTED { hash_bytes(name) as usize } else { narrow_hash() } & mask;
        while self.buckets[bucket] != 0 && self.name(self.buckets[bucket] - 1) != name {
            bucket = (bucket + 1) & mask;
        }
        bucket
    }
}

/// A quick hash that is the same on every target.
pub fn hash_bytes(bytes: &[u8]) -> u64 {
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    };
    let (words, tail) = bytes.as_chunks();
    let hash = words.iter().fold(!(bytes.len() as u64), |hash, word| mix(hash, u64::from_le_bytes(*word)));
    mix(hash, tail.iter().fold(0, |word, byte| word << 8 | u64::from(*byte)) << 8)
}
