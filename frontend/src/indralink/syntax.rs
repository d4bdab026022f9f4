//! A program as it has been read: flat lists of items, whose control words are known to nest.

use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::indralink::array::Element;
use pintail_runtime::names::NameTable;

use super::words::{Control, Word};
use crate::Span;
use crate::run_time::Name;

/// A number in [`Script::names`].
pub type NameId = u32;
/// An index into [`Script::bodies`].
pub type BodyId = usize;

#[derive(Clone, Debug)]
pub enum Literal {
    Int(i64),
    /// The number, and how it was written.
    Float(f64, Name),
    Bool(bool),
    String(Name),
}

impl Literal {
    pub fn element(&self) -> Element {
        match self {
            Literal::Int(_) => Element::Int,
            Literal::Float(..) => Element::Float,
            Literal::Bool(_) => Element::Bool,
            Literal::String(_) => Element::String,
        }
    }
}

/// A name, with or without its `$`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Target {
    pub name: NameId,
    pub is_global: bool,
}

/// A token that does something when it runs.
#[derive(Clone, Debug)]
pub enum Item {
    Literal(Literal),
    Array(Element, Vec<Literal>),
    /// A built-in or control word, and which of its names was written.
    Word(Word, &'static str),
    /// Reads a variable or calls a function.
    Read(Target),
    Store(Target),
    Delete(Target),
    Show(NameId),
}

impl Item {
    pub fn word(&self) -> Option<Word> {
        if let Item::Word(word, _) = self { Some(*word) } else { None }
    }

    pub fn control(&self) -> Option<Control> {
        if let Item::Word(Word::Control(control), _) = self { Some(*control) } else { None }
    }

    pub fn target(&self) -> Option<Target> {
        if let Item::Read(target) | Item::Store(target) | Item::Delete(target) = self {
            Some(*target)
        } else {
            None
        }
    }
}

/// A function, or the top level of a unit.
pub struct Body {
    pub unit: usize,
    pub definition: Option<Definition>,
    pub items: Vec<Item>,
    /// Where each item was written.
    pub spans: Vec<Span>,
}

/// What a function has and a top level lacks.
pub struct Definition {
    pub name: NameId,
    /// What `?name` outputs.
    pub listing: Vec<u8>,
    /// What `save` writes.
    pub source: Vec<u8>,
}

/// The bodies of one *unit*: a file, a REPL line or the string of an `eval`.
pub struct UnitBodies {
    /// Only the last definition of each name.
    pub functions: core::ops::Range<BodyId>,
    pub top_level: BodyId,
}

/// The units of one program.
#[derive(Default)]
pub struct Script {
    pub names: NameTable,
    pub bodies: Vec<Body>,
    pub units: Vec<UnitBodies>,
}

impl Script {
    /// The items of all bodies.
    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.bodies.iter().flat_map(|body| &body.items)
    }

    /// The bodies that are functions.
    pub fn definitions(&self) -> impl Iterator<Item = (BodyId, &Definition)> {
        self.bodies.iter().enumerate().filter_map(|(id, body)| Some((id, body.definition.as_ref()?)))
    }

    /// Whether any of these words is written anywhere.
    pub fn has_word(&self, wanted: &[Word]) -> bool {
        self.items().filter_map(Item::word).any(|word| wanted.contains(&word))
    }

    /// One more than the greatest [`NameId`]. Names are numbered densely, so tables about them are vectors.
    pub fn name_count(&self) -> usize {
        self.names.iter().count()
    }

    pub fn name_bytes(&self, name: NameId) -> &[u8] {
        self.names.name(name)
    }

    /// A name as messages show it.
    pub fn name(&self, name: NameId) -> alloc::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.name_bytes(name))
    }
}
