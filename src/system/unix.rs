//! Linux and its relatives.

use std::env;
use std::fs::{File, Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::PathBuf;

use super::FileUse;

/// Where temporary files go if the usual folder cannot be written.
pub const SPARE_TEMPORARY_FOLDERS: &[&str] = &["/tmp", "/var/tmp", "."];

/// How to get a C compiler for this machine.
pub const C_COMPILER_ADVICE: &str = "on Debian or Ubuntu:\n    sudo apt-get install gcc libc6-dev";

/// The permissions of a new file, before the user's mask takes some away.
pub fn permissions(file_use: FileUse) -> Option<Permissions> {
    Some(Permissions::from_mode(match file_use {
        FileUse::Data => 0o666,
        FileUse::Executable => 0o777,
    }))
}

/// Gives a new file the owner and the group of the one that it replaces, as far as this user may.
pub fn copy_owner(old: &Metadata, new: &File) {
    let _ = fchown(new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(new, None, Some(old.gid())));
}

/// Where Pintail keeps what can be made again.
pub fn cache_folder() -> Option<PathBuf> {
    user_folder("XDG_CACHE_HOME", ".cache")
}

/// Where Pintail keeps what should last, such as the history of a REPL.
pub fn state_folder() -> Option<PathBuf> {
    user_folder("XDG_STATE_HOME", ".local/state")
}

/// Follows the XDG conventions, which say to ignore a relative path.
fn user_folder(variable: &str, below_home: &str) -> Option<PathBuf> {
    let named_by = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = named_by(variable).or_else(|| Some(named_by("HOME")?.join(below_home)))?;
    Some(base.join("pintail"))
}
