//! The ways to run a script.

use crate::support::{Folder, PINTAIL, Ran, run};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Interpreter,
    Jit,
    Executable,
    Unoptimised,
    Stress,
    Arm,
    ArmStress,
}

use Mode::*;

impl Mode {
    pub const ALL: [Mode; 7] = [Interpreter, Jit, Executable, Unoptimised, Stress, Arm, ArmStress];

    pub fn name(self) -> &'static str {
        match self {
            Interpreter => "interp",
            Jit => "jit",
            Executable => "exe",
            Unoptimised => "O0",
            Stress => "stress",
            Arm => "arm",
            ArmStress => "arm-stress",
        }
    }

    pub fn is_arm(self) -> bool {
        matches!(self, Arm | ArmStress)
    }

    /// What a build writes comes before what its executable writes.
    pub fn run(self, folder: &Folder, script: &str, input: &[u8]) -> Ran {
        let stress = if matches!(self, Stress | ArmStress) { "1" } else { "0" };
        let step = |program: &str, arguments: &[&str]| {
            run(folder.command(program, arguments).env("PINTAIL_GC_STRESS", stress), input)
        };
        let options: &[&str] = match self {
            Interpreter => return step(PINTAIL, &["run", "--engine", "interp", script]),
            Jit => return step(PINTAIL, &["run", script]),
            Executable | Stress => &[],
            Unoptimised => &["-O0"],
            Arm | ArmStress => &["--target", "aarch64", "--static"],
        };
        let build = step(PINTAIL, &[&["build", script, "-o", "case.exe"], options].concat()).without_notice();
        if !build.status.success() {
            return build;
        }
        let ran = if self.is_arm() { step("qemu-aarch64", &["./case.exe"]) } else { step("./case.exe", &[]) };
        Ran {
            stdout: [build.stdout, ran.stdout].concat(),
            stderr: [build.stderr, ran.stderr].concat(),
            ..ran
        }
    }
}
