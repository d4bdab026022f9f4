//! The globals that are set before a program starts.

use pintail_runtime::Builtin;
use pintail_runtime::builtins::duck::{files, host, print};

use super::reflection;

pub struct HostFunction {
    /// A call, with its parameters in capitals.
    pub usage: &'static str,
    pub doc: &'static str,
    pub builtin: &'static Builtin,
}

impl HostFunction {
    pub const fn new(usage: &'static str, builtin: &'static Builtin, doc: &'static str) -> HostFunction {
        HostFunction { usage, doc, builtin }
    }

    pub fn name(&self) -> &'static str {
        head_of(self.usage)
    }
}

/// The name in a usage such as `(print X)`.
pub fn head_of(usage: &str) -> &str {
    usage.split(['(', ' ', ')']).nth(1).unwrap_or(usage)
}

/// Set in both environments of a program.
#[rustfmt::skip]
pub static HOST_FUNCTIONS: &[HostFunction] = &[
    HostFunction::new("(print X)", &print::PRINT, "Writes X to standard output, with no newline, and gives X."),
    HostFunction::new("(open-file PATH MODE)", &files::OPEN_FILE, "Opens a file in the mode \"r\", \"w\" or \"a\", with an optional +."),
    HostFunction::new("(fgetc FILE)", &files::READ_BYTE, "The next byte of FILE, or -1 at its end."),
    HostFunction::new("(fwrite FILE STRING)", &files::WRITE_BYTES, "Writes STRING to FILE, and gives the number of bytes written."),
    HostFunction::new("(close-file FILE)", &files::CLOSE_FILE, "Flushes and closes FILE. Gives 0, or -1 on failure."),
    HostFunction::new("(quicksort-hoare LIST N)", &host::QUICKSORT_HOARE, "A new list of the first N integers of LIST, in descending order."),
    HostFunction::new("(garbage-collect)", &host::NOTHING, "Does nothing: memory is reclaimed as needed."),
    HostFunction::new("(print-stack)", &host::NOTHING, "Does nothing."),
    HostFunction::new("(print-uv-stack)", &host::NOTHING, "Does nothing."),
    HostFunction::new("(disassemble)", &host::NOTHING, "Does nothing."),
    HostFunction::new("(inference)", &host::NOTHING, "Does nothing."),
];

/// Set only at compile time.
#[rustfmt::skip]
pub static COMPILE_TIME_FUNCTIONS: &[HostFunction] = &[
    HostFunction::new("(gensym)", &reflection::GENSYM, "At compile time, a symbol that differs from every other name."),
    HostFunction::new("(intern STRING)", &reflection::INTERN, "At compile time, the symbol named STRING."),
    HostFunction::new("(read STRING INFER)", &reflection::READ, "At compile time, (FORM . 0) for the first form in STRING, or (nil . 1)."),
];
