//! Run-time errors. The context holds the error; Rust code passes up only the fact that there is one.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::trace::{self, CallLog};
pub use crate::trace::{Place, TraceFrame};
use crate::{Handle, Value};

/// The name of the source of duck-lisp's standard library. Traces leave out its frames, so that an
/// error is reported where the script called the library.
pub const LIBRARY_FILE: &str = "<pintail/std>";

/// Proof that an error has been recorded in the context.
#[derive(Clone, Copy, Debug)]
pub struct Raised(pub(crate) ());

pub type Outcome<T = Value> = Result<T, Raised>;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum ErrorKind {
    /// A mistake in the script, or a failure that it raised.
    #[default]
    Script,
    /// Calls nested too deeply. How deep depends on the engine, so the trace names each call once.
    StackOverflow,
    /// The heap cap or the cycle budget was reached, or the run was interrupted.
    Limit,
    /// The program ends with this status, and there is nothing to report.
    Exit(u8),
    /// Source that a host handed over did not compile.
    Compile,
    /// A host asked a value for what it does not have.
    WrongType,
    /// A host broke a rule of the interface.
    Misuse,
}

#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    /// Innermost first. Until [`Error::complete_trace`], it gives only the position.
    pub trace: Vec<TraceFrame>,
    /// Calls left out of the middle of `trace`.
    pub omitted: usize,
    /// The calls that are not in `trace` yet.
    pub log: Option<Box<CallLog>>,
    /// The value that the script raised, unless that is just the message.
    pub thrown: Option<Handle>,
    /// The message starts with the name of an operation, in backquotes.
    pub names_operation: bool,
    /// A frame has been met, though it may have been left out.
    pub has_frames: bool,
}

impl Error {
    /// Adds the next frame outwards.
    pub fn add_frame(&mut self, place: Place<'_>) {
        if !self.wants_frames() {
            return;
        }
        self.has_frames = true;
        if place.file == LIBRARY_FILE {
            return self.blame(place.function);
        }
        self.names_operation = false;
        if self.trace.is_empty() {
            self.trace.push(TraceFrame { count: 0, ..place.into() });
        }
        self.log.get_or_insert_default().add(place);
    }

    /// Names a library function in place of the operation that failed within it.
    fn blame(&mut self, function: &str) {
        let is_public = !function.starts_with('%') && function != "lambda";
        if let Some(end) = self.message.bytes().skip(1).position(|byte| byte == b'`')
            && self.names_operation
            && is_public
        {
            self.message = ["`", function, self.message.get(end + 1..).unwrap_or_default()].concat();
        }
    }

    /// Whether the next frame is the innermost, which shows even if it is at a tail call.
    pub fn is_at_fault(&self) -> bool {
        self.trace.is_empty() && !self.has_frames
    }

    /// False once walking further up the stack would add nothing.
    pub fn wants_frames(&self) -> bool {
        match self.kind {
            ErrorKind::Script | ErrorKind::StackOverflow | ErrorKind::Compile => true,
            ErrorKind::WrongType | ErrorKind::Misuse => true,
            ErrorKind::Limit => self.trace.is_empty(),
            ErrorKind::Exit(_) => false,
        }
    }

    /// Folds the frames that have been added into `trace`, for an error that is about to be shown.
    pub fn complete_trace(&mut self) {
        // The frame that stood in for the log counts no call.
        self.trace.pop_if(|frame| frame.count == 0);
        let log = self.log.take().unwrap_or_default();
        self.omitted += match self.kind {
            ErrorKind::StackOverflow => log.sum_up_into(&mut self.trace),
            _ => log.fold_into(&mut self.trace),
        };
    }

    pub fn exit_status(&self) -> u8 {
        if let ErrorKind::Exit(status) = self.kind { status } else { 1 }
    }
}

/// The alternate form, `{:#}`, has colour.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(TraceFrame { file, line, column, .. }) = self.trace.first() {
            write!(f, "{file}:{line}:{column}: ")?;
        }
        let label = if f.alternate() { "\x1b[1;91merror:\x1b[0m" } else { "error:" };
        write!(f, "{label} {}", self.message)?;
        if matches!(&self.trace[..], [only] if only.function.is_empty() && only.count <= 1) {
            return Ok(());
        }
        trace::write(f, &self.trace, self.omitted, self.kind == ErrorKind::StackOverflow)
    }
}

impl core::error::Error for Error {}
