//! Transfer functions over kinds: what an operation can give, from what its operands can be. For example,
//! `dynamic.add` of an integer and a float gives a float, and `is[cons]` of a number gives false.
//!
//! The simplifier and type inference share them. The content of objects is left to inference.

use crate::hla::{Dynamic, Kinds, Op};

/// Always false as a condition.
pub const FALSY: Kinds = Kinds::NIL.or(Kinds::FALSE);
/// What scripts see as vectors.
pub const VECTOR_LIKE: Kinds = Kinds::VECTORS.or(Kinds::PACKED);
/// True or false as a condition, depending on the value.
pub const MAY_BE_FALSE: Kinds = Kinds::FIXNUM.or(Kinds::FLOAT).or(VECTOR_LIKE);
/// The sequences other than lists. Whether one is empty depends on its length, not on its kind.
pub const MAY_BE_EMPTY: Kinds = Kinds::TEXT.or(VECTOR_LIKE);
/// The kinds whose header holds their length, which [`Op::Length`] reads.
pub const HAS_LENGTH: Kinds = Kinds::TEXT.or(Kinds::VECTOR).or(Kinds::PACKED);

/// `kinds` if `condition` holds, and otherwise none.
fn when(condition: bool, kinds: Kinds) -> Kinds {
    if condition { kinds } else { Kinds::NONE }
}

/// The kinds of a boolean.
fn outcomes(may_be_true: bool, may_be_false: bool) -> Kinds {
    when(may_be_true, Kinds::TRUE) | when(may_be_false, Kinds::FALSE)
}

/// The kinds that a value of `kinds` can be equal to: the same, except that strings and slices compare by
/// content.
pub fn comparable(kinds: Kinds) -> Kinds {
    kinds | when(kinds.overlaps(Kinds::TEXT), Kinds::TEXT)
}

/// What a value of `kinds` can be as a condition.
fn truth(kinds: Kinds) -> Kinds {
    outcomes(!kinds.within(FALSY), kinds.overlaps(FALSY | MAY_BE_FALSE))
}

/// What the negation of a boolean of `kinds` can be.
fn opposite(kinds: Kinds) -> Kinds {
    outcomes(kinds.overlaps(Kinds::FALSE), kinds.overlaps(Kinds::TRUE))
}

/// What a test for equality can give. It is surely true only if both operands are the same single value.
fn equality(a: Kinds, b: Kinds) -> Kinds {
    let one_value = a == b && a.single().is_some() && a.within(Kinds::SINGLETON);
    outcomes(comparable(a).overlaps(b), !one_value)
}

/// The kinds that an operation with one result can give, for operands of these kinds. There are none if
/// it must fail.
pub fn result_kinds(op: Op, args: &[Kinds]) -> Kinds {
    let accepted = op.builtin().map_or(&[][..], |builtin| builtin.accepts);
    if args.iter().zip(accepted).any(|(arg, accepted)| !arg.overlaps(*accepted)) {
        return Kinds::NONE;
    }
    let declared = op.result_kinds().unwrap_or_default();
    match (op, args) {
        (Op::Is(kinds), &[a]) => outcomes(a.overlaps(kinds), !a.within(kinds)),
        (Op::Not, &[a]) => opposite(a),
        (Op::Same | Op::Dynamic(Dynamic::Equal), &[a, b]) => equality(a, b),
        (Op::Dynamic(dynamic), &[a, ..]) => {
            dynamic_result(dynamic, a & accepted[0], args).unwrap_or(declared)
        }
        _ => declared,
    }
}

/// A closer bound than the built-in declares, for the operations that have one. `a` is what the first
/// operand can be if the operation accepts it.
fn dynamic_result(dynamic: Dynamic, a: Kinds, args: &[Kinds]) -> Option<Kinds> {
    use Dynamic::*;
    Some(match dynamic {
        Add | Subtract | Multiply | Divide => {
            // A float makes the result a float. A boolean counts as an integer, except beside another
            // boolean.
            let (b, whole) = (args[1], Kinds::INT | Kinds::BOOL);
            when((a | b).overlaps(Kinds::FLOAT), Kinds::FLOAT)
                | when(a.overlaps(whole) && b.overlaps(whole) && (a | b).overlaps(Kinds::INT), Kinds::INT)
                | when(a.overlaps(Kinds::BOOL) && b.overlaps(Kinds::BOOL), Kinds::BOOL)
        }
        Truth => truth(a),
        Not => {
            // `not` gives a number of the same type for a number, and a boolean for anything else.
            when(a.overlaps(Kinds::INT), Kinds::FIXNUM)
                | (a & Kinds::FLOAT)
                | opposite(truth(a - Kinds::NUMBER))
        }
        IsEmpty => outcomes(a.overlaps(Kinds::NIL | MAY_BE_EMPTY), a != Kinds::NIL),
        Car | Cdr | GetElement => {
            let of_text = match dynamic {
                Car => Kinds::FIXNUM | Kinds::TEXT,
                Cdr => Kinds::TEXT,
                _ => Kinds::FIXNUM,
            };
            (a & Kinds::NIL)
                | when(a.overlaps(Kinds::TEXT), of_text)
                | when(a.overlaps(Kinds::VECTORS), if dynamic == Cdr { Kinds::VECTORS } else { Kinds::ANY })
                | when(a.overlaps(Kinds::CONS), Kinds::ANY)
                | when(a.overlaps(Kinds::INTS), Kinds::INT)
                | when(a.overlaps(Kinds::FLOATS), Kinds::FLOAT)
                | when(a.overlaps(Kinds::BOOLS), Kinds::BOOL)
        }
        SetCar | SetCdr => a,
        SetElement => args[2],
        _ => return None,
    })
}
