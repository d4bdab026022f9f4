//! Finds a Rust toolchain that can build for a target, and starts its Cargo in a known state.
//!
//! The build script shares this file.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// A `rustc` that is new enough and has a target's library or its source, with a Cargo to drive it.
pub struct Rust {
    /// As it was found, for messages. It may be rustup's proxy.
    pub rustc: PathBuf,
    pub sysroot: PathBuf,
    cargo: PathBuf,
    /// Whether it has `core` and `alloc` ready-made for the target. If not, Cargo builds them with the runtime.
    pub has_library: bool,
    /// Where Cargo runs, and so where its search for `.cargo/config.toml` starts.
    pub working_folder: PathBuf,
}

impl Rust {
    /// Of `preferred` and each `rustc` on `PATH`, the first with the library, or else the first with its source.
    pub fn find(triple: &str, preferred: Option<PathBuf>) -> Option<Rust> {
        let candidates = preferred.into_iter().chain(programs_on_path("rustc"));
        let mut with_source = None;
        for rust in candidates.filter_map(|rustc| Rust::examine(rustc, triple)) {
            if rust.has_library {
                return Some(rust);
            } else if rust.has_source() {
                with_source.get_or_insert(rust);
            }
        }
        with_source
    }

    /// Whether it has the source of its library.
    pub fn has_source(&self) -> bool {
        self.sysroot.join(SOURCE).join("library/alloc").is_dir()
    }

    fn examine(rustc: PathBuf, triple: &str) -> Option<Rust> {
        if !is_new_enough(&rustc) {
            return None;
        }
        let sysroot = PathBuf::from(ask(&rustc, &["--print", "sysroot"]));
        let cargo = tool_in(&sysroot, "cargo").or_else(|| programs_on_path("cargo").into_iter().next())?;
        let has_library = has_library(&rustc, triple);
        Some(Rust { rustc, sysroot, cargo, has_library, working_folder: OUTSIDE_ANY_PROJECT.into() })
    }

    /// A Cargo command that gives exactly `flags` to this `rustc`, whatever the user has configured.
    ///
    /// Variables that could change the result are removed. Files of configuration cannot be turned off,
    /// and they say how to reach the registry, so what else they could set is overridden by variables.
    pub fn cargo(&self, flags: &[String]) -> Command {
        let mut command = Command::new(&self.cargo);
        command.current_dir(&self.working_folder).stdin(Stdio::null());
        for (name, _) in env::vars_os() {
            if name.to_str().is_some_and(could_change_the_result) {
                command.env_remove(name);
            }
        }
        command.env("RUSTC", tool_in(&self.sysroot, "rustc").as_ref().unwrap_or(&self.rustc));
        command.env("RUSTC_WRAPPER", "").env("RUSTC_WORKSPACE_WRAPPER", "");
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
        command.env("CARGO_INCREMENTAL", "0").env("CARGO_TERM_COLOR", "never");
        command
    }
}

/// Where the source of Rust's library is, below the sysroot.
pub const SOURCE: &str = "lib/rustlib/src/rust";

/// Where no project's toolchain file or Cargo configuration applies.
const OUTSIDE_ANY_PROJECT: &str = "/";

/// Whether a variable is Rust's or Cargo's, and about something other than getting crates or running jobs.
fn could_change_the_result(name: &str) -> bool {
    const HARMLESS: [&str; 6] =
        ["CARGO_HOME", "CARGO_REGISTR", "CARGO_HTTP_", "CARGO_NET_", "CARGO_MAKEFLAGS", "CARGO_BUILD_JOBS"];
    // The runtime is not linked here, but the build scripts of its dependencies are.
    let names_a_linker = name.ends_with("_LINKER");
    let is_harmless = names_a_linker || HARMLESS.iter().any(|prefix| name.starts_with(prefix));
    ["CARGO", "RUSTC", "RUSTFLAGS"].iter().any(|prefix| name.starts_with(prefix)) && !is_harmless
}

pub fn programs_on_path(name: &str) -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let file = file_of_program(name);
    let candidates =
        env::split_paths(&path).filter_map(|folder| std::path::absolute(folder.join(&file)).ok());
    candidates.filter(|program| program.is_file()).collect()
}

fn file_of_program(name: &str) -> String {
    let suffix = env::consts::EXE_SUFFIX;
    format!("{}{suffix}", name.strip_suffix(suffix).unwrap_or(name))
}

fn tool_in(sysroot: &Path, name: &str) -> Option<PathBuf> {
    Some(sysroot.join("bin").join(file_of_program(name))).filter(|program| program.is_file())
}

/// What `rustc` prints, or nothing if it cannot be run.
fn ask(rustc: &Path, question: &[&str]) -> String {
    let mut command = Command::new(rustc);
    let answer = command.args(question).current_dir(OUTSIDE_ANY_PROJECT).stdin(Stdio::null()).output();
    answer.map(|answer| String::from_utf8_lossy(&answer.stdout).trim().to_owned()).unwrap_or_default()
}

fn has_library(rustc: &Path, triple: &str) -> bool {
    let Ok(entries) = fs::read_dir(ask(rustc, &["--print", "target-libdir", "--target", triple])) else {
        return false;
    };
    entries.flatten().any(|file| file.file_name().to_string_lossy().starts_with("liballoc-"))
}

fn is_new_enough(rustc: &Path) -> bool {
    let numbers = |version: &str| version.split('.').take(2).flat_map(str::parse).collect::<Vec<u32>>();
    let version = ask(rustc, &["--version"]);
    numbers(version.trim_start_matches("rustc ")) >= numbers(env!("CARGO_PKG_RUST_VERSION"))
}
