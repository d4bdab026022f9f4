//! The names that an entry can use, for completion and help.

use std::collections::BTreeMap;
use std::ops::Bound;

use pintail_frontend::Diagnostic;
use pintail_frontend::language::{ReplRules, Topic};
use pintail_runtime::{Context, Value};

use crate::session::Session;

const OVERVIEW_COLUMNS: usize = 78;

const COMMANDS: &str = "\
:help NAME   explains a built-in name
:quit        leaves, as Ctrl-D does
Tab completes a name. Ctrl-C stops a run, and keeps all that has been defined.
";

pub struct Vocabulary {
    rules: &'static ReplRules,
    /// A name that the user defined has no topic.
    names: BTreeMap<String, Option<Topic>>,
}

impl Vocabulary {
    /// The names of a session as it is now: the compiler's, the context's and the built-in ones.
    pub fn new(rules: &'static ReplRules, session: &Session) -> Vocabulary {
        let topics = (rules.topics)().into_iter().chain(session.compiler.topics());
        let defined = global_names(rules, &session.context).chain(session.compiler.names());
        let mut names = BTreeMap::new();
        names.extend(defined.filter(|name| can_be_typed(name)).map(|name| (name, None)));
        names.extend(topics.map(|topic| (topic.name.clone(), Some(topic))));
        Vocabulary { rules, names }
    }

    /// Where the name that ends `text` starts.
    fn start_of_name(&self, text: &str) -> usize {
        let is_separator = |it: char| it.is_whitespace() || self.rules.name_separators.contains(it);
        let word = text.rsplit(is_separator).next().unwrap_or(text);
        // A mark that stands alone is a name itself, as `>` is.
        let name = word.strip_prefix(self.rules.name_marks).filter(|name| !name.is_empty());
        text.len() - name.unwrap_or(word).len()
    }

    /// Where the name at the end of `text` starts, and the names that it could become.
    pub fn complete(&self, text: &str) -> (usize, Vec<String>) {
        let start = self.start_of_name(text);
        let prefix = &text[start..];
        let from_prefix_on = self.names.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        let candidates = from_prefix_on.map(|(name, _)| name).take_while(|name| name.starts_with(prefix));
        (start, candidates.cloned().collect())
    }

    /// How to use the built-in name at the end of `text`.
    pub fn hint(&self, text: &str) -> Option<&str> {
        let name = &text[self.start_of_name(text)..];
        let Topic { usage, doc, .. } = self.names.get(name)?.as_ref()?;
        Some(if usage == name { doc } else { usage })
    }

    /// What `:help NAME` prints.
    pub fn help(&self, name: &str) -> Result<String, Diagnostic> {
        let explain = |topic: &Topic| format!("{}\n  {}\n", topic.usage, topic.doc);
        match self.names.get(name) {
            Some(Some(topic)) => Ok(explain(topic)),
            Some(None) => Ok(format!("`{name}` is defined, and has no help\n")),
            None => (self.rules.other_topic)(name).as_ref().map(explain).ok_or_else(|| {
                let error = Diagnostic::error(None, format!("there is no help on `{name}`"));
                error.suggest(name.as_bytes(), self.names.keys().map(String::as_bytes))
            }),
        }
    }

    /// The REPL's own commands, and the names that there is help on.
    pub fn overview(&self) -> String {
        let mut text = format!("{COMMANDS}\nBuilt in:");
        // Starting with a full line puts the first name on a new one.
        let mut column = OVERVIEW_COLUMNS;
        for Topic { name, .. } in self.names.values().flatten() {
            if column + 1 + name.len() > OVERVIEW_COLUMNS {
                text.push_str("\n ");
                column = 1;
            }
            text.push(' ');
            text.push_str(name);
            column += 1 + name.len();
        }
        text + "\n"
    }
}

/// The names of the globals that have a value, without those that the language does not list.
fn global_names(rules: &ReplRules, cx: &Context) -> impl Iterator<Item = String> {
    let is_listed = |name: &[u8]| name.first().is_some_and(|first| !rules.unlisted_prefixes.contains(first));
    cx.named_globals()
        .filter(move |(name, slot)| cx.globals()[*slot as usize] != Value::UNSET && is_listed(name))
        .map(|(name, _)| String::from_utf8_lossy(name).into())
}

/// Macros can make up names that no source can spell.
fn can_be_typed(name: &str) -> bool {
    !name.contains('(') && !name.contains(char::is_control)
}
