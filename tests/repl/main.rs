//! The REPLs, fed by a pipe and driven in a real terminal.

mod piped;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod tmux;
