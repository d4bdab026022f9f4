//! The limits and switches that a context is made with, and their defaults for this machine.

use alloc::format;
use alloc::string::String;

use crate::builtins::words::from_decimal;
use crate::native::STACK_MARGIN;
use crate::platform;

const USUAL_STACK_BYTES: usize = if platform::IS_HOSTED { 512 << 20 } else { 4 << 10 };

/// What even the smallest program maps besides its heap: the margin of its stack, its globals and its code.
const FIXED_BYTES: usize = STACK_MARGIN + (4 << 20);

#[derive(Clone, Debug)]
pub struct Settings {
    /// The most live data, in bytes.
    pub heap_limit: usize,
    /// How much stack the calls of a script may take.
    pub stack_bytes: usize,
    /// Collect at every chance, to flush out mistakes in rooting.
    pub gc_stress: bool,
    /// Deny scripts files, standard input, the environment and plugins.
    pub sandboxed: bool,
}

impl Default for Settings {
    /// A collection needs up to three times the live data, so the default cap is a quarter of memory.
    /// Of a limited address space, half is left for stacks and the compiler.
    fn default() -> Settings {
        let address_space = platform::address_space();
        let for_heap = (address_space / 2).min(address_space.saturating_sub(FIXED_BYTES));
        let for_stack = (address_space / 4).min(USUAL_STACK_BYTES);
        Settings {
            heap_limit: platform::memory().min(for_heap) / 4,
            stack_bytes: for_stack.saturating_sub(STACK_MARGIN).max(for_stack / 8),
            gc_stress: false,
            sandboxed: false,
        }
    }
}

impl Settings {
    /// The defaults, changed by `PINTAIL_HEAP_LIMIT` and `PINTAIL_GC_STRESS`.
    pub fn from_environment() -> Result<Settings, String> {
        let mut settings = Settings::default();
        if let Some(text) =
            platform::environment_variable(c"PINTAIL_HEAP_LIMIT").filter(|text| !text.is_empty())
        {
            settings.heap_limit = parse_size(&text).ok_or_else(|| {
                // Decoding the text as UTF-8 would add a kilobyte to executables that have no other need to.
                let mut shown = String::new();
                text.iter().for_each(|&byte| shown.push(if byte.is_ascii() { byte } else { b'?' }.into()));
                format!("PINTAIL_HEAP_LIMIT must be a size such as 256M, not `{shown}`")
            })?;
        }
        settings.gc_stress = wants_gc_stress();
        Ok(settings)
    }

    /// For an engine in a block of memory, which is all the limit that its heap needs.
    pub(crate) fn for_block() -> Settings {
        let (heap_limit, stack_bytes) = (usize::MAX, USUAL_STACK_BYTES);
        Settings { heap_limit, stack_bytes, gc_stress: wants_gc_stress(), sandboxed: false }
    }
}

#[inline(always)]
fn wants_gc_stress() -> bool {
    platform::IS_HOSTED
        && platform::environment_variable(c"PINTAIL_GC_STRESS")
            .is_some_and(|text| !matches!(&text[..], b"" | b"0"))
}

/// Reads a number of bytes, with an optional `K`, `M` or `G`.
pub fn parse_size(text: &[u8]) -> Option<usize> {
    let (digits, shift) = match text.split_last()? {
        (b'k' | b'K', digits) => (digits, 10),
        (b'm' | b'M', digits) => (digits, 20),
        (b'g' | b'G', digits) => (digits, 30),
        _ => (text, 0),
    };
    let number = from_decimal(false, digits.strip_prefix(b"+").unwrap_or(digits))?;
    usize::try_from(number).ok()?.checked_mul(1 << shift)
}
