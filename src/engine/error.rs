//! Errors as values.

use std::fmt;

use pintail_runtime as raw;

/// The result of anything that an [`Engine`](crate::Engine) does.
pub type Result<T> = std::result::Result<T, Error>;

/// An error with its message and position. `Display` adds the calls that were in progress.
///
/// ```
/// use pintail::{Engine, ErrorKind, Language};
///
/// let error = Engine::new(Language::Duck).eval_named::<()>("sums.dl", "(+ 1\n   (/ 2 0))").unwrap_err();
/// let position = error.position().unwrap();
/// assert_eq!((position.file, position.line, position.column), ("sums.dl", 2, 4));
/// assert_eq!(error.kind(), ErrorKind::Script);
/// ```
#[derive(Clone)]
pub struct Error(pub(super) Box<raw::Error>);

/// What went wrong.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A script or host function failed while it ran, or a name is not defined.
    Script,
    /// The source could not be read or compiled, so none of it ran.
    Compile,
    /// The heap cap or the cycle budget was reached, or calls were nested too deeply.
    Limit,
    /// The script ended the run on purpose.
    Exit,
    /// A value cannot be converted to the type that was asked for.
    WrongType,
    /// The host broke a rule of this interface.
    Misuse,
}

/// A place in a script.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub struct Position<'a> {
    /// The path or name of the source.
    pub file: &'a str,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

impl Error {
    /// An error for a host function to fail with. It gets the position of the call.
    pub fn new(message: impl fmt::Display) -> Error {
        Error::of_kind(raw::ErrorKind::Script, message.to_string())
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind {
            raw::ErrorKind::Script => ErrorKind::Script,
            raw::ErrorKind::Compile => ErrorKind::Compile,
            raw::ErrorKind::Limit | raw::ErrorKind::StackOverflow => ErrorKind::Limit,
            raw::ErrorKind::Exit(_) => ErrorKind::Exit,
            raw::ErrorKind::WrongType => ErrorKind::WrongType,
            raw::ErrorKind::Misuse => ErrorKind::Misuse,
        }
    }

    /// The message alone.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it happened, if that is in a script.
    pub fn position(&self) -> Option<Position<'_>> {
        self.0.trace.first().map(|frame| Position {
            file: &frame.file,
            line: frame.line,
            column: frame.column,
        })
    }

    #[cold]
    pub(super) fn from_raw(error: raw::Error) -> Error {
        Error(Box::new(error))
    }

    #[cold]
    pub(super) fn of_kind(kind: raw::ErrorKind, message: String) -> Error {
        Error::from_raw(raw::Error { kind, message, ..raw::Error::default() })
    }

    #[cold]
    pub(super) fn locked(is_tangled: bool) -> Error {
        let message = if is_tangled {
            pintail_runtime::host::OUT_OF_ORDER
        } else {
            "a destructor or an output callback cannot use its engine"
        };
        Error::of_kind(raw::ErrorKind::Misuse, message.into())
    }

    pub(super) fn refused() -> Error {
        Error::of_kind(raw::ErrorKind::Limit, pintail_runtime::context::REFUSED.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The error itself stays open to further frames, in case a host function passes it on.
        let mut error = self.0.clone();
        error.complete_trace();
        write!(f, "{error}")
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.kind())
    }
}

impl std::error::Error for Error {}
