//! A heap in a block of memory that a host has given, which it shares with the engine's other allocations.
//!
//! ```text
//! | objects ->   claimed   |       free       | <- arena |
//!                      heap_end          arena_start
//! ```
//!
//! The heap is one region that grows up, and every collection compacts all of it. The *arena*, from which Rust's
//! vectors and boxes come, grows down. Either may take what lies between them.
//!
//! Rust code never collects, so it can use only what is free when it is called. Therefore the heap claims at most half
//! of the free memory before it collects again, and less while little is alive and collecting is cheap. It also keeps
//! out of a last *reserve*, in which the error that says that memory has run out can be made.
//!
//! A built-in that cannot fail may still want more than there is. With no system, the platform abandons it. Where there
//! is one, its objects *spill* into memory from Rust's allocator, and collections fail until they have died.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::cell::Cell;

use super::region::Region;
use super::{Arrangement, Collector, Heap, Need, STRESS_WORK, Shortage};
use crate::layout::VALUE_BYTES;
use crate::{Context, Settings, platform};

/// The reserve is a sixteenth of the block, within these bounds.
const MIN_RESERVE: usize = 512;
const MAX_RESERVE: usize = 32 << 10;

/// The size of the first region that objects spill into. Each further one is twice as large.
const FIRST_SPILL_BYTES: usize = 64 << 10;

/// Where the heap and the arena of a block end. Each moves only its own end, and never past the other.
#[repr(C)]
pub struct Boundary {
    pub heap_end: Cell<usize>,
    pub arena_start: Cell<usize>,
}

pub(super) struct Block {
    start: usize,
    /// The one in the block, and then those of `spills`.
    regions: Vec<Region>,
    spills: Vec<Vec<u64>>,
    boundary: &'static Boundary,
    reserve: usize,
}

impl Heap {
    /// A heap that starts at `start`, or nothing if there is too little room below the arena.
    ///
    /// # Safety
    /// `start` and the arena's start must be aligned for a value. The memory between them, and the boundary, must be
    /// there for as long as the heap is. Nothing else may use memory below the boundary's `heap_end`.
    pub unsafe fn in_block(settings: &Settings, start: usize, boundary: &'static Boundary) -> Option<Heap> {
        let size = boundary.arena_start.get().checked_sub(start)?;
        let reserve = (size / 16).clamp(MIN_RESERVE, MAX_RESERVE);
        if size < 2 * reserve {
            return None;
        }
        let end = start + ((size / 16) & !(VALUE_BYTES - 1));
        boundary.heap_end.set(start + Region::footprint(end - start));
        let block =
            Block { start, regions: vec![Region::new(start, size)], spills: Vec::new(), boundary, reserve };
        // SAFETY: by the caller's promise, and that much has been claimed.
        let mut heap = unsafe { Heap::arranged(settings, Box::new(block), start, end) };
        heap.byte_limit = heap.byte_limit.min(size);
        (heap.boundary, heap.crowded_below) = (Some(boundary), start + size - size / 4);
        Some(heap)
    }

    /// Whether the engine can allocate this much outside the heap, and still report an error afterwards.
    pub fn can_spare(&self, bytes: usize) -> bool {
        self.boundary.is_none_or(|Boundary { heap_end, arena_start }| {
            arena_start.get() - heap_end.get() >= bytes.saturating_add(MIN_RESERVE)
        })
    }

    /// Whether the arena has taken much of what was free after the last collection.
    pub(super) fn is_crowded(&self) -> bool {
        self.boundary.is_some_and(|boundary| boundary.arena_start.get() < self.crowded_below)
    }
}

impl Block {
    /// Keeps the arena from the memory that the region needs to hold objects up to `end`.
    fn claim(&self, end: usize) {
        self.boundary.heap_end.set(self.start + Region::footprint(end - self.start));
    }

    /// How many bytes of objects fit above `top`, if `kept` bytes are to stay free.
    fn room(&self, top: usize, kept: usize) -> usize {
        let memory = (self.boundary.arena_start.get() - self.start).saturating_sub(kept);
        (self.start + Region::capacity(memory)).saturating_sub(top)
    }

    fn collect(&mut self, cx: &mut Context) -> Result<(), Shortage> {
        self.regions[0].top = cx.heap.top;
        let free = self.start + Region::footprint(cx.heap.top - self.start)..self.boundary.arena_start.get();
        // SAFETY: the region's footprint has been claimed, and those of spills are their own. The memory above it is the marking's only until
        // destructors run, and before that nothing allocates.
        let root_bytes = unsafe { cx.compact(&mut self.regions, free, 0) };
        let has_spilt = platform::IS_HOSTED && !self.drop_spills();

        let heap = &mut cx.heap;
        let (top, live) = (self.regions[0].top, self.regions[0].used());
        let room = self.room(top, self.reserve);
        let work = live + root_bytes;
        let allowance = (room / 2).min(work.max((live + room) / 16)) & !(VALUE_BYTES - 1);
        (heap.top, heap.end) = (top, top + allowance);
        heap.limit =
            top + if heap.stress { allowance.min(work.saturating_sub(STRESS_WORK) / 4) } else { allowance };
        heap.crowded_below = self.boundary.arena_start.get() - room / 8;
        self.claim(heap.end);

        if live > heap.byte_limit {
            return Err(Shortage::OverLimit);
        }
        // With less room than this, a script would do little but collect.
        if has_spilt || room < self.reserve / 4 { Err(Shortage::NoRoom) } else { Ok(()) }
    }

    fn spill(&mut self, bytes: usize) -> usize {
        loop {
            if let [_, .., last] = &mut self.regions[..]
                && last.end.saturating_sub(last.top) >= bytes
            {
                last.top += bytes;
                return last.top - bytes;
            }
            let size = (FIRST_SPILL_BYTES << self.spills.len()).max(2 * bytes);
            let mut memory = Vec::with_capacity(size / VALUE_BYTES);
            self.regions.push(Region::new(memory.as_mut_ptr() as usize, size));
            self.spills.push(memory);
        }
    }

    /// Right after a collection, frees the memory of spilt objects if all are dead. Tells whether that leaves none.
    fn drop_spills(&mut self) -> bool {
        // Under stress a region may start with a word that is no object.
        let are_dead = self.regions[1..].iter().all(|region| matches!(region.words(), [] | [0]));
        if are_dead {
            self.regions.truncate(1);
            self.spills.clear();
        }
        are_dead
    }
}

impl Arrangement for Block {
    fn allocate(&mut self, heap: &mut Heap, bytes: usize, need: Need) -> Option<usize> {
        let start = heap.top;
        if bytes > heap.end - start {
            let kept = if need == Need::Vital { self.reserve / 2 } else { self.reserve };
            if bytes > self.room(start, kept) {
                heap.limit = 0;
                return (platform::IS_HOSTED && need == Need::Vital).then(|| self.spill(bytes));
            }
            // That is beyond the limit, so a collection follows.
            heap.end = start + bytes;
            self.claim(heap.end);
        }
        heap.top += bytes;
        Some(start)
    }

    fn collector(&mut self) -> Collector<'_> {
        Collector::Block(self, Block::collect)
    }

    fn regions(&self) -> &[Region] {
        &self.regions
    }
}
