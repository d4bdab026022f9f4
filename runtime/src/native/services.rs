//! What compiled code asks of the runtime besides built-ins: the slow paths of its own operations.
//!
//! All are called through a stub that notes the exit frame. None returns an error: they throw.

use super::arch;
use crate::call::{Convention, FunctionInfo};
use crate::{Context, Kind, Outcome, Raised, Value};

/// A function that compiled code imports.
pub struct Service {
    pub symbol: &'static str,
    pub address: *const (),
}

// SAFETY: the only field that is not `Sync` is the address of a function.
unsafe impl Sync for Service {}

pub static ALL: [&Service; 9] =
    [&THROW, &OVERFLOW, &ALLOCATE, &COLLECT, &FAIL, &REMEMBER, &GROW_STACK, &REFUEL, &PREPARE_CALL];

macro_rules! service {
    ($(#[$doc:meta])* $constant:ident = $function:ident($($param:ident: $type:ty),*) -> $result:ty) => {
        $(#[$doc])*
        pub static $constant: Service = {
            #[unsafe(export_name = concat!("pintail_service_", stringify!($function)))]
            extern "C" fn entry(cx: &mut Context $(, $param: $type)*) -> $result {
                match $function(cx $(, $param)*) {
                    Ok(result) => result,
                    Err(raised) => unwind(cx, raised),
                }
            }
            Service { symbol: concat!("pintail_service_", stringify!($function)), address: entry as *const () }
        };
    };
}

/// Traces the error and returns it from the innermost entry into compiled code.
/// The manual gives its symbol as the place for a debugger to stop at any error.
#[cold]
#[inline(never)]
#[unsafe(export_name = "pintail_unwind")]
fn unwind(cx: &mut Context, raised: Raised) -> ! {
    let mut error = cx.suspend_error(raised);
    cx.native.trace_frames(&mut error);
    cx.resume_error(error);
    // SAFETY: between here and the catch point there are only compiled frames and a service's
    // `entry`, none of which owns anything.
    unsafe { arch::leave(Value::FAULT, cx.native.catch_point) }
}

service!(
    /// Throws the error that a built-in has recorded.
    THROW = throw() -> ()
);
fn throw(_: &mut Context) -> Outcome<()> {
    Err(Raised(()))
}

service!(
    /// Throws a stack overflow.
    OVERFLOW = overflow() -> ()
);
fn overflow(cx: &mut Context) -> Outcome<()> {
    Err(cx.stack_overflow())
}

service!(
    /// Takes back the `bytes` that compiled code added to the nursery's top, collects, and gives that
    /// much memory, which needs no write barrier until the next collection.
    ALLOCATE = allocate(bytes: usize) -> *mut u64
);
#[inline(always)]
pub(super) fn allocate(cx: &mut Context, bytes: usize) -> Outcome<*mut u64> {
    cx.heap.top -= bytes;
    cx.collect(false)?;
    cx.try_reserve(bytes)
}

service!(
    /// Collects.
    COLLECT = collect() -> ()
);
fn collect(cx: &mut Context) -> Outcome<()> {
    cx.collect(false)
}

/// In the layout given to [`FAIL`], an operand that needs no boxing.
pub const TAGGED_OPERAND: u8 = u8::MAX;

service!(
    /// Calls the built-in of a failed guard on the context's `registers`, and throws its error.
    /// `layout` has a byte for each operand: the number of the kind that it is a raw form of.
    FAIL = fail(builtin: *const (), layout: u64) -> ()
);
#[inline(always)]
pub(super) fn fail(cx: &mut Context, builtin: *const (), layout: u64) -> Outcome<()> {
    let mut args = cx.native.registers;
    let count = layout.to_le_bytes().iter().take_while(|code| **code != 0).count();
    for (arg, code) in args.iter_mut().zip(layout.to_le_bytes()) {
        *arg = match Kind(code) {
            Kind::FIXNUM => cx.heap.int(arg.0 as i64),
            Kind::FLOAT => cx.heap.float(f64::from_bits(arg.0)),
            Kind::TRUE => Value::bool(arg.0 as u8 != 0),
            kind => kind.scale().map_or(*arg, |scale| cx.heap.fix(arg.0 as i64, scale)),
        };
    }
    // SAFETY: compiled code passes a built-in with the operands that the verifier counted for it.
    unsafe { crate::builtin::call_at(builtin, cx, &args[..count]) }?;
    unreachable!("a built-in did not fail after its guard did")
}

service!(
    /// Makes room in the remembered set.
    REMEMBER = remember() -> ()
);
fn remember(cx: &mut Context) -> Outcome<()> {
    cx.heap.make_room_to_remember();
    Ok(())
}

service!(
    /// Makes room on the data stack.
    GROW_STACK = grow_stack() -> ()
);
fn grow_stack(cx: &mut Context) -> Outcome<()> {
    cx.grow_data_stack()
}

service!(
    /// Provides more cycles, if the run may go on.
    REFUEL = refuel() -> ()
);
fn refuel(cx: &mut Context) -> Outcome<()> {
    cx.refuel()
}

service!(
    /// Prepares a call that compiled code cannot enter by itself. `call` holds the callee and its
    /// arguments, the last being a list of more if `spread` is nonzero. Gives the code to call on
    /// the context's `registers`. A callee that is not compiled has then run already, and the code
    /// just returns its result. So the caller can make either a tail call.
    PREPARE_CALL = prepare_call(call: *const Value, count: usize, spread: usize) -> *const ()
);
#[inline(always)]
pub(super) fn prepare_call(
    cx: &mut Context,
    call: *const Value,
    count: usize,
    spread: usize,
) -> Outcome<*const ()> {
    // SAFETY: compiled code passes the callee and its arguments, `count` in all, in its own frame.
    let (callee, call) = unsafe { (*call, core::slice::from_raw_parts(call, count)) };
    match callee.as_function() {
        Some(info @ FunctionInfo { convention: Convention::Host, arity, .. })
            if spread == 0 && *arity as usize + 1 == count =>
        {
            // SAFETY: the convention and the number of arguments have just been checked.
            cx.native.registers[0] = unsafe { info.host_entry()(cx, call) }?;
            Ok(arch::identity as *const ())
        }
        _ => prepare_any_call(cx, call, spread),
    }
}

#[inline(never)]
fn prepare_any_call(cx: &mut Context, call: &[Value], spread: usize) -> Outcome<*const ()> {
    let base = cx.roots.len();
    cx.roots.extend_from_slice(call);
    let spread = if spread == 0 { None } else { cx.roots.pop() };
    let code = cx.resolve_call(base, spread).and_then(|()| {
        cx.poll()?;
        if cx.roots[base].as_function().is_some_and(|info| info.convention == Convention::Native) {
            return Ok(cx.native.load_arguments(&cx.roots[base..]));
        }
        cx.native.registers[0] = cx.invoke(base)?;
        Ok(arch::identity as *const ())
    });
    cx.roots.truncate(base);
    code
}
