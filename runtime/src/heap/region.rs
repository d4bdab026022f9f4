//! A stretch of memory that objects fill from its start, and within which they are compacted.

use core::cell::Cell;

use crate::builtins::short_text::SHORT;
use crate::layout::VALUE_BYTES;

/// While a region is compacted, a table lies behind its objects. It takes one byte for this many of theirs.
pub const BYTES_PER_TABLE_BYTE: usize = 32;

/// What a region needs behind its objects whatever their size: the table's last entry, and a word by which
/// they may be shifted under stress. That also covers the bytes that may be read behind the end of a string.
const SLACK: usize = SHORT + VALUE_BYTES;

pub struct Region {
    pub start: usize,
    /// Where the objects end.
    pub top: usize,
    /// How far they may go.
    pub end: usize,
    /// The objects below this were there at the end of the last collection.
    pub settled: Cell<usize>,
}

impl Region {
    /// An empty region in this much memory.
    pub fn new(start: usize, memory_bytes: usize) -> Region {
        Region { start, top: start, end: start + Region::capacity(memory_bytes), settled: Cell::new(start) }
    }

    /// The memory that a region needs to hold this many bytes of objects.
    pub fn footprint(object_bytes: usize) -> usize {
        object_bytes
            .saturating_add((object_bytes / BYTES_PER_TABLE_BYTE + SLACK).next_multiple_of(VALUE_BYTES))
    }

    /// How many bytes of objects are sure to fit in a region of this much memory.
    pub fn capacity(memory_bytes: usize) -> usize {
        (memory_bytes - memory_bytes / BYTES_PER_TABLE_BYTE).saturating_sub(2 * SLACK) & !(VALUE_BYTES - 1)
    }

    #[inline]
    pub fn used(&self) -> usize {
        self.top - self.start
    }

    /// Every word of every object.
    pub fn words(&self) -> &[u64] {
        // SAFETY: the region's owner keeps its memory, and has filled it up to `top`.
        unsafe { core::slice::from_raw_parts(self.start as *const u64, self.used() / VALUE_BYTES) }
    }
}
