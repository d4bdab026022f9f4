//! The names that an entry can use, for completion and help.

use std::collections::BTreeMap;
use std::ops::Bound;

use pintail_frontend::{Diagnostic, cidk, duck, indralink, nibl};
use pintail_runtime::Value;
use pintail_runtime::builtins::indralink::prefix;

use crate::language::Language;
use crate::session::Session;

const OVERVIEW_COLUMNS: usize = 78;

const COMMANDS: &str = "\
:help NAME   explains a built-in name
:quit        leaves, as Ctrl-D does
Tab completes a name. Ctrl-C stops a run, and keeps all that has been defined.
";

/// What is known of a built-in name.
struct Topic {
    usage: String,
    doc: String,
}

pub struct Vocabulary {
    language: Language,
    /// A name that the user defined has no topic.
    names: BTreeMap<String, Option<Topic>>,
}

impl Vocabulary {
    pub fn new(language: Language, session: &Session) -> Vocabulary {
        let mut names: BTreeMap<_, _> = defined_names(language, session).map(|name| (name, None)).collect();
        let has_library = session.compiler.names().iter().any(|name| name == duck::library::MARKER);
        names.extend(
            topics(language, has_library).into_iter().map(|(name, topic)| (name.into(), Some(topic))),
        );
        Vocabulary { language, names }
    }

    /// Where the name that ends `text` starts.
    fn start_of_name(&self, text: &str) -> usize {
        let (separators, marks): (&str, &[char]) = match self.language {
            Language::Duck | Language::Hanabi => ("()\";", &['#']),
            Language::Cidk => ("(){}\";:", &[]),
            Language::Nibl => ("{};", &['&']),
            Language::Indralink => ("", &['>', '?', '!']),
        };
        let word =
            text.rsplit(|it: char| it.is_whitespace() || separators.contains(it)).next().unwrap_or(text);
        text.len() - word.strip_prefix(marks).filter(|name| !name.is_empty()).unwrap_or(word).len()
    }

    /// Where the name at the end of `text` starts, and the names that it could become.
    pub fn complete(&self, text: &str) -> (usize, Vec<String>) {
        let start = self.start_of_name(text);
        let begun = &text[start..];
        let later = self.names.range::<str, _>((Bound::Included(begun), Bound::Unbounded));
        (start, later.map(|(name, _)| name).take_while(|name| name.starts_with(begun)).cloned().collect())
    }

    /// How to use the built-in name at the end of `text`.
    pub fn hint(&self, text: &str) -> Option<&str> {
        let name = &text[self.start_of_name(text)..];
        let Topic { usage, doc } = self.names.get(name)?.as_ref()?;
        Some(if usage == name { doc } else { usage })
    }

    pub fn help(&self, name: &str) -> Result<String, Diagnostic> {
        // Each of duck-lisp's keywords has a second spelling.
        let plain = name.strip_prefix("__").filter(|_| self.language.is_lisp());
        match self.names.get(name).or_else(|| self.names.get(plain?)) {
            Some(Some(Topic { usage, doc })) => Ok(format!("{usage}\n  {doc}\n")),
            Some(None) => Ok(format!("`{name}` is defined, and has no help\n")),
            None if let Some(it) = duck::library::find(name).filter(|_| self.language.is_lisp()) => Ok(
                format!("{}\n  {}\n  It needs (include \"{}\").\n", it.usage, it.doc(), duck::library::PATH),
            ),
            None => Err(Diagnostic::error(None, format!("there is no help on `{name}`"))
                .suggest(name.as_bytes(), self.names.keys().map(String::as_bytes))),
        }
    }

    /// The REPL's own commands, and the names that there is help on.
    pub fn overview(&self) -> String {
        let (mut text, mut column) = (format!("{COMMANDS}\nBuilt in:"), OVERVIEW_COLUMNS);
        for (name, _) in self.names.iter().filter(|(_, topic)| topic.is_some()) {
            if column + 1 + name.len() > OVERVIEW_COLUMNS {
                (text, column) = (text + "\n ", 1);
            }
            (text, column) = (text + " " + name, column + 1 + name.len());
        }
        text + "\n"
    }
}

/// Every name with a doc line, from the tables of the front ends and of any library that they hold.
fn topics(language: Language, has_library: bool) -> Vec<(&'static str, Topic)> {
    let topic = |usage: &str, doc: &str| Topic { usage: usage.into(), doc: doc.into() };
    let word = |(name, doc)| (name, topic(name, doc));
    match language {
        Language::Duck | Language::Hanabi => {
            let definitions = duck::library::DEFINITIONS.iter().filter(|it| has_library && it.is_public());
            let library = definitions.map(|it| (it.name, topic(it.usage, &it.doc())));
            duck::help().map(|it| (it.name, topic(it.usage, it.doc))).chain(library).collect()
        }
        Language::Cidk => {
            let opcodes = cidk::Opcode::ALL.iter().map(|it| (it.name(), topic(it.usage(), it.doc())));
            opcodes
                .chain(cidk::FUNCTIONS.iter().map(|it| (it.name, topic(&methods_of(it), it.doc))))
                .collect()
        }
        Language::Nibl => nibl::words().map(word).collect(),
        Language::Indralink => indralink::words().map(word).collect(),
    }
}

/// As in `sqrt[Int] sqrt[Fix]`.
fn methods_of(function: &cidk::Function) -> String {
    let methods = function.methods.iter().map(|types| {
        let types: Vec<_> = types.iter().map(ToString::to_string).collect();
        format!("{}[{}]", function.name, types.join(" "))
    });
    methods.collect::<Vec<_>>().join(" ")
}

/// The compiler's names and the context's, without those that front ends keep for themselves.
fn defined_names(language: Language, session: &Session) -> impl Iterator<Item = String> {
    let cx = &session.context;
    let hidden: &[u8] =
        if language == Language::Indralink { &[prefix::LISTING, prefix::SOURCE] } else { b" " };
    let globals = cx.named_globals().filter(move |(name, slot)| {
        cx.globals()[*slot as usize] != Value::UNSET && name.first().is_some_and(|it| !hidden.contains(it))
    });
    let names = globals.map(|(name, _)| String::from_utf8_lossy(name).into()).chain(session.compiler.names());
    // No source can spell what `gensym` makes.
    names.filter(|name: &String| !name.contains('(') && !name.contains(char::is_control))
}
