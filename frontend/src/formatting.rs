//! Formatting a file as it was saved.
//!
//! A language's formatter sees only clean text. This puts back what [`Sources`] took off: the encoding, a byte-order
//! mark, CRLF and a `#!` line.

use alloc::format;
use alloc::vec::Vec;

use pintail_runtime::encoding::{ByteOrder, Unicode};

use crate::language::Format;
use crate::source::{MAX_SOURCE_BYTES, encoding_of};
use crate::{Diagnostic, FileId, Sources, Span};

/// Gives the bytes to save in place of `saved`, from which `file` was added to `sources`. The error says why the
/// file does not read. Like a compiler, this needs a large stack.
pub fn format_saved(
    format: Format,
    sources: &mut Sources,
    file: FileId,
    saved: &[u8],
) -> Result<Vec<u8>, Diagnostic> {
    let text = format(sources, file)?;
    let bytes = save_like(saved, &text);
    if bytes.len() > MAX_SOURCE_BYTES {
        return Err(too_large(Span::new(file, 0, 0)));
    }
    // Without its indentation, a first line could pass for a `#!` line or for the sign of another encoding.
    let mut trial = Sources::default();
    let reads_back = trial.add_saved("", &bytes).is_ok_and(|file| *trial[file].text == *text);
    Ok(if reads_back { bytes } else { saved.into() })
}

pub(crate) fn too_large(span: Span) -> Diagnostic {
    let limit = MAX_SOURCE_BYTES >> 20;
    Diagnostic::error(span, format!("once formatted, this file would be larger than the limit of {limit} MB"))
}

/// Clean `text`, saved in the same way as `model`. The model's first line decides between LF and CRLF.
fn save_like(model: &[u8], text: &[u8]) -> Vec<u8> {
    let (encoding, unmarked) = encoding_of(model);
    let mut decoded = Vec::new();
    encoding.decode(unmarked, &mut decoded).expect("the file has been read");
    let first_line = decoded.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
    let is_crlf = first_line.ends_with(b"\r\n");

    let mut lines = Vec::new();
    if first_line.starts_with(b"#!") {
        let line_end = if is_crlf { &b"\r\n"[..] } else { b"\n" };
        lines.extend(first_line.strip_suffix(line_end).unwrap_or(first_line));
    }
    for &byte in text {
        // A CR that a string holds before a line break needs a second, since reading drops one.
        if byte == b'\n' && (is_crlf || lines.last() == Some(&b'\r')) {
            lines.push(b'\r');
        }
        lines.push(byte);
    }
    let mark = &model[..model.len() - unmarked.len()];
    [mark, &encode(lines, encoding)].concat()
}

/// From UTF-8, which passes through even if it is not well formed.
fn encode(text: Vec<u8>, encoding: Unicode) -> Vec<u8> {
    let characters = || str::from_utf8(&text).expect("it was decoded from this encoding");
    match encoding {
        Unicode::Utf8 => text,
        Unicode::Utf16(ByteOrder::Little) => characters().encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Unicode::Utf16(ByteOrder::Big) => characters().encode_utf16().flat_map(u16::to_be_bytes).collect(),
        Unicode::Utf32(ByteOrder::Little) => {
            characters().chars().map(u32::from).flat_map(u32::to_le_bytes).collect()
        }
        Unicode::Utf32(ByteOrder::Big) => {
            characters().chars().map(u32::from).flat_map(u32::to_be_bytes).collect()
        }
    }
}
