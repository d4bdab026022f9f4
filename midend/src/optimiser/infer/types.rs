//! The abstract values of type inference: what it knows about a value.
//!
//! Types form a lattice, from [`Type::NONE`] up to [`Type::UNKNOWN`]. It has finite height: a set of
//! kinds can only gain members, an identity can only be lost, and a class can only be gained. So a type
//! can grow only so many times.

use super::heap::Class;
use crate::hla::{FuncId, Kinds, Value};
use crate::optimiser::analysis::fold::only_value;
use crate::optimiser::analysis::transfer::VECTOR_LIKE;

/// Kinds whose values lead to others, or to code.
pub const CONTAINERS: Kinds =
    Kinds::CONS.or(Kinds::VECTORS).or(Kinds::CLOSURE).or(Kinds::COMPOSITE).or(Kinds::CELL).or(Kinds::RECORD);

/// A set of values.
#[derive(Clone, Copy, PartialEq, Debug)]
pub struct Type {
    /// The kinds that they have. If it is empty, no value has got here so far.
    pub kinds: Kinds,
    /// Which value it is, apart from nil, the booleans and unset. Leaving those out means that "unset, or
    /// this function" is still exact.
    pub identity: Identity,
    /// The class of the objects among them. Absent if none can be a container.
    pub class: Option<Class>,
}

/// What is known of a value beyond its kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Identity {
    Unknown,
    Constant(Value),
    /// Some closure of this function.
    ClosureOf(FuncId),
}

impl Type {
    /// No value at all.
    pub const NONE: Type = Type::of(Kinds::NONE);
    /// Anything that code outside the analysis can make.
    pub const UNKNOWN: Type = Type { class: Some(Class::ESCAPED), ..Type::of(Kinds::ANY) };

    /// Any value of these kinds, which must not include containers.
    pub const fn of(kinds: Kinds) -> Type {
        Type { kinds, identity: Identity::Unknown, class: None }
    }

    /// An object of this class.
    pub fn object(kinds: impl Into<Kinds>, class: Class) -> Type {
        Type { class: Some(class), ..Type::of(kinds.into()) }
    }

    /// The part of this type that has one of `kinds`.
    pub fn narrowed(self, kinds: Kinds) -> Type {
        let kinds = self.kinds & kinds;
        let identity = if kinds.within(Kinds::SINGLETON) { Identity::Unknown } else { self.identity };
        Type { kinds, identity, class: self.class.filter(|_| kinds.overlaps(CONTAINERS)) }
    }

    /// The type that covers both. It keeps only one of their classes, so the caller must merge those, as
    /// [`Heap::join`](super::heap::Heap::join) does.
    pub fn union(self, other: Type) -> Type {
        let identity = match (self.kinds.within(Kinds::SINGLETON), other.kinds.within(Kinds::SINGLETON)) {
            (true, _) => other.identity,
            (_, true) => self.identity,
            _ if self.identity == other.identity => self.identity,
            _ => Identity::Unknown,
        };
        Type { kinds: self.kinds | other.kinds, identity, class: self.class.or(other.class) }
    }

    /// The only value of this type, if it has just one.
    pub fn constant(self) -> Option<Value> {
        match self.identity {
            Identity::Constant(value) if !self.kinds.overlaps(Kinds::SINGLETON) => Some(value),
            _ => only_value(self.kinds),
        }
    }

    /// What the type counts as when an instance is chosen for a call.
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

/// A coarse type. Arguments of different sorts are worth different copies of a function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Sort {
    /// All values are in this group of kinds, such as the integers or the lists.
    Of(Kinds),
    /// A known function, so that the copy can call it directly.
    Function(Identity),
    /// Anything else.
    Mixed,
}

impl Sort {
    /// Whether code that knows of this sort is much the same as code that does not.
    pub fn is_slight_gain(self) -> bool {
        matches!(self, Sort::Of(Kinds::LIST | Kinds::BOOL))
    }
}
