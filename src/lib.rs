//! Pintail is an optimising native compiler for duck-lisp, cidk, Nibl and Indralink.
//!
//! The hidden modules serve the `pintail` command and have no stable interface.

#[doc(hidden)]
pub mod cli;
mod failure;
mod language;
mod repl;
mod report;
mod session;
mod toolchain;

use failure::Failure;
