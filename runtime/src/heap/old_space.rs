//! The memory of the old generation: a few regions, each several times as large as those before it.
//!
//! They are filled first to last, so that the pages which a collection has emptied are used again before fresh
//! ones. The pages of a region cost nothing until they are touched.

use alloc::vec::Vec;

use super::region::Region;
use crate::platform::{self, Mapping};

/// The first region is of ordinary pages, so that a small heap stays small.
const FIRST_REGION_BYTES: usize = 3 << 19;
/// A heap limit below this may stem from a limited address space, which the host and its other engines need too.
const LOW_LIMIT_BYTES: usize = 256 << 20;
/// Under such a limit the first region is little more than the smallest nursery needs.
const LEAST_FIRST_REGION_BYTES: usize = 576 << 10;
/// The others are of huge pages, and at least this large where the heap limit and the system allow.
const USUAL_REGION_BYTES: usize = if platform::HAS_VIRTUAL_MEMORY { 64 << 20 } else { 8 << 20 };
/// More than a heap of any size needs. The lists are made this long at once, as a collection must not allocate.
const MAX_REGIONS: usize = 32;

pub struct OldSpace {
    pub regions: Vec<Region>,
    /// The memory of each region.
    mappings: Vec<Mapping>,
    byte_limit: usize,
}

impl OldSpace {
    pub fn new(byte_limit: usize) -> Option<OldSpace> {
        let (regions, mappings) = (Vec::with_capacity(MAX_REGIONS), Vec::with_capacity(MAX_REGIONS));
        let mut space = OldSpace { regions, mappings, byte_limit };
        let first = if byte_limit < LOW_LIMIT_BYTES { LEAST_FIRST_REGION_BYTES } else { FIRST_REGION_BYTES };
        space.add(Mapping::new(first)?);
        Some(space)
    }

    #[inline(never)]
    fn add(&mut self, memory: Mapping) {
        if self.regions.len() < self.regions.capacity() && self.mappings.len() < self.mappings.capacity() {
            self.regions.push(Region::new(memory.start(), memory.size()));
            self.mappings.push(memory);
        }
    }

    /// The number of the first region that has this many bytes free. If there is none, the system is asked for one.
    #[inline(never)]
    pub fn with_room(&mut self, bytes: usize) -> Option<usize> {
        let mut total = 0_usize;
        for (index, region) in self.regions.iter().enumerate() {
            if region.end.saturating_sub(region.top) >= bytes {
                return Some(index);
            }
            total += region.end - region.start;
        }
        let least = bytes.checked_add(bytes / 16 + Mapping::HUGE_PAGE / 2)?;
        let mut size = total.saturating_mul(3).max(USUAL_REGION_BYTES).min(self.byte_limit.max(total));
        let memory = loop {
            match Mapping::in_huge_pages(size.max(least)) {
                Some(memory) => break memory,
                None if size <= least => return None,
                None => size /= 2,
            }
        };
        let index = self.regions.len();
        self.add(memory);
        (index < self.regions.len()).then_some(index)
    }

    /// Gives the system back the free memory, but for the `kept` bytes that will be filled first.
    pub fn trim(&mut self, mut kept: usize) {
        let mut needed = 1;
        for (index, (region, memory)) in self.regions.iter().zip(&self.mappings).enumerate() {
            let spared = kept.min(memory.end() - region.top);
            kept -= spared;
            if region.used() + spared > 0 {
                needed = index + 1;
            }
            // Cutting a huge page would split it.
            let unwanted = (region.top + spared).checked_next_multiple_of(Mapping::HUGE_PAGE);
            // SAFETY: the range is in the free part of the region's memory, or is empty.
            unsafe { platform::discard(unwanted.unwrap_or(memory.end())..memory.end()) };
        }
        self.regions.truncate(needed);
        self.mappings.truncate(needed);
    }
}
