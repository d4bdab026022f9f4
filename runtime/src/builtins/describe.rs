//! How the errors of dynamic operations name what they were given.

use alloc::format;
use alloc::string::String;

use crate::{Context, Kind, Kinds, Raised, Value};

const MAX_QUOTED_BYTES: usize = 40;

/// A short noun phrase, such as "the integer 3". The context's language supplies those for its own values.
pub fn describe(cx: &Context, value: Value) -> String {
    if let Some(number) = value.as_int() {
        format!("the integer {number}")
    } else if let Some(number) = value.as_float() {
        format!("the float {}", super::float_text::float_text(number))
    } else if let Some(bytes) = value.as_bytes() {
        format!("the string {}", quoted(bytes))
    } else if let Some(symbol) = value.as_symbol() {
        format!("the symbol `{}`", String::from_utf8_lossy(cx.symbol_name(symbol)))
    } else if let Some(length) = value.vector_length() {
        format!("a vector of length {length}")
    } else if let Some(number) = value.payload(Kind::TYPE) {
        format!("the type ::{number}")
    } else if let Some(description) = cx.host.describe.and_then(|describe| describe(cx, value)) {
        description
    } else {
        match value.kind() {
            Kind::NIL => "nil",
            Kind::TRUE => "true",
            Kind::FALSE => "false",
            Kind::CONS => "a list",
            Kind::CLOSURE => "a closure",
            Kind::HOST => "a host function",
            Kind::COMPOSITE => "a composite",
            Kind::FOREIGN => "a file or other host data",
            kind if Kinds::FIX.has(kind) => "a fixed-point number",
            _ => "a value of another kind",
        }
        .into()
    }
}

/// The start of a string, in quotes and on one line.
pub fn quoted(bytes: &[u8]) -> String {
    let mut shown = alloc::vec::Vec::new();
    for byte in bytes.iter().take(MAX_QUOTED_BYTES) {
        shown.extend_from_slice(if *byte == b'\n' { b"\\n" } else { core::slice::from_ref(byte) });
    }
    let shown = String::from_utf8_lossy(&shown);
    format!("\"{shown}{}\"", if bytes.len() > MAX_QUOTED_BYTES { "..." } else { "" })
}

impl Context {
    /// Raises "`operation` expects `wanted`, got ...".
    #[cold]
    pub fn expected(&mut self, operation: &str, wanted: &str, got: Value) -> Raised {
        self.raise_in(operation, &format!("expects {wanted}, got {}", describe(self, got)))
    }
}
