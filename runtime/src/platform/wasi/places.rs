//! Finding where a path leads. WASI has no root and no working directory, only folders that the host has opened for
//! the program, each under a name. Every request gives one of those, and a path within it.
//!
//! The rule is that of wasi-libc, so that a host's options mean the same for a script as for a C program: the working
//! directory is `/`, and a path belongs to the folder whose name is its longest prefix.

use alloc::vec;
use core::ffi::CStr;

use crate::platform::{Errno, Fd};

/// A folder that the host has opened, and a path within it.
pub struct Place<'a> {
    pub folder: wasi::Fd,
    pub path: &'a str,
}

impl Place<'_> {
    pub fn of(path: &CStr) -> Result<Place<'_>, Errno> {
        Place::of_bytes(path.to_bytes())
    }

    pub fn of_bytes(path: &[u8]) -> Result<Place<'_>, Errno> {
        if path.is_empty() {
            return Err(Errno::NOT_FOUND);
        }
        let path = from_root(str::from_utf8(path).map_err(|_| wasi::ERRNO_ILSEQ)?);
        let mut best: Option<Place<'_>> = None;
        // The folders have the numbers that follow those of the standard streams.
        for folder in Fd::STDERR.0 as wasi::Fd + 1.. {
            // SAFETY: the call only gives a description.
            let Ok(opened) = (unsafe { wasi::fd_prestat_get(folder) }) else { break };
            // SAFETY: a folder is the only sort of thing that a host opens in advance.
            let mut name = vec![0; unsafe { opened.u.dir.pr_name_len }];
            // SAFETY: that is the buffer's length.
            unsafe { wasi::fd_prestat_dir_name(folder, name.as_mut_ptr(), name.len()) }?;
            let Ok(name) = str::from_utf8(&name) else { continue };
            // Some hosts count a terminating zero.
            let name = from_root(name.trim_end_matches(['\0', '/']));
            let within = path
                .strip_prefix(name)
                .filter(|rest| name.is_empty() || rest.is_empty() || rest.starts_with('/'));
            if let Some(path) = within.map(from_root)
                && best.as_ref().is_none_or(|best| path.len() <= best.path.len())
            {
                best = Some(Place { folder, path });
            }
        }
        let best = best.ok_or(wasi::ERRNO_NOTCAPABLE)?;
        Ok(if best.path.is_empty() { Place { path: ".", ..best } } else { best })
    }

    /// What is there, behind any symbolic links.
    pub fn status(&self) -> Result<wasi::Filestat, Errno> {
        // SAFETY: the call only gives a description.
        Ok(unsafe { wasi::path_filestat_get(self.folder, wasi::LOOKUPFLAGS_SYMLINK_FOLLOW, self.path) }?)
    }

    pub fn open(&self, flags: wasi::Oflags, rights: wasi::Rights, mode: wasi::Fdflags) -> Result<Fd, Errno> {
        let lookup = wasi::LOOKUPFLAGS_SYMLINK_FOLLOW;
        // SAFETY: the call only gives a descriptor.
        Ok(Fd(unsafe { wasi::path_open(self.folder, lookup, self.path, flags, rights, 0, mode) }? as i32))
    }
}

/// A path without any `/` and `./` at its start.
fn from_root(mut path: &str) -> &str {
    while let Some(rest) = path.strip_prefix('/').or_else(|| path.strip_prefix("./")) {
        path = rest;
    }
    if path == "." { "" } else { path }
}
