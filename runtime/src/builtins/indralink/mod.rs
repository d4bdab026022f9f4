//! The built-ins of Indralink.
//!
//! An INT, FLOAT, BOOL or STRING is the runtime's own. Arrays are described in [`mod@array`].

pub mod array;
pub mod array_words;
pub mod classes;
pub mod convert;
pub mod cursor;
pub mod errors;
pub mod rules;
pub mod show;
pub mod strings;

use crate::{Kinds, Value};

pub use classes::SPELLED;

/// The first bytes of the shared globals that hold what is known of a name. No name starts with
/// one of these, so a function's own slot is simply its name.
pub mod prefix {
    pub const GLOBAL: u8 = b'$';
    /// What `?name` outputs.
    pub const LISTING: u8 = b'?';
    /// What `save` writes.
    pub const SOURCE: u8 = b'>';
}

/// The value, or its plain FLOAT if it has a spelling.
pub fn unspelled(value: Value) -> Value {
    value.object_of(Kinds::of(SPELLED)).map_or(value, |spelled| spelled.get(0))
}
