//! From bytes to tokens. A template becomes a run of tokens, with those of its code among them.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::builtins::words::from_decimal;

use crate::language::analysis::Recovery;
use crate::lookalikes;
use crate::{Diagnostic, FileId, Span};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Token<'a> {
    /// `;`
    End,
    Int(i64),
    Str(&'a [u8]),
    Name(&'a [u8]),
    /// `&name`
    Reference(&'a [u8]),
    BeginTemplate,
    Text(&'a [u8]),
    /// A `%` that takes a value from the stack.
    Hole,
    BeginCode,
    EndCode,
    EndTemplate,
    /// Text whose error has been reported.
    Invalid,
}

/// All the tokens of a text.
pub fn tokens<'a>(
    text: &'a [u8],
    file: FileId,
    recovery: &Recovery,
) -> Result<Vec<(Token<'a>, Span)>, Diagnostic> {
    let mut lexer = Lexer { text, file, at: 0, tokens: Vec::new(), recovery: recovery.clone() };
    while lexer.code(text.len())? == CodeEnd::Brace {
        recovery.report(Diagnostic::error(lexer.span(lexer.at - 1), "this `}` closes no `%{`"))?;
    }
    Ok(lexer.tokens)
}

/// What a run of code has ended at.
#[derive(PartialEq, Eq)]
enum CodeEnd {
    Brace,
    EndOfText,
}

struct Lexer<'a> {
    text: &'a [u8],
    file: FileId,
    at: usize,
    tokens: Vec<(Token<'a>, Span)>,
    recovery: Recovery,
}

impl<'a> Lexer<'a> {
    fn span(&self, start: usize) -> Span {
        Span::new(self.file, start, self.at)
    }

    /// Reads on, up to `end`, for as long as bytes are `wanted`, and gives all the bytes from `start`.
    fn take(&mut self, start: usize, end: usize, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        self.at += self.text[self.at..end].iter().take_while(|byte| wanted(**byte)).count();
        &self.text[start..self.at]
    }

    /// Reads tokens up to `end`, or through a `}`.
    fn code(&mut self, end: usize) -> Result<CodeEnd, Diagnostic> {
        while self.at < end {
            let start = self.at;
            self.at += 1;
            let token = match self.text[start] {
                b' ' | b'\t' | b'\r' | b'\n' => continue,
                b'}' => return Ok(CodeEnd::Brace),
                b';' => Token::End,
                b'0'..=b'9' => self.number(start, end).or_else(|error| self.skip_word(error, start, end))?,
                b'"' => self.string(start)?,
                b'!'..=b'~' => {
                    match self.take(start, end, |byte| byte.is_ascii_graphic() && !b";}".contains(&byte)) {
                        [b'&', name @ ..] => Token::Reference(name),
                        name => Token::Name(name),
                    }
                }
                _ => {
                    let error = self.stray_byte(start);
                    self.skip_word(error, start, end)?
                }
            };
            self.tokens.push((token, self.span(start)));
        }
        Ok(CodeEnd::EndOfText)
    }

    /// Reports an error at `start`, and gives up the word that it is in.
    fn skip_word(&mut self, error: Diagnostic, start: usize, end: usize) -> Result<Token<'a>, Diagnostic> {
        self.recovery.report(error)?;
        self.take(start, end, |byte| !byte.is_ascii_whitespace() && !b";}\"".contains(&byte));
        // One byte more takes in a name that is the first part of the word.
        self.recovery.damage(self.span(start.saturating_sub(1)));
        Ok(Token::Invalid)
    }

    fn number(&mut self, start: usize, end: usize) -> Result<Token<'a>, Diagnostic> {
        let digits = self.take(start, end, |byte| byte.is_ascii_digit());
        if matches!(self.text[self.at..end], [b'a'..=b'f', ..]) {
            let word = String::from_utf8_lossy(self.take(start, end, |byte| byte.is_ascii_alphanumeric()));
            let error = Diagnostic::error(self.span(start), format!("`{word}` is not a decimal number"));
            return Err(error.hint("put a space between a number and a word"));
        }
        from_decimal(false, digits).map(Token::Int).ok_or_else(|| {
            let digits = String::from_utf8_lossy(digits);
            Diagnostic::error(self.span(start), format!("`{digits}` is above the largest Int, {}", i64::MAX))
        })
    }

    /// Reads a string from its opening quote, and gives a Str. For a template it adds all tokens but the last,
    /// and gives that.
    fn string(&mut self, start: usize) -> Result<Token<'a>, Diagnostic> {
        let content = self.take(start + 1, self.text.len(), |byte| byte != b'"');
        let end = self.at;
        if end == self.text.len() {
            let error = lookalikes::unclosed_string(self.span(start), content);
            return self.recovery.report_open_string(error, self.text).map(|_| Token::Str(content));
        }
        let is_template = content.contains(&b'%');
        if is_template {
            self.template(Span::new(self.file, start, end + 1))?;
        }
        self.at = end + 1;
        Ok(if is_template { Token::EndTemplate } else { Token::Str(content) })
    }

    /// Adds the tokens of the template that is `whole` with its quotes.
    fn template(&mut self, whole: Span) -> Result<(), Diagnostic> {
        let end = whole.end as usize - 1;
        self.at = whole.start as usize + 1;
        self.tokens.push((Token::BeginTemplate, whole));
        while self.at < end {
            let start = self.at;
            let (token, length) = match &self.text[start..end] {
                [b'\\', b'%', ..] => (Token::Text(b"%"), 2),
                [b'%', b'{', ..] => (Token::BeginCode, 2),
                [b'%', ..] => (Token::Hole, 1),
                rest => {
                    let length = match rest.iter().position(|byte| *byte == b'%') {
                        Some(percent) => percent - usize::from(rest[percent - 1] == b'\\'),
                        None => rest.len(),
                    };
                    (Token::Text(&rest[..length]), length)
                }
            };
            self.at += length;
            self.tokens.push((token, whole));
            if token == Token::BeginCode {
                if self.code(end)? != CodeEnd::Brace {
                    let opener = Span::new(self.file, start, start + 2);
                    self.recovery
                        .report(Diagnostic::error(opener, "this `%{` has no closing `}` in its string"))?;
                    self.recovery.damage(self.span(start));
                }
                self.tokens.push((Token::EndCode, whole));
            }
        }
        Ok(())
    }

    /// The error for a byte that no token can start with.
    fn stray_byte(&mut self, start: usize) -> Diagnostic {
        let character = self.take(start, self.text.len(), |byte| byte & 0xC0 == 0x80);
        let what = match str::from_utf8(character) {
            Ok(character) if !character.is_ascii() => format!("`{character}`"),
            _ => format!("the byte 0x{:02X}", character[0]),
        };
        let mut error = Diagnostic::error(self.span(start), format!("{what} is only allowed in a string"));
        error.hints.extend(lookalikes::find(character).map(|lookalike| format!("this is {lookalike}")));
        error
    }
}
