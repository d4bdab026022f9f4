//! An engine that lives in one block of memory, which its host has handed over.
//!
//! ```text
//! | Block | Context | globals | heap ->          free          <- arena |
//! ```
//!
//! The heap holds scripts' objects, and the *arena* whatever Rust code allocates: tables, buffers, errors
//! and the programs that `eval` compiles. Either may take what is free between them.
//!
//! | Module | Does |
//! |---|---|
//! | `arena` | Hands out the arena's memory |
//! | `routing` | Sends Rust's allocations to the block of the engine that is running |
//! | `exhaustion` | Turns an allocation that does not fit into an error |
//! | `sweep` | Frees what such an error has left behind |

mod arena;
mod exhaustion;
pub(crate) mod routing;
mod sweep;
#[cfg(test)]
mod tests;

use core::cell::Cell;
use core::ops::Range;

use crate::heap::Heap;
use crate::layout::{Layout, VALUE_BYTES};
use crate::word_stack::WordStack;
use crate::{Context, ErrorKind, Settings};
use arena::{ALIGNMENT, Arena};
pub(crate) use exhaustion::escape_if_guarded;
pub use exhaustion::{need_stack, try_reserve};

/// What must be left for the heap and the arena. A new context's own allocations fit in this many times over.
const MIN_FREE_BYTES: usize = 256 * size_of::<usize>();

/// The globals that a host or `eval` may add take this fraction of the block, but there are at least so many.
const SPARE_GLOBALS_SHARE: usize = 64;
const MIN_SPARE_GLOBALS: usize = 8;

/// The roots and the data stack keep room for this many values after a failure.
const USUAL_VALUES: usize = 32;

/// The start of a block. It is apart from the context, since the allocator uses it while that is borrowed.
pub(crate) struct Block {
    arena: Arena,
    /// How much the arena must leave free for now.
    kept: Cell<usize>,
    /// Where an allocation that does not fit goes back to, or zero.
    escape_point: Cell<usize>,
    /// The kind of error that the latest escape is to raise.
    escaped_for: Cell<ErrorKind>,
    /// Rust code has been left without running its destructors since the last sweep.
    has_leaks: Cell<bool>,
    /// How many allocations that did not fit are in the system's memory instead.
    spills: Cell<usize>,
}

impl Block {
    /// Where the context lies.
    const BYTES: usize = size_of::<Block>().next_multiple_of(ALIGNMENT);

    pub(crate) fn size(&self) -> usize {
        self.arena.end() - core::ptr::from_ref(self) as usize
    }

    /// That of the block's context.
    fn stack_limit(&self) -> usize {
        let cx = (core::ptr::from_ref(self) as usize + Block::BYTES) as *const Context;
        // SAFETY: the context lies there. Whoever has borrowed it is waiting for this call, and it may be aliased.
        unsafe { (*cx).native.stack_limit }
    }

    pub(crate) fn has_spilled(&self) -> bool {
        self.spills.get() != 0
    }
}

impl Context {
    /// Makes a context in `memory`, with room for a program's `globals` and some more, and makes its block the
    /// [current](routing) one. Nothing if the memory is too small.
    ///
    /// # Safety
    /// Nothing else may use the memory while the context does. Routing must have been set up.
    pub(crate) unsafe fn create_in(
        memory: Range<usize>,
        globals: usize,
        settings: &Settings,
    ) -> Option<&'static mut Context> {
        let (start, end) = (memory.start.checked_next_multiple_of(ALIGNMENT)?, memory.end & !(ALIGNMENT - 1));
        let size = end.checked_sub(start)?;
        let globals = globals + (size / SPARE_GLOBALS_SHARE / VALUE_BYTES).max(MIN_SPARE_GLOBALS);
        let fixed_bytes = Block::BYTES + Layout::OWN.context.globals + globals * VALUE_BYTES;
        if size < fixed_bytes + MIN_FREE_BYTES {
            return None;
        }
        // SAFETY: the memory is ours by the caller's promise, and is aligned and large enough for these parts.
        unsafe {
            let place = start as *mut Block;
            place.write(Block {
                arena: Arena::new(start + fixed_bytes..end),
                kept: Cell::new(0),
                escape_point: Cell::new(0),
                escaped_for: Cell::default(),
                has_leaks: Cell::new(false),
                spills: Cell::new(0),
            });
            let block = &*place;
            routing::switch_to(Some(block));
            let heap = Heap::in_block(settings, start + fixed_bytes, &block.arena.boundary)?;
            let cx = (start + Block::BYTES) as *mut Context;
            cx.write(Context::new(heap, globals, settings, Some(block)));
            Some(&mut *cx)
        }
    }

    /// How much memory a buffer or cache may take that would have `usual` on a large machine.
    #[inline]
    pub fn affordable(&self, usual: usize) -> usize {
        const SHARE: usize = 16;
        self.block.map_or(usual, |block| usual.min(block.size() / SHARE))
    }

    /// Gives the arena back what a failed call of the host's has taken.
    ///
    /// # Safety
    /// No Rust code of this engine may be waiting, and the caller may hold nothing that it has allocated.
    pub(crate) unsafe fn reclaim_arena(&mut self) {
        let Some(block) = self.block else { return };
        if block.has_leaks.replace(false) {
            // SAFETY: by the caller's promise nothing on the stack points into the arena, so all that is in use
            // can be reached from the context or from an object in the heap.
            unsafe { block.arena.sweep(core::ptr::from_ref(self) as usize..self.heap.top) };
        }
        // A vector that has grown lies far down, where it would keep the heap from all that is free above it.
        self.output.captures = Default::default();
        self.native.shrink();
        if self.roots.capacity() > USUAL_VALUES {
            self.roots = Default::default();
        }
        // A copy grows by doubling. With room for all its steps, it cannot escape.
        let values = self.stack.as_slice();
        let can_copy = values.is_empty() || self.heap.can_spare(4 * size_of_val(values));
        if self.stack.capacity() > USUAL_VALUES.max(2 * values.len()) && can_copy {
            let mut stack = WordStack::default();
            stack.extend(values);
            self.stack = stack;
        }
    }
}
