//! The limits and switches that a context is made with, and their defaults for this machine.

use alloc::string::String;
use core::ffi::CStr;

use crate::builtins::words::from_decimal;
use crate::native::STACK_MARGIN;
use crate::platform::{self, USUAL_STACK_BYTES};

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
    /// The heap takes up to twice the live data, and the default cap leaves it half of memory.
    /// Of a limited address space, half is left for stacks and the compiler.
    fn default() -> Settings {
        let address_space = platform::address_space();
        let for_heap = (address_space / 2).min(address_space.saturating_sub(FIXED_BYTES));
        let for_stack = (address_space / 4).min(USUAL_STACK_BYTES);
        Settings {
            heap_limit: platform::memory().min(for_heap) / 4,
            stack_bytes: match platform::SWITCHES_STACKS {
                true => for_stack.saturating_sub(STACK_MARGIN).max(for_stack / 8),
                false => for_stack,
            },
            gc_stress: false,
            sandboxed: false,
        }
    }
}

impl Settings {
    /// The defaults, changed by `PINTAIL_HEAP_LIMIT` and `PINTAIL_GC_STRESS`. Where the stack is the host's, only
    /// the user can know its size, and tells it by `PINTAIL_STACK_LIMIT`.
    pub fn from_environment() -> Result<Settings, String> {
        let mut settings = Settings::default();
        read_size(c"PINTAIL_HEAP_LIMIT", &mut settings.heap_limit)?;
        if !platform::SWITCHES_STACKS {
            read_size(c"PINTAIL_STACK_LIMIT", &mut settings.stack_bytes)?;
            settings.stack_bytes = settings.stack_bytes.min(platform::MAX_STACK_BYTES);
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

/// Sets `size` to that in an environment variable, if there is one.
#[inline(always)]
fn read_size(variable: &CStr, size: &mut usize) -> Result<(), String> {
    if let Some(text) = platform::environment_variable(variable).filter(|text| !text.is_empty()) {
        *size = parse_size(&text).ok_or_else(|| {
            let mut message = String::new();
            for part in [variable.to_bytes(), b" must be a size such as 256M, not `", &text, b"`"] {
                push_as_ascii(&mut message, part);
            }
            message
        })?;
    }
    Ok(())
}

/// Decoding UTF-8 would add a kilobyte to executables that have no other need to.
#[inline(never)]
fn push_as_ascii(message: &mut String, text: &[u8]) {
    text.iter().for_each(|&byte| message.push(if byte.is_ascii() { byte } else { b'?' }.into()));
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
