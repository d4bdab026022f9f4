//! What stands on the stack for the remainder of a `for`, in a program for a REPL or a host.
//!
//! A loop whose remainder no word looks at runs on a counter, and builds no remainders. But an error
//! leaves the stack for anyone to look at. So such a loop makes one [`CURSOR`], notes in it how far it has
//! come, and pushes it in each round. After an error each cursor is replaced by the remainder itself.

use super::array::{Array, MAX_RANGE_LENGTH};
use super::classes::CURSOR;
use crate::object::Object;
use crate::{Context, Kinds, Value};

pub mod field {
    /// The array that the loop runs through, or nil if it runs through a range.
    pub const ARRAY: u32 = 0;
    /// The ends of the range, or nil.
    pub const FIRST: u32 = 1;
    pub const LAST: u32 = 2;
    /// 1 or -1.
    pub const STEP: u32 = 3;
    /// The index of the current element, or for a range that element minus the first. No array has a field
    /// of this number, so the optimiser can tell that setting it changes none.
    pub const PROGRESS: u32 = 4;
}

/// Replaces each cursor on the data stack by the remainder that it stands for.
pub(super) fn replace_cursors(cx: &mut Context) {
    for position in 0..cx.stack.len() {
        if let Some(cursor) = cx.stack.as_slice()[position].object_of(Kinds::of(CURSOR)) {
            cx.stack.as_mut_slice()[position] = remainder(cx, cursor);
        }
    }
}

fn remainder(cx: &mut Context, cursor: Object) -> Value {
    let number = |field| cursor.get(field).as_int().unwrap_or_default();
    if let Some(array) = Array::of(cursor.get(field::ARRAY)) {
        // The loop has one reference, but a cursor may have been duplicated.
        array.retain();
        let taken = number(field::PROGRESS) as usize + 1;
        return array.part(cx, taken, array.len() - taken).value();
    }
    let current = number(field::FIRST) + number(field::PROGRESS);
    // A loop may count further than an array can be long.
    let length = current.abs_diff(number(field::LAST)).min(MAX_RANGE_LENGTH);
    let step = number(field::STEP);
    let next = cx.heap.int(current.wrapping_add(step));
    Array::range(&mut cx.heap, next, step, length as usize).value()
}
