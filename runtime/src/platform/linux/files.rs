//! Files and the standard streams.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::mem::MaybeUninit;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fd::{AsRawFd, BorrowedFd, IntoRawFd};
use rustix::fs::{self, FileType, Mode, OFlags, SeekFrom};
use rustix::io::{self, Errno as Code};
use rustix::pipe::PIPE_BUF;
use rustix::process::Resource;

use super::Linux;
use crate::platform::files::Files;
use crate::platform::{Errno, Fd, FileKind, Metadata, Opening, Permissions, path};

const FIRST_FREE_DESCRIPTOR: i32 = Fd::STDERR.0 + 1;

const MAX_PATH_BYTES: usize = linux_raw_sys::general::PATH_MAX as usize;

fn borrow(file: Fd) -> BorrowedFd<'static> {
    // SAFETY: an `Fd` is a standard stream, or is used only while its `OwnedFd` exists. A closed standard
    // stream makes the call fail, since `open` never hands its number to another file.
    unsafe { BorrowedFd::borrow_raw(file.0) }
}

/// Whether the file became ready, or has failed, within the time given.
fn wait(file: Fd, events: PollFlags, timeout: Option<&Timespec>) -> Result<bool, Code> {
    poll(&mut [PollFd::from_borrowed_fd(borrow(file), events)], timeout).map(|ready| ready > 0)
}

impl Files for Linux {
    fn open(path: &CStr, opening: Opening, update: bool) -> Result<Fd, Errno> {
        let (access, creation) = match opening {
            Opening::Read => (OFlags::RDONLY, OFlags::empty()),
            Opening::Write => (OFlags::WRONLY, OFlags::CREATE | OFlags::TRUNC),
            Opening::Append => (OFlags::WRONLY, OFlags::CREATE | OFlags::APPEND),
            Opening::Overwrite => (OFlags::WRONLY, OFlags::empty()),
            Opening::New => (OFlags::WRONLY, OFlags::CREATE | OFlags::EXCL),
        };
        let flags = creation | OFlags::CLOEXEC | if update { OFlags::RDWR } else { access };
        let opened = match fs::open(path, flags, Mode::from_bits_truncate(0o666)) {
            // The number is that of a closed standard stream, whose output would end up in this file.
            Ok(file) if file.as_raw_fd() < FIRST_FREE_DESCRIPTOR => {
                io::fcntl_dupfd_cloexec(&file, FIRST_FREE_DESCRIPTOR)
            }
            // Standard input has no name to open it by when it is a socket, or there is no `/dev`.
            Err(_) if path == c"/dev/stdin" => {
                io::fcntl_dupfd_cloexec(borrow(Fd::STDIN), FIRST_FREE_DESCRIPTOR)
            }
            opened => opened,
        };
        Ok(Fd(opened?.into_raw_fd()))
    }

    fn close(file: Fd) {
        // SAFETY: only the `OwnedFd` that owns the descriptor closes it.
        unsafe { io::close(file.0) }
    }

    fn read(file: Fd, buffer: &mut [u8]) -> Result<usize, Errno> {
        loop {
            match io::read(borrow(file), &mut *buffer) {
                // Whoever shares the file has made it non-blocking.
                Err(Code::AGAIN) => _ = wait(file, PollFlags::IN, None)?,
                Err(Code::BADF) if file == Fd::STDIN => return Ok(0),
                done => return Ok(done?),
            }
        }
    }

    fn write(file: Fd, bytes: &[u8]) -> Result<usize, Errno> {
        loop {
            match io::write(borrow(file), bytes) {
                Err(Code::AGAIN) => _ = wait(file, PollFlags::OUT, None)?,
                Err(Code::BADF) if file.0 < FIRST_FREE_DESCRIPTOR => return Ok(bytes.len()),
                done => return Ok(done?),
            }
        }
    }

    fn write_within(file: Fd, bytes: &[u8], seconds: u32) -> Result<usize, Errno> {
        if !wait(file, PollFlags::OUT, Some(&Timespec { tv_sec: seconds.into(), tv_nsec: 0 }))? {
            return Ok(0);
        }
        // A pipe that is ready takes this much without blocking.
        Linux::write(file, bytes.get(..PIPE_BUF).unwrap_or(bytes))
    }

    fn wait_for_input(file: Fd) -> bool {
        wait(file, PollFlags::IN, None) != Err(Code::INTR)
    }

    fn step_back(file: Fd, bytes: usize) {
        let _ = fs::seek(borrow(file), SeekFrom::Current(-(bytes as i64)));
    }

    fn is_terminal(file: Fd) -> bool {
        rustix::termios::isatty(borrow(file))
    }

    fn sync(file: Fd) -> Result<(), Errno> {
        Ok(fs::fsync(borrow(file))?)
    }

    fn set_permissions(file: Fd, permissions: Permissions) -> Result<(), Errno> {
        Ok(fs::fchmod(borrow(file), Mode::from_bits_truncate(permissions.0))?)
    }

    fn metadata(path: &CStr) -> Result<Metadata, Errno> {
        let status = fs::stat(path)?;
        let kind = match FileType::from_raw_mode(status.st_mode) {
            FileType::RegularFile => FileKind::Regular,
            FileType::Directory => FileKind::Folder,
            _ => FileKind::Other,
        };
        let permissions = Permissions(Mode::from_raw_mode(status.st_mode).bits());
        Ok(Metadata { kind, identity: (status.st_dev, status.st_ino), permissions })
    }

    /// Asking `/proc` would be shorter, but a `chroot` or a small container has none.
    fn real_path(path: &CStr) -> Result<Vec<u8>, Errno> {
        let mut start = Vec::new();
        if !path::is_absolute(path.to_bytes()) {
            start = rustix::process::getcwd(start)?.into_bytes();
        }
        let read_link = |path: &[u8]| {
            let mut target = [MaybeUninit::uninit(); MAX_PATH_BYTES];
            match fs::readlinkat_raw(fs::CWD, path, &mut target) {
                Ok((target, _)) => Ok(Some(target.to_vec())),
                // It exists, and is no link.
                Err(Code::INVAL) => Ok(None),
                Err(code) => Err(code.into()),
            }
        };
        path::follow_links(start, path.to_bytes(), read_link, Code::LOOP.into())
    }

    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno> {
        Ok(fs::rename(from, to)?)
    }

    fn remove_file(path: &CStr) -> Result<(), Errno> {
        Ok(fs::unlink(path)?)
    }

    fn descriptor_limit() -> usize {
        super::memory::limit(Resource::Nofile)
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::CString;
    use std::fs;
    use std::os::unix::fs::symlink;

    #[test]
    fn a_real_path_is_the_one_that_the_c_library_finds() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("a/b")).unwrap();
        fs::write(root.path().join("a/b/file"), "").unwrap();
        symlink("a/b", root.path().join("folder")).unwrap();
        symlink("../folder//./file", root.path().join("a/relative")).unwrap();
        symlink(root.path().join("a/relative"), root.path().join("absolute")).unwrap();
        symlink("circle", root.path().join("circle")).unwrap();
        let below =
            ["absolute", "folder/../relative", "folder/", "a/../..", "circle", "missing", "folder/no/.."];
        let paths = below.map(|path| root.path().join(path));
        for path in paths.into_iter().chain(["src/../Cargo.toml".into(), "/..".into(), ".".into()]) {
            let ours =
                crate::platform::real_path(&CString::new(path.as_os_str().as_encoded_bytes()).unwrap());
            let expected = fs::canonicalize(&path).map(|real| real.into_os_string().into_encoded_bytes());
            let expected = expected.map_err(|error| error.raw_os_error().unwrap());
            assert_eq!(ours.map_err(|errno| errno.0), expected, "{}", path.display());
        }
    }
}
