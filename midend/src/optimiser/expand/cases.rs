//! Which kinds of operand get a fast path. The choice is a guess, and only affects speed and size.
//!
//! Inference gives an upper bound on an operand's kinds. When that includes kinds which the operation would
//! refuse, the operand has come out of something that holds many sorts of value, such as a tree of symbols,
//! numbers and lists. The bound then says little about what really arrives, so such a *mixed* operand gets
//! only the cases that the operation is usually meant for.

use pintail_runtime::builtins::numbers::COMPARED_BY_CONTENT;

use crate::hla::{Dynamic, Kind, Kinds};
use crate::optimiser::analysis::transfer::{HAS_LENGTH, MAY_BE_EMPTY, MAY_BE_FALSE, VECTOR_LIKE};

/// Kinds that an operand is tested for, to have code of their own.
#[derive(Clone, Copy)]
pub struct Case {
    pub kinds: Kinds,
    /// Its code is kept out of the way.
    pub is_rare: bool,
}

/// What is known where an operation stands.
pub struct Situation<'a> {
    pub dynamic: Dynamic,
    /// What each operand can be.
    pub kinds: &'a [Kinds],
    /// The second operand, if it is a constant integer.
    pub constant: Option<i64>,
    /// A mixed operand is worth testing for being a float.
    pub floats_likely: bool,
}

impl Situation<'_> {
    /// Whether inference seems to have learnt nothing about an operand: it could even be host data, or could
    /// be all of the many kinds that the operation accepts.
    pub fn is_unknown(&self, index: usize) -> bool {
        /// A value may well be known, and still have all of this few kinds.
        const FEW_KINDS: usize = 3;
        let (kinds, accepted) = (self.kinds[index], self.dynamic.builtin().accepts[index]);
        kinds.has(Kind::FOREIGN) || (accepted.within(kinds) && accepted.iter().count() > FEW_KINDS)
    }

    /// Nil and false do not count, as they often stand for "none" beside values of one sort.
    pub fn is_mixed(&self, index: usize) -> bool {
        let usual = self.dynamic.builtin().accepts[index] | Kinds::NIL | Kinds::FALSE | Kinds::UNSET;
        !self.kinds[index].within(usual | Kinds::BIGINT)
    }

    /// The cases of operand `index`, likeliest first.
    pub fn cases(&self, index: usize) -> Vec<Case> {
        use Dynamic::*;
        let kinds = self.kinds[index];
        let (unknown, mixed) = (self.is_unknown(index), self.is_mixed(index));
        // The other of two operands.
        let other = self.kinds.get(index ^ 1).copied().unwrap_or_default();
        let usual = |kinds: Kinds| Some(Case { kinds, is_rare: false });
        let rare_if = |is_rare: bool, kinds: Kinds| Some(Case { kinds, is_rare });
        let if_known = |case: Kinds| usual(case).filter(|_| !unknown);
        // Code that takes any sequence mostly gets lists, and would be many times larger with every case.
        let if_no_list = |case: Kinds| if_known(case).filter(|_| !kinds.has(Kind::CONS));
        let cases: &[Option<Case>] = match (self.dynamic, index) {
            (Add | Subtract | Multiply | Divide | Less | Greater, _) => match other {
                _ if !kinds.overlaps(Kinds::FLOAT | Kinds::BOOL) => &[usual(Kinds::INT)],
                Kinds::FLOAT => &[usual(Kinds::FLOAT), usual(Kinds::FIXNUM)],
                _ => {
                    let has_float = self.floats_likely || !(mixed || unknown);
                    &[usual(Kinds::FIXNUM), usual(Kinds::FLOAT).filter(|_| has_float)]
                }
            },
            (Equal, _) if other.within(Kinds::INT) => &[usual(Kinds::INT), usual(Kinds::ANY - Kinds::INT)],
            (Equal, _) if other == Kinds::FLOAT => &[usual(other), usual(Kinds::ANY - other)],
            // One operand is enough to test. A number is likely to have been tested just before.
            (Equal, _) if index == usize::from(self.kinds[1].within(Kinds::NUMBER)) => {
                let other_is_tested = kinds.within(Kinds::INT) || kinds == Kinds::FLOAT;
                &[usual(if other_is_tested { Kinds::ANY } else { Kinds::ANY - COMPARED_BY_CONTENT })]
            }
            (Truth, _) => &[
                usual(Kinds::ANY - MAY_BE_FALSE),
                usual(Kinds::FIXNUM),
                if_known(Kinds::FLOAT),
                if_known(HAS_LENGTH - Kinds::TEXT),
                if_no_list(Kinds::VIEW),
            ],
            (Not, _) => &[usual(Kinds::ANY - MAY_BE_FALSE - Kinds::INT), usual(Kinds::FIXNUM)],
            (IsEmpty, _) => {
                &[usual(Kinds::ANY - MAY_BE_EMPTY), if_known(HAS_LENGTH), if_no_list(Kinds::VIEW)]
            }
            (Car | Cdr, _) => &[
                usual(Kinds::CONS),
                rare_if(mixed && kinds.has(Kind::CONS), Kinds::NIL),
                if_no_list(Kinds::SLICE),
                if_no_list(Kinds::STRING),
                if_no_list(Kinds::VIEW),
                if_no_list(Kinds::VECTOR),
            ],
            (SetCar | SetCdr, 0) => &[usual(Kinds::CONS)],
            (Length, _) => &[usual(HAS_LENGTH), usual(Kinds::LIST), if_no_list(Kinds::VIEW)],
            (GetElement | SetElement, 0) => {
                let may_be_vector = mixed && kinds.overlaps(VECTOR_LIKE);
                // A fixed index past the start is that of a field, in a vector that serves as a record.
                let is_record = may_be_vector && !unknown && self.constant.is_some_and(|index| index > 0);
                &[
                    usual(Kinds::VECTOR),
                    if_known(Kinds::INTS),
                    if_known(Kinds::FLOATS),
                    if_known(Kinds::BOOLS),
                    rare_if(may_be_vector && self.constant.is_some(), Kinds::STRING).filter(|_| !is_record),
                    if_known(Kinds::SLICE).filter(|_| !may_be_vector || self.constant.is_none()),
                    if_known(Kinds::VIEW).filter(|_| !mixed),
                ]
            }
            (GetElement | SetElement, 1) => &[usual(Kinds::INT)],
            (TypeOf | CompositeValue | CompositeFunction | SetCompositeValue | SetCompositeFunction, 0) => {
                &[usual(Kinds::COMPOSITE)]
            }
            (MakeInstance, 0) => &[usual(Kinds::TYPE)],
            (MakeVector, _) => &[],
            _ => &[usual(Kinds::ANY)],
        };
        let accepted = self.dynamic.builtin().accepts[index];
        cases.iter().flatten().copied().filter(|case| case.kinds.overlaps(kinds & accepted)).collect()
    }
}
