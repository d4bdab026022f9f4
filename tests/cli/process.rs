//! Pipes, full disks, signals and unreadable files.

use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use crate::HELLO;
use crate::support::{Folder, PINTAIL, Ran, run};

/// Runs a shell command, in which `"$@"` stands for the script, in each engine.
fn in_each_engine(code: &str, shell: &str) -> [Ran; 3] {
    let folder = Folder::with(&[("a.dl", code)]);
    folder.pintail(&["build", "a.dl"]).succeeds();
    [&[PINTAIL, "a.dl"][..], &[PINTAIL, "--engine=interp", "a.dl"], &["./a"]]
        .map(|script| folder.run("bash", &[&["-o", "pipefail", "-c", shell, "bash"], script].concat()))
}

#[test]
fn a_closed_pipe_ends_a_script_quietly() {
    for ran in in_each_engine("(while true (print \"y\\n\"))", "\"$@\" | head -n 1") {
        assert_eq!(ran.succeeds(), "y\n");
    }
}

#[test]
fn a_failed_write_is_an_error() {
    for ran in in_each_engine("(print 1)", "\"$@\" > /dev/full") {
        ran.fails(1, "cannot write the output: No space left on device");
    }
    for ran in in_each_engine("(while true (print 1))", "ulimit -f 8; \"$@\" > out") {
        ran.fails(1, "cannot write the output: File too large");
    }
}

#[test]
fn scripts_run_in_two_gigabytes_of_address_space() {
    for ran in in_each_engine("(print 1)", "ulimit -v 2097152; \"$@\"") {
        assert_eq!(ran.succeeds(), "1");
    }
}

#[test]
fn pintail_s_own_output_is_treated_alike() {
    let folder = Folder::with(&[HELLO]);
    let commands = ["--help", "targets", "completions bash", "build hello.nl --emit hla", "test hello.nl"];
    for command in commands {
        let full = format!("\"$0\" {command} > /dev/full");
        folder.run("sh", &["-c", &full, PINTAIL]).fails(1, "cannot write the output");
        let (_, closed) = std::io::pipe().unwrap();
        let done = folder.command(PINTAIL, &[]).args(command.split(' ')).stdout(closed).output().unwrap();
        assert_eq!((done.status.code(), &done.stderr[..]), (Some(0), &b""[..]), "{command}");
    }
}

#[test]
fn an_output_that_is_not_a_file_is_written_to_rather_than_replaced() {
    let folder = Folder::with(&[HELLO]);
    let shell = "mkfifo pipe; cat pipe & \"$0\" build hello.nl --emit hla -o pipe; test -p pipe && wait";
    assert!(folder.run("sh", &["-c", shell, PINTAIL]).succeeds().contains("hello"));
}

/// Stopping and continuing a process cuts short its read or write of a pipe.
#[test]
fn interrupted_and_short_reads_and_writes_go_on() {
    let folder = Folder::with(&[]);
    let mut child =
        folder.command(PINTAIL, &["-"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let id = child.id() as libc::pid_t;
    let disturb = || {
        for signal in [libc::SIGSTOP, libc::SIGCONT] {
            thread::sleep(Duration::from_millis(2));
            // SAFETY: the process is our child, and has not been waited for.
            unsafe { libc::kill(id, signal) };
        }
    };
    let text = "0123456789".repeat(50_000);
    for part in ["(print \"", &text, "\")"] {
        child.stdin.as_mut().unwrap().write_all(part.as_bytes()).unwrap();
        disturb();
    }
    drop(child.stdin.take());
    let mut output = Vec::new();
    while child.stdout.as_mut().unwrap().take(10_000).read_to_end(&mut output).unwrap() > 0 {
        disturb();
    }
    assert!(child.wait().unwrap().success() && output == text.as_bytes());
}

#[test]
fn what_cannot_be_read_gets_a_plain_message() {
    let folder = Folder::with(&[("folder.dl/a", ""), ("folder/a", "")]);
    for command in ["run", "build", "check"] {
        for (path, reason) in [
            ("absent.dl", "there is no such file"),
            ("folder.dl", "it is a folder"),
            ("folder", "it is a folder"),
        ] {
            let message = format!("error: cannot read `{path}`: {reason}\n");
            assert_eq!(folder.pintail(&[command, path]).fails(1, "").err(), message);
        }
    }
}

#[test]
fn a_build_that_is_told_to_stop_removes_its_temporary_files() {
    let folder = Folder::with(&[HELLO, ("tmp/keep", ""), ("stop", "kill -TERM $PPID; exec cc \"$@\"")]);
    let mut command = folder.command(PINTAIL, &["build", "hello.nl", "--linker", "sh stop"]);
    assert_eq!(run(command.env("TMPDIR", folder.path("tmp")), b"").status.signal(), Some(libc::SIGTERM));
    assert_eq!(folder.list("."), ["hello.nl", "stop", "tmp"]);
    assert_eq!(folder.list("tmp"), ["keep"]);
}
