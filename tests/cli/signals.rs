//! A request to end the process loses nothing that a script has written, and runs its `finally` clauses.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStderr, Command, ExitStatus, Stdio};
use std::time::Duration;

use crate::support::{Folder, PINTAIL, require};

const SIGNALS: [(&str, i32); 3] = [("HUP", 1), ("INT", 2), ("TERM", 15)];

/// A script in a folder of its own, with a command that runs it in each engine.
fn in_each_engine(name: &'static str, script: &str) -> (Folder, [Vec<&'static str>; 3]) {
    let folder = Folder::with(&[(name, script)]);
    folder.pintail(&["build", name, "-o", "program"]).without_notice().succeeds();
    let interpreted = vec![PINTAIL, "run", "--engine", "interp", name];
    (folder, [vec![PINTAIL, "run", name], interpreted, vec!["./program"]])
}

fn with_library(script: &str) -> (Folder, [Vec<&'static str>; 3]) {
    in_each_engine("a.dl", &format!("(include \"pintail/std\")\n{script}"))
}

struct Running {
    child: Child,
    errors: BufReader<ChildStderr>,
}

impl Running {
    fn start(folder: &Folder, command: &[&str]) -> Running {
        // Whatever started the tests may have told them to ignore these signals.
        let mut start = folder.command("env", &["--default-signal=HUP,INT,TERM"]);
        start.args(command).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = start.spawn().unwrap();
        let errors = BufReader::new(child.stderr.take().unwrap());
        Running { child, errors }
    }

    /// Standard error is not buffered, so a line there says how far the script has come.
    fn wait_for(&mut self, expected: &str) {
        let mut line = String::new();
        self.errors.read_line(&mut line).unwrap();
        assert_eq!(line.trim_end(), expected);
    }

    /// Waits until the script has used more processor time than its few last steps before a loop can take.
    fn wait_until_looping(&self) {
        let ticks = || {
            let status = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
            status.rsplit(')').next().unwrap().split(' ').nth(12).unwrap().parse::<u64>().unwrap()
        };
        let start = ticks();
        while ticks() < start + 3 {
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    fn send(&self, signal: &str) {
        send(signal, &self.child.id().to_string());
    }

    fn finish(mut self) -> (ExitStatus, String) {
        let mut out = String::new();
        self.child.stdout.take().unwrap().read_to_string(&mut out).unwrap();
        (self.child.wait().unwrap(), out)
    }
}

fn send(signal: &str, process: &str) {
    assert!(Command::new("sh").args(["-c", "kill -s $0 $1", signal, process]).status().unwrap().success());
}

#[test]
fn what_was_printed_or_written_is_flushed() {
    let (folder, commands) = with_library(
        r#"(eprintln "ready")
           (var left-open (open-file "first" "w"))
           (write left-open "one")
           (with-file (file "second" "w") (write file "two") (print "three") (while true ()))"#,
    );
    for command in commands {
        for (signal, number) in SIGNALS {
            let mut running = Running::start(&folder, &command);
            running.wait_for("ready");
            running.wait_until_looping();
            running.send(signal);
            let (status, out) = running.finish();
            assert_eq!((status.signal(), &*out), (Some(number), "three"), "{command:?}");
            assert_eq!([folder.read("first"), folder.read("second")], [b"one", b"two"]);
        }
    }
}

#[test]
fn a_script_that_is_busy_printing_loses_and_repeats_nothing() {
    let scripts = [
        ("a.dl", "(var n 0) (while true (print n) (print \"\\n\") (setq n (+ n 1)))"),
        ("a.il", "0 >n true while n print \"\\n\" print n 1 + >n true loop"),
    ];
    for (name, script) in scripts {
        let (folder, commands) = in_each_engine(name, script);
        for command in commands {
            let mut running = Running::start(&folder, &command);
            let mut first = [0; 2];
            running.child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
            running.send("TERM");
            let (status, out) = running.finish();
            assert_eq!(status.signal(), Some(15));
            let mut numbers = out.split_whitespace().zip(1..);
            assert!(numbers.all(|(text, number)| text == number.to_string()), "{command:?}");
        }
    }
}

#[test]
fn finally_clauses_run_from_the_inside_out_and_nothing_catches_the_signal() {
    let waits = ["(while true ())", "((defun spin (n) (self (+ n 1))) (spin 0))", "(read-line)"];
    for wait in waits.into_iter().chain([r#"(fgetc (open-file "/dev/stdin" "r"))"#]) {
        let (folder, commands) = with_library(&format!(
            r#"(try (try (eprintln "ready") {wait} (catch e (print "caught")) (finally (print "inner ")))
                    (print "went on")
                    (finally (dotimes (i 100000) ()) (print "outer")))
               (print "after")"#
        ));
        for command in commands {
            let mut running = Running::start(&folder, &command);
            running.wait_for("ready");
            std::thread::sleep(Duration::from_millis(50));
            running.send("INT");
            let (status, out) = running.finish();
            assert_eq!((status.signal(), &*out), (Some(2), "inner outer"), "{wait} in {command:?}");
        }
    }
}

#[test]
fn a_second_signal_ends_a_clause_that_does_not() {
    let (folder, commands) = with_library(
        r#"(try (eprintln "ready") (while true ()) (finally (eprintln "stuck") (while true ())))"#,
    );
    for command in commands {
        let mut running = Running::start(&folder, &command);
        running.wait_for("ready");
        running.send("TERM");
        running.wait_for("stuck");
        std::thread::sleep(Duration::from_millis(150));
        running.send("TERM");
        assert_eq!(running.finish().0.signal(), Some(15));
    }
}

#[test]
fn a_reader_that_has_stopped_cannot_keep_the_process_alive() {
    let (folder, [.., command]) = with_library(r#"(eprintln "ready") (while true (println "more"))"#);
    let mut running = Running::start(&folder, &command);
    running.wait_for("ready");
    std::thread::sleep(Duration::from_millis(200));
    running.send("TERM");
    assert_eq!(running.child.wait().unwrap().signal(), Some(15));
}

#[test]
fn a_signal_that_was_to_be_ignored_stays_ignored() {
    let (folder, commands) = with_library(r#"(eprintln "ready") (print (read-line))"#);
    for command in commands {
        let mut running = Running::start(&folder, &[&["env", "--ignore-signal=HUP"], &command[..]].concat());
        running.wait_for("ready");
        running.send("HUP");
        drop(running.child.stdin.take());
        let (status, out) = running.finish();
        assert_eq!((status.code(), &*out), (Some(0), "nil"));
    }
}

/// The kernel drops a signal to process 1 unless it has a handler, and never lets one end it by default.
#[test]
fn process_1_of_a_container_ends_too() {
    const CONTAINER: [&str; 3] = ["unshare", "--pid", "--fork"];
    let (folder, commands) =
        with_library(r#"(try (eprintln "ready") (while true ()) (finally (print "clean")))"#);
    let can_unshare = folder.shell("\"$@\" true", &CONTAINER).status.success();
    if !can_unshare {
        eprintln!("skipped: this user cannot make a PID namespace");
        return;
    }
    for command in commands {
        let mut running = Running::start(&folder, &[&CONTAINER, &command[..]].concat());
        running.wait_for("ready");
        let unshare = running.child.id();
        let children = std::fs::read_to_string(format!("/proc/{unshare}/task/{unshare}/children"));
        if !require("a kernel that lists a process's children", children.is_ok()) {
            return running.child.kill().unwrap();
        }
        send("TERM", children.unwrap().trim());
        let (status, out) = running.finish();
        assert_eq!((status.code(), &*out), (Some(128 + 15), "clean"));
    }
}

#[test]
fn a_program_without_finally_has_no_polls() {
    let polls = |script: &str| {
        let folder = Folder::with(&[("a.dl", &format!("(include \"pintail/std\") {script}"))]);
        folder.pintail(&["build", "a.dl", "--emit", "hla"]).succeeds().contains("tick")
    };
    assert!(!polls(r#"(with-file (f "x" "w") (try (while true (write f "x")) (catch e e)))"#));
    assert!(polls("(try (while true ()) (finally (print 1)))"));
}

#[test]
fn standard_error_is_sent_at_once_and_in_order_with_standard_output() {
    let (folder, commands) =
        with_library(r#"(print "a") (eprint "b") (print "c") (eprintln "d") (while true ())"#);
    for command in commands {
        let mut running =
            Running::start(&folder, &[&["sh", "-c", "exec \"$@\" >&2", "sh"], &command[..]].concat());
        running.wait_for("abcd");
        running.child.kill().unwrap();
        running.finish();
    }
}

#[test]
fn a_closed_standard_stream_never_leads_into_a_file() {
    let script = r#"(include "pintail/std")
        (var files (map (lambda (name) (open-file name "w+")) (list "a" "b" "c")))
        (println "out") (eprintln "err") (flush)
        (var line (read-line))
        (dolist (file files) (write file (string line)))"#;
    let folder = Folder::with(&[("a.dl", script)]);
    for ran in folder.in_each_engine("a.dl", "\"$@\" <&- >&- 2>&- && cat a b c") {
        assert_eq!(ran.succeeds(), "nilnilnil");
    }
}
