use std::slice;

use super::*;

const MEGABYTE: usize = 1 << 20;

/// A block whose first and last bytes are filled with its mark.
struct Marked {
    memory: *mut u8,
    size: usize,
    mark: u8,
}

impl Marked {
    const CHECKED: usize = 600;

    fn new(memory: *mut u8, size: usize, mark: u8) -> Marked {
        assert!(!memory.is_null() && memory.addr().is_multiple_of(16));
        // SAFETY: the heap has just given this many bytes.
        let bytes = unsafe { slice::from_raw_parts_mut(memory, size) };
        bytes[..size.min(Marked::CHECKED)].fill(mark);
        bytes[size.saturating_sub(Marked::CHECKED)..].fill(mark);
        Marked { memory, size, mark }
    }

    /// Checks the marks that lie within the first `kept` bytes.
    fn check(&self, kept: usize) {
        let marked =
            (0..self.size.min(Marked::CHECKED)).chain(self.size.saturating_sub(Marked::CHECKED)..self.size);
        for index in marked.filter(|index| *index < kept) {
            // SAFETY: the block is in use, and has at least `kept` bytes.
            assert_eq!(unsafe { *self.memory.add(index) }, self.mark);
        }
    }
}

/// The bytes in the bins, which is what the heap holds of the kernel's memory once all has been freed.
fn free_bytes(heap: &mut Heap) -> usize {
    for cache in 0..CACHES {
        while let Some(block) = Block::pop(&mut heap.caches[cache]) {
            heap.release(block);
        }
    }
    heap.cached = [0; CACHES];
    heap.bins
        .into_iter()
        .flat_map(|mut bin| std::iter::from_fn(move || Block::pop(&mut bin)))
        .map(Block::size)
        .sum()
}

#[test]
fn blocks_keep_their_content_and_all_memory_but_the_spare_goes_back() {
    let mut state = 0x2545_F491_4F6C_DD1D_u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % bound
    };
    let (mut heap, mut blocks) = (Heap::new(), Vec::<Marked>::new());
    for step in 0..60_000 {
        let scale = if below(50) == 0 { 26 } else { 13 };
        let bound = 1 << below(scale);
        let size = below(bound);
        // The heap grows and shrinks by turns.
        let allocates = below(10) < if step / 10_000 % 2 == 0 { 6 } else { 3 };
        if allocates || blocks.is_empty() {
            blocks.push(Marked::new(heap.allocate(size), size, step as u8));
            continue;
        }
        let mut block = blocks.swap_remove(below(blocks.len()));
        block.check(block.size);
        if below(3) == 0 {
            // SAFETY: the block is in use.
            block.memory = unsafe { heap.resize(block.memory, size) };
            block.check(size);
            blocks.push(Marked::new(block.memory, size, step as u8));
        } else {
            // SAFETY: the block is in use, and is now forgotten.
            unsafe { heap.free(block.memory) };
        }
    }
    for block in blocks {
        block.check(block.size);
        // SAFETY: the block is in use, and is now forgotten.
        unsafe { heap.free(block.memory) };
    }
    assert_eq!(free_bytes(&mut heap), heap.spare.expect("one region is kept").size());
}

#[test]
fn a_huge_block_goes_back_at_once_and_a_large_one_is_used_again() {
    let mut heap = Heap::new();
    for (size, is_kept) in [(100 * MEGABYTE, false), (5 * MEGABYTE, true)] {
        let memory = heap.allocate(size);
        // SAFETY: the block is in use, and is only compared from now on.
        unsafe { heap.free(memory) };
        assert_eq!(free_bytes(&mut heap) >= size, is_kept);
        assert!(!is_kept || heap.allocate(size) == memory);
    }
}

#[test]
fn growing_a_block_in_small_steps_copies_little() {
    let mut heap = Heap::new();
    let (mut memory, mut copied) = (heap.allocate(1), 0);
    for size in (0..200 * MEGABYTE).step_by(4096) {
        // Other blocks come between the steps, and may stand in its way.
        heap.allocate(40);
        // SAFETY: the block is in use.
        unsafe {
            let is_alone = Block::holding(memory).whole_region().is_some();
            let grown = heap.resize(memory, size);
            copied += if grown != memory && !is_alone { size } else { 0 };
            memory = grown;
        }
    }
    assert!(copied < 50 * MEGABYTE, "{copied} bytes were copied");
}

#[test]
fn an_impossible_request_gives_null_and_changes_nothing() {
    let mut heap = Heap::new();
    for size in [100, 30 * MEGABYTE] {
        let block = Marked::new(heap.allocate(size), size, 7);
        for absurd in [usize::MAX, usize::MAX - 20, isize::MAX as usize, 1 << 60] {
            // SAFETY: the block is in use.
            let resized = unsafe { heap.resize(block.memory, absurd) };
            assert!(resized.is_null() && heap.allocate(absurd).is_null());
        }
        block.check(size);
    }
}
