//! Formatting a document as `pintail fmt` would.

use lsp_types::{DocumentFormattingParams, TextEdit};
use pintail_frontend::formatting::format_saved;

use crate::guard::on_large_stack;
use crate::lines::Lines;
use crate::workspace::Workspace;

/// Gives nothing if the language has no formatter or the text does not read, which its diagnostics say already.
pub fn format(workspace: &Workspace, params: DocumentFormattingParams) -> Option<Vec<TextEdit>> {
    let document = workspace.document(&params.text_document.uri)?;
    let (format, old) = (document.language.format?, &*document.text);
    // Inferring parentheses takes the files that this one brings in.
    let (mut sources, file) = document.subject().sources(&workspace.files());
    let file = file.ok()?;
    let new = on_large_stack(|| format_saved(format, &mut sources, file, old.as_bytes()).ok()).ok()??;
    let lines = Lines::new(old.as_bytes().into(), workspace.client.encoding);
    Some(edits(old, str::from_utf8(&new).ok()?, &lines))
}

/// Replaces only the lines that differ, which leaves the editor's cursor and marks alone elsewhere. The formatter
/// keeps line breaks, so lines are simply paired in order, and the last edit takes up any difference in their number.
fn edits(old: &str, new: &str, lines: &Lines) -> Vec<TextEdit> {
    let (mut old_end, mut new_end, mut edits) = (0, 0, Vec::new());
    let mut replace = |start: usize, old: &str, new: &str| {
        if old != new {
            edits.push(TextEdit::new(lines.range(start as u32, (start + old.len()) as u32), new.into()));
        }
    };
    for (old_line, new_line) in old.split_inclusive('\n').zip(new.split_inclusive('\n')) {
        replace(old_end, old_line, new_line);
        (old_end, new_end) = (old_end + old_line.len(), new_end + new_line.len());
    }
    replace(old_end, &old[old_end..], &new[new_end..]);
    edits
}
