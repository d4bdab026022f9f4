//! The descriptor of Nibl.

use alloc::boxed::Box;

use pintail_runtime::builtins::nibl::rules::RULES;
use pintail_runtime::output::Stream;
use pintail_runtime::{Context, Outcome};

use super::{NiblFrontend, stack_listing, words};
use crate::language::{Descriptor, EntryResult, LineRole, Prompts, ReplRules, Topic};

pub static LANGUAGE: Descriptor = Descriptor {
    name: "nibl",
    title: "Nibl",
    extension: "nl",
    new_frontend: |options| Box::new(NiblFrontend::new(options)),
    new_analyser: |options| Box::new(NiblFrontend::new(options)),
    list_syntax: None,
    format: None,
    tests_end_in_true: false,
    rules: &RULES,
    repl: ReplRules {
        advice: Some("An empty line runs the lines before it."),
        prompts: Prompts { first: "  ", further: "  " },
        new_line_judge: || Box::new(judge_line),
        runs_at_end_of_input: false,
        show_result,
        name_separators: "{};",
        name_marks: &['&'],
        topics: || words().map(|(name, doc)| Topic::new(name, name, doc)).collect(),
        ..ReplRules::LINE_BY_LINE
    },
};

/// Only a line with nothing at all ends an entry. One with a space does not.
fn judge_line(line: &[u8], _is_first: bool) -> LineRole {
    if line.is_empty() { LineRole::EndsEntry } else { LineRole::ContinuesEntry }
}

fn show_result(cx: &mut Context, _: EntryResult) -> Outcome<()> {
    let listing = stack_listing(cx);
    cx.write(Stream::Out, &listing)?;
    cx.write(Stream::Out, b"\n")
}
