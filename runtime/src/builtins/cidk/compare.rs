//! Sameness and equality, for the cases that are not compiled inline.

use alloc::vec::Vec;

use super::types::items;
use crate::builtins::compared::Compared;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// Comparisons between two ticks.
const WORK_PER_TICK: usize = 1 << 16;

/// Compares two values depth first, with an explicit stack, since data may nest to any depth. Pairs are
/// compared half by half. For anything else that is not identical, `leaves` tells whether it may be equal,
/// and can add its parts to the stack. Shared parts are not compared again and again.
fn compare(
    cx: &mut Context,
    first: (Value, Value),
    leaves: impl Fn(Value, Value, &mut Vec<(Value, Value)>) -> bool,
) -> Outcome {
    let mut next = Some(first);
    let mut later = Vec::new();
    let mut work = 0_usize;
    let mut compared = Compared::default();
    while let Some((a, b)) = next.take().or_else(|| later.pop()) {
        work += 1;
        if work.is_multiple_of(WORK_PER_TICK) {
            cx.tick()?;
        }
        match (a.as_cons(), b.as_cons()) {
            _ if a == b || !compared.is_new(a, b) => {}
            (Some(a), Some(b)) => {
                if a.car() != b.car() {
                    later.push((a.car(), b.car()));
                }
                next = Some((a.cdr(), b.cdr()));
            }
            _ if same_number(a, b) || leaves(a, b, &mut later) => {}
            _ => return Ok(Value::FALSE),
        }
    }
    Ok(Value::TRUE)
}

/// Whether both are the same Int, or the same Fix at the same scale. Large ones are boxed.
fn same_number(a: Value, b: Value) -> bool {
    let is_same_int = a.as_int().is_some() && a.as_int() == b.as_int();
    is_same_int || (a.as_fix().is_some() && a.as_fix() == b.as_fix())
}

builtin!(
    /// The result of `is`.
    SAME = cidk_same(a, b) -> Kinds::BOOL, FAILS | READS
);
fn cidk_same(cx: &mut Context, a: Value, b: Value) -> Outcome {
    compare(cx, (a, b), |_, _, _| false)
}

builtin!(
    /// The result of `=`.
    EQUAL = cidk_equal(a, b) -> Kinds::BOOL, FAILS | READS
);
fn cidk_equal(cx: &mut Context, a: Value, b: Value) -> Outcome {
    compare(cx, (a, b), |a, b, later| match (items(&a), items(&b)) {
        (Some(a), Some(b)) if a.len() == b.len() => {
            later.extend(a.iter().copied().zip(b.iter().copied()).filter(|(a, b)| a != b));
            true
        }
        _ => a.as_bytes().is_some_and(|text| Some(text) == b.as_bytes()),
    })
}
