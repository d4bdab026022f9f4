//! Taking paths apart and joining them, without asking the system.

use alloc::vec::Vec;

use super::Current;
use super::files::Files;

/// Whether a byte parts the names of a path. `/` does so on every platform.
pub fn is_separator(byte: u8) -> bool {
    Current::is_separator(byte)
}

/// The length of what a path that is not relative starts with, such as `/` or `C:\`.
pub fn root_length(path: &[u8]) -> usize {
    Current::root_length(path)
}

pub fn is_absolute(path: &[u8]) -> bool {
    root_length(path) > 0
}

/// The folder that holds a file. It is empty for a bare name, which is in the current folder.
pub fn folder(path: &[u8]) -> &[u8] {
    let last_separator = path.iter().rposition(|byte| is_separator(*byte));
    &path[..last_separator.unwrap_or(0).max(root_length(path))]
}

/// Where `path` leads from `folder`.
pub fn join(folder: &[u8], path: &[u8]) -> Vec<u8> {
    let mut joined = Vec::new();
    if !is_absolute(path)
        && let Some(last) = folder.last()
    {
        joined.extend_from_slice(folder);
        if !is_separator(*last) && folder.len() > root_length(folder) {
            joined.push(b'/');
        }
    }
    joined.extend_from_slice(path);
    joined
}

#[cfg(test)]
mod tests {
    use super::{folder, join};

    #[test]
    fn a_path_is_found_beside_another() {
        let beside = |file: &str, path: &str| join(folder(file.as_bytes()), path.as_bytes());
        assert_eq!(beside("a.dl", "b.dl"), b"b.dl");
        assert_eq!(beside("x/y/a.dl", "b.dl"), b"x/y/b.dl");
        assert_eq!(beside("/a.dl", "b.dl"), b"/b.dl");
        assert_eq!(beside("x/a.dl", "/b.dl"), b"/b.dl");
    }
}
