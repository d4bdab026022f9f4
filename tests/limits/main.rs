//! Both sides of the limits of docs/limits.md. Those of duck-lisp's macros are tested with that language.

mod calls;
mod data;
mod memory;
mod resources;
mod source;
#[path = "../support/mod.rs"]
mod support;

use support::{Folder, PINTAIL, Ran};

/// A name, whose extension gives the language, and a text.
type Script<'a> = (&'a str, &'a str);

/// Every script here gets 2 GB of address space. The cap on CPU time only catches a hang.
const CAPPED: &str = "ulimit -v 2097152 -t 60; \"$@\"";

fn pintail(command: &str, script: Script<'_>) -> Ran {
    Folder::with(&[script]).shell(CAPPED, &[PINTAIL, command, script.0])
}

fn in_each_engine(script: Script<'_>) -> [Ran; 4] {
    Folder::with(&[script]).in_each_engine(script.0, CAPPED)
}

/// Asserts success, and that `expected` is all the output. cidk's goes to standard error.
#[track_caller]
fn assert_writes(ran: &Ran, expected: &str) {
    assert_eq!((ran.status.code(), (ran.out() + &ran.err()).trim_end()), (Some(0), expected));
}
