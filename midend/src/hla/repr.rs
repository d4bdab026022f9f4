//! Representations: whether compiled code holds a value as a tagged word or as a raw number.
//!
//! The optimiser's `represent` pass chooses one for each value. This module says which each operation
//! takes and gives. That pass follows it, the verifier checks it, and a back end may rely on it.

use super::{Callee, Kind, Kinds, Op};

/// How compiled code holds a value. Until representations are chosen, all are `Tagged`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Repr {
    /// The runtime's 64-bit word, which can be any value. Only these can point into the heap.
    Tagged,
    /// A signed 64-bit integer.
    Int,
    /// A double.
    Float,
    /// One for true, zero for false.
    Bool,
    /// The mantissa of a fixed-point number of this kind, as a signed 64-bit integer.
    Fix(Kind),
}

impl Repr {
    /// The raw form that all of `kinds` share, or `Tagged` if there is none.
    pub fn of(kinds: Kinds) -> Repr {
        match kinds.single() {
            _ if kinds.is_empty() => Repr::Tagged,
            _ if kinds.within(Kinds::INT) => Repr::Int,
            _ if kinds.within(Kinds::BOOL) => Repr::Bool,
            Some(Kind::FLOAT) => Repr::Float,
            Some(kind) if Kinds::FIX.has(kind) => Repr::Fix(kind),
            _ => Repr::Tagged,
        }
    }

    /// What a value held this way can be.
    pub fn kinds(self) -> Kinds {
        match self {
            Repr::Tagged => Kinds::ANY,
            Repr::Int => Kinds::INT,
            Repr::Float => Kinds::FLOAT,
            Repr::Bool => Kinds::BOOL,
            Repr::Fix(kind) => kind.into(),
        }
    }

    /// How an object of this kind holds its elements or fields.
    pub fn of_element(kind: Kind) -> Repr {
        match kind {
            Kind::STRING | Kind::INTS => Repr::Int,
            Kind::FLOATS => Repr::Float,
            Kind::BOOLS => Repr::Bool,
            _ => Repr::Tagged,
        }
    }
}

impl Op {
    /// The representation in which the operation takes operand `index`, given that it is `held` in one.
    /// The two differ if it needs converting.
    ///
    /// Not for a direct call, whose operands are as the callee's parameters are.
    pub fn operand_repr(self, index: usize, held: Repr) -> Repr {
        debug_assert!(self.direct_callee().is_none());
        match (self, index) {
            (Op::Int(_) | Op::IntCompare(_) | Op::Below | Op::IntToFloat | Op::MakeFix, _) => Repr::Int,
            (Op::Float(_) | Op::FloatUnary(_) | Op::FloatCompare(_) | Op::FloatToInt, _) => Repr::Float,
            (Op::BoolToInt | Op::Not | Op::Guard(_), 0) => Repr::Bool,
            (Op::C(op), _) => op.operand_repr(index),
            // The arguments of a guard's built-in are only tagged if the guard fails.
            (Op::Guard(_) | Op::Assume(_) | Op::Convert, _) => held,
            (Op::Mantissa, _) if matches!(held, Repr::Fix(_)) => held,
            // An index, and the length of a slice.
            (Op::Element(_) | Op::SetElement(_), 1) | (Op::New(Kind::SLICE), 2) => Repr::Int,
            (Op::SetElement(kind), 2) | (Op::New(kind), _) => Repr::of_element(kind),
            _ => Repr::Tagged,
        }
    }

    /// The representation in which the operation gives a result that is known to have one of `kinds`.
    ///
    /// Not for a direct call, whose results are as the callee's are, nor for a conversion.
    pub fn result_repr(self, kinds: Kinds) -> Repr {
        debug_assert!(!matches!(self, Op::Call { callee: Callee::Direct(_), .. } | Op::Convert));
        match self {
            // Raw only if the scale is known.
            Op::MakeFix => Repr::of(kinds),
            // Objects hold tagged words and built-ins return them, even where they are always numbers.
            Op::Field(..) | Op::Dynamic(_) | Op::Builtin(_) => Repr::Tagged,
            _ => Repr::of(self.result_kinds().unwrap_or_default()),
        }
    }
}
