//! Printing values, however deep or long.

use alloc::vec::Vec;
use core::fmt::{self, Write};

use super::files::File;
use crate::builtins::text::float_text;
use crate::call::Surplus;
use crate::object::field;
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
    /// Writes a value to standard output. Unlike `print`, it lets the optimiser keep what it knows of the value.
    DISPLAY = duck_display(value) -> Kinds::NIL, FAILS | READS | WORLD
);
fn duck_display(cx: &mut Context, value: Value) -> Outcome {
    print_value(cx, value).map(|()| Value::NIL)
}

/// Writes a value to standard output as `print` does. Circular data is an error.
pub fn print_value(cx: &mut Context, value: Value) -> Outcome<()> {
    Printer { cx, open: Vec::new(), quotes: false }.print(value)
}

/// Like [`print_value`], but with strings as they are written in source.
pub fn print_quoted(cx: &mut Context, value: Value) -> Outcome<()> {
    Printer { cx, open: Vec::new(), quotes: true }.print(value)
}

/// A list, vector or composite that has been begun and not ended.
struct Open {
    container: Value,
    /// How many parts have been begun.
    done: usize,
    /// Of a list: the part not yet printed.
    rest: Value,
    /// Of a list: an earlier `rest`, which only a circular list comes back to.
    landmark: Value,
}

struct Printer<'a> {
    cx: &'a mut Context,
    open: Vec<Open>,
    quotes: bool,
}

impl Printer<'_> {
    fn print(&mut self, value: Value) -> Outcome<()> {
        let mut next = Some(value);
        while let Some(value) = next {
            self.begin(value)?;
            next = self.advance()?;
        }
        Ok(())
    }

    fn write_quoted(&mut self, bytes: &[u8]) -> Outcome<()> {
        self.write(b"\"")?;
        bytes.iter().try_for_each(|&byte| match byte {
            b'\n' => self.write(b"\\n"),
            b'"' | b'\\' => self.write(&[b'\\', byte]),
            _ => self.write(&[byte]),
        })?;
        self.write(b"\"")
    }

    fn write(&mut self, bytes: &[u8]) -> Outcome<()> {
        self.cx.write(Stream::Out, bytes)
    }

    fn write_formatted(&mut self, text: fmt::Arguments<'_>) -> Outcome<()> {
        struct Adapter<'a>(&'a mut Context, Outcome<()>);
        impl Write for Adapter<'_> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                self.1 = self.0.write(Stream::Out, text.as_bytes());
                self.1.map_err(|_| fmt::Error)
            }
        }
        let mut adapter = Adapter(self.cx, Ok(()));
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
            _ => return self.atom(value),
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
        if let Some(bytes) = value.as_bytes() {
            if self.quotes { self.write_quoted(bytes) } else { self.write(bytes) }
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
            self.write_formatted(format_args!("(closure #{}{rest})", info.arity))
        } else {
            self.write(match value {
                Value::NIL => b"nil",
                Value::TRUE => b"true",
                Value::FALSE => b"false",
                _ if value.as_foreign::<File>().is_some() => b"(file)",
                _ => b"(host-data)",
            })
        }
    }
}
