//! The standard streams, and files. Paths are bytes, in which `/` always parts names.

use alloc::vec::Vec;
use core::ffi::CStr;

use super::{Current, Errno};

/// A read or a write may do less than was asked, and fails with [`Errno::INTERRUPTED`] if a signal
/// arrives before it has done anything.
pub(super) trait Files {
    /// The new descriptor is never that of a standard stream, even if the process was started without one.
    fn open(path: &CStr, opening: Opening, update: bool) -> Result<Fd, Errno>;
    fn close(file: Fd);

    /// A standard stream that the process was started without has nothing to read.
    fn read(file: Fd, buffer: &mut [u8]) -> Result<usize, Errno>;
    /// A standard stream that the process was started without takes anything.
    fn write(file: Fd, bytes: &[u8]) -> Result<usize, Errno>;
    /// As `write`, but gives up with `Ok(0)` if the file takes nothing within `seconds`.
    fn write_within(file: Fd, bytes: &[u8], seconds: u32) -> Result<usize, Errno>;
    fn wait_for_input(file: Fd) -> bool;
    fn step_back(file: Fd, bytes: usize);
    fn is_terminal(file: Fd) -> bool;
    fn sync(file: Fd) -> Result<(), Errno>;
    fn set_permissions(file: Fd, permissions: Permissions) -> Result<(), Errno>;

    fn metadata(path: &CStr) -> Result<Metadata, Errno>;
    fn real_path(path: &CStr) -> Result<Vec<u8>, Errno>;
    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno>;
    fn remove_file(path: &CStr) -> Result<(), Errno>;
    fn descriptor_limit() -> usize;

    /// Has the terminals among the standard streams obey escape sequences. False if one cannot.
    fn enable_colour() -> bool {
        true
    }

    /// Whether a byte parts the names of a path.
    fn is_separator(byte: u8) -> bool {
        byte == b'/'
    }

    /// The length of what starts a path somewhere other than in the current folder.
    fn root_length(path: &[u8]) -> usize {
        usize::from(path.starts_with(b"/"))
    }
}

/// A file descriptor, not owned.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Fd(pub(super) i32);

impl Fd {
    pub const STDIN: Fd = Fd(0);
    pub const STDOUT: Fd = Fd(1);
    pub const STDERR: Fd = Fd(2);

    /// Reads some bytes; none means the end of the file.
    pub fn read(self, buffer: &mut [u8]) -> Result<usize, Errno> {
        loop {
            match Current::read(self, buffer) {
                Err(Errno::INTERRUPTED) => {}
                done => return done,
            }
        }
    }

    /// Waits until a read would not block. False if a signal came first.
    pub fn wait_for_input(self) -> bool {
        Current::wait_for_input(self)
    }

    /// Writes some bytes and says how many, or fails with [`Errno::INTERRUPTED`] if a signal came first.
    pub fn write(self, bytes: &[u8]) -> Result<usize, Errno> {
        Current::write(self, bytes)
    }

    /// As [`Fd::write`], but writes nothing if the file is not ready within `seconds`.
    pub fn write_within(self, bytes: &[u8], seconds: u32) -> Result<usize, Errno> {
        Current::write_within(self, bytes, seconds)
    }

    #[inline(never)]
    pub fn write_all(self, mut bytes: &[u8]) -> Result<(), Errno> {
        while !bytes.is_empty() {
            match self.write(bytes) {
                Ok(written) => bytes = bytes.get(written..).unwrap_or_default(),
                Err(Errno::INTERRUPTED) => {}
                Err(errno) => return Err(errno),
            }
        }
        Ok(())
    }

    pub fn is_terminal(self) -> bool {
        Current::is_terminal(self)
    }
}

/// What opening a file does to it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Opening {
    /// It must exist.
    Read,
    /// It is made or emptied.
    Write,
    /// It is made if need be, and all writes go to its end.
    Append,
    /// It must exist, and keeps what is not written over.
    Overwrite,
    /// It is made, and must not exist.
    New,
}

/// A file descriptor that is closed when dropped.
pub struct OwnedFd(Fd);

impl OwnedFd {
    /// With `update`, the file can be both read and written.
    pub fn open(path: &CStr, opening: Opening, update: bool) -> Result<OwnedFd, Errno> {
        loop {
            match OwnedFd::open_until_signal(path, opening, update) {
                Err(Errno::INTERRUPTED) => {}
                done => return done,
            }
        }
    }

    /// As [`OwnedFd::open`], but a signal ends the wait for the other end of a named pipe.
    pub fn open_until_signal(path: &CStr, opening: Opening, update: bool) -> Result<OwnedFd, Errno> {
        Current::open(path, opening, update).map(OwnedFd)
    }

    pub fn fd(&self) -> Fd {
        self.0
    }

    /// Moves back over bytes that were read ahead. Does nothing on a pipe or terminal.
    pub fn step_back(&self, bytes: usize) {
        Current::step_back(self.0, bytes);
    }

    /// Waits until what has been written is on the disk.
    pub fn sync(&self) -> Result<(), Errno> {
        Current::sync(self.0)
    }

    pub fn set_permissions(&self, permissions: Permissions) -> Result<(), Errno> {
        Current::set_permissions(self.0, permissions)
    }
}

impl Drop for OwnedFd {
    fn drop(&mut self) {
        Current::close(self.0);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum FileKind {
    Regular,
    Folder,
    /// A device, a pipe or a socket.
    Other,
}

/// Who may do what with a file. It can only be copied from one file to another.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Permissions(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Metadata {
    pub kind: FileKind,
    /// The same for all paths that lead to one file.
    pub identity: (u64, u64),
    pub permissions: Permissions,
}

/// What is at a path, behind any symbolic links.
pub fn metadata(path: &CStr) -> Result<Metadata, Errno> {
    Current::metadata(path)
}

pub fn exists(path: &CStr) -> bool {
    metadata(path).is_ok()
}

/// The absolute path of a file that exists, with no symbolic link, `.` or `..` in it.
pub fn real_path(path: &CStr) -> Result<Vec<u8>, Errno> {
    Current::real_path(path)
}

/// Replaces any file at `to` in one step.
pub fn rename(from: &CStr, to: &CStr) -> Result<(), Errno> {
    Current::rename(from, to)
}

pub fn remove_file(path: &CStr) -> Result<(), Errno> {
    Current::remove_file(path)
}

/// How many files the process may have open at once.
pub fn descriptor_limit() -> usize {
    Current::descriptor_limit()
}
