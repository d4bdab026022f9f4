//! Joining paths and taking them apart, by the platform's rules. None of this looks at a file.

use super::path;
use crate::platform::path::{folder, is_separator, join, root_length};
use crate::{Context, Kinds, Outcome, Value, builtin};

builtin!(
    /// Where the second path leads from the first.
    JOIN = duck_os_path_join(start: Kinds::TEXT, more: Kinds::TEXT) -> Kinds::STRING, FAILS | ALLOCATES
);
fn duck_os_path_join(cx: &mut Context, start: Value, more: Value) -> Outcome {
    match (path(cx, &start)?, path(cx, &more)?) {
        (start, b"") => cx.new_string(start),
        (start, more) => cx.new_string(&join(start, more)),
    }
}

builtin!(
    /// The last part of a path.
    NAME = duck_os_path_name(whole: Kinds::TEXT) -> Kinds::STRING, FAILS | ALLOCATES
);
fn duck_os_path_name(cx: &mut Context, whole: Value) -> Outcome {
    let (_, name) = split(path(cx, &whole)?);
    cx.new_string(name)
}

builtin!(
    /// A path without its last part, or `.` if that leaves nothing.
    FOLDER = duck_os_path_folder(whole: Kinds::TEXT) -> Kinds::STRING, FAILS | ALLOCATES
);
fn duck_os_path_folder(cx: &mut Context, whole: Value) -> Outcome {
    let (folder, _) = split(path(cx, &whole)?);
    cx.new_string(if folder.is_empty() { b"." } else { folder })
}

/// The folder and the name. Separators at the end of either do not count. A root is its own folder, and has no name.
pub(super) fn split(path: &[u8]) -> (&[u8], &[u8]) {
    let path = without_final_separators(path);
    let folder = folder(path);
    let rest = &path[folder.len()..];
    let separators = rest.iter().take_while(|byte| is_separator(**byte)).count();
    (without_final_separators(folder), &rest[separators..])
}

fn without_final_separators(mut path: &[u8]) -> &[u8] {
    while path.len() > root_length(path) && is_separator(path[path.len() - 1]) {
        path = &path[..path.len() - 1];
    }
    path
}
