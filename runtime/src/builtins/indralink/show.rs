//! Values as text, and the listings.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::array::{Array, Scalar};
use super::{SPELLED, prefix};
use crate::output::Stream;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// Takes text piece by piece, since an array's may be larger than memory.
pub type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Outcome<()>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// As `print` writes it.
    Printed,
    /// As `ps` and the listings do, with quotes around a STRING and spaces inside an array's brackets.
    Shown,
}

fn write(value: Value, form: Form, out: Sink<'_>) -> Outcome<()> {
    if let Some(spelled) = value.object_of(Kinds::of(SPELLED)) {
        return out(spelled.get(1).as_bytes().unwrap_or_default());
    }
    if let Some(array) = Array::of(value) {
        out(b"[")?;
        for (index, scalar) in array.iter().enumerate() {
            let quote: &[u8] = if matches!(scalar, Scalar::String(_)) { b"\"" } else { b"" };
            out(if index > 0 || form == Form::Shown { b" " } else { b"" })?;
            scalar.with_text(|text| [quote, text, quote].into_iter().try_for_each(&mut *out))?;
        }
        return out(if form == Form::Shown { b" ]" } else { b"]" });
    }
    match (value.as_bytes(), Scalar::of(value)) {
        (Some(bytes), _) if form == Form::Shown => out(&shown_string(bytes)),
        (_, Some(scalar)) => scalar.with_text(out),
        (_, None) => out(b"?"),
    }
}

/// Writes a value in a listing. All listings share this one copy of the code.
#[inline(never)]
fn write_shown(value: Value, out: Sink<'_>) -> Outcome<()> {
    write(value, Form::Shown, out)
}

/// A STRING as listings show it: in quotes, with only its line breaks escaped.
pub fn shown_string(bytes: &[u8]) -> Vec<u8> {
    let mut shown = Vec::from(b"\"");
    for &byte in bytes {
        match byte {
            b'\n' => shown.extend_from_slice(b"\\n"),
            _ => shown.push(byte),
        }
    }
    shown.push(b'"');
    shown
}

/// Writes `values` as `ps` does, but for the line break.
pub fn write_stack(values: &[Value], out: Sink<'_>) -> Outcome<()> {
    out("⟦".as_bytes())?;
    for (index, value) in values.iter().enumerate() {
        out(if index > 0 { b", " } else { b"" })?;
        write_shown(*value, out)?;
    }
    out("⟧".as_bytes())
}

/// The shared globals with this prefix that have a value, in byte order of what follows the prefix.
pub fn sorted_slots(cx: &Context, prefix: u8) -> Vec<(Vec<u8>, Value)> {
    // Executables carry this, and a heap sort takes a fraction of the code of the usual one.
    let mut heap = BinaryHeap::new();
    for (name, slot) in cx.named_globals() {
        if let Some(name) = name.strip_prefix(&[prefix])
            && cx.globals()[slot as usize] != Value::UNSET
        {
            heap.push(Reverse((name, slot)));
        }
    }
    let mut sorted = Vec::new();
    while let Some(Reverse((name, slot))) = heap.pop() {
        sorted.push((name.to_vec(), cx.globals()[slot as usize]));
    }
    sorted
}

/// Fails if `value` is a range that would not fit in the heap as an array. Having no storage, it could
/// otherwise take any time to print.
fn check_size(cx: &mut Context, value: Value) -> Outcome<()> {
    let length = Array::of(value).filter(|array| array.as_range().is_some()).map_or(0, Array::len);
    if length > cx.heap.byte_limit() / size_of::<i64>() { Err(cx.heap_exhausted()) } else { Ok(()) }
}

/// Gives `work` standard output to write to.
fn output(cx: &mut Context, work: impl FnOnce(Sink<'_>) -> Outcome<()>) -> Outcome {
    work(&mut |bytes| cx.write(Stream::Out, bytes)).map(|()| Value::NIL)
}

builtin!(
    /// Outputs a value.
    PRINT = indralink_print(value) -> Kinds::NIL, FAILS | READS | WORLD
);
fn indralink_print(cx: &mut Context, value: Value) -> Outcome {
    check_size(cx, value)?;
    output(cx, |out| write(value, Form::Printed, out))
}

builtin!(
    /// Outputs the stack.
    PRINT_STACK = indralink_print_stack() -> Kinds::NIL, FAILS | READS | WORLD | ESCAPES | STACK
);
fn indralink_print_stack(cx: &mut Context) -> Outcome {
    let values = cx.stack.as_slice().to_vec();
    values.iter().try_for_each(|value| check_size(cx, *value))?;
    output(cx, |out| write_stack(&values, out).and_then(|()| out(b"\n")))
}

builtin!(
    /// Outputs the globals. Of the effects of a call it has only one: it looks at shared globals.
    LIST_VARIABLES = indralink_list_variables() -> Kinds::NIL, CALLS
);
fn indralink_list_variables(cx: &mut Context) -> Outcome {
    let globals = sorted_slots(cx, prefix::GLOBAL);
    globals.iter().try_for_each(|(_, value)| check_size(cx, *value))?;
    output(cx, |out| {
        out(b"--- Global ---------\n")?;
        for (name, value) in globals {
            write_shown(value, out)?;
            out(b" >")?;
            out(&name)?;
            out(b"\n")?;
        }
        out(b"--------------------\n")
    })
}

builtin!(
    /// Outputs the functions, which it too finds in shared globals.
    LIST_FUNCTIONS = indralink_list_functions() -> Kinds::NIL, CALLS
);
fn indralink_list_functions(cx: &mut Context) -> Outcome {
    let listings = sorted_slots(cx, prefix::LISTING);
    output(cx, |out| listings.iter().try_for_each(|(_, listing)| out(listing.as_bytes().unwrap_or_default())))
}
