//! The standard library: its source, and an index of its definitions.
//!
//! Nothing is compiled until a program mentions it, so the index is made from the layout alone. A
//! definition starts a line and holds no blank one. `;;;` lines before it are its usage and its description, and `;;;;` lines
//! start a section of the reference. Names that start with `%` are private, as the primitives are.

mod reference;
pub(super) mod usage;

use std::sync::LazyLock;

use super::hosts::head_of;
use super::syntax::{Atom, Form, Name, Node};
pub use reference::reference;
use usage::Part;

/// What a program includes.
pub const PATH: &str = "pintail/std";

/// A name that is bound wherever the library is in scope, and that no source can spell.
pub const MARKER: &str = "(the library)";

/// Put before a name, makes one that no source can spell or shadow, and that means the library's own.
pub const QUALIFIER: &[u8] = b"std ";

pub const SOURCE: &str = concat!(
    include_str!("syntax.dl"),
    include_str!("types.dl"),
    include_str!("numbers.dl"),
    include_str!("collections.dl"),
    include_str!("hashing.dl"),
    include_str!("sequences.dl"),
    include_str!("strings.dl"),
    include_str!("world.dl"),
);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Sort {
    Function,
    Macro,
    Constant,
    /// Syntax that is written in Rust.
    Primitive,
}

pub struct Definition {
    pub name: &'static str,
    pub sort: Sort,
    /// Where it starts in [`SOURCE`].
    pub offset: usize,
    /// Empty if it is private.
    pub usage: &'static str,
    /// The lines after the usage, as they are in the source.
    comment: &'static str,
}

pub static DEFINITIONS: LazyLock<Vec<Definition>> = LazyLock::new(|| {
    let (mut definitions, mut offset, mut comment_start) = (Vec::new(), 0, 0);
    for line in SOURCE.split_inclusive('\n') {
        if line.starts_with('(') {
            definitions.push(Definition::new(line, offset, &SOURCE[comment_start..offset]));
        }
        offset += line.len();
        if !line.starts_with(";;; ") {
            comment_start = offset;
        }
    }
    definitions
});

/// The public definition of a name.
pub fn find(name: &str) -> Option<&'static Definition> {
    DEFINITIONS.iter().find(|definition| definition.name == name && definition.is_public())
}

impl Definition {
    fn new(line: &'static str, offset: usize, comment: &'static str) -> Definition {
        let definer = head_of(line);
        let sort = match definer {
            "defun" => Sort::Function,
            "defmacro" => Sort::Macro,
            "var" => Sort::Constant,
            _ => Sort::Primitive,
        };
        let (usage, comment) = comment.split_once('\n').unwrap_or_default();
        let name = head_of(&line[definer.len() + 1..]);
        Definition { name, sort, offset, usage: usage.trim_start_matches(";;; "), comment }
    }

    pub fn is_public(&self) -> bool {
        !self.name.starts_with('%')
    }

    /// Its description, on one line.
    pub fn doc(&self) -> String {
        self.comment.lines().map(|line| line.trim_start_matches(";;; ")).collect::<Vec<_>>().join(" ")
    }

    /// What its usage says follows its name.
    pub(super) fn operands(&self) -> Vec<Part> {
        usage::operands(self.usage)
    }
}

/// Whether these are the items of `(include "pintail/std")`, which the reader leaves as it is.
pub(super) fn is_include(items: &[Form]) -> bool {
    matches!(items, [head, Form { node: Node::Atom(Atom::Text(path)), .. }]
        if head.name() == Some(Name::INCLUDE) && **path == *PATH.as_bytes())
}
