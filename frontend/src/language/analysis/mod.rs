//! Looking at a file without making a program of it, for `pintail check` and for editors.
//!
//! This is the compiler's own walk over the source, so the two cannot disagree. It differs in that it goes on
//! after an error, as [`Recovery`] describes, and in that it may fill in an [`Index`] on the way.

mod index;
mod recovery;

use alloc::boxed::Box;
use alloc::vec::Vec;

pub use index::{Index, Lexeme, Mention, Symbol, SymbolId, SymbolKind, Visible};
#[cfg(any(feature = "cidk", feature = "duck"))]
pub(crate) use recovery::paragraph_start;
pub use recovery::{Mark, Recovery};

use crate::{Diagnostic, FileId, Frontend, Sources};

/// What is wrong with a file, and with those that it includes or imports.
#[derive(Default)]
pub struct Findings {
    /// Those of each file are together, in the order of its text.
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

/// A front end that is used once, to look at one file.
pub trait Analyser: Frontend {
    /// Goes through `file` as [`Frontend::compile`] would. It hands the errors that it can go on from to `recovery`,
    /// and fills in `index` if there is one. The default stops at the first error, and indexes nothing.
    fn analyse(
        &mut self,
        sources: &mut Sources,
        file: FileId,
        _recovery: &Recovery,
        _index: Option<&mut Index>,
    ) -> Result<(), Diagnostic> {
        self.compile(sources, &[file]).map(drop)
    }

    /// Drops all that code prints at compile time. Call it before any has run.
    fn silence(&mut self) {}
}

/// Finds the errors and warnings of `file` as a whole program, and fills in `index` if there is one. Macros run.
pub fn analyse(
    mut frontend: Box<dyn Analyser>,
    sources: &mut Sources,
    file: FileId,
    index: Option<&mut Index>,
) -> Findings {
    let recovery = Recovery::enabled();
    let outcome = frontend.analyse(sources, file, &recovery, index);
    let mut warnings = frontend.take_warnings();
    warnings.retain(|warning| !warning.span.is_some_and(|span| recovery.is_damaged(span)));
    let errors = recovery.into_errors(outcome.err(), sources);
    // Code that ran at compile time may have failed just as a warning foresaw.
    warnings.retain(|warning| errors.iter().all(|error| error.span != warning.span));
    Findings { errors, warnings }
}
