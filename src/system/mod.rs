//! What the compiler itself asks of the system that it runs on, beyond what `std` offers everywhere.
//!
//! With the runtime's `platform`, this is the only place that names a system. Each system is one file
//! that defines the functions which are exported below.

#[cfg(unix)]
mod unix;
#[cfg(unix)]
use unix as current;

#[cfg(windows)]
mod windows;
#[cfg(windows)]
use windows as current;

pub use current::{
    C_COMPILER_ADVICE, SPARE_TEMPORARY_FOLDERS, cache_folder, copy_owner, permissions, state_folder,
};

/// What a file that a build writes is for, which decides its permissions.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum FileUse {
    Data,
    Executable,
}
