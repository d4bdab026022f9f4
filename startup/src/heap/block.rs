//! The blocks that the heap's memory is divided into.
//!
//! ```text
//! in use:  | header | content ...                      |
//! free:    | header | next | previous | ...     | size |
//! region:  | unused word | block | block | ... | header of size 0 |
//! ```
//!
//! A header is the block's size, which is a multiple of 16, and flags. So the block after any block can
//! be found, and by the size at its end, so can a free block before it.

use core::ptr;

pub const WORD: usize = size_of::<usize>();
pub const ALIGNMENT: usize = 16;
/// What a free block must have room for.
pub const MIN_SIZE: usize = 4 * WORD;
/// The words at the two ends of a region.
pub const REGION_OVERHEAD: usize = 2 * WORD;

const FREE: usize = 1;
const FOLLOWS_FREE: usize = 2;
const STARTS_REGION: usize = 4;

/// The address of a header.
///
/// Making one is the unsafe step: from then on its methods trust that it is the header of a block in a
/// mapped region, and `Heap` stops using one once that block has been merged or unmapped.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Block(ptr::NonNull<usize>);

/// The first block of a list, whose blocks hold their neighbours in it at the start of their content.
pub type List = Option<Block>;

const NEXT: usize = 1;
const PREVIOUS: usize = 2;

impl Block {
    /// # Safety
    /// `content` must have come from [`Block::content`], and the block must still be in use.
    pub unsafe fn holding(content: *mut u8) -> Block {
        // SAFETY: the header is the word before.
        Block(unsafe { ptr::NonNull::new_unchecked(content.sub(WORD).cast()) })
    }

    /// Makes a whole region one block in use.
    ///
    /// # Safety
    /// The region must be mapped, aligned, and the heap's own.
    pub unsafe fn filling(region: *mut u8, region_size: usize) -> Block {
        // SAFETY: the content starts after the unused word and the header.
        let block = unsafe { Block::holding(region.add(2 * WORD)) };
        block.set_header((region_size - REGION_OVERHEAD) | STARTS_REGION);
        block.following().set_header(0);
        block
    }

    fn header(self) -> usize {
        // SAFETY: see the type.
        unsafe { self.0.read() }
    }

    fn set_header(self, header: usize) {
        // SAFETY: see the type.
        unsafe { self.0.write(header) }
    }

    pub fn size(self) -> usize {
        self.header() & !(ALIGNMENT - 1)
    }

    pub fn is_free(self) -> bool {
        self.header() & FREE != 0
    }

    pub fn content(self) -> *mut u8 {
        self.0.as_ptr().wrapping_add(1).cast()
    }

    /// The next block in memory, or the header that ends the region.
    pub fn following(self) -> Block {
        // SAFETY: blocks fill their region up to that last header.
        Block(unsafe { self.0.byte_add(self.size()) })
    }

    /// The block before it in memory, if that is free.
    pub fn free_predecessor(self) -> Option<Block> {
        // SAFETY: a free block ends with its size.
        (self.header() & FOLLOWS_FREE != 0).then(|| Block(unsafe { self.0.byte_sub(self.0.sub(1).read()) }))
    }

    /// The start and size of its region, if it is the only block there.
    pub fn whole_region(self) -> Option<(*mut u8, usize)> {
        let is_whole = self.header() & STARTS_REGION != 0 && self.following().size() == 0;
        is_whole.then(|| (self.0.as_ptr().wrapping_sub(1).cast(), self.size() + REGION_OVERHEAD))
    }

    /// Takes in the following block. Neither may be marked free.
    pub fn absorb_following(self) {
        self.set_header(self.header() + self.following().size());
    }

    /// Cuts a block in use down to `size`, and gives the rest as another. Nothing if that would be too small.
    pub fn split(self, size: usize) -> Option<Block> {
        let rest = self.size() - size;
        (rest >= MIN_SIZE).then(|| {
            self.set_header(self.header() - rest);
            self.following().set_header(rest);
            self.following()
        })
    }

    fn neighbour(self, which: usize) -> Option<Block> {
        // SAFETY: every block has room for both.
        unsafe { self.0.add(which).cast().read() }
    }

    fn set_neighbour(self, which: usize, neighbour: Option<Block>) {
        // SAFETY: every block has room for both.
        unsafe { self.0.add(which).cast().write(neighbour) }
    }

    /// Puts it first in a list that is only linked forwards.
    pub fn push(self, list: &mut List) {
        self.set_neighbour(NEXT, list.replace(self));
    }

    pub fn pop(list: &mut List) -> Option<Block> {
        list.inspect(|first| *list = first.neighbour(NEXT))
    }

    /// Marks it free, and puts it first in a list of free blocks.
    pub fn join(self, list: &mut List) {
        let following = self.following();
        self.set_header(self.header() | FREE);
        following.set_header(following.header() | FOLLOWS_FREE);
        // SAFETY: that is the last word of this block.
        unsafe { following.0.sub(1).write(self.size()) };
        if let Some(first) = *list {
            first.set_neighbour(PREVIOUS, Some(self));
        }
        self.set_neighbour(PREVIOUS, None);
        self.push(list);
    }

    /// Takes it out of the list that it joined, and marks it as in use.
    pub fn leave(self, list: &mut List) {
        let following = self.following();
        self.set_header(self.header() & !FREE);
        following.set_header(following.header() & !FOLLOWS_FREE);
        let (next, previous) = (self.neighbour(NEXT), self.neighbour(PREVIOUS));
        match previous {
            Some(previous) => previous.set_neighbour(NEXT, next),
            None => *list = next,
        }
        if let Some(next) = next {
            next.set_neighbour(PREVIOUS, previous);
        }
    }
}
