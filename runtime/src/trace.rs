//! Stack traces: the calls that an error passed through, folded to fit on a screen.
//!
//! The result depends only on the sequence of calls, so it is the same in every engine.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use crate::FunctionName;

/// A long trace keeps about this many of its innermost frames, and as many of its outermost.
const FRAMES_AT_EACH_END: usize = 12;
/// The longest round of mutually recursive calls that is folded.
const MAX_ROUND: usize = 12;
/// After a stack overflow, a call that is in progress more often than this is part of the cause.
const RUNAWAY_CALLS: usize = 1000;

/// A call that was in progress when an error was raised.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct TraceFrame {
    /// Nothing for code outside any function.
    pub function: Option<String>,
    pub file: String,
    pub line: u32,
    pub column: u32,
    /// How many times the frame, or the round that it belongs to, occurs in a row.
    pub count: usize,
    /// How many frames, ending with this one, repeat together. Zero for the other frames of a round.
    pub round: usize,
}

/// A position in a script, as an engine finds it while it unwinds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place<'a> {
    pub line: u32,
    pub column: u32,
    pub function: FunctionName<&'a str>,
    pub file: &'a str,
}

impl From<Place<'_>> for TraceFrame {
    #[inline(never)]
    fn from(Place { line, column, function, file }: Place<'_>) -> TraceFrame {
        TraceFrame {
            function: function.text().map(String::from),
            file: file.into(),
            line,
            column,
            count: 1,
            round: 1,
        }
    }
}

impl TraceFrame {
    /// The numbers are widened so that an executable carries the code to print only one size of integer.
    #[inline(never)]
    pub(crate) fn write_position(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, u64::from(self.line), u64::from(self.column))
    }

    pub(crate) fn place(&self) -> Place<'_> {
        let function = self.function.as_deref().map_or(FunctionName::TopLevel, FunctionName::Script);
        Place { function, file: &self.file, line: self.line, column: self.column }
    }
}

/// Every call that an error has left so far, innermost first, at four bytes each.
#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct CallLog {
    /// Each place once, with the number of its calls.
    places: Vec<TraceFrame>,
    /// Indices into `places`, in order of place.
    sorted: Vec<u32>,
    /// Indices into `places`.
    calls: Vec<u32>,
}

impl CallLog {
    pub(crate) fn add(&mut self, place: Place<'_>) {
        let index = match self.sorted.binary_search_by_key(&place, |it| self.places[*it as usize].place()) {
            Ok(rank) => self.sorted[rank],
            Err(rank) => {
                self.sorted.insert(rank, self.places.len() as u32);
                self.places.push(TraceFrame { count: 0, ..place.into() });
                self.sorted[rank]
            }
        };
        self.places[index as usize].count += 1;
        self.calls.push(index);
    }

    /// Forgets any earlier call from the place of the latest. That takes no memory for a runaway recursion, and
    /// makes no difference to [`CallLog::summarise_into`].
    pub(crate) fn keep_only_outermost(&mut self) {
        if let Some(latest) = self.calls.pop() {
            self.calls.retain(|index| *index != latest);
            self.calls.push(latest);
        }
    }

    /// Adds the calls of another log, which lie further out.
    pub(crate) fn extend(&mut self, outer: &CallLog) {
        outer.calls.iter().for_each(|index| self.add(outer.places[*index as usize].place()));
    }

    pub(crate) fn call_count(&self) -> usize {
        self.calls.len()
    }

    /// Appends the calls to `trace`, with each repeating round once. Gives the number left out.
    ///
    /// This is greedy run-length encoding, in which what repeats may be a *round* of several calls, as in
    /// mutual recursion: `f g f g f g main` becomes `(f g) x 3` and `main`.
    pub(crate) fn fold_into(self, trace: &mut Vec<TraceFrame>) -> usize {
        let mut calls = &self.calls[..];
        let mut omitted = 0;
        while !calls.is_empty() {
            // How often the first `length` calls occur in a row: as long as each call equals that one round on.
            let repeats = |length: usize| {
                let matched = calls.iter().zip(&calls[length..]).take_while(|(inner, outer)| inner == outer);
                1 + matched.count() / length
            };
            // Of the rounds that repeat from here, the one that covers most; of those, the shortest.
            let (mut length, mut count) = (1, 1);
            for longer in 1..MAX_ROUND.min(calls.len() / 2) + 1 {
                let times = repeats(longer);
                if times > 1 && longer * times > length * count {
                    (length, count) = (longer, times);
                }
            }
            for (index, number) in calls[..length].iter().zip(1..) {
                let round = if number == length { length } else { 0 };
                self.push_frame(*index, count, round, trace);
            }
            calls = &calls[length * count..];
            omitted += shorten(trace);
        }
        omitted
    }

    /// Appends what does not depend on where the stack happened to end: each place once, in the order
    /// in which it was first entered, from the last runaway one outwards. Gives the number left out.
    pub(crate) fn summarise_into(self, trace: &mut Vec<TraceFrame>) -> usize {
        let mut seen = alloc::vec![false; self.places.len()];
        let mut entered = Vec::new();
        for &index in self.calls.iter().rev() {
            if !core::mem::replace(&mut seen[index as usize], true) {
                entered.push(index);
            }
        }
        let count = |index: u32| self.places[index as usize].count;
        if let Some(last) = entered.iter().rposition(|index| count(*index) > RUNAWAY_CALLS) {
            entered.truncate(last + 1);
        }
        let mut omitted = 0;
        while let Some(index) = entered.pop() {
            self.push_frame(index, count(index).min(RUNAWAY_CALLS + 1), 1, trace);
            omitted += shorten(trace);
        }
        omitted
    }

    #[inline(never)]
    fn push_frame(&self, index: u32, count: usize, round: usize, trace: &mut Vec<TraceFrame>) {
        trace.push(TraceFrame { count, round, ..self.places[index as usize].place().into() });
    }
}

/// Where frames are left out of a long trace, which is never within a round.
fn gap(trace: &[TraceFrame]) -> usize {
    end_of_round(trace, FRAMES_AT_EACH_END - 1)
}

/// The index behind the last frame of the round that the frame at `index` belongs to.
fn end_of_round(trace: &[TraceFrame], index: usize) -> usize {
    (index..trace.len()).find(|index| trace[*index].round != 0).map_or(trace.len(), |last| last + 1)
}

/// Removes rounds from the middle of a trace that is too long, and gives the number of their calls.
fn shorten(trace: &mut Vec<TraceFrame>) -> usize {
    let start = gap(trace);
    let mut omitted = 0;
    while trace.len() - end_of_round(trace, start) >= FRAMES_AT_EACH_END {
        for _ in start..end_of_round(trace, start) {
            omitted += trace.remove(start).count;
        }
    }
    omitted
}

/// Writes each frame after a line break. With `overflowed`, the counts of runaway calls are not exact.
pub(crate) fn write(
    f: &mut fmt::Formatter<'_>,
    trace: &[TraceFrame],
    omitted: usize,
    overflowed: bool,
) -> fmt::Result {
    for (index, frame @ &TraceFrame { ref function, count, round, .. }) in trace.iter().enumerate() {
        if omitted > 0 && index == gap(trace) {
            match overflowed {
                true => f.write_str("\n  ... more calls ...")?,
                false => write!(f, "\n  ... {omitted} more call{} ...", if omitted == 1 { "" } else { "s" })?,
            }
        }
        let function = function.as_deref().unwrap_or("the top level");
        write!(f, "\n  in {function}, at ")?;
        frame.write_position(f)?;
        match round {
            1 if overflowed && count > RUNAWAY_CALLS => write!(f, " (more than {RUNAWAY_CALLS} times)")?,
            1 if count > 1 => write!(f, " ({count} times)")?,
            2.. => write!(f, "\n  (the {round} calls above, {count} times)")?,
            _ => {}
        }
    }
    Ok(())
}
