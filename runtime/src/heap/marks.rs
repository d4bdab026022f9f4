//! The table in which a collection notes which words of a region are alive, and where they will go.
//!
//! A cons has no header to hold a mark or a new address, so both are kept aside. The table has an entry for each
//! group of as many words as a `usize` has bits. It lies right behind the region's objects, and only during a
//! collection. *Every* word of a live object is marked, so its new address is that of its group plus the number of
//! marks before it:
//!
//! ```text
//! words    A A . . . B B B . C C      a group that goes to address 800
//! marks    1 1 0 0 0 1 1 1 0 1 1      C has five marks before it, and goes to 800 + 5 * 8
//! ```

use core::cell::Cell;
use core::marker::PhantomData;
use core::ops::Range;

use super::region::{BYTES_PER_TABLE_BYTE, Region};
use crate::Value;
use crate::layout::VALUE_BYTES;

const GROUP_WORDS: usize = usize::BITS as usize;
const GROUP_BYTES: usize = GROUP_WORDS * VALUE_BYTES;

#[repr(C)]
struct Entry {
    marks: Cell<usize>,
    /// While marking, a bit for the first word of each object that waits to be traced. Then the new address of
    /// the group's first live word.
    note: Cell<usize>,
}

const _: () = assert!(GROUP_BYTES == BYTES_PER_TABLE_BYTE * size_of::<Entry>());

/// Regions whose tables are in use.
#[derive(Clone, Copy)]
pub struct Marks<'a>(&'a [Region]);

/// The table's bit for the first word of an object.
#[derive(Clone, Copy)]
pub struct Mark<'a> {
    /// The entry of the object's group. Those for the rest of the object follow it.
    entry: *const Entry,
    bit: usize,
    table: PhantomData<&'a [Entry]>,
}

impl<'a> Marks<'a> {
    /// Starts with nothing marked.
    ///
    /// # Safety
    /// Each region must have all of its [`Region::footprint`].
    pub unsafe fn clear(regions: &'a [Region]) -> Marks<'a> {
        for region in regions {
            // SAFETY: by the caller's promise.
            unsafe { (region.top as *mut Entry).write_bytes(0, entry_count(region)) };
        }
        Marks(regions)
    }

    /// Nothing for a value that is not a pointer, or for an object of a program's image.
    #[inline(always)]
    pub fn of(self, value: Value) -> Option<Mark<'a>> {
        if !value.is_pointer() {
            return None;
        }
        // There are few regions, and the last is the largest.
        self.0.iter().rev().find_map(|region| {
            let offset = (value.0 as usize).wrapping_sub(region.start);
            let bit = offset / VALUE_BYTES % GROUP_WORDS;
            let entry = table(region).as_ptr().wrapping_add(offset / GROUP_BYTES);
            (offset < region.used()).then_some(Mark { entry, bit, table: PhantomData })
        })
    }

    pub fn sweep(self) -> Sweep<'a> {
        Sweep { regions: self.0, ..Sweep::default() }
    }

    /// Gives each live word its new address, `lift` bytes above where sliding down takes it.
    /// Returns how many bytes are dead.
    pub fn plan_moves(self, lift: usize) -> usize {
        let mut dead = 0;
        for region in self.0 {
            let mut live = 0;
            for Entry { marks, note } in table(region) {
                note.set(region.start + lift + live);
                live += marked_bytes(marks.get());
            }
            dead += region.used() - live;
        }
        dead
    }

    /// The addresses of the next live objects in a row, in one of these regions and from an address on.
    #[inline(always)]
    pub fn next_run(self, region: &Region, from: usize) -> Option<Range<usize>> {
        let start = find(region, from, 0)?;
        // The table has a bit beyond the last word, which is never marked.
        Some(start..find(region, start, usize::MAX)?)
    }
}

/// Gives the objects that wait, region by region and in order of address. They then no longer do. Of those that begin
/// to wait meanwhile, it misses the ones in groups that it has passed.
#[derive(Default)]
pub struct Sweep<'a> {
    /// Those that it has not begun.
    regions: &'a [Region],
    /// The table from the current group on, and the address of that group.
    entries: &'a [Entry],
    address: usize,
}

impl<'a> Iterator for Sweep<'a> {
    type Item = (*const Value, Mark<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.entries {
                [Entry { note, .. }, ..] if note.get() != 0 => {
                    let bit = note.get().trailing_zeros() as usize;
                    note.update(|bits| bits & (bits - 1));
                    let mark = Mark { entry: self.entries.as_ptr(), bit, table: PhantomData };
                    return Some(((self.address + bit * VALUE_BYTES) as *const Value, mark));
                }
                [_, later @ ..] => (self.entries, self.address) = (later, self.address + GROUP_BYTES),
                [] => {
                    let region = self.regions.split_off_first()?;
                    (self.entries, self.address) = (table(region), region.start);
                }
            }
        }
    }
}

impl<'a> Mark<'a> {
    #[inline(always)]
    fn entry(self) -> &'a Entry {
        // SAFETY: a mark is only made for an address within its region.
        unsafe { &*self.entry }
    }

    #[inline(always)]
    pub fn is_set(self) -> bool {
        (self.entry().marks.get() >> self.bit) & 1 != 0
    }

    /// Marks the object's first word.
    #[inline(always)]
    pub fn set(self) {
        self.entry().marks.update(|marks| marks | 1 << self.bit);
    }

    /// # Safety
    /// The object must have this many words.
    #[inline(always)]
    pub unsafe fn set_all(mut self, words: usize) {
        // The bits of the current entry that are at or after the object's start, and where from there it ends.
        let (mut from_start, mut end) = (usize::MAX << self.bit, self.bit + words);
        while end >= GROUP_WORDS {
            self.entry().marks.update(|marks| marks | from_start);
            // The table has an entry even for the word behind the last object.
            self.entry = self.entry.wrapping_add(1);
            (from_start, end) = (usize::MAX, end - GROUP_WORDS);
        }
        self.entry().marks.update(|marks| marks | from_start & !(usize::MAX << end));
    }

    /// Notes that the object's fields have yet to be traced.
    #[inline(always)]
    pub fn wait(self) {
        self.entry().note.update(|note| note | 1 << self.bit);
    }

    /// Only after [`Marks::plan_moves`].
    #[inline(always)]
    pub fn new_address(self) -> usize {
        let Entry { marks, note } = self.entry();
        note.get() + (marks.get() & !(usize::MAX << self.bit)).count_ones() as usize * VALUE_BYTES
    }
}

/// Inlined, this would make a loop over the table several times as large, and little faster.
#[inline(never)]
fn marked_bytes(marks: usize) -> usize {
    marks.count_ones() as usize * VALUE_BYTES
}

#[inline(always)]
fn entry_count(region: &Region) -> usize {
    region.used() / GROUP_BYTES + 1
}

#[inline(always)]
fn table(region: &Region) -> &[Entry] {
    // SAFETY: this is only used on the regions of a `Marks`, whose tables have been cleared.
    unsafe { core::slice::from_raw_parts(region.top as *const Entry, entry_count(region)) }
}

/// The address of the first word from `from` on whose mark differs from the bits of `skipped`.
#[inline(never)]
fn find(region: &Region, from: usize, skipped: usize) -> Option<usize> {
    let word = (from - region.start) / VALUE_BYTES;
    let (mut group, mut wanted) = (word / GROUP_WORDS, usize::MAX << (word % GROUP_WORDS));
    loop {
        let found = (table(region).get(group)?.marks.get() ^ skipped) & wanted;
        if found != 0 {
            return Some(region.start + group * GROUP_BYTES + found.trailing_zeros() as usize * VALUE_BYTES);
        }
        (group, wanted) = (group + 1, usize::MAX);
    }
}
