//! Linux's error codes, in the words that its C libraries have made familiar.

use rustix::io::Errno as Code;

use super::Linux;
use crate::platform::Errno;
use crate::platform::errno::ErrorCodes;

impl From<Code> for Errno {
    fn from(code: Code) -> Errno {
        Errno(code.raw_os_error())
    }
}

/// Defines the codes, and their texts as the lines of one string. A table of strings would add
/// a pointer, a length and a relocation for each to every executable.
macro_rules! texts {
    ($($code:ident $text:literal,)*) => {
        const CODES: &[u8] = &[$(Code::$code.raw_os_error() as u8),*];
        const TEXTS: &str = concat!($($text, "\n"),*);
    };
}

texts! {
    PERM "Operation not permitted",
    NOENT "No such file or directory",
    INTR "Interrupted system call",
    IO "Input/output error",
    NXIO "No such device or address",
    BADF "Bad file descriptor",
    AGAIN "Resource temporarily unavailable",
    NOMEM "Cannot allocate memory",
    ACCESS "Permission denied",
    BUSY "Device or resource busy",
    EXIST "File exists",
    XDEV "Invalid cross-device link",
    NODEV "No such device",
    NOTDIR "Not a directory",
    ISDIR "Is a directory",
    INVAL "Invalid argument",
    NFILE "Too many open files in system",
    MFILE "Too many open files",
    TXTBSY "Text file busy",
    FBIG "File too large",
    NOSPC "No space left on device",
    ROFS "Read-only file system",
    PIPE "Broken pipe",
    NAMETOOLONG "File name too long",
    NOTEMPTY "Directory not empty",
    LOOP "Too many levels of symbolic links",
    NOTSUP "Operation not supported",
    CONNRESET "Connection reset by peer",
    STALE "Stale file handle",
    DQUOT "Disk quota exceeded",
}

impl ErrorCodes for Linux {
    const BROKEN_PIPE: i32 = Code::PIPE.raw_os_error();
    const INTERRUPTED: i32 = Code::INTR.raw_os_error();
    const NOT_FOUND: i32 = Code::NOENT.raw_os_error();
    const UNSUPPORTED: i32 = Code::NOTSUP.raw_os_error();

    fn error_text(code: i32) -> Option<&'static str> {
        let mut rest = TEXTS;
        for known in CODES.iter() {
            let end = rest.bytes().position(|byte| byte == b'\n')?;
            if i32::from(*known) == code {
                return rest.get(..end);
            }
            rest = rest.get(end + 1..)?;
        }
        None
    }
}

#[cfg(all(test, target_env = "gnu"))]
mod tests {
    use super::{CODES, Errno};

    #[test]
    fn each_text_is_the_c_library_s() {
        for code in CODES.iter().map(|code| i32::from(*code)) {
            let expected = std::io::Error::from_raw_os_error(code).to_string();
            assert_eq!(format!("{} (os error {code})", Errno(code).describe()), expected);
        }
        assert_eq!(Errno(4000).describe(), "system error 4000");
    }
}
