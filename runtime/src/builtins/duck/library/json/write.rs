//! From values to JSON.

use alloc::format;
use alloc::vec::Vec;

use super::{MAX_DEPTH, OPERATION, plain_length};
use crate::builtins::duck::library::records::{self, ARRAY, TABLE};
use crate::builtins::sequences::proper_length;
use crate::builtins::words::{Digits, decimal};
use crate::{Context, Kind, Kinds, Outcome, Value};

const CONTAINERS: Kinds = Kinds::CONS.or(Kinds::VECTORS).or(Kinds::of(ARRAY)).or(Kinds::of(TABLE));

pub fn write(cx: &mut Context, value: Value, indent: usize) -> Outcome<Vec<u8>> {
    let mut writer = Writer { cx, out: Vec::new(), indent, depth: 0 };
    if !value.is(CONTAINERS) {
        writer.scalar(value)?;
        return Ok(writer.out);
    }
    let mut innermost = writer.enter(value)?;
    let mut around = Vec::new();
    loop {
        if let Some(inner) = writer.resume(&mut innermost)? {
            around.push(innermost);
            innermost = writer.enter(inner)?;
        } else {
            writer.leave(innermost)?;
            let Some(outer) = around.pop() else { return Ok(writer.out) };
            innermost = outer;
        }
    }
}

/// A container that is partly written.
#[derive(Clone, Copy)]
struct Open {
    /// Of a list, what is left.
    container: Value,
    /// The index or position after the last part that has been begun. Zero if there is none.
    next: usize,
}

struct Writer<'a> {
    cx: &'a mut Context,
    out: Vec<u8>,
    indent: usize,
    /// How many containers are open.
    depth: usize,
}

impl Writer<'_> {
    fn enter(&mut self, container: Value) -> Outcome<Open> {
        if self.depth == MAX_DEPTH {
            let complaint =
                format!("cannot write data that contains itself or nests more than {MAX_DEPTH} deep");
            return Err(self.cx.raise_in(OPERATION, &complaint));
        }
        if container.kind() == Kind::CONS && proper_length(container).is_none() {
            return Err(self.cx.expected(OPERATION, "a list that ends in nil", container));
        }
        self.depth += 1;
        self.out.push(if container.kind() == TABLE { b'{' } else { b'[' });
        Ok(Open { container, next: 0 })
    }

    fn leave(&mut self, open: Open) -> Outcome<()> {
        self.depth -= 1;
        if open.next > 0 {
            self.new_line()?;
        }
        self.out.push(if open.container.kind() == TABLE { b'}' } else { b']' });
        Ok(())
    }

    /// Writes the parts of a container, up to its end or to one that is a container too, which it gives.
    fn resume(&mut self, open: &mut Open) -> Outcome<Option<Value>> {
        let container = open.container;
        match container.as_object() {
            Some(table) if table.kind() == TABLE => {
                for (position, entry) in records::entries(&table, open.next) {
                    self.begin_part(open, position)?;
                    self.key(entry.key)?;
                    if entry.value.is(CONTAINERS) {
                        return Ok(Some(entry.value));
                    }
                    self.scalar(entry.value)?;
                }
            }
            Some(sequence) => {
                let items = records::ordered_parts(&container, &sequence).unwrap_or_default();
                for &item in &items[open.next..] {
                    self.begin_part(open, open.next)?;
                    if item.is(CONTAINERS) {
                        return Ok(Some(item));
                    }
                    self.scalar(item)?;
                }
            }
            None => {
                while let Some(cons) = open.container.as_cons() {
                    open.container = cons.cdr();
                    self.begin_part(open, open.next)?;
                    if cons.car().is(CONTAINERS) {
                        return Ok(Some(cons.car()));
                    }
                    self.scalar(cons.car())?;
                }
            }
        }
        Ok(None)
    }

    /// Writes what comes before the part at `position`. Shared parts can make the text far larger than the data,
    /// so this is also where the limits are heeded.
    #[inline(always)]
    fn begin_part(&mut self, open: &mut Open, position: usize) -> Outcome<()> {
        self.cx.tick()?;
        self.check_room(0)?;
        if open.next > 0 {
            self.out.push(b',');
        }
        open.next = position + 1;
        self.new_line()
    }

    #[inline(always)]
    fn check_room(&mut self, more: usize) -> Outcome<()> {
        let fits = self.out.len().saturating_add(more) <= self.cx.heap.byte_limit();
        if fits { Ok(()) } else { Err(self.cx.heap_exhausted()) }
    }

    #[inline(always)]
    fn new_line(&mut self) -> Outcome<()> {
        if self.indent > 0 {
            let spaces = self.indent.saturating_mul(self.depth);
            self.check_room(spaces)?;
            self.out.push(b'\n');
            self.out.resize(self.out.len() + spaces, b' ');
        }
        Ok(())
    }

    fn key(&mut self, key: Value) -> Outcome<()> {
        if key.is(Kinds::TEXT | Kinds::SYMBOL) {
            self.string(key)?;
        } else if let Some(number) = key.as_int() {
            quote(decimal(number, &mut Digits::default()), &mut self.out);
        } else {
            return Err(self.cx.expected(OPERATION, "keys that are strings, symbols or integers", key));
        }
        self.out.push(b':');
        if self.indent > 0 {
            self.out.push(b' ');
        }
        Ok(())
    }

    fn scalar(&mut self, value: Value) -> Outcome<()> {
        match value.kind() {
            Kind::STRING | Kind::SLICE | Kind::SYMBOL => return self.string(value),
            Kind::NIL => self.out.extend_from_slice(b"null"),
            Kind::TRUE => self.out.extend_from_slice(b"true"),
            Kind::FALSE => self.out.extend_from_slice(b"false"),
            _ => match (value.as_int(), value.as_float()) {
                (Some(number), _) => self.out.extend_from_slice(decimal(number, &mut Digits::default())),
                // These are the fewest digits that read back exactly, and always have a point or an exponent.
                (_, Some(number)) if number.is_finite() => {
                    self.out.extend_from_slice(ryu::Buffer::new().format_finite(number).as_bytes());
                }
                (_, Some(_)) => return Err(self.cx.expected(OPERATION, "a finite number", value)),
                _ => return Err(self.cx.expected(OPERATION, "a value that JSON can hold", value)),
            },
        }
        Ok(())
    }

    /// Writes a string, or the name of a symbol.
    fn string(&mut self, value: Value) -> Outcome<()> {
        let text = match value.as_symbol() {
            Some(symbol) => self.cx.symbol_name(symbol),
            None => value.as_bytes().unwrap_or_default(),
        };
        if !text.is_ascii() && str::from_utf8(text).is_err() {
            return Err(self.cx.expected(OPERATION, "strings that are UTF-8", value));
        }
        quote(text, &mut self.out);
        Ok(())
    }
}

fn quote(mut text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    loop {
        let (plain, rest) = text.split_at(plain_length(text));
        out.extend_from_slice(plain);
        let Some((special, after)) = rest.split_first() else { break };
        escape(*special, out);
        text = after;
    }
    out.push(b'"');
}

fn escape(byte: u8, out: &mut Vec<u8>) {
    let letter = match byte {
        0x08 => b'b',
        0x0C => b'f',
        b'\n' => b'n',
        b'\r' => b'r',
        b'\t' => b't',
        b'"' | b'\\' => byte,
        _ => {
            let digit = |number: u8| b"0123456789abcdef"[usize::from(number)];
            return out.extend_from_slice(&[b'\\', b'u', b'0', b'0', digit(byte >> 4), digit(byte & 0xF)]);
        }
    };
    out.extend_from_slice(&[b'\\', letter]);
}
