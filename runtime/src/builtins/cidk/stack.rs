//! Operations on the data stack whose reach is large, or unknown until run time.

use alloc::vec::Vec;

use super::errors::underflow;
use super::numbers::int;
use super::types::{FUNS, items};
use crate::builtins::{as_count, as_index};
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// The index at which the top `count` values start. If there are fewer, the error names `opcode`.
fn start_of_top(cx: &mut Context, count: i64, opcode: Value) -> Outcome<usize> {
    cx.stack.len().checked_sub(as_index(count)).ok_or_else(|| underflow(cx, opcode))
}

/// Pops the values from index `start` up into a new object of this kind.
pub(super) fn gather(cx: &mut Context, kind: Kind, start: usize) -> Outcome {
    let values = cx.stack.as_slice()[start..].to_vec();
    let object = cx.new_traced(kind, values.len(), &values, Value::NIL)?;
    cx.stack.truncate(start);
    Ok(object.value())
}

/// Pops the values from index `start` up into pairs nested to the right. There must be at least one.
pub(super) fn chain(cx: &mut Context, start: usize) -> Value {
    let last = cx.stack.pop().unwrap_or(Value::NIL);
    let pairs = cx.heap.list(&cx.stack.as_slice()[start..], last);
    cx.stack.truncate(start);
    pairs
}

/// Gives a height that the stack had earlier, or raises `message` if it is now lower.
fn check_height(cx: &mut Context, height: Value, message: &str) -> Outcome<usize> {
    let height = int(height) as usize;
    if height <= cx.stack.len() { Ok(height) } else { Err(cx.raise(message)) }
}

builtin!(
    /// Pops everything above a height into a List.
    LIST_ABOVE = cidk_list_above(height) -> Kinds::VECTOR, FAILS | ALLOCATES | ESCAPES | STACK
);
fn cidk_list_above(cx: &mut Context, height: Value) -> Outcome {
    let start = check_height(cx, height, "the items of this list popped more values than they pushed")?;
    gather(cx, Kind::VECTOR, start)
}

builtin!(
    /// Pops so many values into a List.
    LIST_OF = cidk_list_of(count, opcode) -> Kinds::VECTOR, FAILS | ALLOCATES | ESCAPES | STACK
);
fn cidk_list_of(cx: &mut Context, count: Value, opcode: Value) -> Outcome {
    let start = start_of_top(cx, int(count), opcode)?;
    gather(cx, Kind::VECTOR, start)
}

builtin!(
    /// Pops so many methods into a Funs.
    FUNS_OF = cidk_funs_of(count, opcode) -> Kinds::of(FUNS), FAILS | ALLOCATES | ESCAPES | STACK
);
fn cidk_funs_of(cx: &mut Context, count: Value, opcode: Value) -> Outcome {
    let start = start_of_top(cx, int(count), opcode)?;
    gather(cx, FUNS, start)
}

builtin!(
    /// Pops two or more values into pairs nested to the right.
    CHAIN_OF = cidk_chain_of(count, opcode) -> Kinds::CONS, FAILS | ALLOCATES | ESCAPES | STACK
);
fn cidk_chain_of(cx: &mut Context, count: Value, opcode: Value) -> Outcome {
    let start = start_of_top(cx, int(count), opcode)?;
    Ok(chain(cx, start))
}

builtin!(
    /// Pops everything above a height, after a round of `clock`.
    CUT = cidk_cut(height) -> Kinds::NIL, FAILS | STACK
);
fn cidk_cut(cx: &mut Context, height: Value) -> Outcome {
    let height = check_height(cx, height, "the body of `clock` popped more values than it pushed")?;
    cx.stack.truncate(height);
    Ok(Value::NIL)
}

builtin!(
    /// Pops so many values.
    DROP = cidk_drop(count, opcode) -> Kinds::NIL, FAILS | STACK
);
fn cidk_drop(cx: &mut Context, count: Value, opcode: Value) -> Outcome {
    let height = start_of_top(cx, int(count), opcode)?;
    cx.stack.truncate(height);
    Ok(Value::NIL)
}

builtin!(
    /// Pushes copies of a run of values. An offset of -1 is the bottom; a length of -1 reaches the top.
    COPY = cidk_copy(offset, length, opcode) -> Kinds::NIL, FAILS | STACK
);
fn cidk_copy(cx: &mut Context, offset: Value, length: Value, opcode: Value) -> Outcome {
    let start = start_of_top(cx, int(offset).saturating_add(1), opcode)?;
    let start = if int(offset) == -1 { 0 } else { start };
    let available = cx.stack.len() - start;
    let length = as_count(int(length)).unwrap_or(available);
    if length > available {
        return Err(underflow(cx, opcode));
    }
    for index in start..start + length {
        cx.push(cx.stack.as_slice()[index])?;
    }
    Ok(Value::NIL)
}

builtin!(
    /// Overwrites the value at an offset from the top.
    POKE = cidk_poke(offset, value, opcode) -> Kinds::NIL, FAILS | ESCAPES | STACK
);
fn cidk_poke(cx: &mut Context, offset: Value, value: Value, opcode: Value) -> Outcome {
    let index = start_of_top(cx, int(offset).saturating_add(1), opcode)?;
    cx.stack.as_mut_slice()[index] = value;
    Ok(Value::NIL)
}

builtin!(
    /// Pushes the contents of a value, to so many levels, or to all if that is not positive.
    SPLAT = cidk_splat(value, depth) -> Kinds::NIL, FAILS | READS | ESCAPES | STACK
);
fn cidk_splat(cx: &mut Context, value: Value, depth: Value) -> Outcome {
    // A depth-first walk with an explicit stack, each value with the levels that are left to open.
    let mut later = Vec::new();
    let mut next = Some((value, if int(depth) > 0 { int(depth) } else { i64::MAX }));
    while let Some((value, levels)) = next.take().or_else(|| later.pop()) {
        match (value.as_cons(), items(&value)) {
            (Some(pair), _) if levels > 0 => {
                later.push((pair.cdr(), levels - 1));
                next = Some((pair.car(), levels - 1));
            }
            (_, Some(items)) if levels == 1 => items.iter().try_for_each(|item| cx.push(*item))?,
            (_, Some(items)) if levels > 0 => {
                // Empty lists push nothing, so the stack's limit alone would not end a vast splat.
                cx.tick()?;
                later.extend(items.iter().rev().map(|item| (*item, levels - 1)));
            }
            _ => cx.push(value)?,
        }
    }
    Ok(Value::NIL)
}
