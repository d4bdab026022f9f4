//! WebAssembly commands, and what only they have or lack. `tests/scripts` runs the cases as such commands.

use std::os::unix::fs::PermissionsExt;
use std::sync::LazyLock;

use crate::HELLO;
use crate::support::{Folder, PINTAIL, RUN_WASM, Ran, WASM_TOOLS, has_wasm_tools, require, run};

static HAS_WASM_TOOLS: LazyLock<bool> = LazyLock::new(has_wasm_tools);

/// A folder with these files, of which the first has been built into `a.wasm`. Nothing if the tools are missing.
fn built(files: &[(&str, &str)]) -> Option<Folder> {
    require(WASM_TOOLS, *HAS_WASM_TOOLS).then(|| {
        let folder = Folder::with(files);
        folder.pintail(&["build", files[0].0, "--target", "wasm32", "--strip", "-o", "a.wasm"]).succeeds();
        folder
    })
}

/// Runs a shell command in which `"$@"` stands for running `a.wasm`.
fn in_node(folder: &Folder, shell: &str) -> Ran {
    folder.shell(shell, &["node", "--no-warnings", RUN_WASM, "a.wasm"])
}

#[test]
fn a_command_is_small_and_is_named_after_its_script() {
    let Some(folder) = built(&[HELLO]) else { return };
    assert_eq!(in_node(&folder, "\"$@\"").succeeds(), "hello\n");
    assert!(folder.read("a.wasm").len() <= 48 << 10, "{} bytes", folder.read("a.wasm").len());
    folder.pintail(&["build", "hello.nl", "--target", "wasm32"]).succeeds();
    assert!(folder.read("hello.wasm").starts_with(b"\0asm"));
}

#[test]
fn a_command_has_arguments_an_environment_input_and_a_status() {
    let script = "(include \"pintail/std\") (println (arguments) (getenv \"WORD\") (read-line)) (exit 7)";
    let Some(folder) = built(&[("a.dl", script)]) else { return };
    let ran = in_node(&folder, "(sleep 0.3; echo late) | WORD=é \"$@\" one two");
    assert_eq!((ran.status.code(), &*ran.out()), (Some(7), "(one two)élate\n"));
}

#[test]
fn files_and_folders_work_within_what_the_host_grants() {
    let script = r#"(import "pintail/std") (import "pintail/os")
        (make-folder "made/deep")
        (for (n 0 700) (write-file (format "made/deep/%060d" n) n))
        (append-file "link/old.txt" " more")
        (rename-file "data/old.txt" "made/new.txt")
        (println (length (list-folder "made/deep")) " " (read-file "/made/new.txt") " " (real-path "./link/../link"))
        (println (get (file-info "made/new.txt") "size") " " (nil? (file-info "missing")))
        (var before (clock))
        (sleep 0.05)
        (println (> (- (clock) before) 0.04) " " (> (time) 1e9))
        (println (try (read-file "data") (catch problem problem)))
        (read-file "../outside")"#;
    let Some(folder) = built(&[("a.dl", script), ("data/old.txt", "text")]) else { return };
    let ran = in_node(&folder, "ln -s data link && \"$@\"");
    ran.fails(1, "a.dl:12:").fails(1, "The WebAssembly host has not granted access to it");
    assert!(ran.out().starts_with("700 text more /data\n9 true\ntrue true\n"), "{}", ran.out());
    assert!(ran.out().ends_with("Is a directory\n"), "{}", ran.out());
}

/// The host's own stack must never be what stops a program, even if it has a third less than Node's.
#[test]
fn every_kind_of_endless_recursion_is_an_error() {
    let names: Vec<String> = (0..300).map(|number| format!("v{number}")).collect();
    let variables: String = names.iter().map(|name| format!("(var {name} (clock)) ")).collect();
    let sum: String = names.iter().map(|name| format!("(setq total (+ (* total 0.5) {name})) ")).collect();
    let wide = format!(
        "(include \"pintail/std\") (defun f () {variables} (var total (self)) {sum} total) (print (f))"
    );
    let scripts = [
        ("a.dl", "(defun f (n) (print \"\") (+ 1 (self (+ n 1)))) (print (f 0))"),
        ("a.dl", &wide),
        (
            "a.dl",
            "(include \"pintail/std\") (defun f (g) (+ 1 (try (funcall g g) (catch e (error e))))) (f f)",
        ),
        ("a.il", ": f \"f 1\" eval ; f"),
        ("a.nl", "\"a.nl\" load 1"),
    ];
    for script in scripts {
        let Some(folder) = built(&[script]) else { return };
        for compiler in ["--liftoff", "--no-liftoff"] {
            let ran =
                folder.run("node", &["--no-warnings", "--stack-size=656", compiler, RUN_WASM, "a.wasm"]);
            ran.fails(1, &format!("{}:1:", script.0)).fails(1, "error: stack overflow");
        }
    }
}

#[test]
fn a_host_with_a_larger_stack_can_allow_deeper_calls() {
    let script = "(defun f (n) (print \"\") (if (= n 0) 0 (+ 1 (self (- n 1))))) (print (f 40000))";
    let Some(folder) = built(&[("a.dl", script)]) else { return };
    in_node(&folder, "\"$@\"").fails(1, "stack overflow");
    let deeper = "PINTAIL_STACK_LIMIT=5M \"$1\" --stack-size=7000 \"${@:2}\"";
    assert_eq!(in_node(&folder, deeper).succeeds(), "40000");
    in_node(&folder, "PINTAIL_STACK_LIMIT=lots \"$@\"").fails(2, "PINTAIL_STACK_LIMIT must be a size");
}

#[test]
fn the_heap_has_its_limit() {
    let script = "(var all ()) (var n 1) (while n (setq all (cons n all)) (setq n (+ n 1))) (print all)";
    let Some(folder) = built(&[("a.dl", script)]) else { return };
    in_node(&folder, "PINTAIL_HEAP_LIMIT=40M \"$@\"").fails(1, "a.dl:1:").fails(1, "the heap limit is 40M");
}

#[test]
fn what_the_target_lacks_is_refused() {
    let folder = Folder::with(&[HELLO, ("a.dl", "(import \"pintail/os\") (run-program (list \"ls\"))")]);
    let build = |more: &[&str]| folder.pintail(&[&["build", "--target", "wasm32"], more].concat());
    build(&["a.dl", "--emit", "c"]).fails(1, "a.dl:1:").fails(1, "which the target wasm32-wasip1 lacks");
    build(&["hello.nl", "--emit", "lib"]).fails(2, "only commands");
}

#[test]
fn a_missing_tool_comes_with_the_command_that_installs_it() {
    let command = "apt-get install clang-19 lld-19 libclang-rt-19-dev-wasm32 wasi-libc";
    let folder = Folder::with(&[HELLO]);
    let mut build = folder.command(PINTAIL, &["build", "hello.nl", "--target", "wasm32"]);
    run(build.env("PATH", folder.path("none")), b"").fails(1, command);

    // Clang is there, but not the C library.
    if require(WASM_TOOLS, *HAS_WASM_TOOLS) {
        folder.write(
            "bare-clang",
            "#!/bin/sh\nexec \"$(command -v clang-19 || command -v clang)\" --sysroot=none \"$@\"\n",
        );
        std::fs::set_permissions(folder.path("bare-clang"), PermissionsExt::from_mode(0o755)).unwrap();
        let linker = folder.path("bare-clang");
        let ran = folder.pintail(&[
            "build",
            "hello.nl",
            "--target",
            "wasm32",
            "--linker",
            linker.to_str().unwrap(),
        ]);
        ran.fails(1, command);
    }
}
