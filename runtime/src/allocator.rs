//! Rust aborts when an allocation fails. Pintail's own processes report an error instead.

use core::alloc::{GlobalAlloc, Layout};

use crate::{platform, termination};

/// An allocator that ends the process, with a message and status 1, when the one within fails. Where there is
/// no process, the one within has seen to that.
pub struct OrExit<A>(pub A);

#[inline]
fn or_exit(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && platform::IS_HOSTED { termination::out_of_memory() } else { memory }
}

// SAFETY: every request goes unchanged to the allocator within, and so does the caller's promise.
unsafe impl<A: GlobalAlloc> GlobalAlloc for OrExit<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: see above.
        or_exit(unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: see above.
        or_exit(unsafe { self.0.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: see above.
        or_exit(unsafe { self.0.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: see above.
        unsafe { self.0.dealloc(memory, layout) }
    }
}
