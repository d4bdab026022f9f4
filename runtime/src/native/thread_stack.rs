//! Going back to the thread's own stack to run the host's code.
//!
//! Scripts run on a stack of Pintail's, and by default so do the host functions that they call. A JVM or
//! a conservative collector cannot be entered from there, since it checks or scans the thread's stack.

use alloc::rc::Rc;
use core::cell::Cell;

use super::stack::{self, run_below};
use super::{Native, STACK_MARGIN};
use crate::Context;

impl Context {
    /// Whether this code is on the stack that the innermost run uses, and so on that run's thread.
    pub(crate) fn is_on_script_stack(&self) -> bool {
        let Native { stack_limit, stack_top, .. } = self.native;
        stack_limit != 0 && (stack_limit.saturating_sub(STACK_MARGIN)..stack_top).contains(&stack::pointer())
    }
}

/// Where the free part of the thread's stack starts, or zero while that stack is the one in use. An
/// engine shares this with the context of its compile-time code.
#[derive(Clone, Default)]
pub struct ThreadStack(Rc<Cell<usize>>);

impl ThreadStack {
    /// Runs `work`, which has just switched stacks and left the previous one at `left_at`.
    pub(super) fn while_away<T>(&self, left_at: usize, work: impl FnOnce() -> T) -> T {
        let before = self.0.get();
        if before == 0 {
            self.0.set(left_at);
        }
        let result = work();
        self.0.set(before);
        result
    }

    /// Runs `work` on the thread's stack, below the frames that wait there.
    pub(crate) fn visit(&self, work: &mut dyn FnMut()) {
        match self.0.take() {
            0 => work(),
            left_at => {
                // SAFETY: the thread left its stack at this aligned address, and has not come back since.
                unsafe { run_below(left_at, |_| work()) };
                self.0.set(left_at);
            }
        }
    }
}
