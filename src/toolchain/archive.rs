//! A script as a static library for C, with its header. This needs no tools.
//!
//! Each library has a copy of the runtime, with the library's name before every symbol. So any
//! libraries link into one program, whatever their flavours and versions. A device has no room for
//! that, so there the symbols keep their names, and the linker takes the first copy for all.

use std::collections::HashSet;

use pintail_runtime::host::Rules;

use super::descriptions::ObjectFormat;
use super::{Target, coff, elf};
use crate::Failure;

const INTERFACE: &str = include_str!("../../include/pintail.h");

/// How every header that we write starts.
pub const HEADER_MARK: &str = "/* Made by `pintail build --emit lib`.";

/// The functions of the runtime that a header calls.
const OPENERS: [&str; 2] = ["pintail_open", "pintail_open_in"];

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

    /// What a symbol of the runtime is called in this library.
    fn in_runtime(&self, symbol: &str, target: Target) -> String {
        if target.description().is_device { symbol.into() } else { self.private(symbol) }
    }

    pub fn header(&self, target: Target, rules: &Rules, counts_cycles: bool) -> String {
        let (name, image, guard) = (&self.0, self.image_symbol(), self.private("h").to_uppercase());
        let rules = self.in_runtime(&rules.symbol(), target);
        let [open, open_in] = OPENERS.map(|symbol| self.in_runtime(symbol, target));
        let (current, program) =
            (self.private("current"), format!("{image}, {rules}, {counts_cycles}, limits"));
        let parameters = "const void *image, const void *rules, bool counts_cycles, const pt_limits *limits";
        let (thread_local, new) = match target.description().is_device {
            true => ("", String::new()),
            false => (
                " __thread",
                format!(
                    r#"pt_vm *{open}({parameters});

/* A new engine for the script, which `pt_run` runs. `limits` may be NULL. */
static inline pt_vm *{name}_new(const pt_limits *limits) {{
    return {open}({program});
}}

"#
                ),
            ),
        };
        format!(
            r#"{HEADER_MARK} What makes an engine for `{name}` is at the end. */

{INTERFACE}
#ifndef {guard}
#define {guard}

#ifdef __cplusplus
extern "C" {{
#endif

extern const char {image}[], {rules}[];

{new}/* How a thread gets a variable of its own. Firmware whose tasks preempt each other within engines defines it. */
#ifndef PT_THREAD_LOCAL
#define PT_THREAD_LOCAL{thread_local}
#endif

static inline void **{current}(void) {{
    static PT_THREAD_LOCAL void *memory;
    return &memory;
}}

pt_vm *{open_in}({parameters},
    void *memory, size_t size, void **(*current)(void));

/* A new engine for the script, which lives in `memory` until `pt_free`. NULL if that is too small.
 * `limits` may be NULL. */
static inline pt_vm *{name}_new_in(void *memory, size_t size, const pt_limits *limits) {{
    return {open_in}({program}, memory, size, {current});
}}

#ifdef __cplusplus
}}
#endif

#endif
"#
        )
    }

    /// The static library of a program's object file and its runtime's.
    pub fn archive(
        &self,
        target: Target,
        rules: &Rules,
        program: &[u8],
        runtime: &[u8],
    ) -> Result<Vec<u8>, Failure> {
        let archive = match target.description().object_format {
            ObjectFormat::Elf => self.elf_archive(target, program, runtime),
            ObjectFormat::Coff => self.coff_archive(rules, program, runtime),
            ObjectFormat::Wasm => unreachable!("the format has no libraries"),
        };
        archive.map_err(|error| Failure::Tool(format!("cannot make the library: {error}")))
    }

    fn elf_archive(&self, target: Target, program: &[u8], runtime: &[u8]) -> elf::Result<Vec<u8>> {
        let private: HashSet<&str> = elf::exported_symbols(runtime)?.into_iter().collect();
        let new_name = |symbol: &str| private.contains(symbol).then(|| self.in_runtime(symbol, target));
        elf::write_archive(vec![
            ("program.o", elf::rename_symbols(program, new_name)?),
            ("runtime.o", elf::rename_symbols(runtime, new_name)?),
        ])
    }

    /// The runtime keeps only what the program and the header reach, since the host's linker will drop nothing.
    fn coff_archive(&self, rules: &Rules, program: &[u8], runtime: &[u8]) -> elf::Result<Vec<u8>> {
        let private: HashSet<&str> = elf::exported_symbols(runtime)?.into_iter().collect();
        let new_name = &|symbol: &str| private.contains(symbol).then(|| self.private(symbol));
        let (imported, rules, image) =
            (coff::imported_symbols(program)?, rules.symbol(), self.image_symbol());
        let is_needed =
            |symbol: &str| imported.contains(symbol) || OPENERS.contains(&symbol) || symbol == rules;
        let of_program =
            coff::Selection { is_exported: &|symbol| symbol == image, new_name, keeps_debug_info: true };
        let of_runtime = coff::Selection { is_exported: &is_needed, new_name, keeps_debug_info: false };
        elf::write_archive(vec![
            ("program.o", coff::select(program, &of_program)?),
            ("runtime.o", coff::select(runtime, &of_runtime)?),
        ])
    }
}
