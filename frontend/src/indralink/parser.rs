//! Parses a unit: takes its definitions out of its top level, and checks that its control words nest.
//! Open constructs are kept on a stack of their own, so nothing here recurses.

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use super::lexer::{Lexer, Token};
use super::syntax::{Body, Definition, Item, NameId, Script, Target, UnitBodies};
use super::words::{Control, Word};
use crate::language::analysis::Recovery;
use crate::run_time::check_nesting;
use crate::{Diagnostic, FileId, Sources, Span};

impl Script {
    /// Parses a file, and adds it as a unit. Of several definitions of one name, only the last is kept.
    ///
    /// If errors are recovered from, the unit is mended so that its control words nest all the same.
    pub fn read(&mut self, sources: &Sources, file: FileId, recovery: &Recovery) -> Result<(), Diagnostic> {
        let text = &*sources[file].text;
        let lexer = Lexer::new(text, file, recovery.clone());
        let end = Span::new(file, text.len().saturating_sub(1), text.len());
        let mut reader =
            Reader { text, lexer, script: self, recovery, put_back: None, end, was_cut_short: false };
        let mut top_level = reader.new_body();
        let mut functions = Vec::new();
        while let Some((token, span)) = reader.next()? {
            match token {
                Token::Comment | Token::Invalid => {}
                Token::Colon => functions.extend(reader.definition(span)?),
                Token::Semicolon if core::mem::take(&mut reader.was_cut_short) => {}
                Token::Semicolon => {
                    recovery.report(Diagnostic::error(span, "this `;` ends no definition"))?
                }
                Token::Item(item) => top_level.add(item, span)?,
            }
        }
        let top_level = top_level.finish(end).map_err(Diagnostic::unfinished)?;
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
    recovery: &'a Recovery,
    /// A token that is to be read again.
    put_back: Option<(Token, Span)>,
    /// The last byte of the text.
    end: Span,
    /// A definition has been ended at a `:`, so its own `;` may still come.
    was_cut_short: bool,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Result<Option<(Token, Span)>, Diagnostic> {
        self.put_back.take().map_or_else(|| self.lexer.next(&mut self.script.names), |token| Ok(Some(token)))
    }

    fn written(&self, span: Span) -> &'a [u8] {
        &self.text[span.range()]
    }

    fn new_body(&self) -> OpenBody<'a> {
        let body =
            Body { unit: self.script.units.len(), definition: None, items: Vec::new(), spans: Vec::new() };
        OpenBody {
            body,
            open: Vec::new(),
            loops: 0,
            spare_closers: 0,
            closed_early: Vec::new(),
            recovery: self.recovery,
        }
    }

    /// Reads a definition, from just after its `colon` through its `;`. Gives nothing if it has no valid name.
    fn definition(&mut self, colon: Span) -> Result<Option<(NameId, Body)>, Diagnostic> {
        let Some((token, name_span)) = self.next()? else {
            return self.report_unclosed(colon).map(|()| None);
        };
        let shown = String::from_utf8_lossy(self.written(name_span));
        let name = match token {
            Token::Item(Item::Read(Target { name, is_global: false })) => Some(name),
            Token::Invalid => None,
            _ => {
                let is_word = matches!(token, Token::Item(Item::Word(..)));
                let reason = if is_word { "is built in" } else { "is not a name" };
                let message = format!("cannot define `{shown}`, which {reason}");
                self.recovery.report(Diagnostic::error(name_span, message))?;
                if matches!(token, Token::Semicolon) {
                    return Ok(None);
                }
                None
            }
        };
        let heading = [b": ", self.written(name_span), b" "].concat();
        let mut definition =
            Definition { name: name.unwrap_or(0), listing: heading.clone(), source: heading };
        let mut body = self.new_body();
        let mut is_empty = true;
        let last = loop {
            let Some((token, span)) = self.next()? else {
                self.report_unclosed(colon)?;
                break self.give_up(colon, self.end.end);
            };
            definition.add(&token, self.written(span));
            match token {
                Token::Comment | Token::Invalid => {}
                Token::Item(item) => body.add(item, span)?,
                Token::Colon => {
                    let error = Diagnostic::error(span, "`:` cannot start a definition inside another");
                    self.recovery
                        .report(error.note(colon, format!("the definition of `{shown}` has no `;` yet")))?;
                    self.put_back = Some((token, span));
                    self.was_cut_short = true;
                    break self.give_up(colon, span.start);
                }
                Token::Semicolon if is_empty && name.is_some() => {
                    let message = format!("the definition of `{shown}` is empty");
                    self.recovery.report(Diagnostic::error(name_span, message))?;
                    break span;
                }
                Token::Semicolon => break span,
            }
            is_empty = false;
        };
        let body = Body { definition: Some(definition), ..body.finish(last)? };
        Ok(name.map(|name| (name, body)))
    }

    fn report_unclosed(&self, colon: Span) -> Result<(), Diagnostic> {
        if self.recovery.is_damaged(self.end) {
            return Ok(());
        }
        self.recovery.report(Diagnostic::error(colon, "this `:` has no closing `;`").unfinished())
    }

    /// Marks a definition that has run on to `end` for lack of a `;`, and gives its span.
    fn give_up(&self, colon: Span, end: u32) -> Span {
        let whole = Span { end, ..colon };
        self.recovery.damage(whole);
        whole
    }
}

/// A body that is being read.
struct OpenBody<'a> {
    body: Body,
    /// Each open structure, by the word that began its present part and the place of its opener.
    open: Vec<(Control, Span)>,
    /// How many of `open` are loops.
    loops: usize,
    /// How many closers fitted nothing that was open. Each may have been meant for a structure that lacks its own.
    spare_closers: usize,
    /// The closers that have been supplied, in case they are still to come.
    closed_early: Vec<&'static str>,
    recovery: &'a Recovery,
}

/// The words that open and close the structure that `control` belongs to.
fn opener_and_closer(control: Control) -> (&'static str, &'static str) {
    match control {
        Control::For | Control::Next => ("for", "next"),
        Control::While | Control::Loop => ("while", "loop"),
        _ => ("if", "endif"),
    }
}

impl OpenBody<'_> {
    fn add(&mut self, item: Item, span: Span) -> Result<(), Diagnostic> {
        if let Item::Word(Word::Control(control), name) = item
            && let Err(error) = self.nest(control, name, span)
        {
            return self.mend(error, control, span);
        }
        self.body.items.push(item);
        self.body.spans.push(span);
        Ok(())
    }

    /// Adds a control word that was not written.
    fn supply(&mut self, name: &str, span: Span) -> Result<(), Diagnostic> {
        let (word, name) = Word::named(name.as_bytes()).expect("it is a control word");
        self.add(Item::Word(word, name), span)
    }

    fn close_innermost(&mut self, span: Span) -> Result<(), Diagnostic> {
        self.open
            .last()
            .map(|(control, _)| opener_and_closer(*control).1)
            .map_or(Ok(()), |it| self.supply(it, span))
    }

    /// Reports a closer that is missing, unless a wrong one has been reported in its place.
    fn report_missing_closer(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        let is_explained = self.spare_closers > 0;
        self.spare_closers -= usize::from(is_explained);
        if is_explained { Ok(()) } else { self.recovery.report(error) }
    }

    /// Reports a control word that is out of place, and does what it was most likely meant to do.
    fn mend(&mut self, error: Diagnostic, control: Control, span: Span) -> Result<(), Diagnostic> {
        let structure = opener_and_closer(control);
        let own = self.open.iter().rposition(|(open, _)| opener_and_closer(*open) == structure);
        match (control, own) {
            (Control::Break, _) => self.recovery.report(error),
            // Its `if` is missing, and its `endif` is still to come.
            (Control::Else, None) => self.recovery.report(error).and_then(|()| self.supply("if", span)),
            // The structures within its own lack their closers.
            (_, Some(own)) => {
                self.report_missing_closer(error)?;
                let kept = own + usize::from(control == Control::Else);
                self.closed_early
                    .extend(self.open[kept..].iter().map(|(open, _)| opener_and_closer(*open).1));
                (kept..self.open.len()).try_for_each(|_| self.close_innermost(span))
            }
            (_, None) if self.closed_early.pop_if(|closer| *closer == structure.1).is_some() => Ok(()),
            // It is the wrong closer, or one too many.
            (_, None) => {
                self.spare_closers += self.open.len().min(1);
                self.recovery.report(error)
            }
        }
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

    /// Ends the body at `end`. If that is damaged, any closers that are missing may be lost in it.
    fn finish(mut self, end: Span) -> Result<Body, Diagnostic> {
        while let Some(&(control, span)) = self.open.last() {
            let (opener, closer) = opener_and_closer(control);
            if !self.recovery.is_damaged(end) {
                self.report_missing_closer(Diagnostic::error(
                    span,
                    format!("this `{opener}` has no `{closer}`"),
                ))?;
            }
            self.close_innermost(span)?;
        }
        Ok(self.body)
    }
}
