//! Sending Rust's allocations to the right block.
//!
//! Rust has one allocator for a whole program, and does not tell it who is asking. So each thread has a *current*
//! block, which every call of the C interface sets to that of its engine, or to none for an engine that uses
//! `malloc`. Stable Rust has no thread-local variables without `std`, so the variable is in the header that
//! the host compiles, which also lets firmware with several tasks say what thread-local means there.

use core::cell::Cell;
use core::hint::black_box;
use core::mem::transmute;
use core::ptr::null_mut;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Release};

use super::Block;
use crate::platform::IS_HOSTED;

pub(crate) type Current = Option<&'static Block>;

/// Gives the calling thread's variable for its current block.
pub(crate) type Variable = extern "C" fn() -> *const Cell<Current>;

/// Allocates, resizes or frees, like C's `realloc` but for being told the old size too.
pub(crate) type Resize = unsafe fn(memory: *mut u8, old_size: usize, size: usize) -> *mut u8;

/// A [`Variable`], from when the first engine is made in a block.
static VARIABLE: AtomicPtr<()> = AtomicPtr::new(null_mut());

/// [`resize_in_current`], from then on. Being a pointer, that is not linked by programs that make no such engine.
static ROUTE: AtomicPtr<()> = AtomicPtr::new(null_mut());

/// Starts routing. Each file of a host has a variable of its own, and the first to be offered stays in use.
pub(crate) fn begin(variable: Variable) {
    if IS_HOSTED {
        // An optimiser that sees the only value ever stored would inline it where the pointer is called.
        ROUTE.store(black_box(resize_in_current as *mut ()), Release);
    }
    #[cfg(target_has_atomic = "ptr")]
    let _ = VARIABLE.compare_exchange(null_mut(), variable as *mut (), Release, Acquire);
    #[cfg(not(target_has_atomic = "ptr"))]
    if VARIABLE.load(Acquire).is_null() {
        VARIABLE.store(variable as *mut (), Release);
    }
}

#[inline(always)]
fn variable<'a>() -> Option<&'a Cell<Current>> {
    // SAFETY: only `begin` stores here. The variable lasts as long as this thread, which is all that can use it.
    unsafe { transmute::<*mut (), Option<Variable>>(VARIABLE.load(Acquire)).map(|find| &*find()) }
}

pub(super) fn current() -> Current {
    variable()?.get()
}

/// Makes a block current, or none, and gives the one that was.
#[inline]
pub(crate) fn switch_to(block: Current) -> Current {
    // With `std`, the allocator is not ours, and there are no blocks.
    if cfg!(standalone) { variable()?.replace(block) } else { None }
}

/// Serves a request of Rust's allocator.
///
/// # Safety
/// As for [`resize_in_current`].
#[cfg(standalone)]
#[inline(always)]
pub(crate) unsafe fn resize(memory: *mut u8, old_size: usize, size: usize, system: Resize) -> *mut u8 {
    type Route = unsafe fn(*mut u8, usize, usize, Resize) -> *mut u8;
    // SAFETY: only `begin` stores a route, and the rest is the caller's promise.
    unsafe {
        let route = if IS_HOSTED { transmute(ROUTE.load(Acquire)) } else { Some(resize_in_current as Route) };
        match route {
            Some(route) => route(memory, old_size, size, system),
            None => system(memory, old_size, size),
        }
    }
}

/// Serves a request from the current block, and gives null if it has no room. On a hosted platform that
/// cannot be made an error, so `system` then serves it, as it does when no block is current.
///
/// # Safety
/// `memory` must be null, or an allocation of `old_size` that was made while the same block was current.
#[inline(always)]
unsafe fn resize_in_current(memory: *mut u8, old_size: usize, size: usize, system: Resize) -> *mut u8 {
    // SAFETY: by the caller's promise, memory that is not in the arena is the system's.
    unsafe {
        let Some(block) = current() else {
            return if IS_HOSTED { system(memory, old_size, size) } else { null_mut() };
        };
        let mut new = null_mut();
        if size != 0 {
            new = match block.allocate(size) {
                Some(new) => new,
                None if !IS_HOSTED => return null_mut(),
                None => {
                    block.spills.update(|count| count + 1);
                    system(null_mut(), 0, size)
                }
            };
            if new.is_null() || memory.is_null() {
                return new;
            }
            new.copy_from_nonoverlapping(memory, old_size.min(size));
        }
        if !IS_HOSTED || block.arena.pieces().contains(&(memory as usize)) {
            block.arena.free(memory);
        } else {
            block.spills.update(|count| count - 1);
            system(memory, old_size, 0);
        }
        new
    }
}
