//! The `pintail` command, as a user meets it.

mod build;
mod c_backend;
mod cross;
mod format;
mod links;
mod process;
mod run;
mod signals;
mod standalone;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod test;
mod wasm;

const HELLO: (&str, &str) = ("hello.nl", "\"hello\" say");
