//! Folders.

use alloc::vec;
use core::ffi::CStr;

use super::Wasi;
use super::files::kind_of;
use super::places::Place;
use crate::platform::files::Files;
use crate::platform::folders::{EntryKind, FileInfo, Folders, Visitor};
use crate::platform::{Errno, Fd};

/// Room for the entries that one call gives, and for far more than the longest name.
const BUFFER_BYTES: usize = 32 << 10;

impl Folders for Wasi {
    fn read_folder(path: &CStr, visit: &mut Visitor<'_>) -> Result<(), Errno> {
        let folder = Place::of(path)?.open(wasi::OFLAGS_DIRECTORY, wasi::RIGHTS_FD_READDIR, 0)?;
        let outcome = read_entries(folder, visit);
        Wasi::close(folder);
        outcome
    }

    fn make_folder(path: &CStr) -> Result<(), Errno> {
        let Place { folder, path } = Place::of(path)?;
        // SAFETY: the call only reads the path.
        Ok(unsafe { wasi::path_create_directory(folder, path) }?)
    }

    fn remove_folder(path: &CStr) -> Result<(), Errno> {
        let Place { folder, path } = Place::of(path)?;
        // SAFETY: the call only reads the path.
        Ok(unsafe { wasi::path_remove_directory(folder, path) }?)
    }

    fn file_info(path: &CStr) -> Result<Option<FileInfo>, Errno> {
        match Place::of(path).and_then(|place| place.status()) {
            Ok(status) => {
                let modified = status.mtim as f64 / 1e9;
                Ok(Some(FileInfo { kind: kind_of(status.filetype), size: status.size, modified }))
            }
            Err(errno) if errno == Errno::NOT_FOUND || errno == wasi::ERRNO_NOTDIR.into() => Ok(None),
            Err(errno) => Err(errno),
        }
    }
}

/// The host fills the buffer with headers that are each followed by a name. It cuts the last one short if need be, and
/// leaves room to spare only at the end of the folder.
fn read_entries(folder: Fd, visit: &mut Visitor<'_>) -> Result<(), Errno> {
    let (mut buffer, mut position) = (vec![0; BUFFER_BYTES], wasi::DIRCOOKIE_START);
    loop {
        // SAFETY: that is the buffer's length.
        let filled =
            unsafe { wasi::fd_readdir(folder.0 as wasi::Fd, buffer.as_mut_ptr(), buffer.len(), position) }?;
        let mut rest = &buffer[..filled];
        while let Some((header, after)) = rest.split_at_checked(size_of::<wasi::Dirent>()) {
            // SAFETY: the bytes are as many as a header has, and it consists of plain numbers.
            let entry = unsafe { header.as_ptr().cast::<wasi::Dirent>().read_unaligned() };
            let Some((name, after)) = after.split_at_checked(entry.d_namlen as usize) else { break };
            (rest, position) = (after, entry.d_next);
            let kind = match entry.d_type {
                wasi::FILETYPE_SYMBOLIC_LINK => EntryKind::Link,
                plain => EntryKind::Plain(kind_of(plain)),
            };
            if name != b"." && name != b".." && visit(name, kind).is_break() {
                return Ok(());
            }
        }
        if filled < buffer.len() {
            return Ok(());
        }
    }
}
