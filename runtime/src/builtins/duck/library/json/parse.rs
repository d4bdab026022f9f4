//! From JSON to values.
//!
//! The elements and members of the containers that are still open wait on two stacks. So when a container closes
//! its size is known, and it is made in one piece. Nothing collects meanwhile, so the stacks need no rooting.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::tables::{Key, TableMaker, vector};
use super::{MAX_DEPTH, OPERATION, plain_length};
use crate::builtins::duck::library::records::ARRAY;
use crate::builtins::float_text::parse_float;
use crate::{Context, Outcome, Raised, Value};

/// Any integer with this many digits fits in a value without a box.
const SMALL_DIGITS: usize = 18;

pub fn parse(cx: &mut Context, text: &[u8]) -> Outcome {
    let valid =
        str::from_utf8(text).unwrap_or_else(|_| text.utf8_chunks().next().map_or("", |chunk| chunk.valid()));
    let heap_ceiling = cx.heap.old_bytes().saturating_add(cx.heap.byte_limit());
    let mut parser = Parser {
        cx,
        text,
        valid,
        at: 0,
        heap_ceiling,
        open: Vec::new(),
        values: Vec::new(),
        keys: Vec::new(),
        unescaped: Vec::new(),
        tables: TableMaker::new(text.len()),
    };
    let value = parser.value()?;
    if parser.peek().is_some() {
        return Err(parser.unexpected("the end of the text"));
    }
    Ok(value)
}

/// An array or object whose end has not been reached.
#[derive(Clone, Copy)]
struct Open {
    is_object: bool,
    /// Where its part of `values` starts.
    first_value: usize,
}

struct Parser<'a> {
    cx: &'a mut Context,
    text: &'a [u8],
    /// The text up to its first byte that is not UTF-8.
    valid: &'a str,
    /// The index of the next byte.
    at: usize,
    /// The size of the heap at which the result alone is over the limit.
    heap_ceiling: usize,
    open: Vec<Open>,
    values: Vec<Value>,
    keys: Vec<Key<'a>>,
    /// The content of the latest string that had an escape.
    unescaped: Vec<u8>,
    tables: TableMaker,
}

impl<'a> Parser<'a> {
    /// Reads one value, with all that it contains.
    fn value(&mut self) -> Outcome {
        loop {
            self.cx.tick()?;
            let mut value = match self.peek() {
                Some(opener @ (b'[' | b'{')) => {
                    let is_object = opener == b'{';
                    self.enter(is_object)?;
                    if !self.take(if is_object { b'}' } else { b']' }) {
                        if is_object {
                            self.key()?;
                        }
                        continue;
                    }
                    self.leave()?
                }
                Some(b'"') => {
                    let plain = self.string()?;
                    self.cx.new_string(plain.unwrap_or(&self.unescaped))?
                }
                Some(b'-' | b'0'..=b'9') => self.number()?,
                Some(b't') => self.word("true", Value::TRUE)?,
                Some(b'f') => self.word("false", Value::FALSE)?,
                Some(b'n') => self.word("null", Value::NIL)?,
                _ => return Err(self.unexpected("a value")),
            };
            // The value goes into its container, which may end here and go into its own.
            loop {
                let Some(&Open { is_object, .. }) = self.open.last() else { return Ok(value) };
                self.keep(value)?;
                if self.take(b',') {
                    if is_object {
                        self.key()?;
                    }
                    break;
                }
                if !self.take(if is_object { b'}' } else { b']' }) {
                    return Err(self.unexpected(if is_object { "`,` or `}`" } else { "`,` or `]`" }));
                }
                value = self.leave()?;
            }
        }
    }

    fn enter(&mut self, is_object: bool) -> Outcome<()> {
        if self.open.len() == MAX_DEPTH {
            return Err(self.refuse(self.at, &format!("it nests more than {MAX_DEPTH} deep")));
        }
        self.open.push(Open { is_object, first_value: self.values.len() });
        self.at += 1;
        Ok(())
    }

    /// Adds a value to the innermost container, unless what has been read no longer fits the heap.
    #[inline(always)]
    fn keep(&mut self, value: Value) -> Outcome<()> {
        self.values.push(value);
        let waiting = size_of_val(&*self.values) + size_of_val(&*self.keys);
        if self.cx.heap.old_bytes() + waiting > self.heap_ceiling {
            Err(self.cx.heap_exhausted())
        } else {
            Ok(())
        }
    }

    /// Makes the innermost container.
    fn leave(&mut self) -> Outcome {
        let Open { is_object, first_value } = self.open.pop().expect("a container is open");
        let values = &self.values[first_value..];
        let container = if is_object {
            let first_key = self.keys.len() - values.len();
            let table = self.tables.make(self.cx, &self.keys[first_key..], values)?;
            self.keys.truncate(first_key);
            table
        } else {
            let items = vector(self.cx, values)?;
            self.cx.heap.record(ARRAY, &[Value::small(values.len() as i64), items, Value::small(0)])
        };
        self.values.truncate(first_value);
        Ok(container)
    }

    /// Reads a key and its colon.
    fn key(&mut self) -> Outcome<()> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a key in double quotes"));
        }
        let text = self.string()?.map_or_else(|| Cow::Owned(self.unescaped.clone()), Cow::Borrowed);
        self.keys.push(Key::new(text));
        if self.take(b':') { Ok(()) } else { Err(self.unexpected("`:`")) }
    }

    #[inline(always)]
    fn byte(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// Skips white space, and gives the byte after it.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\n' | b'\r' | b'\t') = self.byte() {
            self.at += 1;
        }
        self.byte()
    }

    /// Takes the next byte after any white space, if it is `wanted`.
    #[inline(always)]
    fn take(&mut self, wanted: u8) -> bool {
        let is_next = self.peek() == Some(wanted);
        if is_next {
            self.at += 1;
        }
        is_next
    }

    #[inline(always)]
    fn word(&mut self, word: &str, value: Value) -> Outcome {
        for letter in word.bytes() {
            if self.byte() != Some(letter) {
                return Err(self.unexpected(&format!("`{word}`")));
            }
            self.at += 1;
        }
        Ok(value)
    }

    fn number(&mut self) -> Outcome {
        let start = self.at;
        let is_negative = self.byte() == Some(b'-');
        self.at += usize::from(is_negative);
        let first_digit = self.at;
        let size = self.digits()?;
        let whole_end = self.at;
        if self.text[first_digit] == b'0' && whole_end > first_digit + 1 {
            return Err(self.refuse(first_digit, "a number cannot have a leading zero"));
        }
        if self.byte() == Some(b'.') {
            self.at += 1;
            self.digits()?;
        }
        if let Some(b'e' | b'E') = self.byte() {
            self.at += 1;
            self.at += usize::from(matches!(self.byte(), Some(b'+' | b'-')));
            self.digits()?;
        }
        let is_whole = self.at == whole_end;
        if is_whole && whole_end - first_digit <= SMALL_DIGITS {
            return Ok(Value::small(if is_negative { -size } else { size }));
        }
        let spelling = &self.valid[start..self.at];
        if is_whole && let Ok(number) = spelling.parse() {
            return Ok(self.cx.heap.int(number));
        }
        match parse_float(spelling) {
            Some(number) if number.is_finite() => Ok(self.cx.heap.float(number)),
            _ => Err(self.refuse(start, "the number is too large for a float")),
        }
    }

    /// Reads one or more digits, and gives their value if they are few enough.
    #[inline(always)]
    fn digits(&mut self) -> Outcome<i64> {
        let (mut end, mut number) = (self.at, 0_i64);
        while let Some(digit @ b'0'..=b'9') = self.text.get(end) {
            number = number.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            end += 1;
        }
        if end == self.at {
            return Err(self.unexpected("a digit"));
        }
        self.at = end;
        Ok(number)
    }

    /// Reads a string. Gives its content, unless it has an escape: then that is in `unescaped`.
    #[inline(always)]
    fn string(&mut self) -> Outcome<Option<&'a [u8]>> {
        let opening = self.at;
        self.at += 1;
        let plain = self.plain_run();
        if self.byte() == Some(b'"') {
            self.at += 1;
            return Ok(Some(plain));
        }
        self.unescaped.clear();
        self.unescaped.extend_from_slice(plain);
        self.rest_of_string(opening).map(|()| None)
    }

    /// Takes the characters that stand for themselves.
    #[inline(always)]
    fn plain_run(&mut self) -> &'a [u8] {
        let rest = &self.valid.as_bytes()[self.at..];
        let length = plain_length(rest);
        self.at += length;
        &rest[..length]
    }

    fn rest_of_string(&mut self, opening: usize) -> Outcome<()> {
        loop {
            match self.byte() {
                Some(b'"') => {
                    self.at += 1;
                    return Ok(());
                }
                Some(b'\\') => self.escape()?,
                Some(..b' ') => {
                    return Err(self.refuse(self.at, "a control character in a string must be escaped"));
                }
                Some(_) => return Err(self.refuse(self.at, "the string is not UTF-8")),
                None => return Err(self.refuse(opening, "the string is never closed")),
            }
            let plain = self.plain_run();
            self.unescaped.extend_from_slice(plain);
        }
    }

    fn escape(&mut self) -> Outcome<()> {
        let byte = match self.text.get(self.at + 1) {
            Some(&byte @ (b'"' | b'\\' | b'/')) => byte,
            Some(b'b') => 0x08,
            Some(b'f') => 0x0C,
            Some(b'n') => b'\n',
            Some(b'r') => b'\r',
            Some(b't') => b'\t',
            Some(b'u') => {
                let character = self.escaped_character()?;
                self.unescaped.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
                return Ok(());
            }
            _ => return Err(self.refuse(self.at, "there is no such escape")),
        };
        self.unescaped.push(byte);
        self.at += 2;
        Ok(())
    }

    /// Reads a `\u` escape, and a second if the two are a surrogate pair.
    fn escaped_character(&mut self) -> Outcome<char> {
        let mut code = self.code_unit()?;
        if (0xD800..0xDC00).contains(&code) && self.text[self.at..].starts_with(br"\u") {
            let second = self.at;
            match self.code_unit()? {
                low @ 0xDC00..0xE000 => code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00),
                _ => self.at = second,
            }
        }
        Ok(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    /// Reads `\u` and four hexadecimal digits.
    fn code_unit(&mut self) -> Outcome<u32> {
        self.at += br"\u".len();
        let mut code = 0;
        for _ in 0..4 {
            let digit = self.byte().and_then(|byte| char::from(byte).to_digit(16));
            code = code * 16 + digit.ok_or_else(|| self.unexpected("a hexadecimal digit"))?;
            self.at += 1;
        }
        Ok(code)
    }

    #[cold]
    fn unexpected(&mut self, wanted: &str) -> Raised {
        let found = match self.byte() {
            None => String::from("the end of the text"),
            Some(byte) if byte.is_ascii_graphic() => format!("`{}`", char::from(byte)),
            Some(byte) => format!("the byte 0x{byte:02X}"),
        };
        self.refuse(self.at, &format!("expected {wanted}, got {found}"))
    }

    #[cold]
    fn refuse(&mut self, at: usize, cause: &str) -> Raised {
        let mut lines = self.text[..at].rsplit(|byte| *byte == b'\n');
        let column = 1 + lines.next().unwrap_or_default().iter().filter(|byte| **byte & 0xC0 != 0x80).count();
        let line = 1 + lines.count();
        self.cx.raise_in(OPERATION, &format!("found a mistake at line {line}, column {column}: {cause}"))
    }
}
