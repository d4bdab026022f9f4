//! The REPLs: a thin client of an open session, which compiles and runs one entry after another.

mod editor;
mod entry;
mod interrupt;
mod keys;
mod vocabulary;

use std::io::{self, IsTerminal};
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;

use pintail_frontend::FileId;
use pintail_frontend::language::{EntryResult, LineRole, ReplRules};
use pintail_midend::hla::Program;
use pintail_runtime::output::Stream;
use pintail_runtime::{Context, ErrorKind, Outcome, Value};

use crate::session::{Config, Session};
use crate::{Failure, terminal};
use editor::{Editor, Event};
use entry::Entry;
use vocabulary::Vocabulary;

/// `Break` ends the REPL with an exit status.
type Step<T = ()> = ControlFlow<u8, T>;

struct Repl {
    session: Session,
    rules: &'static ReplRules,
    /// Absent when the input is no terminal.
    editor: Option<Editor>,
    entry: Entry,
    lines_read: u32,
}

/// Why an entry did not compile.
struct Rejection {
    failure: Failure,
    /// More lines could mend it, which they cannot if it is an included file that lacks its end.
    is_unfinished: bool,
}

/// Runs `files`, and then what standard input brings. Gives the exit status.
///
/// On a terminal the language adds what a person would want, such as its library, unless the REPL `is_bare`.
pub fn run(mut config: Config, files: &[PathBuf], is_bare: bool) -> Result<u8, Failure> {
    let language = config.language.descriptor();
    let rules = &language.repl;
    let editor = io::stdin().is_terminal().then(|| Editor::new(language)).transpose()?;
    config.options.open = true;
    config.options.is_one_text = true;
    // With no prompt to go back to, Ctrl-C ends the process as it does any filter.
    config.options.interrupt = editor.is_some().then(interrupt::catch_ctrl_c);
    let mut session = Session::new(config);
    session.shows_warnings = terminal::wants_warnings();
    let files = files.iter().map(|path| session.load(path)).collect::<Result<Vec<_>, _>>()?;
    let mut repl = Repl { session, rules, editor, entry: Entry::new(rules), lines_read: 0 };
    let Break(status) = repl.run_until_exit(&files, is_bare);
    repl.session.close()?;
    Ok(status)
}

impl Repl {
    fn run_until_exit(&mut self, files: &[FileId], is_bare: bool) -> Step<std::convert::Infallible> {
        for &file in files {
            self.run_file(Ok(file))?;
        }
        if self.editor.is_some()
            && !is_bare
            && let Some(prelude) = self.session.compiler.frontend().begin_prompt()
        {
            let file = self.session.add("repl", prelude.as_bytes());
            self.run_file(file)?;
        }
        if let Some(editor) = &self.editor {
            editor.greet(&mut self.session.context);
        }
        loop {
            match self.read()? {
                Event::Line(line) => self.handle_line(&line)?,
                Event::Cancelled { line_had_text: false } if self.rules.ctrl_c_quits => return Break(0),
                Event::Cancelled { .. } => self.entry = Entry::new(self.rules),
                Event::Garbled => {}
                Event::End => {
                    if self.rules.runs_at_end_of_input && !self.entry.is_empty() {
                        self.submit(false)?;
                    }
                    return Break(0);
                }
            }
        }
    }

    /// Runs source that was not typed, and does not show its value.
    fn run_file(&mut self, file: Result<FileId, Failure>) -> Step {
        let program = file.and_then(|file| self.session.compile(&[file]));
        let outcome = program.and_then(|program| self.session.run(program));
        self.report_outcome(outcome).map_continue(drop)
    }

    fn read(&mut self) -> Step<Event> {
        let event = match &mut self.editor {
            Some(editor) => {
                let prompts = self.session.compiler.frontend().prompts().unwrap_or(self.rules.prompts);
                editor.read(self.entry.is_empty(), prompts, Vocabulary::new(self.rules, &self.session))
            }
            None => {
                let cx = &mut self.session.context;
                let line = cx.read_line().map_err(|raised| Failure::Run(cx.take_error(raised)));
                line.map(|line| line.map_or(Event::End, Event::Line))
            }
        };
        // A Ctrl-C that came too late for the last entry must not stop the next.
        interrupt::take();
        event.map_or_else(|failure| Break(self.report(&failure)), Continue)
    }

    /// Obeys a command, or adds a line to the entry and runs that if it is complete.
    fn handle_line(&mut self, line: &[u8]) -> Step {
        self.lines_read = self.lines_read.saturating_add(1);
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        if self.entry.is_empty() {
            let text = String::from_utf8_lossy(line);
            match text.split_whitespace().collect::<Vec<_>>()[..] {
                [":quit"] => return Break(0),
                [word] if self.rules.quit_commands.contains(&word) => return Break(0),
                [":help", ref names @ ..] => return self.help(names),
                _ => {}
            }
        }
        match self.entry.add(line) {
            LineRole::Ignored | LineRole::ContinuesEntry => Continue(()),
            LineRole::EndsEntry => self.submit(true),
            LineRole::ClearsStack => {
                self.session.context.stack.truncate(0);
                self.show(None)
            }
        }
    }

    fn help(&mut self, names: &[&str]) -> Step {
        let vocabulary = Vocabulary::new(self.rules, &self.session);
        if names.is_empty() {
            self.write(|cx| cx.write(Stream::Out, vocabulary.overview().as_bytes()))?;
        }
        for name in names {
            match vocabulary.help(name) {
                Ok(text) => self.write(|cx| cx.write(Stream::Out, text.as_bytes()))?,
                Err(unknown) => _ = self.report(&unknown.into()),
            }
        }
        Continue(())
    }

    /// Compiles and runs the entry, unless it lacks its end and more lines can come.
    fn submit(&mut self, more_can_come: bool) -> Step {
        let may_wait = more_can_come && self.rules.waits_when_unfinished;
        let compiled = match self.compile_entry() {
            Err(Rejection { is_unfinished: true, .. }) if may_wait => return Continue(()),
            compiled => compiled.map_err(|rejection| rejection.failure),
        };
        self.entry = Entry::new(self.rules);
        if let Some(editor) = &mut self.editor {
            editor.save();
        }
        let outcome = compiled.and_then(|program| self.session.run(program));
        let value = self.report_outcome(outcome)?;
        self.show(value)
    }

    fn compile_entry(&mut self) -> Result<Program, Rejection> {
        let file = self.session.add("repl", self.entry.text());
        let file = file.map_err(|failure| Rejection { failure, is_unfinished: false })?;
        if self.rules.numbers_lines_through_session {
            self.session.sources.set_lines_before(file, self.lines_read.saturating_sub(self.entry.lines()));
        }
        self.session.compile(&[file]).map_err(|failure| {
            let is_unfinished = matches!(&failure, Failure::Compile(error)
                if error.unfinished && error.span.is_some_and(|span| span.file == file));
            Rejection { failure, is_unfinished }
        })
    }

    /// Reports a failure, after which the REPL goes on unless the script asked to exit.
    fn report_outcome<T>(&mut self, outcome: Result<T, Failure>) -> Step<Option<T>> {
        match outcome {
            Ok(value) => Continue(Some(value)),
            Err(Failure::Run(error)) if matches!(error.kind, ErrorKind::Exit(_)) => {
                Break(error.exit_status())
            }
            Err(failure) => {
                if let Some(editor) = &mut self.editor {
                    editor.make_way_for_error(&mut self.session.context);
                }
                self.report(&failure);
                Continue(None)
            }
        }
    }

    fn show(&mut self, value: Option<Value>) -> Step {
        let result = EntryResult { value, is_interactive: self.editor.is_some() };
        let show_result = self.rules.show_result;
        self.write(|cx| show_result(cx, result))
    }

    /// Writes through the context, whose buffer keeps the REPL's output in order with the script's.
    fn write(&mut self, text: impl FnOnce(&mut Context) -> Outcome<()>) -> Step {
        let cx = &mut *self.session.context;
        let written = text(cx).map(|()| Value::NIL);
        let flushed = cx.flush().map(|()| Value::NIL);
        let outcome = cx.finish_run(flushed.and(written)).map_err(Failure::Run);
        match outcome {
            // Nothing that follows could be seen.
            Err(failure) if flushed.is_err() => Break(self.report(&failure)),
            outcome => self.report_outcome(outcome).map_continue(drop),
        }
    }

    fn report(&self, failure: &Failure) -> u8 {
        terminal::report(failure, &self.session.sources)
    }
}
