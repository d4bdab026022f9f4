//! Identity numbers: what an object's address would be good for, if the collector did not change it.
//!
//! Few objects are ever asked for one, and a cons has no header, so the numbers are kept in two weak hash
//! tables beside the heap, by address. A minor collection moves the survivors of the young table to the old
//! one, and a major collection rebuilds that too. So a collection pays only for objects that it might move.
//!
//! Numbers are issued in the order in which they are asked for, and never come from an address. So a table
//! that hashes them probes alike in every engine, and takes the same number of cycles.

use alloc::vec::Vec;
use core::mem::take;

use super::Heap;
use super::evacuate::survivor_of;
use crate::Value;
use crate::names::hash_bytes;
use crate::object::Header;

#[derive(Default)]
pub struct Identities {
    young: AddressTable,
    old: AddressTable,
    /// The objects of a program's image, which never move and are not the collector's to judge.
    fixed: AddressTable,
    issued: u64,
    /// Set on first use, so that only executables that need this module carry it.
    updater: Option<fn(&mut Identities, major: bool)>,
}

impl Heap {
    /// A number that this object or cons keeps for life, and that no other has.
    pub fn identity_number(&mut self, object: Value) -> u64 {
        if let Some(number) = self.known_identity_number(object) {
            return number;
        }
        let number = self.unused_identity_number();
        let is_young = self.is_young(object.0 as usize);
        let Identities { young, old, fixed, updater, .. } = &mut self.identities;
        *updater = Some(Identities::follow_survivors);
        let table = match is_young {
            true => young,
            false if is_static(object) => fixed,
            false => old,
        };
        table.insert(object, number);
        number
    }

    /// The identity number of a value, if it has been given one.
    pub fn known_identity_number(&self, value: Value) -> Option<u64> {
        let Identities { young, old, fixed, .. } = &self.identities;
        let table = match self.is_young(value.0 as usize) {
            true => young,
            false if is_static(value) => fixed,
            false => old,
        };
        table.get(value)
    }

    /// A number that no object has or will get.
    pub fn unused_identity_number(&mut self) -> u64 {
        self.identities.issued += 1;
        self.identities.issued
    }
}

fn is_static(value: Value) -> bool {
    value.as_object().is_some_and(|object| object.header().0 & Header::STATIC != 0)
}

impl Identities {
    /// For the end of a collection, while the places that objects have left still say where they went.
    pub fn after_collection(&mut self, major: bool) {
        if let Some(update) = self.updater {
            update(self, major);
        }
    }

    fn follow_survivors(&mut self, major: bool) {
        let young = take(&mut self.young);
        let old = if major { take(&mut self.old) } else { AddressTable::default() };
        for (object, number) in young.into_entries().chain(old.into_entries()) {
            if let Some(moved) = survivor_of(object) {
                self.old.insert(moved, number);
            }
        }
    }
}

/// Open addressing with linear probing, at most half full.
#[derive(Default)]
struct AddressTable {
    /// Their number is zero or a power of two. A free one holds nil.
    buckets: Vec<(Value, u64)>,
    count: usize,
}

impl AddressTable {
    const MIN_BUCKETS: usize = 16;

    fn get(&self, object: Value) -> Option<u64> {
        if self.buckets.is_empty() {
            return None;
        }
        let (found, number) = self.buckets[self.bucket(object)];
        (found != Value::NIL).then_some(number)
    }

    /// The object must not be in the table yet.
    fn insert(&mut self, object: Value, number: u64) {
        if 2 * self.count >= self.buckets.len() {
            let size = (2 * self.buckets.len()).max(Self::MIN_BUCKETS);
            let larger = AddressTable { buckets: alloc::vec![(Value::NIL, 0); size], count: 0 };
            for (object, number) in core::mem::replace(self, larger).into_entries() {
                self.insert(object, number);
            }
        }
        let bucket = self.bucket(object);
        self.buckets[bucket] = (object, number);
        self.count += 1;
    }

    /// The bucket that holds `object`, or the free one where it belongs.
    fn bucket(&self, object: Value) -> usize {
        let mask = self.buckets.len() - 1;
        let mut bucket = hash_bytes(&object.0.to_le_bytes()) as usize & mask;
        while ![object, Value::NIL].contains(&self.buckets[bucket].0) {
            bucket = (bucket + 1) & mask;
        }
        bucket
    }

    fn into_entries(self) -> impl Iterator<Item = (Value, u64)> {
        self.buckets.into_iter().filter(|(object, _)| *object != Value::NIL)
    }
}
