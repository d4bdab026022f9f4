//! Run-time errors. The context holds the error; Rust code passes up only the fact that there is one.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::Value;
use crate::trace::{self, CallLog};
pub use crate::trace::{Place, TraceFrame};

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
    pub log: CallLog,
}

impl Error {
    /// Adds the next frame outwards.
    pub fn add_frame(&mut self, place: Place<'_>) {
        if !self.wants_frames() {
            return;
        }
        if self.trace.is_empty() {
            self.trace.push(TraceFrame { count: 0, ..place.into() });
        }
        self.log.add(place);
    }

    /// False once walking further up the stack would add nothing.
    pub fn wants_frames(&self) -> bool {
        match self.kind {
            ErrorKind::Script | ErrorKind::StackOverflow => true,
            ErrorKind::Limit => self.trace.is_empty(),
            ErrorKind::Exit(_) => false,
        }
    }

    /// Folds the frames that have been added into `trace`, for an error that is about to be shown.
    pub fn complete_trace(&mut self) {
        // The frame that stood in for the log counts no call.
        self.trace.pop_if(|frame| frame.count == 0);
        let log = core::mem::take(&mut self.log);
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
