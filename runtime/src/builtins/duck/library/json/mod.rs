//! JSON, as in RFC 8259.
//!
//! Neither direction recurs, so deep data takes no stack. Each value costs a cycle, which is why both built-ins
//! are marked `WORLD`: no engine may drop or merge a call.

mod parse;
mod tables;
mod write;

use super::{OPERATION, integer, string};
use crate::builtins::as_count;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// How deeply arrays and objects may nest.
const MAX_DEPTH: usize = 1000;

builtin!(
    /// The value that a JSON text holds.
    PARSE = duck_json_parse(text: Kinds::TEXT) -> Kinds::ANY.without(Kinds::UNSET), FAILS | ALLOCATES | WORLD
);
fn duck_json_parse(cx: &mut Context, text: Value) -> Outcome {
    let text = string(cx, &text)?;
    parse::parse(cx, text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text))
}

builtin!(
    /// A value as JSON: on one line if `indent` is 0, and otherwise with that many spaces for each level.
    WRITE = duck_json_write(value, indent: Kinds::INT) -> Kinds::STRING, FAILS | ALLOCATES | READS | WORLD
);
fn duck_json_write(cx: &mut Context, value: Value, indent: Value) -> Outcome {
    let spaces = as_count(integer(cx, indent)?);
    let spaces = spaces.ok_or_else(|| cx.expected(OPERATION, "an indent that is not negative", indent))?;
    let text = write::write(cx, value, spaces)?;
    cx.new_string(&text)
}

/// How many bytes at the start of `text` can stand in a JSON string as they are: all but quotes, backslashes and
/// control characters.
#[inline(always)]
fn plain_length(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xFF;
    // Sets the top bit of the first byte that is below `bound`. A borrow can set those of later bytes too.
    let below = |word: u64, bound: u8| word.wrapping_sub(ONES * u64::from(bound)) & !word & (ONES << 7);
    let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
    let (words, tail) = text.as_chunks();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let special = below(word, b' ') | equal(word, b'"') | equal(word, b'\\');
        if special != 0 {
            return 8 * index + special.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len() + tail.iter().take_while(|byte| !matches!(byte, ..b' ' | b'"' | b'\\')).count()
}
