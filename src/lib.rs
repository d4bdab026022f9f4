//! Pintail is an optimising native compiler for duck-lisp, cidk, Nibl and Indralink.
//!
//! To run scripts from Rust, start with [`Engine`]. The hidden items serve the `pintail` command,
//! the C library and the fuzzer, and have no stable interface.

#[doc(hidden)]
pub mod cli;
mod compiler;
mod engine;
mod failure;
mod language;
mod loaded_code;
mod repl;
mod report;
mod session;
mod system;
mod terminal;
mod toolchain;

pub use engine::{
    Bytes, Engine, Error, ErrorKind, Fix, FromValue, FromValues, IntoValue, IntoValues, Limits, Pair,
    Position, Rest, Result, Stream, Symbol, Value, Vector,
};
pub use language::Language;

use failure::Failure;

/// What the C library and the fuzzer are built on.
#[doc(hidden)]
pub mod internals {
    pub use crate::engine::new_vm;
    pub use crate::failure::Failure;
    pub use crate::language::descriptors;
    pub use crate::report::{Style, draw_failure};
    pub use crate::session::{Config, Executor, Session};
    pub use crate::toolchain::executable_from_c;
}

/// The Rust in the guide runs as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Guide;
