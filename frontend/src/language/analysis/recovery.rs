//! Going on after an error, so that one run reports several.
//!
//! This is panic-mode recovery. Each stage has places where it can drop a piece of source and carry on, such as
//! the end of a form or an op. There it hands its error to [`Recovery::report`]. When a program is compiled, recovery
//! is off and the error comes straight back, so the same code stops at the first.
//!
//! Dropping source causes further errors, a *cascade*, which would only mislead. Two records hold those back:
//!
//! - Text is *damaged* if its structure had to be guessed. Nothing more is reported about it.
//! - A name is *in doubt* if dropped source may have defined it. It is not reported as unknown.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;

use crate::diagnostic::Standing;
use crate::{Diagnostic, Sources, Span};

/// Nobody reads more, and a file that has so many is likely to be in another language.
const MAX_ERRORS: usize = 100;
/// Each error is compared with every damaged span.
const MAX_DAMAGED_SPANS: usize = 10_000;
/// Trying each run of a name's words takes quadratic time, so a longer name is only looked up whole.
const MAX_SPLIT_NAME_BYTES: usize = 100;

/// A handle on the errors so far, which the stages of one front end share. The default is off.
#[derive(Clone, Default)]
pub struct Recovery(Option<Rc<RefCell<State>>>);

#[derive(Default)]
struct State {
    errors: Vec<Diagnostic>,
    damaged: Vec<Span>,
    doubted: BTreeSet<Rc<[u8]>>,
    doubts_all: bool,
    has_failed: bool,
}

/// A point in the course of a [`Recovery`]. The default is its start.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    errors: usize,
    damaged: usize,
}

impl Recovery {
    pub fn enabled() -> Recovery {
        Recovery(Some(Rc::default()))
    }

    pub fn is_enabled(&self) -> bool {
        self.0.is_some()
    }

    /// Gives the default if recovery is off.
    fn with<T: Default>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        self.0.as_ref().map(|state| work(&mut state.borrow_mut())).unwrap_or_default()
    }

    /// Takes an error that the caller can carry on from. It comes back if the caller must stop after all.
    pub fn report(&self, error: Diagnostic) -> Result<(), Diagnostic> {
        if !self.is_enabled() || error.is_limit || error.standing == Standing::Fatal {
            return Err(error);
        }
        self.record(error)
    }

    /// As [`Recovery::report`], but also takes a fatal error, for a caller that has dealt with its cause.
    pub fn record(&self, error: Diagnostic) -> Result<(), Diagnostic> {
        let Some(state) = &self.0 else { return Err(error) };
        let mut state = state.borrow_mut();
        if state.is_full() {
            return Err(
                Diagnostic::error(None, format!("stopped after {} errors", state.errors.len())).fatal()
            );
        }
        state.add(error);
        Ok(())
    }

    /// Takes the error for a string that is never closed, and gives the text that this loses.
    ///
    /// A missing quote turns every later string inside out, and only the last of them is found to be open. So the
    /// damage starts at the first line with an odd number of quotes.
    pub fn report_open_string(&self, error: Diagnostic, text: &[u8]) -> Result<Span, Diagnostic> {
        let Some(quote) = error.span.filter(|_| self.is_enabled()) else { return Err(error) };
        let lines = text[..quote.start as usize].split_inclusive(|byte| *byte == b'\n');
        let sound = lines.take_while(|line| line.ends_with(b"\n") && quotes_are_paired(line));
        let lost = Span::new(quote.file, sound.map(<[u8]>::len).sum(), text.len());
        self.with(|state| state.errors.retain(|earlier| !earlier.span.is_some_and(|it| overlap(it, lost))));
        self.report(error)?;
        self.damage(lost);
        Ok(lost)
    }

    /// Whether there has been any error, even one that is not shown.
    pub fn has_failed(&self) -> bool {
        self.with(|state| state.has_failed)
    }

    pub fn mark(&self) -> Mark {
        self.with(|state| Mark { errors: state.errors.len(), damaged: state.damaged.len() })
    }

    /// Forgets the errors and the damage since `mark`, because their text is going to be read again.
    pub fn retract_since(&self, mark: Mark) {
        self.with(|state| {
            state.errors.truncate(mark.errors);
            state.damaged.truncate(mark.damaged);
        });
    }

    /// Lets an enclosing construct explain the errors since `mark`, as it would one that unwound through it.
    pub fn amend_since(&self, mark: Mark, amend: impl FnMut(Diagnostic) -> Diagnostic) {
        self.with(|state| {
            let recent = state.errors.split_off(mark.errors.min(state.errors.len()));
            state.errors.extend(recent.into_iter().map(amend));
        });
    }

    pub fn damage(&self, span: Span) {
        self.with(|state| state.damaged.push(span));
    }

    /// Whether any part of `span` is damaged.
    pub fn is_damaged(&self, span: Span) -> bool {
        self.with(|state| state.is_damaged(span))
    }

    /// Puts a name in doubt, and with it those that a macro or an import may have built from it by adding words:
    /// for `point`, also `make-point` and `shapes/point?`.
    pub fn doubt(&self, name: &[u8]) {
        self.with(|state| _ = state.doubted.insert(name.into()));
    }

    /// Puts every name in doubt, for when a whole file or library is missing.
    pub fn doubt_all(&self) {
        self.with(|state| state.doubts_all = true);
    }

    pub fn is_in_doubt(&self, name: &[u8]) -> bool {
        self.with(|state| state.doubts_all || state.doubted.contains(name) || state.doubts_part_of(name))
    }

    /// Marks the error for an unknown name as a consequence, if that name is in doubt.
    pub fn unless_in_doubt(&self, name: &[u8], error: impl FnOnce() -> Diagnostic) -> Diagnostic {
        if self.is_in_doubt(name) { Diagnostic::consequence() } else { error() }
    }

    /// The errors in order, with `last`, at which the front end has stopped.
    pub(super) fn into_errors(self, last: Option<Diagnostic>, sources: &Sources) -> Vec<Diagnostic> {
        let mut errors = self.with(|state| {
            if let Some(last) = last {
                state.add(last);
            }
            core::mem::take(&mut state.errors)
        });
        // A file that is included twice is read twice, so files are told apart by name.
        let place = |error: &Diagnostic| error.span.map(|span| (&*sources[span.file].name, span.start));
        let files: Vec<&str> = errors.iter().filter_map(|error| Some(place(error)?.0)).collect();
        errors.sort_by_key(|error| match place(error) {
            Some((name, start)) => (files.iter().position(|file| *file == name), start),
            None => (Some(usize::MAX), 0),
        });
        errors.dedup_by(|one, other| place(one) == place(other) && one.message == other.message);
        errors
    }
}

impl State {
    fn is_full(&self) -> bool {
        self.errors.len() >= MAX_ERRORS || self.damaged.len() >= MAX_DAMAGED_SPANS
    }

    fn add(&mut self, error: Diagnostic) {
        self.has_failed = true;
        let follows =
            error.standing == Standing::Consequence || error.span.is_some_and(|it| self.is_damaged(it));
        // A macro may repeat its operands, and a broken one fails at each call.
        let repeats = |earlier: &Diagnostic| earlier.span == error.span && earlier.message == error.message;
        if !follows && !self.errors.iter().any(repeats) {
            self.errors.push(error);
        }
    }

    fn is_damaged(&self, span: Span) -> bool {
        self.damaged.iter().any(|damaged| overlap(*damaged, span))
    }

    fn doubts_part_of(&self, name: &[u8]) -> bool {
        if self.doubted.is_empty() || name.len() > MAX_SPLIT_NAME_BYTES {
            return false;
        }
        let is_between_words = |at: usize| name.get(at).is_none_or(u8::is_ascii_punctuation);
        let mut starts = (0..name.len()).filter(|start| *start == 0 || is_between_words(start - 1));
        starts.any(|start| {
            (start + 1..=name.len())
                .any(|end| is_between_words(end) && self.doubted.contains(&name[start..end]))
        })
    }
}

fn overlap(one: Span, other: Span) -> bool {
    one.file == other.file && one.start < other.end && other.start < one.end
}

fn quotes_are_paired(line: &[u8]) -> bool {
    let (mut is_paired, mut bytes) = (true, line.iter());
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => is_paired = !is_paired,
            _ => {}
        }
    }
    is_paired
}

/// The start of the last line of `text` that is neither indented nor blank. When brackets do not match, that
/// is the best guess at where the author meant an outermost form to begin.
#[cfg(any(feature = "cidk", feature = "duck"))]
pub fn paragraph_start(text: &[u8]) -> usize {
    (1..text.len()).rev().find(|at| text[at - 1] == b'\n' && text[*at] > b' ').unwrap_or(0)
}
