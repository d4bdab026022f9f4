//! Stacks that Windows grows as it grows a thread's own, so that a large one costs only what is used.
//!
//! ```text
//! start                                limit                       top            base
//! | reserved                    | guard | committed                | Bounds       |
//! ```
//!
//! Touching the guard makes Windows commit it and put a new one below, provided that the thread's *environment
//! block* names this stack. Exceptions are only dispatched within those bounds too. So `switch_stack`, in
//! `native/arch/win64.rs`, exchanges them for the [`Bounds`] that lie at the top of the stack that it goes to.

use core::arch::asm;
use core::ffi::c_void;

use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_DECOMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_GUARD, PAGE_READWRITE, VirtualAlloc, VirtualFree,
};

use super::memory::{PAGE_BYTES, allocate};
use crate::platform::Mapping;

/// How much is committed at first.
const FIRST_BYTES: usize = 1 << 20;
const GUARD_BYTES: usize = 3 * PAGE_BYTES;

/// The fields `StackBase`, `StackLimit` and `DeallocationStack` of an environment block.
#[repr(C)]
struct Bounds {
    base: usize,
    limit: usize,
    start: usize,
}

fn bounds_of(end: usize) -> *mut Bounds {
    (end & !15) as *mut Bounds
}

/// A stack of `size` bytes, with its bounds just beyond them.
pub fn reserve(size: usize) -> Option<*mut u8> {
    let whole = size.checked_add(size_of::<Bounds>())?.checked_next_multiple_of(PAGE_BYTES)?;
    let committed = FIRST_BYTES.min(whole.checked_sub(GUARD_BYTES + PAGE_BYTES)?);
    let memory = allocate(whole, MEM_RESERVE)?;
    let (start, base) = (memory as usize, memory as usize + whole);
    let limit = base - committed;
    // SAFETY: all of these addresses are in the fresh reservation, and the bounds are in its committed part.
    unsafe {
        if !(commit(limit, committed, PAGE_READWRITE) && put_guard_below(limit)) {
            VirtualFree(memory.cast(), 0, MEM_RELEASE);
            return None;
        }
        bounds_of(start + size).write(Bounds { base, limit, start });
    }
    Some(memory)
}

/// Takes back what has been committed below `kept_from`.
///
/// # Safety
/// The stack must be the one that is running or have no frames, and none may lie below `kept_from`.
pub unsafe fn trim(stack: &Mapping, kept_from: usize) {
    /// Where an environment block has its own address, and the fields of [`Bounds`].
    const OWN_ADDRESS: usize = 0x30;
    const LIMIT: usize = 0x10;
    const START: usize = 0x1478;
    let block: *mut u8;
    // SAFETY: `gs` leads to the thread's environment block, which has these fields. The pages that change are
    // committed ones of this stack, which nothing needs by the caller's promise.
    unsafe {
        asm!("mov {}, gs:[{}]", out(reg) block, const OWN_ADDRESS, options(nostack, readonly, preserves_flags));
        let is_running = block.add(START).cast::<usize>().read() == stack.start();
        let limit =
            if is_running { block.add(LIMIT).cast() } else { &raw mut (*bounds_of(stack.end())).limit };
        let new_limit = kept_from & !(PAGE_BYTES - 1);
        if limit.read_volatile() + Mapping::WORTH_TRIMMING <= new_limit && put_guard_below(new_limit) {
            VirtualFree(stack.start() as *mut c_void, new_limit - GUARD_BYTES - stack.start(), MEM_DECOMMIT);
            limit.write_volatile(new_limit);
        }
    }
}

/// # Safety
/// The pages below `limit` must be a stack's, and not in use.
unsafe fn put_guard_below(limit: usize) -> bool {
    // SAFETY: by the caller's promise.
    unsafe { commit(limit - GUARD_BYTES, GUARD_BYTES, PAGE_READWRITE | PAGE_GUARD) }
}

/// # Safety
/// The pages must be reserved, and not in use.
unsafe fn commit(start: usize, size: usize, access: u32) -> bool {
    // SAFETY: by the caller's promise.
    !unsafe { VirtualAlloc(start as *const c_void, size, MEM_COMMIT, access) }.is_null()
}
