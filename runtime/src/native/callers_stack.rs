//! Running scripts on the stack that they are called on, where the platform cannot give them another.
//!
//! A run may use the context's `stack_bytes` below the place where it starts. The lowest part of that is a
//! margin, in which no call of a script begins. It is for built-ins, the collector and raising an error.

use core::mem::MaybeUninit;

use super::{Native, STACK_MARGIN, arch, stack};
use crate::{Context, Outcome};

/// What the runtime's usual calls take on a Cortex-M. A larger stack has more to spare.
const MIN_MARGIN: usize = 1024;

/// The limit and the top of the part of the stack that a run uses.
type Bounds = (usize, usize);

impl Native {
    pub(crate) fn bounds(&self) -> Bounds {
        (self.stack_limit, self.stack_top)
    }

    pub(crate) fn set_bounds(&mut self, bounds: Bounds) {
        (self.stack_limit, self.stack_top) = bounds;
    }
}

impl Context {
    #[inline]
    pub(super) fn on_callers_stack<T>(
        &mut self,
        work: impl FnOnce(&mut Context) -> Outcome<T>,
    ) -> Outcome<T> {
        // What cannot be measured is counted by taking as much of the stack that can.
        let unseen = MaybeUninit::<[u8; arch::UNSEEN_BYTES_PER_RUN]>::uninit();
        if size_of_val(&unseen) > 0 {
            core::hint::black_box(&unseen);
        }
        let outer = self.take_bounds()?;
        let result = work(self);
        self.native.set_bounds(outer);
        result
    }

    /// Sets the bounds of a run that starts here, and gives those that held before. A run within another
    /// keeps the same, unless it comes from another stack, as that of a fiber.
    #[inline(never)]
    fn take_bounds(&mut self) -> Outcome<Bounds> {
        let Native { stack_limit, stack_top, stack_bytes, .. } = self.native;
        let here = stack::pointer();
        let margin = (MIN_MARGIN + stack_bytes / 16).min(STACK_MARGIN);
        let is_nested =
            stack_limit != 0 && stack_top.wrapping_sub(here) <= stack_bytes.saturating_add(margin);
        let (limit, top) = match is_nested {
            true => (stack_limit, stack_top),
            false => (here.saturating_sub(stack_bytes) + margin, here),
        };
        if here < limit {
            return Err(self.stack_overflow());
        }
        self.native.set_bounds((limit, top));
        Ok((stack_limit, stack_top))
    }
}
