//! From bytes to tokens.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::indralink::array::Element;
use pintail_runtime::builtins::indralink::convert::{float_literal, int_literal, is_int_literal};
use pintail_runtime::names::NameTable;

use super::syntax::{Item, Literal, Target};
use super::words::Word;
use crate::language::analysis::Recovery;
use crate::lookalikes;
use crate::{Diagnostic, FileId, Span};

pub enum Token {
    Comment,
    Colon,
    Semicolon,
    Item(Item),
    /// Text whose error has been reported.
    Invalid,
}

pub struct Lexer<'a> {
    text: &'a [u8],
    file: FileId,
    at: usize,
    recovery: Recovery,
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], file: FileId, recovery: Recovery) -> Lexer<'a> {
        Lexer { text, file, at: 0, recovery }
    }

    /// Reads a token, or gives `None` at the end of the text. Names are interned in `names`.
    pub fn next(&mut self, names: &mut NameTable) -> Result<Option<(Token, Span)>, Diagnostic> {
        self.take(is_space);
        let start = self.at;
        let token = match self.text.get(start) {
            None => return Ok(None),
            Some(b'(' | b'\\') => self.comment().map(|()| Token::Comment),
            Some(b'"') => self.string().map(|string| Token::Item(Item::Literal(string))),
            Some(b'[') => self.array().map(Token::Item),
            Some(_) => match self.take(|byte| !is_space(byte)) {
                b":" => Ok(Token::Colon),
                b";" => Ok(Token::Semicolon),
                word => self.word(word, names).map(Token::Item),
            },
        };
        let token = token.or_else(|error| self.recover(error, start))?;
        Ok(Some((token, Span::new(self.file, start, self.at))))
    }

    /// Reports the error of the token at `start`, and moves to the end of that token.
    fn recover(&mut self, error: Diagnostic, start: usize) -> Result<Token, Diagnostic> {
        let is_unclosed = error.unfinished;
        self.recovery.report(error)?;
        let rest = &self.text[start..];
        if is_unclosed {
            self.at = self.text.len();
            self.recovery.damage(Span::new(self.file, start, self.at));
        } else if rest[0] == b'[' {
            let mut depth = 0;
            let closing = rest.iter().position(|byte| {
                depth += i32::from(*byte == b'[') - i32::from(*byte == b']');
                depth == 0
            });
            // Without a `]`, the word that could not stand in the array is likely to be the code after it.
            self.at = closing.map_or(self.at, |length| self.at.max(start + length + 1));
        }
        Ok(Token::Invalid)
    }

    /// Reads bytes for as long as they are `wanted`.
    fn take(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let start = self.at;
        self.at += self.text[start..].iter().take_while(|byte| wanted(**byte)).count();
        &self.text[start..self.at]
    }

    /// An error about `word`, which has just been read.
    fn bad_word(&self, word: &[u8], problem: &str) -> Diagnostic {
        let span = Span::new(self.file, self.at - word.len(), self.at);
        let mut error = Diagnostic::error(span, format!("`{}` {problem}", String::from_utf8_lossy(word)));
        error.hints.extend(lookalikes::hint_for_word(word));
        error
    }

    fn unclosed(&self, start: usize, what: &str, closer: char) -> Diagnostic {
        let opener = Span::new(self.file, start, start + 1);
        Diagnostic::error(opener, format!("this {what} has no closing `{closer}`")).unfinished()
    }

    fn comment(&mut self) -> Result<(), Diagnostic> {
        let start = self.at;
        if self.text[start] == b'\\' {
            self.take(|byte| !matches!(byte, b'\r' | b'\n'));
            return Ok(());
        }
        self.take(|byte| byte != b')');
        if self.at == self.text.len() {
            return Err(self.unclosed(start, "comment", ')'));
        }
        self.at += 1;
        Ok(())
    }

    fn string(&mut self) -> Result<Literal, Diagnostic> {
        let start = self.at;
        let mut content = Vec::new();
        self.at += 1;
        loop {
            content.extend_from_slice(self.take(|byte| !matches!(byte, b'"' | b'\\')));
            match self.text[self.at..] {
                [b'"', ..] => break,
                [_, escaped, ..] => content.push(if escaped == b'n' { b'\n' } else { escaped }),
                _ => {
                    let error = lookalikes::unclosed_string(Span::new(self.file, start, start + 1), &content);
                    self.recovery.report_open_string(error, self.text)?;
                    self.at = self.text.len();
                    return Ok(Literal::String(content.into()));
                }
            }
            self.at += 2;
        }
        self.at += 1;
        Ok(Literal::String(content.into()))
    }

    /// The literal that `word` is, if it is one.
    fn literal(&self, word: &[u8]) -> Result<Option<Literal>, Diagnostic> {
        Ok(match word {
            b"true" | b"false" => Some(Literal::Bool(word == b"true")),
            _ if is_int_literal(word) => {
                let number =
                    int_literal(word).ok_or_else(|| self.bad_word(word, "does not fit in an INT"))?;
                Some(Literal::Int(number))
            }
            _ => float_literal(word).map(|number| Literal::Float(number, word.into())),
        })
    }

    /// Classifies a word that has just been read.
    fn word(&self, word: &[u8], names: &mut NameTable) -> Result<Item, Diagnostic> {
        if let Some(literal) = self.literal(word)? {
            return Ok(Item::Literal(literal));
        }
        if let Some((word, name)) = Word::named(word) {
            return Ok(Item::Word(word, name));
        }
        let (make, name): (fn(Target) -> Item, _) = match word {
            [b'>', name @ ..] => (Item::Store, name),
            [b'!', name @ ..] => (Item::Delete, name),
            [b'?', name @ ..] if !name.starts_with(b"$") => (|target| Item::Show(target.name), name),
            _ => (Item::Read, word),
        };
        let is_global = name.starts_with(b"$");
        match &name[usize::from(is_global)..] {
            [] => Err(self.bad_word(word, "needs a name directly after it")),
            [b'>' | b'!' | b'?' | b'$', ..] => {
                Err(self.bad_word(word, "has no valid name: none may start with `>`, `!`, `?` or `$`"))
            }
            name => Ok(make(Target { name: names.intern(name), is_global })),
        }
    }

    /// Reads an array literal, from its `[`.
    fn array(&mut self) -> Result<Item, Diagnostic> {
        let start = self.at;
        let mut element = None;
        let mut items = Vec::new();
        self.at += 1;
        loop {
            self.take(is_space);
            let item_start = self.at;
            let item = match self.text.get(self.at) {
                None => return Err(self.unclosed(start, "array", ']')),
                Some(b']') => break,
                Some(b'(' | b'\\') => {
                    self.comment()?;
                    continue;
                }
                Some(b'"') => self.string()?,
                Some(b'[') => {
                    self.at += 1;
                    return Err(self.bad_word(b"[", "cannot stand in an array: arrays do not nest"));
                }
                Some(_) => {
                    let word = self.take(|byte| !is_space(byte) && byte != b']');
                    let is_named = |element: &Element| element.name().to_ascii_lowercase().as_bytes() == word;
                    if element.is_none()
                        && let Some(named) = Element::ALL.into_iter().find(is_named)
                    {
                        element = Some(named);
                        continue;
                    }
                    let problem = "is not a literal, so it cannot stand in an array";
                    self.literal(word)?.ok_or_else(|| self.bad_word(word, problem))?
                }
            };
            let wanted = *element.get_or_insert(item.element());
            if item.element() != wanted {
                let problem = format!("cannot stand in an array of {}s", wanted.name());
                return Err(self.bad_word(&self.text[item_start..self.at], &problem));
            }
            items.push(item);
        }
        self.at += 1;
        let untyped = || {
            Diagnostic::error(Span::new(self.file, start, self.at), "an empty array needs a type")
                .hint("write `[int]`, `[float]`, `[bool]` or `[string]`")
        };
        Ok(Item::Array(element.ok_or_else(untyped)?, items))
    }
}
