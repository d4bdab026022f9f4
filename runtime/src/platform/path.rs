//! Taking paths apart and joining them, without asking the system.

use alloc::vec::Vec;

use super::files::Files;
use super::{Current, Errno};

/// As many symbolic links as Linux follows in one path.
const MAX_LINKS: usize = 40;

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

/// Where `path` leads from the folder `real`, with no symbolic link, `.` or `..`, on a platform that has only `/`.
///
/// Walks the path a part at a time, and puts the target of each link in front of what is left. `read_link` gives
/// that target, or nothing for what is no link.
pub fn follow_links(
    mut real: Vec<u8>,
    path: &[u8],
    read_link: impl Fn(&[u8]) -> Result<Option<Vec<u8>>, Errno>,
    too_many_links: Errno,
) -> Result<Vec<u8>, Errno> {
    let (mut left, mut links) = (path.to_vec(), 0);
    while !left.is_empty() {
        if is_absolute(&left) {
            real = b"/".to_vec();
        }
        let length = left.iter().position(|byte| *byte == b'/').unwrap_or(left.len());
        let slashes = left[length..].iter().take_while(|byte| **byte == b'/').count();
        let rest = left.split_off(length + slashes);
        let part = core::mem::replace(&mut left, rest);
        match &part[..length] {
            b"" | b"." => {}
            b".." => real.truncate(folder(&real).len()),
            name => {
                let next = join(&real, name);
                match read_link(&next)? {
                    Some(_) if links == MAX_LINKS => return Err(too_many_links),
                    Some(target) => (left, links) = (join(&target, &left), links + 1),
                    None => real = next,
                }
            }
        }
    }
    Ok(real)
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
