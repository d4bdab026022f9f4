//! Searching, changing, joining and parsing strings.

use alloc::vec::Vec;

use super::{OPERATION, integer, string};
use crate::builtins::duck::print::{Style, render};
use crate::builtins::float_text::parse_float;
use crate::builtins::sequences::chain_length;
use crate::builtins::short_text::Short;
use crate::builtins::text::append;
use crate::substitutes::find_text;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

builtin!(
    /// Where `needle` first occurs in `text` at or after `from`, or -1.
    FIND = duck_std_find(text: Kinds::TEXT, needle: Kinds::TEXT, from: Kinds::FIXNUM) -> Kinds::FIXNUM, FAILS
);
fn duck_std_find(cx: &mut Context, text: Value, needle: Value, from: Value) -> Outcome {
    let (text, needle, start) = (string(cx, &text)?, string(cx, &needle)?, integer(cx, from)?);
    let rest = usize::try_from(start).ok().and_then(|start| text.get(start..));
    let rest = rest.ok_or_else(|| cx.expected(OPERATION, "a start within the string", from))?;
    let found = match needle {
        [only] => memchr::memchr(*only, rest),
        _ => find_text(rest, needle),
    };
    Ok(Value::small(found.map_or(-1, |offset| start + offset as i64)))
}

builtin!(
    /// A string with its ASCII letters in upper case if `upper` is true, and otherwise in lower case.
    CHANGE_CASE = duck_std_change_case(text: Kinds::TEXT, upper) -> Kinds::STRING, FAILS | ALLOCATES
);
fn duck_std_change_case(cx: &mut Context, text: Value, upper: Value) -> Outcome {
    let old = string(cx, &text)?;
    let mut changed = cx.new_raw(Kind::STRING, 0, old.len())?;
    let new = changed.bytes_mut();
    new.copy_from_slice(old);
    if upper == Value::TRUE {
        new.make_ascii_uppercase()
    } else {
        new.make_ascii_lowercase()
    }
    Ok(changed.value())
}

builtin!(
    /// The text of a value, as `print` writes it.
    SHOW = duck_std_show(value) -> Kinds::TEXT, FAILS | ALLOCATES | READS
);
fn duck_std_show(cx: &mut Context, value: Value) -> Outcome {
    if let Some(digits) = value.as_int().and_then(Short::decimal)
        && let Some(string) = digits.to_string(&mut cx.heap)
    {
        return Ok(string);
    }
    let mut text = Vec::new();
    render(cx, value, Style::Plain, &mut text)?;
    cx.new_string(&text)
}

builtin!(
    /// The texts of the elements of a list, with a string between them.
    JOIN = duck_std_join(list: Kinds::LIST, separator: Kinds::TEXT) -> Kinds::TEXT, FAILS | ALLOCATES | READS
);
fn duck_std_join(cx: &mut Context, list: Value, separator: Value) -> Outcome {
    string(cx, &separator)?;
    if !list.is(Kinds::LIST) || chain_length(list).is_none() {
        return Err(cx.expected(OPERATION, "a list that ends", list));
    }
    let mut parts = list.cars().flat_map(|item| [separator, item]).skip(1).peekable();
    let start = parts.next_if(|first| first.is(Kinds::TEXT));
    let mut rest = Vec::new();
    for part in parts {
        render(cx, part, Style::Plain, &mut rest)?;
    }
    extend(cx, start, &rest)
}

/// A string of `start`, if there is one, and then `rest`. `start` grows in place where it can, so a loop
/// that keeps adding to its own result takes linear time.
pub(super) fn extend(cx: &mut Context, start: Option<Value>, rest: &[u8]) -> Outcome {
    match start {
        Some(start) => append(cx, start, rest),
        None => cx.new_string(rest),
    }
}

builtin!(
    /// The symbol with this name.
    SYMBOL = duck_std_symbol(name: Kinds::TEXT) -> Kinds::SYMBOL, FAILS
);
fn duck_std_symbol(cx: &mut Context, name: Value) -> Outcome {
    let name = string(cx, &name)?;
    cx.new_symbol(name)
}

builtin!(
    /// The integer that a string spells in a base from 2 to 36, or nil.
    PARSE_INTEGER = duck_std_parse_integer(text: Kinds::TEXT, base: Kinds::FIXNUM) -> Kinds::INT.or(Kinds::NIL),
    FAILS | ALLOCATES
);
fn duck_std_parse_integer(cx: &mut Context, text: Value, base: Value) -> Outcome {
    let digits = str::from_utf8(string(cx, &text)?.trim_ascii()).unwrap_or_default();
    let radix = base.as_int().filter(|radix| (2..=36).contains(radix));
    let radix = radix.ok_or_else(|| cx.expected(OPERATION, "a base from 2 to 36", base))?;
    Ok(i64::from_str_radix(digits, radix as u32).map_or(Value::NIL, |number| cx.heap.int(number)))
}

builtin!(
    /// The float that a string spells in decimal, or nil.
    PARSE_FLOAT = duck_std_parse_float(text: Kinds::TEXT) -> Kinds::FLOAT.or(Kinds::NIL), FAILS | ALLOCATES
);
fn duck_std_parse_float(cx: &mut Context, text: Value) -> Outcome {
    let digits = str::from_utf8(string(cx, &text)?.trim_ascii()).unwrap_or_default();
    Ok(parse_float(digits).map_or(Value::NIL, |number| cx.heap.float(number)))
}
