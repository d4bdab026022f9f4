//! The index of a Nibl file. A `def:` counts for all the text after it, so the tokens tell all that is needed.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::nibl::values::TYPES;

use super::lexer::{Token, tokens};
use super::names::LIB_NAME;
use super::words::{self, Word, WordType};
use crate::language::Topic;
use crate::language::analysis::{Index, Lexeme, Recovery, Symbol, SymbolKind};
use crate::{FileId, Span};

pub fn fill(index: &mut Index, text: &[u8], file: FileId) {
    add_predefined(index);
    let tokens = tokens(text, file, &Recovery::enabled()).unwrap_or_default();
    let mut names = Vec::new();
    // Within a template, where the text after its latest piece of code starts.
    let mut template_text = None;
    for (position, &(token, span)) in tokens.iter().enumerate() {
        match token {
            Token::BeginTemplate => template_text = Some(span.start),
            Token::EndTemplate => {
                let start = template_text.take().unwrap_or(span.start);
                index.lexemes.push((Span { start, ..span }, Lexeme::String));
            }
            Token::End | Token::Int(_) | Token::Name(_) | Token::Reference(_) => {
                if let Some(start) = template_text.as_mut().map(|start| core::mem::replace(start, span.end)) {
                    index.lexemes.push((Span { start, end: span.start, file }, Lexeme::String));
                }
            }
            _ => {}
        }
        match token {
            Token::End => index.lexemes.push((span, Lexeme::Keyword)),
            Token::Int(_) => index.lexemes.push((span, Lexeme::Number)),
            Token::Str(_) => index.lexemes.push((span, Lexeme::String)),
            Token::Name(_) => names.push(span),
            Token::Reference(_) => names.push(Span { start: span.start + 1, ..span }),
            _ => {}
        }
        if let [(Token::Name(b"def:"), _), (Token::Name(name), at), (value, value_span), ..] =
            tokens[position..]
        {
            let is_function = matches!(value, Token::Name(b"fun:") | Token::Reference(_));
            let kind = if is_function { SymbolKind::Function } else { SymbolKind::Constant };
            let heading = Span { end: value_span.end, ..span };
            let usage = String::from_utf8_lossy(&text[heading.range()]).into();
            let symbol = Symbol { usage, extent: Some(heading), ..Symbol::defined(name, kind, at) };
            index.define(symbol, heading.end..u32::MAX);
        }
    }
    index.resolve_by_position(&names, text);
}

fn add_predefined(index: &mut Index) {
    for (name, doc) in words::words() {
        let is_macro = Word::named(name.as_bytes()).is_some_and(|word| word.word_type() == WordType::Macro);
        let kind = if is_macro { SymbolKind::Keyword } else { SymbolKind::Function };
        index.provide(kind, Topic::new(name, name, doc));
    }
    for (name, _) in TYPES {
        index.provide(SymbolKind::Type, Topic::new(name, name, &format!("pushes the type {name}")));
    }
    for (name, doc) in
        [("T", "pushes true"), ("F", "pushes false"), (LIB_NAME, "pushes the built-in library")]
    {
        index.provide(SymbolKind::Constant, Topic::new(name, name, doc));
    }
}
