//! What the integration tests share: a folder to work in, and a way to run commands there.

#![allow(dead_code, reason = "each test program uses a part")]

pub mod wine;

use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};
use std::{env, thread};

pub const PINTAIL: &str = env!("CARGO_BIN_EXE_pintail");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// When a command is taken to hang. Waiting for a runtime library to be built does not count.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The sorted names of what a subfolder holds.
    pub fn list(&self, name: &str) -> Vec<String> {
        entries(&self.path(name)).iter().map(|path| path.file_name().unwrap().display().to_string()).collect()
    }

    /// A command that runs here, unswayed by the environment of whoever runs the tests.
    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.0.path());
        for name in ["NO_COLOR", "CLICOLOR_FORCE", "PINTAIL_GC_STRESS", "PINTAIL_HEAP_LIMIT"] {
            command.env_remove(name);
        }
        command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
        command
    }

    pub fn run(&self, program: &str, arguments: &[&str]) -> Ran {
        run(&mut self.command(program, arguments), b"")
    }

    /// Runs `pintail`, without the notice that only the first test to need a runtime library would see.
    pub fn pintail(&self, arguments: &[&str]) -> Ran {
        self.run(PINTAIL, arguments).without_notice()
    }

    /// Runs a shell command, in which `"$@"` stands for the words of `command`.
    pub fn shell(&self, shell: &str, command: &[&str]) -> Ran {
        self.run("bash", &[&["-o", "pipefail", "-c", shell, "bash"], command].concat())
    }

    /// Runs a shell command, in which `"$@"` stands for a script that compiles, in each engine.
    pub fn in_each_engine(&self, script: &str, shell: &str) -> [Ran; 4] {
        self.pintail(&["build", script, "-o", "built"]).succeeds();
        let jit = [PINTAIL, script];
        [&jit[..], &[PINTAIL, "-O0", script], &[PINTAIL, "--engine=interp", script], &["./built"]]
            .map(|command| self.shell(shell, command))
    }
}

/// A finished command.
#[derive(Clone)]
pub struct Ran {
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

pub fn run(command: &mut Command, input: &[u8]) -> Ran {
    let [mut stdin, stdout, stderr] = [(); 3].map(|()| tempfile::tempfile().unwrap());
    stdin.write_all(input).and_then(|()| stdin.rewind()).unwrap();
    command.stdin(stdin).stdout(stdout.try_clone().unwrap()).stderr(stderr.try_clone().unwrap());
    let mut child = command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let mut start = Instant::now();
    let status = loop {
        match child.try_wait().unwrap() {
            Some(status) => break status,
            None if start.elapsed() > TIME_LIMIT / 2 && is_building_a_runtime(command) => {
                start = Instant::now()
            }
            None if start.elapsed() > TIME_LIMIT => child.kill().unwrap(),
            None => thread::sleep(
                (start.elapsed() / 16).clamp(Duration::from_millis(1), Duration::from_millis(50)),
            ),
        }
    };
    let content = |mut file: File| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
        bytes
    };
    Ran { status, stdout: content(stdout), stderr: content(stderr) }
}

/// Whether some `pintail` holds a lock in the command's cache. On a busy machine it may do so for minutes.
fn is_building_a_runtime(command: &Command) -> bool {
    let own_cache = command.get_envs().find(|(name, _)| *name == "XDG_CACHE_HOME").and_then(|(_, path)| path);
    let cache = own_cache.map_or(Path::new(env!("CARGO_TARGET_TMPDIR")), Path::new);
    entries(&cache.join("pintail").join(env!("CARGO_PKG_VERSION")))
        .iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "lock"))
        .any(|path| File::open(path).is_ok_and(|lock| lock.try_lock_shared().is_err()))
}

impl Ran {
    pub fn out(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into()
    }

    pub fn err(&self) -> String {
        String::from_utf8_lossy(&self.stderr).into()
    }

    pub fn has_overflowed(&self) -> bool {
        self.status.code() == Some(1) && self.err().contains("error: stack overflow")
    }

    pub fn without_notice(mut self) -> Ran {
        let lines = self.stderr.split_inclusive(|byte| *byte == b'\n');
        self.stderr =
            lines.filter(|line| !line.starts_with(b"pintail: building the ")).flatten().copied().collect();
        self
    }

    /// Asserts success with nothing on standard error, and gives standard output.
    #[track_caller]
    pub fn succeeds(&self) -> String {
        assert_eq!((self.status.code(), &*self.err()), (Some(0), ""), "standard output: {}", self.out());
        self.out()
    }

    /// Asserts the exit status, and that standard error holds `needle`.
    #[track_caller]
    pub fn fails(&self, status: i32, needle: &str) -> &Ran {
        assert_eq!(self.status.code(), Some(status), "standard error: {}", self.err());
        assert!(self.err().contains(needle), "standard error lacks `{needle}`: {}", self.err());
        self
    }
}

pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    entries(folder)
        .into_iter()
        .flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] })
        .collect()
}

pub fn find_tool(name: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
}

pub fn is_ci() -> bool {
    env::var_os("CI").is_some_and(|value| value == "true")
}

/// Whether a test that needs `what` may go on. If not it says that it skipped, or in CI it fails.
pub fn require(what: &str, is_present: bool) -> bool {
    if !is_present {
        assert!(!is_ci(), "this test needs {what}");
        // Unlike `eprintln!`, this is not swallowed when the test passes.
        let _ = writeln!(std::io::stderr(), "skipped: this test needs {what}");
    }
    is_present
}

pub fn require_tool(name: &str) -> bool {
    require(name, find_tool(name).is_some())
}

pub const ARM_TOOLS: &str = "the ARM tools of docs/cross-compiling.md";

pub fn has_arm_tools() -> bool {
    can_build_and_run("aarch64", "qemu-aarch64")
}

pub fn has_armv7_tools() -> bool {
    can_build_and_run("armv7", "qemu-arm")
}

pub const DEVICE_TOOLS: &str = "the tools of docs/microcontrollers.md, and Python";
/// Builds a script into firmware, and runs that in QEMU.
pub const RUN_FIRMWARE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/firmware/run");

pub fn has_device_tools() -> bool {
    can_build_and_run("thumbv6m", "qemu-system-arm") && find_tool("python3").is_some()
}

pub const WASM_TOOLS: &str = "the tools of docs/webassembly.md";
/// What Node runs a WASI command with.
pub const RUN_WASM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/run-wasm.mjs");

pub fn has_wasm_tools() -> bool {
    can_build_and_run("wasm32", "node")
}

fn can_build_and_run(target: &str, emulator: &str) -> bool {
    let targets = Folder::with(&[]).pintail(&["targets"]).succeeds();
    find_tool(emulator).is_some()
        && targets.lines().any(|line| line.starts_with(target) && line.ends_with(": ready"))
}
