//! The built-ins behind `pintail/regex`, on the engines of `regex-automata`.
//!
//! This crate is internal to Pintail and has no stable interface. It is apart from the runtime so that only
//! programs which match patterns have it built and linked.
//!
//! ```text
//!                     compile              encode     decode
//! a literal pattern  --------->  automata  ------> image ------\
//!                                                                >  automata  >  matcher
//! any other pattern  -------------------------------------------/
//!                                                     compile
//!                    \____ in the compiler ____/        \_____ when first used _____/
//! ```
//!
//! So a program whose patterns are all literals links neither the parser nor its tables of Unicode.

#![cfg_attr(not(test), no_std)]

extern crate alloc;

mod automata;
pub mod builtins;
mod cache;
mod compile;
mod dfa;
mod encoding;
mod matcher;
mod template;
#[cfg(test)]
mod tests;

use alloc::vec::Vec;

pub use compile::Mistake;

/// What [`builtins::LOAD`] needs of a literal pattern besides its text. It is the same for every target.
pub fn precompile(pattern: &[u8]) -> Result<Vec<u8>, Mistake> {
    compile::compile(pattern).map(|automata| encoding::encode(&automata))
}
