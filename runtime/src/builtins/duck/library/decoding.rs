//! Whole texts, however they were saved: `read-text`, and the string that `lines` splits.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::{OPERATION, string};
use crate::builtins::duck::files;
use crate::encoding::{Encoding, Unicode, normalise_line_ends};
use crate::input::Rest;
use crate::{Context, Kinds, Outcome, Value, builtin};

builtin!(
    /// All that is left of a file, as UTF-8 with LF. `encoding` is a name or nil, and a byte-order mark overrules it.
    READ_TEXT = duck_std_read_text(file: Kinds::FOREIGN, encoding) -> Kinds::STRING, FAILS | ALLOCATES | WORLD
);
fn duck_std_read_text(cx: &mut Context, file: Value, encoding: Value) -> Outcome {
    let named = (encoding != Value::NIL).then(|| named_encoding(cx, encoding)).transpose()?;
    let (rest, name) =
        files::with_reader(cx, file, |cx, mut reader| Ok((reader.rest(cx)?, reader.source.name())))?;
    let text = decode(rest, named, &name).map_err(|complaint| cx.raise_in(OPERATION, &complaint))?;
    cx.new_string(&text)
}

fn named_encoding(cx: &mut Context, name: Value) -> Outcome<Encoding> {
    let encoding = name.as_bytes().and_then(Encoding::named);
    encoding.ok_or_else(|| {
        cx.expected(OPERATION, &format!("the name of an encoding ({})", Encoding::NAMES), name)
    })
}

/// The error is a complaint about the source called `name`.
fn decode(rest: Rest, named: Option<Encoding>, name: &str) -> Result<Vec<u8>, String> {
    let Rest { mut bytes, is_whole, mut marked_as, lines_before } = rest;
    if is_whole && let Some((encoding, unmarked)) = Unicode::from_mark(&bytes) {
        marked_as = Some(encoding);
        bytes.drain(..bytes.len() - unmarked.len());
    }
    let stated = marked_as.map(Encoding::Unicode).or(named);
    let complaint = |decoded: &[u8], fault: &str| {
        format!("cannot decode line {} of {name}: {fault}", lines_before + line_at_end(decoded))
    };
    // Such bytes may well be valid UTF-8, but nobody means them so.
    if stated.is_none()
        && let Some(likely) = Unicode::from_zero_bytes(&bytes).map(Unicode::name)
    {
        let fault =
            format!("it looks like UTF-16 without a byte-order mark; if so, give the encoding \"{likely}\"");
        return Err(complaint(&[], &fault));
    }

    let decoded = stated.unwrap_or(Encoding::Unicode(Unicode::Utf8)).decode(bytes);
    let mut text = decoded.map_err(|before| match stated {
        Some(Encoding::Unicode(encoding)) => {
            complaint(&before, &format!("it is not valid {}", encoding.name()))
        }
        _ => complaint(&before, "it is not valid UTF-8; give its encoding, such as \"windows-1252\""),
    })?;
    normalise_line_ends(&mut text);
    Ok(text)
}

/// The number, from 1, of the line in which `text` ends.
fn line_at_end(text: &[u8]) -> usize {
    1 + memchr::memchr_iter(b'\n', text).count()
}

builtin!(
    /// A string without its byte-order mark, and as UTF-8 if that marked another encoding.
    WITHOUT_MARK = duck_std_without_mark(text: Kinds::TEXT) -> Kinds::TEXT, FAILS | ALLOCATES
);
fn duck_std_without_mark(cx: &mut Context, text: Value) -> Outcome {
    let Some((encoding, bytes)) = Unicode::from_mark(string(cx, &text)?) else { return Ok(text) };
    let mut decoded = Vec::new();
    if encoding.decode(bytes, &mut decoded).is_err() {
        let complaint =
            format!("cannot decode line {}: it is not valid {}", line_at_end(&decoded), encoding.name());
        return Err(cx.raise_in(OPERATION, &complaint));
    }
    cx.new_string(&decoded)
}
