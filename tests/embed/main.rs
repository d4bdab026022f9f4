//! Embedding: the Rust engine, the C interface, compiled libraries and plugins.

mod c;
mod code_memory;
mod engine;
mod extensions;
mod libraries;
mod limits;
mod modules;
mod plugins;
mod process;
#[path = "../support/mod.rs"]
mod support;

use pintail::{Error, ErrorKind, Result};

/// Asserts the kind of an error and a part of its message.
#[track_caller]
fn fails<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, needle: &str) -> Error {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.message().contains(needle), "{:?}: {error}", error.kind());
    error
}

fn position(error: &Error) -> (&str, u32, u32) {
    error.position().map(|it| (it.file, it.line, it.column)).unwrap()
}

/// Compiles C against the header, with every warning as an error.
#[track_caller]
fn compile_c(folder: &support::Folder, compiler: &str, arguments: &[&str]) {
    let includes = ["include", "examples/c"].map(|it| format!("-I{}/{it}", support::ROOT));
    let flags = ["-Wall", "-Wextra", "-Wpedantic", "-Werror", &includes[0], &includes[1]];
    folder.run(compiler, &[&flags, arguments].concat()).succeeds();
}
