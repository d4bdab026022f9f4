//! Strings and symbols.

use alloc::format;
use alloc::vec::Vec;

use crate::builtins::sequences::proper_length;
use crate::builtins::short_text::Text;
use crate::builtins::text;
use crate::handles::Handle;
use crate::{Context, Kind, Kinds, Outcome, Symbol, Value, builtin};

const WORDS: Kinds = Kinds::TEXT.or(Kinds::SYMBOL);

builtin!(
    /// A string of the low bytes of the integers in a list or vector.
    MAKE_STRING = duck_make_string(codes: Kinds::LIST.or(Kinds::VECTORS)) -> Kinds::STRING, FAILS | ALLOCATES | READS
);
fn duck_make_string(cx: &mut Context, codes: Value) -> Outcome {
    let short = cx.heap.young_string::<256>(|room| write_codes(codes, room));
    short.map_or_else(|| make_any_string(cx, codes), Ok)
}

/// Writes a proper list of integers in one pass, if it fits, and gives its length.
#[inline(always)]
fn write_codes(mut list: Value, room: &mut [u8]) -> Option<usize> {
    let mut length = 0;
    while let Some(cons) = list.as_cons() {
        *room.get_mut(length)? = cons.car().as_int()? as u8;
        (list, length) = (cons.cdr(), length + 1);
    }
    (list == Value::NIL).then_some(length)
}

#[inline(never)]
fn make_any_string(cx: &mut Context, codes: Value) -> Outcome {
    if let Some(elements) = codes.as_elements() {
        return string_of_codes(cx, elements.len(), elements.iter().copied());
    }
    let length = proper_length(codes)
        .ok_or_else(|| cx.expected("make-string", "a vector or a list that ends in nil", codes))?;
    string_of_codes(cx, length, codes.cars())
}

fn string_of_codes(cx: &mut Context, length: usize, codes: impl Iterator<Item = Value>) -> Outcome {
    let mut string = cx.new_raw(Kind::STRING, 0, length)?;
    for (byte, code) in string.bytes_mut().iter_mut().zip(codes) {
        *byte = code.as_int().ok_or_else(|| cx.expected("make-string", "integer elements", code))? as u8;
    }
    Ok(string.value())
}

builtin!(
    /// A string of the bytes of two strings or symbols.
    CONCATENATE = duck_concatenate(first: WORDS, second: WORDS) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn duck_concatenate(cx: &mut Context, first: Value, second: Value) -> Outcome {
    match (Text::of(first), Text::of(second)) {
        (Some(_), Some(_)) => text::concatenate(cx, first, [second]),
        _ => concatenate_any(cx, first, second),
    }
}

#[inline(never)]
fn concatenate_any(cx: &mut Context, first: Value, second: Value) -> Outcome {
    let mut string = |value: Value| match value.as_symbol() {
        Some(symbol) => name_of(cx, symbol),
        None if value.is(Kinds::TEXT) => Ok(value),
        None => Err(cx.expected("concatenate", "a string or symbol", value)),
    };
    let (first, second) = (string(first)?, string(second)?);
    text::append(cx, first, second.as_bytes().unwrap_or_default())
}

builtin!(
    /// The bytes of a string from `from` up to but excluding `to`.
    SUBSTRING = duck_substring(string: Kinds::TEXT, from: Kinds::FIXNUM, to: Kinds::FIXNUM) -> Kinds::TEXT,
    FAILS | ALLOCATES
);
fn duck_substring(cx: &mut Context, string: Value, from: Value, to: Value) -> Outcome {
    let length = string.as_bytes().ok_or_else(|| cx.expected("substring", "a string", string))?.len();
    let mut index =
        |value: Value| value.as_int().ok_or_else(|| cx.expected("substring", "an integer", value));
    let (from, to) = (index(from)?, index(to)?);
    if from < 0 || to < from || to > length as i64 {
        let message = format!("expects a range within the length {length}, got {from} to {to}");
        return Err(cx.raise_in("substring", &message));
    }
    text::substring(cx, string, from as usize, to as usize)
}

/// The strings that have been made of symbols' names, by the symbol's number. Strings never change, so one will do.
#[derive(Default)]
struct SymbolNames(Vec<Option<Handle>>);

/// Only this many symbols keep their string, since each collection has to look at them all.
const MAX_KEPT_NAMES: usize = if usize::BITS > u32::BITS { 4096 } else { 64 };

#[inline]
fn name_of(cx: &mut Context, symbol: Symbol) -> Outcome {
    match cx.extension::<SymbolNames>().0.get(symbol.0 as usize) {
        Some(&Some(kept)) => Ok(cx.handles.get(kept)),
        _ => make_name(cx, symbol),
    }
}

#[inline(never)]
fn make_name(cx: &mut Context, symbol: Symbol) -> Outcome {
    let mut string = cx.new_raw(Kind::STRING, 0, cx.symbol_name(symbol).len())?;
    string.bytes_mut().copy_from_slice(cx.symbol_name(symbol));
    let index = symbol.0 as usize;
    if index < MAX_KEPT_NAMES {
        let kept = cx.handles.add(string.value());
        let SymbolNames(names) = cx.extension();
        names.resize(names.len().max(index + 1), None);
        names[index] = Some(kept);
    }
    Ok(string.value())
}

builtin!(
    /// The name of a symbol.
    SYMBOL_STRING = duck_symbol_string(symbol: Kinds::SYMBOL) -> Kinds::STRING, FAILS | ALLOCATES
);
fn duck_symbol_string(cx: &mut Context, symbol: Value) -> Outcome {
    let symbol = symbol.as_symbol().ok_or_else(|| cx.expected("symbol-string", "a symbol", symbol))?;
    name_of(cx, symbol)
}

/// Symbols are numbered as a script asks, since their own numbers depend on the engine.
#[derive(Default)]
struct SymbolIds {
    /// By the symbol's own number; zero if it has no id yet.
    ids: Vec<u32>,
    issued: u32,
}

builtin!(
    /// An integer that no other symbol has.
    SYMBOL_ID = duck_symbol_id(symbol: Kinds::SYMBOL) -> Kinds::FIXNUM, FAILS | WORLD
);
fn duck_symbol_id(cx: &mut Context, symbol: Value) -> Outcome {
    let index = symbol.as_symbol().ok_or_else(|| cx.expected("symbol-id", "a symbol", symbol))?.0 as usize;
    let SymbolIds { ids, issued } = cx.extension();
    ids.resize(ids.len().max(index + 1), 0);
    if ids[index] == 0 {
        *issued += 1;
        ids[index] = *issued;
    }
    Ok(Value::small(ids[index].into()))
}
