//! Characters that word processors and web pages put in place of ASCII ones. They are legal in
//! strings and in some names, so they are only mentioned once something has gone wrong.

use alloc::format;
use alloc::string::String;
use core::fmt;

use crate::{Diagnostic, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    CurlyQuote,
    NoBreakSpace,
    TypographicSpace,
    Invisible,
    Dash,
}

/// Such a character. It displays as a noun phrase, followed by advice.
#[derive(Clone, Copy)]
pub struct Lookalike {
    character: char,
    class: Class,
}

impl Lookalike {
    fn of(character: char) -> Option<Lookalike> {
        let class = match character {
            '\u{2018}'..='\u{201F}' => Class::CurlyQuote,
            '\u{A0}' | '\u{2007}' | '\u{202F}' => Class::NoBreakSpace,
            '\u{2000}'..='\u{200A}' | '\u{3000}' => Class::TypographicSpace,
            '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => Class::Invisible,
            '\u{2010}'..='\u{2014}' | '\u{2212}' => Class::Dash,
            _ => return None,
        };
        Some(Lookalike { character, class })
    }
}

impl fmt::Display for Lookalike {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, advice) = match self.class {
            Class::CurlyQuote => ("a curly quote", "strings are written with a plain \""),
            Class::NoBreakSpace => ("a no-break space", "only a plain space separates words"),
            Class::TypographicSpace => ("a typographic space", "only a plain space separates words"),
            Class::Invisible => ("an invisible character", "delete it"),
            Class::Dash => ("a typographic dash", "write a plain -"),
        };
        write!(f, "{name} (U+{:04X}); {advice}", u32::from(self.character))
    }
}

fn all(text: &[u8]) -> impl Iterator<Item = Lookalike> {
    text.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter_map(Lookalike::of)
}

/// The first lookalike in `text`.
pub fn find(text: &[u8]) -> Option<Lookalike> {
    if text.is_ascii() { None } else { all(text).next() }
}

/// A hint for a word that is unknown or malformed.
pub fn hint_for_word(word: &[u8]) -> Option<String> {
    find(word).map(|lookalike| format!("it has {lookalike}"))
}

/// The error for a string that begins at `quote`, and whose `content` runs to the end of the text.
pub fn unclosed_string(quote: Span, content: &[u8]) -> Diagnostic {
    let error = Diagnostic::error(quote, "this string is never closed").unfinished();
    match all(content).find(|lookalike| lookalike.class == Class::CurlyQuote) {
        Some(curly) => error.hint(format!("the text after it has {curly}")),
        None => error,
    }
}
