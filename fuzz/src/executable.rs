//! Builds a case into an executable and runs it.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};

use crate::case::Case;

/// Under this name the fuzzer acts as the `pintail` command, so both always come from one build.
pub const PINTAIL: &str = "pintail";
const RUN_WASM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/run-wasm.mjs");
const CPU_SECONDS: libc::rlim_t = 20;

/// A way to build a case.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Build {
    Usual,
    Arm,
    ThroughC,
    Armv7,
    Wasm,
}

impl Build {
    pub fn name(self) -> &'static str {
        match self {
            Build::Usual => "executable",
            Build::Arm => "ARM executable",
            Build::ThroughC => "executable made through C",
            Build::Armv7 => "32-bit ARM executable",
            Build::Wasm => "WebAssembly command",
        }
    }

    /// The words before the executable's name in the command that runs it.
    fn runner(self) -> &'static [&'static str] {
        match self {
            Build::Usual | Build::ThroughC => &[],
            Build::Arm => &["qemu-aarch64"],
            Build::Armv7 => &["qemu-arm"],
            Build::Wasm => &["node", "--no-warnings", RUN_WASM],
        }
    }

    /// `-O0` leaves the C back end the most tail calls and dynamic operations, so half its cases have that.
    fn options(self, case: &Case) -> &'static [&'static str] {
        match self {
            Build::Usual => &[],
            Build::Arm => &["--target", "aarch64", "--static"],
            Build::ThroughC if case.conditions.stress_unoptimised => &["--backend", "c", "-O0"],
            Build::ThroughC => &["--backend", "c"],
            Build::Armv7 => &["--target", "armv7", "--static"],
            Build::Wasm => &["--target", "wasm32"],
        }
    }
}

/// Builds and runs a case. Gives what the executable wrote to both streams and how it ended, or the same
/// of the build if that failed.
pub fn build_and_run(case: &Case, way: Build) -> io::Result<(Vec<u8>, ExitStatus)> {
    // Cranelift's optimised code meets stress here if it has not in the JIT.
    let gc_stress =
        matches!(way, Build::ThroughC | Build::Armv7 | Build::Wasm) || case.conditions.stress_unoptimised;
    let folder = tempfile::tempdir()?;
    let (folder, executable) = (folder.path(), folder.path().join("case"));
    let built = build(case, way.options(case), folder)?;
    if !built.1.success() {
        return Ok(built);
    }
    let words: Vec<&Path> = way.runner().iter().map(Path::new).chain([&*executable]).collect();
    run(Command::new(words[0]).args(&words[1..]), folder, gc_stress)
}

/// The C that the back end makes of a case.
pub fn translate_to_c(case: &Case) -> io::Result<String> {
    let options = [Build::ThroughC.options(case), &["--emit", "c", "-o", "case.c"]].concat();
    let folder = tempfile::tempdir()?;
    match build(case, &options, folder.path())? {
        (_, status) if status.success() => fs::read_to_string(folder.path().join("case.c")),
        (output, status) => Err(io::Error::other(format!("{status}\n{}", String::from_utf8_lossy(&output)))),
    }
}

/// Saves a case in `folder`, and runs `pintail build` on it there.
pub fn build(case: &Case, options: &[&str], folder: &Path) -> io::Result<(Vec<u8>, ExitStatus)> {
    case.save(case.entries()[0], folder)?;
    let mut command = Command::new("/proc/self/exe");
    capture(command.arg0(PINTAIL).args(["build", &case.file_name()]).args(options), folder)
}

/// Runs an executable in `folder`, for a limited time.
pub fn run(command: &mut Command, folder: &Path, gc_stress: bool) -> io::Result<(Vec<u8>, ExitStatus)> {
    command.env("PINTAIL_GC_STRESS", if gc_stress { "1" } else { "0" });
    let limit_time = || {
        let limit = libc::rlimit { rlim_cur: CPU_SECONDS, rlim_max: CPU_SECONDS };
        // SAFETY: the pointer is to a valid structure.
        unsafe { libc::setrlimit(libc::RLIMIT_CPU, &limit) };
        Ok(())
    };
    // SAFETY: the closure makes one system call, which is allowed between `fork` and `exec`.
    capture(unsafe { command.pre_exec(limit_time) }, folder)
}

/// Runs a command in `folder`, with both its streams going to one file so that their order is kept.
fn capture(command: &mut Command, folder: &Path) -> io::Result<(Vec<u8>, ExitStatus)> {
    let path = folder.join("output");
    let output = File::create(&path)?;
    let status = command
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(output.try_clone()?)
        .stderr(output)
        .status()?;
    Ok((fs::read(path)?, status))
}
