//! `build` for this machine.

use std::fs;

use crate::HELLO;
use crate::support::{Folder, PINTAIL, require_tool, run};

#[test]
fn an_executable_needs_nothing_beside_it() {
    let (folder, elsewhere) = (Folder::with(&[("sub/hello.nl", HELLO.1)]), Folder::with(&[]));
    assert_eq!(folder.pintail(&["build", "sub/hello.nl"]).succeeds(), "");
    assert_eq!(folder.list("."), ["hello", "sub"]);
    fs::rename(folder.path("hello"), elsewhere.path("moved")).unwrap();
    drop(folder);
    assert_eq!(run(elsewhere.command("./moved", &[]).env_clear(), b"").succeeds(), "hello\n");
}

#[test]
fn the_same_input_gives_the_same_bytes() {
    let scripts = [("a.dl", "(defun f (x) (cons x 'y)) (print (f 1.5))"), ("b.il", "\"1 print\" eval")];
    let folders = [Folder::with(&scripts), Folder::with(&scripts)];
    for (script, _) in scripts {
        let [first, second] = folders.each_ref().map(|folder| {
            folder.pintail(&["build", script, "-o", "out"]).succeeds();
            folder.read("out")
        });
        assert!(first == second, "{script}");
    }
}

#[test]
fn a_stripped_one_liner_is_small() {
    let plain = [HELLO, ("a.dl", "(print 1)"), ("a.al", "dump \"hello\";"), ("a.il", "1 print")];
    let interpreting = [("eval.il", "\"1 print\" eval"), ("load.nl", "\"hello.nl\" load")];
    let folder = Folder::with(&[&plain[..], &interpreting].concat());
    let limits = plain
        .map(|(script, _)| (script, 56))
        .into_iter()
        .chain(interpreting.map(|(script, _)| (script, 400)));
    for (script, kilobytes) in limits {
        folder.pintail(&["build", script, "-o", "full"]).succeeds();
        folder.pintail(&["build", script, "-o", "small", "--strip"]).succeeds();
        let (full, small) = (folder.read("full").len(), folder.read("small").len());
        assert!(small < full && small <= kilobytes << 10, "{script}: {small} bytes, from {full}");
        assert!(folder.run("./small", &[]).status.success());
    }
}

#[test]
fn the_stack_is_not_executable_and_static_means_static() {
    if !require_tool("readelf") {
        return;
    }
    let folder = Folder::with(&[HELLO]);
    let through_c = ["--linker", "cc"];
    for options in [&[][..], &["--static"], &["--cpu", "native"], &through_c, &["--linker", "cc", "--static"]]
    {
        folder.pintail(&[&["build", "hello.nl"], options].concat()).succeeds();
        assert_eq!(folder.run("./hello", &[]).succeeds(), "hello\n");
        let headers = folder.run("readelf", &["-lW", "hello"]).succeeds();
        assert!(headers.lines().any(|line| line.contains("GNU_STACK") && line.contains(" RW ")), "{headers}");
        assert_eq!(headers.contains("INTERP"), options == through_c);
    }
}

#[test]
fn names_are_never_taken_for_options_or_shell_syntax() {
    let script = "-a b;$(touch x) @y.nl";
    let folder = Folder::with(&[(script, HELLO.1), ("t m p/keep", "")]);
    let mut command = folder.command(PINTAIL, &["build", "--output=-Wl,--z z", "--", script]);
    run(command.env("TMPDIR", folder.path("t m p")), b"").without_notice().succeeds();
    assert_eq!(folder.run("./-Wl,--z z", &[]).succeeds(), "hello\n");
    assert_eq!(folder.list("."), ["-Wl,--z z", script, "t m p"]);
    assert_eq!(folder.list("t m p"), ["keep"]);
}

#[test]
fn a_source_is_never_overwritten() {
    let main = "(include \"part.dl\")";
    let folder = Folder::with(&[("main.dl", main), ("part.dl", "1"), ("bare", "1")]);
    std::os::unix::fs::symlink("main.dl", folder.path("link")).unwrap();
    for output in ["main.dl", "./main.dl", "link", "part.dl"] {
        folder.pintail(&["build", "main.dl", "-o", output]).fails(2, "overwrite");
    }
    folder.pintail(&["build", "--lang", "duck", "bare"]).fails(2, "overwrite");
    assert_eq!(
        [folder.read("main.dl"), folder.read("part.dl"), folder.read("bare")],
        [main.as_bytes(), b"1", b"1"]
    );
}

#[test]
fn a_failed_build_leaves_things_as_they_were() {
    let folder = Folder::with(&[HELLO, ("wrong.nl", "sya"), ("old", "old"), ("tmp/keep", "")]);
    for (arguments, needle) in [
        (&["wrong.nl", "-o", "old"][..], "wrong.nl:1:1:"),
        (&["hello.nl", "-o", "old", "--linker", "false"], "the linker `false` failed"),
        (&["hello.nl", "--linker", "true"], "made no executable"),
        (&["hello.nl", "--linker", "./absent"], "cannot run the linker `./absent`"),
        (&["hello.nl", "-o", "absent/out"], "cannot write `absent/out`"),
        (&["hello.nl", "-o", "tmp"], "cannot write `tmp`"),
    ] {
        run(folder.command(PINTAIL, &["build"]).args(arguments).env("TMPDIR", folder.path("tmp")), b"")
            .fails(1, needle);
        assert_eq!(folder.list("."), ["hello.nl", "old", "tmp", "wrong.nl"]);
        assert_eq!((folder.read("old"), folder.list("tmp")), (b"old".into(), vec!["keep".into()]));
    }
}

#[test]
fn the_linker_may_come_with_arguments() {
    let folder = Folder::with(&[HELLO, ("my cc", "echo \"$1\" > seen; shift; exec cc \"$@\"")]);
    folder.pintail(&["build", "hello.nl", "--linker", "sh my\\ cc chosen"]).succeeds();
    assert_eq!(folder.read("seen"), b"chosen\n");
    assert_eq!(folder.run("./hello", &[]).succeeds(), "hello\n");
}

#[test]
fn hla_can_be_printed_after_any_pass() {
    let folder = Folder::with(&[("a.dl", "(defun twice (n) (* n 2)) (print (twice (symbol-id (quote n))))")]);
    let build = |options: &[&str]| folder.pintail(&[&["build", "a.dl", "--emit", "hla"], options].concat());
    let after = |pass: &str| build(&["--after", pass]).succeeds();
    assert!(after("lower").contains("dynamic.multiply") && after("lower").contains("function f1:twice"));
    assert!(after("simplify").contains("call[f1:twice]") && !after("inline").contains("twice"));
    assert_eq!(after("simplify:1"), after("simplify"));
    assert_ne!(after("simplify:2"), after("simplify"));
    assert!(!after("ranges").contains("raw ") && after("represent").contains("raw "));
    assert_eq!(after("select"), build(&[]).succeeds());
    assert_eq!(build(&["-O0", "--after", "represent"]).succeeds(), build(&["-O0"]).succeeds());
}

#[test]
fn after_needs_hla_and_a_pass_that_runs() {
    let folder = Folder::with(&[("a.dl", "(print 1)")]);
    let build = |options: &[&str]| folder.pintail(&[&["build", "a.dl"], options].concat());
    build(&["--emit", "hla", "--after", "inlining"])
        .fails(2, "no pass is named `inlining`")
        .fails(2, "lower, globals, simplify, stack, inline, globals:2, ");
    build(&["--emit", "hla", "-O0", "--after", "inline"]).fails(2, "in order: lower, expand, represent\n");
    for kind in ["exe", "lib", "asm"] {
        build(&["--emit", kind, "--after", "inline"]).fails(2, "--after is for `--emit hla`");
    }
    assert_eq!(folder.list("."), ["a.dl"]);
}

#[test]
fn every_stage_can_be_printed() {
    let folder = Folder::with(&[("a.hna", "print + 40 2")]);
    let emit =
        |options: &[&str]| folder.pintail(&[&["build", "a.hna", "--emit"], options].concat()).succeeds();
    assert!(emit(&["ast"]).contains("(print (+ 40 2))"));
    assert!(emit(&["hla", "-O0"]).contains("function"));
    assert!(emit(&["clif"]).contains("function"));
    assert!(emit(&["asm"]).contains("ret"));
    assert_eq!(emit(&["hla", "-o", "a.hla"]) + &emit(&["obj"]), "");
    assert_eq!(folder.read("a.hla"), emit(&["hla"]).as_bytes());
    assert_eq!(emit(&["hla", "-o", "/dev/stdout"]), emit(&["hla"]));
    assert!(folder.read("a.o").starts_with(b"\x7fELF"));
}
