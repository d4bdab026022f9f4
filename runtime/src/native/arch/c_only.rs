//! Entering compiled code where all of it was compiled as C, which takes no assembly.

use crate::native::portable;
use crate::{Context, Value};

/// Runs the closure that is in the context's `registers`, whose code can only be [`enter_portable`].
pub unsafe extern "C" fn enter(cx: *mut Context, _code: *const ()) -> Value {
    // SAFETY: the caller has loaded the registers.
    unsafe { enter_portable(cx) }
}

/// The code of every compiled closure. Its address tells those from other functions, so it must have only one.
#[inline(never)]
#[unsafe(export_name = "pintail_c_enter")]
pub unsafe extern "C" fn enter_portable(cx: *mut Context) -> Value {
    // SAFETY: as for `enter`.
    unsafe { portable::run(&mut *cx) }
}

pub unsafe extern "C" fn leave(_result: Value, _catch_point: usize) -> ! {
    unreachable!("an error returns through code that was compiled as C")
}

/// Stands for the code of a call that the runtime has made already.
pub unsafe extern "C" fn identity(result: Value) -> Value {
    result
}
