//! The descriptor of a language: all that the command line, the REPL, the engine and the language server know of it.
//!
//! Each language fills in one, in `LANGUAGE/language.rs`. Code outside the languages' own folders asks
//! the descriptor, and never which language it has.

pub mod analysis;

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::host::Rules;
use pintail_runtime::output::Stream;
use pintail_runtime::{Context, Outcome, Value};

use crate::{Diagnostic, FileId, Frontend, Options, Sources};

/// One source language.
pub struct Descriptor {
    /// What `--lang` calls it.
    pub name: &'static str,
    /// What people call it.
    pub title: &'static str,
    /// Of its files, in lower case and without the dot.
    pub extension: &'static str,
    pub new_frontend: fn(Options) -> Box<dyn Frontend>,
    /// A front end for `pintail check` and for editors.
    pub new_analyser: fn(Options) -> Box<dyn analysis::Analyser>,
    /// What `--emit ast` shows, if the language has anything to show.
    pub list_syntax: Option<ListSyntax>,
    /// What `pintail fmt` does, if the language has a formatter. Call it through `formatting::format_saved`.
    pub format: Option<Format>,
    /// Whether `pintail test` also asks that a script's last value is `true`.
    pub tests_end_in_true: bool,
    /// How its values cross to a host, and how they are described.
    pub rules: &'static Rules,
    pub repl: ReplRules,
}

/// Reads a file, and gives it as the reader has understood it.
pub type ListSyntax = fn(Options, &mut Sources, FileId) -> Result<Vec<u8>, Diagnostic>;

/// Gives a file's clean text as it should be laid out. The error says why the file does not read.
pub type Format = fn(&mut Sources, FileId) -> Result<Vec<u8>, Diagnostic>;

/// How a language's REPL reads and answers. An *entry* is the lines that are compiled and run together.
pub struct ReplRules {
    /// A sentence for the banner, on how to end an entry.
    pub advice: Option<&'static str>,
    pub prompts: Prompts,
    /// Starts to follow the lines of a new entry.
    pub new_line_judge: fn() -> LineJudge,
    /// Whether an entry that the compiler finds unfinished waits for more lines, or else is an error.
    pub waits_when_unfinished: bool,
    /// Whether the lines that are waiting at the end of the input run, or else are dropped.
    pub runs_at_end_of_input: bool,
    /// Whether lines are numbered through the whole session, or else from 1 in each entry.
    pub numbers_lines_through_session: bool,
    /// Whether the history keeps an entry whole, or else line by line.
    pub recalls_whole_entries: bool,
    /// Lines that leave the REPL, besides `:quit`.
    pub quit_commands: &'static [&'static str],
    /// Whether Ctrl-C on an empty line leaves. Otherwise it drops that line and those that are waiting.
    pub ctrl_c_quits: bool,
    /// Writes what follows an entry's own output.
    pub show_result: fn(&mut Context, EntryResult) -> Outcome<()>,

    /// The characters that end a name, besides white space.
    pub name_separators: &'static str,
    /// The characters that may stand before a name without being part of it.
    pub name_marks: &'static [char],
    /// The globals whose names start with one of these are not offered as completions.
    pub unlisted_prefixes: &'static [u8],
    /// Help on the names that are always built in. [`Frontend::topics`] has those that a session has added.
    pub topics: fn() -> Vec<Topic>,
    /// Help on a name that is neither defined nor among the topics, such as one from a library that has
    /// not been included.
    pub other_topic: fn(&str) -> Option<Topic>,
}

impl ReplRules {
    /// A REPL that runs each line as it comes, and has no help to give.
    pub const LINE_BY_LINE: ReplRules = ReplRules {
        advice: None,
        prompts: Prompts { first: "> ", further: "  " },
        new_line_judge: || {
            Box::new(|line, _| if is_blank(line) { LineRole::Ignored } else { LineRole::EndsEntry })
        },
        waits_when_unfinished: false,
        runs_at_end_of_input: true,
        numbers_lines_through_session: false,
        recalls_whole_entries: false,
        quit_commands: &[],
        ctrl_c_quits: false,
        show_result: |cx, _| cx.write(Stream::Out, b"\n"),
        name_separators: "",
        name_marks: &[],
        unlisted_prefixes: &[],
        topics: Vec::new,
        other_topic: |_| None,
    };
}

/// What stands before the lines of an entry.
#[derive(Clone, Copy)]
pub struct Prompts {
    pub first: &'static str,
    pub further: &'static str,
}

/// Is shown each line of one entry in turn, without its line break, and whether it would be the first.
pub type LineJudge = Box<dyn FnMut(&[u8], bool) -> LineRole>;

/// What a line means for the entry that is being read.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum LineRole {
    /// It is no part of any entry.
    Ignored,
    /// It is part of the entry, and more must follow.
    ContinuesEntry,
    /// It is the entry's last line.
    EndsEntry,
    /// It is no part of any entry, but a request to empty the data stack.
    ClearsStack,
}

/// Whether a line has nothing but white space.
pub fn is_blank(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

/// How an entry has ended.
#[derive(Clone, Copy)]
pub struct EntryResult {
    /// The program's value. There is none after an error.
    pub value: Option<Value>,
    /// Whether a person is typing, rather than a pipe.
    pub is_interactive: bool,
}

/// The help on one name.
pub struct Topic {
    pub name: String,
    /// How it is written with its operands. This may be just the name.
    pub usage: String,
    pub doc: String,
}

impl Topic {
    pub fn new(name: &str, usage: &str, doc: &str) -> Topic {
        Topic { name: name.into(), usage: usage.into(), doc: doc.into() }
    }
}
