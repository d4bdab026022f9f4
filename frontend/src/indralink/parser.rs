//! Parses a unit: takes its definitions out of its top level, and checks that its control words nest.
//! Open constructs are kept on a stack of their own, so nothing here recurses.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use super::lexer::{Lexer, Token};
use super::syntax::{Body, Definition, Item, NameId, Script, Target, UnitBodies};
use super::words::{Control, Word};
use crate::run_time::check_nesting;
use crate::{Diagnostic, FileId, Sources, Span};

impl Script {
    /// Parses a file, and adds it as a unit. Of several definitions of one name, only the last is kept.
    pub fn read(&mut self, sources: &Sources, file: FileId) -> Result<(), Diagnostic> {
        let text = &*sources[file].text;
        let mut reader = Reader { text, lexer: Lexer::new(text, file), script: self };
        let mut top_level = reader.new_body();
        let mut functions = Vec::new();
        while let Some((token, span)) = reader.next()? {
            match token {
                Token::Comment => {}
                Token::Colon => functions.push(reader.definition(span)?),
                Token::Semicolon => return Err(Diagnostic::error(span, "this `;` ends no definition")),
                Token::Item(item) => top_level.add(item, span)?,
            }
        }
        let top_level = top_level.finish().map_err(Diagnostic::unfinished)?;
        let first = self.bodies.len();
        let mut last_definition = vec![0; self.name_count()];
        for (index, (name, _)) in functions.iter().enumerate() {
            last_definition[*name as usize] = index;
        }
        for (index, (name, body)) in functions.into_iter().enumerate() {
            if last_definition[name as usize] == index {
                self.bodies.push(body);
            }
        }
        self.units.push(UnitBodies { functions: first..self.bodies.len(), top_level: self.bodies.len() });
        self.bodies.push(top_level);
        Ok(())
    }
}

struct Reader<'a> {
    text: &'a [u8],
    lexer: Lexer<'a>,
    script: &'a mut Script,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<Option<(Token, Span)>, Diagnostic> {
        self.lexer.next(&mut self.script.names)
    }

    fn written(&self, span: Span) -> &'a [u8] {
        &self.text[span.start as usize..span.end as usize]
    }

    fn new_body(&self) -> OpenBody {
        let body =
            Body { unit: self.script.units.len(), definition: None, items: Vec::new(), spans: Vec::new() };
        OpenBody { body, open: Vec::new(), loops: 0 }
    }

    /// Reads a definition, from just after its `colon` through its `;`.
    fn definition(&mut self, colon: Span) -> Result<(NameId, Body), Diagnostic> {
        let unclosed = || Diagnostic::error(colon, "this `:` has no closing `;`").unfinished();
        let (token, name_span) = self.next()?.ok_or_else(unclosed)?;
        let shown = String::from_utf8_lossy(self.written(name_span));
        let Token::Item(Item::Read(Target { name, is_global: false })) = token else {
            let reason =
                if matches!(token, Token::Item(Item::Word(..))) { "is built in" } else { "is not a name" };
            return Err(Diagnostic::error(name_span, format!("cannot define `{shown}`, which {reason}")));
        };
        let heading = [b": ", self.written(name_span), b" "].concat();
        let mut definition = Definition { name, listing: heading.clone(), source: heading };
        let mut body = self.new_body();
        let mut is_empty = true;
        loop {
            let (token, span) = self.next()?.ok_or_else(unclosed)?;
            definition.add(&token, self.written(span));
            match token {
                Token::Comment => {}
                Token::Item(item) => body.add(item, span)?,
                Token::Colon => {
                    let error = Diagnostic::error(span, "`:` cannot start a definition inside another");
                    return Err(error.note(colon, format!("the definition of `{shown}` has no `;` yet")));
                }
                Token::Semicolon if is_empty => {
                    return Err(Diagnostic::error(
                        name_span,
                        format!("the definition of `{shown}` is empty"),
                    ));
                }
                Token::Semicolon => {
                    return Ok((name, Body { definition: Some(definition), ..body.finish()? }));
                }
            }
            is_empty = false;
        }
    }
}

/// A body that is being read.
struct OpenBody {
    body: Body,
    /// Each open structure, by the word that began its present part and the place of its opener.
    open: Vec<(Control, Span)>,
    /// How many of `open` are loops.
    loops: usize,
}

/// The words that open and close the structure that `control` belongs to.
fn opener_and_closer(control: Control) -> (&'static str, &'static str) {
    match control {
        Control::For | Control::Next => ("for", "next"),
        Control::While | Control::Loop => ("while", "loop"),
        _ => ("if", "endif"),
    }
}

impl OpenBody {
    fn add(&mut self, item: Item, span: Span) -> Result<(), Diagnostic> {
        if let Item::Word(Word::Control(control), name) = item {
            self.nest(control, name, span)?;
        }
        self.body.items.push(item);
        self.body.spans.push(span);
        Ok(())
    }

    /// Opens, continues or closes a structure with a control word, which was written as `name`.
    fn nest(&mut self, control: Control, name: &str, span: Span) -> Result<(), Diagnostic> {
        use Control::*;
        let error = |message: String| Diagnostic::error(span, message);
        match (control, self.open.last_mut()) {
            (Break, _) if self.loops == 0 => return Err(error("`break` is only allowed in a loop".into())),
            (Break | Return, _) => {}
            (If | For | While, _) => {
                self.loops += usize::from(control != If);
                self.open.push((control, span));
                check_nesting(self.open.len(), self.loops, span)?;
            }
            (Else, Some((part @ If, _))) => *part = Else,
            (Else, Some((Else, _))) => return Err(error("this `if` already has an `else`".into())),
            (Endif, Some((If | Else, _))) | (Next, Some((For, _))) | (Loop, Some((While, _))) => {
                self.loops -= usize::from(control != Endif);
                self.open.pop();
            }
            (_, Some((other, at))) => {
                let (opener, closer) = opener_and_closer(*other);
                let error = error(format!("`{name}` stands where `{closer}` is needed"));
                return Err(error.note(*at, format!("this `{opener}` is still open")));
            }
            (_, None) => {
                return Err(error(format!("this `{name}` has no `{}`", opener_and_closer(control).0)));
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Body, Diagnostic> {
        let Some((control, span)) = self.open.last() else { return Ok(self.body) };
        let (opener, closer) = opener_and_closer(*control);
        Err(Diagnostic::error(*span, format!("this `{opener}` has no `{closer}`")))
    }
}
