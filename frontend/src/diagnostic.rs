//! Errors and warnings as data. The driver draws them.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::cmp::Reverse;

use pintail_runtime::{Error, TraceFrame};

use crate::{Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Severity {
    Error,
    Warning,
}

/// What an error means for a search for further ones.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Standing {
    Independent,
    /// It only follows from an earlier error, and so is not shown.
    Consequence,
    /// Something has grown out of bounds, and would do so again if the search went on nearby.
    Fatal,
}

/// An error or a warning. It is boxed, to be small enough to return by value from deeply recursive readers.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

/// What a [`Diagnostic`] dereferences to.
#[derive(Clone, Debug)]
pub struct Details {
    pub severity: Severity,
    /// Absent only if no source is to blame, as when the main file cannot be read.
    pub span: Option<Span>,
    pub message: String,
    /// Other places that explain this one, such as the macro calls that it came through.
    pub notes: Vec<(Span, String)>,
    pub hints: Vec<String>,
    /// More input could mend it, so a REPL asks for another line.
    pub unfinished: bool,
    /// Code that ran at compile time reached a limit.
    pub is_limit: bool,
    /// It is about a name that nothing in the program defines, and so is wrong if a host does.
    pub assumes_no_host: bool,
    pub standing: Standing,
}

impl core::ops::Deref for Diagnostic {
    type Target = Details;
    fn deref(&self) -> &Details {
        &self.0
    }
}

impl core::ops::DerefMut for Diagnostic {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl Diagnostic {
    fn new(severity: Severity, span: Option<Span>, message: String) -> Diagnostic {
        Diagnostic(Box::new(Details {
            severity,
            span,
            message,
            notes: Vec::new(),
            hints: Vec::new(),
            unfinished: false,
            is_limit: false,
            assumes_no_host: false,
            standing: Standing::Independent,
        }))
    }

    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, span.into(), message.into())
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, Some(span), message.into())
    }

    /// Abandons some source because of an error that has been reported already.
    pub fn consequence() -> Diagnostic {
        let mut error = Diagnostic::error(None, "this depends on code that has an error");
        error.standing = Standing::Consequence;
        error
    }

    /// Marks an error as [`Standing::Fatal`].
    pub fn fatal(mut self) -> Diagnostic {
        self.standing = Standing::Fatal;
        self
    }

    pub fn note(mut self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.notes.push((span, message.into()));
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Diagnostic {
        self.hints.push(hint.into());
        self
    }

    /// Marks an error as one that more input could mend.
    pub fn unfinished(mut self) -> Diagnostic {
        self.unfinished = true;
        self
    }

    /// Adds a hint with the name among `known` that is nearest to `unknown`, if one is near.
    pub fn suggest<'a>(mut self, unknown: &[u8], known: impl IntoIterator<Item = &'a [u8]>) -> Diagnostic {
        self.hints.extend(did_you_mean(unknown, known));
        self
    }

    /// The same as a run-time error, for source that was compiled while a script ran.
    pub fn into_run_time_error(self, sources: &Sources) -> Error {
        let frame = self.span.map(|span| sources.position(span)).map(|position| TraceFrame {
            function: None,
            file: position.file.to_string(),
            line: position.line,
            column: position.column,
            count: 1,
            round: 1,
        });
        let mut message = self.message.clone();
        for hint in &self.hints {
            message = format!("{message}; {hint}");
        }
        Error { message, trace: frame.into_iter().collect(), ..Error::default() }
    }
}

/// A hint that names the nearest of the `known` names, if a typing mistake could have made `unknown` of it.
pub fn did_you_mean<'a>(unknown: &[u8], known: impl IntoIterator<Item = &'a [u8]>) -> Option<String> {
    let tolerance = unknown.len().div_ceil(4).min(3);
    let candidates =
        known.into_iter().filter(|name| name.len().abs_diff(unknown.len()) <= tolerance && *name != unknown);
    // Of equally near names, the one that starts most alike wins.
    let common_start = |name: &[u8]| name.iter().zip(unknown).take_while(|(own, other)| own == other).count();
    let ranked = candidates.map(|name| (edit_distance(unknown, name), Reverse(common_start(name)), name));
    let (distance, _, nearest) = ranked.min()?;
    let is_near = distance <= tolerance && distance < unknown.len();
    is_near.then(|| format!("did you mean `{}`?", String::from_utf8_lossy(nearest)))
}

/// The Damerau-Levenshtein distance (optimal string alignment): the fewest insertions, deletions,
/// substitutions and swaps of neighbours that turn one name into the other. Letter case is ignored.
///
/// Entry `j` of row `i` is the distance between the first `i` bytes of `from` and the first `j` of `to`.
/// A row depends only on the two before it, so three are kept.
fn edit_distance(from: &[u8], to: &[u8]) -> usize {
    let same = |i: usize, j: usize| from[i - 1].eq_ignore_ascii_case(&to[j - 1]);
    let mut rows: [Vec<usize>; 3] = core::array::from_fn(|_| (0..=to.len()).collect());
    for i in 1..=from.len() {
        // The oldest row is reused for the new one.
        rows.swap(0, 1);
        rows.swap(1, 2);
        let [before_previous, previous, row] = &mut rows;
        row[0] = i;
        for j in 1..=to.len() {
            let by_deletion = previous[j] + 1;
            let by_insertion = row[j - 1] + 1;
            let by_substitution = previous[j - 1] + usize::from(!same(i, j));
            row[j] = by_deletion.min(by_insertion).min(by_substitution);
            if i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j) {
                let by_swap = before_previous[j - 2] + 1;
                row[j] = row[j].min(by_swap);
            }
        }
    }
    rows[2][to.len()]
}
