//! Host functions: the globals that are set before a program starts.

use pintail_runtime::Builtin;
use pintail_runtime::builtins::duck::{files, host, print};

use super::reflection;

pub struct HostFunction {
    pub name: &'static str,
    pub builtin: &'static Builtin,
    /// For help only: a call, with its parameters in capitals.
    pub usage: &'static str,
    pub doc: &'static str,
}

impl HostFunction {
    pub const fn new(
        name: &'static str,
        builtin: &'static Builtin,
        usage: &'static str,
        doc: &'static str,
    ) -> HostFunction {
        HostFunction { name, builtin, usage, doc }
    }

    pub fn arity(&self) -> usize {
        self.builtin.accepts.len()
    }
}

/// Set in both environments of a program.
#[rustfmt::skip]
pub static HOST_FUNCTIONS: &[HostFunction] = &[
    HostFunction::new("print", &print::PRINT, "(print X)", "Writes X to standard output, with no newline, and gives X."),
    HostFunction::new("open-file", &files::OPEN_FILE, "(open-file PATH MODE)", "Opens a file in the mode \"r\", \"w\" or \"a\", with an optional +."),
    HostFunction::new("fgetc", &files::READ_BYTE, "(fgetc FILE)", "The next byte of FILE, or -1 at its end."),
    HostFunction::new("fwrite", &files::WRITE_BYTES, "(fwrite FILE STRING)", "Writes STRING to FILE, and gives the number of bytes written."),
    HostFunction::new("close-file", &files::CLOSE_FILE, "(close-file FILE)", "Flushes and closes FILE. Gives 0, or -1 on failure."),
    HostFunction::new("quicksort-hoare", &host::QUICKSORT_HOARE, "(quicksort-hoare LIST N)", "A new list of the first N integers of LIST, in descending order."),
    HostFunction::new("garbage-collect", &host::GARBAGE_COLLECT, "(garbage-collect)", "Frees all that nothing refers to now, rather than when that is due."),
    HostFunction::new("print-stack", &host::NOTHING, "(print-stack)", "Does nothing."),
    HostFunction::new("print-uv-stack", &host::NOTHING, "(print-uv-stack)", "Does nothing."),
    HostFunction::new("disassemble", &host::NOTHING, "(disassemble)", "Does nothing."),
    HostFunction::new("inference", &host::NOTHING, "(inference)", "In a REPL that is a module, switches the inference of parentheses on or off. Elsewhere it does nothing."),
];

/// Set only at compile time.
#[rustfmt::skip]
pub static COMPILE_TIME_FUNCTIONS: &[HostFunction] = &[
    HostFunction::new("gensym", &reflection::GENSYM, "(gensym)", "At compile time, a symbol that differs from every other name."),
    HostFunction::new("intern", &reflection::INTERN, "(intern STRING)", "At compile time, the symbol named STRING."),
    HostFunction::new("read", &reflection::READ, "(read STRING INFER)", "At compile time, (FORM . 0) for the first form in STRING, or (nil . 1)."),
];
