//! Run-time errors. The context holds the error; Rust code passes up only the fact that there is one.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::Value;

/// Proof that an error has been recorded in the context.
#[derive(Clone, Copy, Debug)]
pub struct Raised(pub(crate) ());

pub type Outcome<T = Value> = Result<T, Raised>;

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum ErrorKind {
    /// A mistake in the script, or a failure that it raised.
    #[default]
    Script,
    /// Calls nested too deeply. How deep depends on the engine, so only the position is traced.
    StackOverflow,
    /// The heap cap or the cycle budget was reached, or the run was interrupted.
    Limit,
    /// The program ends with this status, and there is nothing to report.
    Exit(u8),
}

/// A call that was in progress when an error was raised.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct TraceFrame {
    /// Empty for code outside any function.
    pub function: String,
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// How many times the frame occurs in a row.
    pub count: usize,
}

/// A position in a script, as an engine finds it while it unwinds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place<'a> {
    pub function: &'a str,
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    /// Innermost first.
    pub trace: Vec<TraceFrame>,
    /// Frames beyond those kept in `trace`.
    pub omitted: usize,
}

impl Error {
    const MAX_FRAMES: usize = 24;

    /// Adds the next frame outwards.
    pub fn add_frame(&mut self, place: Place<'_>) {
        if !self.wants_frames() {
            return;
        }
        let full = self.trace.len() == Error::MAX_FRAMES;
        match self.trace.last_mut() {
            Some(last) if self.omitted == 0 && last.place() == place => last.count += 1,
            _ if full => self.omitted += 1,
            _ => self.trace.push(TraceFrame {
                function: place.function.into(),
                file: place.file.into(),
                line: place.line,
                column: place.column,
                count: 1,
            }),
        }
    }

    /// False once walking further up the stack would add nothing.
    pub fn wants_frames(&self) -> bool {
        match self.kind {
            ErrorKind::Script => true,
            ErrorKind::StackOverflow | ErrorKind::Limit => self.trace.is_empty(),
            ErrorKind::Exit(_) => false,
        }
    }

    pub fn exit_status(&self) -> u8 {
        if let ErrorKind::Exit(status) = self.kind { status } else { 1 }
    }
}

impl TraceFrame {
    fn place(&self) -> Place<'_> {
        Place { function: &self.function, file: &self.file, line: self.line, column: self.column }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(TraceFrame { file, line, column, .. }) = self.trace.first() {
            write!(f, "{file}:{line}:{column}: ")?;
        }
        write!(f, "error: {}", self.message)?;
        if matches!(&self.trace[..], [only] if only.function.is_empty()) {
            return Ok(());
        }
        for TraceFrame { function, file, line, column, count } in &self.trace {
            let function = if function.is_empty() { "the top level" } else { function };
            write!(f, "\n  in {function}, at {file}:{line}:{column}")?;
            if *count > 1 {
                write!(f, " ({count} times)")?;
            }
        }
        if self.omitted > 0 {
            write!(f, "\n  and {} more calls", self.omitted)?;
        }
        Ok(())
    }
}

impl core::error::Error for Error {}
