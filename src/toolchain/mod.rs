//! From an object file to an executable: targets, their runtime libraries and their linkers.

mod archive;
mod c_compiler;
mod coff;
mod descriptions;
mod elf;
mod library;
mod linker;
mod recipe;
mod rust;
mod target;

pub use archive::{HEADER_MARK, LibraryName};
pub use c_compiler::{CCompiler, CompileOptions, Product};
pub use descriptions::Backend;
pub use library::{Availability, Library};
pub use linker::{LinkOptions, link};
pub use recipe::Flavour;
pub use target::Target;

use std::path::Path;

use crate::Failure;
use crate::system::SPARE_TEMPORARY_FOLDERS;

/// Makes an executable for this machine of C that the back end wrote, with the C compiler `command`.
///
/// The fuzzer joins the C of many programs in one language. Any of them may match patterns, or else need the
/// large runtime.
pub fn executable_from_c(source: &str, command: &str) -> Result<Vec<u8>, Failure> {
    let options = CompileOptions { product: Product::Object, native_cpu: false };
    let object = CCompiler::parse(command, Target::HOST)?.compile(source, options)?;
    let has_patterns = source.contains("pintail_rt_duck_regex_");
    let runtime =
        Library { target: Target::HOST, flavour: if has_patterns { Flavour::Regex } else { Flavour::Large } };
    link(&object, runtime, LinkOptions { c_compiler: None, statically: false, strip: true }, |_| {})
}

/// A private folder that is removed when dropped.
///
/// If the folder for temporary files is missing or cannot be written, the next best one serves, as for a C
/// compiler. The error is that of the first.
fn scratch_folder() -> Result<tempfile::TempDir, Failure> {
    let make_in = |parent: &Path| tempfile::Builder::new().prefix("pintail-").tempdir_in(parent);
    let usual = std::env::temp_dir();
    make_in(&usual).or_else(|error| {
        let other = SPARE_TEMPORARY_FOLDERS.iter().find_map(|parent| make_in(Path::new(parent)).ok());
        other.ok_or_else(|| {
            Failure::io(format!("cannot make a temporary folder in `{}`", usual.display()), &error)
        })
    })
}
