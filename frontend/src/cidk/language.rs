//! The descriptor of cidk.

use pintail_runtime::builtins::cidk::format::show_stack;
use pintail_runtime::builtins::cidk::rules::RULES;
use pintail_runtime::output::Stream;
use pintail_runtime::{Context, Outcome};

use super::{CidkFrontend, FUNCTIONS, Function, Opcode};
use crate::language::{Descriptor, EntryResult, LineRole, Prompts, ReplRules, Topic, is_blank};

/// A value that shares its parts can be far longer to show than memory is large.
const MAX_VALUE_BYTES: usize = 16 << 20;

pub static LANGUAGE: Descriptor = Descriptor {
    name: "cidk",
    title: "cidk",
    extension: "al",
    new_frontend: |options| Box::new(CidkFrontend::new(options)),
    new_analyser: |options| Box::new(CidkFrontend::new(options)),
    list_syntax: None,
    format: None,
    tests_end_in_true: false,
    rules: &RULES,
    repl: ReplRules {
        advice: Some("An empty line runs the lines before it."),
        prompts: Prompts { first: "  ", further: "  " },
        new_line_judge: || Box::new(judge_line),
        waits_when_unfinished: true,
        show_result,
        name_separators: "(){}\";:",
        topics,
        ..ReplRules::LINE_BY_LINE
    },
};

fn judge_line(line: &[u8], is_first: bool) -> LineRole {
    match (is_blank(line), is_first) {
        (true, true) => LineRole::ClearsStack,
        (true, false) => LineRole::EndsEntry,
        (false, _) => LineRole::ContinuesEntry,
    }
}

/// Shows the stack, as in `(3 "a")`.
fn show_result(cx: &mut Context, _: EntryResult) -> Outcome<()> {
    let listing = show_stack(cx, MAX_VALUE_BYTES);
    cx.write(Stream::Out, listing.as_bytes())?;
    cx.write(Stream::Out, b"\n")
}

fn topics() -> Vec<Topic> {
    let opcodes = Opcode::ALL.iter().map(|opcode| Topic::new(opcode.name(), opcode.usage(), opcode.doc()));
    let functions =
        FUNCTIONS.iter().map(|function| Topic::new(function.name, &methods_of(function), function.doc));
    opcodes.chain(functions).collect()
}

/// As in `sqrt[Int] sqrt[Fix]`.
fn methods_of(function: &Function) -> String {
    let methods = function.methods.iter().map(|types| {
        let types: Vec<String> = types.iter().map(ToString::to_string).collect();
        format!("{}[{}]", function.name, types.join(" "))
    });
    methods.collect::<Vec<_>>().join(" ")
}
