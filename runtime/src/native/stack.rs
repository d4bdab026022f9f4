//! Large stacks, so that deep recursion does not depend on the thread that a host gave us.

use super::arch;
use crate::platform::{self, Mapping};

/// The smallest stack worth having when address space is short.
pub(super) const MIN_BYTES: usize = 2 * super::STACK_MARGIN;

pub struct Stack(Mapping);

impl Stack {
    /// Reserves `bytes` of address space, or as large a part of that as the system allows.
    pub fn new(bytes: usize) -> Stack {
        let mut sizes =
            core::iter::successors(Some(bytes), |size| (size / 2 >= MIN_BYTES).then_some(size / 2));
        Stack(sizes.find_map(Mapping::with_guard_page).unwrap_or_else(|| platform::out_of_memory()))
    }

    pub(super) fn bottom(&self) -> usize {
        self.0.start()
    }

    pub(super) fn size(&self) -> usize {
        self.0.size()
    }

    #[inline]
    pub(super) fn top(&self) -> usize {
        self.0.end() & !15
    }

    /// Runs `work` on this stack. A panic in it aborts, and running off the end is a fault, as on any stack.
    #[inline]
    pub fn run<T, F: FnOnce() -> T>(&mut self, work: F) -> T {
        extern "C" fn start<T, F: FnOnce() -> T>(state: *mut ()) {
            // SAFETY: `run` passes its own `state`, and waits for this function to return.
            let (work, result) = unsafe { &mut *state.cast::<(Option<F>, Option<T>)>() };
            *result = work.take().map(|work| work());
        }
        let mut state = (Some(work), None::<T>);
        // SAFETY: the exclusive borrow shows that nothing else runs on the stack, and its top is aligned.
        unsafe {
            arch::switch_stack(
                (&raw mut state).cast(),
                core::ptr::null(),
                start::<T, F> as *const (),
                self.top(),
            )
        };
        state.1.expect("the work has run")
    }
}

/// Roughly the current stack pointer.
#[inline(always)]
pub(super) fn pointer() -> usize {
    let marker = 0_u8;
    core::hint::black_box(&raw const marker) as usize
}
