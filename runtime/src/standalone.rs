//! What the runtime needs when it is linked into an executable without Rust's `std`.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::ptr::null_mut;

use crate::allocator::OrExit;
use crate::block::routing;
use crate::platform::{self, Fd};

unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn realloc(memory: *mut c_void, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

// Rust's `alloc` comes with code for unwinding, which never runs here. Weak references to the
// unwinder keep it out of executables.
#[cfg(not(target_arch = "wasm32"))]
core::arch::global_asm!(".weak _Unwind_Resume", ".weak rust_eh_personality");

/// Takes memory from the block of the engine that is running, or else from `malloc`.
struct Routed;

/// What both guarantee. Nothing in the runtime needs more.
const ALIGNMENT: usize = 2 * size_of::<usize>();

// SAFETY: a layout that could not be honoured is refused. An engine frees only what it has allocated itself.
unsafe impl GlobalAlloc for Routed {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: any size may be asked for.
        if layout.align() > ALIGNMENT { null_mut() } else { unsafe { resize(null_mut(), 0, layout.size()) } }
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller passes memory from this allocator.
        unsafe { resize(memory, layout.size(), size) }
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, _: Layout) {
        // SAFETY: the caller passes memory from this allocator.
        unsafe { release(memory) }
    }
}

#[inline(never)]
unsafe fn resize(memory: *mut u8, old_size: usize, size: usize) -> *mut u8 {
    // SAFETY: by the caller's promise.
    unsafe { routing::resize(memory, old_size, size, resize_with_malloc) }
}

/// There are very many calls of this, which are the shorter for having one argument.
#[inline(never)]
unsafe fn release(memory: *mut u8) {
    // SAFETY: by the caller's promise.
    unsafe { resize(memory, 0, 0) };
}

unsafe fn resize_with_malloc(memory: *mut u8, _: usize, size: usize) -> *mut u8 {
    // SAFETY: the caller passes null, or memory that came from here.
    unsafe {
        if !platform::IS_HOSTED {
            null_mut()
        } else if memory.is_null() {
            malloc(size).cast()
        } else if size != 0 {
            realloc(memory.cast(), size).cast()
        } else {
            free(memory.cast());
            null_mut()
        }
    }
}

#[global_allocator]
static ALLOCATOR: OrExit<Routed> = OrExit(Routed);

/// Since this reads neither the message nor the position, link-time optimisation drops them all, with the
/// code that formats them. That is a tenth of a small executable.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    let _ = Fd::STDERR
        .write_all(b"error: a bug in Pintail's runtime, not in your script; `pintail run` may tell more\n");
    platform::exit_now(101)
}
