//! Folders, and what they tell of their files.

use core::ffi::CStr;
use core::ops::ControlFlow;

use super::{Current, Errno, FileKind};

/// A platform without folders implements none of this.
pub(super) trait Folders {
    fn read_folder(_path: &CStr, _visit: &mut Visitor<'_>) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn make_folder(_path: &CStr) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn remove_folder(_path: &CStr) -> Result<(), Errno> {
        Err(Errno::UNSUPPORTED)
    }

    fn file_info(_path: &CStr) -> Result<Option<FileInfo>, Errno> {
        Err(Errno::UNSUPPORTED)
    }
}

/// Is given the name and kind of each entry of a folder.
pub type Visitor<'a> = dyn FnMut(&[u8], EntryKind) -> ControlFlow<()> + 'a;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum EntryKind {
    Plain(FileKind),
    /// A symbolic link, or anything else that stands for another path.
    Link,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct FileInfo {
    pub kind: FileKind,
    /// In bytes.
    pub size: u64,
    /// In seconds since the start of 1970, in UTC.
    pub modified: f64,
}

/// Visits the entries of a folder in no particular order, without `.` and `..`.
pub fn read_folder(path: &CStr, visit: &mut Visitor<'_>) -> Result<(), Errno> {
    Current::read_folder(path, visit)
}

/// Fails if the path exists, and with [`Errno::NOT_FOUND`] if its parent does not.
pub fn make_folder(path: &CStr) -> Result<(), Errno> {
    Current::make_folder(path)
}

/// Fails unless the folder is empty.
pub fn remove_folder(path: &CStr) -> Result<(), Errno> {
    Current::remove_folder(path)
}

/// What is at a path, behind any symbolic links. Nothing if the path leads nowhere.
pub fn file_info(path: &CStr) -> Result<Option<FileInfo>, Errno> {
    Current::file_info(path)
}
