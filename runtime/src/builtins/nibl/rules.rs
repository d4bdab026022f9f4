//! What the rest of the runtime knows of Nibl.

use alloc::vec::Vec;

use super::values;
use crate::host::CallStyle;
use crate::{Context, Outcome, Value, export_rules};

export_rules! {
    /// Nibl's rules.
    pub static RULES = "nibl" {
        calls: CallStyle::DataStack,
        show: show,
    }
}

fn show(cx: &mut Context, value: Value) -> Outcome<Vec<u8>> {
    let mut text = Vec::new();
    values::write(cx, value, &mut text);
    Ok(text)
}
