//! Turns Ctrl-C into a flag that running code looks at.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

static PRESSED: OnceLock<Arc<AtomicBool>> = OnceLock::new();

/// Call this after making the line editor, which installs a handler of its own.
pub fn catch_ctrl_c() -> Arc<AtomicBool> {
    extern "C" fn note(_: c_int) {
        if let Some(flag) = PRESSED.get() {
            flag.store(true, Ordering::Relaxed);
        }
    }
    let flag = Arc::clone(PRESSED.get_or_init(Arc::default));
    // SAFETY: the handler only reads and writes atomics.
    unsafe { libc::signal(libc::SIGINT, note as *const () as libc::sighandler_t) };
    flag
}
