//! What inference knows about a value.

use super::heap::Class;
use crate::hla::{FuncId, Kinds, Value};
use crate::optimiser::analysis::fold::only_value;
use crate::optimiser::analysis::transfer::VECTOR_LIKE;

/// Kinds whose values lead to others, or to code.
pub const CONTAINERS: Kinds =
    Kinds::CONS.or(Kinds::VECTORS).or(Kinds::CLOSURE).or(Kinds::COMPOSITE).or(Kinds::CELL).or(Kinds::RECORD);

#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Type {
    pub kinds: Kinds,
    /// Describes the values other than nil, the booleans and unset.
    pub identity: Identity,
    /// Absent if it cannot be a container.
    pub class: Option<Class>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Identity {
    Unknown,
    Constant(Value),
    ClosureOf(FuncId),
}

impl Type {
    pub const NONE: Type = Type::of(Kinds::NONE);
    /// Anything that code outside the analysis can make.
    pub const UNKNOWN: Type = Type { class: Some(Class::ESCAPED), ..Type::of(Kinds::ANY) };

    pub const fn of(kinds: Kinds) -> Type {
        Type { kinds, identity: Identity::Unknown, class: None }
    }

    pub fn object(kinds: impl Into<Kinds>, class: Class) -> Type {
        Type { class: Some(class), ..Type::of(kinds.into()) }
    }

    pub fn narrowed(self, kinds: Kinds) -> Type {
        let kinds = self.kinds & kinds;
        let identity = if kinds.within(Kinds::SINGLETON) { Identity::Unknown } else { self.identity };
        Type { kinds, identity, class: self.class.filter(|_| kinds.overlaps(CONTAINERS)) }
    }

    /// The type that covers both, once their classes have been made one.
    pub fn union(self, other: Type) -> Type {
        let identity = match (self.kinds.within(Kinds::SINGLETON), other.kinds.within(Kinds::SINGLETON)) {
            (true, _) => other.identity,
            (_, true) => self.identity,
            _ if self.identity == other.identity => self.identity,
            _ => Identity::Unknown,
        };
        Type { kinds: self.kinds | other.kinds, identity, class: self.class.or(other.class) }
    }

    pub fn constant(self) -> Option<Value> {
        match self.identity {
            Identity::Constant(value) if !self.kinds.overlaps(Kinds::SINGLETON) => Some(value),
            _ => only_value(self.kinds),
        }
    }

    /// Arguments of different sorts are worth different copies of a function.
    pub fn sort(self) -> Sort {
        if self.kinds == Kinds::CLOSURE && self.identity != Identity::Unknown {
            return Sort::Function(self.identity);
        }
        let groups = [Kinds::INT, Kinds::FLOAT, Kinds::BOOL, Kinds::LIST, Kinds::TEXT, VECTOR_LIKE];
        match groups.into_iter().find(|group| self.kinds.within(*group)) {
            Some(group) => Sort::Of(group),
            None if self.kinds.single().is_some() && self.kinds.within(Kinds::FIX | Kinds::RECORD) => {
                Sort::Of(self.kinds)
            }
            None => Sort::Mixed,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Sort {
    Of(Kinds),
    Function(Identity),
    Mixed,
}
