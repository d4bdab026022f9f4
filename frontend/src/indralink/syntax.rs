//! A program as it has been read: flat lists of items, whose control words are known to nest.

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
    /// With its spelling.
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

#[derive(Clone, Debug)]
pub enum Item {
    Literal(Literal),
    Array(Element, Vec<Literal>),
    /// With the name that it was written by.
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
    pub spans: Vec<Span>,
}

pub struct Definition {
    pub name: NameId,
    /// What `?name` outputs.
    pub listing: Vec<u8>,
    /// What `save` writes.
    pub source: Vec<u8>,
}

pub struct UnitBodies {
    /// Only the last definition of each name.
    pub functions: std::ops::Range<BodyId>,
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
    pub fn has_word(&self, wanted: &[Word]) -> bool {
        self.bodies.iter().flat_map(|body| &body.items).filter_map(Item::word).any(|it| wanted.contains(&it))
    }

    pub fn name(&self, name: NameId) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.names.name(name))
    }
}
