//! Turns Ctrl-C into a flag that running code looks at.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use pintail_runtime::platform::Signal;

/// Whoever heeds this clears it.
static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
static PRESSED: AtomicBool = AtomicBool::new(false);

/// Call this after making the line editor, which installs a handler of its own.
pub fn catch_ctrl_c() -> Arc<AtomicBool> {
    extern "C" fn note(_: Signal) {
        PRESSED.store(true, Ordering::Relaxed);
        if let Some(flag) = FLAG.get() {
            flag.store(true, Ordering::Relaxed);
        }
    }
    let flag = Arc::clone(FLAG.get_or_init(Arc::default));
    // SAFETY: the handler only reads and writes atomics.
    unsafe { Signal::CTRL_C.handle_with(note) };
    flag
}

/// Says whether Ctrl-C has been pressed since the last call, and keeps it from stopping what runs next.
pub fn take() -> bool {
    FLAG.get().inspect(|flag| flag.store(false, Ordering::Relaxed));
    PRESSED.swap(false, Ordering::Relaxed)
}
