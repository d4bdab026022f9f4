//! When to collect, what the roots are, and how the generations are sized.

use super::evacuate::Evacuator;
use super::{Heap, MAX_NURSERY, MIN_NURSERY, finalise};
use crate::layout::VALUE_BYTES;
use crate::object::{Header, Object};
use crate::platform::{self, Mapping};
use crate::value::OBJECT_TAG;
use crate::{Context, Outcome, Value};

/// The old generation is left alone until it is this large.
const MIN_MAJOR_THRESHOLD: usize = 8 << 20;
/// An old generation that does not grow is worth giving back only from this size.
const MIN_IDLE_BYTES: usize = 32 << 20;
/// See [`Heap::patience`]. It is multiplied by four whenever such a collection frees little.
pub(super) const FIRST_PATIENCE: usize = 16;
/// Under stress, this much scanning or copying for each allocation is affordable.
const STRESS_WORK: usize = 4 << 10;

impl Context {
    /// Collects if an allocation has asked for it. Every live value must be in a root.
    #[inline]
    pub fn poll(&mut self) -> Outcome<()> {
        if self.heap.top > self.heap.limit { self.collect(false) } else { Ok(()) }
    }

    /// Collects the nursery, and the rest too if that is due or `everything` is asked for.
    /// Fails if the live data is over the heap limit.
    #[cold]
    pub fn collect(&mut self, everything: bool) -> Outcome<()> {
        let before = self.heap.old_bytes();
        let heap = &mut self.heap;
        heap.allocated_since_major = heap.allocated_since_major.saturating_add(heap.young_size);
        // A nursery outgrows its usual maximum only under a deep stack, whose memory may be idle as well.
        let held = before + heap.nursery.size().saturating_sub(MAX_NURSERY);
        let is_idle = held >= MIN_IDLE_BYTES && heap.allocated_since_major / heap.patience > held;
        if everything || is_idle || before > heap.major_threshold {
            let root_bytes = self.collect_everything();
            self.heap.reset_nursery(root_bytes, None);
            if is_idle {
                let has_died = self.heap.old_bytes() < before / 2;
                self.heap.patience =
                    if has_died { FIRST_PATIENCE } else { self.heap.patience.saturating_mul(4) };
            }
            if everything || is_idle {
                self.give_back_spare_memory();
            }
            if self.heap.old_bytes() > self.heap.byte_limit {
                return Err(self.heap_exhausted());
            }
        } else {
            let root_bytes = self.evacuate(false);
            self.heap.reset_nursery(root_bytes, Some(self.heap.old_bytes() - before));
        }
        Ok(())
    }

    /// Gives the system back what was kept for growth, right after a major collection.
    fn give_back_spare_memory(&mut self) {
        let heap = &mut self.heap;
        heap.old.release_spares();
        self.native.trim_stack();
        // The first part of each is likely to be needed again at once.
        let unused = |start: *const Value, used: usize, capacity: usize| {
            start as usize + used * VALUE_BYTES + MIN_NURSERY..start as usize + capacity * VALUE_BYTES
        };
        for range in [
            heap.top + MIN_NURSERY..heap.nursery.end(),
            unused(self.roots.as_ptr(), self.roots.len(), self.roots.capacity()),
            unused(self.stack.as_slice().as_ptr(), self.stack.len(), self.stack.capacity()),
        ] {
            // SAFETY: the range is the unused end of the nursery or of a vector, or is empty.
            unsafe { platform::discard(range) };
        }
    }

    fn collect_everything(&mut self) -> usize {
        let dead = self.heap.old.flip();
        let root_bytes = self.evacuate(true);
        let heap = &mut self.heap;
        heap.allocated_since_major = 0;
        // As much as is likely to be allocated again soon stays with the allocator.
        let mut reusable = MIN_IDLE_BYTES;
        heap.large.retain_mut(|object| {
            // SAFETY: a large object starts with its header.
            let header = unsafe { &mut *object.address() };
            let is_alive = core::mem::replace(header, *header & !Header::MARKED) & Header::MARKED != 0;
            if is_alive {
                reusable += object.bytes;
            } else if reusable < object.bytes {
                // SAFETY: the object is dead, and is dropped right away.
                unsafe { object.discard() };
            } else {
                reusable -= object.bytes;
            }
            is_alive
        });
        heap.large_scanned = heap.large.len();
        heap.large_bytes = heap.large.iter().map(|object| object.bytes).sum();
        heap.plan_next_major();
        let growth = heap.major_threshold.saturating_sub(heap.old_bytes());
        heap.old.recycle(dead, (growth + heap.old.used()).max(Mapping::HUGE_PAGE));
        root_bytes
    }

    /// Moves what is alive, runs the destructors of what is not, and returns the size of the roots.
    #[inline(never)]
    fn evacuate(&mut self, is_major: bool) -> usize {
        let globals: *mut [Value] = self.globals_mut();
        let heap = &mut self.heap;
        let condemned =
            if is_major { 0..usize::MAX } else { heap.young_start..heap.young_start + heap.young_size };
        let mut mover = Evacuator::new(condemned, &mut heap.old);
        let mut root_bytes = self.native.visit_frames(&mut |slot| mover.visit_inline(slot));
        root_bytes += self.native.portable.visit_chain(&mut mover);
        // SAFETY: the globals lie outside the context's fields, so nothing else borrows them.
        let globals = unsafe { &mut *globals };
        for roots in [globals, &mut self.roots, &mut self.handles.values, self.stack.as_mut_slice()] {
            root_bytes += size_of_val(roots);
            mover.visit_all(roots);
        }
        mover.visit(&mut heap.end_vector);
        if !is_major {
            for &slot in heap.remembered.as_slice() {
                // SAFETY: the barrier records only fields of old objects, which a minor collection keeps.
                mover.visit(unsafe { &mut *(slot as *mut Value) });
            }
            for object in &mut heap.large[heap.large_scanned..] {
                mover.scan_later(Object(Value(object.address() as u64 + OBJECT_TAG)));
            }
        }
        mover.finish();
        heap.identities.after_collection(is_major);
        heap.remembered.truncate(0);
        heap.large_scanned = heap.large.len();

        let first = if is_major { 0 } else { heap.foreign_old };
        let mut kept = first;
        for index in first..heap.foreign.len() {
            match mover.survivor(heap.foreign[index]) {
                Some(object) => {
                    heap.foreign[kept] = object;
                    kept += 1;
                }
                // SAFETY: the object is unreachable, and its memory has not been reused yet.
                None => unsafe { finalise(heap.foreign[index]) },
            }
        }
        heap.foreign.truncate(kept);
        heap.foreign_old = kept;
        root_bytes
    }
}

impl Heap {
    pub(super) fn plan_next_major(&mut self) {
        let live = self.old_bytes();
        self.major_threshold = if self.stress {
            live + (live as u64 * live.min(1 << 20) as u64 / (1 << 20)) as usize
        } else {
            // Near the limit, still leave some room: collecting without end is worse than overshooting.
            (2 * live).max(MIN_MAJOR_THRESHOLD).min(self.byte_limit.max(live + live / 8))
        };
    }

    /// Empties the nursery. It grows while much of it survives or the roots are many, so that a
    /// collection stays cheap next to filling it, and otherwise shrinks back into the cache.
    fn reset_nursery(&mut self, root_bytes: usize, promoted: Option<usize>) {
        if self.stress {
            return self.reset_nursery_under_stress(root_bytes);
        }
        let by_survival = match promoted {
            Some(bytes) if bytes > self.young_size / 32 => self.young_size * 2,
            Some(bytes) if bytes < self.young_size / 1024 => self.young_size / 2,
            _ => self.young_size,
        };
        let wanted = by_survival.min(MAX_NURSERY).max(root_bytes.next_power_of_two());
        let wanted = wanted.min(self.byte_limit / 32 * 8).max(MIN_NURSERY);
        // Reserving the usual maximum at once keeps the pages that have been touched as the nursery grows on.
        // What a deep stack needed beyond that is given back once most of it is no longer wanted.
        let reserved = wanted.max(MAX_NURSERY.min(self.byte_limit / 4));
        if (wanted > self.nursery.size() || reserved < self.nursery.size() / 8)
            && let Some(other) = Mapping::in_huge_pages(reserved)
        {
            self.nursery = other;
        }
        (self.young_start, self.young_size) = (self.nursery.start(), wanted.min(self.nursery.size()));
        (self.top, self.limit) = (self.young_start, self.young_start + self.young_size);
    }

    /// Goes on where it left off and spoils what was used, so that a stale pointer meets nonsense.
    fn reset_nursery_under_stress(&mut self, root_bytes: usize) {
        let spoiled = (self.top - self.young_start).min(1 << 10);
        // SAFETY: the range is in the nursery, which has no live object now.
        unsafe { ((self.top - spoiled) as *mut u8).write_bytes(0xD5, spoiled) };
        let allowance = (root_bytes.saturating_sub(STRESS_WORK) & !7).min(self.young_size / 2);
        if self.top + allowance + STRESS_WORK > self.young_start + self.young_size {
            self.top = self.young_start;
        }
        self.limit = self.top + allowance;
    }
}
