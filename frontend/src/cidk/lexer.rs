//! The tokens of cidk.

use super::syntax::Form;
use crate::{Diagnostic, FileId, Span, lookalikes};

/// The most digits that a Fix has after its point.
const MAX_SCALE: usize = 7;

#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a [u8],
    file: FileId,
    pub at: usize,
    /// The span of everything, if the text is not that of the file.
    origin: Option<Span>,
}

fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x0B
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], file: FileId) -> Lexer<'a> {
        Lexer { text, file, at: 0, origin: None }
    }

    /// A lexer for text that a plugin has made of the op at `origin`. All its errors point there.
    pub fn for_generated_text(text: &'a [u8], origin: Span) -> Lexer<'a> {
        Lexer { origin: Some(origin), ..Lexer::new(text, origin.file) }
    }

    /// All of the text, including what has been read.
    pub fn text(&self) -> &'a [u8] {
        self.text
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn span(&self, start: usize, end: usize) -> Span {
        self.origin.unwrap_or(Span::new(self.file, start, end))
    }

    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// Reads `byte` if it comes next, and tells whether it did.
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn eat_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().take_while(|byte| wanted(**byte)).count();
        self.at += length;
        &rest[..length]
    }

    /// Skips white space, and tells whether a line ended in it.
    pub fn skip_space(&mut self) -> bool {
        self.eat_while(is_space).contains(&b'\n')
    }

    pub fn span_from(&self, start: usize) -> Span {
        self.span(start, self.at)
    }

    pub fn span_of_byte(&self, at: usize) -> Span {
        self.span(at, self.text.len().min(at + 1))
    }

    /// Reads an operand that holds no others.
    pub fn token(&mut self) -> Result<Form, Diagnostic> {
        match self.text[self.at..] {
            [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => self.number(),
            [b'"', ..] => self.string(),
            [b'\\', b'"', ..] => {
                self.at += 2;
                Ok(Form::Char)
            }
            [b'\\', ..] => {
                Err(Diagnostic::error(self.span_of_byte(self.at), "the only Char literal is `\\\"`"))
            }
            [b'_', ..] => {
                self.at += 1;
                Ok(Form::Nil)
            }
            [byte, ..] if byte.is_ascii_graphic() && !b"(){}]:;".contains(&byte) => self.id(),
            _ => Err(self.unexpected()),
        }
    }

    /// As [`Lexer::token`], but moves past anything else too: a delimiter, or text that is no token.
    pub fn any_token(&mut self) -> Option<Form> {
        let start = self.at;
        let token = self.token().ok();
        self.at = self.at.max(start + 1);
        token
    }

    fn number(&mut self) -> Result<Form, Diagnostic> {
        let start = self.at;
        let negative = self.eat(b'-');
        let is_hex = matches!(self.text[self.at..], [b'0', b'x', digit, ..] if digit.is_ascii_hexdigit());
        self.at += if is_hex { 2 } else { 0 };
        let radix = if is_hex { 16 } else { 10 };
        let whole = self.eat_while(|byte| char::from(byte).is_digit(radix));
        let fraction = (!is_hex && self.eat(b'.')).then(|| self.eat_while(|byte| byte.is_ascii_digit()));
        let span = self.span_from(start);
        if fraction.is_some_and(|digits| digits.len() > MAX_SCALE) {
            return Err(Diagnostic::error(
                span,
                format!("a Fix has at most {MAX_SCALE} digits after the point"),
            ));
        }
        // A negative number is summed downward, since the least Int has no positive counterpart.
        let number = whole.iter().chain(fraction.unwrap_or_default()).try_fold(0_i64, |number, digit| {
            let digit = i64::from(char::from(*digit).to_digit(radix)?);
            number.checked_mul(radix.into())?.checked_add(if negative { -digit } else { digit })
        });
        let number = number.ok_or_else(|| Diagnostic::error(span, "this number does not fit in 64 bits"))?;
        Ok(match fraction {
            None => Form::Int(number),
            Some(digits) => Form::Fix { mantissa: number, scale: digits.len() as u8 },
        })
    }

    fn string(&mut self) -> Result<Form, Diagnostic> {
        let start = self.at;
        let mut bytes = Vec::new();
        self.at += 1;
        while !self.eat(b'"') {
            self.eat(b'\\');
            let Some(byte) = self.peek() else {
                return Err(lookalikes::unclosed_string(self.span_of_byte(start), &bytes));
            };
            bytes.push(byte);
            self.at += 1;
        }
        Ok(Form::Str(bytes.into()))
    }

    /// Reads an id. Between `[` and `]`, which nest, any ASCII character belongs to it.
    fn id(&mut self) -> Result<Form, Diagnostic> {
        let start = self.at;
        let mut open = Vec::new();
        loop {
            match (self.peek(), open.last()) {
                (Some(b'['), _) => open.push(self.at),
                (Some(b']'), Some(_)) => {
                    open.pop();
                }
                (None, Some(bracket)) => {
                    return Err(Diagnostic::error(self.span_of_byte(*bracket), "this `[` is never closed"));
                }
                (Some(0x80..), _) => return Err(self.unexpected()),
                (None, None) => break,
                (Some(byte), None) if is_space(byte) || b"(){}]:;".contains(&byte) => break,
                _ => {}
            }
            self.at += 1;
        }
        Ok(Form::Id(String::from_utf8_lossy(&self.text[start..self.at]).into()))
    }

    /// The error for what comes next, which cannot start an operand.
    pub fn unexpected(&self) -> Diagnostic {
        let rest = &self.text[self.at..self.text.len().min(self.at + 4)];
        let character = rest.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        let length = character.map_or(rest.len().min(1), char::len_utf8);
        let error = |message: String| Diagnostic::error(self.span(self.at, self.at + length), message);
        match character {
            None if rest.is_empty() => error("expected an operand, but the text ends here".into()),
            None => error(format!("the byte 0x{:02X} is not UTF-8", rest[0])),
            Some(':') => {
                error("unexpected `:`".into()).hint("a pair has no space before its colon, as in `a:b`")
            }
            Some(character) if character.is_ascii_graphic() => error(format!("unexpected `{character}`")),
            Some(character) => {
                let hint = match lookalikes::find(&rest[..length]) {
                    Some(lookalike) => format!("this is {lookalike}"),
                    None => "outside strings, only printable ASCII and whitespace are allowed".into(),
                };
                error(format!("unexpected character U+{:04X}", u32::from(character))).hint(hint)
            }
        }
    }
}
