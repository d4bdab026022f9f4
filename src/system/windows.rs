//! Windows.

use std::env;
use std::fs::{File, Metadata, Permissions};
use std::path::PathBuf;

use super::FileUse;

/// Where temporary files go if the usual folder cannot be written.
pub const SPARE_TEMPORARY_FOLDERS: &[&str] = &["."];

/// How to get a C compiler for this machine.
pub const C_COMPILER_ADVICE: &str =
    "on Windows:\n    install MinGW-w64, and put the folder of its `gcc.exe` on PATH";

/// Nothing, since a new file gets those of its folder, and its name tells whether it can be run.
pub fn permissions(_: FileUse) -> Option<Permissions> {
    None
}

/// A new file belongs to its maker, and its folder says who else may use it.
pub fn copy_owner(_: &Metadata, _: &File) {}

/// Where Pintail keeps what can be made again.
pub fn cache_folder() -> Option<PathBuf> {
    Some(state_folder()?.join("cache"))
}

/// Where Pintail keeps what should last, such as the history of a REPL.
pub fn state_folder() -> Option<PathBuf> {
    let base = env::var_os("LOCALAPPDATA").map(PathBuf::from).filter(|path| path.is_absolute())?;
    Some(base.join("pintail"))
}
