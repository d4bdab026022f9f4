//! `run`, its shorthand, `check`, and mistakes on the command line.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::HELLO;
use crate::support::{Folder, PINTAIL, run};

const ENGINES: [&str; 2] = ["jit", "interp"];

#[test]
fn code_comes_from_an_option_or_standard_input() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.pintail(&["run", "-e", "(print 1)"]).succeeds(), "1");
    assert_eq!(folder.pintail(&["--lang", "nibl", "-e", "2 say"]).succeeds(), "2\n");
    assert_eq!(folder.pintail(&["run", "-e", "-1 (print 4)"]).succeeds(), "4");
    for arguments in [&["run", "-"][..], &["-"]] {
        assert_eq!(run(&mut folder.command(PINTAIL, arguments), b"(print 3)").succeeds(), "3");
    }
    folder.pintail(&["-e", "(car 1)"]).fails(1, "<code>:1:");
    run(&mut folder.command(PINTAIL, &["-"]), b"\n(car 1)").fails(1, "<stdin>:2:");
}

#[test]
fn several_files_are_one_program() {
    let folder = Folder::with(&[("a.nl", "1 2"), ("b.nl", "+ say"), ("c.dl", "")]);
    assert_eq!(folder.pintail(&["run", "a.nl", "b.nl"]).succeeds(), "3\n");
    folder.pintail(&["run", "a.nl", "c.dl"]).fails(2, "different languages");
}

#[test]
fn the_language_comes_from_the_extension_or_the_option() {
    let folder = Folder::with(&[("A.NL", HELLO.1), ("a.txt", HELLO.1), ("a.dl", HELLO.1)]);
    assert_eq!(folder.pintail(&["run", "A.NL"]).succeeds(), "hello\n");
    assert_eq!(folder.pintail(&["run", "--lang", "nibl", "a.dl"]).succeeds(), "hello\n");
    folder.pintail(&["run", "a.txt"]).fails(2, "--lang");
}

#[test]
fn what_follows_the_script_belongs_to_it() {
    let folder = Folder::with(&[HELLO]);
    for arguments in [&["hello.nl", "--help", "-e", "build"][..], &["run", "hello.nl", "--", "--help"]] {
        assert_eq!(folder.pintail(arguments).succeeds(), "hello\n");
    }
    assert_eq!(folder.pintail(&["hello.nl", "run"]).succeeds(), "hello\n");
}

#[test]
fn a_script_can_be_a_command() {
    let folder = Folder::with(&[]);
    for (name, options, code) in [
        ("lisp", "", "(print \"1\\n\")"),
        ("nibl", " --lang=nibl", "1 say"),
        ("tool.v2", "", "(print \"1\\n\")"),
        ("backup.2024.sh", " --lang=nibl", "1 say"),
        (".hidden", "", "(print \"1\\n\")"),
    ] {
        folder.write("text", format!("#!{PINTAIL}{options}\n{code}"));
        fs::set_permissions(folder.path("text"), Permissions::from_mode(0o755)).unwrap();
        // A copy made here could still be open for writing in another test's child.
        folder.run("cp", &["text", name]).succeeds();
        assert_eq!(folder.run(&format!("./{name}"), &["--version"]).succeeds(), "1\n");
    }
}

#[test]
fn every_command_takes_the_language_from_the_first_line() {
    let folder = Folder::with(&[
        ("tool.v2", "#!/usr/bin/env -S pintail --lang nibl\r\n1 say"),
        ("tool.il", "#!/usr/bin/env -S pintail --lang nibl\n2 print"),
        ("typo", "#!/usr/bin/env -S pintail --lang nible\n1 say"),
        ("notes.v2", "1 say"),
    ]);
    assert_eq!(folder.pintail(&["run", "tool.v2"]).succeeds(), "1\n");
    folder.pintail(&["check", "tool.v2"]).succeeds();
    folder.pintail(&["build", "tool.v2", "--emit", "hla"]).succeeds();
    assert_eq!(folder.pintail(&["run", "tool.il"]).succeeds(), "2");
    folder.pintail(&["typo"]).fails(2, "names `nible`, which is no language");
    folder.pintail(&["notes.v2"]).fails(2, "cannot tell the language of `notes.v2`");
}

#[test]
fn a_script_can_come_through_a_pipe_with_a_name() {
    let ran = Folder::with(&[]).shell(r#""$@" <(echo '(print (+ 1 2))')"#, &[PINTAIL]);
    assert_eq!(ran.succeeds(), "3");
}

#[test]
fn a_wrong_command_line_has_status_2() {
    let folder = Folder::with(&[HELLO]);
    for (arguments, needle) in [
        (&["run"][..], "FILE"),
        (&["run", "-O7", "hello.nl"], "7"),
        (&["run", "--engine", "steam", "hello.nl"], "interp"),
        (&["run", "--heap-limit", "much", "hello.nl"], "256M"),
        (&["run", "hello.nl", "-e", "1"], "cannot be used with"),
        (&["biuld", "hello.nl"], "did you mean `build`?"),
        (&["build", "hello.nl", "--emit", "ast"], "duck-lisp"),
        (&["build", "-"], "-o"),
    ] {
        assert_eq!(folder.pintail(arguments).fails(2, needle).out(), "");
    }
    run(folder.command(PINTAIL, &["hello.nl"]).env("PINTAIL_HEAP_LIMIT", "x"), b"")
        .fails(2, "PINTAIL_HEAP_LIMIT");
}

#[test]
fn output_before_an_error_is_kept() {
    let folder = Folder::with(&[("a.dl", "(print 1)\n(car 2)")]);
    for engine in ENGINES {
        assert_eq!(
            folder.pintail(&["run", "--engine", engine, "a.dl"]).fails(1, "a.dl:2:1: error:").out(),
            "1"
        );
    }
}

#[test]
fn check_reports_on_every_file_and_runs_none() {
    let folder = Folder::with(&[HELLO, ("a.nl", "1 sya"), ("b.dl", "\n(print")]);
    assert_eq!(folder.pintail(&["check", "hello.nl"]).succeeds(), "");
    let checked = folder.pintail(&["check", "a.nl", "b.dl", "hello.nl"]);
    checked.fails(1, "a.nl:1:3: error:").fails(1, "1 | 1 sya\n  |   ^^^").fails(1, "b.dl:2:1: error:");
}

#[test]
fn only_check_warns() {
    let folder = Folder::with(&[("a.dl", "(defun f () (pritn 1))")]);
    folder.pintail(&["check", "a.dl"]).fails(0, "warning:").fails(0, "`print`");
    folder.pintail(&["run", "a.dl"]).succeeds();
}

#[test]
fn limits_stop_a_script_in_both_engines() {
    let folder = Folder::with(&[
        ("loop.dl", "(while true 1)"),
        ("macro.dl", "(comptime (while true 1))"),
        ("shared.dl", &format!("(var v 1) {} (print v)", "(setq v (vector v v)) ".repeat(60))),
        ("grow.dl", "(var all (list 1)) (while (car all) (setq all (cons 1 all))) (print all)"),
        ("include.dl", "(include \"empty.dl\")"),
        ("empty.dl", ""),
        ("load.nl", "\"hello.nl\" load"),
        HELLO,
    ]);
    for engine in ENGINES {
        let limited =
            |arguments: &[&str]| folder.pintail(&[&["run", "--engine", engine], arguments].concat());
        limited(&["--max-cycles", "1000", "loop.dl"]).fails(1, "1000 cycles");
        limited(&["--max-cycles", "1000", "macro.dl"]).fails(1, "1000 cycles");
        limited(&["--max-cycles", "10", "shared.dl"]).fails(1, "10 cycles");
        limited(&["--heap-limit", "8M", "grow.dl"]).fails(1, "heap");
        limited(&["--sandbox", "include.dl"]).fails(1, "sandbox");
        limited(&["--sandbox", "load.nl"]).fails(1, "sandbox");
        let within = limited(&["--sandbox", "--max-cycles", "1000", "--heap-limit", "8M", "hello.nl"]);
        assert_eq!(within.succeeds(), "hello\n");
    }
}

#[test]
fn completions_know_the_commands() {
    let folder = Folder::with(&[]);
    for shell in ["zsh", "fish", "bash"] {
        let script = folder.pintail(&["completions", shell]).succeeds();
        assert!(script.contains("build") && script.contains("max-cycles"), "{shell}");
        folder.write(shell, script);
    }
    let complete =
        ". ./bash; COMP_WORDS=(pintail bu) COMP_CWORD=1; _pintail pintail bu pintail; echo $COMPREPLY";
    assert_eq!(folder.run("bash", &["-c", complete]).succeeds(), "build\n");
}
