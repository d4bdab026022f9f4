//! The host functions that concern neither output nor files.

use alloc::format;
use alloc::vec::Vec;

use crate::builtins::as_count;
use crate::{Context, Kinds, Outcome, Value, builtin};

builtin!(
    /// Does nothing.
    NOTHING = duck_nothing() -> Kinds::NIL, PURE
);
fn duck_nothing(_: &mut Context) -> Outcome {
    Ok(Value::NIL)
}

builtin!(
    /// Collects the whole heap, and gives the system back what is free.
    GARBAGE_COLLECT = duck_garbage_collect() -> Kinds::NIL, CALLS
);
fn duck_garbage_collect(cx: &mut Context) -> Outcome {
    cx.collect(true).map(|()| Value::NIL)
}

builtin!(
    /// A new list of the first `count` integers of a list, in descending order.
    QUICKSORT_HOARE = duck_quicksort_hoare(list: Kinds::LIST, count: Kinds::FIXNUM) -> Kinds::LIST,
    FAILS | ALLOCATES | READS
);
fn duck_quicksort_hoare(cx: &mut Context, list: Value, count: Value) -> Outcome {
    const NAME: &str = "quicksort-hoare";
    const CONS_BYTES: usize = 16;
    if !list.is(Kinds::LIST) {
        return Err(cx.expected(NAME, "a list", list));
    }
    let wanted = count.as_int().and_then(as_count);
    let wanted = wanted.ok_or_else(|| cx.expected(NAME, "a count of at least 0", count))?;
    let mut numbers = Vec::new();
    for item in list.cars().take(wanted) {
        // A circular list has any number of elements.
        if numbers.len() > cx.heap.byte_limit() / CONS_BYTES {
            return Err(cx.heap_exhausted());
        }
        numbers.push(item.as_int().ok_or_else(|| cx.expected(NAME, "integer elements", item))?);
    }
    if numbers.len() < wanted {
        return Err(cx.raise(format!("`{NAME}` expects {wanted} elements, got a list of {}", numbers.len())));
    }
    numbers.sort_unstable();
    Ok(numbers.into_iter().fold(Value::NIL, |rest, number| {
        let number = cx.heap.int(number);
        cx.heap.cons(number, rest)
    }))
}
