//! Structural equality, and the order of strings.

use alloc::vec;
use alloc::vec::Vec;

use super::records::{self, TABLE};
use super::{OPERATION, string};
use crate::builtins::compared::Compared;
use crate::builtins::numbers::are_equal;
use crate::object::Object;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// Matching a table's keys recurses, so tables within keys may nest only this deeply.
const MAX_KEY_DEPTH: usize = 64;

/// How many parts the quick comparison may look at. That bounds its recursion too, which matters on a small stack.
const QUICK_BUDGET: usize = if usize::BITS > u32::BITS { 256 } else { 16 };

/// The kind of an object, but that a view counts as the vector that it is to a script.
fn script_kind(object: Object) -> Kind {
    if object.kind() == Kind::VIEW { Kind::VECTOR } else { object.kind() }
}

builtin!(
    /// Whether two values have the same type and equal parts.
    EQUAL = duck_std_equal(a, b) -> Kinds::BOOL, FAILS | READS
);
fn duck_std_equal(cx: &mut Context, a: Value, b: Value) -> Outcome {
    let mut budget = QUICK_BUDGET;
    match quickly_equal(a, b, &mut budget) {
        Some(answer) => Ok(Value::bool(answer)),
        None => equal(cx, a, b, 0).map(Value::bool),
    }
}

/// Compares small lists and vectors by recursion, which needs no memory. Gives nothing if it meets any other
/// container or uses up the budget, as it does in a cycle.
fn quickly_equal(mut a: Value, mut b: Value, budget: &mut usize) -> Option<bool> {
    let same = |a: Value, b: Value, budget: &mut usize| {
        if a.is_pointer() || b.is_pointer() {
            *budget = budget.checked_sub(1)?;
            quickly_equal(a, b, budget)
        } else {
            Some(if a.as_float().is_some() { a.as_float() == b.as_float() } else { a == b })
        }
    };
    while let Some((x, y)) = a.as_cons().zip(b.as_cons()).filter(|(x, y)| x != y) {
        if !same(x.car(), y.car(), budget)? {
            return Some(false);
        }
        (a, b) = (x.cdr(), y.cdr());
        *budget = budget.checked_sub(1)?;
    }
    if are_equal(a, b) {
        return Some(true);
    }
    match a.as_elements().zip(b.as_elements()) {
        Some((xs, ys)) if xs.len() == ys.len() => {
            *budget = budget.checked_sub(xs.len())?;
            for (x, y) in xs.iter().zip(ys) {
                if !same(*x, *y, budget)? {
                    return Some(false);
                }
            }
            Some(true)
        }
        None if a.as_object().is_some() && b.as_object().is_some() && !a.is(Kinds::TEXT) => None,
        _ => Some(false),
    }
}

/// Works through a list of pairs that must all be equal, so deep data takes no stack. A pair that comes up
/// again is taken to be equal, which ends cycles: if it is not, its first visit finds the difference.
fn equal(cx: &mut Context, a: Value, b: Value, key_depth: usize) -> Outcome<bool> {
    let mut pending = vec![(a, b)];
    let mut compared = Compared::default();
    while let Some((a, b)) = pending.pop() {
        if are_equal(a, b) || !compared.is_new(a, b) {
            continue;
        }
        if let Some((a, b)) = a.as_cons().zip(b.as_cons()) {
            pending.extend([(a.cdr(), b.cdr()), (a.car(), b.car())]);
            continue;
        }
        let objects = a.as_object().zip(b.as_object());
        let Some((x, y)) = objects.filter(|(x, y)| script_kind(*x) == script_kind(*y)) else {
            return Ok(false);
        };
        match records::ordered_parts(&a, &x).zip(records::ordered_parts(&b, &y)) {
            Some((xs, ys)) if xs.len() == ys.len() => {
                let pairs = xs.iter().copied().zip(ys.iter().copied());
                pending.extend(pairs.filter(|(a, b)| !are_equal(*a, *b)));
            }
            None if x.kind() == TABLE && pair_values(cx, [x, y], &mut pending, key_depth)? => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}

/// Says whether two tables have the same keys, and adds the pairs of their values to `pending`.
fn pair_values(
    cx: &mut Context,
    [a, b]: [Object; 2],
    pending: &mut Vec<(Value, Value)>,
    key_depth: usize,
) -> Outcome<bool> {
    crate::block::need_stack(0);
    if key_depth == MAX_KEY_DEPTH {
        return Err(cx.raise_in(OPERATION, "cannot compare tables that nest this deeply within keys"));
    }
    if records::entry_count(&a) != records::entry_count(&b) {
        return Ok(false);
    }
    'entries: for (_, entry) in records::entries(&a, 0) {
        for other in records::entries_with_hash(&b, entry.hash) {
            if equal(cx, entry.key, other.key, key_depth + 1)? {
                pending.push((entry.value, other.value));
                continue 'entries;
            }
        }
        return Ok(false);
    }
    Ok(true)
}

builtin!(
    /// -1, 0 or 1 as the bytes of one string sort before, with or after those of another.
    COMPARE_TEXT = duck_std_compare_text(a: Kinds::TEXT, b: Kinds::TEXT) -> Kinds::FIXNUM, FAILS
);
fn duck_std_compare_text(cx: &mut Context, a: Value, b: Value) -> Outcome {
    Ok(Value::small(string(cx, &a)?.cmp(string(cx, &b)?) as i64))
}
