//! The ways to run a script.

use crate::support::{Folder, PINTAIL, RUN_FIRMWARE, RUN_WASM, Ran, run, wine};

/// Stops a program at any undefined behaviour that it can see.
const SANITISING_COMPILER: &str =
    "cc -fsanitize=undefined,float-cast-overflow -fsanitize-undefined-trap-on-error";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Interpreter,
    Jit,
    Executable,
    Unoptimised,
    Stress,
    Arm,
    ArmStress,
    C,
    CStress,
    CSanitised,
    Armv7,
    Wasm,
    CortexM0,
    CortexM3,
    CortexM4,
    Windows,
    WindowsStress,
    WindowsJit,
    WindowsInterpreter,
}

use Mode::*;

impl Mode {
    pub const ALL: [Mode; 19] = [
        Interpreter,
        Jit,
        Executable,
        Unoptimised,
        Stress,
        Arm,
        ArmStress,
        C,
        CStress,
        CSanitised,
        Armv7,
        Wasm,
        CortexM0,
        CortexM3,
        CortexM4,
        Windows,
        WindowsStress,
        WindowsJit,
        WindowsInterpreter,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Interpreter => "interp",
            Jit => "jit",
            Executable => "exe",
            Unoptimised => "O0",
            Stress => "stress",
            Arm => "arm",
            ArmStress => "arm-stress",
            C => "c",
            CStress => "c-stress",
            CSanitised => "c-sanitised",
            Armv7 => "armv7",
            Wasm => "wasm",
            CortexM0 => "cortex-m0",
            CortexM3 => "cortex-m3",
            CortexM4 => "cortex-m4f",
            Windows => "windows",
            WindowsStress => "windows-stress",
            WindowsJit => "windows-jit",
            WindowsInterpreter => "windows-interp",
        }
    }

    /// A slow mode takes one case in this many, unless all are asked for.
    pub fn share(self) -> usize {
        match self {
            ArmStress => 8,
            Wasm => 32,
            C | CStress | Armv7 | Windows => 16,
            CSanitised | CortexM0 | CortexM3 | CortexM4 | WindowsStress => 64,
            _ => 1,
        }
    }

    pub fn is_device(self) -> bool {
        matches!(self, CortexM0 | CortexM3 | CortexM4)
    }

    pub fn is_windows(self) -> bool {
        matches!(self, Windows | WindowsStress | WindowsJit | WindowsInterpreter)
    }

    /// Pintail for Windows takes too long to build for every run of the tests.
    pub fn is_on(self) -> bool {
        !matches!(self, WindowsJit | WindowsInterpreter) || wine::compiler().is_some()
    }

    fn emulator(self) -> Option<&'static str> {
        match self {
            Arm | ArmStress => Some("qemu-aarch64"),
            Armv7 => Some("qemu-arm"),
            Windows | WindowsStress => Some("wine"),
            _ => None,
        }
    }

    /// What a build writes comes before what its executable writes.
    pub fn run(self, folder: &Folder, script: &str, input: &[u8]) -> Ran {
        let stress = if matches!(self, Stress | ArmStress | CStress | WindowsStress) { "1" } else { "0" };
        let step = |program: &str, arguments: &[&str]| {
            let mut command = folder.command(program, arguments);
            if program == "wine" {
                wine::prepare(&mut command);
            }
            run(command.env("PINTAIL_GC_STRESS", stress), input)
        };
        let on_windows =
            |engine| step("wine", &[&wine::compiler().unwrap(), "run", "--engine", engine, script]);
        let on_device =
            |cpu| step(RUN_FIRMWARE, &["--pintail", PINTAIL, "--cpu", cpu, script]).without_notice();
        let options: &[&str] = match self {
            CortexM0 => return on_device("m0"),
            CortexM3 => return on_device("m3"),
            CortexM4 => return on_device("m4"),
            Interpreter => return step(PINTAIL, &["run", "--engine", "interp", script]),
            Jit => return step(PINTAIL, &["run", script]),
            WindowsJit => return on_windows("jit"),
            WindowsInterpreter => return on_windows("interp"),
            Windows | WindowsStress => &["--target", "windows"],
            Executable | Stress => &[],
            Unoptimised => &["-O0"],
            Arm | ArmStress => &["--target", "aarch64", "--static"],
            Armv7 => &["--target", "armv7", "--static"],
            Wasm => &["--target", "wasm32"],
            C | CStress => &["--backend", "c"],
            CSanitised => &["--backend", "c", "-O0", "--linker", SANITISING_COMPILER],
        };
        let build = step(PINTAIL, &[&["build", script, "-o", "case.exe"], options].concat()).without_notice();
        if !build.status.success() {
            return build;
        }
        let ran = match self.emulator() {
            Some(emulator) => step(emulator, &["./case.exe"]),
            None if self == Wasm => step("node", &["--no-warnings", RUN_WASM, "case.exe"]),
            None => step("./case.exe", &[]),
        };
        Ran {
            stdout: [build.stdout, ran.stdout].concat(),
            stderr: [build.stderr, ran.stderr].concat(),
            ..ran
        }
    }
}
