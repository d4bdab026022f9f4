//! A script as a static library for C, with its header. This needs no tools.
//!
//! Each library has a copy of the runtime, with the library's name before every symbol. So any
//! libraries link into one program, whatever their flavours and versions.

use std::collections::HashSet;

use pintail_runtime::host::Rules;

use super::elf::{self, Field, SH_OFFSET, SH_SIZE, SH_TYPE};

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

    /// Nothing if an object is not a 64-bit ELF file.
    pub fn archive(&self, program: &[u8], runtime: &[u8]) -> Option<Vec<u8>> {
        let runtime_table = SymbolTable::of(runtime)?;
        let private: HashSet<&str> = runtime_table.defined().collect();
        let rename = |symbol: &str| private.contains(symbol).then(|| self.private(symbol));
        let members = [
            ("program.o", SymbolTable::of(program)?.renamed(rename)),
            ("runtime.o", runtime_table.renamed(rename)),
        ];
        write_archive(&members)
    }
}

/// The format of `ar`, with the index of symbols that a linker needs.
fn write_archive(members: &[(&str, Vec<u8>)]) -> Option<Vec<u8>> {
    const MAGIC: &[u8] = b"!<arch>\n";
    let entry = |name: &str, content: &[u8]| {
        let header =
            format!("{:<16}{:<12}{:<6}{:<6}{:<8}{:<10}`\n", format!("{name}/"), 0, 0, 0, 644, content.len());
        [header.as_bytes(), content, &b"\n"[..content.len() % 2]].concat()
    };
    let (mut body, mut offsets, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for (name, object) in members {
        for symbol in SymbolTable::of(object)?.defined() {
            offsets.push(body.len());
            names.extend(symbol.bytes().chain([0]));
        }
        body.extend(entry(name, object));
    }
    let index = |start: usize| {
        let numbers = [offsets.len()].into_iter().chain(offsets.iter().map(|offset| start + offset));
        entry(
            "",
            &[numbers.flat_map(|number| (number as u32).to_be_bytes()).collect(), names.clone()].concat(),
        )
    };
    Some([MAGIC, &index(MAGIC.len() + index(0).len()), &body].concat())
}

/// The symbols of an ELF object that other objects can see.
struct SymbolTable<'a> {
    elf: &'a [u8],
    /// Where the header of the section of names is, and its content.
    names_header: usize,
    names: &'a [u8],
    symbols: Vec<Symbol<'a>>,
}

struct Symbol<'a> {
    /// Of its record in the file.
    offset: usize,
    name: &'a str,
    is_defined: bool,
}

const SH_LINK: Field = 40..44;
const SH_INFO: Field = 44..48;
const ST_NAME: Field = 0..4;
const ST_SHNDX: Field = 6..8;
const SYMBOL_BYTES: usize = 24;
const SHT_SYMTAB: usize = 2;

impl<'a> SymbolTable<'a> {
    fn of(elf: &'a [u8]) -> Option<SymbolTable<'a>> {
        let get = |record, field| elf::get(elf, record, field);
        let headers = elf::section_headers(elf)?;
        let table = *headers.iter().find(|header| get(**header, SH_TYPE) == Some(SHT_SYMTAB))?;
        let names_header = *headers.get(get(table, SH_LINK)?)?;
        let names = elf::content(elf, names_header)?;
        // The local symbols come first, and the table's header counts them.
        let symbols = (get(table, SH_INFO)?..get(table, SH_SIZE)? / SYMBOL_BYTES).map(|index| {
            let offset = get(table, SH_OFFSET)? + index * SYMBOL_BYTES;
            let name = std::ffi::CStr::from_bytes_until_nul(names.get(get(offset, ST_NAME)?..)?).ok()?;
            Some(Symbol { offset, name: name.to_str().ok()?, is_defined: get(offset, ST_SHNDX)? != 0 })
        });
        Some(SymbolTable { elf, names_header, names, symbols: symbols.collect::<Option<_>>()? })
    }

    fn defined(&self) -> impl Iterator<Item = &'a str> {
        self.symbols.iter().filter(|symbol| symbol.is_defined).map(|symbol| symbol.name)
    }

    /// The object with a longer section of names at its end.
    fn renamed(&self, rename: impl Fn(&str) -> Option<String>) -> Vec<u8> {
        let (mut elf, mut names) = (self.elf.to_vec(), self.names.to_vec());
        let mut set = |record, field, number| elf::set(&mut elf, record, field, number);
        for symbol in &self.symbols {
            if let Some(name) = rename(symbol.name) {
                set(symbol.offset, ST_NAME, names.len());
                names.extend(name.bytes().chain([0]));
            }
        }
        set(self.names_header, SH_OFFSET, self.elf.len());
        set(self.names_header, SH_SIZE, names.len());
        [elf, names].concat()
    }
}
