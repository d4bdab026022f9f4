//! What the runtime needs when it is linked into an executable without Rust's `std`.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;

use crate::allocator::OrExit;
use crate::platform::{self, Fd};

unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn realloc(memory: *mut c_void, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

// Rust's `alloc` comes with code for unwinding, which never runs here. Weak references to the
// unwinder keep it out of executables.
core::arch::global_asm!(".weak _Unwind_Resume", ".weak rust_eh_personality");

struct Malloc;

/// What `malloc` guarantees. Nothing in the runtime needs more.
const ALIGNMENT: usize = 2 * size_of::<usize>();

// SAFETY: memory comes from `malloc`, and a layout that it could not honour is refused.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() > ALIGNMENT {
            return core::ptr::null_mut();
        }
        // SAFETY: any size may be asked for.
        unsafe { malloc(layout.size()) }.cast()
    }

    unsafe fn realloc(&self, memory: *mut u8, _: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller passes memory from this allocator.
        unsafe { realloc(memory.cast(), size) }.cast()
    }

    unsafe fn dealloc(&self, memory: *mut u8, _: Layout) {
        // SAFETY: the caller passes memory from this allocator.
        unsafe { free(memory.cast()) }
    }
}

#[global_allocator]
static ALLOCATOR: OrExit<Malloc> = OrExit(Malloc);

/// Since this reads neither the message nor the position, link-time optimisation drops them all, with the
/// code that formats them. That is a tenth of a small executable.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    let _ = Fd::STDERR
        .write_all(b"error: a bug in Pintail's runtime, not in your script; `pintail run` may tell more\n");
    platform::exit_now(101)
}
