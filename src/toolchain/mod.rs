//! From an object file to an executable: targets, their runtime libraries and their linkers.
//!
//! With the runtime's OS layer, this is all that is specific to Linux.

mod archive;
mod c_compiler;
mod elf;
mod library;
mod linker;
mod recipe;
mod rust;
mod target;

pub use archive::{HEADER_MARK, LibraryName};
pub use c_compiler::CCompiler;
pub use library::{Availability, Library};
pub use linker::{LinkOptions, link};
pub use recipe::Flavour;
pub use target::Target;

use crate::Failure;

/// A private folder that is removed when dropped.
fn scratch_folder() -> Result<tempfile::TempDir, Failure> {
    let place = format!("cannot make a temporary folder in `{}`", std::env::temp_dir().display());
    tempfile::Builder::new().prefix("pintail-").tempdir().map_err(|error| Failure::io(place, &error))
}
