//! Printing values, however deep or long.

use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::files::File;
use super::library::records::{self, ARRAY, CONTAINERS, RECORD, TABLE};
use crate::builtins::float_text::{float_text, shortest_float_text};
use crate::call::Surplus;
use crate::object::{Object, field};
use crate::output::Stream;
use crate::{Context, Kind, Kinds, Outcome, Raised, Value, builtin};

builtin!(
    /// Writes a value to standard output, and gives it back.
    PRINT = duck_print(value) -> Kinds::ANY, FAILS | READS | WORLD | ECHOES
);
fn duck_print(cx: &mut Context, value: Value) -> Outcome {
    print_value(cx, value).map(|()| value)
}

builtin!(
    /// Writes a value to standard output. It is `print` for callers that need no result.
    DISPLAY = duck_display(value) -> Kinds::NIL, FAILS | READS | WORLD
);
fn duck_display(cx: &mut Context, value: Value) -> Outcome {
    print_value(cx, value).map(|()| Value::NIL)
}

/// Writes a value to standard output as `print` does. Circular data is an error.
pub fn print_value(cx: &mut Context, value: Value) -> Outcome<()> {
    Printer { cx, open: Vec::new(), text: None, exact: None }.print(value)
}

/// Like [`print_value`], but with strings as they are written in source.
pub fn print_quoted(cx: &mut Context, value: Value) -> Outcome<()> {
    Printer { cx, open: Vec::new(), text: None, exact: Some(quoted_string) }.print(value)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Plain,
    /// Strings are in quotes, and floats have all the digits that they need.
    Quoted,
}

/// Adds to `text` what printing a value would write.
#[inline]
pub fn render(cx: &mut Context, value: Value, style: Style, text: &mut Vec<u8>) -> Outcome<()> {
    let exact = (style == Style::Quoted).then_some(exact_text as ExactText);
    Printer { cx, open: Vec::new(), text: Some(text), exact }.print(value)
}

/// A pointer, so that only executables that use it carry it.
type ExactText = fn(Value) -> Option<Vec<u8>>;

/// A string or float as source would spell it.
fn exact_text(value: Value) -> Option<Vec<u8>> {
    quoted_string(value).or_else(|| Some(shortest_float_text(value.as_float()?).into()))
}

fn quoted_string(value: Value) -> Option<Vec<u8>> {
    value.as_bytes().map(string_literal)
}

/// The source that reads as a string of these bytes.
pub fn string_literal(bytes: &[u8]) -> Vec<u8> {
    let mut text = alloc::vec![b'"'];
    for &byte in bytes {
        text.extend(matches!(byte, b'"' | b'\\' | b'\n').then_some(b'\\'));
        text.push(if byte == b'\n' { b'n' } else { byte });
    }
    text.push(b'"');
    text
}

/// A container that has been begun and not ended.
struct Open {
    container: Value,
    /// How many parts have been begun.
    done: usize,
    /// Of a list: the part not yet printed.
    rest: Value,
    /// Of a list: an earlier `rest`, which only a circular list comes back to.
    landmark: Value,
}

impl Open {
    /// Of a table, `index` is twice an entry's position for its key, and one more for its value.
    fn library_part(&mut self, object: Object, index: usize) -> Option<Value> {
        if object.kind() != TABLE {
            return records::parts(&object).get(index + usize::from(object.kind() == RECORD)).copied();
        }
        let (position, entry) = records::entries(&object, index / 2).next()?;
        self.done = 2 * position + index % 2 + 1;
        Some([entry.key, entry.value][index % 2])
    }
}

struct Printer<'a> {
    cx: &'a mut Context,
    open: Vec<Open>,
    /// Takes the place of standard output.
    text: Option<&'a mut Vec<u8>>,
    exact: Option<ExactText>,
}

impl Printer<'_> {
    fn print(&mut self, value: Value) -> Outcome<()> {
        /// Shared parts can make a small value's text all but endless, so printing counts cycles.
        const PARTS_PER_CYCLE: usize = 256;
        let (mut next, mut parts) = (Some(value), 0_usize);
        while let Some(value) = next {
            parts += 1;
            if parts.is_multiple_of(PARTS_PER_CYCLE) {
                self.cx.tick()?;
            }
            self.begin(value)?;
            next = self.advance()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn write(&mut self, bytes: &[u8]) -> Outcome<()> {
        let Some(text) = &mut self.text else { return self.cx.write(Stream::Out, bytes) };
        text.extend_from_slice(bytes);
        if text.len() > self.cx.heap.byte_limit() { Err(self.cx.heap_exhausted()) } else { Ok(()) }
    }

    fn write_formatted(&mut self, text: fmt::Arguments<'_>) -> Outcome<()> {
        struct Adapter<'a, 'p>(&'a mut Printer<'p>, Outcome<()>);
        impl Write for Adapter<'_, '_> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.1 = self.0.write(text.as_bytes());
                self.1.map_err(|_| fmt::Error)
            }
        }
        let mut adapter = Adapter(self, Ok(()));
        adapter.write_fmt(text).or(adapter.1)
    }

    fn circular(&mut self) -> Raised {
        self.cx.raise("cannot print data that contains itself")
    }

    /// Prints an atom, or the opening of a container.
    fn begin(&mut self, value: Value) -> Outcome<()> {
        let opening: &[u8] = match value.kind() {
            Kind::CONS => b"(",
            Kind::VECTOR | Kind::VIEW => b"[",
            Kind::COMPOSITE => b"(make-instance ",
            ARRAY => b"(array",
            TABLE => b"(table",
            RECORD => &[b"(make-", records::type_name(self.cx, value).unwrap_or_default()].concat(),
            _ => return self.atom(records::buffer_text(value).unwrap_or(value)),
        };
        // An endless descent repeats itself, so it meets the container at some power of two again.
        if self.open.len().checked_ilog2().is_some_and(|log| self.open[(1 << log) - 1].container == value) {
            return Err(self.circular());
        }
        self.open.push(Open { container: value, done: 0, rest: value, landmark: Value::NIL });
        self.write(opening)
    }

    /// Ends the containers that are complete, and finds the next value to begin.
    fn advance(&mut self) -> Outcome<Option<Value>> {
        while let Some(open) = self.open.last_mut() {
            let index = open.done;
            open.done += 1;
            let mut separator: &[u8] = if index == 0 { b"" } else { b" " };
            let (part, closing) = if let Some(elements) = open.container.as_elements() {
                (elements.get(index).copied(), b"]")
            } else if let Some(composite) = open.container.object_of(Kinds::COMPOSITE) {
                ([field::TYPE, field::VALUE, field::FUNCTION].get(index).map(|at| composite.get(*at)), b")")
            } else if let Some(object) = open.container.object_of(CONTAINERS) {
                separator = b" ";
                (open.library_part(object, index), b")")
            } else if let Some(cons) = open.rest.as_cons() {
                if open.rest == open.landmark {
                    return Err(self.circular());
                }
                if open.done.is_power_of_two() {
                    open.landmark = open.rest;
                }
                open.rest = cons.cdr();
                (Some(cons.car()), b")")
            } else {
                separator = b" . ";
                (
                    Some(core::mem::replace(&mut open.rest, Value::NIL)).filter(|tail| *tail != Value::NIL),
                    b")",
                )
            };
            if part.is_some() {
                return self.write(separator).map(|()| part);
            }
            self.open.pop();
            self.write(closing)?;
        }
        Ok(None)
    }

    fn atom(&mut self, value: Value) -> Outcome<()> {
        if let Some(text) = self.exact.and_then(|exact| exact(value)) {
            self.write(&text)
        } else if let Some(bytes) = value.as_bytes() {
            self.write(bytes)
        } else if let Some(number) = value.as_int() {
            self.write_formatted(format_args!("{number}"))
        } else if let Some(number) = value.as_float() {
            self.write(float_text(number).as_bytes())
        } else if let Some(symbol) = value.as_symbol() {
            let name: Vec<u8> = self.cx.symbol_name(symbol).into();
            self.write(&name)
        } else if let Some(number) = value.payload(Kind::TYPE) {
            self.write_formatted(format_args!("::{number}"))
        } else if let Some(info) = value.as_function() {
            if value.kind() == Kind::HOST {
                return self.write(&[b"(builtin ", info.name(), b")"].concat());
            }
            let rest = if info.surplus == Surplus::Refused { "" } else { "?" };
            self.write_formatted(format_args!("(closure #{}{rest})", u64::from(info.arity)))
        } else {
            self.write(match value {
                Value::NIL => b"nil",
                Value::TRUE => b"true",
                Value::FALSE => b"false",
                _ if value.kind() == super::c::POINTER => b"(pointer)",
                _ if value.as_foreign::<File>().is_some() => b"(file)",
                _ => b"(host-data)",
            })
        }
    }
}
