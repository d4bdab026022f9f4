//! A precise generational heap: a bump-allocated nursery whose survivors are copied to an old
//! space, which is itself copied when it has doubled. Large objects stay where they are.

mod allocate;
mod collect;
mod evacuate;
mod identity;
mod resources;
mod space;
#[cfg(test)]
mod tests;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;

use crate::object::{Cons, Object};
use crate::platform::Mapping;
use crate::word_stack::WordStack;
use crate::{Kind, Settings, Value};
pub(crate) use evacuate::Evacuator;
use identity::Identities;
pub use resources::Resource;
use space::{LargeObject, Space};

/// The nursery starts small enough to stay in a core's own cache.
const MIN_NURSERY: usize = 512 << 10;
/// It grows to this while much of it survives. Only a deep stack takes it further.
const MAX_NURSERY: usize = 16 << 20;

/// The multiplier of Fibonacci hashing, for addresses of any width.
const GOLDEN_RATIO: usize = (0x9E37_79B9_7F4A_7C15_u64 >> (u64::BITS - usize::BITS)) as usize;

#[repr(C)]
pub struct Heap {
    /// The next free byte of the nursery.
    pub(crate) top: usize,
    /// Compiled code collects rather than allocate past this. Zero asks for a collection.
    pub(crate) limit: usize,
    pub(crate) young_start: usize,
    pub(crate) young_size: usize,
    /// Addresses of fields of old objects that may point into the nursery.
    pub(crate) remembered: WordStack<usize>,
    nursery: Mapping,
    old: Space,
    large: Vec<LargeObject>,
    /// How many of `large` have been through a collection. The others are scanned whole by the next.
    large_scanned: usize,
    large_bytes: usize,
    /// Objects with a destructor, oldest first, and how many of them are known to be old.
    foreign: Vec<Value>,
    foreign_old: usize,
    identities: Identities,
    /// The size of the old generation at which the next collection takes it in too.
    major_threshold: usize,
    /// What the nursery has handed out since the last major collection.
    allocated_since_major: usize,
    /// A large old generation that does not grow is collected all the same, in case it has died, once
    /// the nursery has handed out this many times its size.
    patience: usize,
    byte_limit: usize,
    stress: bool,
    /// The one empty vector that `car` and `cdr` give at the end of a vector.
    pub(crate) end_vector: Value,
}

impl Heap {
    /// Nothing if the system refuses the first nursery.
    pub(crate) fn new(settings: &Settings) -> Option<Heap> {
        let nursery = Mapping::new(MIN_NURSERY)?;
        let mut heap = Heap {
            top: nursery.start(),
            limit: if settings.gc_stress { 0 } else { nursery.start() + MIN_NURSERY },
            young_start: nursery.start(),
            young_size: MIN_NURSERY,
            remembered: WordStack::default(),
            nursery,
            old: Space::default(),
            large: Vec::new(),
            large_scanned: 0,
            large_bytes: 0,
            foreign: Vec::new(),
            foreign_old: 0,
            identities: Identities::default(),
            major_threshold: 0,
            allocated_since_major: 0,
            patience: collect::FIRST_PATIENCE,
            byte_limit: settings.heap_limit,
            stress: settings.gc_stress,
            end_vector: Value::NIL,
        };
        heap.plan_next_major();
        heap.end_vector = heap.record(Kind::VECTOR, &[]);
        Some(heap)
    }

    pub fn byte_limit(&self) -> usize {
        self.byte_limit
    }

    /// The size of the old generation, garbage included.
    pub fn old_bytes(&self) -> usize {
        self.old.used() + self.large_bytes
    }

    /// Shows `visit` the fields of all old objects, along with headers and some raw data.
    pub(crate) fn visit_old_words(&mut self, visit: &mut impl FnMut(usize)) {
        self.old.words().for_each(|word| visit(*word as usize));
        for large in &mut self.large {
            let object = Object(Value(large.address() as u64 + crate::value::OBJECT_TAG));
            object.fields().iter().for_each(|field| visit(field.0 as usize));
        }
    }

    #[inline]
    fn is_young(&self, address: usize) -> bool {
        address.wrapping_sub(self.young_start) < self.young_size
    }

    /// Stores into a field of a traced object.
    #[inline]
    pub fn set(&mut self, object: Object, index: usize, value: Value) {
        assert!(index < object.fields().len());
        // SAFETY: in bounds, as just checked. Static objects have no field that a script can set.
        unsafe { self.store(object.address().add(1 + index).cast(), value) }
    }

    /// An element of a `STRING`, `VECTOR` or packed array, boxed if need be.
    pub fn element(&mut self, mut array: Object, index: usize) -> Value {
        match array.kind() {
            Kind::STRING => Value::small(array.value().as_bytes().unwrap_or_default()[index].into()),
            Kind::INTS => self.int(array.words()[index] as i64),
            Kind::FLOATS => self.float(f64::from_bits(array.words()[index])),
            Kind::BOOLS => Value::bool(array.bytes_mut()[index] != 0),
            _ => array.fields()[index],
        }
    }

    /// Stores into a `VECTOR`, or into a packed array of the value's type.
    pub fn set_element(&mut self, mut array: Object, index: usize, value: Value) {
        const SUITED: &str = "the value suits the packed array";
        match array.kind() {
            Kind::INTS => array.words()[index] = value.as_int().expect(SUITED) as u64,
            Kind::FLOATS => array.words()[index] = value.as_float().expect(SUITED).to_bits(),
            Kind::BOOLS => array.bytes_mut()[index] = value.as_bool().expect(SUITED).into(),
            _ => self.set(array, index, value),
        }
    }

    #[inline]
    pub fn set_in_cons(&mut self, cons: Cons, index: u32, value: Value) {
        // SAFETY: `slot` gives one of the two fields of a live cons.
        unsafe { self.store(cons.slot(index), value) }
    }

    /// The write barrier. Compiled code has the same inline.
    ///
    /// # Safety
    /// `slot` must be a field of a live object.
    #[inline]
    unsafe fn store(&mut self, slot: *mut Value, value: Value) {
        // SAFETY: by the caller's promise.
        unsafe { *slot = value };
        if value.is_pointer() && self.is_young(value.0 as usize) && !self.is_young(slot as usize) {
            if self.remembered.is_full() {
                self.make_room_to_remember();
            }
            self.remembered.push(slot as usize);
        }
    }

    /// A loop can store one young object for ever without reaching a point where it could collect,
    /// so a set that has grown large first drops its duplicates.
    #[cold]
    pub(crate) fn make_room_to_remember(&mut self) {
        if self.remembered.capacity() >= self.young_size / 4 {
            self.limit = 0;
            let mut kept = 0;
            let slots = self.remembered.as_mut_slice();
            // A lossy filter is enough: a duplicate that slips through does no harm.
            let mut seen = alloc::vec![0_usize; slots.len().next_power_of_two()];
            let shift = usize::BITS - seen.len().trailing_zeros();
            for index in 0..slots.len() {
                let slot = slots[index];
                if core::mem::replace(&mut seen[slot.wrapping_mul(GOLDEN_RATIO) >> shift], slot) != slot {
                    slots[kept] = slot;
                    kept += 1;
                }
            }
            self.remembered.truncate(kept);
        }
        if self.remembered.len() * 2 >= self.remembered.capacity() {
            self.remembered.grow();
        }
    }

    /// Runs every pending destructor, as at the end of a program. No script may run afterwards.
    pub(crate) fn finalise_all(&mut self) {
        self.foreign_old = 0;
        for object in core::mem::take(&mut self.foreign) {
            // SAFETY: each object is listed once, and the list has just been emptied.
            unsafe { finalise(object) }
        }
    }
}

/// # Safety
/// `object` must be a `FOREIGN` whose memory is intact, and which is never used again.
unsafe fn finalise(object: Value) {
    // SAFETY: the word is the box that `Heap::foreign` leaked.
    drop(unsafe { Box::from_raw(Object(object).word(0) as *mut Box<dyn Any>) });
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.finalise_all();
    }
}
