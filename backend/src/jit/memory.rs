//! The memory that a context's compiled programs share.
//!
//! A system allows a process only so many mappings, about 65,000 on Linux, and each run of pages with one
//! protection counts. So programs get their pages from a few large *chunks*. A chunk has one half for
//! code and one for data, which keeps a program's data in reach of its code:
//!
//! ```text
//! | code: readable, executable | unused | data: readable | unused |
//! ```
//!
//! A program's pages are writable only until it has been written, and are never executable then. Afterwards
//! they have the protection of their neighbours, and keep it when they are freed. So a chunk stays at four
//! mappings however many programs come and go. No page is shared, so loading one program never disturbs
//! another, which may be running.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::{Rc, Weak};

use pintail_runtime::platform::{Errno, Mapping, Protection, discard, page_size};
use wasmtime_internal_jit_icache_coherence as instruction_cache;

use crate::CodegenError;

/// The size of each half of a context's first chunk. Later ones double, up to the next size.
const FIRST_HALF_BYTES: usize = 256 << 10;
const MAX_USUAL_HALF_BYTES: usize = 32 << 20;
/// Code reaches its data by 32-bit displacements, so a chunk must stay within 2 GB.
const MAX_HALF_BYTES: usize = 1 << 30;

/// A context's chunks. Each is unmapped with the last program in it.
#[derive(Default)]
pub struct CodeSpace {
    chunks: Vec<Weak<Chunk>>,
}

impl CodeSpace {
    /// Finds writable pages for one program.
    pub fn allocate(&mut self, code_bytes: usize, data_bytes: usize) -> Result<Pages, CodegenError> {
        let [code_bytes, data_bytes] =
            [code_bytes, data_bytes].map(|bytes| bytes.next_multiple_of(page_size()));
        self.chunks.retain(|chunk| chunk.strong_count() > 0);
        let mut chunks = self.chunks.iter().filter_map(Weak::upgrade);
        let pages = match chunks.find_map(|chunk| chunk.take(code_bytes, data_bytes)) {
            Some(pages) => pages,
            None => {
                let chunk = self.add_chunk(code_bytes.max(data_bytes))?;
                chunk.take(code_bytes, data_bytes).expect("the chunk was made large enough")
            }
        };
        for addresses in [pages.code(), pages.data()] {
            // SAFETY: the pages were free, so nothing runs or reads them.
            unsafe { pages.chunk.mapping.protect(addresses, Protection::Writable) }.map_err(refusal)?;
        }
        Ok(pages)
    }

    /// Maps a chunk whose halves have at least `needed` bytes.
    fn add_chunk(&mut self, needed: usize) -> Result<Rc<Chunk>, CodegenError> {
        if needed > MAX_HALF_BYTES {
            return Err(CodegenError(
                "the program is too large to run in memory; it has over 1 GB of code or data".into(),
            ));
        }
        let doublings = (self.chunks.len() as u32).min((MAX_USUAL_HALF_BYTES / FIRST_HALF_BYTES).ilog2());
        let usual = (FIRST_HALF_BYTES << doublings).max(needed);
        // Where address space is short, just enough may still be had.
        let mapping = Mapping::new(2 * usual).or_else(|| Mapping::new(2 * needed));
        let mapping =
            mapping.ok_or_else(|| CodegenError("there is no memory for the compiled code".into()))?;
        let middle = mapping.start() + mapping.size() / 2;
        let chunk = Rc::new(Chunk {
            free_code: RefCell::new(FreeList::of(mapping.start()..middle)),
            free_data: RefCell::new(FreeList::of(middle..mapping.end())),
            mapping,
        });
        self.chunks.push(Rc::downgrade(&chunk));
        Ok(chunk)
    }
}

struct Chunk {
    mapping: Mapping,
    free_code: RefCell<FreeList>,
    free_data: RefCell<FreeList>,
}

impl Chunk {
    /// Takes whole pages from both halves, or from neither.
    fn take(self: Rc<Chunk>, code_bytes: usize, data_bytes: usize) -> Option<Pages> {
        let code = self.free_code.borrow_mut().take(code_bytes)?;
        let Some(data) = self.free_data.borrow_mut().take(data_bytes) else {
            self.free_code.borrow_mut().give_back(code);
            return None;
        };
        Some(Pages { chunk: self, code, data })
    }
}

/// The pages of one program. It must not run once this is dropped.
pub struct Pages {
    chunk: Rc<Chunk>,
    code: Range<usize>,
    data: Range<usize>,
}

impl Pages {
    pub fn code(&self) -> Range<usize> {
        self.code.clone()
    }

    pub fn data(&self) -> Range<usize> {
        self.data.clone()
    }

    /// Tells the system that each of these functions has the frame that is described at `description`. The
    /// result withdraws that when it is dropped, which must be before the pages are.
    ///
    /// # Safety
    /// That must be true, and the functions must be in order of address.
    pub unsafe fn add_unwind_table(
        &self,
        functions: &[Range<usize>],
        description: usize,
    ) -> impl Any + use<> {
        let mapping = &self.chunk.mapping;
        let entry =
            |code: &Range<usize>| [code.start, code.end, description].map(|at| (at - mapping.start()) as u32);
        // SAFETY: by the caller's promise.
        unsafe { mapping.add_unwind_table(functions.iter().map(entry).collect()) }
    }

    /// Makes the code executable and the data read-only, once they have been written.
    pub fn seal(&self) -> Result<(), CodegenError> {
        let mapping = &self.chunk.mapping;
        // SAFETY: the pages are this program's alone, and are not written again.
        unsafe {
            mapping.protect(self.data(), Protection::ReadOnly).map_err(refusal)?;
            make_executable(mapping, self.code())
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        let Chunk { free_code, free_data, .. } = &*self.chunk;
        for (addresses, free) in [(self.code(), free_code), (self.data(), free_data)] {
            // SAFETY: the program never ran, or the only context that could call it has no more use for it.
            unsafe { discard(addresses.clone()) };
            free.borrow_mut().give_back(addresses);
        }
    }
}

/// Tries it on a page of its own.
pub fn can_become_executable() -> bool {
    let Some(page) = Mapping::new(page_size()) else { return false };
    // SAFETY: nothing else knows of the page.
    unsafe { make_executable(&page, page.start()..page.end()) }.is_ok()
}

/// Lets the code at these addresses run, on any processor of the machine.
///
/// # Safety
/// They must be whole pages of the mapping, which are not written again.
unsafe fn make_executable(mapping: &Mapping, addresses: Range<usize>) -> Result<(), CodegenError> {
    let start = std::ptr::with_exposed_provenance(addresses.start);
    // SAFETY: by the caller's promise.
    unsafe {
        instruction_cache::clear_cache(start, addresses.len()).map_err(CodegenError::new)?;
        mapping.protect(addresses, Protection::Executable).map_err(refusal)?;
    }
    instruction_cache::pipeline_flush_mt().map_err(CodegenError::new)
}

fn refusal(reason: Errno) -> CodegenError {
    CodegenError(format!("the system refuses memory for the compiled code: {}", reason.describe()))
}

/// Free runs of addresses: the end of each, by its start. No two touch.
struct FreeList(BTreeMap<usize, usize>);

impl FreeList {
    fn of(addresses: Range<usize>) -> FreeList {
        FreeList(BTreeMap::from([(addresses.start, addresses.end)]))
    }

    /// Takes the start of the lowest run that is long enough, so that what is in use stays together.
    fn take(&mut self, bytes: usize) -> Option<Range<usize>> {
        let (&start, &end) = self.0.iter().find(|&(start, end)| end - start >= bytes)?;
        self.0.remove(&start);
        if start + bytes < end {
            self.0.insert(start + bytes, end);
        }
        Some(start..start + bytes)
    }

    /// Adds a run, and joins it with those that it touches.
    fn give_back(&mut self, addresses: Range<usize>) {
        let end = self.0.remove(&addresses.end).unwrap_or(addresses.end);
        match self.0.range_mut(..addresses.start).next_back() {
            Some((_, earlier_end)) if *earlier_end == addresses.start => *earlier_end = end,
            _ => {
                self.0.insert(addresses.start, end);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn freed_runs_are_joined_and_reused() {
        let mut free = FreeList::of(0..40);
        let [a, b, c, _] = [10; 4].map(|bytes| free.take(bytes).unwrap());
        assert_eq!(free.take(1), None);
        free.give_back(a);
        free.give_back(c);
        assert_eq!(free.take(11), None);
        free.give_back(b);
        assert_eq!(free.take(30), Some(0..30));
    }

    #[test]
    fn a_chunk_is_shared_and_goes_with_its_last_program() {
        let mut space = CodeSpace::default();
        let first = space.allocate(1, 1).unwrap();
        let second = space.allocate(1, 1).unwrap();
        assert_eq!((first.code().end, first.data().end), (second.code().start, second.data().start));
        let large = space.allocate(1, 3 * FIRST_HALF_BYTES).unwrap();
        assert_eq!(large.data().len(), 3 * FIRST_HALF_BYTES);
        drop((first, second));
        assert_eq!(space.chunks.iter().map(Weak::strong_count).collect::<Vec<_>>(), [0, 1]);
    }
}
