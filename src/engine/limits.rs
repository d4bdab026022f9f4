//! What an engine denies its scripts.

use pintail_runtime::host::c;

/// Limits for scripts that are not trusted. They hold for code that runs at compile time too.
///
/// ```
/// use pintail::{Engine, ErrorKind, Language, Limits};
///
/// let limits = Limits::new().heap_bytes(16 << 20).cycles(100_000).sandbox();
/// let engine = Engine::with_limits(Language::Duck, limits);
/// assert_eq!(engine.eval::<()>("(while true ())").unwrap_err().kind(), ErrorKind::Limit);
/// assert_eq!(engine.eval::<i64>("(* 6 7)")?, 42);
/// # Ok::<(), pintail::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Limits(pub(super) c::Limits);

impl Limits {
    /// No limits.
    pub fn new() -> Limits {
        Limits::default()
    }

    /// Caps the live data. With 0, the cap is `PINTAIL_HEAP_LIMIT` or a quarter of memory.
    pub fn heap_bytes(mut self, bytes: usize) -> Limits {
        self.0.heap_bytes = bytes as u64;
        self
    }

    /// Gives each evaluation or call a budget, of which a call or a round of a loop uses one cycle.
    /// With 0, cycles are not counted and cost nothing.
    pub fn cycles(mut self, cycles: u64) -> Limits {
        self.0.cycles = cycles;
        self
    }

    /// Caps the stack that the calls of a script may take. With 0, the cap is about 500 MB. Only the part
    /// that is used costs memory.
    pub fn stack_bytes(mut self, bytes: usize) -> Limits {
        self.0.stack_bytes = bytes as u64;
        self
    }

    /// Runs host functions, destructors and the output callback on the thread's own stack rather than
    /// Pintail's. Choose this if they call into a JVM, or use a conservative collector such as Boehm's.
    pub fn thread_stack(mut self) -> Limits {
        self.0.thread_stack = 1;
        self
    }

    /// Denies files, standard input, `include`, `load` and plugins.
    pub fn sandbox(mut self) -> Limits {
        self.0.sandbox = 1;
        self
    }
}
