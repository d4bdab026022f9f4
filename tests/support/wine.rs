//! Running Windows' programs under Wine, in a prefix that belongs to the tests.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::{Folder, can_build_and_run};

pub const TOOLS: &str = "MinGW and Wine, as in docs/windows.md";

/// How long the server stays after its last program has ended. Starting it takes far longer than a test does.
const LINGER: Duration = Duration::from_secs(60);

pub fn has_tools() -> bool {
    can_build_and_run("x86_64-pc-windows-gnu", "wine")
}

/// A `pintail.exe`, if `.ci/try-windows` has built one for the tests.
pub fn compiler() -> Option<String> {
    std::env::var("PINTAIL_FOR_WINDOWS").ok()
}

/// A command that runs a program of Windows' in the folder.
pub fn command(folder: &Folder, program: &str, arguments: &[&str]) -> Command {
    let mut command = folder.command("wine", &[&[program], arguments].concat());
    prepare(&mut command);
    command
}

/// Has any `wine` that the command starts use the tests' prefix and server.
pub fn prepare(command: &mut Command) {
    static LAST_USE: Mutex<Option<Instant>> = Mutex::new(None);
    let mut last_use = LAST_USE.lock().unwrap();
    if last_use.is_none_or(|time| time.elapsed() > LINGER / 2) {
        start_server();
    }
    *last_use = Some(Instant::now());
    set_variables(command);
}

fn prefix() -> PathBuf {
    PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("wine")
}

fn set_variables(command: &mut Command) -> &mut Command {
    // Wine takes names and arguments in the locale's encoding, and would offer to install .NET and a browser.
    command.env("WINEPREFIX", prefix()).env("WINEDEBUG", "-all").env("LC_ALL", "C.UTF-8");
    command.env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=").env_remove("DISPLAY")
}

/// The first program starts Wine's services too, which would keep its streams open if they were a test's.
fn start_server() {
    fs::create_dir_all(prefix()).unwrap();
    let lock = File::create(prefix().with_extension("lock")).unwrap();
    lock.lock().unwrap();
    let run = |program: &str, arguments: &[&str]| {
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        set_variables(&mut command).status().unwrap().success()
    };
    // This fails if the server is running already.
    run("wineserver", &[&format!("-p{}", LINGER.as_secs())]);
    assert!(run("wine", &["cmd", "/c", "exit"]), "Wine does not start");
}
