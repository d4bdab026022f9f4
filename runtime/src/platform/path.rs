//! Taking paths apart and joining them, without asking the system.

use alloc::vec::Vec;

pub fn is_absolute(path: &[u8]) -> bool {
    path.starts_with(b"/")
}

/// The folder that holds a file. It is empty for a bare name, which is in the current folder.
pub fn folder(path: &[u8]) -> &[u8] {
    match path.iter().rposition(|byte| *byte == b'/') {
        None => b"",
        Some(0) => b"/",
        Some(slash) => &path[..slash],
    }
}

/// Where `path` leads from `folder`.
pub fn join(folder: &[u8], path: &[u8]) -> Vec<u8> {
    let mut joined = Vec::new();
    if !is_absolute(path) && !folder.is_empty() {
        joined.extend_from_slice(folder);
        if !folder.ends_with(b"/") {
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
