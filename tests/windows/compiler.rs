//! Pintail itself on Windows. These tests are ignored unless `.ci/try-windows` runs them.

use crate::console::Console;
use crate::support::{Folder, Ran, run, wine};

fn pintail(folder: &Folder, arguments: &[&str], input: &str) -> Ran {
    run(&mut wine::command(folder, &wine::compiler().unwrap(), arguments), input.as_bytes())
}

#[test]
#[ignore = "needs .ci/try-windows"]
fn it_runs_checks_and_tests_scripts_by_windows_paths() {
    let folder = Folder::with(&[
        ("mes scénarios/main.dl", r#"(import "lib/helper.dl") (print (answer))"#),
        ("mes scénarios/lib/helper.dl", "(export answer) (defun answer () 42)"),
        ("wrong.nl", "1 sya"),
        ("tests/passes.dl", "(= 1 1)"),
    ]);
    let absolute = format!("Z:{}", folder.path("mes scénarios/main.dl").display()).replace('/', "\\");
    for path in [r"mes scénarios\main.dl", &absolute] {
        assert_eq!(pintail(&folder, &["run", path], "").succeeds(), "42");
        pintail(&folder, &["check", path], "").succeeds();
    }
    pintail(&folder, &["check", "wrong.nl"], "").fails(1, "wrong.nl:1:3: error:");
    let tested = pintail(&folder, &["test", "tests"], "");
    assert!(tested.status.success() && tested.out().contains("1 passed"), "{}{}", tested.out(), tested.err());
    pintail(&folder, &["build", "wrong.nl", "-o", r".\WRONG.NL"], "").fails(2, "would overwrite the source");
}

#[test]
#[ignore = "needs .ci/try-windows"]
fn it_builds_for_linux_with_no_other_tool() {
    let folder = Folder::with(&[("small.dl", "(print (* 6 7))"), ("large.il", "\"6 7 *\" eval print")]);
    for script in ["small.dl", "large.il"] {
        pintail(&folder, &["build", script, "--target", "x86_64", "-o", "program"], "").succeeds();
        // Windows has no such permission to give.
        folder.run("chmod", &["+x", "program"]).succeeds();
        assert_eq!(folder.run("./program", &[]).succeeds().trim_end(), "42");
    }
}

/// Debian has no MinGW that runs on Windows, so a library is made there and linked here.
#[test]
#[ignore = "needs .ci/try-windows"]
fn it_builds_for_windows_and_asks_for_mingw() {
    let host = "#include \"small.h\"\nint main(void) { return pt_run(small_new(NULL)); }";
    let folder = Folder::with(&[("small.dl", "(print (* 6 7))"), ("host.c", host)]);
    pintail(&folder, &["build", "small.dl"], "").fails(1, "install MinGW-w64");
    pintail(&folder, &["build", "small.dl", "--emit", "lib"], "").succeeds();
    crate::compile_c(&folder, &["host.c", "libsmall.a", "-o", "host.exe"]);
    assert_eq!(run(&mut wine::command(&folder, "./host.exe", &[]), b"").succeeds(), "42");
}

#[test]
#[ignore = "needs .ci/try-windows"]
fn the_repl_reads_a_pipe_and_a_console() {
    let folder = Folder::with(&[]);
    assert_eq!(pintail(&folder, &["repl"], "(var x 6)\r\n(* x 7)\r\n").succeeds(), "6\n42\n");

    let console = Console::start(&folder, &[wine::compiler().unwrap()]);
    console.wait_for(">");
    console.press(&["(when true (print (* 11 101)) (flush) (while true))", "Enter"]);
    console.wait_for("1111");
    console.press(&["C-c"]);
    console.wait_for("interrupted");
    console.press(&["(* 12 101)", "Enter"]);
    console.wait_for("1212");
    console.press(&["C-d"]);
    console.wait_for("ended with 0");
}
