//! The border with code that the C back end made, which needs no help from the machine.
//!
//! Such code shows the collector its roots in a chain of `Frame`s. An error returns through each of its
//! functions, as does a tail call that C could not make in constant stack: the context's [`Status`] tells a
//! caller of either. `backend/src/c/prelude.h` declares the functions here, which only such programs link.

use core::ffi::c_int;
use core::mem::{offset_of, transmute};
use core::ptr::null_mut;

use super::frames::visit_slots;
use super::image::Image;
use super::{arch, services, stack};
use crate::call::{FunctionInfo, REGISTER_ARGUMENTS, Surplus};
use crate::heap::Visitor;
use crate::layout::Layout;
use crate::object::Object;
use crate::platform::IS_HOSTED;
use crate::{Context, ErrorKind, Outcome, Raised, Value};

/// The `code` of every function that was compiled as C. It leads to `run`.
pub const ENTER_SYMBOL: &str = "pintail_c_enter";

/// A stack that has overflowed holds tens of millions of frames, of which its two ends tell all. How many frames
/// are left is not known, so the outer end is measured in bytes.
const OVERFLOW_INNER_CALLS: usize = 100_000;
const OVERFLOW_OUTER_BYTES: usize = 8 << 20;

/// What a frame counts as when the nursery is sized. Only the C compiler knows its real size.
const TYPICAL_FRAME_BYTES: usize = 64;

/// Why the function that has just returned did so.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
#[repr(u32)]
pub enum Status {
    /// It has given its results.
    #[default]
    Running,
    /// An error has been raised.
    Failing,
    /// It has left a tail call to be made, whose results will be its own.
    Bouncing,
    /// Its frame did not fit on the stack, and it has left that error to be raised.
    Overflowing,
}

/// What such code keeps in the context.
#[derive(Default)]
#[repr(C)]
pub(crate) struct State {
    /// The innermost frame that has roots.
    pub(crate) chain: *mut Frame,
    /// While bouncing, what makes the call. Its arguments are in the registers.
    pub(crate) tail_call: Option<unsafe extern "C" fn(&mut Context) -> Value>,
    pub(crate) status: Status,
    /// [`walk_chain`], once such code has run. Being a pointer, that is not linked by other programs.
    walk: Option<fn(&State, &mut dyn Visitor) -> usize>,
}

impl State {
    /// Shows the collector each root in the chain, and returns the size of its frames.
    #[inline(always)]
    pub(crate) fn visit_chain(&self, visitor: &mut dyn Visitor) -> usize {
        self.walk.map_or(0, |walk| walk(self, visitor))
    }
}

fn walk_chain(state: &State, visitor: &mut dyn Visitor) -> usize {
    let (mut frame, mut bytes) = (state.chain, 0);
    while !frame.is_null() {
        // SAFETY: a frame is in the chain only while its function waits, and has said which slots are in use.
        unsafe {
            visit_slots((&raw mut (*frame).slots).cast(), (*frame).live, &mut |slot| {
                visitor.visit(core::slice::from_mut(slot))
            });
            frame = (*frame).caller;
        }
        bytes += TYPICAL_FRAME_BYTES;
    }
    bytes
}

/// The roots of a function that waits for a call.
#[repr(C)]
pub(crate) struct Frame {
    caller: *mut Frame,
    /// The slots that are in use, in the form of an entry of [`Image::live`].
    live: *const u32,
    slots: [Value; 0],
}

/// What the closures of a function that was compiled as C point to.
#[repr(C)]
struct Description {
    info: FunctionInfo,
    /// A C function of the context, the closure and as many arguments as go in registers.
    entry: *const (),
}

const _: () = assert!(offset_of!(Description, entry) == Layout::OWN.function_info.bytes);

/// Runs the closure in the registers, and every tail call that it leaves.
///
/// # Safety
/// The registers must hold a closure that was compiled as C, and its arguments.
pub(super) unsafe extern "C" fn run(cx: &mut Context) -> Value {
    cx.native.portable.walk = Some(walk_chain);
    let chain = cx.native.portable.chain;
    // SAFETY: by the caller's promise.
    cx.guard_compiled_code(|cx| unsafe { trampoline(cx) }).unwrap_or_else(|_| {
        // An error leaves its frames in the chain. If runs have ended out of order, the earlier ones may be gone too.
        cx.native.portable.chain = if cx.host.is_tangled() { null_mut() } else { chain };
        cx.native.portable.status = Status::Running;
        Value::FAULT
    })
}

/// # Safety
/// As for [`run`].
#[inline(always)]
unsafe fn trampoline(cx: &mut Context) -> Outcome {
    // SAFETY: by the caller's promise.
    let mut result = unsafe { call_registers(cx) };
    loop {
        let state = &mut cx.native.portable;
        match (core::mem::take(&mut state.status), state.tail_call) {
            (Status::Running, _) => return Ok(result),
            // SAFETY: the code that bounced has put this call's arguments in place. It has the results of
            // the closure, which are one value.
            (Status::Bouncing, Some(tail_call)) => result = unsafe { tail_call(cx) },
            (Status::Overflowing, _) => return Err(cx.stack_overflow()),
            _ => return Err(Raised(())),
        }
    }
}

/// Calls the closure in the registers, through a pointer of just its type.
///
/// # Safety
/// As for [`run`].
unsafe extern "C" fn call_registers(cx: &mut Context) -> Value {
    let [closure, a, b, c, d, e]: [Value; 1 + REGISTER_ARGUMENTS] = cx.native.registers;
    // SAFETY: by the caller's promise, the closure's first word points to a description.
    let Description { info, entry } = unsafe { &**Object(closure).content().cast::<*const Description>() };
    macro_rules! call {
        ($($arg:ident: $type:ty),*) => {
            // SAFETY: this is the entry's type, for the number of arguments that the description gives.
            unsafe {
                transmute::<*const (), extern "C" fn(&mut Context, Value $(, $type)*) -> Value>(*entry)(cx, closure $(, $arg)*)
            }
        };
    }
    match info.arity + u32::from(info.surplus == Surplus::Listed) {
        0 => call!(),
        1 => call!(a: Value),
        2 => call!(a: Value, b: Value),
        3 => call!(a: Value, b: Value, c: Value),
        4 => call!(a: Value, b: Value, c: Value, d: Value),
        _ => call!(a: Value, b: Value, c: Value, d: Value, e: Value),
    }
}

/// Makes a call that the code cannot enter by itself, as [`services::PREPARE_CALL`] describes it. A compiled
/// callee is left to the trampoline, so this serves for tail calls too.
#[unsafe(no_mangle)]
extern "C" fn pintail_c_call(cx: &mut Context, call: *const Value, count: usize, spread: usize) -> Value {
    match cx.guard_calls(move |cx| services::prepare_call(cx, call, count, spread)) {
        Ok(code) if code == arch::enter_portable as *const () => {
            cx.native.portable.tail_call = Some(call_registers);
            cx.native.portable.status = Status::Bouncing;
        }
        Ok(_) => {}
        Err(_) => cx.native.portable.status = Status::Failing,
    }
    cx.native.registers[0]
}

/// Lets the code write `count` arguments, beyond those in the registers, for a call that bounces.
#[unsafe(no_mangle)]
extern "C" fn pintail_c_make_room_for_arguments(cx: &mut Context, count: usize) {
    cx.native.overflow.resize(count, Value::NIL);
    cx.native.more_arguments = cx.native.overflow.as_mut_ptr();
}

/// As [`services::ALLOCATE`], but gives null for an error.
#[unsafe(no_mangle)]
extern "C" fn pintail_c_allocate(cx: &mut Context, bytes: usize) -> *mut u64 {
    services::allocate(cx, bytes).unwrap_or(null_mut())
}

#[unsafe(no_mangle)]
extern "C" fn pintail_c_collect(cx: &mut Context) -> c_int {
    cx.collect(false).is_ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn pintail_c_grow_stack(cx: &mut Context) -> c_int {
    cx.grow_data_stack().is_ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn pintail_c_refuel(cx: &mut Context) -> c_int {
    cx.refuel().is_ok().into()
}

#[unsafe(no_mangle)]
extern "C" fn pintail_c_remember(cx: &mut Context) {
    cx.heap.make_room_to_remember();
}

#[unsafe(no_mangle)]
extern "C" fn pintail_c_overflow(cx: &mut Context) {
    cx.stack_overflow();
}

/// As [`services::FAIL`], but returns once the error is raised.
#[unsafe(no_mangle)]
extern "C" fn pintail_c_fail_guard(cx: &mut Context, builtin: *const (), layout: u64) {
    _ = services::fail(cx, builtin, layout);
}

/// Adds the site at which the error leaves a function to its trace, and tells the caller of the error.
#[unsafe(no_mangle)]
extern "C" fn pintail_c_unwind(cx: &mut Context, image: &Image, site: u32) {
    if core::mem::replace(&mut cx.native.portable.status, Status::Failing) == Status::Overflowing {
        cx.stack_overflow();
    }
    let is_outer = stack::pointer().abs_diff(cx.native.stack_top) <= OVERFLOW_OUTER_BYTES;
    let error = &cx.error_mut(Raised(())).error;
    let calls = error.unfolded_calls();
    let is_wanted = error.kind != ErrorKind::StackOverflow || is_outer || calls < OVERFLOW_INNER_CALLS;
    // On a device, a trace is cut short before it would turn the error into one of memory.
    if is_wanted && (IS_HOSTED || calls == 0 || cx.heap.can_spare(2 * calls * size_of::<u32>())) {
        image.trace_site(site, cx.error_mut(Raised(())));
    }
}
