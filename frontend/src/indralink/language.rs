//! The descriptor of Indralink.

use alloc::boxed::Box;

use pintail_runtime::builtins::indralink::prefix;
use pintail_runtime::builtins::indralink::rules::RULES;

use super::{IndralinkFrontend, words};
use crate::language::{Descriptor, Prompts, ReplRules, Topic};

pub static LANGUAGE: Descriptor = Descriptor {
    name: "indralink",
    title: "Indralink",
    extension: "il",
    new_frontend: |options| Box::new(IndralinkFrontend::new(options)),
    new_analyser: |options| Box::new(IndralinkFrontend::new(options)),
    list_syntax: None,
    format: None,
    tests_end_in_true: false,
    rules: &RULES,
    repl: ReplRules {
        prompts: Prompts { first: "ℑℓ> ", further: "  " },
        quit_commands: &["(quit)"],
        ctrl_c_quits: true,
        name_marks: &['>', '?', '!'],
        unlisted_prefixes: &[prefix::LISTING, prefix::SOURCE],
        topics: || words().map(|(name, doc)| Topic::new(name, name, doc)).collect(),
        ..ReplRules::LINE_BY_LINE
    },
};
