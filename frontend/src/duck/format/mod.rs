//! The formatter: the usual Lisp indentation, on the author's own lines.
//!
//! It changes only the blanks between tokens, and no token moves to another line. The compiler's own reader finds
//! the tokens, so the two cannot disagree about where a string or a comment ends. What it writes depends on the
//! tokens and their lines alone, which is why a second run changes nothing.
//!
//! ```text
//! (defun  area ( w h )          (defun area (w h)
//! (* w                      >     (* w
//! h))                                h))
//! ```
//!
//! `outline.rs` finds the lists, `rules.rs` knows which forms have a body, and `layout.rs` writes the text.

mod layout;
mod outline;
mod rules;

use super::frontend::Parentheses;
use crate::{Diagnostic, FileId, Sources};
use outline::Outline;

pub fn format(sources: &mut Sources, file: FileId, parentheses: Parentheses) -> Result<Vec<u8>, Diagnostic> {
    let outline = Outline::read(sources, file, parentheses)?;
    layout::write(&outline, &sources[file].text)
}
