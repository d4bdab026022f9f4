//! WASI's error codes, in the words that scripts get on Linux.

use super::Wasi;
use crate::platform::Errno;
use crate::platform::errno::ErrorCodes;

impl From<wasi::Errno> for Errno {
    fn from(code: wasi::Errno) -> Errno {
        Errno(code.raw().into())
    }
}

impl ErrorCodes for Wasi {
    const BROKEN_PIPE: i32 = wasi::ERRNO_PIPE.raw() as i32;
    const INTERRUPTED: i32 = wasi::ERRNO_INTR.raw() as i32;
    const NOT_FOUND: i32 = wasi::ERRNO_NOENT.raw() as i32;
    const UNSUPPORTED: i32 = wasi::ERRNO_NOTSUP.raw() as i32;

    fn error_text(code: i32) -> Option<&'static str> {
        TEXTS.iter().find(|(known, _)| i32::from(known.raw()) == code).map(|(_, text)| *text)
    }
}

const TEXTS: &[(wasi::Errno, &str)] = &[
    (wasi::ERRNO_ACCES, "Permission denied"),
    (wasi::ERRNO_BADF, "Bad file descriptor"),
    (wasi::ERRNO_BUSY, "Device or resource busy"),
    (wasi::ERRNO_EXIST, "File exists"),
    (wasi::ERRNO_FBIG, "File too large"),
    (wasi::ERRNO_ILSEQ, "In WebAssembly a path must be UTF-8"),
    (wasi::ERRNO_INVAL, "Invalid argument"),
    (wasi::ERRNO_IO, "Input/output error"),
    (wasi::ERRNO_ISDIR, "Is a directory"),
    (wasi::ERRNO_LOOP, "Too many levels of symbolic links"),
    (wasi::ERRNO_MFILE, "Too many open files"),
    (wasi::ERRNO_NAMETOOLONG, "File name too long"),
    (wasi::ERRNO_NOENT, "No such file or directory"),
    (wasi::ERRNO_NOSPC, "No space left on device"),
    (wasi::ERRNO_NOTCAPABLE, "The WebAssembly host has not granted access to it"),
    (wasi::ERRNO_NOTDIR, "Not a directory"),
    (wasi::ERRNO_NOTEMPTY, "Directory not empty"),
    (wasi::ERRNO_NOTSUP, "Operation not supported"),
    (wasi::ERRNO_PERM, "Operation not permitted"),
    (wasi::ERRNO_PIPE, "Broken pipe"),
    (wasi::ERRNO_ROFS, "Read-only file system"),
    (wasi::ERRNO_XDEV, "Invalid cross-device link"),
];
