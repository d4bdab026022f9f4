//! The format of `dump`. Data may be nested to any depth, so nothing here recurses.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::types::{Type, items};
use crate::output::Stream;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// Shared lists can make the text of a small value vast, so it is written in pieces of this size.
const PIECE_BYTES: usize = 16 << 10;

/// Something that is still to be written.
enum Task {
    Value(Value),
    /// The right half of a pair.
    Right(Value),
    /// The rest of a list, from an index on.
    Items(Value, usize),
}

/// What is left to write of one value, as a stack of tasks. It can stop and go on between any two.
struct Printer(Vec<Task>);

impl Printer {
    fn new(value: Value) -> Printer {
        Printer(alloc::vec![Task::Value(value)])
    }

    /// Appends to `out` until it holds `enough` bytes. Tells whether the value is finished.
    fn write(&mut self, cx: &Context, out: &mut Vec<u8>, enough: usize) -> bool {
        while out.len() < enough {
            match self.0.pop() {
                None => break,
                Some(Task::Value(value)) => self.start(cx, value, out),
                Some(Task::Right(value)) => {
                    out.push(b':');
                    self.start(cx, value, out);
                }
                Some(Task::Items(list, index)) => match items(&list).and_then(|items| items.get(index)) {
                    None => out.push(b')'),
                    Some(item) => {
                        if index > 0 {
                            out.push(b' ');
                        }
                        self.0.extend([Task::Items(list, index + 1), Task::Value(*item)]);
                    }
                },
            }
        }
        self.0.is_empty()
    }

    /// Writes a scalar, or the start of a pair or list, whose rest becomes tasks.
    fn start(&mut self, cx: &Context, value: Value, out: &mut Vec<u8>) {
        if let Some(pair) = value.as_cons() {
            self.0.extend([Task::Right(pair.cdr()), Task::Value(pair.car())]);
        } else if items(&value).is_some() {
            out.push(b'(');
            self.0.push(Task::Items(value, 0));
        } else {
            write_scalar(cx, value, out);
        }
    }
}

fn write_scalar(cx: &Context, value: Value, out: &mut Vec<u8>) {
    if let Some(number) = value.as_int() {
        out.extend_from_slice(format!("{number}").as_bytes());
    } else if let Some((mantissa, scale)) = value.as_fix() {
        let size = mantissa.unsigned_abs();
        let unit = 10_u64.pow(scale.into());
        let sign = if mantissa < 0 { "-" } else { "" };
        let width = usize::from(scale);
        out.extend_from_slice(format!("{sign}{}.{:0width$}", size / unit, size % unit).as_bytes());
    } else if let Some(bytes) = value.as_bytes() {
        out.push(b'"');
        for byte in bytes {
            if *byte == b'"' {
                out.push(b'\\');
            }
            out.push(*byte);
        }
        out.push(b'"');
    } else if let Some(meta) = Type::from_value(value) {
        out.extend_from_slice(format!("{meta}:Meta").as_bytes());
    } else if let Some(info) = value.as_function() {
        out.extend_from_slice(info.name());
        out.extend_from_slice(b":Fun");
    } else if let Some((_, name)) = value.as_atom() {
        out.extend_from_slice(cx.symbol_name(name));
        out.extend_from_slice(if value.is(Type::LIB.kinds()) { b":Lib" } else { b"" });
    } else {
        out.extend_from_slice(match value {
            Value::NIL => b"_",
            Value::TRUE => b"T",
            Value::FALSE => b"F",
            // Only a host can bring in such a value.
            _ => b"?",
        });
    }
}

/// A value as `dump` writes it. Text beyond `limit` bytes is replaced by three dots.
pub fn show(cx: &Context, value: Value, limit: usize) -> String {
    let mut text = Vec::new();
    if !Printer::new(value).write(cx, &mut text, limit) || text.len() > limit {
        text.truncate(limit);
        text.extend_from_slice(b"...");
    }
    String::from_utf8_lossy(&text).into()
}

/// The data stack as a list, bottom first, as the REPL prints it. Each value has `limit` bytes.
pub fn show_stack(cx: &Context, limit: usize) -> String {
    let values: Vec<String> = cx.stack.as_slice().iter().map(|value| show(cx, *value, limit)).collect();
    format!("({})", values.join(" "))
}

builtin!(
    /// Writes a value and a newline to standard error.
    DUMP = cidk_dump(value) -> Kinds::NIL, FAILS | READS | WORLD
);
fn cidk_dump(cx: &mut Context, value: Value) -> Outcome {
    let mut printer = Printer::new(value);
    let mut piece = Vec::new();
    while !printer.write(cx, &mut piece, PIECE_BYTES) {
        cx.write(Stream::Err, &piece)?;
        cx.tick()?;
        piece.clear();
    }
    piece.push(b'\n');
    cx.write(Stream::Err, &piece)?;
    Ok(Value::NIL)
}
