//! Files that are included while a program is compiled, in any language that has them.

use crate::source::MAX_SOURCE_BYTES;
use crate::{Diagnostic, FileId, Sources, Span};

/// The least that a file counts as, so that empty ones cannot be included without end either.
const MIN_FILE_BYTES: usize = 1 << 10;

/// Follows the includes of one program, to refuse a cycle or a program that grows too large.
#[derive(Default)]
pub struct Includes {
    /// The real path of each file that is waiting for one that it includes, if it has a path.
    includers: Vec<Option<Vec<u8>>>,
    /// The size of all includes so far. Files that each include the next twice can make it any size.
    total_bytes: usize,
}

impl Includes {
    /// Loads the file that the `include` at `span` names. Call [`Includes::leave`] when it has been read.
    pub fn enter(&mut self, sources: &mut Sources, path: &[u8], span: Span) -> Result<FileId, Diagnostic> {
        let file = sources.load(path).map_err(|message| Diagnostic::error(span, message))?;
        self.total_bytes += sources[file].text.len().max(MIN_FILE_BYTES);
        if self.total_bytes > MAX_SOURCE_BYTES {
            let message = format!("the included files come to more than {} MB", MAX_SOURCE_BYTES >> 20);
            return Err(Diagnostic::error(span, message).fatal());
        }
        let identify = |path: &[u8]| sources.identify(path).unwrap_or_else(|| path.to_vec());
        self.includers.push(sources[span.file].path.as_deref().map(identify));
        if self.includers.contains(&Some(identify(path))) {
            self.includers.pop();
            return Err(Diagnostic::error(span, format!("`{}` includes itself", sources[file].name)));
        }
        Ok(file)
    }

    /// Ends an include, and passes on the result of reading its file. An error gets a note at `span`, the
    /// `include` that the file was entered with.
    pub fn leave<T>(&mut self, read: Result<T, Diagnostic>, span: Span) -> Result<T, Diagnostic> {
        self.includers.pop();
        read.map_err(|error| Includes::explain(error, span))
    }

    /// Says of an error that it is in the file that the `include` at `span` names.
    pub fn explain(mut error: Diagnostic, span: Span) -> Diagnostic {
        // More lines of input cannot mend another file.
        error.unfinished = false;
        error.note(span, "in the file included here")
    }

    pub fn is_in_main_file(&self) -> bool {
        self.includers.is_empty()
    }
}
