//! Truth, sameness, equality, types and halves: inline for the common kinds, a built-in for the rest.

use pintail_midend::hla::{Builder, Builtin, Comparison, Constant, Kind, Kinds, Op, Shape, Value, field};
use pintail_runtime::builtins::cidk::types::{TYPE_OF, Type};
use pintail_runtime::builtins::cidk::{compare, data, errors};

use super::numbers::{mantissa, scale};

/// The arguments of [`errors::REJECT`], for a message that ends by describing the last three of `shown`.
pub fn reject_args(builder: &mut Builder, message_start: &str, shown: &[Value]) -> [Value; 4] {
    let mut args = [builder.text(message_start), Value::UNSET, Value::UNSET, Value::UNSET];
    let count = shown.len().min(3);
    args[4 - count..].copy_from_slice(&shown[shown.len() - count..]);
    args
}

/// Goes on if `condition` holds, and otherwise calls `failure`. A condition that is known to be false ends
/// the block, so that no operation follows on a constant of the wrong kind.
pub fn guard(builder: &mut Builder, condition: Value, failure: &'static Builtin, args: &[Value]) {
    if condition == Value::FALSE {
        builder.fail(failure, args)
    } else {
        builder.guard(condition, failure, args)
    }
}

/// Goes on if `value` has one of these kinds. The error is `message_start`, followed by the `shown` values.
pub fn expect(builder: &mut Builder, value: Value, kinds: Kinds, message_start: &str, shown: &[Value]) {
    let fits = builder.is(value, kinds);
    if fits != Value::TRUE {
        let args = reject_args(builder, message_start, shown);
        guard(builder, fits, &errors::REJECT, &args);
    }
}

/// Tests `value` against each of `cases` in order, and gives what `case` builds for the first that fits, or
/// for `None` if none does. A test is left out where the `possible` kinds leave no other choice.
fn switch_on_kind(
    builder: &mut Builder,
    value: Value,
    possible: Kinds,
    cases: &[Kinds],
    case: &dyn Fn(&mut Builder, Option<Kinds>) -> Value,
) -> Value {
    match *cases {
        [] => case(builder, None),
        [kinds, ..] if possible.within(kinds) => case(builder, Some(kinds)),
        [kinds, ref others @ ..] => {
            let fits = builder.is(value, kinds);
            builder.if_else(
                fits,
                |builder| case(builder, Some(kinds)),
                |builder| switch_on_kind(builder, value, possible - kinds, others, case),
            )
        }
    }
}

/// Whether a value counts as true: a number above zero, a Str or List that is not empty, or anything else
/// but `F` and nil.
pub fn truth(builder: &mut Builder, value: Value) -> Value {
    const SIZED: Kinds = Kinds::TEXT.or(Kinds::VECTOR);
    if builder.kinds_of(value).within(Kinds::BOOL) {
        return value;
    }
    switch_on_kind(
        builder,
        value,
        builder.kinds_of(value),
        &[Kinds::BOOL, Kinds::INT, Kinds::FIX, SIZED],
        &|builder, kinds| {
            let number = match kinds {
                None => return builder.is(value, Type::A.kinds()),
                Some(Kinds::BOOL) => return builder.is(value, Kinds::TRUE),
                Some(Kinds::INT) => value,
                Some(Kinds::FIX) => mantissa(builder, value),
                Some(_) => builder.op(Op::Length, &[value]),
            };
            let zero = builder.int(0);
            builder.compare_ints(Comparison::Gt, number, zero)
        },
    )
}

/// The result of `typeof`.
pub fn type_of(builder: &mut Builder, value: Value) -> Value {
    let common = [Kinds::INT, Kinds::FIX, Kinds::NIL, Kinds::CONS, Kinds::TEXT];
    switch_on_kind(builder, value, builder.kinds_of(value), &common, &|builder, kinds| match kinds {
        Some(kinds) => builder.constant(Constant::Type(Type::covering(kinds).number())),
        None => builder.builtin(&TYPE_OF, &[value]),
    })
}

/// The result of `is`.
pub fn same(builder: &mut Builder, x: Value, y: Value) -> Value {
    compare(builder, x, y, Kinds::CONS, &compare::SAME)
}

/// The result of `=`.
pub fn equal(builder: &mut Builder, x: Value, y: Value) -> Value {
    compare(builder, x, y, Kinds::CONS | Kinds::TEXT | Type::LIST.kinds(), &compare::EQUAL)
}

/// Numbers are compared by value, the `compound` kinds by the built-in, and the others by identity.
fn compare(builder: &mut Builder, x: Value, y: Value, compound: Kinds, builtin: &'static Builtin) -> Value {
    let (x, y) = better_known_first(builder, x, y);
    switch_on_kind(
        builder,
        x,
        builder.kinds_of(x),
        &[Kinds::INT, Kinds::FIX, compound | Kinds::FLOAT],
        &|builder, kinds| {
            let Some(kinds) = kinds else { return builder.op(Op::Same, &[x, y]) };
            let alike = builder.is(y, kinds);
            let compare_alike = |builder: &mut Builder| match kinds {
                Kinds::INT => builder.compare_ints(Comparison::Eq, x, y),
                Kinds::FIX => {
                    let scales = [x, y].map(|fix| scale(builder, fix));
                    let mantissas = [x, y].map(|fix| mantissa(builder, fix));
                    let one_scale = builder.compare_ints(Comparison::Eq, scales[0], scales[1]);
                    builder.if_else(
                        one_scale,
                        |builder| builder.compare_ints(Comparison::Eq, mantissas[0], mantissas[1]),
                        |_| Value::FALSE,
                    )
                }
                _ => builder.builtin(builtin, &[x, y]),
            };
            builder.if_else(alike, compare_alike, |_| Value::FALSE)
        },
    )
}

/// Orders two values so that the one with fewer possible kinds comes first, since tests of it fold more often.
pub fn better_known_first(builder: &Builder, x: Value, y: Value) -> (Value, Value) {
    let possibilities = |value| builder.kinds_of(value).bits().count_ones();
    if possibilities(y) < possibilities(x) { (y, x) } else { (x, y) }
}

/// The left and right halves of a value that is known to be a pair.
pub fn pair_fields(builder: &mut Builder, pair: Value) -> [Value; 2] {
    [field::CAR, field::CDR].map(|index| builder.op(Op::Field(Shape::Cons, index), &[pair]))
}

/// The halves of a pair, or the items of a list of two.
pub fn halves(builder: &mut Builder, whole: Value) -> [Value; 2] {
    if builder.kinds_of(whole) == Kinds::CONS {
        return pair_fields(builder, whole);
    }
    let [pair, not_pair, list, funs, join] = [(); 5].map(|()| builder.block());
    let is_pair = builder.is(whole, Kinds::CONS);
    builder.branch(is_pair, pair, not_pair);

    builder.switch_to(pair);
    let fields = pair_fields(builder, whole);
    builder.jump(join, &fields);

    builder.switch_to(not_pair);
    let is_funs = builder.is(whole, Type::FUNS.kinds());
    builder.branch(is_funs, funs, list);

    builder.switch_to(list);
    let message_start = format!("{}, got", data::NO_HALVES);
    expect(builder, whole, Kinds::VECTOR, &message_start, &[whole]);
    let length = builder.op(Op::Length, &[whole]);
    let two = builder.int(2);
    let has_two = builder.compare_ints(Comparison::Eq, length, two);
    let args = reject_args(builder, &message_start, &[whole]);
    builder.guard(has_two, &errors::REJECT, &args);
    let items =
        [builder.int(0), builder.int(1)].map(|index| builder.op(Op::Element(Kind::VECTOR), &[whole, index]));
    builder.jump(join, &items);

    builder.switch_to(funs);
    builder.mark_cold();
    let converted = builder.builtin(&data::AS_PAIR, &[whole]);
    let fields = pair_fields(builder, converted);
    builder.jump(join, &fields);

    builder.switch_to(join);
    [(); 2].map(|()| builder.block_param(join))
}
