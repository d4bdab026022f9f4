//! Truth, sameness, equality, types and halves: inline for the common kinds, a built-in for the rest.

use pintail_midend::hla::{Builder, Builtin, Comparison, Constant, Kind, Kinds, Op, Shape, Value, field};
use pintail_runtime::builtins::cidk::types::{TYPE_OF, Type};
use pintail_runtime::builtins::cidk::{compare, data, errors};

use super::numbers::{mantissa, scale};

/// The operands of [`errors::REJECT`]. It shows the last three values.
pub fn rejection(b: &mut Builder, complaint: &str, shown: &[Value]) -> [Value; 4] {
    let mut args = [b.text(complaint), Value::UNSET, Value::UNSET, Value::UNSET];
    args[1..].iter_mut().rev().zip(shown.iter().rev()).for_each(|(arg, value)| *arg = *value);
    args
}

/// Ends the block if `condition` is known to be false, so that no operation follows on a constant of the wrong kind.
pub fn guard(b: &mut Builder, condition: Value, failure: &'static Builtin, args: &[Value]) {
    if condition == Value::FALSE { b.fail(failure, args) } else { b.guard(condition, failure, args) }
}

/// Goes on if `value` has one of these kinds. The error is the complaint, followed by the `shown` values.
pub fn expect(b: &mut Builder, value: Value, kinds: Kinds, complaint: &str, shown: &[Value]) {
    let fits = b.is(value, kinds);
    if fits != Value::TRUE {
        let args = rejection(b, complaint, shown);
        guard(b, fits, &errors::REJECT, &args);
    }
}

/// Tries `cases` in order, leaving out the tests that the operation which made `value` already decides.
fn by_kind(
    b: &mut Builder,
    value: Value,
    left: Kinds,
    cases: &[Kinds],
    case: &dyn Fn(&mut Builder, Option<Kinds>) -> Value,
) -> Value {
    match *cases {
        [] => case(b, None),
        [kinds, ..] if left.within(kinds) => case(b, Some(kinds)),
        [kinds, ref others @ ..] => {
            let fits = b.is(value, kinds);
            b.if_else(fits, |b| case(b, Some(kinds)), |b| by_kind(b, value, left - kinds, others, case))
        }
    }
}

pub fn truth(b: &mut Builder, value: Value) -> Value {
    const SIZED: Kinds = Kinds::TEXT.or(Kinds::VECTOR);
    if b.kinds_of(value).within(Kinds::BOOL) {
        return value;
    }
    by_kind(b, value, b.kinds_of(value), &[Kinds::BOOL, Kinds::INT, Kinds::FIX, SIZED], &|b, kinds| {
        let number = match kinds {
            None => return b.is(value, Type::A.kinds()),
            Some(Kinds::BOOL) => return b.is(value, Kinds::TRUE),
            Some(Kinds::INT) => value,
            Some(Kinds::FIX) => mantissa(b, value),
            Some(_) => b.op(Op::Length, &[value]),
        };
        let zero = b.int(0);
        b.compare_ints(Comparison::Gt, number, zero)
    })
}

pub fn type_of(b: &mut Builder, value: Value) -> Value {
    let common = [Kinds::INT, Kinds::FIX, Kinds::NIL, Kinds::CONS, Kinds::TEXT];
    by_kind(b, value, b.kinds_of(value), &common, &|b, kinds| match kinds {
        Some(kinds) => b.constant(Constant::Type(Type::covering(kinds).number())),
        None => b.builtin(&TYPE_OF, &[value]),
    })
}

pub fn same(b: &mut Builder, x: Value, y: Value) -> Value {
    compare(b, x, y, Kinds::CONS, &compare::SAME)
}

pub fn equal(b: &mut Builder, x: Value, y: Value) -> Value {
    compare(b, x, y, Kinds::CONS | Kinds::TEXT | Type::LIST.kinds(), &compare::EQUAL)
}

/// Numbers are compared by value, the `compound` kinds by the built-in, and the others by identity.
fn compare(b: &mut Builder, x: Value, y: Value, compound: Kinds, builtin: &'static Builtin) -> Value {
    let (x, y) = better_known_first(b, x, y);
    by_kind(b, x, b.kinds_of(x), &[Kinds::INT, Kinds::FIX, compound | Kinds::FLOAT], &|b, kinds| {
        let Some(kinds) = kinds else { return b.op(Op::Same, &[x, y]) };
        let alike = b.is(y, kinds);
        let compare_alike = |b: &mut Builder| match kinds {
            Kinds::INT => b.compare_ints(Comparison::Eq, x, y),
            Kinds::FIX => {
                let scales = [x, y].map(|it| scale(b, it));
                let mantissas = [x, y].map(|it| mantissa(b, it));
                let one_scale = b.compare_ints(Comparison::Eq, scales[0], scales[1]);
                b.if_else(
                    one_scale,
                    |b| b.compare_ints(Comparison::Eq, mantissas[0], mantissas[1]),
                    |_| Value::FALSE,
                )
            }
            _ => b.builtin(builtin, &[x, y]),
        };
        b.if_else(alike, compare_alike, |_| Value::FALSE)
    })
}

pub fn better_known_first(b: &Builder, x: Value, y: Value) -> (Value, Value) {
    let possibilities = |value| b.kinds_of(value).bits().count_ones();
    if possibilities(y) < possibilities(x) { (y, x) } else { (x, y) }
}

pub fn pair_fields(b: &mut Builder, pair: Value) -> [Value; 2] {
    [field::CAR, field::CDR].map(|index| b.op(Op::Field(Shape::Cons, index), &[pair]))
}

/// The halves of a pair, or the items of a list of two.
pub fn halves(b: &mut Builder, whole: Value) -> [Value; 2] {
    if b.kinds_of(whole) == Kinds::CONS {
        return pair_fields(b, whole);
    }
    let [pair, not_pair, list, funs, join] = [(); 5].map(|()| b.block());
    let is_pair = b.is(whole, Kinds::CONS);
    b.branch(is_pair, pair, not_pair);

    b.switch_to(pair);
    let fields = pair_fields(b, whole);
    b.jump(join, &fields);

    b.switch_to(not_pair);
    let is_funs = b.is(whole, Type::FUNS.kinds());
    b.branch(is_funs, funs, list);

    b.switch_to(list);
    let complaint = format!("{}, got", data::NO_HALVES);
    expect(b, whole, Kinds::VECTOR, &complaint, &[whole]);
    let (length, two) = (b.op(Op::Length, &[whole]), b.int(2));
    let (has_two, args) = (b.compare_ints(Comparison::Eq, length, two), rejection(b, &complaint, &[whole]));
    b.guard(has_two, &errors::REJECT, &args);
    let items = [b.int(0), b.int(1)].map(|index| b.op(Op::Element(Kind::VECTOR), &[whole, index]));
    b.jump(join, &items);

    b.switch_to(funs);
    b.mark_cold();
    let converted = b.builtin(&data::AS_PAIR, &[whole]);
    let fields = pair_fields(b, converted);
    b.jump(join, &fields);

    b.switch_to(join);
    [(); 2].map(|()| b.block_param(join))
}
