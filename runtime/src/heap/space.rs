//! Where old objects live.

use alloc::vec::Vec;

use crate::platform::{self, Mapping};
use crate::termination;

/// Small heaps grow by this much; once they pass a huge page they grow by huge pages.
const SMALL_CHUNK: usize = 256 << 10;

struct Chunk {
    memory: Mapping,
    /// Where its objects end, once it is no longer the last chunk.
    filled: usize,
}

/// A bump-allocated space in chunks, which can be scanned in order of allocation.
#[derive(Default)]
pub struct Space {
    top: usize,
    end: usize,
    chunks: Vec<Chunk>,
    /// The bytes in all chunks but the last.
    retired_bytes: usize,
    /// Everything before this chunk and address has been scanned.
    scan_chunk: usize,
    scan_address: usize,
    /// Emptied chunks, kept because fresh ones cost page faults.
    spare: Vec<Mapping>,
}

impl Space {
    #[inline]
    pub fn allocate(&mut self, bytes: usize) -> *mut u64 {
        if self.end - self.top < bytes {
            self.add_chunk(bytes);
        }
        let start = self.top;
        self.top += bytes;
        start as *mut u64
    }

    #[cold]
    fn add_chunk(&mut self, bytes: usize) {
        self.retired_bytes = self.used();
        let memory = self.spare.pop_if(|spare| spare.size() >= bytes).unwrap_or_else(|| {
            let is_large = self.retired_bytes >= Mapping::HUGE_PAGE / 2;
            let huge = is_large.then(|| Mapping::in_huge_pages(bytes)).flatten();
            huge.or_else(|| Mapping::new(SMALL_CHUNK.max(bytes)))
                .unwrap_or_else(|| termination::out_of_memory())
        });
        match self.chunks.last_mut() {
            Some(last) => last.filled = self.top,
            None => self.scan_address = memory.start(),
        }
        (self.top, self.end) = (memory.start(), memory.end());
        self.chunks.push(Chunk { memory, filled: 0 });
    }

    pub fn used(&self) -> usize {
        self.retired_bytes + self.chunks.last().map_or(0, |last| self.top - last.memory.start())
    }

    /// Every word of every object.
    pub fn words(&self) -> impl Iterator<Item = &u64> {
        self.chunks.iter().enumerate().flat_map(|(index, Chunk { memory, filled })| {
            let end = if index + 1 == self.chunks.len() { self.top } else { *filled };
            // SAFETY: the range is within the chunk, whose memory is mapped.
            unsafe { core::slice::from_raw_parts(memory.start() as *const u64, (end - memory.start()) / 8) }
        })
    }

    /// The next run of whole objects not yet scanned, which then counts as scanned.
    #[inline]
    pub fn next_unscanned(&mut self) -> Option<(usize, usize)> {
        while self.scan_chunk + 1 < self.chunks.len() {
            let run = (self.scan_address, self.chunks[self.scan_chunk].filled);
            self.scan_chunk += 1;
            self.scan_address = self.chunks[self.scan_chunk].memory.start();
            if run.0 < run.1 {
                return Some(run);
            }
        }
        let start = core::mem::replace(&mut self.scan_address, self.top);
        (start < self.top).then_some((start, self.top))
    }

    /// Leaves this space empty, and returns its objects as a space to copy from.
    pub fn flip(&mut self) -> Space {
        let spare = core::mem::take(&mut self.spare);
        core::mem::replace(self, Space { spare, ..Space::default() })
    }

    /// Takes over the memory of a space whose objects are dead, keeping at most `wanted` spare bytes.
    pub fn recycle(&mut self, dead: Space, wanted: usize) {
        self.spare.extend(dead.chunks.into_iter().map(|chunk| chunk.memory));
        let mut kept = 0;
        self.spare.retain(|memory| {
            kept += memory.size();
            kept <= wanted
        });
    }

    /// Gives the system back the chunks that were kept for growth.
    pub fn release_spares(&mut self) {
        self.spare.truncate(1);
    }
}

/// The memory of one object that is too large to be worth copying.
pub struct LargeObject {
    memory: Memory,
    pub bytes: usize,
}

enum Memory {
    Allocated(Vec<u64>),
    Mapped(Mapping),
}

impl LargeObject {
    pub fn new(bytes: usize) -> Option<LargeObject> {
        let memory = if bytes >= 2 * Mapping::HUGE_PAGE {
            Memory::Mapped(Mapping::in_huge_pages(bytes)?)
        } else {
            let mut words = Vec::new();
            words.try_reserve_exact(bytes / 8).ok()?;
            Memory::Allocated(words)
        };
        Some(LargeObject { memory, bytes })
    }

    /// Gives the system back the object's pages, which an allocator might hold on to after they are freed.
    ///
    /// # Safety
    /// The object must be dead.
    pub unsafe fn discard(&mut self) {
        let start = self.address() as usize;
        // SAFETY: the range is the object's own, and by the caller's promise nothing needs it.
        unsafe { platform::discard(start..start + self.bytes) }
    }

    pub fn address(&mut self) -> *mut u64 {
        match &mut self.memory {
            Memory::Allocated(words) => words.as_mut_ptr(),
            Memory::Mapped(mapping) => mapping.start() as *mut u64,
        }
    }
}
