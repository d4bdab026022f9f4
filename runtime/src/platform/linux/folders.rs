//! Folders.

use alloc::vec::Vec;
use core::ffi::CStr;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, RawDir};
use rustix::io::Errno as Code;

use super::Linux;
use crate::platform::folders::{EntryKind, FileInfo, Folders, Visitor};
use crate::platform::{Errno, FileKind};

/// Room for the entries that one system call gives.
const BUFFER_BYTES: usize = 32 << 10;

fn kind_of(file_type: FileType) -> FileKind {
    match file_type {
        FileType::RegularFile => FileKind::Regular,
        FileType::Directory => FileKind::Folder,
        _ => FileKind::Other,
    }
}

impl Folders for Linux {
    fn read_folder(path: &CStr, visit: &mut Visitor<'_>) -> Result<(), Errno> {
        let folder = fs::open(path, OFlags::RDONLY | OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
        let mut buffer = Vec::with_capacity(BUFFER_BYTES);
        let mut entries = RawDir::new(&folder, buffer.spare_capacity_mut());
        while let Some(entry) = entries.next() {
            let entry = entry?;
            let name = entry.file_name();
            if name == c"." || name == c".." {
                continue;
            }
            let file_type = match entry.file_type() {
                // Some file systems keep no types in their folders.
                FileType::Unknown => match fs::statat(&folder, name, AtFlags::SYMLINK_NOFOLLOW) {
                    Err(Code::NOENT) => continue,
                    status => FileType::from_raw_mode(status?.st_mode),
                },
                known => known,
            };
            let kind = match file_type {
                FileType::Symlink => EntryKind::Link,
                plain => EntryKind::Plain(kind_of(plain)),
            };
            if visit(name.to_bytes(), kind).is_break() {
                break;
            }
        }
        Ok(())
    }

    fn make_folder(path: &CStr) -> Result<(), Errno> {
        Ok(fs::mkdir(path, Mode::from_bits_truncate(0o777))?)
    }

    fn remove_folder(path: &CStr) -> Result<(), Errno> {
        Ok(fs::rmdir(path)?)
    }

    fn file_info(path: &CStr) -> Result<Option<FileInfo>, Errno> {
        let status = match fs::stat(path) {
            Err(Code::NOENT | Code::NOTDIR) => return Ok(None),
            status => status?,
        };
        Ok(Some(FileInfo {
            kind: kind_of(FileType::from_raw_mode(status.st_mode)),
            size: status.st_size as u64,
            modified: status.st_mtime as f64 + status.st_mtime_nsec as f64 / 1e9,
        }))
    }
}
