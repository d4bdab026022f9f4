//! The descriptors of duck-lisp, with written and with inferred parentheses.

use pintail_runtime::builtins::duck::print::print_quoted;
use pintail_runtime::builtins::duck::rules::RULES;
use pintail_runtime::output::Stream;
use pintail_runtime::{Context, Outcome};

use super::format::format;
use super::frontend::{DuckFrontend, Parentheses};
use super::hosts::{COMPILE_TIME_FUNCTIONS, HOST_FUNCTIONS};
use super::infer::{SCRIPT_FUNCTIONS, SCRIPT_KEYWORDS};
use super::keywords::{KEYWORDS, MODULE_FORMS};
use super::library;
use super::module_literals::RawString;
use crate::language::{Descriptor, EntryResult, LineJudge, LineRole, ReplRules, Topic};

pub static LANGUAGE: Descriptor = Descriptor {
    name: "duck",
    title: "duck-lisp",
    extension: "dl",
    new_frontend: |options| Box::new(DuckFrontend::new(options, Parentheses::Written)),
    new_analyser: |options| Box::new(DuckFrontend::new(options, Parentheses::Written)),
    list_syntax: Some(|options, sources, file| {
        DuckFrontend::new(options, Parentheses::Written).parenthesised(sources, file)
    }),
    format: Some(|sources, file| format(sources, file, Parentheses::Written)),
    tests_end_in_true: true,
    rules: &RULES,
    repl: REPL,
};

/// *Hanabi* is the name of duck-lisp with inferred parentheses, and gives `.hna` files their extension.
pub static HANABI: Descriptor = Descriptor {
    name: "hanabi",
    title: "duck-lisp with inferred parentheses",
    extension: "hna",
    new_frontend: |options| Box::new(DuckFrontend::new(options, Parentheses::Inferred)),
    new_analyser: |options| Box::new(DuckFrontend::new(options, Parentheses::Inferred)),
    list_syntax: Some(|options, sources, file| {
        DuckFrontend::new(options, Parentheses::Inferred).parenthesised(sources, file)
    }),
    format: Some(|sources, file| format(sources, file, Parentheses::Inferred)),
    tests_end_in_true: true,
    rules: &RULES,
    repl: ReplRules { prompts: Parentheses::Inferred.prompts(), ..REPL },
};

const REPL: ReplRules = ReplRules {
    prompts: Parentheses::Written.prompts(),
    new_line_judge,
    waits_when_unfinished: true,
    // A trace leads through the functions of many entries, which must be told apart.
    numbers_lines_through_session: true,
    recalls_whole_entries: true,
    show_result,
    name_separators: "()\";",
    name_marks: &['#'],
    topics: || predefined_topics().collect(),
    other_topic,
    ..ReplRules::LINE_BY_LINE
};

/// An entry ends with the first line of code that leaves no list or string open.
fn new_line_judge() -> LineJudge {
    // Only the compiler knows whether the session is a module, and so has raw strings. If the entry is ended too
    // soon, it asks for more.
    let mut readings = [false, true].map(|has_raw_strings| Nesting { has_raw_strings, ..Nesting::default() });
    Box::new(move |line, is_first| {
        let [has_code, _] = readings.each_mut().map(|nesting| nesting.scan(line));
        if has_code && readings.iter().any(Nesting::is_closed) {
            LineRole::EndsEntry
        } else if has_code || !is_first {
            LineRole::ContinuesEntry
        } else {
            LineRole::Ignored
        }
    })
}

/// Follows the lists and strings of an entry. Asking the compiler after each line would take quadratic
/// time, and an early mistake would let the rest of a long form run as entries of its own.
#[derive(Default)]
struct Nesting {
    open_lists: usize,
    in_string: bool,
    has_raw_strings: bool,
    in_raw_string: Option<RawString>,
}

impl Nesting {
    /// Takes in a line, and says whether it has more than blanks and a comment.
    fn scan(&mut self, line: &[u8]) -> bool {
        let mut bytes = line.iter();
        let mut has_code = false;
        while let Some(from_here) = self.skip_raw_string(bytes.as_slice()) {
            bytes = from_here.iter();
            let Some(&byte) = bytes.next() else { break };
            match (byte, self.in_string) {
                (b'#', false)
                    if self.has_raw_strings
                        && let Some(raw) = RawString::opened_by(from_here) =>
                {
                    self.in_raw_string = Some(raw);
                    bytes = from_here[raw.opening_length()..].iter();
                }
                (b';', false) => break,
                (b'"', _) => self.in_string = !self.in_string,
                (b'\\', true) => _ = bytes.next(),
                (b'(', false) => self.open_lists += 1,
                (b')', false) => self.open_lists = self.open_lists.saturating_sub(1),
                _ => {}
            }
            has_code |= byte > b' ';
        }
        has_code
    }

    /// The text after the raw string that is open, if one is. Nothing if that goes on in the next line.
    fn skip_raw_string<'t>(&mut self, text: &'t [u8]) -> Option<&'t [u8]> {
        let Some(raw) = self.in_raw_string else { return Some(text) };
        let end = raw.end_in(text)?;
        self.in_raw_string = None;
        Some(&text[end + raw.closing_length()..])
    }

    fn is_closed(&self) -> bool {
        self.open_lists == 0 && !self.in_string && self.in_raw_string.is_none()
    }
}

/// Shows the value on a line of its own.
fn show_result(cx: &mut Context, result: EntryResult) -> Outcome<()> {
    if cx.output.mid_line {
        cx.write(Stream::Out, b"\n")?;
    }
    let Some(value) = result.value else { return Ok(()) };
    if result.is_interactive {
        cx.write(Stream::Out, b"=> ")?;
    }
    print_quoted(cx, value)?;
    cx.write(Stream::Out, b"\n")
}

/// Help on every keyword and host function, including those of compile-time code and of declaration scripts.
pub(super) fn predefined_topics() -> impl Iterator<Item = Topic> {
    let keywords = KEYWORDS.iter().chain(SCRIPT_KEYWORDS);
    let functions = HOST_FUNCTIONS.iter().chain(COMPILE_TIME_FUNCTIONS).chain(SCRIPT_FUNCTIONS);
    keywords
        .map(|keyword| Topic::new(keyword.name, keyword.usage, keyword.doc))
        .chain(functions.map(|function| Topic::new(function.name, function.usage, function.doc)))
}

/// The second spelling of a keyword, such as `__if`, a form of modules, or a name of the library before it is included.
fn other_topic(name: &str) -> Option<Topic> {
    if let Some(plain) = name.strip_prefix("__") {
        return predefined_topics()
            .find(|topic| topic.name == plain)
            .map(|topic| Topic { name: name.into(), ..topic });
    }
    if let Some([_, usage, doc]) = MODULE_FORMS.iter().find(|[known, ..]| *known == name) {
        return Some(Topic::new(name, usage, doc));
    }
    let definition = library::find(name)?;
    let word = if definition.is_standard() { "include" } else { "import" };
    let doc = format!("{}\n  It needs ({word} \"{}\").", definition.doc(), definition.module);
    Some(Topic::new(name, definition.usage, &doc))
}
