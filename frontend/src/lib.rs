//! The languages, from source text to HLA.
//!
//! This crate is internal to Pintail and has no stable interface. Without the features `cidk` and `duck`
//! it is `no_std`, because executables that `eval` or `load` carry the rest.

#![cfg_attr(not(any(feature = "cidk", feature = "duck")), no_std)]

extern crate alloc;

pub mod carried;
#[cfg(feature = "cidk")]
pub mod cidk;
pub mod diagnostic;
#[cfg(feature = "duck")]
pub mod duck;
#[cfg(feature = "duck")]
pub mod formatting;
#[cfg(any(feature = "cidk", feature = "duck"))]
mod includes;
pub mod indralink;
pub mod language;
mod lookalikes;
pub mod nibl;
mod paths;
mod run_time;
pub mod source;
pub mod stack;
pub mod target;

use alloc::string::String;
use alloc::vec::Vec;

use pintail_midend::hla::Program;
use pintail_runtime::context::Interrupt;
use pintail_runtime::host::{Declaration, Extension};
use pintail_runtime::output::LostWrite;
use pintail_runtime::{Context, Settings, Value};

pub use diagnostic::Diagnostic;
pub use source::{FileId, Sources, Span};

/// On x86-64 a function can return with at most 64 KB of arguments taken off the stack.
#[cfg(any(feature = "cidk", feature = "duck"))]
fn check_parameter_count(count: usize, list: Span) -> Result<(), Diagnostic> {
    const MAX_PARAMETERS: usize = 4096;
    if count > MAX_PARAMETERS {
        return Err(Diagnostic::error(
            list,
            format!("a function cannot have more than {MAX_PARAMETERS} parameters"),
        ));
    }
    Ok(())
}

/// A compiler for one language. It keeps what one program leaves for the next, such as macros.
pub trait Frontend {
    /// Compiles `files` into one program that runs them in order. After an error, nothing has been defined.
    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic>;

    /// Compiles the files that the script `file` loads by literal names, for its executable to carry.
    fn foresee_loads(&self, _sources: &Sources, _file: FileId) -> Vec<carried::CarriedUnit> {
        Vec::new()
    }

    /// Shows the compiler the context in which its next program will run. With [`Options::open`], call
    /// this before each `compile`: Nibl and Indralink keep their names there, since scripts add to them.
    fn observe(&mut self, _cx: &mut Context) {}

    /// Hears that a person will type the entries from here on, and gives source to run before they do.
    fn begin_prompt(&mut self) -> Option<String> {
        None
    }

    /// The prompts for the next entry, if an entry can change them from those of the language's descriptor.
    fn prompts(&self) -> Option<language::Prompts> {
        None
    }

    /// The names that earlier programs have left with the compiler, rather than in the context, in no order.
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    /// Help on the names that earlier programs have brought in from a library.
    fn topics(&self) -> Vec<language::Topic> {
        Vec::new()
    }

    /// Tells later programs of a name that the host sets. The error is a message.
    fn declare(&mut self, _name: &str, _declaration: Declaration<'_>) -> Result<(), String> {
        Ok(())
    }

    /// Where code runs at compile time, if any can.
    fn compile_time_context(&mut self) -> Option<&mut Context> {
        None
    }

    /// Takes on a host function that was made in [`Frontend::compile_time_context`].
    fn extend(&mut self, _name: &str, _role: Extension, _function: Value) -> Result<(), String> {
        Err("this language runs no code at compile time".into())
    }

    /// Grows with each program of which the compiler keeps a span. The sources of others may be dropped.
    fn kept_spans(&self) -> usize {
        0
    }

    /// The warnings about the latest program. Finding them takes time, so this is only called if someone will see them.
    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        Vec::new()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// More programs will run in the same context, or a host will look inside: a REPL, an engine, a
    /// library. Top-level names are then shared globals, and the entry function returns the
    /// program's value. Otherwise the program is the whole world.
    pub open: bool,
    /// The programs are pieces of one text, as the entries of a REPL are.
    pub is_one_text: bool,
    /// For the contexts in which code runs at compile time.
    pub settings: Settings,
    /// The budget of the code that runs while one program is compiled.
    pub cycle_limit: Option<u64>,
    /// Stops that code when set. Checking for it takes ticks, as a budget does.
    pub interrupt: Option<Interrupt>,
    /// Hears of a file that is left open and cannot be flushed.
    pub lost: LostWrite,
    /// Where the programs will run. Code that runs at compile time has all that the compiler has.
    pub system: target::TargetSystem,
}

impl Options {
    /// Unlike the default, this does not ask the system how much memory there is.
    pub fn with_settings(settings: Settings) -> Options {
        Options {
            open: false,
            is_one_text: false,
            settings,
            cycle_limit: None,
            interrupt: None,
            lost: LostWrite::default(),
            system: target::TargetSystem::default(),
        }
    }
}
