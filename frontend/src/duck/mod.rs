//! The front end of duck-lisp: read, infer parentheses, expand and resolve, lower.

mod data;
mod execute;
mod expand;
mod hosts;
mod infer;
mod language;
pub mod library;
mod lower;
mod reader;
mod reflection;
mod syntax;
#[cfg(test)]
mod tests;
mod tree;
mod unknown;
mod writer;

use pintail_midend::hla::Program;
use pintail_runtime::call::Surplus;
use pintail_runtime::host::{Declaration, Extension};
use pintail_runtime::{Context, Value};

use crate::lookalikes::Lookalike;
use crate::{Diagnostic, FileId, Frontend, Options, Sources, Span};
pub use language::{HANABI, LANGUAGE};

use execute::Allowance;
use expand::Expander;
use infer::Inferrer;
use reader::Reader;
use syntax::{Form, Names};

/// A longer trail of notes keeps its two ends.
const MAX_NOTES: usize = 10;

pub struct Compiler {
    open: bool,
    names: Names,
    inferrer: Option<Inferrer>,
    expander: Expander,
    /// The tokens of the current program that hold a look-alike character.
    suspects: Vec<(Span, Lookalike)>,
}

/// A line of help about a keyword or host function.
pub struct Help {
    pub name: &'static str,
    pub usage: &'static str,
    pub doc: &'static str,
}

/// Help on everything that is predefined.
pub fn help() -> impl Iterator<Item = Help> {
    let keywords = expand::keywords::KEYWORDS.iter().chain(expand::keywords::SCRIPT_KEYWORDS);
    let hosts = [hosts::HOST_FUNCTIONS, hosts::COMPILE_TIME_FUNCTIONS, infer::SCRIPT_FUNCTIONS];
    let keywords = keywords.map(|it| Help { name: it.name(), usage: it.usage, doc: it.doc });
    keywords.chain(hosts.into_iter().flatten().map(|it| Help {
        name: it.name(),
        usage: it.usage,
        doc: it.doc,
    }))
}

impl Compiler {
    /// With `infer`, programs have their parentheses inferred, as `.hna` files do.
    pub fn new(options: Options, infer: bool) -> Compiler {
        let Options { open, settings, cycle_limit, interrupt, lost } = options;
        let allowance = Allowance { settings, cycle_limit, interrupt, lost, nested_reads: 0 };
        let mut names = Names::with_known();
        let inferrer = infer.then(|| Inferrer::for_programs(allowance.clone(), &mut names));
        let expander = Expander::for_programs(allowance, &mut names);
        Compiler { open, names, inferrer, expander, suspects: Vec::new() }
    }

    /// The program with its includes in place and all its parentheses, as source that needs no inference.
    pub fn parenthesised(&mut self, sources: &mut Sources, file: FileId) -> Result<Vec<u8>, Diagnostic> {
        let text = self.forms(sources, &[file]).map(|forms| writer::program(&forms, &self.names));
        self.forget_declarations();
        text.map_err(|error| self.explained(error))
    }

    fn forms(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Vec<Form>, Diagnostic> {
        if let Some(inferrer) = &mut self.inferrer {
            inferrer.begin_program();
        }
        let mut forms = Vec::new();
        self.suspects.clear();
        for &file in files {
            let mut reader = Reader::new(sources, &mut self.names);
            reader.starts_with_shorthand = self.expander.has_library();
            reader.expander = Some(&mut self.expander);
            let read = reader.all_forms(file)?;
            self.suspects.append(&mut reader.suspects);
            forms.extend(match &mut self.inferrer {
                Some(inferrer) => inferrer.forms(read, sources, &mut self.names)?,
                None => read,
            });
        }
        Ok(forms)
    }

    fn forget_declarations(&mut self) {
        if let Some(inferrer) = &mut self.inferrer {
            inferrer.forget_program();
        }
    }

    /// Shortens an error's notes, and points out a look-alike character that may have caused it.
    fn explained(&self, mut error: Diagnostic) -> Diagnostic {
        let notes = &mut error.notes;
        notes.dedup();
        if notes.len() > MAX_NOTES {
            let (kept, omitted) = (MAX_NOTES / 2, notes.len() - MAX_NOTES);
            notes.drain(kept..kept + omitted);
            notes[kept].1 += &format!(" (after {omitted} more, not shown)");
        }
        let within = |inner: Span, outer: Span| {
            inner != outer && inner.file == outer.file && (outer.start..outer.end).contains(&inner.start)
        };
        match self.suspects.iter().find(|(span, _)| error.span.is_some_and(|whole| within(*span, whole))) {
            Some(&(span, lookalike)) => error.note(span, format!("this name has {lookalike}")),
            None => error,
        }
    }
}

impl Frontend for Compiler {
    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        self.expander.forget_suspicions();
        let program = self.forms(sources, files).and_then(|forms| {
            let file = files.first().copied().unwrap_or_else(|| sources.add("", [].into()));
            self.expander.program(&forms, Span::new(file, 0, 0), self.open, sources, &mut self.names)
        });
        if program.is_err() || !self.open {
            self.forget_declarations();
        }
        program.map_err(|error| self.explained(error))
    }

    fn names(&self) -> Vec<String> {
        let bound = self.names.all().filter(|name| self.expander.binds(*name));
        bound.map(|name| self.names.show(name).into()).collect()
    }

    fn declare(&mut self, name: &str, declaration: Declaration<'_>) -> Result<(), String> {
        let name = self.names.intern(name);
        self.expander.expect_global(name);
        self.inferrer.as_mut().map_or(Ok(()), |inferrer| inferrer.declare(name, declaration, &mut self.names))
    }

    fn compile_time_context(&mut self) -> Option<&mut Context> {
        let cx = self.expander.context();
        cx.set_language(LANGUAGE.rules);
        Some(cx)
    }

    fn extend(&mut self, name: &str, role: Extension, function: Value) -> Result<(), String> {
        let name = self.names.intern(name);
        let fixed = function.as_function().filter(|info| info.surplus == Surplus::Refused);
        let declaration = Declaration::Function(fixed.map(|info| info.arity as usize));
        self.expander.extend(name, role, function, &self.names)?;
        self.inferrer.as_mut().map_or(Ok(()), |inferrer| inferrer.declare(name, declaration, &mut self.names))
    }

    fn kept_spans(&self) -> usize {
        self.expander.sites.len() + self.inferrer.as_ref().map_or(0, Inferrer::kept_spans)
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        self.expander.take_warnings(&self.names)
    }
}
