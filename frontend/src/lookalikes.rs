//! Characters that word processors and web pages put in place of ASCII ones. They are legal in
//! strings and in some names, so they are only mentioned once something has gone wrong.

use std::fmt;

use crate::{Diagnostic, Span};

const CURLY_QUOTE: &str = "a curly quote";

/// Displays as a noun phrase, followed by advice.
#[derive(Clone, Copy)]
pub struct Lookalike {
    character: char,
    name: &'static str,
    advice: &'static str,
}

impl Lookalike {
    fn of(character: char) -> Option<Lookalike> {
        let (name, advice) = match character {
            '\u{2018}'..='\u{201F}' => (CURLY_QUOTE, "strings are written with a plain \""),
            '\u{A0}' | '\u{2007}' | '\u{202F}' => ("a no-break space", "only a plain space separates words"),
            '\u{2000}'..='\u{200A}' | '\u{3000}' => {
                ("a typographic space", "only a plain space separates words")
            }
            '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => ("an invisible character", "delete it"),
            '\u{2010}'..='\u{2014}' | '\u{2212}' => ("a typographic dash", "write a plain -"),
            _ => return None,
        };
        Some(Lookalike { character, name, advice })
    }
}

impl fmt::Display for Lookalike {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} (U+{:04X}); {}", self.name, u32::from(self.character), self.advice)
    }
}

fn all(text: &[u8]) -> impl Iterator<Item = Lookalike> {
    text.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter_map(Lookalike::of)
}

pub fn find(text: &[u8]) -> Option<Lookalike> {
    if text.is_ascii() { None } else { all(text).next() }
}

/// A hint for a word that is unknown or malformed.
pub fn hint_for_word(word: &[u8]) -> Option<String> {
    find(word).map(|lookalike| format!("it has {lookalike}"))
}

/// The error for a string that begins at `quote`, and whose `content` runs to the end of the text.
pub fn unclosed_string(quote: Span, content: &[u8]) -> Diagnostic {
    let mut error = Diagnostic::error(quote, "this string is never closed").unfinished();
    let curly = all(content).find(|lookalike| lookalike.name == CURLY_QUOTE);
    error.hints.extend(curly.map(|curly| format!("the text after it has {curly}")));
    error
}
