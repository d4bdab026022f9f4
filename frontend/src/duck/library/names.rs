//! The paths of the library's modules, and the two prefixes that the library's names can have.
//!
//! `%` starts a private name, which only the library's own code can use.
//!
//! `std ` starts a *qualified* name. duck-lisp's macros are unhygienic, but those of the library must go
//! on working in a program that has redefined `if` or `+`. So their templates make the symbol `std if`,
//! which means the library's `if` wherever it ends up. No source can spell or shadow it, since it holds a
//! space. It has to be a spelling, because a name travels through macros as an ordinary symbol.

use crate::duck::syntax::{Name, Names};

/// The path of the standard module, which a program may also `include`.
pub const PATH: &str = "pintail/std";
/// What the path of each of the library's modules starts with.
pub const FOLDER: &str = "pintail/";

const PRIVATE: &[u8] = b"%";
const QUALIFIER: &[u8] = b"std ";

pub fn is_private(name: &[u8]) -> bool {
    name.starts_with(PRIVATE)
}

/// `%name`. For a keyword, that is the function which stands for it as a value.
pub fn private_twin(name: Name, names: &mut Names) -> Name {
    names.intern([PRIVATE, names.bytes(name)].concat())
}

/// A private name without its `%`.
pub fn public_twin(name: &str, names: &mut Names) -> Name {
    names.intern(name.as_bytes().strip_prefix(PRIVATE).unwrap_or(name.as_bytes()))
}

pub fn qualified(name: Name, names: &mut Names) -> Name {
    names.intern([QUALIFIER, names.bytes(name)].concat())
}

/// The plain name within a qualified one, or nothing if `name` is not qualified.
pub fn unqualified(name: Name, names: &mut Names) -> Option<Name> {
    let plain = names.bytes(name).strip_prefix(QUALIFIER)?.to_vec();
    Some(names.intern(plain))
}
