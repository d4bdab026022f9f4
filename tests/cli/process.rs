//! Pipes, full disks, signals and unreadable files.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use crate::HELLO;
use crate::support::{Folder, PINTAIL, run};

/// Scripts that write lines of `1` without end. cidk writes them to standard error.
const ENDLESS_WRITERS: [(&str, &str); 4] = [
    ("a.dl", "(while true (print \"1\\n\"))"),
    ("a.nl", "def: f fun: 1 say rec; f"),
    ("a.il", "true while \"1\\n\" print true loop"),
    ("a.al", "defun f()() {dump 1; recall;}; dispatch f;"),
];

#[test]
fn a_closed_pipe_ends_a_script_quietly() {
    for (name, _) in ENDLESS_WRITERS {
        let shell = if name == "a.al" { "\"$@\" 2>&1 | head -n 1" } else { "\"$@\" | head -n 1" };
        for ran in Folder::with(&ENDLESS_WRITERS).in_each_engine(name, shell) {
            assert_eq!(ran.succeeds(), "1\n");
        }
    }
}

#[test]
fn a_failed_write_is_an_error() {
    for script in [("a.dl", "(print 1)"), ("a.nl", "1 say stop"), ("a.il", "1 print return")] {
        for ran in Folder::with(&[script]).in_each_engine(script.0, "\"$@\" > /dev/full") {
            ran.fails(1, "cannot write the output: No space left on device");
        }
    }
    for ran in Folder::with(&[("a.al", "dump 1;")]).in_each_engine("a.al", "\"$@\" 2> /dev/full") {
        ran.fails(1, "");
    }
    for ran in Folder::with(&ENDLESS_WRITERS).in_each_engine("a.dl", "ulimit -f 8; \"$@\" > out") {
        ran.fails(1, "cannot write the output: File too large");
    }
}

#[test]
fn so_is_the_last_write_to_a_file_that_is_never_closed() {
    const WRITE: &str = "(fwrite (open-file \"/dev/full\" \"w\") \"lost\")";
    const MESSAGE: &str = "cannot write `/dev/full`: No space left on device";
    let collected = format!("{WRITE} (var n 200) (while n (open-file \"a.dl\" \"r\") (setq n (- n 1)))");
    for script in [WRITE, &collected, &format!("(include \"pintail/std\") {WRITE} (exit 0)")] {
        for ran in Folder::with(&[("a.dl", script)]).in_each_engine("a.dl", "\"$@\"") {
            ran.fails(1, MESSAGE);
        }
    }
    let folder = Folder::with(&[("a.dl", &format!("{WRITE} true"))]);
    folder.shell("\"$@\" < a.dl", &[PINTAIL, "repl"]).fails(1, MESSAGE);
    folder.pintail(&["run", "-e", &format!("(comptime {WRITE})")]).fails(1, MESSAGE);
    assert!(folder.pintail(&["test", "a.dl"]).fails(1, "").out().contains(MESSAGE));
}

#[test]
fn a_save_that_fails_leaves_the_old_file_and_no_other() {
    let script = format!(": long \"{}\" ; \"out/a.il\" save", "a".repeat(10_000));
    let folder = Folder::with(&[("a.il", &script), ("out/a.il", "old")]);
    for ran in folder.in_each_engine("a.il", "ulimit -f 8; \"$@\"") {
        ran.fails(1, "`save` cannot write `out/a.il`: file too large");
    }
    assert_eq!((folder.list("out"), folder.read("out/a.il")), (vec!["a.il".into()], b"old".into()));
}

/// Some programs hand their children such streams.
#[test]
fn streams_that_do_not_block_are_waited_for() {
    let folder = Folder::with(&[("a.nl", "\"?\" ask 100000 bench: dup say;")]);
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let (input, output) = (OwnedFd::from(theirs.try_clone().unwrap()), OwnedFd::from(theirs));
    let mut child = folder.command(PINTAIL, &["a.nl"]).stdin(input).stdout(output).spawn().unwrap();
    ours.read_exact(&mut [0]).unwrap();
    ours.write_all(b"0123456789\n").unwrap();
    // Long enough for the buffer to fill.
    thread::sleep(Duration::from_millis(300));
    let mut written = String::new();
    ours.read_to_string(&mut written).unwrap();
    assert!(child.wait().unwrap().success() && written == "0123456789\n".repeat(100_000));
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
fn so_does_what_cannot_be_included_or_loaded() {
    let scripts = [
        ("a.dl", "(include \"@\")"),
        ("a.al", "include \"@\";"),
        ("a.nl", "\"@\" load"),
        ("a.il", "\"@\" load"),
    ];
    let folder = Folder::with(&[("folder/a", "")]);
    for (name, script) in scripts {
        for (path, reason) in [("absent", "there is no such file"), ("folder", "it is a folder")] {
            folder.write(name, script.replace('@', path));
            folder.pintail(&[name]).fails(1, &format!("{name}:1:")).fails(1, &format!("{path}`: {reason}"));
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

#[test]
fn a_build_does_without_a_usable_tmpdir() {
    let folder = Folder::with(&[("hello.nl", r#""hello" say"#), ("a file", "")]);
    for unusable in ["missing", "a file"] {
        let mut command = folder.command(PINTAIL, &["build", "hello.nl", "--linker", "cc"]);
        run(command.env("TMPDIR", folder.path(unusable)), b"").without_notice().succeeds();
        assert_eq!(folder.run("./hello", &[]).succeeds(), "hello\n");
        assert_eq!(folder.list("."), ["a file", "hello", "hello.nl"]);
    }
}
