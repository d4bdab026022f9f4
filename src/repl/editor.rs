//! Reading from a terminal, with editing, history, completion and hints.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use pintail_frontend::language::{Descriptor, Prompts};
use pintail_runtime::Context;
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::{Hint, Hinter};
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{Behavior, CompletionType, Config, EventHandler, Helper};

use super::interrupt;
use super::keys::KeyWatcher;
use super::vocabulary::Vocabulary;
use crate::report::Style;
use crate::{Failure, system, terminal};

const HISTORY_ENTRIES: usize = 2000;

pub enum Event {
    /// Without its line break.
    Line(Vec<u8>),
    /// Ctrl-C at the prompt.
    Cancelled {
        line_had_text: bool,
    },
    /// The line was lost, which has been reported.
    Garbled,
    End,
}

pub struct Editor {
    language: &'static Descriptor,
    inner: rustyline::Editor<Assistant, FileHistory>,
    keys: KeyWatcher,
    history_path: Option<PathBuf>,
    /// The further lines of a text that was pasted or recalled whole.
    waiting: VecDeque<String>,
    /// What has been typed and is not in the history yet.
    unsaved: Vec<String>,
}

impl Editor {
    pub fn new(language: &'static Descriptor) -> Result<Editor, Failure> {
        // Prompts stay out of an output that is redirected.
        let behavior = if io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
        let config = Config::builder().behavior(behavior).completion_type(CompletionType::List);
        let config = config.max_history_size(HISTORY_ENTRIES).map_err(failure)?.build();
        let mut inner = rustyline::Editor::with_config(config).map_err(failure)?;
        let keys = KeyWatcher::default();
        inner.bind_sequence(rustyline::Event::Any, EventHandler::Conditional(Box::new(keys.clone())));
        let history_path = history_path(language);
        if let Some(path) = &history_path {
            // There is none the first time.
            let _ = inner.load_history(path);
        }
        Ok(Editor { language, inner, keys, history_path, waiting: VecDeque::new(), unsaved: Vec::new() })
    }

    /// Shows the banner.
    pub fn greet(&self, cx: &mut Context) {
        end_line(cx);
        let version = env!("CARGO_PKG_VERSION");
        let title = self.language.title;
        let advice = self.language.repl.advice.map(|advice| format!("{advice} ")).unwrap_or_default();
        terminal::tell(&format!("Pintail {version}, {title}. {advice}Type :help for help.\n\n"));
    }

    /// The next line, from what was pasted earlier or else from the terminal.
    pub fn read(
        &mut self,
        starts_entry: bool,
        prompts: Prompts,
        vocabulary: Vocabulary,
    ) -> Result<Event, Failure> {
        if starts_entry {
            self.save();
        }
        if self.waiting.is_empty() {
            let (keys, style) = (self.keys.clone(), terminal::style(&io::stdout()));
            self.inner.set_helper(Some(Assistant { vocabulary, keys, style }));
            let prompt = if starts_entry { prompts.first } else { prompts.further };
            let text = match self.inner.readline(prompt) {
                Ok(text) => text,
                Err(ReadlineError::Interrupted) => {
                    return Ok(Event::Cancelled { line_had_text: self.keys.line_had_text() });
                }
                Err(ReadlineError::Eof) => return Ok(Event::End),
                Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                    terminal::tell("error: the terminal sent text that is not UTF-8\n");
                    return Ok(Event::Garbled);
                }
                Err(error) => return Err(failure(error)),
            };
            self.waiting.extend(text.split('\n').map(String::from));
            self.unsaved.push(text);
            if !self.language.repl.recalls_whole_entries {
                self.save();
            }
        }
        Ok(self.waiting.pop_front().map_or(Event::End, |line| Event::Line(line.into())))
    }

    /// Adds what has been typed to the history, at once, so that no end of the process loses it.
    pub fn save(&mut self) {
        let text = std::mem::take(&mut self.unsaved).join("\n");
        if text.trim().is_empty() || !self.inner.add_history_entry(text).unwrap_or(false) {
            return;
        }
        let Some(path) = &self.history_path else { return };
        let saved = path.parent().map_or(Ok(()), fs::create_dir_all).map_err(ReadlineError::from);
        if let Err(error) = saved.and_then(|()| self.inner.append_history(path)) {
            terminal::tell(&format!("warning: cannot save the history in `{}`: {error}\n", path.display()));
            self.history_path = None;
        }
    }

    /// Drops the rest of a pasted text, which counted on what has now failed.
    pub fn make_way_for_error(&mut self, cx: &mut Context) {
        self.waiting.clear();
        // The terminal has echoed `^C`.
        if interrupt::take() {
            terminal::tell("\n");
            cx.output.mid_line &= !io::stdout().is_terminal();
        }
        end_line(cx);
    }
}

/// Leaves a line that a script did not end, which the next prompt would overwrite.
fn end_line(cx: &mut Context) {
    if io::stdout().is_terminal() && std::mem::take(&mut cx.output.mid_line) {
        // If the terminal has gone, the next read will say so.
        let _ = terminal::print(b"\n");
    }
}

fn failure(error: ReadlineError) -> Failure {
    Failure::Tool(format!("cannot read from the terminal: {error}"))
}

fn history_path(language: &Descriptor) -> Option<PathBuf> {
    Some(system::state_folder()?.join(format!("{}.history", language.name)))
}

/// Completes names, and shows how a built-in one is used as soon as it has been typed.
struct Assistant {
    vocabulary: Vocabulary,
    keys: KeyWatcher,
    style: Style,
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.keys.completion(&line[..at], self.vocabulary.complete(&line[..at])))
    }
}

/// A hint that is only shown, never inserted.
struct Usage(String);

impl Hint for Usage {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Assistant {
    type Hint = Usage;

    fn hint(&self, line: &str, at: usize, _: &rustyline::Context<'_>) -> Option<Usage> {
        // Without colour, a hint would pass for input.
        let is_wanted = self.style == Style::Coloured && at == line.len();
        self.vocabulary.hint(line).filter(|_| is_wanted).map(|usage| Usage(format!("   {usage}")))
    }
}

impl Highlighter for Assistant {
    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        format!("\x1b[2m{hint}\x1b[0m").into()
    }
}

impl Validator for Assistant {}

impl Helper for Assistant {}
