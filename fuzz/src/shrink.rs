//! Test-case reduction: makes a failing text small, by greedy search in the manner of delta debugging.
//!
//! It tries one cut after another, and keeps each after which the text still fails. A cut removes some
//! lines, removes a run of neighbouring items or replaces it by `1`, or replaces a bracketed group by one
//! of its members:
//!
//! ```text
//! (print (+ (* a 2) (/ a 0)))    =>    (+ (* a 2) (/ a 0))    =>    (/ a 0)
//! ```
//!
//! It knows brackets and words, but no language: a cut that breaks the program simply no longer fails in
//! the same way. Each cut that is kept makes the text shorter, so the search ends.

use std::ops::Range;

/// The longest run of neighbouring items that is cut at once, apart from whole lines.
const MAX_RUN: usize = 6;
/// How many lines are cut at once. The larger cuts are tried first.
const LINE_COUNTS: [usize; 4] = [32, 8, 2, 1];

/// Keeps each cut after which `still_fails` holds, until no cut is left.
pub fn shrink(text: &[u8], mut still_fails: impl FnMut(&[u8]) -> bool) -> Vec<u8> {
    let mut text = text.to_vec();
    loop {
        let before = text.len();
        for list_cuts in [lines, items] {
            let mut cuts = list_cuts(&text);
            let mut index = 0;
            while let Some((range, replacement)) = cuts.get(index) {
                let candidate = [&text[..range.start], replacement, &text[range.end..]].concat();
                if candidate.len() < text.len() && still_fails(&candidate) {
                    let start = range.start;
                    text = candidate;
                    cuts = list_cuts(&text);
                    // The search goes on from the same place in the new text.
                    index = cuts.partition_point(|(range, _)| range.start < start);
                } else {
                    index += 1;
                }
            }
        }
        if text.len() == before {
            return text;
        }
    }
}

/// What to replace and with what, in order of where it starts.
type Cuts = Vec<(Range<usize>, Vec<u8>)>;

/// The cuts that remove whole lines.
fn lines(text: &[u8]) -> Cuts {
    let breaks = (1..text.len()).filter(|at| text[at - 1] == b'\n');
    let starts: Vec<usize> = [0].into_iter().chain(breaks).chain([text.len()]).collect();
    let from = |first: usize| {
        let ends = LINE_COUNTS.into_iter().filter_map(|count| starts.get(first + count));
        ends.map(|end| (starts[first]..*end, Vec::new())).collect::<Vec<_>>()
    };
    (0..starts.len()).flat_map(from).collect()
}

/// The cuts of words and bracketed groups, at every depth.
fn items(text: &[u8]) -> Cuts {
    let mut cuts = Cuts::new();
    let mut pending = vec![split(text, 0..text.len())];
    while let Some(siblings) = pending.pop() {
        for (index, item) in siblings.iter().enumerate() {
            let ends = siblings[index..].iter().take(MAX_RUN).rev().map(|last| last.end);
            for end in ends {
                let blanks = text[end..].iter().take_while(|byte| **byte == b' ').count();
                cuts.push((item.start..end + blanks, Vec::new()));
                cuts.push((item.start..end, b"1".into()));
            }
            if OPENERS.contains(&text[item.start]) && item.len() > 2 {
                let children = split(text, item.start + 1..item.end - 1);
                cuts.extend(children.iter().map(|child| (item.clone(), text[child.clone()].into())));
                pending.push(children);
            }
        }
    }
    cuts.sort_by_key(|(range, _)| range.start);
    cuts
}

const OPENERS: &[u8] = b"({[";
const CLOSERS: &[u8] = b")}]";

/// The words and bracketed groups in a part of the text.
pub fn split(text: &[u8], part: Range<usize>) -> Vec<Range<usize>> {
    let is_mark = |byte: &u8| OPENERS.contains(byte) || CLOSERS.contains(byte) || b";\"".contains(byte);
    let mut items = Vec::new();
    let mut start = part.start;
    while start < part.end {
        let rest = &text[start..part.end];
        let length = if OPENERS.contains(&rest[0]) {
            group_length(rest).unwrap_or(1)
        } else {
            rest.iter().take_while(|byte| !byte.is_ascii_whitespace() && !is_mark(byte)).count().max(1)
        };
        if !rest[0].is_ascii_whitespace() {
            items.push(start..start + length);
        }
        start += length;
    }
    items
}

/// The length of the bracketed group that `text` starts with, unless it is never closed.
fn group_length(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    for (index, byte) in text.iter().enumerate() {
        if OPENERS.contains(byte) {
            depth += 1;
        } else if CLOSERS.contains(byte) {
            depth -= 1;
        }
        if depth == 0 {
            return Some(index + 1);
        }
    }
    None
}

#[test]
fn only_what_the_failure_needs_is_left() {
    let text = b"(var a 1)\n(print (+ (* a 2) (/ a (- 3 3))))\n(print a)\n";
    let fails = |text: &[u8]| String::from_utf8_lossy(text).contains("(- 3 3)");
    assert_eq!(shrink(text, fails).trim_ascii(), b"(- 3 3)");
}
