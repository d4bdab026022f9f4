//! Run-time errors. The context holds the error; Rust code passes up only the fact that there is one.
//!
//! On its way out an error is a [`PendingError`], to which the engines add the frames that it leaves. Its
//! message is only put together when it is taken as an [`Error`]: until then it is not known which library
//! function is to blame, nor whether anybody will read it.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::trace::{self, CallLog};
pub use crate::trace::{Place, TraceFrame};
use crate::{Context, FunctionName, Handle, Value, platform};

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
    /// The value that the script passed to `error`, if that is how it failed.
    pub thrown: Option<Handle>,
}

impl Error {
    fn add_call(&mut self, place: Place<'_>) {
        // This is the only frame that it will get, and a device may have no room for a log.
        if !platform::IS_HOSTED && self.kind == ErrorKind::Limit {
            self.trace = alloc::vec![place.into()];
            return;
        }
        if self.trace.is_empty() {
            self.trace.push(TraceFrame { count: 0, ..place.into() });
        }
        let log = self.log.get_or_insert_default();
        log.add(place);
        if !platform::IS_HOSTED && self.kind == ErrorKind::StackOverflow {
            log.keep_only_outermost();
        }
    }

    /// How many calls [`Error::complete_trace`] has yet to fold.
    pub(crate) fn unfolded_calls(&self) -> usize {
        self.log.as_ref().map_or(0, |log| log.call_count())
    }

    /// Folds the frames that have been added into `trace`, for an error that is about to be shown.
    pub fn complete_trace(&mut self) {
        // The frame that stood in for the log counts no call.
        self.trace.pop_if(|frame| frame.count == 0);
        let log = self.log.take().unwrap_or_default();
        self.omitted += match self.kind {
            ErrorKind::StackOverflow => log.summarise_into(&mut self.trace),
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
        if let Some(innermost) = self.trace.first() {
            innermost.write_position(f)?;
            f.write_str(": ")?;
        }
        let label = if f.alternate() { "\x1b[1;91merror:\x1b[0m" } else { "error:" };
        write!(f, "{label} {}", self.message)?;
        if matches!(&self.trace[..], [only] if only.function.is_none() && only.count <= 1) {
            return Ok(());
        }
        trace::write(f, &self.trace, self.omitted, self.kind == ErrorKind::StackOverflow)
    }
}

impl core::error::Error for Error {}

/// How the message of a [`PendingError`] is to be made.
#[derive(Default)]
pub(crate) enum Wording {
    /// It is the error's message as it stands.
    #[default]
    Final,
    /// It is this operation's name, and then the error's message as a complaint about it.
    About(String),
    /// A function makes it. Being a pointer, that is only linked by programs that raise such errors.
    Deferred(fn(&mut Context, PendingError) -> Error),
}

/// An error that has been raised, and not yet caught or reported.
#[derive(Default)]
pub struct PendingError {
    pub(crate) error: Error,
    wording: Wording,
    /// If it has been caught before: its trace as far as that `catch`.
    pub(crate) first_raised: Option<Box<Error>>,
    /// A frame has been met, though it may have been left out.
    has_frames: bool,
}

impl PendingError {
    pub(crate) fn new(error: Error, wording: Wording) -> PendingError {
        PendingError { error, wording, first_raised: None, has_frames: false }
    }

    /// Adds the next frame outwards. The library's frames are left out, so that an error is reported where
    /// the script called the library, and under the name that it used there.
    pub fn add_frame(&mut self, place: Place<'_>) {
        if !self.wants_frames() {
            return;
        }
        self.has_frames = true;
        let error = &mut self.error;
        match (place.function, &mut self.wording) {
            // Once it has left a frame of the script, it is no longer the library's error.
            (FunctionName::Library(name), Wording::About(operation)) if error.trace.is_empty() => {
                *operation = name.into();
            }
            (FunctionName::Library(_) | FunctionName::LibraryHelper(_), _) => {}
            (FunctionName::TopLevel | FunctionName::Script(_), _) => error.add_call(place),
        }
    }

    /// Whether the next frame is the innermost, which shows even if it is at a tail call.
    pub fn is_at_fault(&self) -> bool {
        self.error.trace.is_empty() && !self.has_frames
    }

    /// False once walking further up the stack would add nothing.
    pub fn wants_frames(&self) -> bool {
        match self.error.kind {
            ErrorKind::Script | ErrorKind::StackOverflow | ErrorKind::Compile => true,
            ErrorKind::WrongType | ErrorKind::Misuse => true,
            ErrorKind::Limit => self.error.trace.is_empty(),
            ErrorKind::Exit(_) => false,
        }
    }

    /// For an error that was raised again, puts the frames from its first raising in front of the others.
    /// One value that is raised twice at the same place is two errors, and keeps only the second trace.
    pub(crate) fn join_traces(&mut self) {
        let Some(first) = self.first_raised.take() else { return };
        let [before, now] = [&first, &self.error].map(|error| error.trace.first().map(TraceFrame::place));
        if before.is_none() || before == now {
            return;
        }
        let later = core::mem::replace(&mut self.error, *first);
        self.error.thrown = later.thrown;
        if let Some(log) = later.log {
            self.error.log.get_or_insert_default().extend(&log);
        }
    }

    /// The error with its message.
    pub(crate) fn finish(self, cx: &mut Context) -> Error {
        match self.wording {
            Wording::Final => self.error,
            Wording::About(operation) => {
                Error { message: format!("`{operation}` {}", self.error.message), ..self.error }
            }
            Wording::Deferred(describe) => describe(cx, self),
        }
    }
}

impl Context {
    /// Raises "`operation` complaint". A library function that uses the operation takes the blame for it.
    #[cold]
    pub fn raise_in(&mut self, operation: &str, complaint: &str) -> Raised {
        let error = Error { message: complaint.into(), ..Error::default() };
        self.resume_error(PendingError::new(error, Wording::About(operation.into())))
    }

    /// Fails on a platform that cannot tell the time.
    #[inline]
    pub(crate) fn need_clock(&mut self) -> Outcome<()> {
        if platform::HAS_CLOCK {
            Ok(())
        } else {
            Err(self.raise("cannot tell the time: this device has no clock"))
        }
    }

    /// Takes the value that an error carries, which is then no longer kept alive.
    pub(crate) fn release_thrown(&mut self, error: &mut Error) -> Option<Value> {
        let handle = error.thrown.take()?;
        let value = self.handles.get(handle);
        self.handles.release(handle);
        Some(value)
    }
}
