//! How a runtime library is made from source: by plain `rustc` calls, into one object file.
//!
//! The build script shares this file, so it uses nothing but `std`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

pub const TRIPLES: [&str; 2] = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Flavour {
    /// The runtime alone, without Rust's `std`.
    Small,
    /// With the interpreter and the front ends that `eval` and `load` need.
    Large,
}

impl Flavour {
    pub const ALL: [Flavour; 2] = [Flavour::Small, Flavour::Large];

    pub fn name(self) -> &'static str {
        match self {
            Flavour::Small => "small",
            Flavour::Large => "large",
        }
    }

    /// Its crates, each of which depends on those before it.
    fn crates(self) -> &'static [&'static str] {
        match self {
            Flavour::Small => &["runtime"],
            Flavour::Large => &["runtime", "midend", "frontend"],
        }
    }

    /// Whether it is built from the carried file with this path.
    pub fn needs(self, path: &str) -> bool {
        self.crates().iter().any(|name| path.starts_with(name))
    }
}

/// The first `rustc`, of `preferred` and those on `PATH`, that is new enough and has the target's library.
pub fn find_rustc(triple: &str, preferred: Option<PathBuf>) -> Option<PathBuf> {
    let mut candidates = preferred.into_iter().chain(programs_on_path("rustc"));
    candidates.find(|rustc| has_library(rustc, triple) && is_new_enough(rustc))
}

pub fn programs_on_path(name: &str) -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let candidates = env::split_paths(&path).filter_map(|folder| std::path::absolute(folder.join(name)).ok());
    candidates.filter(|program| program.is_file()).collect()
}

/// Asks from outside any project, whose toolchain file would have no say in the build itself.
fn ask(rustc: &Path, question: &[&str]) -> String {
    let answer = Command::new(rustc).args(question).current_dir("/").stdin(Stdio::null()).output();
    answer.map(|answer| String::from_utf8_lossy(&answer.stdout).trim().to_owned()).unwrap_or_default()
}

fn has_library(rustc: &Path, triple: &str) -> bool {
    let entries = fs::read_dir(ask(rustc, &["--print", "target-libdir", "--target", triple]));
    entries
        .into_iter()
        .flatten()
        .flatten()
        .any(|file| file.file_name().to_string_lossy().starts_with("libstd-"))
}

fn is_new_enough(rustc: &Path) -> bool {
    let numbers = |version: &str| version.split('.').take(2).flat_map(str::parse).collect::<Vec<u32>>();
    numbers(ask(rustc, &["--version"]).trim_start_matches("rustc "))
        >= numbers(env!("CARGO_PKG_RUST_VERSION"))
}

/// Builds a library in `folder` from `files`, which are paths and texts, and gives its object file.
pub fn build(
    rustc: &Path,
    triple: &str,
    flavour: Flavour,
    files: &[(&str, &str)],
    folder: &Path,
) -> Result<PathBuf, String> {
    const OBJECT: &str = "runtime.o";
    for (path, text) in files.iter().filter(|(path, _)| flavour.needs(path)) {
        let path = folder.join(path);
        let written =
            fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::write(&path, text));
        written.map_err(|error| format!("cannot write `{}`: {error}", path.display()))?;
    }
    let crates = flavour.crates();
    for (index, name) in crates.iter().enumerate() {
        let mut command = Command::new(rustc);
        // Every path is relative, so the result does not depend on where it was built.
        command.current_dir(folder).stdin(Stdio::null()).arg(format!("{name}/src/lib.rs"));
        command.args(["--edition=2024", "--cap-lints=allow", "-L.", "--target", triple]);
        command.args(["-Copt-level=3", "-Cpanic=abort", "-Ccodegen-units=1"]);
        command.arg(format!("--crate-name=pintail_{name}"));
        command.args(crates[..index].iter().map(|it| format!("--extern=pintail_{it}=libpintail_{it}.rlib")));
        if index + 1 < crates.len() {
            // Bitcode only: machine code is made once, by the last call.
            command.args(["--crate-type=rlib", "-Clinker-plugin-lto"]);
        } else {
            command.arg("--cfg=standalone");
            // The archive is not used, but without it the object would lack Rust's own library.
            command.args(["--crate-type=staticlib", "-Clto", &format!("--emit=link,obj={OBJECT}")]);
        }
        let done = command.output().map_err(|error| format!("cannot run `{}`: {error}", rustc.display()))?;
        if !done.status.success() {
            let said = String::from_utf8_lossy(&done.stderr);
            return Err(format!("`{}` could not build the runtime for {triple}:\n{said}", rustc.display()));
        }
    }
    let object = folder.join(OBJECT);
    let built = fs::read(&object).map_err(|error| format!("cannot read the built runtime: {error}"))?;
    let lean = without_debug_information(&built).ok_or("the built runtime is not a 64-bit ELF file")?;
    fs::write(&object, lean).map_err(|error| format!("cannot write the built runtime: {error}"))?;
    Ok(object)
}

/// Empties the debug sections that Rust's own library brings along. They are most of the file and
/// most of a link's work, `rustc` strips only what it links itself, and `strip` may not be installed.
fn without_debug_information(elf: &[u8]) -> Option<Vec<u8>> {
    /// The size of both the file's header and a section's.
    const HEADER_BYTES: usize = 64;
    const SHT_NOBITS: usize = 8;
    const SHF_EXCLUDE: usize = 0x8000_0000;
    // Each field as its offset and size: first the file's, then a section's.
    let (e_shoff, e_shnum, e_shstrndx) = ((0x28, 8), (0x3C, 2), (0x3E, 2));
    let (sh_name, sh_type, sh_flags, sh_offset, sh_size) = ((0, 4), (4, 4), (8, 8), (24, 8), (32, 8));
    let get = |header: &[u8], (at, size): (usize, usize)| {
        header[at..at + size].iter().rfold(0, |number, byte| number << 8 | usize::from(*byte))
    };
    let set = |header: &mut [u8], (at, size): (usize, usize), number: usize| {
        header[at..at + size].copy_from_slice(&number.to_le_bytes()[..size]);
    };

    let mut lean = elf.get(..HEADER_BYTES).filter(|header| header.starts_with(b"\x7fELF\x02\x01"))?.to_vec();
    let mut table = elf.get(get(elf, e_shoff)..)?.get(..get(elf, e_shnum) * HEADER_BYTES)?.to_vec();
    let names = elf.get(get(table.chunks(HEADER_BYTES).nth(get(elf, e_shstrndx))?, sh_offset)..)?;
    for section in table.chunks_mut(HEADER_BYTES).skip(1) {
        let name = names.get(get(section, sh_name)..)?;
        if name.starts_with(b".debug_") {
            set(section, sh_flags, SHF_EXCLUDE);
        }
        if name.strip_prefix(b".rela").unwrap_or(name).starts_with(b".debug_") {
            set(section, sh_size, 0);
        }
        let stored = if get(section, sh_type) == SHT_NOBITS { 0 } else { get(section, sh_size) };
        let content = elf.get(get(section, sh_offset)..)?.get(..stored)?;
        set(section, sh_offset, lean.len());
        lean.extend(content);
        lean.resize(lean.len().next_multiple_of(8), 0);
    }
    let table_offset = lean.len();
    set(&mut lean, e_shoff, table_offset);
    lean.extend(table);
    Some(lean)
}
