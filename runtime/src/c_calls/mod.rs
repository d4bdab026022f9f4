//! The runtime's part in calls between scripts and C.
//!
//! Compiled code calls C directly. Around the call it reads and sets the context's [`Flag`]s, and asks this module
//! for whatever they show to be needed.
//!
//! | Module | Has |
//! |---|---|
//! | `types` | What a calling convention needs to know of a C function |
//! | `convention` | All that depends on the calling convention: the interpreter's calls, and the entry of callbacks |
//! | `callbacks` | Functions of a script that C can call |
//! | `libraries` | Finding C functions by name |
//! | `memory` | Memory for C, which never moves |

mod callbacks;
pub mod convention;
mod libraries;
mod memory;
mod types;

use core::sync::atomic::{AtomicBool, Ordering};

use crate::{Context, Outcome, platform};
pub use libraries::find_linked;
pub use memory::{load, store};
pub use types::{CSignature, CType};

/// One of the booleans in the context that code which calls C looks at.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Flag {
    /// C is out of bounds. This one never changes.
    Sandboxed,
    /// `Context::prepare_for_c` has run, and the script has written no output since.
    Prepared,
    /// The script is waiting for a C function, so callbacks may run.
    Waiting,
    /// A callback has failed. `Context::raise_callback_error` is due.
    Failed,
}

/// The flags that change. They are atomic because C may call a callback from any thread, or from a signal handler.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Flags {
    pub(crate) prepared: AtomicBool,
    pub(crate) waiting: AtomicBool,
    pub(crate) failed: AtomicBool,
}

impl Context {
    fn changing_flag(&self, flag: Flag) -> Option<&AtomicBool> {
        match flag {
            Flag::Sandboxed => None,
            Flag::Prepared => Some(&self.c_flags.prepared),
            Flag::Waiting => Some(&self.c_flags.waiting),
            Flag::Failed => Some(&self.c_flags.failed),
        }
    }

    #[inline]
    pub fn flag(&self, flag: Flag) -> bool {
        self.changing_flag(flag).map_or(self.sandboxed, |flag| flag.load(Ordering::Relaxed))
    }

    #[inline]
    pub fn set_flag(&self, flag: Flag, truth: bool) {
        self.changing_flag(flag).expect("a flag that can change").store(truth, Ordering::Relaxed);
    }

    /// Fails in the sandbox.
    pub(crate) fn allow_c(&mut self) -> Outcome<()> {
        if self.sandboxed { Err(self.raise_in("pintail/c", "cannot use C in the sandbox")) } else { Ok(()) }
    }

    /// Gets ready for a call of C, unless the sandbox forbids it.
    ///
    /// The script and C each have a buffer for standard output. To keep what they write in order, the script's is
    /// flushed before C runs, and C's before the script's is.
    pub(crate) fn prepare_for_c(&mut self) -> Outcome<()> {
        self.allow_c()?;
        self.output.before_flush = Some(|| platform::write_to_c_stream(false, &[]));
        self.flush()?;
        self.set_flag(Flag::Prepared, true);
        Ok(())
    }
}
