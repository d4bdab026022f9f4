//! Builds a case into firmware for a Cortex-M, and runs that in QEMU.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};

use crate::case::Case;
use crate::executable;

pub const NAME: &str = "Cortex-M executable";

/// Links a library with the tests' board, and runs that.
const RUN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/firmware/run");
/// Its status for a program that does not fit.
const OUT_OF_ROOM: i32 = 3;
/// What firmware says where an executable only has the status 1.
const FAILED_TEST: &[u8] = b"error: a test has failed\n";

/// Each target, with its board's processor and KB of RAM. With so little, the heap is collected often.
const PARTS: [[&str; 3]; 3] =
    [["cortex-m0", "m0", "16"], ["cortex-m3", "m3", "64"], ["cortex-m4f", "m4", "128"]];

/// As [`executable::build_and_run`], but gives nothing if the case does not fit the device, or needs a system.
///
/// A library has no exit status, so a run that ends on purpose is taken to have the `expected_status`.
pub fn build_and_run(case: &Case, expected_status: u8) -> io::Result<Option<(Vec<u8>, ExitStatus)>> {
    // The smallest part holds few programs, so those that it does not go on to the next.
    // Its stack is soon full too, which a script that catches the error would hide.
    let may_catch = String::from_utf8_lossy(&case.text).contains("(catch");
    let first = (case.text.len() % PARTS.len()).max(may_catch.into());
    for [target, cpu, ram] in &PARTS[first..] {
        let folder = tempfile::tempdir()?;
        let options = ["--target", target, "--emit", "lib", "-o", "libscript.a"];
        let built = executable::build(case, &options, folder.path())?;
        if !built.1.success() {
            return Ok(Some(built).filter(|(output, _)| !needs_a_system(output)));
        }
        let mut command = Command::new(RUN);
        command.args(["libscript.a", "--cpu", cpu, "--ram", ram]);
        let (mut output, status) = executable::run(&mut command, folder.path(), false)?;
        output.truncate(output.strip_suffix(FAILED_TEST).map_or(output.len(), <[u8]>::len));
        match status.code() {
            _ if needs_a_system(&output) => break,
            Some(OUT_OF_ROOM) => {}
            Some(0) => return Ok(Some((output, ExitStatus::from_raw(i32::from(expected_status) << 8)))),
            _ => return Ok(Some((output, status))),
        }
    }
    Ok(None)
}

/// Whether a build or a run has said that the device lacks something, such as files or a clock.
fn needs_a_system(output: &[u8]) -> bool {
    let output = String::from_utf8_lossy(output);
    ["this device has no", "which the target thumb"].iter().any(|words| output.contains(words))
}
