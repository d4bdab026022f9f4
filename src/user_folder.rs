//! Where Pintail keeps files for its user, by the XDG conventions.

use std::env;
use std::path::PathBuf;

/// For what can be made again.
pub fn cache() -> Option<PathBuf> {
    find("XDG_CACHE_HOME", ".cache")
}

/// For what should last, such as the history of a REPL.
pub fn state() -> Option<PathBuf> {
    find("XDG_STATE_HOME", ".local/state")
}

/// The conventions say to ignore a relative path.
fn find(variable: &str, below_home: &str) -> Option<PathBuf> {
    let named_by = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = named_by(variable).or_else(|| Some(named_by("HOME")?.join(below_home)))?;
    Some(base.join("pintail"))
}
