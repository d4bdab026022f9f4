//! Folders.

use core::ffi::CStr;
use core::ptr::null;

use windows_sys::Win32::Foundation::{
    ERROR_DIRECTORY, ERROR_INVALID_NAME, ERROR_NO_MORE_FILES, HANDLE, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::Storage::FileSystem::{
    CreateDirectoryW, FILE_ATTRIBUTE_REPARSE_POINT, FindClose, FindFirstFileW, FindNextFileW,
    RemoveDirectoryW, WIN32_FIND_DATAW,
};

use super::errors::{check, errno, last_error};
use super::files::{Handle, kind_of};
use super::{Windows, join_halves, steps_since_1970, wide};
use crate::platform::folders::{EntryKind, FileInfo, Folders, Visitor};
use crate::platform::{Errno, FileKind, metadata, path};

/// A listing in progress.
struct Search(HANDLE);

impl Drop for Search {
    fn drop(&mut self) {
        // SAFETY: the search is ours, and is not used again.
        unsafe { FindClose(self.0) };
    }
}

fn entry_kind(entry: &WIN32_FIND_DATAW) -> EntryKind {
    /// Set in the tags of symbolic links and junctions, but not in those of files that are kept in a cloud.
    const NAMES_ANOTHER_PATH: u32 = 1 << 29;
    let has_tag = entry.dwFileAttributes & FILE_ATTRIBUTE_REPARSE_POINT != 0;
    if has_tag && entry.dwReserved0 & NAMES_ANOTHER_PATH != 0 {
        EntryKind::Link
    } else {
        EntryKind::Plain(kind_of(entry.dwFileAttributes))
    }
}

impl Folders for Windows {
    fn read_folder(folder: &CStr, visit: &mut Visitor<'_>) -> Result<(), Errno> {
        // This also keeps an empty path from meaning the current folder.
        if metadata(folder)?.kind != FileKind::Folder {
            return Err(errno(ERROR_DIRECTORY));
        }
        let pattern = wide::path(&path::join(folder.to_bytes(), b"*"))?;
        let mut entry = WIN32_FIND_DATAW::default();
        // SAFETY: the pattern is terminated, and the call fills in the structure.
        let search = match unsafe { FindFirstFileW(pattern.as_ptr(), &mut entry) } {
            // Only the root of a drive has neither `.` nor `..`.
            INVALID_HANDLE_VALUE if last_error() == Errno::NOT_FOUND => return Ok(()),
            INVALID_HANDLE_VALUE => return Err(last_error()),
            search => Search(search),
        };
        loop {
            let name = wide::to_bytes(entry.cFileName.split(|unit| *unit == 0).next().unwrap_or_default());
            if !matches!(&name[..], b"." | b"..") && visit(&name, entry_kind(&entry)).is_break() {
                return Ok(());
            }
            // SAFETY: the search is open, and the call fills in the structure.
            match check(unsafe { FindNextFileW(search.0, &mut entry) }) {
                Err(error) if error == errno(ERROR_NO_MORE_FILES) => return Ok(()),
                found => found?,
            }
        }
    }

    fn make_folder(path: &CStr) -> Result<(), Errno> {
        let path = wide::path(path.to_bytes())?;
        // SAFETY: the path is terminated.
        check(unsafe { CreateDirectoryW(path.as_ptr(), null()) })
    }

    fn remove_folder(path: &CStr) -> Result<(), Errno> {
        let path = wide::path(path.to_bytes())?;
        // SAFETY: the path is terminated.
        check(unsafe { RemoveDirectoryW(path.as_ptr()) })
    }

    fn file_info(path: &CStr) -> Result<Option<FileInfo>, Errno> {
        const STEPS_PER_SECOND: f64 = 1e7;
        let leads_nowhere = [Errno::NOT_FOUND, errno(ERROR_INVALID_NAME), errno(ERROR_DIRECTORY)];
        let file = match Handle::to_inspect(path) {
            Err(error) if leads_nowhere.contains(&error) => return Ok(None),
            opened => opened?.information()?,
        };
        Ok(Some(file.map_or(FileInfo { kind: FileKind::Other, size: 0, modified: 0.0 }, |file| FileInfo {
            kind: kind_of(file.dwFileAttributes),
            size: join_halves(file.nFileSizeHigh, file.nFileSizeLow),
            modified: steps_since_1970(file.ftLastWriteTime) as f64 / STEPS_PER_SECOND,
        })))
    }
}
