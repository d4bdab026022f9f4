//! Running other programs, and waiting.
//!
//! No request here blocks for longer than it is told to, so that the caller can heed signals and limits in between.

use alloc::boxed::Box;
use alloc::ffi::CString;
use alloc::string::String;
use alloc::vec::Vec;
use core::time::Duration;

use super::{Current, Errno};

/// A platform implements only what it can do. An error that is a string is the system's reason.
pub(super) trait Programs {
    fn start_program(_command: &Command<'_>) -> Result<Box<dyn Child>, String> {
        Err(Errno::UNSUPPORTED.describe())
    }

    fn sleep(_time: Duration) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }
}

/// A program to run, and how.
pub struct Command<'a> {
    /// The program and then its arguments, which must reach it as they are. A bare name is looked up in
    /// the `PATH` that the child will have.
    pub words: &'a [CString],
    /// The child's working directory, if not this process's.
    pub folder: Option<&'a CString>,
    /// Changes to this process's environment. A variable with no value is removed.
    pub environment: &'a [(CString, Option<CString>)],
    pub input: Input,
    /// Whether [`Child::advance`] collects its output and errors. If not, it shares this process's streams.
    pub captures: bool,
    /// Whether ending it should also end the programs that it has started, even if that keeps it from the terminal.
    pub ends_descendants: bool,
}

/// What a child has for its standard input.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Input {
    Empty,
    /// That of this process.
    Shared,
    /// What [`Child::advance`] is given.
    Fed,
}

/// What is yet to be written to a child, and what it has written so far.
#[derive(Default)]
pub struct Streams<'a> {
    pub input: &'a [u8],
    pub output: Vec<u8>,
    pub errors: Vec<u8>,
}

/// A running program. Dropping it ends the program, if need be, and leaves nothing of it behind.
pub trait Child {
    /// Moves some bytes on each stream that is ready, after waiting at most `patience` for one to be. Gives the
    /// program's status once it has ended and its output is complete. Input that it never read is no error.
    fn advance(&mut self, streams: &mut Streams<'_>, patience: Duration) -> Result<Option<i64>, String>;
}

pub fn start_program(command: &Command<'_>) -> Result<Box<dyn Child>, String> {
    Current::start_program(command)
}

/// Fails with [`Errno::INTERRUPTED`] if a signal cuts it short.
pub fn sleep(time: Duration) -> Result<(), Errno> {
    Current::sleep(time)
}
