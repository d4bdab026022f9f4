//! Large stacks, so that deep recursion does not depend on the thread that a host gave us.
//!
//! Mapping a stack takes longer than a small evaluation does, and hundreds of megabytes of address
//! space. So the process keeps a few that are not in use, for whichever thread or engine asks next.

use core::mem::ManuallyDrop;
use core::ptr::null_mut;
use core::sync::atomic::{AtomicPtr, Ordering};

use super::arch;
use crate::platform::{self, Mapping};

/// What to report when [`Stack::reserve`] fails.
pub const REFUSED: &str = "out of memory: the system has no address space left for a stack";

/// When address space is short, a stack is made smaller than was asked, but no smaller than this.
const MIN_BYTES: usize = super::STACK_MARGIN + (512 << 10);

/// Giving memory back leaves this much below the part in use, which is likely to be needed again soon.
const KEPT_BYTES: usize = 1 << 20;

/// One for the compiler, and one for the script or macro that runs. Each entry points to the top of a
/// stack's own memory, where its [`Mapping`] lies while it waits.
static SPARES: [AtomicPtr<Mapping>; 2] = [const { AtomicPtr::new(null_mut()) }; _];

pub struct Stack {
    memory: ManuallyDrop<Mapping>,
    /// How much of it may be used, from its top down. A spare can be larger than was asked for.
    size: usize,
    /// Whether the process can afford to keep it once it is dropped.
    is_worth_keeping: bool,
}

impl Stack {
    /// A stack of `bytes`, or of as large a part of that as the system allows.
    pub fn reserve(bytes: usize) -> Option<Stack> {
        let bytes = bytes.checked_next_multiple_of(platform::page_size())?;
        if let Some(memory) = take_spare(bytes) {
            return Some(Stack { memory: ManuallyDrop::new(memory), size: bytes, is_worth_keeping: true });
        }
        let mut size = bytes;
        loop {
            if let Some(memory) = Mapping::with_guard_page(size) {
                let is_worth_keeping = size <= platform::address_space() / 4 + platform::page_size();
                return Some(Stack { memory: ManuallyDrop::new(memory), size, is_worth_keeping });
            }
            // Spares that were too small may be what stands in the way.
            if take_spare(0).is_none() {
                size = Some(size / 2).filter(|half| *half >= MIN_BYTES)?;
            }
        }
    }

    #[inline]
    pub(super) fn bottom(&self) -> usize {
        self.memory.end() - self.size
    }

    #[inline]
    pub(super) fn top(&self) -> usize {
        self.memory.end() & !15
    }

    /// Runs `work` on this stack. A panic in it aborts, and running off the end is a fault, as on any stack.
    #[inline]
    pub fn run<T>(&mut self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the exclusive borrow shows that nothing else runs on the stack.
        unsafe { run_below(self.top(), |_| work()) }
    }

    /// Gives the system back the memory that deep calls have left behind below `in_use`.
    ///
    /// # Safety
    /// No frame on this stack may lie below `in_use`.
    pub(super) unsafe fn trim(&self, in_use: usize) {
        let kept_from = in_use.saturating_sub(KEPT_BYTES) & !7;
        if kept_from >= self.memory.start() + 2 * Mapping::WORTH_TRIMMING && in_use <= self.memory.end() {
            // SAFETY: by the caller's promise, and the address has just been checked.
            unsafe { self.memory.trim_stack(kept_from) };
        }
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        // SAFETY: nothing runs on a stack that is being dropped, and the field is not used again.
        let memory = unsafe {
            self.trim(self.top());
            ManuallyDrop::take(&mut self.memory)
        };
        if self.is_worth_keeping {
            keep_spare(memory);
        }
    }
}

/// The smallest spare of at least `bytes`.
fn take_spare(bytes: usize) -> Option<Mapping> {
    let mut best: Option<Mapping> = None;
    for slot in &SPARES {
        let Some(memory) = exchange(slot, None) else { continue };
        let is_better =
            memory.size() >= bytes && best.as_ref().is_none_or(|best| memory.size() < best.size());
        exchange(slot, if is_better { best.replace(memory) } else { Some(memory) });
    }
    best
}

/// If there are too many spares, the smallest is unmapped.
fn keep_spare(mut memory: Mapping) {
    for slot in &SPARES {
        let Some(other) = exchange(slot, None) else {
            exchange(slot, Some(memory));
            return;
        };
        let (larger, smaller) = if other.size() < memory.size() { (memory, other) } else { (other, memory) };
        exchange(slot, Some(larger));
        memory = smaller;
    }
}

/// Puts a stack's memory, or none, in a slot, and takes over what was there. If another thread has just
/// filled a slot that we emptied, the caller drops that stack, which does no harm.
#[inline(never)]
fn exchange(slot: &AtomicPtr<Mapping>, memory: Option<Mapping>) -> Option<Mapping> {
    let new = memory.map_or(null_mut(), |memory| {
        let place = ((memory.end() & !15) - size_of::<Mapping>()) as *mut Mapping;
        // SAFETY: the place is aligned and within the mapping, on which nothing runs.
        unsafe { place.write(memory) };
        place
    });
    #[cfg(target_has_atomic = "ptr")]
    let old = slot.swap(new, Ordering::AcqRel);
    // A processor that cannot swap atomically has no threads to share spares with.
    #[cfg(not(target_has_atomic = "ptr"))]
    let old = (slot.load(Ordering::Relaxed), slot.store(new, Ordering::Relaxed)).0;
    // SAFETY: a slot holds null or a place that was written above, and the swap has made it ours alone.
    (!old.is_null()).then(|| unsafe { old.read() })
}

/// Runs `work` with the stack pointer at `top`, and tells it below what address the stack that it came
/// from is free.
///
/// # Safety
/// `top` must be a multiple of 16, with enough stack below it that nothing else is using.
#[inline]
pub(super) unsafe fn run_below<T, F: FnOnce(usize) -> T>(top: usize, work: F) -> T {
    extern "C" fn start<T, F: FnOnce(usize) -> T>(state: *mut (), _: *const (), left_at: usize) {
        // SAFETY: `run_below` passes its own `state`, and waits for this function to return.
        let (work, result) = unsafe { &mut *state.cast::<(Option<F>, Option<T>)>() };
        *result = work.take().map(|work| work(left_at));
    }
    let mut state = (Some(work), None::<T>);
    // SAFETY: by the caller's promise.
    unsafe {
        arch::switch_stack((&raw mut state).cast(), core::ptr::null(), start::<T, F> as *const (), top)
    };
    state.1.expect("the work has run")
}

/// Roughly the current stack pointer.
#[inline(always)]
pub(crate) fn pointer() -> usize {
    let marker = 0_u8;
    core::hint::black_box(&raw const marker) as usize
}
