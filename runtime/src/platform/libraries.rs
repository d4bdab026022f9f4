//! What only a process with a C library has: shared libraries, and C's own streams.

use alloc::alloc::{Layout, alloc_zeroed, dealloc};
use alloc::ffi::CString;
use alloc::string::String;
use core::ffi::{CStr, c_void};
use core::num::NonZeroUsize;
use core::ptr::NonNull;

use super::Current;

pub(super) trait Libraries {
    const IS_HOSTED: bool = true;

    /// The error is the loader's reason.
    fn open_library(path: &CStr) -> Result<*mut c_void, String>;

    /// # Safety
    /// `library` must be open.
    unsafe fn find_symbol(library: *mut c_void, name: &CStr) -> Option<*const ()>;

    /// # Safety
    /// `library` must be open, and is not used again.
    unsafe fn close_library(library: *mut c_void);

    fn write_to_c_stream(is_error: bool, bytes: &[u8]);

    /// A symbol of the running program or of the C library, mathematics included.
    fn find_in_process(_name: &CStr) -> Option<*const ()> {
        None
    }

    /// Zeroed memory from C's heap. The default, for where there is none, takes the runtime's.
    fn allocate_for_c(bytes: NonZeroUsize) -> Option<NonNull<u8>> {
        let layout = Layout::from_size_align(bytes.get(), align_of::<u64>()).ok()?;
        // SAFETY: the size is not zero.
        NonNull::new(unsafe { alloc_zeroed(layout) })
    }

    /// # Safety
    /// As for [`free_for_c`].
    unsafe fn free_for_c(memory: *mut u8, bytes: Option<NonZeroUsize>) -> bool {
        let Some(bytes) = bytes else { return false };
        // SAFETY: by the caller's promise, `allocate_for_c` has allocated the memory with this layout.
        unsafe { dealloc(memory, Layout::from_size_align_unchecked(bytes.get(), align_of::<u64>())) };
        true
    }
}

/// Whether there is a process around the runtime, with `malloc` and standard streams. If not, an engine has
/// only the memory and the functions that its host hands it.
pub const IS_HOSTED: bool = Current::IS_HOSTED;

/// A library that stays loaded until this is dropped.
pub struct SharedLibrary(*mut c_void);

impl SharedLibrary {
    /// Runs the library's initialisers, which are trusted. The error is the loader's reason.
    pub fn open(path: &[u8]) -> Result<SharedLibrary, String> {
        // To the loader, an empty path means the running program.
        let path = CString::new(path).ok().filter(|path| !path.is_empty());
        Current::open_library(&path.ok_or("that is not a path")?).map(SharedLibrary)
    }

    pub fn symbol(&self, name: &CStr) -> Option<*const ()> {
        // SAFETY: the library stays open as long as `self` exists.
        unsafe { Current::find_symbol(self.0, name) }
    }

    /// The same for all paths that lead to one library, as long as that stays loaded.
    pub fn identity(&self) -> usize {
        self.0 as usize
    }
}

impl Drop for SharedLibrary {
    fn drop(&mut self) {
        // SAFETY: the library is open, and `self` is not used again.
        unsafe { Current::close_library(self.0) }
    }
}

/// A symbol of the running program or of the C library.
pub fn find_in_process(name: &CStr) -> Option<*const ()> {
    Current::find_in_process(name)
}

/// The address of zeroed memory that is aligned for any scalar. Where C has a heap, it may free the memory too.
pub fn allocate_for_c(bytes: NonZeroUsize) -> Option<usize> {
    Current::allocate_for_c(bytes).map(|memory| memory.as_ptr().expose_provenance())
}

/// Frees memory from [`allocate_for_c`], of this size, or else from C's heap. It fails if C has no heap.
///
/// # Safety
/// The address must be that of such memory, which is not used again.
pub unsafe fn free_for_c(address: usize, bytes: Option<NonZeroUsize>) -> bool {
    // SAFETY: by the caller's promise.
    unsafe { Current::free_for_c(core::ptr::with_exposed_provenance_mut(address), bytes) }
}

/// Writes behind whatever C code has left in the buffer of `stdout` or `stderr`.
pub fn write_to_c_stream(is_error: bool, bytes: &[u8]) {
    Current::write_to_c_stream(is_error, bytes);
}
