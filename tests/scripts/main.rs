//! Runs every script in `tests/cases` and `examples`, and every example in the docs, in each mode.
//!
//! A test is named `PATH::MODE`, so `cargo test --test scripts -- nibl/io` picks a folder and
//! `cargo test --test scripts -- ::jit` a mode. Slow modes take a sample of the cases, or all of them if
//! `PINTAIL_ALL_CASES` is set.

mod case;
mod docs;
mod mode;
#[path = "../support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::sync::{Arc, LazyLock};

use libtest_mimic::{Arguments, Completion, Failed, Trial};

use case::Case;
use mode::Mode;

static HAS_ARM_TOOLS: LazyLock<bool> = LazyLock::new(support::has_arm_tools);
static HAS_ARMV7_TOOLS: LazyLock<bool> = LazyLock::new(support::has_armv7_tools);
static HAS_WASM_TOOLS: LazyLock<bool> = LazyLock::new(support::has_wasm_tools);
static HAS_DEVICE_TOOLS: LazyLock<bool> = LazyLock::new(support::has_device_tools);
static HAS_WINDOWS_TOOLS: LazyLock<bool> = LazyLock::new(support::wine::has_tools);

/// How the names start of the cases that rely on Linux's programs, libraries or rules for paths. `tests/windows` has their like.
const ONLY_FOR_LINUX: &[&str] = &[
    "docs/os.md",
    "examples/sqlite/",
    "docs/c.md",
    "tests/cases/cidk/errors/missing-plugin",
    "tests/cases/duck-lisp/os/files/folders",
    "tests/cases/duck-lisp/os/programs/",
    "tests/cases/duck-lisp/std/files",
];

fn main() -> ExitCode {
    let cases = [case::below("tests/cases"), case::below("examples"), docs::examples()];
    let mut trials = vec![Trial::test("a_fail_file_must_pin_its_message", a_fail_file_must_pin_its_message)];
    let takes_all = std::env::var_os("PINTAIL_ALL_CASES").is_some();
    for case in cases.into_iter().flatten().map(Arc::new) {
        // By name, so that adding a case does not change the share of the others.
        let number: usize = case.name.bytes().map(usize::from).sum();
        // Each mode has its own sample.
        let is_sampled = |mode: &Mode| takes_all || (number + *mode as usize).is_multiple_of(mode.share());
        let needs_linux = ONLY_FOR_LINUX.iter().any(|start| case.name.starts_with(start));
        let applies = |mode: &Mode| mode.is_on() && !(needs_linux && mode.is_windows());
        for mode in Mode::ALL.into_iter().filter(applies).filter(is_sampled) {
            let (name, case) = (format!("{}::{}", case.name, mode.name()), Arc::clone(&case));
            trials.push(Trial::ignorable_test(name, move || test(&case, mode)));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn a_fail_file_must_pin_its_message() -> Result<(), Failed> {
    let stderr = "a.nl:1:3: error: `sya` is not defined\n1 | 1 sya\n";
    let accepts = |needles| case::check_messages(needles, stderr).is_ok();
    assert!(accepts("a.nl:1:3: error: `sya` is not defined\n"));
    for refused in ["", "\n", "a.nl:1:\nsya\n", "a.nl:1:3: error: \n", "error: `sya` is misspelt\n"] {
        assert!(!accepts(refused), "{refused:?} was accepted");
    }
    Ok(())
}

fn test(case: &Case, mode: Mode) -> Result<Completion, Failed> {
    let (has_tools, tools) = match mode {
        Mode::Arm | Mode::ArmStress => (*HAS_ARM_TOOLS, support::ARM_TOOLS),
        Mode::Armv7 => (*HAS_ARMV7_TOOLS, support::ARM_TOOLS),
        Mode::Wasm => (*HAS_WASM_TOOLS, support::WASM_TOOLS),
        _ if mode.is_device() => (*HAS_DEVICE_TOOLS, support::DEVICE_TOOLS),
        _ if mode.is_windows() => (*HAS_WINDOWS_TOOLS, support::wine::TOOLS),
        _ => (true, ""),
    };
    if !has_tools {
        let reason = format!("needs {tools}");
        return if support::is_ci() { Err(reason.into()) } else { Ok(Completion::ignored_with(reason)) };
    }
    Ok(case.check(mode)?)
}
