//! The limit that control groups put on this process's memory, as in a container or a systemd service.
//!
//! Each line of `/proc/self/cgroup` reads `ID:CONTROLLERS:PATH`. Version 2 has one line, with no
//! controllers; version 1 has a line for each hierarchy, one of which controls `memory`. The path leads to
//! a folder of the hierarchy. A limit there binds, and so does one in any folder above it. A container
//! may see only its own group, as the root, and then the lower folders of the path are just missing.

use alloc::vec::Vec;
use core::ffi::CStr;

use crate::builtins::words::from_decimal;
use crate::platform::{Opening, OwnedFd};

/// The lowest limit of the process's groups and their ancestors, or `usize::MAX`.
pub fn memory_limit() -> usize {
    let mut groups = [0; 4096];
    // Without `/proc`, the root of each version is all that can be found.
    let groups = read_start(c"/proc/self/cgroup", &mut groups).unwrap_or(b"0::\n0:memory:");
    lowest_limit(groups, b"/sys/fs/cgroup")
}

fn lowest_limit(groups: &[u8], mount_point: &[u8]) -> usize {
    let mut lowest = usize::MAX;
    for line in groups.split(|byte| *byte == b'\n') {
        let mut fields = line.splitn(3, |byte| *byte == b':').skip(1);
        let (Some(controllers), Some(group)) = (fields.next(), fields.next()) else { continue };
        let (hierarchy, file): (&[u8], &[u8]) = if controllers.is_empty() {
            (b"", b"/memory.max\0")
        } else if controllers.split(|byte| *byte == b',').any(|controller| controller == b"memory") {
            (b"/memory", b"/memory.limit_in_bytes\0")
        } else {
            continue;
        };
        let mut group = group.strip_suffix(b"/").unwrap_or(group);
        loop {
            lowest = lowest.min(number_in_file(&[mount_point, hierarchy, group, file]).unwrap_or(usize::MAX));
            match group.iter().rposition(|byte| *byte == b'/') {
                Some(slash) => group = &group[..slash],
                None => break,
            }
        }
    }
    lowest
}

/// Nothing if the file is missing, or holds `max`.
#[inline(never)]
fn number_in_file(parts_of_path: &[&[u8]]) -> Option<usize> {
    let mut path = Vec::new();
    parts_of_path.iter().for_each(|part| append(&mut path, part));
    let mut text = [0; 24];
    let text = read_start(CStr::from_bytes_until_nul(&path).ok()?, &mut text)?;
    from_decimal(false, text.trim_ascii_end())?.try_into().ok()
}

/// Every executable carries this module, and one copy of the code is enough.
#[inline(never)]
fn append(path: &mut Vec<u8>, part: &[u8]) {
    path.extend_from_slice(part);
}

#[inline(never)]
fn read_start<'a>(path: &CStr, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let length = OwnedFd::open(path, Opening::Read, false).ok()?.fd().read(buffer).ok()?;
    buffer.get(..length)
}

#[cfg(test)]
mod tests {
    use std::fs;

    fn limit(groups: &str, files: &[(&str, &str)]) -> usize {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{text}\n")).unwrap();
        }
        super::lowest_limit(groups.as_bytes(), root.path().as_os_str().as_encoded_bytes())
    }

    #[test]
    fn the_lowest_limit_of_the_group_and_its_ancestors_binds() {
        let files = [("a/memory.max", "2000"), ("a/b:c/memory.max", "max"), ("a/b:c/d/memory.max", "3000")];
        assert_eq!(limit("0::/a/b:c/d\n", &files), 2000);
        assert_eq!(limit("0::/a/b:c/d\n", &files[1..]), 3000);
        assert_eq!(limit("0::/other\n", &files), usize::MAX);
    }

    #[test]
    fn version_1_has_a_hierarchy_for_memory() {
        let files = [("memory/job/memory.limit_in_bytes", "500"), ("memory/cpu/memory.limit_in_bytes", "1")];
        assert_eq!(limit("5:cpu,cpuacct:/cpu\n4:memory:/job\n0::/\n", &files), 500);
    }

    #[test]
    fn a_container_may_see_its_group_as_the_root() {
        assert_eq!(limit("0::/\n", &[("memory.max", "700")]), 700);
        assert_eq!(limit("4:memory:/docker/1f3\n", &[("memory/memory.limit_in_bytes", "800")]), 800);
    }
}
