//! The primitives of `pintail/os`.

pub mod files;
pub mod folders;
pub mod paths;
pub mod programs;

use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;

use super::files::NOT_IN_SANDBOX;
use super::library::OPERATION;
use crate::platform::Errno;
use crate::{Context, Outcome, Raised, Value};

fn string<'a>(cx: &mut Context, wanted: &str, value: &'a Value) -> Outcome<&'a [u8]> {
    value.as_bytes().ok_or_else(|| cx.expected(OPERATION, wanted, *value))
}

fn path<'a>(cx: &mut Context, value: &'a Value) -> Outcome<&'a [u8]> {
    string(cx, "a string as the path", value)
}

/// Something that a script wants done to a file, as its errors put it.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    verb: &'a str,
    path: &'a [u8],
    /// Where the file is to go.
    destination: Option<&'a [u8]>,
}

impl<'a> Attempt<'a> {
    fn to(verb: &'a str, path: &'a [u8]) -> Attempt<'a> {
        Attempt { verb, path, destination: None }
    }

    /// A path as the platform takes it. There is no other way to get one, so the sandbox is checked here.
    fn permit(self, cx: &mut Context, path: &[u8]) -> Outcome<CString> {
        if cx.sandboxed {
            return Err(self.refuse(cx, NOT_IN_SANDBOX));
        }
        CString::new(path).map_err(|_| self.refuse(cx, "a path cannot hold a zero byte"))
    }

    /// Makes a request about the path.
    fn make<T>(self, cx: &mut Context, request: impl FnOnce(&CString) -> Result<T, Errno>) -> Outcome<T> {
        let path = self.permit(cx, self.path)?;
        request(&path).map_err(|errno| self.fail(cx, errno))
    }

    fn fail(self, cx: &mut Context, errno: Errno) -> Raised {
        self.refuse(cx, &errno.describe())
    }

    fn refuse(self, cx: &mut Context, reason: &str) -> Raised {
        let (verb, path) = (self.verb, String::from_utf8_lossy(self.path));
        cx.raise(match self.destination.map(String::from_utf8_lossy) {
            Some(destination) => format!("cannot {verb} `{path}` to `{destination}`: {reason}"),
            None => format!("cannot {verb} `{path}`: {reason}"),
        })
    }
}
