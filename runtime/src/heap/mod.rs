//! A precise heap, in which objects are made by moving a pointer, and which any collection may move.
//!
//! Its memory is arranged in one of two ways. With a system to ask for more, it has `generations`: survivors of a
//! nursery are copied to an old space. In a `block` that a host has given, it has only the one space. Both free their
//! old objects by compacting them in place.

mod allocate;
mod block;
mod compact;
mod destructors;
mod evacuate;
mod generations;
mod identity;
mod marks;
mod old_space;
mod region;
mod resources;
mod roots;
#[cfg(test)]
mod tests;
mod trace;

use alloc::boxed::Box;

use crate::layout::VALUE_BYTES;
use crate::object::{Cons, Header, Object};
use crate::value::OBJECT_TAG;
use crate::word_stack::WordStack;
use crate::{Context, Kind, Outcome, Settings, Value, platform};
use block::Block;
pub use block::Boundary;
use destructors::Destructors;
use generations::Generations;
use identity::Identities;
use region::Region;
pub use resources::Resource;
pub(crate) use roots::Visitor;

/// The multiplier of Fibonacci hashing, for addresses of any width.
const GOLDEN_RATIO: usize = (0x9E37_79B9_7F4A_7C15_u64 >> (u64::BITS - usize::BITS)) as usize;

/// Under stress, this much scanning or copying for each allocation is affordable.
const STRESS_WORK: usize = 4 << 10;

#[repr(C)]
pub struct Heap {
    /// The next free byte.
    pub(crate) top: usize,
    /// Compiled code collects rather than allocate past this. Zero asks for a collection.
    pub(crate) limit: usize,
    /// The nursery. If there is none its size is zero, which turns the write barrier off.
    pub(crate) young_start: usize,
    pub(crate) young_size: usize,
    /// Addresses of fields of old objects that may point into the nursery.
    pub(crate) remembered: WordStack<usize>,
    /// Where the free memory at `top` ends.
    end: usize,
    /// Absent only while one of its methods has been lent the heap.
    arrangement: Option<Box<dyn Arrangement>>,
    /// Present if the heap is in a block.
    boundary: Option<&'static Boundary>,
    /// When the block's arena has grown to below this, a collection may be worth it for what destructors free.
    crowded_below: usize,
    destructors: Destructors,
    identities: Identities,
    old_bytes: usize,
    byte_limit: usize,
    /// Whether the next collection is to take in the old objects, even if they are not due.
    wants_major: bool,
    is_exhausted: bool,
    stress: bool,
    /// Whether the last compaction, under stress, left a word free before the objects.
    is_lifted: bool,
    /// The one empty vector that `car` and `cdr` give at the end of a vector.
    pub(crate) end_vector: Value,
}

/// Where a heap's memory comes from, and when its parts are collected. A program links only the one that it makes.
trait Arrangement {
    /// Memory for an object that is large, or does not fit below [`Heap::end`]. It needs no write barrier until
    /// the next collection, which this may ask for.
    fn allocate(&mut self, heap: &mut Heap, bytes: usize, need: Need) -> Option<usize>;

    fn collector(&mut self) -> Collector<'_>;

    /// Where the old objects are.
    fn regions(&self) -> &[Region];
}

/// What carries out [`Context::collect`]. Neither kind takes memory from Rust's allocator, not even for an error.
///
/// Collecting is not a method of [`Arrangement`], since every method of that is linked into every program.
enum Collector<'a> {
    /// Only `Context::collect` names its code, which a program that never collects therefore leaves out.
    Generations(&'a mut Generations),
    /// Only a block names its code, which a program that makes no block therefore leaves out.
    Block(&'a mut Block, fn(&mut Block, &mut Context) -> Result<(), Shortage>),
}

/// What it means if an allocation is refused.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    /// The script gets an error.
    Refusable,
    /// The code that asks has no way to fail.
    Vital,
}

/// Why a script cannot go on after a collection.
enum Shortage {
    OverLimit,
    NoRoom,
}

const ARRANGED: &str = "the heap is not used while it allocates or collects";

impl Context {
    /// Collects if an allocation has asked for it. Every live value must be in a root.
    #[inline]
    pub fn poll(&mut self) -> Outcome<()> {
        if self.heap.top > self.heap.limit { self.collect(false) } else { Ok(()) }
    }

    /// Collects the nursery, and the rest too if that is due or `everything` is asked for.
    /// Fails if the live data is over the heap limit, or leaves no room to go on.
    #[cold]
    pub fn collect(&mut self, everything: bool) -> Outcome<()> {
        let mut arrangement = self.heap.arrangement.take().expect(ARRANGED);
        let outcome = match arrangement.collector() {
            Collector::Block(block, collect) => collect(block, self),
            Collector::Generations(generations) if platform::IS_HOSTED => {
                generations.collect(self, everything)
            }
            Collector::Generations(_) => unreachable!("without a system there is only ever a block"),
        };
        self.heap.put_back(arrangement);
        self.heap.is_exhausted = outcome.is_err();
        outcome.map_err(|shortage| match shortage {
            Shortage::OverLimit => self.heap_exhausted(),
            Shortage::NoRoom => self.memory_refused(),
        })
    }
}

impl Heap {
    /// # Safety
    /// The memory from `top` to `end` must be the heap's, and at least one word.
    #[inline(always)]
    unsafe fn arranged(
        settings: &Settings,
        arrangement: Box<dyn Arrangement>,
        top: usize,
        end: usize,
    ) -> Heap {
        // SAFETY: there is room for this word.
        unsafe { *(top as *mut Header) = Header::new(Kind::VECTOR, 0, 0) };
        Heap {
            top: top + VALUE_BYTES,
            limit: if settings.gc_stress { 0 } else { end },
            young_start: 0,
            young_size: 0,
            remembered: WordStack::default(),
            end,
            arrangement: Some(arrangement),
            boundary: None,
            crowded_below: 0,
            destructors: Destructors::default(),
            identities: Identities::default(),
            old_bytes: 0,
            byte_limit: settings.heap_limit,
            wants_major: false,
            is_exhausted: false,
            stress: settings.gc_stress,
            is_lifted: false,
            end_vector: Value(top as u64 + OBJECT_TAG),
        }
    }

    #[inline(always)]
    fn put_back(&mut self, arrangement: Box<dyn Arrangement>) {
        // What is replaced is nothing, so no code to drop it is needed.
        core::mem::forget(self.arrangement.replace(arrangement));
    }

    pub fn byte_limit(&self) -> usize {
        self.byte_limit
    }

    /// The size of the objects that are not in a nursery, garbage included. In a block, as of the last collection.
    pub fn old_bytes(&self) -> usize {
        self.old_bytes
    }

    /// Whether memory has run out since the last collection that succeeded.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Right after a collection, shows `visit` the fields of all objects, along with headers and raw data.
    pub(crate) fn visit_old_words(&self, visit: &mut impl FnMut(usize)) {
        let regions = self.arrangement.as_ref().expect(ARRANGED).regions();
        regions.iter().flat_map(Region::words).for_each(|word| visit(*word as usize));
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
        // Without a system there is only ever a block, which has no nursery. This leaves the rest out of firmware.
        if !platform::IS_HOSTED {
            return;
        }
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
}
