//! The built-ins of `pintail/c`. Calls of C, and reads and writes of its memory, are HLA operations instead.
//!
//! A script's word is taken for every address here: that is what makes the module as unsafe as C. So each built-in
//! that uses one first refuses the sandbox.

use alloc::vec::Vec;
use core::ffi::CStr;
use core::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use crate::c_calls::{CSignature, CType, find_linked};
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// A pointer other than NULL, which is nil. duck-lisp has no fixed-point numbers, so it borrows their kind: they
/// hold any 64 bits, are equal if those are, and are unboxed by the optimiser.
pub const POINTER: Kind = Kind::fix(0);

const POINTER_OR_NIL: Kinds = Kinds::of(POINTER).or(Kinds::NIL);
const TEXT_OR_NIL: Kinds = Kinds::TEXT.or(Kinds::NIL);

/// Stands in for the name of the library function.
const OPERATION: &str = "pintail/c";

fn new_pointer(cx: &mut Context, address: usize) -> Value {
    cx.heap.fix(address as i64, 0)
}

fn address_of(cx: &mut Context, pointer: Value) -> Outcome<usize> {
    cx.allow_c()?;
    let (address, _) = pointer.as_fix().ok_or_else(|| cx.expected(OPERATION, "a pointer", pointer))?;
    Ok(address as usize)
}

fn count_of(cx: &mut Context, count: Value) -> Outcome<usize> {
    let found = count.as_int().and_then(crate::builtins::as_count);
    found.ok_or_else(|| cx.expected(OPERATION, "a number of bytes", count))
}

fn string<'a>(cx: &mut Context, value: &'a Value) -> Outcome<&'a [u8]> {
    value.as_bytes().ok_or_else(|| cx.expected(OPERATION, "a string", *value))
}

builtin!(
    /// Raises the error for a use of C in the sandbox.
    REFUSE = duck_c_refuse() -> Kinds::NIL, FAILS | WORLD
);
fn duck_c_refuse(cx: &mut Context) -> Outcome {
    cx.allow_c().map(|()| Value::NIL)
}

builtin!(
    /// Gets ready for a call of C, unless the sandbox forbids it.
    PREPARE = duck_c_prepare() -> Kinds::NIL, FAILS | WORLD
);
fn duck_c_prepare(cx: &mut Context) -> Outcome {
    cx.prepare_for_c().map(|()| Value::NIL)
}

builtin!(
    /// Raises the error of the callback that has failed.
    RAISE = duck_c_raise() -> Kinds::NONE, FAILS | WORLD
);
fn duck_c_raise(cx: &mut Context) -> Outcome {
    Err(cx.raise_callback_error())
}

builtin!(
    /// Raises the error for a symbol that the C library lacks.
    NOT_LINKED = duck_c_not_linked(symbol) -> Kinds::NONE, FAILS
);
fn duck_c_not_linked(cx: &mut Context, symbol: Value) -> Outcome {
    let symbol = string(cx, &symbol)?;
    Err(cx.missing_symbol(symbol, "the C library"))
}

builtin!(
    /// A pointer to a symbol of a shared library or, for nil, of the C library.
    FIND = duck_c_find(library: TEXT_OR_NIL, symbol: Kinds::TEXT) -> Kinds::of(POINTER), FAILS | ALLOCATES | WORLD
);
fn duck_c_find(cx: &mut Context, library: Value, symbol: Value) -> Outcome {
    cx.allow_c()?;
    let name = string(cx, &symbol)?;
    let address = if library == Value::NIL {
        find_linked(name)
    } else {
        let library = string(cx, &library)?;
        cx.find_in_library(library, name)?
    };
    if address == 0 { duck_c_not_linked(cx, symbol) } else { Ok(new_pointer(cx, address)) }
}

builtin!(
    /// The address of a function in a shared library. Code lies low enough for that to be a fixnum.
    BIND = duck_c_bind(library: Kinds::TEXT, symbol: Kinds::TEXT) -> Kinds::FIXNUM, FAILS | WORLD
);
fn duck_c_bind(cx: &mut Context, library: Value, symbol: Value) -> Outcome {
    let (library, symbol) = (string(cx, &library)?, string(cx, &symbol)?);
    Ok(Value::small(cx.find_in_library(library, symbol)? as i64))
}

builtin!(
    /// The address of a terminated copy of a string, or 0 for anything else. Either counts as one loan.
    LEND = duck_c_lend(text) -> Kinds::INT, ALLOCATES | WORLD
);
fn duck_c_lend(cx: &mut Context, text: Value) -> Outcome {
    let bytes = text.as_bytes();
    let address = cx.lend_string(bytes.unwrap_or_default());
    Ok(cx.heap.int(if bytes.is_some() { address as i64 } else { 0 }))
}

builtin!(
    /// Ends the latest `count` loans.
    TAKE_BACK = duck_c_take_back(count) -> Kinds::NIL, WORLD
);
fn duck_c_take_back(cx: &mut Context, count: Value) -> Outcome {
    cx.take_back_strings(count.as_int().unwrap_or_default() as usize);
    Ok(Value::NIL)
}

builtin!(
    /// A copy of the C string at a pointer, or nil for nil.
    TEXT = duck_c_text(pointer: POINTER_OR_NIL) -> Kinds::STRING.or(Kinds::NIL), FAILS | ALLOCATES | WORLD
);
fn duck_c_text(cx: &mut Context, pointer: Value) -> Outcome {
    if pointer == Value::NIL {
        return Ok(Value::NIL);
    }
    let start = with_exposed_provenance(address_of(cx, pointer)?);
    // SAFETY: the script says that a terminated string is there.
    cx.new_string(unsafe { CStr::from_ptr(start) }.to_bytes())
}

builtin!(
    /// A string of the `length` bytes at a pointer, which may be nil if there are none.
    BYTES = duck_c_bytes(pointer: POINTER_OR_NIL, length: Kinds::INT) -> Kinds::STRING, FAILS | ALLOCATES | WORLD
);
fn duck_c_bytes(cx: &mut Context, pointer: Value, length: Value) -> Outcome {
    let length = count_of(cx, length)?;
    if pointer == Value::NIL && length == 0 {
        return cx.new_string(b"");
    }
    let start = with_exposed_provenance(address_of(cx, pointer)?);
    if length > cx.heap.byte_limit() {
        return Err(cx.heap_exhausted());
    }
    // SAFETY: the script says that so many bytes are there.
    cx.new_string(unsafe { core::slice::from_raw_parts(start, length) })
}

builtin!(
    /// Copies the bytes of a string to a pointer.
    COPY = duck_c_copy(pointer: Kinds::of(POINTER), text: Kinds::TEXT) -> Kinds::NIL, FAILS | WORLD
);
fn duck_c_copy(cx: &mut Context, pointer: Value, text: Value) -> Outcome {
    let start = with_exposed_provenance_mut::<u8>(address_of(cx, pointer)?);
    let bytes = string(cx, &text)?;
    // SAFETY: the script says that there is room. C's memory is apart from the heap.
    unsafe { start.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    Ok(Value::NIL)
}

builtin!(
    /// A pointer to a new block of zeros.
    ALLOCATE = duck_c_allocate(bytes: Kinds::INT) -> Kinds::of(POINTER), FAILS | ALLOCATES | WORLD
);
fn duck_c_allocate(cx: &mut Context, bytes: Value) -> Outcome {
    cx.allow_c()?;
    let bytes = count_of(cx, bytes)?;
    let address = cx.allocate_block(bytes)?;
    Ok(new_pointer(cx, address))
}

builtin!(
    /// Frees a block or a callback. Nil is left alone.
    FREE = duck_c_free(pointer: POINTER_OR_NIL) -> Kinds::NIL, FAILS | WORLD
);
fn duck_c_free(cx: &mut Context, pointer: Value) -> Outcome {
    if pointer == Value::NIL {
        return Ok(Value::NIL);
    }
    let address = address_of(cx, pointer)?;
    // SAFETY: the script says that this is a block, and that it is done with it.
    if cx.free_callback(address) || unsafe { cx.free_block(address) } {
        return Ok(Value::NIL);
    }
    Err(cx.raise_in(OPERATION, "was given a pointer that is not from `c-allocate`"))
}

builtin!(
    /// A pointer to a new C function, which calls `adapter` with `function` and its own arguments. `types` has a
    /// byte for its result and then for each parameter: the number of a [`CType`].
    CALLBACK = duck_c_callback(types: Kinds::TEXT, adapter, function) -> Kinds::of(POINTER), FAILS | ALLOCATES | ESCAPES | WORLD
);
fn duck_c_callback(cx: &mut Context, types: Value, adapter: Value, function: Value) -> Outcome {
    cx.allow_c()?;
    let listed: Vec<CType> = string(cx, &types)?.iter().copied().filter_map(CType::numbered).collect();
    let signature =
        listed.split_first().and_then(|(result, parameters)| CSignature::new(*result, parameters));
    let signature = signature.ok_or_else(|| cx.expected(OPERATION, "a signature", types))?;
    let address = cx.new_callback(signature, adapter, function)?;
    Ok(new_pointer(cx, address))
}
