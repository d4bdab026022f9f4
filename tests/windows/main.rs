//! What is particular to Windows, under Wine. `tests/scripts` runs the script cases there.
//!
//! Scripts run as executables, and also in the JIT and the interpreter if `.ci/try-windows` has built the compiler.

mod c_calls;
mod compiler;
mod console;
mod executables;
mod libraries;
mod programs;
#[path = "../support/mod.rs"]
mod support;

use std::sync::LazyLock;

use support::{Folder, ROOT, require, run, wine};

const C_COMPILER: &str = "x86_64-w64-mingw32-gcc";

fn has_tools() -> bool {
    static HAS_TOOLS: LazyLock<bool> = LazyLock::new(wine::has_tools);
    require(wine::TOOLS, *HAS_TOOLS)
}

/// Builds a script, and gives the words of a command that runs it in each engine.
fn in_each_engine(folder: &Folder, script: &str) -> Vec<Vec<String>> {
    folder.pintail(&["build", script, "--target", "windows", "-o", "built.exe"]).succeeds();
    let mut commands = vec![vec!["./built.exe".into()]];
    for engine in ["jit", "interp"] {
        let arguments = ["--engine", engine, script].map(String::from);
        commands.extend(wine::compiler().map(|compiler| [&[compiler][..], &arguments].concat()));
    }
    commands
}

fn command(folder: &Folder, words: &[String]) -> std::process::Command {
    let mut command = wine::command(folder, &words[0], &[]);
    command.args(&words[1..]);
    command
}

/// Asserts that a script prints `expected` in each engine.
#[track_caller]
fn prints(folder: &Folder, script: &str, expected: &str) {
    for words in in_each_engine(folder, script) {
        assert_eq!(run(&mut command(folder, &words), b"").succeeds(), expected, "{words:?}");
    }
}

/// Compiles C for Windows, with every warning as an error.
#[track_caller]
fn compile_c(folder: &Folder, arguments: &[&str]) {
    let includes = ["include", "examples/c"].map(|it| format!("-I{ROOT}/{it}"));
    let flags = ["-Wall", "-Wextra", "-Werror", "-I.", &includes[0], &includes[1]];
    folder.run(C_COMPILER, &[&flags, arguments].concat()).succeeds();
}
