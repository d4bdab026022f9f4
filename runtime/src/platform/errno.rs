//! Why a request to the platform failed.

use alloc::format;
use alloc::string::String;

use super::Current;

/// How a platform numbers and words its failures.
pub(super) trait ErrorCodes {
    const BROKEN_PIPE: i32;
    const INTERRUPTED: i32;
    const NOT_FOUND: i32;
    const UNSUPPORTED: i32;

    /// The system's usual words for a code, if it is one that Pintail can meet.
    fn error_text(code: i32) -> Option<&'static str>;
}

/// One of the platform's own error codes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Errno(pub(super) i32);

impl Errno {
    /// Nothing reads the pipe any more.
    pub const BROKEN_PIPE: Errno = Errno(Current::BROKEN_PIPE);
    /// A signal arrived while the request was waiting.
    pub const INTERRUPTED: Errno = Errno(Current::INTERRUPTED);
    pub const NOT_FOUND: Errno = Errno(Current::NOT_FOUND);
    /// The platform has no such thing.
    pub const UNSUPPORTED: Errno = Errno(Current::UNSUPPORTED);

    pub fn describe(self) -> String {
        match Current::error_text(self.0) {
            Some(text) => text.into(),
            None => format!("system error {}", u64::from(self.0.unsigned_abs())),
        }
    }
}
