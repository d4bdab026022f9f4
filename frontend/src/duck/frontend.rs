//! Takes a program through the stages, and keeps what it leaves for the next.

use pintail_midend::hla::Program;
use pintail_runtime::call::Surplus;
use pintail_runtime::host::{Declaration, Extension};
use pintail_runtime::{Context, Value};

use super::execute::Evaluator;
use super::expand::Expander;
use super::infer::{InferenceForRead, Inferrer};
use super::reader::Reader;
use super::syntax::{Form, Name, Names};
use super::{library, writer};
use crate::language::Topic;
use crate::lookalikes::Lookalike;
use crate::{Diagnostic, FileId, Frontend, Options, Sources, Span};

/// A longer trail of notes keeps only its two ends.
const MAX_NOTES: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parentheses {
    /// As in a `.dl` file.
    Written,
    /// As in a `.hna` file.
    Inferred,
}

pub struct DuckFrontend {
    open: bool,
    pub(super) names: Names,
    /// Absent if parentheses are written.
    inferrer: Option<Inferrer>,
    pub(super) expander: Expander,
    /// The tokens of the current program that hold a look-alike character.
    lookalikes: Vec<(Span, Lookalike)>,
}

impl DuckFrontend {
    pub fn new(options: Options, parentheses: Parentheses) -> DuckFrontend {
        let Options { open, settings, cycle_limit, interrupt, lost } = options;
        let evaluator = Evaluator {
            settings,
            cycle_limit,
            interrupt,
            lost,
            nested_reads: 0,
            inference: Some(&InferenceForRead),
        };
        let mut names = Names::with_known();
        let inferrer = match parentheses {
            Parentheses::Written => None,
            Parentheses::Inferred => Some(Inferrer::for_programs(evaluator.clone(), &mut names)),
        };
        let expander = Expander::for_programs(evaluator, &mut names);
        DuckFrontend { open, names, inferrer, expander, lookalikes: Vec::new() }
    }

    /// The program with its includes in place and all its parentheses, as source that needs no inference.
    pub fn parenthesised(&mut self, sources: &mut Sources, file: FileId) -> Result<Vec<u8>, Diagnostic> {
        let text = self.forms(sources, &[file]).map(|forms| writer::program(&forms, &self.names));
        self.forget_declarations();
        text.map_err(|error| self.explain(error))
    }

    /// Reads the files in order, and infers their parentheses.
    fn forms(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Vec<Form>, Diagnostic> {
        if let Some(inferrer) = &mut self.inferrer {
            inferrer.begin_program();
        }
        let mut forms = Vec::new();
        self.lookalikes.clear();
        for &file in files {
            let mut reader = Reader::new(sources, &mut self.names);
            reader.starts_with_shorthand = self.expander.has_library();
            reader.actions = Some(&mut self.expander);
            let read = reader.all_forms(file)?;
            self.lookalikes.append(&mut reader.lookalikes);
            let mut misreadings = reader.misreadings;
            self.expander.warnings.misreadings.append(&mut misreadings);
            forms.extend(match &mut self.inferrer {
                Some(inferrer) => inferrer.forms(read, sources, &mut self.names)?,
                None => read,
            });
        }
        Ok(forms)
    }

    fn declare_to_inference(&mut self, name: Name, declaration: Declaration<'_>) -> Result<(), String> {
        match &mut self.inferrer {
            Some(inferrer) => inferrer.declare(name, declaration, &mut self.names),
            None => Ok(()),
        }
    }

    fn forget_declarations(&mut self) {
        if let Some(inferrer) = &mut self.inferrer {
            inferrer.forget_program();
        }
    }

    /// Shortens an error's notes, and points out a look-alike character that may have caused it.
    fn explain(&self, mut error: Diagnostic) -> Diagnostic {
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
        match self.lookalikes.iter().find(|(span, _)| error.span.is_some_and(|whole| within(*span, whole))) {
            Some(&(span, lookalike)) => error.note(span, format!("this name has {lookalike}")),
            None => error,
        }
    }
}

impl Frontend for DuckFrontend {
    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        self.expander.start_program();
        let program = self.forms(sources, files).and_then(|forms| {
            let file = files.first().copied().unwrap_or_else(|| sources.add("", [].into()));
            self.expander.program(&forms, Span::new(file, 0, 0), self.open, sources, &mut self.names)
        });
        if program.is_err() || !self.open {
            self.forget_declarations();
        }
        program.map_err(|error| self.explain(error))
    }

    fn names(&self) -> Vec<String> {
        let bound = self.names.all().filter(|name| self.expander.binds(*name));
        bound.map(|name| self.names.show(name).into()).collect()
    }

    fn topics(&self) -> Vec<Topic> {
        if !self.expander.has_library() {
            return Vec::new();
        }
        let public = library::DEFINITIONS.iter().filter(|definition| definition.is_public());
        public.map(|definition| Topic::new(definition.name, definition.usage, &definition.doc())).collect()
    }

    fn declare(&mut self, name: &str, declaration: Declaration<'_>) -> Result<(), String> {
        let name = self.names.intern(name);
        self.expander.expect_global(name);
        self.declare_to_inference(name, declaration)
    }

    fn compile_time_context(&mut self) -> Option<&mut Context> {
        Some(self.expander.context())
    }

    fn extend(&mut self, name: &str, role: Extension, function: Value) -> Result<(), String> {
        let name = self.names.intern(name);
        let fixed = function.as_function().filter(|info| info.surplus == Surplus::Refused);
        let declaration = Declaration::Function(fixed.map(|info| info.arity as usize));
        self.expander.extend(name, role, function, &self.names)?;
        self.declare_to_inference(name, declaration)
    }

    fn kept_spans(&self) -> usize {
        self.expander.sites.len() + self.inferrer.as_ref().map_or(0, Inferrer::kept_spans)
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let warnings = self.expander.judge_warnings(&self.names);
        self.expander.start_program();
        warnings
    }
}
