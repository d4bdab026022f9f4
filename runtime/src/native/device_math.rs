//! What other targets get from the processor or from C's library of mathematics, which firmware need not link.

use crate::platform::IS_HOSTED;

/// What the C back end's code calls on a device.
#[unsafe(no_mangle)]
extern "C" fn pintail_c_sqrt(number: f64) -> f64 {
    libm::sqrt(number)
}

/// `x % y`, for which Rust would call C's `fmod`.
#[inline]
pub(crate) fn remainder(x: f64, y: f64) -> f64 {
    if IS_HOSTED { x % y } else { libm::fmod(x, y) }
}
