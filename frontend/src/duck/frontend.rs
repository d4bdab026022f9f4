//! Takes a program through the stages, and keeps what it leaves for the next.

use pintail_midend::hla::Program;
use pintail_runtime::call::Surplus;
use pintail_runtime::host::{Declaration, Extension};
use pintail_runtime::{Context, Value};

use super::directives::TakenWords;
use super::execute::Evaluator;
use super::expand::Expander;
use super::infer::{InferenceForRead, ModuleInference};
use super::linkage::Linkage;
use super::loader::{Loader, Reading};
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
    parentheses: Parentheses,
    /// The programs are the entries of one text, so the first decides for all whether it is a module.
    is_one_text: bool,
    /// That decision, once an entry has compiled.
    is_module_session: Option<bool>,
    inference: ModuleInference,
    pub(super) expander: Expander,
    /// The tokens of the current program that hold a look-alike character.
    lookalikes: Vec<(Span, Lookalike)>,
}

impl DuckFrontend {
    pub fn new(options: Options, parentheses: Parentheses) -> DuckFrontend {
        let Options { open, is_one_text, settings, cycle_limit, interrupt, lost, system } = options;
        let evaluator = Evaluator {
            settings,
            cycle_limit,
            interrupt,
            lost,
            nested_reads: 0,
            inference: Some(&InferenceForRead),
        };
        let mut names = Names::with_known();
        let inference = ModuleInference::new(evaluator.clone());
        let mut expander = Expander::for_programs(evaluator, open, &mut names);
        expander.system = system;
        DuckFrontend {
            open,
            names,
            parentheses,
            is_one_text,
            is_module_session: None,
            inference,
            expander,
            lookalikes: Vec::new(),
        }
    }

    /// The program with its includes in place and all its parentheses, as source that needs no inference.
    pub fn parenthesised(&mut self, sources: &mut Sources, file: FileId) -> Result<Vec<u8>, Diagnostic> {
        let text = self.forms(sources, &[file]).map(|(forms, _)| writer::program(&forms, &self.names));
        self.forget_program();
        text.map_err(|error| self.explain(error))
    }

    /// Reads the files in order, compiles the modules that they import, and infers their parentheses.
    pub(super) fn forms(
        &mut self,
        sources: &mut Sources,
        files: &[FileId],
    ) -> Result<(Vec<Form>, Linkage), Diagnostic> {
        let is_inferred = self.parentheses == Parentheses::Inferred;
        if is_inferred {
            self.inference.inferrer(&mut self.names).begin_program();
        }
        self.lookalikes.clear();
        let mut reading = Reading {
            is_inferred,
            continues_module: self.is_module_session == Some(true),
            has_shorthand: self.expander.has_shorthand(),
            taken: TakenWords::new(|word| self.expander.can_call(word)),
        };
        let (mut forms, mut linkage) = (Vec::new(), Linkage::default());
        for &file in files {
            let DuckFrontend { names, expander, inference, lookalikes, .. } = self;
            let mut loader =
                Loader { sources, names, expander, inference, lookalikes, importers: Vec::new() };
            let (mut read, links) = loader.read(file, &mut reading)?;
            if is_inferred {
                read = inference.inferrer(names).forms(read, &links, sources, names)?;
            }
            forms.append(&mut read);
            linkage.extend(links);
        }
        Ok((forms, linkage))
    }

    fn declare_to_inference(&mut self, name: Name, declaration: Declaration<'_>) -> Result<(), String> {
        if self.parentheses == Parentheses::Inferred {
            self.inference.inferrer(&mut self.names).declare(name, declaration, &mut self.names)?;
        }
        self.inference.remember(name, declaration);
        Ok(())
    }

    /// Drops the declarations and the modules of the latest program.
    fn forget_program(&mut self) {
        self.expander.forget_modules_of_program();
        if self.parentheses == Parentheses::Inferred {
            self.inference.inferrer(&mut self.names).forget_program();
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
        let program = self.forms(sources, files).and_then(|(forms, mut linkage)| {
            let file = files.first().copied().unwrap_or_else(|| sources.add("", [].into()));
            let is_module = linkage.module_files.contains(&file);
            if self.is_one_text {
                // Nothing can import a session, and a later entry may define what an earlier one exports.
                linkage.unchecked_exports = true;
            }
            let program =
                self.expander.program(&forms, linkage, Span::new(file, 0, 0), sources, &mut self.names)?;
            if self.is_one_text && !forms.is_empty() {
                self.is_module_session.get_or_insert(is_module);
            }
            Ok(program)
        });
        if program.is_err() || !self.open {
            self.forget_program();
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
        let public = library::DEFINITIONS.iter().filter(|definition| definition.is_standard());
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
        self.expander.sites.len() + self.inference.kept_spans()
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        let warnings = self.expander.judge_warnings(&self.names);
        self.expander.start_program();
        warnings
    }
}
