//! The primitives of `regex.dl`. Its loops over matches are duck-lisp, so the collector can run between searches.
//!
//! All but [`QUOTE`] use the cache or count cycles. They are marked `WORLD`, so that no engine drops or merges a call.

use alloc::format;
use alloc::string::String;

use pintail_runtime::builtins::describe::quoted;
use pintail_runtime::builtins::duck::classes::PATTERN;
use pintail_runtime::builtins::duck::library::{OPERATION, integer, string};
use pintail_runtime::builtins::text::substring;
use pintail_runtime::{Context, Kinds, Outcome, Raised, Value, builtin};

use crate::cache::{look_up, with_matcher};
use crate::compile::{Mistake, compile};
use crate::encoding::decode;
use crate::template::{Part, part_at};

/// What parsing can take for each byte of a pattern, since `\w` alone stands for some 800 ranges of characters.
const PARSING_BYTES: usize = 4 << 10;
const PARSING_CYCLES: u64 = 64;
/// A pattern of up to this length is parsed whatever the heap limit is.
const SHORT_PATTERN: usize = 256;

builtin!(
    /// The number of the matcher for a pattern. It holds until this or [`LOAD`] is called again.
    COMPILE = duck_regex_compile(pattern: Kinds::TEXT) -> Kinds::FIXNUM, FAILS | WORLD
);
fn duck_regex_compile(cx: &mut Context, pattern: Value) -> Outcome {
    let pattern = string(cx, &pattern)?;
    look_up(cx, pattern, |cx| {
        if pattern.len() > SHORT_PATTERN.max(cx.heap.byte_limit() / PARSING_BYTES) {
            return Err(cx.heap_exhausted());
        }
        cx.spend(pattern.len() as u64 * PARSING_CYCLES)?;
        compile(pattern).map_err(|mistake| refuse(cx, pattern, mistake))
    })
}

fn refuse(cx: &mut Context, pattern: &[u8], Mistake { cause, place }: Mistake) -> Raised {
    let characters_before = |at: usize| pattern[..at].iter().filter(|byte| **byte & 0xC0 != 0x80).count();
    let place = place.map(|place| format!(" at character {}", 1 + characters_before(place.start)));
    let (pattern, place) = (quoted(pattern), place.unwrap_or_default());
    cx.raise_in(OPERATION, &format!("found a mistake{place} in the pattern {pattern}: {cause}"))
}

builtin!(
    /// As [`COMPILE`], for the record that the compiler has made of a literal pattern.
    LOAD = duck_regex_load(literal) -> Kinds::FIXNUM, FAILS | READS | WORLD
);
fn duck_regex_load(cx: &mut Context, literal: Value) -> Outcome {
    let Some([pattern, encoded]) = literal.fields_of(PATTERN.into()) else {
        return Err(cx.expected(OPERATION, "a string as the pattern", literal));
    };
    let (pattern, encoded) = (string(cx, pattern)?, string(cx, encoded)?);
    look_up(cx, pattern, |_| Ok(decode(encoded).expect("the compiler has encoded it")))
}

builtin!(
    /// The `(START . END)` of the first match in a string from an index on, or nil. `follows_match` says that
    /// a match has just ended there.
    SEARCH = duck_regex_search(matcher, text: Kinds::TEXT, start: Kinds::FIXNUM, follows_match) -> Kinds::LIST,
    FAILS | ALLOCATES | READS | WORLD
);
fn duck_regex_search(
    cx: &mut Context,
    matcher: Value,
    text: Value,
    start: Value,
    follows_match: Value,
) -> Outcome {
    let bytes = string(cx, &text)?;
    let start = index_in(cx, bytes, start)?;
    with_matcher(cx, matcher, |cx, matcher| {
        let found = matcher.find(cx, bytes, start, follows_match == Value::TRUE)?;
        let number = |index| Value::small(index as i64);
        Ok(found.map_or(Value::NIL, |found| cx.heap.cons(number(found.start), number(found.end))))
    })
}

builtin!(
    /// The list of the whole text and the groups of a match that [`SEARCH`] has found.
    GROUPS = duck_regex_groups(matcher, text: Kinds::TEXT, start: Kinds::FIXNUM, end: Kinds::FIXNUM) -> Kinds::CONS,
    FAILS | ALLOCATES | READS | WORLD
);
fn duck_regex_groups(cx: &mut Context, matcher: Value, text: Value, start: Value, end: Value) -> Outcome {
    let bytes = string(cx, &text)?;
    let end = index_in(cx, bytes, end)?;
    let start = index_in(cx, &bytes[..end], start)?;
    with_matcher(cx, matcher, |cx, matcher| {
        let mut list = Value::NIL;
        for group in [Some(start..end)].into_iter().chain(matcher.groups(cx, bytes, start..end)?).rev() {
            let item = group.map_or(Ok(Value::NIL), |group| substring(cx, text, group.start, group.end))?;
            list = cx.heap.cons(item, list);
        }
        Ok(list)
    })
}

fn index_in(cx: &mut Context, text: &[u8], index: Value) -> Outcome<usize> {
    let within = usize::try_from(integer(cx, index)?).ok().filter(|index| *index <= text.len());
    within.ok_or_else(|| cx.expected(OPERATION, "a start within the string", index))
}

builtin!(
    /// `(PART . NEXT)` for the part of a replacement that starts at an index: a string, or the number of a group.
    TEMPLATE_PART = duck_regex_template_part(matcher, template: Kinds::TEXT, start: Kinds::FIXNUM) -> Kinds::CONS,
    FAILS | ALLOCATES | READS | WORLD
);
fn duck_regex_template_part(cx: &mut Context, matcher: Value, template: Value, start: Value) -> Outcome {
    let bytes = string(cx, &template)?;
    let start = index_in(cx, bytes, start)?;
    with_matcher(cx, matcher, |cx, matcher| {
        let found = part_at(bytes, start, &matcher.group_names);
        let (part, next) = found.map_err(|complaint| cx.raise_in(OPERATION, &complaint))?;
        let part = match part {
            Part::Text(place) => substring(cx, template, place.start, place.end)?,
            Part::Group(number) => Value::small(number as i64),
        };
        Ok(cx.heap.cons(part, Value::small(next as i64)))
    })
}

builtin!(
    /// A pattern that matches just these bytes.
    QUOTE = duck_regex_quote(text: Kinds::TEXT) -> Kinds::STRING, FAILS | ALLOCATES
);
fn duck_regex_quote(cx: &mut Context, text: Value) -> Outcome {
    let mut pattern = String::new();
    for chunk in string(cx, &text)?.utf8_chunks() {
        regex_syntax::escape_into(chunk.valid(), &mut pattern);
        pattern.extend(chunk.invalid().iter().map(|byte| format!(r"(?-u:\x{byte:02X})")));
        if pattern.len() > cx.heap.byte_limit() {
            return Err(cx.heap_exhausted());
        }
    }
    cx.new_string(pattern.as_bytes())
}
