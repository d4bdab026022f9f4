//! The kinds that an operation can give, from the kinds of its operands. The content of objects is
//! left to type inference.

use crate::hla::{Dynamic, Kinds, Op};

/// Always false as a condition.
pub const FALSY: Kinds = Kinds::NIL.or(Kinds::FALSE);
/// What scripts see as vectors.
pub const VECTOR_LIKE: Kinds = Kinds::VECTORS.or(Kinds::PACKED);
/// True or false as a condition, depending on the value.
pub const MAY_BE_FALSE: Kinds = Kinds::FIXNUM.or(Kinds::FLOAT).or(VECTOR_LIKE);
pub const MAY_BE_EMPTY: Kinds = Kinds::TEXT.or(VECTOR_LIKE);
/// Those whose header holds their length.
pub const FLAT: Kinds = Kinds::TEXT.or(Kinds::VECTOR).or(Kinds::PACKED);

fn when(condition: bool, kinds: Kinds) -> Kinds {
    if condition { kinds } else { Kinds::NONE }
}

fn outcomes(may_be_true: bool, may_be_false: bool) -> Kinds {
    when(may_be_true, Kinds::TRUE) | when(may_be_false, Kinds::FALSE)
}

/// The kinds that a value of `kinds` can be equal to.
pub fn comparable(kinds: Kinds) -> Kinds {
    kinds | when(kinds.overlaps(Kinds::TEXT), Kinds::TEXT)
}

fn truth(kinds: Kinds) -> Kinds {
    outcomes(!kinds.within(FALSY), kinds.overlaps(FALSY | MAY_BE_FALSE))
}

fn opposite(kinds: Kinds) -> Kinds {
    outcomes(kinds.overlaps(Kinds::FALSE), kinds.overlaps(Kinds::TRUE))
}

fn equality(a: Kinds, b: Kinds) -> Kinds {
    let one_value = a == b && a.single().is_some() && a.within(Kinds::SINGLETON);
    outcomes(comparable(a).overlaps(b), !one_value)
}

/// Empty if the operation must fail. Only for operations with one result.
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

fn dynamic_result(dynamic: Dynamic, a: Kinds, args: &[Kinds]) -> Option<Kinds> {
    use Dynamic::*;
    Some(match dynamic {
        Add | Subtract | Multiply | Divide => {
            let (b, whole) = (args[1], Kinds::INT | Kinds::BOOL);
            when((a | b).overlaps(Kinds::FLOAT), Kinds::FLOAT)
                | when(a.overlaps(whole) && b.overlaps(whole) && (a | b).overlaps(Kinds::INT), Kinds::INT)
                | when(a.overlaps(Kinds::BOOL) && b.overlaps(Kinds::BOOL), Kinds::BOOL)
        }
        Truth => truth(a),
        Not => {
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
