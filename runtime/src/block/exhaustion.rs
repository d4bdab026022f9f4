//! What happens when an allocation does not fit in its block.
//!
//! Most shortages are seen in time: a collection fails while some room is left, and so does making an object
//! whose length a script chooses. But Rust's own allocations cannot fail, and a device has no other memory to
//! fall back on. So there, each way into Rust code is a *guard*: a built-in, a call of a value, a run of compiled
//! code, and a function of the C interface. An allocation that does not fit *escapes* to the innermost guard,
//! which raises the error as if the code within had returned it. Compiled code then adds its position as usual.
//!
//! An escape skips only frames that belong to the runtime, never the host's. It is like a panic that runs no
//! destructors, so what lasts in a context must be valid whenever something allocates, and the memory that was
//! lost is found again by a [sweep](super::sweep). A collection allocates only by [`try_reserve`].
//!
//! On a hosted platform, guards are nothing. The allocation is made by `malloc` instead.

use alloc::vec::Vec;
use core::mem::{ManuallyDrop, MaybeUninit};

use super::{Block, routing};
use crate::error::{PendingError, Wording};
use crate::native::stack;
use crate::platform::{self, IS_HOSTED};
use crate::{Context, Effects, Error, ErrorKind, Outcome, Raised, Value};

/// Built-ins leave this much of the block free, so that the position of their error fits.
const KEPT_FOR_ERRORS: usize = 256;

impl Block {
    /// If there is no room, this escapes rather than give nothing, if it can.
    pub(super) fn allocate(&self, bytes: usize) -> Option<*mut u8> {
        let memory = self.arena.allocate(bytes, self.kept.get());
        if memory.is_none() {
            self.escape(ErrorKind::Limit);
        }
        memory
    }

    /// Escapes to the innermost guard, if there is one.
    #[inline(always)]
    fn escape(&self, reason: ErrorKind) {
        if !IS_HOSTED && self.escape_point.get() != 0 {
            self.escaped_for.set(reason);
            // SAFETY: a guard sets the point just while its call is in progress. See the top of this file for the rest.
            unsafe { platform::escape(self.escape_point.get()) }
        }
    }
}

/// For when the heap has no room for an object that it may not refuse.
#[inline(always)]
pub(crate) fn escape_if_guarded() {
    if !IS_HOSTED && let Some(block) = routing::current() {
        block.escape(ErrorKind::Limit);
    }
}

/// On a device, escapes with a stack overflow unless this much of the stack is left above its margin. It is for
/// the few built-ins that take more than the margin.
#[inline(always)]
pub fn need_stack(bytes: usize) {
    if !IS_HOSTED
        && let Some(block) = routing::current()
        && stack::pointer() < block.stack_limit() + bytes
    {
        block.escape(ErrorKind::StackOverflow);
    }
}

/// Makes room for more items, and tells whether it could. Unlike `Vec`'s own method, this never escapes.
pub fn try_reserve<T>(items: &mut Vec<T>, more: usize) -> bool {
    let Some(block) = routing::current().filter(|_| !IS_HOSTED) else {
        return items.try_reserve(more).is_ok();
    };
    let point = block.escape_point.take();
    let has_room = items.try_reserve(more).is_ok();
    block.escape_point.set(point);
    has_room
}

impl Context {
    /// Runs the code of a built-in that has these effects. One that cannot fail has no guard of its own.
    #[doc(hidden)]
    #[inline(always)]
    pub fn guard_builtin(&mut self, effects: Effects, work: impl FnOnce(&mut Context) -> Outcome) -> Value {
        let outcome = if IS_HOSTED || !effects.has(Effects::FAILS) {
            work(self)
        } else if effects.has(Effects::CALLS) {
            self.guard_calls(work)
        } else {
            self.guard_with(work, |cx, call| cx.run_guarded(call, KEPT_FOR_ERRORS))
        };
        outcome.unwrap_or(Value::FAULT)
    }

    /// Guards code that compiled code has called, and that may run scripts or host functions.
    #[inline(always)]
    pub(crate) fn guard_calls<T>(&mut self, work: impl FnOnce(&mut Context) -> Outcome<T>) -> Outcome<T> {
        if IS_HOSTED {
            work(self)
        } else {
            self.guard_with(work, |cx, call| cx.run_restoring(call, KEPT_FOR_ERRORS))
        }
    }

    /// Guards compiled code, for what it calls that has no guard of its own. Such an error has no position.
    #[inline(always)]
    pub(crate) fn guard_compiled_code(&mut self, work: impl FnOnce(&mut Context) -> Outcome) -> Outcome {
        if IS_HOSTED { work(self) } else { self.guard_with(work, |cx, call| cx.run_guarded(call, 0)) }
    }

    /// Guards what a host has asked for, which may use all of the block.
    #[inline(always)]
    pub(crate) fn guard<T>(&mut self, work: impl FnOnce(&mut Context) -> Outcome<T>) -> Outcome<T> {
        if IS_HOSTED { work(self) } else { self.guard_with(work, |cx, call| cx.run_restoring(call, 0)) }
    }

    /// Hands `work` to `run` as a plain [`Call`], so that the code of the guard itself exists only once.
    #[inline(always)]
    fn guard_with<T, F: FnOnce(&mut Context) -> Outcome<T>>(
        &mut self,
        work: F,
        run: fn(&mut Context, Call) -> Outcome<()>,
    ) -> Outcome<T> {
        struct State<T, F> {
            cx: *mut Context,
            work: ManuallyDrop<F>,
            result: MaybeUninit<Outcome<T>>,
        }
        unsafe extern "C" fn start<T, F: FnOnce(&mut Context) -> Outcome<T>>(state: *mut ()) {
            // SAFETY: this is called once, with the state below, while the context waits for it.
            unsafe {
                let State { cx, work, result } = &mut *state.cast::<State<T, F>>();
                result.write(ManuallyDrop::take(work)(&mut **cx));
            }
        }
        let cx = core::ptr::from_mut(self);
        let mut state = State { cx, work: ManuallyDrop::new(work), result: MaybeUninit::uninit() };
        // SAFETY: the pointer is `self`, which is not used meanwhile.
        run(unsafe { &mut *cx }, Call { state: (&raw mut state).cast(), start: start::<T, F> })?;
        // SAFETY: `start` has returned.
        unsafe { state.result.assume_init() }
    }

    /// After an escape, this undoes what the runs and host calls that it skipped have begun.
    #[inline(never)]
    fn run_restoring(&mut self, call: Call, kept: usize) -> Outcome<()> {
        let (roots, captures) = (self.roots.len(), self.output.captures.depth());
        let (frame, bounds) = (self.host.innermost_frame(), self.native.bounds());
        self.run_guarded(call, kept).inspect_err(|_| {
            self.roots.truncate(roots);
            self.output.captures.truncate(captures);
            self.host.return_to_frame(frame, self.stack.len());
            self.native.set_bounds(bounds);
        })
    }

    /// Fails just if the call escapes.
    #[inline(never)]
    fn run_guarded(&mut self, call: Call, kept: usize) -> Outcome<()> {
        let block = self.block.expect("without a process, every context is in a block");
        let outer = (block.escape_point.get(), block.kept.replace(kept));
        // SAFETY: `guard_with` has made the call.
        let has_returned = unsafe { platform::escapable(call.state, call.start, &block.escape_point) };
        block.escape_point.set(outer.0);
        block.kept.set(outer.1);
        if has_returned { Ok(()) } else { Err(self.escaped(block)) }
    }

    /// Raises the error without allocating. It gets its message once the run has unwound.
    #[cold]
    fn escaped(&mut self, block: &Block) -> Raised {
        fn word(cx: &mut Context, pending: PendingError) -> Error {
            let raised = match pending.error.kind {
                ErrorKind::StackOverflow => cx.stack_overflow(),
                _ => cx.memory_refused(),
            };
            Error { message: cx.suspend_error(raised).error.message, ..pending.error }
        }
        block.has_leaks.set(true);
        let kind = block.escaped_for.get();
        self.resume_error(PendingError::new(Error { kind, ..Error::default() }, Wording::Deferred(word)))
    }
}

/// A closure, as a function and its argument.
#[derive(Clone, Copy)]
struct Call {
    state: *mut (),
    start: unsafe extern "C" fn(*mut ()),
}
