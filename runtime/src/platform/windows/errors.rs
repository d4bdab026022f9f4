//! Windows' error codes. Where Linux has the same failure they get its words, so that a script says the same
//! on both, in any language of Windows.

use windows_sys::Win32::Foundation::*;
use windows_sys::core::BOOL;

use super::Windows;
use crate::platform::Errno;
use crate::platform::errno::ErrorCodes;

/// Where Windows has several codes for what callers ask about, this gives one of them.
pub fn errno(code: WIN32_ERROR) -> Errno {
    Errno(match code {
        ERROR_PATH_NOT_FOUND | ERROR_INVALID_DRIVE | ERROR_BAD_NETPATH | ERROR_BAD_NET_NAME => {
            ERROR_FILE_NOT_FOUND
        }
        ERROR_NO_DATA | ERROR_PIPE_NOT_CONNECTED => ERROR_BROKEN_PIPE,
        ERROR_FILE_EXISTS => ERROR_ALREADY_EXISTS,
        code => code,
    } as i32)
}

pub fn last_error() -> Errno {
    // SAFETY: this only reads a field of the thread.
    errno(unsafe { GetLastError() })
}

/// For the result of a call that gives zero when it fails.
pub fn check(result: BOOL) -> Result<(), Errno> {
    if result == FALSE { Err(last_error()) } else { Ok(()) }
}

impl ErrorCodes for Windows {
    const BROKEN_PIPE: i32 = ERROR_BROKEN_PIPE as i32;
    const INTERRUPTED: i32 = ERROR_OPERATION_ABORTED as i32;
    const NOT_FOUND: i32 = ERROR_FILE_NOT_FOUND as i32;
    const UNSUPPORTED: i32 = ERROR_NOT_SUPPORTED as i32;

    fn error_text(code: i32) -> Option<&'static str> {
        Some(match code as WIN32_ERROR {
            ERROR_FILE_NOT_FOUND => "No such file or directory",
            ERROR_TOO_MANY_OPEN_FILES => "Too many open files",
            ERROR_ACCESS_DENIED => "Permission denied",
            ERROR_INVALID_HANDLE => "Bad file descriptor",
            ERROR_NOT_ENOUGH_MEMORY | ERROR_OUTOFMEMORY | ERROR_COMMITMENT_LIMIT => "Cannot allocate memory",
            ERROR_NOT_SAME_DEVICE => "Invalid cross-device link",
            ERROR_WRITE_PROTECT => "Read-only file system",
            ERROR_NOT_READY => "The device is not ready",
            ERROR_CRC | ERROR_WRITE_FAULT | ERROR_READ_FAULT | ERROR_IO_DEVICE => "Input/output error",
            ERROR_SHARING_VIOLATION | ERROR_LOCK_VIOLATION => "Another program is using the file",
            ERROR_DISK_FULL | ERROR_HANDLE_DISK_FULL => "No space left on device",
            ERROR_NOT_SUPPORTED | ERROR_INVALID_FUNCTION => "Operation not supported",
            ERROR_ALREADY_EXISTS => "File exists",
            ERROR_INVALID_PARAMETER => "Invalid argument",
            ERROR_BROKEN_PIPE => "Broken pipe",
            ERROR_INVALID_NAME | ERROR_BAD_PATHNAME => "Windows does not allow that name",
            ERROR_MOD_NOT_FOUND => "The library, or one that it needs, was not found",
            ERROR_PROC_NOT_FOUND => "A function that it needs was not found",
            ERROR_DIR_NOT_EMPTY => "Directory not empty",
            ERROR_BAD_EXE_FORMAT | ERROR_EXE_MACHINE_TYPE_MISMATCH => "Exec format error",
            ERROR_FILENAME_EXCED_RANGE => "File name too long",
            ERROR_FILE_TOO_LARGE => "File too large",
            ERROR_DIRECTORY => "Not a directory",
            ERROR_DIRECTORY_NOT_SUPPORTED => "Is a directory",
            ERROR_OPERATION_ABORTED => "Interrupted system call",
            ERROR_NO_UNICODE_TRANSLATION => "The text is not valid UTF-8",
            ERROR_CANT_RESOLVE_FILENAME => "Too many levels of symbolic links",
            _ => return None,
        })
    }
}
