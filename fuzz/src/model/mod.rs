//! Plain interpreters of Indralink and cidk, written from the languages' descriptions.
//!
//! Every engine runs what one front end has made, so they would all agree on its mistakes. These
//! share no code with Pintail, and have none of its cleverness: they copy every array and look up
//! every name. They know the part of each language that the generators use.

mod cidk;
mod indralink;

use std::fmt;

use pintail::Language;
use pintail_runtime::ErrorKind;

use crate::case::{Case, Ending, Report};

/// A line and a column.
type Position = (u32, u32);

/// Why a model stopped early.
enum Stop {
    Error(Position),
    /// The script uses something that the model does not know, or runs for too long.
    Unknown,
}

/// Bounds a model's steps, whatever the script does.
const MAX_STEPS: usize = 200_000;

/// An interpreter of source text, whose state lasts from one entry to the next.
trait Model {
    fn run(&mut self, entry: &str) -> Result<(), Stop>;
    fn take_output(&mut self) -> String;
    fn show_stack(&self) -> String;
}

/// What a model says that one entry does.
pub struct Prediction {
    output: String,
    /// The stack that is left. After an error, what lay below the operands of the word that failed.
    stack: String,
    error: Option<Position>,
}

/// A prediction for each entry, up to the first error or the first thing that the model cannot know.
pub fn predict(case: &Case, reports: &[Report]) -> Vec<Prediction> {
    let mut model: Box<dyn Model> = match case.language {
        Language::Cidk => Box::<cidk::Machine>::default(),
        Language::Indralink => Box::<indralink::Machine>::default(),
        _ => return Vec::new(),
    };
    let mut predictions = Vec::new();
    for (entry, report) in case.entries().into_iter().zip(reports) {
        // The models neither check syntax nor count cycles.
        let can_predict = match &report.ending {
            Ending::Finished => true,
            Ending::Rejected(_) => false,
            Ending::Failed(error) => {
                error.kind == ErrorKind::Script && !error.message.starts_with("in the STRING of `eval`")
            }
        };
        let is_ascii_text =
            entry.iter().all(|byte| matches!(byte, b'\n' | b' '..=b'~')) && !entry.starts_with(b"#!");
        if !can_predict || !is_ascii_text {
            break;
        }
        let error = match model.run(&String::from_utf8_lossy(entry)) {
            Ok(()) => None,
            Err(Stop::Error(position)) => Some(position),
            Err(Stop::Unknown) => break,
        };
        predictions.push(Prediction { output: model.take_output(), stack: model.show_stack(), error });
        if error.is_some() {
            break;
        }
    }
    predictions
}

impl Prediction {
    /// Whether an engine's report agrees. Of an error, only the position is compared.
    pub fn fits(&self, report: &Report) -> bool {
        let ends_alike = match (self.error, &report.ending) {
            (None, Ending::Finished) => report.stack.as_ref().is_none_or(|found| *found == self.stack),
            (Some(position), Ending::Failed(error)) => {
                // Some of the operands may be left too, so the listing need not close here.
                let kept = self.stack.strip_suffix(|_| true).unwrap_or_default();
                error.trace.first().is_some_and(|frame| (frame.line, frame.column) == position)
                    && report.stack.as_ref().is_none_or(|found| found.starts_with(kept))
            }
            _ => false,
        };
        ends_alike && self.output.as_bytes() == report.output
    }
}

impl fmt::Display for Prediction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.output)?;
        if let Some((line, column)) = self.error {
            writeln!(f, "error at {line}:{column}")?;
        }
        writeln!(f, "stack {}", self.stack)
    }
}

/// The line and column at which `rest` starts, which must be the end of `text`.
fn position(text: &str, rest: &str) -> Position {
    let before = &text[..text.len() - rest.len()];
    let column = before.len() - before.rfind('\n').map_or(0, |at| at + 1) + 1;
    (before.matches('\n').count() as u32 + 1, column as u32)
}

/// Takes a string off the start of `rest`. `escaped` gives what a character after a backslash stands for.
fn string_literal(rest: &mut &str, escaped: fn(char) -> char) -> Result<String, Stop> {
    let (mut characters, mut text) = (rest[1..].chars(), String::new());
    loop {
        match characters.next().ok_or(Stop::Unknown)? {
            '"' => break,
            '\\' => text.push(escaped(characters.next().ok_or(Stop::Unknown)?)),
            other => text.push(other),
        }
    }
    *rest = characters.as_str();
    Ok(text)
}
