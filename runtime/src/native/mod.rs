//! The border with compiled code: entering it, leaving it on an error, and reading its frames.

mod arch;
mod callers_stack;
mod frames;
pub mod image;
pub mod portable;
pub mod services;
pub mod stack;
mod thread_stack;
mod units;

use alloc::vec::Vec;

use crate::call::REGISTER_ARGUMENTS;
use crate::object::Object;
use crate::{Context, ErrorKind, Outcome, Raised, Value, platform};
use frames::CodeMap;
use stack::Stack;
pub use thread_stack::ThreadStack;

/// The largest frame that compiled code may have.
pub const MAX_FRAME_BYTES: usize = 1 << 20;
/// Calls that can nest no deeper than this are made without a check for overflow.
pub const MAX_UNCHECKED_DEPTH: usize = 3;
/// Room left below the limit: for the frames made before the next check, and then for a built-in,
/// a collection or a host function.
pub const STACK_MARGIN: usize = (MAX_UNCHECKED_DEPTH + 1) * MAX_FRAME_BYTES + (4 << 20);

/// How often a context may be entered again from a stack that is not its own, each time on a new one.
const MAX_EXTRA_STACKS: usize = 200;

#[repr(C)]
pub(crate) struct Native {
    /// A function that makes calls raises an overflow if its frame is below this. Zero when no
    /// script is running.
    pub(crate) stack_limit: usize,
    /// The frame pointer of the stub through which compiled code last called the runtime.
    pub(crate) exit_frame: usize,
    /// The stack pointer to which an error returns: that of the innermost entry into compiled code.
    pub(crate) catch_point: usize,
    /// The result of a call through the stub that preserves all registers.
    pub(crate) scratch: u64,
    /// The closure and first arguments of the call that is about to be entered.
    pub(crate) registers: [Value; 1 + REGISTER_ARGUMENTS],
    /// Its other arguments, in `overflow`. The callee reads them before it does anything else.
    pub(crate) more_arguments: *const Value,
    pub(crate) portable: portable::State,
    overflow: Vec<Value>,
    /// The exit frames of the entries into compiled code that are waiting for the innermost.
    suspended: Vec<usize>,
    code: CodeMap,
    /// Taken for the first run, and usually kept for later ones.
    stack: Option<Stack>,
    /// The size of stack to ask for, or to use of the caller's, with the margin.
    stack_bytes: usize,
    /// If false, as where address space is limited, the engines of a process take turns with the spare stacks.
    keeps_stack: bool,
    /// The top of the stack that the innermost run uses, which is `stack` or an extra one.
    stack_top: usize,
    extra_stacks: usize,
    /// Present if the host wants its code to run on the thread's own stack.
    thread_stack: Option<ThreadStack>,
}

impl Native {
    pub(crate) fn new(stack_bytes: usize, keeps_stack: bool) -> Native {
        Native {
            stack_limit: 0,
            exit_frame: 0,
            catch_point: 0,
            scratch: 0,
            registers: [Value::NIL; _],
            more_arguments: core::ptr::null(),
            portable: portable::State::default(),
            overflow: Vec::new(),
            suspended: Vec::new(),
            code: CodeMap::default(),
            stack: None,
            stack_bytes: stack_bytes.saturating_add(if platform::SWITCHES_STACKS { STACK_MARGIN } else { 0 }),
            keeps_stack,
            stack_top: 0,
            extra_stacks: 0,
            thread_stack: None,
        }
    }

    #[inline(always)]
    fn own_stack(&self) -> Option<&Stack> {
        self.stack.as_ref().filter(|_| platform::SWITCHES_STACKS)
    }

    /// The thread's stack, if host code has to go back to it.
    #[inline(always)]
    pub(crate) fn thread_stack(&self) -> Option<&ThreadStack> {
        self.thread_stack.as_ref().filter(|_| platform::SWITCHES_STACKS)
    }

    /// Gives the system back the memory of calls that have returned, if they were deep.
    pub(crate) fn trim_stack(&self) {
        if let Some(stack) = self.own_stack() {
            let in_use = if self.stack_limit == 0 { stack.top() } else { stack::pointer() };
            // SAFETY: with no limit set, nothing runs on the stack. Otherwise this is its innermost frame,
            // or else we are on another stack, and then `trim` does nothing.
            unsafe { stack.trim(in_use) };
        }
    }

    /// For a context that has not run yet. Without a stack at hand, every run starts in
    /// [`Context::on_script_stack`], which notes where it leaves the thread's.
    pub(crate) fn use_thread_stack(&mut self, thread_stack: ThreadStack) {
        self.thread_stack = Some(thread_stack);
        self.keeps_stack = false;
        self.stack = None;
    }

    /// Frees what deeply nested runs have left, once none is in progress.
    pub(crate) fn shrink(&mut self) {
        if arch::HAS_MACHINE_CODE {
            self.suspended.shrink_to_fit();
        }
    }

    /// Forgets the frames of all runs in progress, which can then only fail, one by one.
    pub(crate) fn abandon_runs(&mut self) {
        self.suspended.clear();
        self.exit_frame = 0;
    }

    #[inline(always)]
    pub(crate) fn load_registers(&mut self, call: &[Value]) {
        // A loop of a fixed length is unrolled, which is much faster than a call of `memcpy`.
        for (index, register) in self.registers.iter_mut().enumerate() {
            let Some(value) = call.get(index) else { break };
            // SAFETY: it is a reference. The volatile read keeps the loop from being merged into a copy.
            *register = unsafe { core::ptr::read_volatile(value) };
        }
    }

    /// Puts a closure and its arguments where compiled code expects them, and gives its entry point.
    #[inline]
    fn load_arguments(&mut self, call: &[Value]) -> *const () {
        self.load_registers(call);
        if let Some(more) = call.get(self.registers.len()..) {
            self.overflow.clear();
            self.overflow.extend_from_slice(more);
            self.more_arguments = self.overflow.as_ptr();
        }
        call[0].as_function().expect("a resolved call has a function").code
    }
}

impl Context {
    /// Runs `work` on the stack that this context's scripts use, or fails if too little of it is left.
    #[inline]
    pub fn on_script_stack<T>(&mut self, work: impl FnOnce(&mut Context) -> Outcome<T>) -> Outcome<T> {
        if !platform::SWITCHES_STACKS {
            return self.on_callers_stack(work);
        }
        let Native { stack_limit, stack_top, .. } = self.native;
        let here = stack::pointer();
        if stack_limit != 0 && (stack_limit - STACK_MARGIN..stack_top).contains(&here) {
            return if here >= stack_limit { work(self) } else { Err(self.stack_overflow()) };
        }
        let mut work = Some(work);
        let mut result = Err(Raised(()));
        self.switch_to_script_stack(&mut |cx| {
            if let Some(work) = work.take() {
                result = work(cx);
            }
        })?;
        result
    }

    /// The first run uses the context's own stack. A call that comes back while a run waits, from another
    /// stack such as a second engine's, gets an extra one: how far the waiting run has filled its own is
    /// not known.
    #[inline(never)]
    fn switch_to_script_stack(&mut self, work: &mut dyn FnMut(&mut Context)) -> Outcome<()> {
        let waiting = (self.native.stack_limit, self.native.stack_top);
        let is_extra = self.native.stack_limit != 0;
        if is_extra && self.native.extra_stacks == MAX_EXTRA_STACKS {
            return Err(self.stack_overflow());
        }
        let own = self.native.stack.take_if(|_| !is_extra);
        let Some(stack) = own.or_else(|| Stack::reserve(self.native.stack_bytes)) else {
            return Err(self.raise_as(ErrorKind::Limit, stack::REFUSED));
        };
        let top = stack.top();
        (self.native.stack_limit, self.native.stack_top) = (stack.bottom() + STACK_MARGIN, top);
        let _extra = if is_extra { Some(stack) } else { self.native.stack.replace(stack) };
        self.native.extra_stacks += usize::from(is_extra);
        // SAFETY: the stack is new, or is the context's own and no run was in progress. It outlives the call.
        unsafe {
            stack::run_below(top, |left_at| match self.native.thread_stack.clone() {
                Some(thread_stack) => thread_stack.while_away(left_at, || work(self)),
                None => work(self),
            });
        }
        self.native.extra_stacks -= usize::from(is_extra);
        (self.native.stack_limit, self.native.stack_top) = waiting;
        if !is_extra && !self.native.keeps_stack {
            self.native.stack = None;
        }
        Ok(())
    }

    #[cold]
    pub fn stack_overflow(&mut self) -> Raised {
        self.raise_as(ErrorKind::StackOverflow, "stack overflow: calls are nested too deeply")
    }

    /// Runs the compiled closure in `roots[base]` on the arguments above it.
    #[inline]
    pub(crate) fn enter_native(&mut self, base: usize) -> Outcome {
        assert!(self.native.stack_limit != 0, "compiled code runs on the script stack");
        let code = self.native.load_arguments(&self.roots[base..]);
        // SAFETY: `invoke` calls this for a resolved call of the native convention, which is now loaded.
        unsafe { self.enter_loaded(code) }
    }

    /// Runs a program. Unlike [`Context::call`] it needs no code to adapt a call or to describe a wrong one,
    /// which keeps that out of executables that make only direct calls.
    ///
    /// # Safety
    /// `entry` must be what [`Context::load_image`] gave.
    pub(crate) unsafe fn run_entry(&mut self, entry: Value) -> Outcome {
        self.native.registers[0] = entry;
        // SAFETY: the entry is a compiled closure that takes no arguments.
        unsafe { self.call_loaded_slowly(Object(entry).function_info().code) }
    }

    /// Runs the compiled closure that is in the registers with its arguments, from any stack.
    ///
    /// # Safety
    /// The registers must hold just that.
    #[inline(always)]
    pub(crate) unsafe fn call_loaded(&mut self) -> Outcome {
        // SAFETY: by the caller's promise.
        let code = unsafe { Object(self.native.registers[0]).function_info() }.code;
        let (0, Some(stack)) = (self.native.stack_limit, self.native.own_stack()) else {
            // SAFETY: by the caller's promise.
            return unsafe { self.call_loaded_slowly(code) };
        };
        let top = stack.top();
        (self.native.stack_limit, self.native.stack_top) = (stack.bottom() + STACK_MARGIN, top);
        // SAFETY: as for `enter_loaded`. With no limit set, nothing else was running on the stack.
        let result =
            unsafe { arch::switch_stack((&raw mut *self).cast(), code, arch::enter as *const (), top) };
        (self.native.stack_limit, self.native.exit_frame) = (0, 0);
        if result == Value::FAULT { Err(Raised(())) } else { Ok(result) }
    }

    /// # Safety
    /// As for [`Context::enter_loaded`], but on any stack.
    #[inline(never)]
    unsafe fn call_loaded_slowly(&mut self, code: *const ()) -> Outcome {
        // SAFETY: by the caller's promise. Switching stacks leaves the context's registers alone.
        self.on_script_stack(|cx| unsafe { cx.enter_loaded(code) })
    }

    /// # Safety
    /// This must run on the script stack, and `code` must be that of the compiled closure which is in the
    /// registers with its arguments.
    #[inline]
    unsafe fn enter_loaded(&mut self, code: *const ()) -> Outcome {
        if !arch::HAS_MACHINE_CODE {
            // SAFETY: by the caller's promise. Code that was compiled as C has no exit frames or catch points.
            let result = unsafe { arch::enter(self, code) };
            return if result == Value::FAULT { Err(Raised(())) } else { Ok(result) };
        }
        let native = &mut self.native;
        native.suspended.push(core::mem::take(&mut native.exit_frame));
        let catch_point = native.catch_point;
        // SAFETY: by the caller's promise.
        let result = unsafe { arch::enter(self, code) };
        self.native.catch_point = catch_point;
        self.native.exit_frame = self.native.suspended.pop().unwrap_or_default();
        if result == Value::FAULT { Err(Raised(())) } else { Ok(result) }
    }
}
