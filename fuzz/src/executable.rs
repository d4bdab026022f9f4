//! Builds a case into an executable and runs it.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};

use crate::case::Case;

/// Under this name the fuzzer acts as the `pintail` command, so both always come from one build.
pub const PINTAIL: &str = "pintail";
pub const EMULATOR: &str = "qemu-aarch64";
const CPU_SECONDS: libc::rlim_t = 20;

/// Builds and runs a case. Gives what the executable wrote to both streams and how it ended, or the same
/// of the build if that failed.
pub fn build_and_run(case: &Case, for_arm: bool, gc_stress: bool) -> io::Result<(Vec<u8>, ExitStatus)> {
    let folder = tempfile::tempdir()?;
    let (folder, executable) = (folder.path(), folder.path().join("case"));
    fs::write(folder.join(case.file_name()), &case.text)?;
    let mut build = Command::new("/proc/self/exe");
    build.arg0(PINTAIL).args(["build", &case.file_name()]);
    if for_arm {
        build.args(["--target", "aarch64", "--static"]);
    }
    let built = capture(&mut build, folder)?;
    if !built.1.success() {
        return Ok(built);
    }
    let mut run = Command::new(if for_arm { Path::new(EMULATOR) } else { &executable });
    run.args(for_arm.then_some(&executable)).env("PINTAIL_GC_STRESS", if gc_stress { "1" } else { "0" });
    let limit_time = || {
        let limit = libc::rlimit { rlim_cur: CPU_SECONDS, rlim_max: CPU_SECONDS };
        // SAFETY: the pointer is to a valid structure.
        unsafe { libc::setrlimit(libc::RLIMIT_CPU, &limit) };
        Ok(())
    };
    // SAFETY: the closure makes one system call, which is allowed between `fork` and `exec`.
    capture(unsafe { run.pre_exec(limit_time) }, folder)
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
