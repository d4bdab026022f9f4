//! Files and the standard streams.

use alloc::vec;
use alloc::vec::Vec;
use core::ffi::CStr;
use core::time::Duration;

use super::Wasi;
use super::places::Place;
use crate::platform::files::Files;
use crate::platform::programs::Programs;
use crate::platform::{Errno, Fd, FileKind, Metadata, Opening, Permissions, path};

const MAX_PATH_BYTES: usize = 4096;

/// What scripts call the standard streams when they open them as files.
const STREAM_NAMES: [&CStr; 3] = [c"/dev/stdin", c"/dev/stdout", c"/dev/stderr"];

fn raw(file: Fd) -> wasi::Fd {
    file.0 as wasi::Fd
}

pub fn kind_of(file_type: wasi::Filetype) -> FileKind {
    match file_type {
        wasi::FILETYPE_REGULAR_FILE => FileKind::Regular,
        wasi::FILETYPE_DIRECTORY => FileKind::Folder,
        _ => FileKind::Other,
    }
}

/// Reads or writes. A host may hand on a stream that does not block, and not every host can wait for one.
fn transfer(file: Fd, attempt: &mut dyn FnMut() -> Result<usize, wasi::Errno>) -> Result<usize, Errno> {
    loop {
        match attempt() {
            Err(wasi::ERRNO_AGAIN) => Wasi::sleep(Duration::from_millis(1))?,
            // A host may see only that a folder has no right to be read.
            Err(_) if status(file).is_some_and(|status| status.fs_filetype == wasi::FILETYPE_DIRECTORY) => {
                return Err(wasi::ERRNO_ISDIR.into());
            }
            done => return Ok(done?),
        }
    }
}

fn status(file: Fd) -> Option<wasi::Fdstat> {
    // SAFETY: the call only gives a description.
    unsafe { wasi::fd_fdstat_get(raw(file)) }.ok()
}

impl Files for Wasi {
    /// A descriptor cannot be duplicated. So a standard stream is opened as itself, and is never closed.
    fn open(path: &CStr, opening: Opening, update: bool) -> Result<Fd, Errno> {
        if let Some(number) = STREAM_NAMES.iter().position(|name| *name == path) {
            return Ok(Fd(number as i32));
        }
        let (flags, mode) = match opening {
            Opening::Read | Opening::Overwrite => (0, 0),
            Opening::Write => (wasi::OFLAGS_CREAT | wasi::OFLAGS_TRUNC, 0),
            Opening::Append => (wasi::OFLAGS_CREAT, wasi::FDFLAGS_APPEND),
            Opening::New => (wasi::OFLAGS_CREAT | wasi::OFLAGS_EXCL, 0),
        };
        let mut rights = wasi::RIGHTS_FD_SEEK | wasi::RIGHTS_FD_TELL | wasi::RIGHTS_FD_SYNC;
        if update || opening == Opening::Read {
            rights |= wasi::RIGHTS_FD_READ;
        }
        if update || opening != Opening::Read {
            rights |= wasi::RIGHTS_FD_WRITE;
        }
        Place::of(path)?.open(flags, rights, mode)
    }

    fn close(file: Fd) {
        if file.0 > Fd::STDERR.0 {
            // SAFETY: only the owner of a descriptor closes it.
            _ = unsafe { wasi::fd_close(raw(file)) };
        }
    }

    fn read(file: Fd, buffer: &mut [u8]) -> Result<usize, Errno> {
        let room = [wasi::Iovec { buf: buffer.as_mut_ptr(), buf_len: buffer.len() }];
        // SAFETY: that is the buffer.
        transfer(file, &mut || unsafe { wasi::fd_read(raw(file), &room) })
    }

    fn write(file: Fd, bytes: &[u8]) -> Result<usize, Errno> {
        let content = [wasi::Ciovec { buf: bytes.as_ptr(), buf_len: bytes.len() }];
        // SAFETY: those are the bytes.
        transfer(file, &mut || unsafe { wasi::fd_write(raw(file), &content) })
    }

    /// This is for the last output of a program that a signal ends, and there are none.
    fn write_within(file: Fd, bytes: &[u8], _: u32) -> Result<usize, Errno> {
        Wasi::write(file, bytes)
    }

    fn wait_for_input(_: Fd) -> bool {
        true
    }

    fn step_back(file: Fd, bytes: usize) {
        // SAFETY: the call touches no memory.
        _ = unsafe { wasi::fd_seek(raw(file), -(bytes as i64), wasi::WHENCE_CUR) };
    }

    /// As in wasi-libc, that is a device in which one cannot seek.
    fn is_terminal(file: Fd) -> bool {
        status(file).is_some_and(|status| {
            status.fs_filetype == wasi::FILETYPE_CHARACTER_DEVICE
                && status.fs_rights_base & wasi::RIGHTS_FD_SEEK == 0
        })
    }

    fn sync(file: Fd) -> Result<(), Errno> {
        // SAFETY: the call touches no memory.
        Ok(unsafe { wasi::fd_sync(raw(file)) }?)
    }

    /// WASI shows no permissions, so all files have the same.
    fn set_permissions(_: Fd, _: Permissions) -> Result<(), Errno> {
        Ok(())
    }

    fn metadata(path: &CStr) -> Result<Metadata, Errno> {
        let (kind, identity) = match STREAM_NAMES.iter().position(|name| *name == path) {
            Some(number) => (FileKind::Other, (0, number as u64)),
            None => Place::of(path)?
                .status()
                .map(|status| (kind_of(status.filetype), (status.dev, status.ino)))?,
        };
        Ok(Metadata { kind, identity, permissions: Permissions(0) })
    }

    fn real_path(path: &CStr) -> Result<Vec<u8>, Errno> {
        Place::of(path)?.status()?;
        // The file exists, so a part of its path that cannot be read as a link is a folder, perhaps one that lies
        // above those that the host has opened.
        let read_link = |path: &[u8]| {
            let Ok(Place { folder, path }) = Place::of_bytes(path) else { return Ok(None) };
            let mut target = vec![0; MAX_PATH_BYTES];
            // SAFETY: that is the buffer's length.
            let length = unsafe { wasi::path_readlink(folder, path, target.as_mut_ptr(), target.len()) };
            // Some hosts count a terminating zero.
            Ok(length
                .ok()
                .map(|length| target[..length].iter().copied().take_while(|byte| *byte != 0).collect()))
        };
        path::follow_links(b"/".to_vec(), path.to_bytes(), read_link, wasi::ERRNO_LOOP.into())
    }

    fn rename(from: &CStr, to: &CStr) -> Result<(), Errno> {
        let (from, to) = (Place::of(from)?, Place::of(to)?);
        // SAFETY: the call only reads the paths.
        Ok(unsafe { wasi::path_rename(from.folder, from.path, to.folder, to.path) }?)
    }

    fn remove_file(path: &CStr) -> Result<(), Errno> {
        let Place { folder, path } = Place::of(path)?;
        // SAFETY: the call only reads the path.
        Ok(unsafe { wasi::path_unlink_file(folder, path) }?)
    }

    /// The host does not tell, so this is the least that a system usually gives it.
    fn descriptor_limit() -> usize {
        256
    }
}
