//! What the rest of the runtime knows of cidk.

use alloc::format;
use alloc::string::String;
use alloc::vec;

use super::format::show;
use super::types::{self, Type};
use crate::host::{CallStyle, HiddenGlobal, Host};
use crate::{Outcome, Value, export_rules};

/// The list of deferred blocks that have yet to run, the latest first.
pub const DEFERRED: HiddenGlobal = HiddenGlobal("deferred");

export_rules! {
    /// cidk's rules.
    pub static RULES = "cidk" {
        calls: CallStyle::DataStack,
        show: |cx, value| Ok(show(cx, value, cx.heap.byte_limit()).into()),
        function_name: method_name,
        per_program_state: &[DEFERRED],
        record_length: |value| types::items(&value).map(<[Value]>::len),
        record_item: |_, list, index| types::items(&list).map_or(Value::NIL, |items| items[index]),
        make_type: find_type,
    }
}

/// A function is a method, whose name lists its parameter types. If the host lists none, any will do.
fn method_name(name: &str, arity: Option<usize>) -> Result<String, String> {
    if !name.contains('[') {
        let types = vec!["A?"; arity.unwrap_or(0)];
        return Ok(format!("{name}[{}]", types.join(" ")));
    }
    let (_, types) = Type::split_method_name(name)?;
    match arity {
        Some(arity) if arity != types.len() => Err(format!("`{name}` cannot have an arity of {arity}")),
        _ => Ok(name.into()),
    }
}

fn find_type(host: &mut Host<'_>, name: Option<&[u8]>) -> Outcome {
    let name = name.ok_or_else(|| host.misuse("expected a string, got NULL"))?;
    let found = Type::named(name).ok_or_else(|| host.misuse("no type has this name"))?;
    Ok(found.value())
}
