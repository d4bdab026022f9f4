//! What to say about a name that is not defined, whether in a warning or when the code runs.

use super::tree::Cause;
use crate::lookalikes;

pub fn message(name: &[u8]) -> String {
    format!("`{}` is not defined", String::from_utf8_lossy(name))
}

pub fn hint(name: &[u8], cause: Option<Cause>) -> Option<String> {
    if let Some(hint) = lookalikes::hint_for_word(name) {
        return Some(hint);
    }
    let shown = String::from_utf8_lossy(name);
    Some(match (cause, name) {
        (Some(Cause::IsVariable), _) => {
            format!("to call the variable of that name, write (funcall {shown} ...)")
        }
        (Some(Cause::IsOwnName), _) => {
            "a function does not see its own name, and calls itself as `self`".into()
        }
        (Some(Cause::IsKeyword), _) => "a keyword has no value, but a `lambda` can wrap it".into(),
        (Some(Cause::IsMacro), _) => "a macro has no value at run time".into(),
        (Some(Cause::OtherEnvironment), _) => {
            "run-time code and compile-time code do not see each other's names".into()
        }
        (None, b"nil") => "nil is written ()".into(),
        (None, [b'\'', ..]) => {
            r#"write (quote ...), or (include "pintail/std") earlier in this file for the ' shorthand"#.into()
        }
        (None, _) => return None,
    })
}
