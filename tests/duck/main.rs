//! duck-lisp, where a script with its output is not enough: messages, limits and `--emit ast`.

mod ast;
mod errors;
mod growth;
mod library;
mod limits;
mod messages;
mod modules;
mod os;
mod patterns;
#[path = "../support/mod.rs"]
mod support;
mod tools;

use support::{Folder, Ran};

/// Saves a script as `name`, and runs it in the interpreter.
fn interpret(name: &str, script: &str) -> Ran {
    Folder::with(&[(name, script)]).pintail(&["run", "--engine", "interp", name])
}
