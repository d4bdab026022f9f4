//! A heap on a system that has memory to give: a nursery and an old space, their sizes, and when each is collected.
//!
//! Every collection copies the nursery's survivors to the old space. A *major* one then compacts that. The old space
//! always has room in one piece for the whole nursery, so no collection can be stopped halfway by a lack of memory.

use alloc::boxed::Box;

use super::allocate::LARGE_BYTES;
use super::evacuate::Evacuator;
use super::old_space::OldSpace;
use super::region::Region;
use super::{Arrangement, Collector, Heap, Need, STRESS_WORK, Shortage};
use crate::layout::VALUE_BYTES;
use crate::platform::{self, Mapping};
use crate::{Context, Settings, Value};

/// The nursery starts small enough to stay in a core's own cache.
const MIN_NURSERY: usize = 512 << 10;
/// It grows to this while much of it survives. Only a deep stack takes it further.
const MAX_NURSERY: usize = 16 << 20;

/// The old generation is left alone until it is this large.
const MIN_MAJOR_THRESHOLD: usize = 8 << 20;
/// Up to this size it may double between two major collections. A larger one may grow by two thirds, which with the
/// nursery and the collector's table makes about twice the live data.
const MAX_DOUBLING_BYTES: usize = 16 << 20;
/// Memory that is not in use is worth giving back only from this size.
const MIN_IDLE_BYTES: usize = 32 << 20;
/// See [`Generations::patience`]. It is multiplied by four whenever such a collection frees little.
const FIRST_PATIENCE: usize = 16;

pub(super) struct Generations {
    nursery: Mapping,
    old: OldSpace,
    /// The size of the old generation beyond which it is compacted.
    major_threshold: usize,
    /// What the nursery has handed out since the last major collection.
    allocated_since_major: usize,
    /// A large old generation that does not grow is collected all the same, in case it has died, once
    /// the nursery has handed out this many times its size.
    patience: usize,
}

impl Heap {
    /// Nothing if the system refuses the first memory.
    pub(crate) fn new(settings: &Settings) -> Option<Heap> {
        let generations = Generations {
            nursery: Mapping::new(MIN_NURSERY)?,
            old: OldSpace::new(settings.heap_limit)?,
            major_threshold: major_threshold(0, settings.heap_limit, settings.gc_stress),
            allocated_since_major: 0,
            patience: FIRST_PATIENCE,
        };
        let start = generations.nursery.start();
        // SAFETY: that is the nursery.
        let mut heap = unsafe { Heap::arranged(settings, Box::new(generations), start, start + MIN_NURSERY) };
        (heap.young_start, heap.young_size) = (start, MIN_NURSERY);
        Some(heap)
    }
}

impl Arrangement for Generations {
    /// The object goes to the old space, where the next collection scans it whole.
    fn allocate(&mut self, heap: &mut Heap, bytes: usize, _: Need) -> Option<usize> {
        let index = self.old.with_room(bytes.checked_add(heap.young_size)?)?;
        let region = &mut self.old.regions[index];
        region.top += bytes;
        heap.old_bytes += bytes;
        if bytes < LARGE_BYTES || heap.stress || heap.old_bytes > self.major_threshold {
            heap.limit = 0;
        }
        Some(region.top - bytes)
    }

    fn collector(&mut self) -> Collector<'_> {
        Collector::Generations(self)
    }

    fn regions(&self) -> &[Region] {
        &self.old.regions
    }
}

impl Generations {
    pub(super) fn collect(&mut self, cx: &mut Context, everything: bool) -> Result<(), Shortage> {
        let before = cx.heap.old_bytes;
        let root_bytes = self.evacuate(cx);
        let heap = &mut cx.heap;
        let promoted = heap.old_bytes - before;

        self.allocated_since_major = self.allocated_since_major.saturating_add(heap.young_size);
        // A nursery outgrows its usual maximum only under a deep stack, whose memory may be idle as well.
        let held = before + self.nursery.size().saturating_sub(MAX_NURSERY);
        let is_idle = held >= MIN_IDLE_BYTES && self.allocated_since_major / self.patience > held;
        let is_starved = self.old.with_room(MIN_NURSERY).is_none();
        let is_thorough = core::mem::take(&mut heap.wants_major) || everything || is_idle || is_starved;
        let is_major = is_thorough || heap.old_bytes > self.major_threshold;
        if is_major {
            self.compact(cx, is_thorough);
        }
        if is_idle {
            let has_died = cx.heap.old_bytes < before / 2;
            self.patience = if has_died { FIRST_PATIENCE } else { self.patience.saturating_mul(4) };
        }
        if everything || is_idle {
            self.give_back_spare_memory(cx);
        }

        self.reset_nursery(&mut cx.heap, root_bytes, promoted);
        if is_major && cx.heap.old_bytes > cx.heap.byte_limit {
            return Err(Shortage::OverLimit);
        }
        if cx.heap.young_size < MIN_NURSERY { Err(Shortage::NoRoom) } else { Ok(()) }
    }

    /// Moves what is alive out of the nursery, and returns the size of the roots.
    fn evacuate(&mut self, cx: &mut Context) -> usize {
        let nursery = cx.heap.young_start..cx.heap.top;
        let target = self.old.with_room(nursery.len()).expect("the old space keeps room for the nursery");
        let regions = &mut self.old.regions;
        let first_survivor = regions[target].top;
        // SAFETY: the region has that room.
        let mut mover = unsafe { Evacuator::new(nursery.clone(), first_survivor) };
        let root_bytes = cx.visit_roots(&mut mover, nursery);
        let heap = &mut cx.heap;
        // SAFETY: the barrier records only fields of old objects, which have not moved since. What has been made in the
        // old space since the last collection is whole objects.
        let top = unsafe {
            heap.remembered.as_slice().iter().for_each(|&slot| mover.scan(slot..slot + VALUE_BYTES));
            regions.iter().for_each(|region| mover.scan(region.settled.replace(region.top)..region.top));
            mover.finish(first_survivor)
        };
        regions[target].top = top;
        regions[target].settled.set(top);
        heap.old_bytes += top - first_survivor;
        heap.remembered.truncate(0);
        heap.update_weak_references(false, &mover);
        root_bytes
    }

    /// The nursery must be empty.
    fn compact(&mut self, cx: &mut Context, is_thorough: bool) {
        let Heap { old_bytes: before, byte_limit, stress, young_start, young_size, .. } = cx.heap;
        // A heap that is only growing has little garbage, and is not worth sliding.
        let tolerated = if is_thorough || stress || before > byte_limit { 0 } else { before / 16 };
        // SAFETY: the objects are all in the old space, whose regions leave room for their tables.
        unsafe { cx.compact(&mut self.old.regions, young_start..young_start + young_size, tolerated) };
        let live = cx.heap.old_bytes;
        self.allocated_since_major = 0;
        self.major_threshold = major_threshold(live, byte_limit, stress);
        if before > MIN_IDLE_BYTES {
            self.old.trim((self.major_threshold - live + MAX_NURSERY).max(MIN_IDLE_BYTES));
        }
    }

    /// Gives the system back what was kept for growth, right after a major collection.
    fn give_back_spare_memory(&mut self, cx: &mut Context) {
        self.old.trim(Mapping::HUGE_PAGE);
        cx.native.trim_stack();
        // The first part of each is likely to be needed again at once.
        let unused = |start: *const Value, used: usize, capacity: usize| {
            start as usize + used * VALUE_BYTES + MIN_NURSERY..start as usize + capacity * VALUE_BYTES
        };
        for range in [
            self.nursery.start() + MIN_NURSERY..self.nursery.end(),
            unused(cx.roots.as_ptr(), cx.roots.len(), cx.roots.capacity()),
            unused(cx.stack.as_slice().as_ptr(), cx.stack.len(), cx.stack.capacity()),
        ] {
            // SAFETY: the range is the end of the empty nursery or the unused end of a vector, or is empty.
            unsafe { platform::discard(range) };
        }
    }

    /// Starts the nursery anew. It grows while much of it survives or the roots are many, so that a
    /// collection stays cheap next to filling it, and otherwise shrinks back into the cache.
    fn reset_nursery(&mut self, heap: &mut Heap, root_bytes: usize, promoted: usize) {
        let mut size = if heap.stress { MIN_NURSERY } else { self.grow_nursery(heap, root_bytes, promoted) };
        // This ends, since any region has room for nothing.
        while self.old.with_room(size).is_none() {
            size = (size / 2) & !(VALUE_BYTES - 1);
        }
        let filled_to = heap.top;
        (heap.young_start, heap.young_size) = (self.nursery.start(), size);
        heap.end = heap.young_start + size;
        (heap.top, heap.limit) = (heap.young_start, heap.end);
        if heap.stress {
            go_on_under_stress(heap, filled_to, root_bytes);
        }
    }

    /// Returns the size that the nursery should have, for which it then has the memory.
    fn grow_nursery(&mut self, heap: &Heap, root_bytes: usize, promoted: usize) -> usize {
        let by_survival = match promoted {
            bytes if bytes > heap.young_size / 32 => heap.young_size * 2,
            bytes if bytes < heap.young_size / 1024 => heap.young_size / 2,
            _ => heap.young_size,
        };
        let wanted = by_survival.min(MAX_NURSERY).max(root_bytes.next_power_of_two());
        let wanted = (wanted.min(heap.byte_limit / 4) & !(VALUE_BYTES - 1)).max(MIN_NURSERY);
        // Reserving the usual maximum at once keeps the pages that have been touched as the nursery grows on.
        // What a deep stack needed beyond that is given back once most of it is no longer wanted.
        let reserved = wanted.max(MAX_NURSERY.min(heap.byte_limit / 4));
        if (wanted > self.nursery.size() || reserved < self.nursery.size() / 8)
            && let Some(other) = Mapping::in_huge_pages(reserved)
        {
            self.nursery = other;
        }
        wanted.min(self.nursery.size())
    }
}

/// The size at which an old generation that has this much live data is next compacted.
fn major_threshold(live: usize, byte_limit: usize, stress: bool) -> usize {
    if stress {
        return live.saturating_add((live as u64 * live.min(1 << 20) as u64 / (1 << 20)) as usize);
    }
    let growth = (live / 3 * 2).max(live.min(MAX_DOUBLING_BYTES));
    // Near the limit, still leave some room: collecting without end is worse than overshooting.
    live.saturating_add(growth).max(MIN_MAJOR_THRESHOLD).min(byte_limit.max(live + live / 8))
}

/// Has the nursery go on where it left off, and spoils what was used, so that a stale pointer meets nonsense.
fn go_on_under_stress(heap: &mut Heap, filled_to: usize, root_bytes: usize) {
    let spoiled = (filled_to - heap.young_start).min(1 << 10);
    // SAFETY: the range is in the nursery, which has no live object now.
    unsafe { ((filled_to - spoiled) as *mut u8).write_bytes(0xD5, spoiled) };
    let allowance = (root_bytes.saturating_sub(STRESS_WORK) & !7).min(heap.young_size / 2);
    if filled_to + allowance + STRESS_WORK <= heap.end {
        heap.top = filled_to;
    }
    heap.limit = heap.top + allowance;
}
