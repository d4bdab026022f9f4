//! Errors and warnings as data. The driver draws them.

use std::cmp::Reverse;

use pintail_runtime::{Error, TraceFrame};

use crate::{Sources, Span};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Severity {
    Error,
    Warning,
}

/// Small enough to return by value from deeply recursive readers.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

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
}

impl std::ops::Deref for Diagnostic {
    type Target = Details;
    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Diagnostic {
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
        }))
    }

    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Error, span.into(), message.into())
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, Some(span), message.into())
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

    /// Suggests the name among `known` that is nearest to `unknown`, if one is near.
    pub fn suggest<'a>(self, unknown: &[u8], known: impl IntoIterator<Item = &'a [u8]>) -> Diagnostic {
        let tolerance = unknown.len().div_ceil(4).min(3);
        let near = known
            .into_iter()
            .filter(|name| name.len().abs_diff(unknown.len()) <= tolerance && *name != unknown);
        // Of equally near names, the one that starts most alike.
        let same_start = |name: &[u8]| name.iter().zip(unknown).take_while(|(a, b)| a == b).count();
        match near.map(|name| (edit_distance(unknown, name), Reverse(same_start(name)), name)).min() {
            Some((distance, _, name)) if distance <= tolerance && distance < unknown.len() => {
                self.hint(format!("did you mean `{}`?", String::from_utf8_lossy(name)))
            }
            _ => self,
        }
    }

    /// The same as a run-time error, for source that was compiled while a script ran.
    pub fn into_run_time_error(self, sources: &Sources) -> Error {
        let frame = self.span.map(|span| sources.position(span)).map(|position| TraceFrame {
            function: String::new(),
            file: position.file.to_string(),
            line: position.line,
            column: position.column,
            count: 1,
            round: 1,
        });
        let message =
            self.hints.iter().fold(self.message.clone(), |message, hint| format!("{message}; {hint}"));
        Error { message, trace: frame.into_iter().collect(), ..Error::default() }
    }
}

/// Counts insertions, deletions, substitutions and swaps of neighbours, ignoring letter case.
fn edit_distance(a: &[u8], b: &[u8]) -> usize {
    let same = |i: usize, j: usize| a[i - 1].eq_ignore_ascii_case(&b[j - 1]);
    let mut rows: [Vec<usize>; 3] = std::array::from_fn(|_| (0..=b.len()).collect());
    for i in 1..=a.len() {
        rows.rotate_left(1);
        let [older, previous, row] = &mut rows;
        row[0] = i;
        for j in 1..=b.len() {
            row[j] = (previous[j] + 1).min(row[j - 1] + 1).min(previous[j - 1] + usize::from(!same(i, j)));
            if i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j) {
                row[j] = row[j].min(older[j - 2] + 1);
            }
        }
    }
    rows[2][b.len()]
}
