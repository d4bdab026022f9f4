//! What a device uses in place of C's library of mathematics, which firmware need not link, and of large routines.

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

/// Where `needle` first occurs. A device has short texts, and no room for a clever search.
#[inline]
pub(crate) fn find_text(text: &[u8], needle: &[u8]) -> Option<usize> {
    if IS_HOSTED {
        memchr::memmem::find(text, needle)
    } else {
        (0..=text.len()).find(|start| text[*start..].starts_with(needle))
    }
}
