//! Finding the files that a script names. Paths are bytes, as the runtime's platform takes them.

use alloc::ffi::CString;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::platform::{self, Errno, path};

/// The path as the platform wants it. The error is the reason why it cannot be one.
pub fn terminated(path: &[u8]) -> Result<CString, String> {
    CString::new(path).map_err(|_| "a path cannot hold a zero byte".into())
}

/// Why the platform refused, worded for the end of a sentence.
pub fn reason(errno: Errno) -> String {
    errno.describe().to_ascii_lowercase()
}

pub fn exists(path: &[u8]) -> bool {
    terminated(path).is_ok_and(|path| platform::exists(&path))
}

/// The absolute path of a file that exists, with every symbolic link followed.
pub fn real_path(path: &[u8]) -> Option<Vec<u8>> {
    platform::real_path(&terminated(path).ok()?).ok()
}

/// Where the path that is `written` in the file `script` leads.
///
/// That is beside `script`. If `script` is a symbolic link, and beside it there is nothing or just the link
/// itself, it is beside the real file, provided that something is there. In the sandbox the file system is
/// not asked, so that no message tells which files exist.
pub fn beside(script: &[u8], written: &[u8], sandboxed: bool) -> Vec<u8> {
    let beside_name = path::join(path::folder(script), written);
    if sandboxed || script.is_empty() {
        return beside_name;
    }
    let Some(real_script) = real_path(script) else { return beside_name };
    let found = real_path(&beside_name);
    if found.as_ref().is_some_and(|found| *found != real_script) {
        return beside_name;
    }
    let beside_real = path::join(path::folder(&real_script), written);
    let is_another_file = exists(&beside_real) && real_path(&beside_real) != found;
    if is_another_file { beside_real } else { beside_name }
}
