//! How a runtime library is made from source: by plain `rustc` calls, into one object file.
//!
//! The build script shares this file, so it uses nothing but `std` and `elf`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use super::elf::without_debug_information;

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
