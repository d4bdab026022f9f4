//! The standard library, which is duck-lisp source that is built into the compiler.
//!
//! This module only describes it. `expand/library.rs` compiles the definitions that a program mentions,
//! and `infer/library.rs` declares them to inference.

mod index;
pub(super) mod names;
mod properties;
mod reference;
pub(super) mod usage;

pub use index::{DEFINITIONS, Definition, DefinitionKind, exports, find, module_paths};
pub use names::{FOLDER, PATH};
pub(super) use properties::Property;
pub use reference::reference;

use super::syntax::{Atom, Form, Name, Node};

/// Whether these are the items of `(include "pintail/std")`, which the reader leaves as it is.
pub(super) fn is_include(items: &[Form]) -> bool {
    matches!(items, [head, Form { node: Node::Atom(Atom::Text(path)), .. }]
        if head.name() == Some(Name::INCLUDE) && **path == *PATH.as_bytes())
}
