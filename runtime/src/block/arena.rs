//! The allocator for Rust's part of a block, made to be small in code and in overhead.
//!
//! The arena starts empty at the end of the block and grows down. It is a row of *pieces*, each with its size
//! in its first word. The free ones form a list from the highest address down, and a request takes the top of
//! the first that fits. So what lasts gathers at the end of the block, and the lowest piece is soon free again.
//! Then the arena shrinks, and the heap can have that memory.

use core::cell::Cell;
use core::ops::Range;

use crate::heap::Boundary;

pub(super) const WORD: usize = size_of::<usize>();
/// Of every piece's content and size. It is what `malloc` gives.
pub(super) const ALIGNMENT: usize = 2 * WORD;

#[repr(C)]
pub(super) struct Piece {
    /// With this word. Only a sweep sets its low bits.
    pub size: Cell<usize>,
    /// The next free piece, if this one is free. Otherwise the content starts here.
    pub next: Link,
}

pub(super) type Link = Cell<Option<&'static Piece>>;

impl Piece {
    pub fn start(&self) -> usize {
        core::ptr::from_ref(self) as usize
    }
}

pub(super) struct Arena {
    pub boundary: Boundary,
    pub free: Link,
    /// It never grows below this. One piece there can last, and would keep the heap from all the rest.
    floor: usize,
    end: usize,
}

impl Arena {
    /// An empty arena, that may take three quarters of `room` until a heap claims some.
    ///
    /// # Safety
    /// The room must be aligned, and may only be used as the boundary allows.
    pub unsafe fn new(room: Range<usize>) -> Arena {
        // Pieces start a word before an aligned address, so a word at each end of the arena is unused.
        let arena_start = Cell::new(room.end - ALIGNMENT);
        Arena {
            boundary: Boundary { heap_end: Cell::new(room.start), arena_start },
            free: Cell::new(None),
            floor: room.start + room.len() / 4,
            end: room.end,
        }
    }

    pub fn end(&self) -> usize {
        self.end
    }

    /// From the start of the lowest piece to the end of the highest.
    pub fn pieces(&self) -> Range<usize> {
        self.boundary.arena_start.get() + WORD..self.end - WORD
    }

    /// Zeroed memory for `bytes`, unless the arena would have to grow to less than `kept` bytes from the heap.
    pub fn allocate(&self, bytes: usize, kept: usize) -> Option<*mut u8> {
        let size = (bytes + WORD).next_multiple_of(ALIGNMENT);
        let start = self.reuse(size).or_else(|| self.grow(size, kept))?;
        // SAFETY: the piece has just been taken from the arena's free memory.
        unsafe {
            (start as *mut u8).write_bytes(0, size);
            *(start as *mut usize) = size;
        }
        Some((start + WORD) as *mut u8)
    }

    fn reuse(&self, size: usize) -> Option<usize> {
        let mut link = &self.free;
        loop {
            let piece = link.get()?;
            match piece.size.get().checked_sub(size) {
                None => link = &piece.next,
                Some(rest) => {
                    piece.size.set(rest);
                    if rest == 0 {
                        link.set(piece.next.get());
                    }
                    return Some(piece.start() + rest);
                }
            }
        }
    }

    fn grow(&self, size: usize, kept: usize) -> Option<usize> {
        let Boundary { heap_end, arena_start } = &self.boundary;
        (arena_start.get().saturating_sub(self.floor.max(heap_end.get() + kept)) >= size).then(|| {
            arena_start.set(arena_start.get() - size);
            self.pieces().start
        })
    }

    /// # Safety
    /// `memory` must be from this arena, and is not used again.
    pub unsafe fn free(&self, memory: *mut u8) {
        let start = memory as usize - WORD;
        // SAFETY: a piece starts with its size, and is the caller's to give up.
        unsafe { self.release(start..start + *(start as *const usize)) }
    }

    /// Joins memory with its free neighbours, and puts that in the list or out of the arena.
    ///
    /// # Safety
    /// It must be a piece that is neither in use nor in the list.
    pub unsafe fn release(&self, Range { mut start, mut end }: Range<usize>) {
        let mut link = &self.free;
        while let Some(piece) = link.get() {
            let other = piece.start()..piece.start() + piece.size.get();
            if other.end < start {
                break;
            } else if other.start > end {
                link = &piece.next;
            } else {
                (start, end) = (start.min(other.start), end.max(other.end));
                link.set(piece.next.get());
            }
        }
        if start == self.pieces().start {
            self.boundary.arena_start.set(end - WORD);
            return;
        }
        let piece = start as *mut Piece;
        // SAFETY: the memory is free, and even the smallest piece has two words.
        unsafe {
            piece.write(Piece { size: Cell::new(end - start), next: Cell::new(link.get()) });
            link.set(Some(&*piece));
        }
    }
}
