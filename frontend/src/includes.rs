//! Files that are included while a program is compiled, in any language that has them.

use std::path::{Path, PathBuf};

use crate::source::MAX_SOURCE_BYTES;
use crate::{Diagnostic, FileId, Sources, Span};

/// The least that a file counts as, so that empty ones cannot be included without end either.
const MIN_FILE_BYTES: usize = 1 << 10;

#[derive(Default)]
pub struct Includes {
    /// The real path of each file that is waiting for one that it includes, if it has a path.
    includers: Vec<Option<PathBuf>>,
    /// Files that include each other twice over can make a program of any size.
    total_bytes: usize,
}

impl Includes {
    /// Loads the file that the `include` at `span` names. Call [`Includes::leave`] when it has been read.
    pub fn enter(&mut self, sources: &mut Sources, path: &Path, span: Span) -> Result<FileId, Diagnostic> {
        let file = sources.load(path).map_err(|message| Diagnostic::error(span, message))?;
        self.total_bytes += sources[file].text.len().max(MIN_FILE_BYTES);
        if self.total_bytes > MAX_SOURCE_BYTES {
            let message = format!("the included files come to more than {} MB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::error(span, message));
        }
        self.includers.push(sources[span.file].path.as_deref().map(real_path));
        if self.includers.contains(&Some(real_path(path))) {
            return Err(Diagnostic::error(span, format!("`{}` includes itself", path.display())));
        }
        Ok(file)
    }

    /// Passes on what reading the file came to. `span` is the one that it was entered with.
    pub fn leave<T>(&mut self, read: Result<T, Diagnostic>, span: Span) -> Result<T, Diagnostic> {
        self.includers.pop();
        read.map_err(|mut error| {
            // More lines of input cannot mend another file.
            error.unfinished = false;
            error.note(span, "in the file included here")
        })
    }

    pub fn is_in_main_file(&self) -> bool {
        self.includers.is_empty()
    }
}

fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}
