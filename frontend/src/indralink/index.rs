//! The index of an Indralink file, from its tokens.
//!
//! Which variable a name means is only certain at run time. This takes the usual case: the first store into a name
//! defines a global, unless it is in a function, has no `$`, and no global has the name.

use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::indralink::array::Element;
use pintail_runtime::names::NameTable;

use super::lexer::{Lexer, Token};
use super::syntax::Item;
use super::words::{self, Word};
use crate::language::Topic;
use crate::language::analysis::{Index, Lexeme, Recovery, Symbol, SymbolKind};
use crate::{FileId, Span};

/// A store into a variable, with the definition that it stands in, if it may make a local of that.
struct Store {
    name: Span,
    function: Option<Span>,
}

pub fn fill(index: &mut Index, text: &[u8], file: FileId) {
    for (name, doc) in words::words() {
        let is_control = matches!(Word::named(name.as_bytes()), Some((Word::Control(_), _)));
        let kind = if is_control { SymbolKind::Keyword } else { SymbolKind::Function };
        index.provide(kind, Topic::new(name, name, doc));
    }
    let (mut lexer, mut table) = (Lexer::new(text, file, Recovery::enabled()), NameTable::default());
    let tokens: Vec<(Token, Span)> = core::iter::from_fn(|| lexer.next(&mut table).ok()?).collect();

    let (mut names, mut stores, mut function) = (Vec::new(), Vec::new(), None);
    for (position, &(ref token, span)) in tokens.iter().enumerate() {
        // A name stands at the end of its token, after any marks.
        let name_span = |name| Span { start: span.end - table.name(name).len() as u32, ..span };
        match token {
            Token::Comment => index.lexemes.push((span, Lexeme::Comment)),
            Token::Colon | Token::Semicolon => {
                index.lexemes.push((span, Lexeme::Keyword));
                function = define_function(index, text, &tokens[position..]);
            }
            Token::Item(Item::Literal(literal)) => index.lexemes.push((span, lexeme(literal.element()))),
            Token::Item(Item::Array(element, _)) => index.lexemes.push((span, lexeme(*element))),
            Token::Item(Item::Word(..)) => names.push(span),
            Token::Item(Item::Show(name)) => names.push(name_span(*name)),
            Token::Item(Item::Read(target) | Item::Delete(target)) => names.push(name_span(target.name)),
            Token::Item(Item::Store(target)) => {
                let name = name_span(target.name);
                names.push(name);
                stores.push(Store { name, function: function.filter(|_| !target.is_global) });
            }
            Token::Invalid => {}
        }
    }
    define_variables(index, text, stores);
    index.resolve_by_position(&names, text);
}

fn lexeme(element: Element) -> Lexeme {
    match element {
        Element::String => Lexeme::String,
        Element::Bool => Lexeme::Keyword,
        Element::Int | Element::Float => Lexeme::Number,
    }
}

/// Adds the function whose definition starts `tokens`, if one does, and gives the span of that. A comment after
/// its name is its help.
fn define_function(index: &mut Index, text: &[u8], tokens: &[(Token, Span)]) -> Option<Span> {
    let [(Token::Colon, colon), (Token::Item(Item::Read(_)), name), body @ ..] = tokens else { return None };
    let end = match body.iter().find(|(token, _)| matches!(token, Token::Colon | Token::Semicolon)) {
        Some((Token::Semicolon, semicolon)) => semicolon.end,
        Some((_, next_colon)) => next_colon.start,
        None => text.len() as u32,
    };
    let mut symbol = Symbol::defined(&text[name.range()], SymbolKind::Function, *name);
    if let [(Token::Comment, comment), ..] = body {
        let comment = String::from_utf8_lossy(&text[comment.range()]);
        symbol.doc = comment.trim_start_matches(['(', '\\']).trim_end_matches(')').trim().into();
    }
    let extent = Some(Span { end, ..*colon });
    index.define(Symbol { extent, ..symbol }, Index::EVERYWHERE);
    extent
}

fn define_variables(index: &mut Index, text: &[u8], mut stores: Vec<Store>) {
    stores.sort_by_key(|store| store.function.is_some());
    let mut defined = BTreeSet::new();
    for Store { name, function } in stores {
        let spelling = &text[name.range()];
        if !defined.contains(&(spelling, None)) && defined.insert((spelling, function.map(|span| span.start)))
        {
            let symbol = Symbol::defined(spelling, SymbolKind::Variable, name);
            match function {
                Some(function) => index.define(symbol, function.start..function.end),
                None => index.define(Symbol { extent: Some(name), ..symbol }, Index::EVERYWHERE),
            };
        }
    }
}
