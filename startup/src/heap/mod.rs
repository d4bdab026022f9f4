//! The allocator behind `malloc`. Scripts' objects are the collector's, so this serves the runtime's own
//! tables and buffers, the interpreter, and objects that are too large to copy.
//!
//! Memory comes from the kernel in *regions*, which are divided into blocks. A freed block merges with its
//! free neighbours and goes into the *bin* for its size, and a bitmap finds the first bin whose blocks are
//! large enough. So every operation takes constant time. In front of the bins, a small cache for each small
//! size hands a freed block straight to the next request.
//!
//! A region that falls wholly free goes back to the kernel, apart from the latest. A very large block has a
//! region to itself, which the kernel resizes without copying.
//!
//! The `talc` and `dlmalloc` crates would add 3 and 6 KB to every executable, and neither resizes a region.

mod block;
#[cfg(test)]
mod tests;

use core::ptr;

use block::{ALIGNMENT, Block, List, MIN_SIZE, REGION_OVERHEAD, WORD};
use rustix::mm::{self, MapFlags, MremapFlags, ProtFlags};

/// Regions are multiples of the largest page.
const REGION_UNIT: usize = 64 << 10;
/// Regions start at this size and double so many times, unless one block needs more.
const FIRST_REGION: usize = 256 << 10;
const MAX_DOUBLINGS: u32 = 5;
/// A free region that is larger than this is not kept even as the spare.
const MAX_SPARE: usize = 16 << 20;

/// The caches serve blocks of less than this many times the alignment, and each holds at most so many.
const CACHES: usize = 64;
const CACHE_CAPACITY: u8 = 16;

const BINS: usize = u64::BITS as usize;

pub struct Heap {
    caches: [List; CACHES],
    cached: [u8; CACHES],
    bins: [List; BINS],
    /// A bit for each bin that holds a block.
    occupied: u64,
    /// A wholly free region that is still in its bin. Without it, a program that frees and allocates one
    /// block at the edge of the heap would map and unmap a region each time.
    spare: Option<Block>,
    doublings: u32,
}

impl Heap {
    #[expect(clippy::new_without_default, reason = "it is for a static")]
    pub const fn new() -> Heap {
        Heap {
            caches: [None; CACHES],
            cached: [0; CACHES],
            bins: [None; BINS],
            occupied: 0,
            spare: None,
            doublings: 0,
        }
    }

    /// At least `bytes` bytes at a multiple of 16, or null.
    #[inline(never)]
    pub fn allocate(&mut self, bytes: usize) -> *mut u8 {
        let size = block_size(bytes);
        if let Some(block) = self.caches.get_mut(size / ALIGNMENT).and_then(Block::pop) {
            self.cached[size / ALIGNMENT] -= 1;
            return block.content();
        }
        self.allocate_block(size)
    }

    /// # Safety
    /// `memory` must be from this heap, and is not used again.
    #[inline(never)]
    pub unsafe fn free(&mut self, memory: *mut u8) {
        // SAFETY: the caller's promise.
        let block = unsafe { Block::holding(memory) };
        let cache = block.size() / ALIGNMENT;
        if cache < CACHES && self.cached[cache] < CACHE_CAPACITY {
            self.cached[cache] += 1;
            block.push(&mut self.caches[cache]);
        } else {
            self.release(block);
        }
    }

    /// Gives memory of the new size with the same content. If it gives null, `memory` is still valid.
    ///
    /// # Safety
    /// `memory` must be from this heap, and is not used again otherwise.
    pub unsafe fn resize(&mut self, memory: *mut u8, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        let (block, size) = (unsafe { Block::holding(memory) }, block_size(bytes));
        if let Some((region, old_size)) = block.whole_region() {
            let new_size = region_size(size);
            if new_size == old_size {
                return memory;
            }
            // SAFETY: the region holds only this block, whose owner expects it to move.
            unsafe {
                let moved = mm::mremap(region.cast(), old_size, new_size, MremapFlags::MAYMOVE);
                return moved
                    .map_or(ptr::null_mut(), |region| Block::filling(region.cast(), new_size).content());
            }
        }
        let (old_size, following) = (block.size(), block.following());
        if size <= old_size {
            return if size <= old_size / 2 { self.trim(block, size) } else { memory };
        }
        if following.is_free() && size <= old_size + following.size() {
            self.take(following);
            block.absorb_following();
            return self.trim(block, size);
        }
        // With room to spare, a block that keeps growing by a little is copied only now and then.
        let larger = self.allocate_block(size.max((old_size + old_size / 4).next_multiple_of(ALIGNMENT)));
        if !larger.is_null() {
            // SAFETY: the new block is another and a larger one, and the old one is the caller's to give up.
            unsafe {
                larger.copy_from_nonoverlapping(memory, old_size - WORD);
                self.free(memory);
            }
        }
        larger
    }

    #[inline(never)]
    fn allocate_block(&mut self, size: usize) -> *mut u8 {
        // The blocks of its own bin may be too small, but those of any later bin are large enough.
        let own = bin_of(size);
        let later = (self.occupied & (!1 << own)).trailing_zeros() as usize;
        let fitting = self.bins[own].filter(|first| first.size() >= size);
        if let Some(block) = fitting.or_else(|| *self.bins.get(later)?) {
            self.take(block);
            return self.trim(block, size);
        }
        let (least, usual) = (region_size(size), FIRST_REGION << self.doublings);
        self.doublings = MAX_DOUBLINGS.min(self.doublings + 1);
        // Under a limit on memory, the least that will do may be had when the usual size cannot.
        let Some(block) = map_region(least.max(usual)).or_else(|| map_region(least)) else {
            return ptr::null_mut();
        };
        // A large block keeps the little that is left of its region, so that it stays alone there.
        if least >= usual { block.content() } else { self.trim(block, size) }
    }

    /// Frees what a block in use has beyond `size`, and gives its content.
    #[inline(never)]
    fn trim(&mut self, block: Block, size: usize) -> *mut u8 {
        if let Some(rest) = block.split(size) {
            self.release(rest);
        }
        block.content()
    }

    /// Merges a block with its free neighbours, and puts the result in its bin or unmaps it.
    #[inline(never)]
    fn release(&mut self, mut block: Block) {
        if block.following().is_free() {
            self.take(block.following());
            block.absorb_following();
        }
        if let Some(predecessor) = block.free_predecessor() {
            self.take(predecessor);
            predecessor.absorb_following();
            block = predecessor;
        }
        if block.whole_region().is_some() {
            if block.size() > MAX_SPARE {
                return unmap_region(block);
            }
            if let Some(older) = self.spare.replace(block) {
                self.take(older);
                unmap_region(older);
            }
        }
        let bin = bin_of(block.size());
        block.join(&mut self.bins[bin]);
        self.occupied |= 1 << bin;
    }

    /// Takes a free block out of its bin.
    #[inline(never)]
    fn take(&mut self, block: Block) {
        let bin = bin_of(block.size());
        block.leave(&mut self.bins[bin]);
        self.occupied &= !(u64::from(self.bins[bin].is_none()) << bin);
        self.spare = self.spare.filter(|spare| *spare != block);
    }
}

/// The block that holds this many bytes. A request that is absurd stays too large for the kernel.
fn block_size(bytes: usize) -> usize {
    (bytes.min(isize::MAX as usize) + WORD).next_multiple_of(ALIGNMENT).max(MIN_SIZE)
}

/// The least region that holds a block of this size.
fn region_size(block_size: usize) -> usize {
    (block_size + REGION_OVERHEAD).next_multiple_of(REGION_UNIT)
}

/// Each power of two is divided between two bins.
fn bin_of(size: usize) -> usize {
    let units = size / ALIGNMENT;
    let dropped_bits = (units | 2).ilog2() as usize - 1;
    (2 * dropped_bits + (units >> dropped_bits)).min(BINS - 1)
}

#[inline(never)]
fn map_region(size: usize) -> Option<Block> {
    // SAFETY: a fresh mapping touches no existing memory, and starts on a page.
    unsafe {
        let region =
            mm::mmap_anonymous(ptr::null_mut(), size, ProtFlags::READ | ProtFlags::WRITE, MapFlags::PRIVATE);
        Some(Block::filling(region.ok()?.cast(), size))
    }
}

fn unmap_region(block: Block) {
    if let Some((region, size)) = block.whole_region() {
        // SAFETY: the block is in no list, and has no owner.
        let _ = unsafe { mm::munmap(region.cast(), size) };
    }
}
