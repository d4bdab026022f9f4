//! What compiled code asks of the runtime besides built-ins: the slow paths of its own operations.
//!
//! All are called through a stub that notes the exit frame. None returns an error: they throw.

use super::arch;
use crate::call::Convention;
use crate::{Context, Outcome, Raised, Value};

/// A function that compiled code imports.
pub struct Service {
    pub symbol: &'static str,
    pub address: *const (),
}

// SAFETY: the only field that is not `Sync` is the address of a function.
unsafe impl Sync for Service {}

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
#[cold]
fn unwind(cx: &mut Context, raised: Raised) -> ! {
    let mut error = cx.take_error(raised);
    cx.native.trace_frames(&mut error);
    cx.raise_error(error);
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
    /// Collects, then gives `bytes` of memory that needs no write barrier until the next collection.
    ALLOCATE = allocate(bytes: usize) -> *mut u64
);
fn allocate(cx: &mut Context, bytes: usize) -> Outcome<*mut u64> {
    cx.collect(false)?;
    Ok(cx.heap.reserve(bytes))
}

service!(
    /// Collects.
    COLLECT = collect() -> ()
);
fn collect(cx: &mut Context) -> Outcome<()> {
    cx.collect(false)
}

service!(
    /// Boxes `bits` as the kind with this number, without collecting. For the operands of an error.
    BOX = box_number(bits: u64, kind: u8) -> Value
);
fn box_number(cx: &mut Context, bits: u64, kind: u8) -> Outcome {
    Ok(match crate::Kind(kind) {
        crate::Kind::FLOAT => cx.heap.float(f64::from_bits(bits)),
        kind => match kind.scale() {
            Some(scale) => cx.heap.fix(bits as i64, scale),
            None => cx.heap.int(bits as i64),
        },
    })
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
fn prepare_call(cx: &mut Context, call: *const Value, count: usize, spread: usize) -> Outcome<*const ()> {
    let base = cx.roots.len();
    // SAFETY: compiled code passes an array of `count` values in its own frame.
    cx.roots.extend_from_slice(unsafe { core::slice::from_raw_parts(call, count) });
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
