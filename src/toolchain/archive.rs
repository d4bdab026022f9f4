//! A script as a static library for C, with its header. This needs no tools.
//!
//! Each library has a copy of the runtime, with the library's name before every symbol. So any
//! libraries link into one program, whatever their flavours and versions.

use std::collections::HashSet;

use pintail_runtime::host::Rules;

use super::descriptions::ObjectFormat;
use super::{Target, elf};
use crate::Failure;

const INTERFACE: &str = include_str!("../../include/pintail.h");

/// How every header that we write starts.
pub const HEADER_MARK: &str = "/* Made by `pintail build --emit lib`.";

/// A C identifier.
pub struct LibraryName(String);

impl LibraryName {
    pub fn new(stem: &str) -> LibraryName {
        let name = stem.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
        LibraryName(if name.starts_with(char::is_alphabetic) { name } else { format!("script_{name}") })
    }

    /// What the program must export its image as.
    pub fn image_symbol(&self) -> String {
        self.private("image")
    }

    fn private(&self, symbol: &str) -> String {
        format!("{}_pintail_{}", self.0, symbol.trim_start_matches("pintail_"))
    }

    pub fn header(&self, rules: &Rules, counts_cycles: bool) -> String {
        let (name, image, open) = (&self.0, self.image_symbol(), self.private("open"));
        let (guard, rules) = (self.private("h").to_uppercase(), self.private(&rules.symbol()));
        format!(
            r#"{HEADER_MARK} `{name}_new` is at the end. */

{INTERFACE}
#ifndef {guard}
#define {guard}

#ifdef __cplusplus
extern "C" {{
#endif
extern const char {image}[], {rules}[];
pt_vm *{open}(const void *image, const void *rules, bool counts_cycles, const pt_limits *limits);
#ifdef __cplusplus
}}
#endif

/* A new engine for the script, which `pt_run` runs. `limits` may be NULL. */
static inline pt_vm *{name}_new(const pt_limits *limits) {{
    return {open}({image}, {rules}, {counts_cycles}, limits);
}}

#endif
"#
        )
    }

    /// The static library of a program's object file and its runtime's.
    pub fn archive(&self, target: Target, program: &[u8], runtime: &[u8]) -> Result<Vec<u8>, Failure> {
        let archive = match target.description().object_format {
            ObjectFormat::Elf => self.elf_archive(program, runtime),
        };
        archive.map_err(|error| Failure::Tool(format!("cannot make the library: {error}")))
    }

    fn elf_archive(&self, program: &[u8], runtime: &[u8]) -> elf::Result<Vec<u8>> {
        let private: HashSet<&str> = elf::exported_symbols(runtime)?.into_iter().collect();
        let new_name = |symbol: &str| private.contains(symbol).then(|| self.private(symbol));
        elf::write_archive(vec![
            ("program.o", elf::rename_symbols(program, new_name)?),
            ("runtime.o", elf::rename_symbols(runtime, new_name)?),
        ])
    }
}
