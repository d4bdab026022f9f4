//! Address space for heaps, stacks and compiled code.

use alloc::vec::Vec;
use core::cell::Cell;
use core::ops::Range;

use super::{Current, Errno};

pub(super) trait Memory {
    const HAS_VIRTUAL_MEMORY: bool = true;
    const SWITCHES_STACKS: bool = true;
    const USUAL_STACK_BYTES: usize = 512 << 20;
    const MAX_STACK_BYTES: usize = isize::MAX as usize;

    /// Reserves `size` bytes that read as zero and cost memory only once they are touched. The first
    /// `guard` of them, a whole number of pages, cannot be touched at all. What has a guard is a stack, which
    /// is only ever touched from its end downwards, a page at a time. Without virtual memory it may hold anything,
    /// and need only be aligned for a value.
    fn reserve(size: usize, guard: usize) -> Option<*mut u8>;

    /// As `reserve`, for memory that will all be used. It starts at a multiple of [`Mapping::HUGE_PAGE`],
    /// as must `size`, so that the system can back it with huge pages.
    fn reserve_huge(size: usize) -> Option<*mut u8>;

    /// Gives a reservation back.
    ///
    /// # Safety
    /// It must be a whole reservation, which is not used again.
    unsafe fn release(start: *mut u8, size: usize);

    /// Gives back the memory behind some pages, which stay reserved.
    ///
    /// # Safety
    /// They must be whole pages of anonymous memory, whose content is no longer needed.
    unsafe fn discard(start: *mut u8, size: usize);

    /// # Safety
    /// See [`Mapping::trim_stack`].
    unsafe fn trim_stack(stack: &Mapping, kept_from: usize) {
        const SAMPLE_WORDS: usize = 128;
        let sample = (kept_from - Mapping::WORTH_TRIMMING) as *const usize;
        // SAFETY: by the caller's promise, both ranges are in the mapping, above its guard, and below every frame.
        unsafe {
            // Pages that were never touched, or have been given back, are all zeros. Looking at a few words
            // usually saves the system call.
            if core::slice::from_raw_parts(sample, SAMPLE_WORDS).iter().any(|word| *word != 0) {
                discard(stack.start()..kept_from);
            }
        }
    }

    /// Only a system that walks stacks by such tables has to provide these two.
    ///
    /// # Safety
    /// See [`Mapping::add_unwind_table`]. The entries must stay where they are until they are removed.
    unsafe fn add_unwind_table(_base: usize, _entries: &[UnwindEntry]) {}
    fn remove_unwind_table(_entries: &[UnwindEntry]) {}

    /// Sets what may be done with some pages.
    ///
    /// # Safety
    /// They must be whole pages of a reservation, and nothing may go on to do what they no longer allow.
    unsafe fn protect(start: *mut u8, size: usize, protection: Protection) -> Result<(), Errno>;

    fn page_size() -> usize;
    fn memory() -> usize;
    fn address_space() -> usize;

    /// Only a platform that is not [hosted](super::IS_HOSTED) has to provide these two.
    ///
    /// # Safety
    /// See [`escapable`].
    unsafe fn escapable(data: *mut (), work: unsafe extern "C" fn(*mut ()), _point: &Cell<usize>) -> bool {
        // SAFETY: by the caller's promise.
        unsafe { work(data) };
        true
    }

    /// # Safety
    /// See [`escape`].
    unsafe fn escape(_point: usize) -> ! {
        unreachable!("this platform makes no escape points")
    }
}

/// Whether address space can be reserved at no cost in memory.
pub const HAS_VIRTUAL_MEMORY: bool = Current::HAS_VIRTUAL_MEMORY;
/// Whether scripts get a stack of their own. If not, they run on their caller's.
pub const SWITCHES_STACKS: bool = Current::SWITCHES_STACKS;
/// How much stack the calls of a script may take, unless it is told otherwise, and the most that it can be told.
pub const USUAL_STACK_BYTES: usize = Current::USUAL_STACK_BYTES;
pub const MAX_STACK_BYTES: usize = Current::MAX_STACK_BYTES;

/// Calls `work(data)`, and says whether it returned. Where nothing but a host's block has memory to give,
/// `point` is first set to a way out of the call, for [`escape`].
///
/// # Safety
/// It must be safe to make that call.
#[inline(always)]
pub unsafe fn escapable(data: *mut (), work: unsafe extern "C" fn(*mut ()), point: &Cell<usize>) -> bool {
    // SAFETY: by the caller's promise.
    unsafe { Current::escapable(data, work, point) }
}

/// Leaves the call of [`escapable`] that set `point`. No destructor runs.
///
/// # Safety
/// That call must be in progress on this stack, and nothing may rely on the frames within it to finish.
pub unsafe fn escape(point: usize) -> ! {
    // SAFETY: by the caller's promise.
    unsafe { Current::escape(point) }
}

/// What may be done with a page besides reading it.
#[derive(Clone, Copy)]
pub enum Protection {
    ReadOnly,
    Writable,
    Executable,
}

/// Where a function starts and ends, and where its frame is described, from the start of their [`Mapping`].
pub type UnwindEntry = [u32; 3];

/// Functions whose frames the system can walk until this is dropped.
pub struct UnwindTable(Vec<UnwindEntry>);

impl Drop for UnwindTable {
    fn drop(&mut self) {
        Current::remove_unwind_table(&self.0);
    }
}

/// Zeroed address space that costs memory only once it is touched. Without virtual memory, just memory.
pub struct Mapping {
    start: *mut u8,
    size: usize,
}

impl Mapping {
    pub const HUGE_PAGE: usize = 2 << 20;
    /// A stack is only trimmed if this much can be given back.
    pub const WORTH_TRIMMING: usize = 1 << 20;

    #[inline(never)]
    pub fn new(size: usize) -> Option<Mapping> {
        Current::reserve(size, 0).map(|start| Mapping { start, size })
    }

    /// A mapping whose first page faults, so that a stack cannot grow into what lies below it.
    #[inline(never)]
    pub fn with_guard_page(size: usize) -> Option<Mapping> {
        Current::reserve(size, page_size()).map(|start| Mapping { start, size })
    }

    /// A mapping of at least `size` bytes that will all be used. Huge pages spare it most of its page faults.
    pub fn in_huge_pages(size: usize) -> Option<Mapping> {
        let size = size.checked_next_multiple_of(Mapping::HUGE_PAGE)?;
        Current::reserve_huge(size).map(|start| Mapping { start, size })
    }

    /// Sets what may be done with some whole pages of this mapping, which starts out writable.
    ///
    /// # Safety
    /// Nothing may go on to do what the pages no longer allow.
    pub unsafe fn protect(&self, pages: Range<usize>, protection: Protection) -> Result<(), Errno> {
        assert!(self.start() <= pages.start && pages.end <= self.end());
        // SAFETY: the pages are within the mapping, and the rest is the caller's promise.
        unsafe { Current::protect(self.start.with_addr(pages.start), pages.len(), protection) }
    }

    /// Gives the system back the memory that deep calls have left behind below `kept_from`.
    ///
    /// # Safety
    /// This must be a stack that is either running or unused, with no frame below `kept_from`. That address must be
    /// aligned for a word, within the stack, and at least twice [`Mapping::WORTH_TRIMMING`] above its start.
    #[inline]
    pub unsafe fn trim_stack(&self, kept_from: usize) {
        // SAFETY: by the caller's promise.
        unsafe { Current::trim_stack(self, kept_from) }
    }

    /// Tells the system of functions that have been compiled into this mapping.
    ///
    /// # Safety
    /// The entries must be true and in order of address, and the table must be dropped before the code.
    pub unsafe fn add_unwind_table(&self, entries: Vec<UnwindEntry>) -> UnwindTable {
        // SAFETY: by the caller's promise. The table owns the entries, and never changes them.
        unsafe { Current::add_unwind_table(self.start(), &entries) };
        UnwindTable(entries)
    }

    pub fn start(&self) -> usize {
        self.start as usize
    }

    pub fn end(&self) -> usize {
        self.start as usize + self.size
    }

    pub fn size(&self) -> usize {
        self.size
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is exactly what was reserved.
        unsafe { Current::release(self.start, self.size) }
    }
}

/// Gives the system back the memory of the whole pages between two addresses. They stay usable.
///
/// # Safety
/// The range must be the caller's own, from a mapping or the allocator, and nothing may need what is there.
#[inline(never)]
pub unsafe fn discard(addresses: Range<usize>) {
    let within_page = page_size() - 1;
    let start = (addresses.start + within_page) & !within_page;
    let end = addresses.end & !within_page;
    if start < end {
        // SAFETY: by the caller's promise.
        unsafe { Current::discard(start as *mut u8, end - start) }
    }
}

/// The unit in which memory is mapped: 4, 16 or 64 KB.
pub fn page_size() -> usize {
    Current::page_size()
}

/// The memory of the machine, or what this process is allowed of it if that is less.
pub fn memory() -> usize {
    Current::memory()
}

/// How much the process may map in all, which is `usize::MAX` if it has no limit.
pub fn address_space() -> usize {
    Current::address_space()
}
