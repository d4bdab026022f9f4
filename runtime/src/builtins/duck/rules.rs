//! What the rest of the runtime knows of duck-lisp.

use alloc::format;
use alloc::string::String;

use super::library::records;
use super::print::DISPLAY;
use crate::builtins::types::MAKE_TYPE;
use crate::host::{CallStyle, Host};
use crate::{Context, Outcome, Value, export_rules};

export_rules! {
    /// duck-lisp's rules, which are the same with inferred parentheses.
    pub static RULES = "duck" {
        calls: CallStyle::Arguments,
        describe: Some(describe_record),
        show: |cx, value| cx.capture_printed(&DISPLAY, value),
        make_list: |host, items| Ok(host.cx.heap.list(items, Value::NIL)),
        has_mutable_sequences: true,
        make_type: make_type,
    }
}

fn describe_record(cx: &Context, value: Value) -> Option<String> {
    if let Some(name) = records::type_name(cx, value) {
        return Some(format!("a `{}`", String::from_utf8_lossy(name)));
    }
    if value.kind() == super::c::POINTER {
        return Some("a pointer".into());
    }
    let layout = records::LAYOUTS.iter().find(|layout| layout.kind == value.kind())?;
    Some(layout.description.into())
}

fn make_type(host: &mut Host<'_>, name: Option<&[u8]>) -> Outcome {
    match name {
        None => MAKE_TYPE.call(host.cx, &[]),
        Some(_) => Err(host.misuse("the types of duck-lisp have no names; NULL makes a new one")),
    }
}
