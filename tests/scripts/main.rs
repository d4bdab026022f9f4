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
static HAS_DEVICE_TOOLS: LazyLock<bool> = LazyLock::new(support::has_device_tools);

fn main() -> ExitCode {
    let cases = [case::below("tests/cases"), case::below("examples"), docs::examples()];
    let mut trials = vec![Trial::test("a_fail_file_must_pin_its_message", a_fail_file_must_pin_its_message)];
    let takes_all = std::env::var_os("PINTAIL_ALL_CASES").is_some();
    for case in cases.into_iter().flatten().map(Arc::new) {
        // By name, so that adding a case does not change the share of the others.
        let number: usize = case.name.bytes().map(usize::from).sum();
        // Each mode has its own sample.
        let is_sampled = |mode: &Mode| takes_all || (number + *mode as usize).is_multiple_of(mode.share());
        for mode in Mode::ALL.into_iter().filter(is_sampled) {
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
    let has_tools = match mode {
        Mode::Arm | Mode::ArmStress => *HAS_ARM_TOOLS,
        Mode::Armv7 => *HAS_ARMV7_TOOLS,
        _ if mode.is_device() => *HAS_DEVICE_TOOLS,
        _ => true,
    };
    if !has_tools {
        let reason =
            format!("needs {}", if mode.is_device() { support::DEVICE_TOOLS } else { support::ARM_TOOLS });
        return if support::is_ci() { Err(reason.into()) } else { Ok(Completion::ignored_with(reason)) };
    }
    Ok(case.check(mode)?)
}
