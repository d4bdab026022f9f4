//! Identity numbers: what an object's address would be good for, if the collector did not change it.
//!
//! Few objects are ever asked for one, and a cons has no header, so the numbers are kept in a weak hash table beside
//! the heap, by address. Its entries are in the order in which they were made, and are chained by index. So a minor
//! collection pays only for the latest, and no collection needs memory to bring the table up to date.
//!
//! Numbers are issued in the order in which they are asked for, and never come from an address. So a table
//! that hashes them probes alike in every engine, and takes the same number of cycles.

use alloc::vec::Vec;

use super::roots::Survivors;
use super::{GOLDEN_RATIO, Heap};
use crate::Value;

const MIN_BUCKETS: usize = 8;
/// What ends a chain.
const NO_ENTRY: usize = usize::MAX;

#[derive(Default)]
pub struct Identities {
    entries: Vec<Entry>,
    /// How many of the entries have been through a collection.
    settled: usize,
    /// For each bucket, its latest entry. Their number is zero or a power of two.
    buckets: Vec<usize>,
    issued: u64,
    /// Set on first use, so that only executables that need this module carry it.
    updater: Option<fn(&mut Identities, is_major: bool, &dyn Survivors)>,
}

#[derive(Clone, Copy)]
struct Entry {
    object: Value,
    number: u64,
    /// The one before it in its bucket.
    earlier: usize,
}

impl Heap {
    /// A number that this object or cons keeps for life, and that no other has.
    pub fn identity_number(&mut self, object: Value) -> u64 {
        self.known_identity_number(object).unwrap_or_else(|| {
            let number = self.unused_identity_number();
            self.identities.add(object, number);
            number
        })
    }

    /// The identity number of a value, if it has been given one.
    pub fn known_identity_number(&self, value: Value) -> Option<u64> {
        let table = &self.identities;
        let mut entry = table.entries.get(*table.buckets.get(table.bucket(value))?)?;
        while entry.object != value {
            entry = table.entries.get(entry.earlier)?;
        }
        Some(entry.number)
    }

    /// A number that no object has or will get.
    pub fn unused_identity_number(&mut self) -> u64 {
        self.identities.issued += 1;
        self.identities.issued
    }
}

impl Identities {
    pub fn after_collection(&mut self, is_major: bool, survivors: &dyn Survivors) {
        if let Some(update) = self.updater {
            update(self, is_major, survivors);
        }
    }

    fn add(&mut self, object: Value, number: u64) {
        self.updater = Some(Identities::follow_survivors);
        let count = self.entries.len();
        if count >= self.buckets.len() {
            self.buckets = alloc::vec![NO_ENTRY; (2 * count).max(MIN_BUCKETS)];
            (0..count).for_each(|index| self.link(index));
        }
        self.entries.push(Entry { object, number, earlier: NO_ENTRY });
        self.link(count);
    }

    fn bucket(&self, object: Value) -> usize {
        let shift = usize::BITS.saturating_sub(self.buckets.len().trailing_zeros());
        (object.0 as usize).wrapping_mul(GOLDEN_RATIO) >> shift
    }

    /// Puts an entry at the head of its chain. All before it must be linked, and none after it.
    fn link(&mut self, index: usize) {
        let bucket = self.bucket(self.entries[index].object);
        self.entries[index].earlier = core::mem::replace(&mut self.buckets[bucket], index);
    }

    fn follow_survivors(&mut self, is_major: bool, survivors: &dyn Survivors) {
        let first = if is_major { 0 } else { self.settled };
        // Taken latest first, each entry is at the head of its chain.
        for entry in self.entries[first..].iter().rev() {
            let bucket = self.bucket(entry.object);
            self.buckets[bucket] = entry.earlier;
        }
        self.settled = first;
        for index in first..self.entries.len() {
            if let Some(object) = survivors.find(self.entries[index].object) {
                self.entries[self.settled] = Entry { object, ..self.entries[index] };
                self.link(self.settled);
                self.settled += 1;
            }
        }
        self.entries.truncate(self.settled);
    }
}
