//! The two texts of a function: what `?name` shows, and what `save` writes. They are the same
//! wherever the first would read back.

use alloc::format;
use alloc::vec::Vec;

use pintail_runtime::builtins::indralink::array::{Element, Scalar};
use pintail_runtime::builtins::indralink::convert::float_literal;
use pintail_runtime::builtins::indralink::show::shown_string;

use super::lexer::Token;
use super::syntax::{Definition, Item, Literal};

impl Definition {
    /// Adds a token to both texts. `written` is how the source has it.
    pub fn add(&mut self, token: &Token, written: &[u8]) {
        match token {
            Token::Item(Item::Literal(Literal::String(bytes))) => {
                self.add_both(&shown_string(bytes), &escaped(bytes))
            }
            Token::Item(Item::Array(element, items)) => self.add_array(*element, items),
            Token::Comment if written.starts_with(b"\\") => {
                self.listing.extend([written, b" "].concat());
                self.source.extend([written, b"\n"].concat());
            }
            Token::Semicolon => {
                self.listing.extend(b";\n");
                self.source.extend(b";\n");
            }
            _ => self.add_both(written, written),
        }
    }

    fn add_both(&mut self, shown: &[u8], saved: &[u8]) {
        self.listing.extend(shown.iter().chain(b" "));
        self.source.extend(saved.iter().chain(b" "));
    }

    fn add_array(&mut self, element: Element, items: &[Literal]) {
        let typed = format!("[ {}", element.name().to_ascii_lowercase());
        self.add_both(b"[", if items.is_empty() { typed.as_bytes() } else { b"[" });
        for item in items {
            match item {
                Literal::Int(number) => Scalar::Int(*number).with_text(|text| self.add_both(text, text)),
                Literal::Bool(truth) => Scalar::Bool(*truth).with_text(|text| self.add_both(text, text)),
                Literal::Float(number, spelling) => Scalar::Float(*number).with_text(|text| {
                    self.add_both(text, if float_literal(text) == Some(*number) { text } else { spelling });
                }),
                Literal::String(bytes) => {
                    let shown = [b"\"", &bytes[..], b"\""].concat();
                    let reads_back = !bytes.iter().any(|byte| b"\"\\\r".contains(byte));
                    self.add_both(&shown, &if reads_back { shown.clone() } else { escaped(bytes) });
                }
            }
        }
        self.add_both(b"]", b"]");
    }
}

/// A STRING literal that reads back as these bytes.
fn escaped(bytes: &[u8]) -> Vec<u8> {
    let mut content = Vec::new();
    for &byte in bytes {
        if matches!(byte, b'"' | b'\\') {
            content.push(b'\\');
        }
        content.push(byte);
    }
    shown_string(&content)
}
