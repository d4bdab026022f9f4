//! The border with a host program, as far as it needs no compiler. The Rust and C interfaces,
//! compiled libraries and plugins all go through here.
//!
//! Values cross on the data stack, which the collector sees. A host function has a *frame* there: it
//! starts with the arguments, and whatever the function pushes and leaves is its result.

pub mod c;
mod compiler;
mod functions;
mod guarded;
mod names;
pub mod plugin;
mod rules;
mod values;

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

use crate::call::REGISTER_ARGUMENTS;
use crate::native::ThreadStack;
use crate::object::Object;
use crate::output::Stream;
use crate::platform::IS_HOSTED;
use crate::{Context, ErrorKind, Handle, Kinds, Outcome, Raised, Value};
pub use compiler::{AttachedCompiler, Declaration, Extension, Scanner, Source};
pub use functions::Body;
pub use guarded::Guarded;
pub use rules::{CallStyle, Describe, HiddenGlobal, Rules};

/// What a context knows of its host. To C, its address is a `pt_vm *`.
#[derive(Default)]
#[repr(C)]
pub struct State {
    /// Set only when C is handed the context, so that other programs do not link the table.
    api: Option<&'static c::Table>,
    /// The rules of the context's language. An executable has none, so that it does not link them.
    rules: Option<&'static Rules>,
    /// The one rule that an executable has too.
    pub(crate) describe: Option<Describe>,
    /// Copied from the rules, since every call asks.
    calls: CallStyle,
    /// Whether the rules have [`Rules::retain`] or [`Rules::unwrap`], which every value that crosses asks.
    adapts_values: bool,
    /// The cycles that each outermost run may use. Absent if the code does not count them.
    pub budget: Option<u64>,
    /// Where on the data stack the innermost frame starts.
    base: usize,
    /// Where those of its arguments end that have not been popped.
    floor: usize,
    /// How many runs and host functions are in progress.
    depth: usize,
    /// Host code is running at a point where the context is not fit for use.
    locked: bool,
    /// Runs have not ended in the reverse order of their starts. See [`Host::ended_out_of_order`].
    is_tangled: bool,
}

/// The message for a host whose fibers or coroutines have left an engine out of order.
pub const OUT_OF_ORDER: &str = "calls into one engine must end in the reverse order of their starts";

impl State {
    /// Whether a run or host function that began at `depth` is not the innermost, now that it has ended.
    #[inline]
    fn is_out_of_order(&self, depth: usize) -> bool {
        self.depth != depth || self.is_tangled
    }

    pub fn is_tangled(&self) -> bool {
        self.is_tangled
    }

    pub(crate) fn innermost_frame(&self) -> [usize; 3] {
        [self.base, self.floor, self.depth]
    }

    /// Goes back to an earlier frame, as far as a stack of this height still has it.
    pub(crate) fn return_to_frame(&mut self, [base, floor, depth]: [usize; 3], height: usize) {
        (self.base, self.floor, self.depth) = (base.min(height), floor.min(height), depth);
    }

    fn adopt(&mut self, rules: &'static Rules) {
        self.rules = Some(rules);
        self.describe = rules.describe;
        self.calls = rules.calls;
        self.adapts_values = rules.retain.is_some() || rules.unwrap.is_some();
    }
}

/// The value of the latest error that a host was given, with its message. The host may copy or drop the
/// error, so the value waits here in case a host function passes the error on to a script's `try`.
#[derive(Default)]
struct Thrown(Option<(String, Handle)>);

/// A context, as its host sees it.
pub struct Host<'c> {
    pub cx: &'c mut Context,
}

impl<'c> Host<'c> {
    /// Nothing while a finaliser or an output callback runs, or runs that ended out of order are being undone.
    #[inline]
    pub fn new(cx: &'c mut Context) -> Option<Host<'c>> {
        if cx.host.locked | cx.host.is_tangled { None } else { Some(Host { cx }) }
    }

    #[inline]
    fn rules(&self) -> &'static Rules {
        match self.cx.host.rules {
            Some(rules) => rules,
            None if IS_HOSTED => &Rules::PLAIN,
            None => unreachable!("a device has only libraries, which have rules"),
        }
    }

    /// How the functions of the context's language are called.
    #[inline]
    pub fn call_style(&self) -> CallStyle {
        self.cx.host.calls
    }

    /// Raises the error for a host that has broken the rules of the interface.
    #[cold]
    pub fn misuse(&mut self, message: impl Into<String>) -> Raised {
        self.cx.raise_as(ErrorKind::Misuse, message)
    }

    /// The values of the innermost frame, bottom first.
    #[inline]
    pub fn frame(&self) -> &[Value] {
        self.cx.stack.as_slice().get(self.cx.host.base..).unwrap_or_default()
    }

    /// The top `count` values.
    #[inline]
    pub fn top(&mut self, count: usize) -> Outcome<&[Value]> {
        match self.frame().len().checked_sub(count) {
            Some(start) => Ok(&self.frame()[start..]),
            None => Err(self.too_few(count)),
        }
    }

    #[cold]
    fn too_few(&mut self, count: usize) -> Raised {
        let plural = if count == 1 { "" } else { "s" };
        self.misuse(format!("expected {count} value{plural} on the stack, which has {}", self.frame().len()))
    }

    /// Removes values without collecting, so that they stay valid.
    #[inline]
    pub fn discard(&mut self, count: usize) -> Outcome<()> {
        self.top(count)?;
        self.cut_stack(self.cx.stack.len() - count);
        Ok(())
    }

    #[inline]
    pub fn pop(&mut self) -> Outcome {
        let value = self.top(1)?[0];
        self.cut_stack(self.cx.stack.len() - 1);
        Ok(value)
    }

    /// Leaves at most `height` values on the whole stack.
    #[inline]
    fn cut_stack(&mut self, height: usize) {
        self.cx.stack.truncate(height);
        self.fit_frame();
    }

    /// Notes that values of the frame, or even below it, may have been popped.
    #[inline]
    fn fit_frame(&mut self) {
        let height = self.cx.stack.len();
        let state = &mut self.cx.host;
        if height < state.floor {
            state.base = state.base.min(height);
            state.floor = height;
        }
    }

    /// Collects if that is due, for a host that makes values and runs no script. Whether the heap
    /// is over its limit is left for a script to find.
    #[inline]
    pub fn tidy(&mut self) {
        _ = self.cx.poll();
    }

    /// Calls the function that lies below `count` arguments.
    #[inline(always)]
    pub fn call(&mut self, count: usize) -> Outcome<()> {
        let callee = self.top(count.saturating_add(1))?[0];
        let start = self.cx.stack.len() - count - 1;
        // The arguments that are not passed stay on the data stack, where the callee looks for them.
        let passed = match self.call_style() {
            CallStyle::Arguments => count,
            CallStyle::DataStack => 0,
        };
        let fits = |closure: Object| passed <= REGISTER_ARGUMENTS && usize::from(closure.detail()) == passed;
        let is_direct = callee.object_of(Kinds::CLOSURE).is_some_and(fits);
        self.run_from(
            start,
            #[inline(always)]
            |cx| {
                cx.poll()?;
                if !is_direct {
                    return call_indirectly(cx, start, passed);
                }
                cx.native.load_registers(&cx.stack.as_slice()[start..][..=passed]);
                remove_call(cx, start, passed);
                // SAFETY: the registers hold a closure whose detail says that it takes these arguments there.
                unsafe { cx.call_loaded() }
            },
        )
    }

    /// Has `work` run a whole program, and pushes its value if the language gives it one.
    pub fn run(&mut self, work: impl FnOnce(&mut Context) -> Outcome) -> Outcome<()> {
        // Host code can only come back to the thread's stack if all else, compiling too, is off it.
        let must_leave = self.cx.native.thread_stack().is_some();
        self.run_from(self.cx.stack.len(), |cx| if must_leave { cx.on_script_stack(work) } else { work(cx) })
    }

    /// The values from `start` on belong to `work`, and are gone if it fails.
    #[inline(always)]
    fn run_from(&mut self, start: usize, work: impl FnOnce(&mut Context) -> Outcome) -> Outcome<()> {
        let cx = &mut *self.cx;
        if cx.host.depth == 0 && cx.host.budget.is_some() {
            cx.set_cycle_limit(cx.host.budget);
        }
        let captures = cx.output.captures.depth();
        cx.host.floor = cx.host.floor.min(start);
        cx.host.depth += 1;
        let depth = cx.host.depth;
        let mut outcome = work(cx);
        if cx.host.is_out_of_order(depth) {
            outcome = Err(Host { cx }.ended_out_of_order());
        }
        let outcome = outcome.and_then(|value| {
            if cx.host.calls == CallStyle::Arguments {
                cx.stack.push(value);
            }
            cx.flush_if_needed()
        });
        cx.host.depth -= 1;
        match outcome {
            Ok(()) => self.fit_frame(),
            Err(raised) => self.recover(raised, start, captures),
        }
        outcome
    }

    /// A fiber may wait in a host function while another enters the engine. If the first then goes on, the
    /// frames and roots of both are mixed on the context's stacks, and neither can safely run or collect.
    /// So every run in progress fails as it resumes, with an error that scripts cannot catch, and the
    /// host is refused until the last of them has left.
    #[cold]
    fn ended_out_of_order(&mut self) -> Raised {
        self.cx.host.is_tangled = true;
        self.cx.native.abandon_runs();
        self.misuse(OUT_OF_ORDER)
    }

    /// Makes the context fit for use after a failed run, with the data stack cut to `height` and the
    /// captures of output to `captures`. The error stays raised.
    #[cold]
    fn recover(&mut self, raised: Raised, height: usize, captures: usize) {
        let mut error = self.cx.take_error(raised);
        let thrown = error.thrown.take().map(|value| (error.message.clone(), value));
        if let Some((_, earlier)) = core::mem::replace(&mut self.cx.extension::<Thrown>().0, thrown) {
            self.cx.handles.release(earlier);
        }
        self.cut_stack(height);
        (self.rules().repair_stack)(self.cx);
        self.cx.output.captures.truncate(captures);
        _ = self.cx.flush();
        if error.kind == ErrorKind::Limit && (self.cx.heap.is_exhausted() || self.cx.block.is_some()) {
            _ = self.cx.collect(true);
        }
        if self.cx.host.depth == 0 {
            if core::mem::take(&mut self.cx.host.is_tangled) {
                self.cx.roots.clear();
                (self.cx.host.base, self.cx.host.floor, self.cx.native.stack_limit) = (0, 0, 0);
            }
            self.cx.native.trim_stack();
        }
        self.cx.raise_error(error);
    }

    /// Changes the budget of later runs. Zero stands for no limit.
    pub fn set_budget(&mut self, cycles: u64) -> Outcome<()> {
        if self.cx.host.budget.is_none() {
            return Err(self.misuse("cycles are only counted by an engine that was made with a cycle limit"));
        }
        self.cx.host.budget = Some(if cycles == 0 { u64::MAX } else { cycles });
        Ok(())
    }

    /// From now on, host functions, finalisers and output callbacks run on the thread's own stack.
    pub fn use_thread_stack(&mut self) -> Outcome<()> {
        let thread_stack = ThreadStack::default();
        self.in_each_context(&mut |host| host.cx.native.use_thread_stack(thread_stack.clone()))
    }

    /// Shows `work` this context, and that of its compile-time code.
    fn in_each_context(&mut self, work: &mut dyn FnMut(&mut Host<'_>)) -> Outcome<()> {
        if let Some(compiler) = self.compiler() {
            compiler.at_compile_time(self, work)?;
        }
        work(self);
        Ok(())
    }

    /// Sends what scripts write, at compile time too, to `sink`.
    pub fn set_output(&mut self, sink: impl Fn(Stream, &[u8]) + Clone + 'static) -> Outcome<()> {
        self.in_each_context(&mut |host| {
            let sink = host.guard(sink.clone());
            host.cx.output.sink =
                Some(Box::new(move |stream, bytes| sink.locking(&mut || sink(stream, bytes))));
        })
    }
}

/// Takes the callee at `start` off the stack, with the arguments that are `passed` to it.
#[inline(always)]
fn remove_call(cx: &mut Context, start: usize, passed: usize) {
    let call = &mut cx.stack.as_mut_slice()[start..];
    let left = call.len() - 1 - passed;
    for index in 0..left {
        call.swap(index, index + 1);
    }
    cx.stack.truncate(start + left);
}

/// Calls the value at `start` by the general route, which adapts any callee to any number of arguments.
#[inline(never)]
fn call_indirectly(cx: &mut Context, start: usize, passed: usize) -> Outcome {
    let base = cx.roots.len();
    cx.roots.extend_from_slice(&cx.stack.as_slice()[start..][..=passed]);
    remove_call(cx, start, passed);
    cx.call_roots(base)
}
