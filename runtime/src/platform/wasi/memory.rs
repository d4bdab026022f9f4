//! One linear memory, which `malloc` shares out and grows, and a call stack that belongs to the host.

use core::ffi::c_void;

use super::Wasi;
use crate::platform::memory::Memory;
use crate::platform::{Errno, Protection};

unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

impl Memory for Wasi {
    const HAS_VIRTUAL_MEMORY: bool = false;
    const SWITCHES_STACKS: bool = false;

    /// The host keeps calls and their variables on a stack of its own, which a program can neither measure nor
    /// survive the end of. What can be measured is a second stack in linear memory, for variables whose address is
    /// taken. So each compiled function takes as much of that as it is likely to take of the host's, and the limit is
    /// about half of the megabyte that Node has.
    const USUAL_STACK_BYTES: usize = 512 << 10;
    /// The target's description has the linker reserve a little more than this.
    const MAX_STACK_BYTES: usize = 7 << 20;

    fn reserve(size: usize, _: usize) -> Option<*mut u8> {
        // SAFETY: any size may be asked for.
        Some(unsafe { malloc(size) }.cast::<u8>()).filter(|start| !start.is_null())
    }

    fn reserve_huge(size: usize) -> Option<*mut u8> {
        Wasi::reserve(size, 0)
    }

    unsafe fn release(start: *mut u8, _: usize) {
        // SAFETY: by the caller's promise, it came from `malloc`.
        unsafe { free(start.cast()) }
    }

    /// Linear memory never shrinks.
    unsafe fn discard(_: *mut u8, _: usize) {}

    unsafe fn protect(_: *mut u8, _: usize, _: Protection) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn page_size() -> usize {
        64 << 10
    }

    fn memory() -> usize {
        usize::MAX
    }

    /// Not every host lets a memory grow beyond this.
    fn address_space() -> usize {
        usize::MAX / 2
    }
}
