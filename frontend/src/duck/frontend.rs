//! Takes a program through the stages, and keeps what it leaves for the next.

use pintail_midend::hla::Program;
use pintail_runtime::call::Surplus;
use pintail_runtime::host::{Declaration, Extension};
use pintail_runtime::{Context, Value};

use super::directives::TakenWords;
use super::execute::Evaluator;
use super::expand::Expander;
use super::index::Indexer;
use super::infer::{InferenceForRead, ModuleInference, WrittenEntry};
use super::linkage::Linkage;
use super::loader::{Loader, Reading};
use super::syntax::{Form, Name, Names};
use super::{library, writer};
use crate::language::analysis::{Analyser, Index, Mark, Recovery};
use crate::language::{Prompts, Topic};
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

impl Parentheses {
    pub const fn prompts(self) -> Prompts {
        match self {
            Parentheses::Written => Prompts { first: "duck> ", further: "  ... " },
            Parentheses::Inferred => Prompts { first: "hanabi> ", further: "    ... " },
        }
    }
}

pub struct DuckFrontend {
    open: bool,
    pub(super) names: Names,
    parentheses: Parentheses,
    /// The programs are the entries of one text, so the first decides for all whether it is a module.
    is_one_text: bool,
    /// That decision, once an entry has compiled.
    is_module_session: Option<bool>,
    /// The entries since inference was last on.
    written_entries: Vec<WrittenEntry>,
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
            is_silent: false,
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
            written_entries: Vec::new(),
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

    /// Compiles the forms of a REPL's entry, which starts at `span`.
    fn entry(
        &mut self,
        forms: &[Form],
        mut linkage: Linkage,
        span: Span,
        sources: &mut Sources,
    ) -> Result<Program, Diagnostic> {
        linkage.is_entry = true;
        let checkpoint = self.expander.checkpoint();
        let program = self.expander.program(forms, linkage.clone(), span, sources, &mut self.names)?;
        if !forms.is_empty() {
            self.is_module_session.get_or_insert(linkage.is_module_code(span));
        }
        if self.parentheses == Parentheses::Written {
            let definitions = self.expander.definitions_since(checkpoint);
            self.written_entries.push(WrittenEntry::new(span, definitions, forms, linkage));
        }
        if self.is_module_session == Some(true) {
            let is_switch =
                |form: &&Form| matches!(form.as_slice(), [head] if head.name() == Some(Name::INFERENCE));
            if forms.iter().filter(is_switch).count() % 2 == 1 && !self.expander.can_call(Name::INFERENCE) {
                self.switch_inference(sources);
            }
            _ = self.declare_to_inference(Name::LAST_VALUE, Declaration::Variable);
        }
        Ok(program)
    }

    fn switch_inference(&mut self, sources: &mut Sources) {
        if self.parentheses == Parentheses::Inferred {
            self.parentheses = Parentheses::Written;
            return;
        }
        self.parentheses = Parentheses::Inferred;
        let inferrer = self.inference.inferrer(&mut self.names);
        for entry in self.written_entries.drain(..) {
            entry.declare(inferrer, sources, &mut self.names);
        }
        for global in self.expander.assigned_globals() {
            _ = inferrer.declare(global, Declaration::Variable, &mut self.names);
        }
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
        let program = self.forms(sources, files).and_then(|(forms, linkage)| {
            let file = files.first().copied().unwrap_or_else(|| sources.add("", [].into()));
            let span = Span::new(file, 0, 0);
            if self.is_one_text {
                return self.entry(&forms, linkage, span, sources);
            }
            self.expander.program(&forms, linkage, span, sources, &mut self.names)
        });
        if program.is_err() || !self.open {
            self.forget_program();
        }
        program.map_err(|error| self.explain(error))
    }

    fn begin_prompt(&mut self) -> Option<String> {
        self.is_module_session = Some(true);
        // A file that has run before may have taken the word for itself.
        let word = if self.expander.can_call(Name::IMPORT) { "include" } else { "import" };
        Some(format!("({word} \"{}\")", library::PATH))
    }

    fn prompts(&self) -> Option<Prompts> {
        Some(self.parentheses.prompts())
    }

    fn names(&self) -> Vec<String> {
        let bound = self.names.all().filter(|name| self.expander.binds(*name));
        bound.map(|name| self.names.show(name).into()).collect()
    }

    fn topics(&self) -> Vec<Topic> {
        let public = library::DEFINITIONS.iter().filter(|it| self.expander.has_library() && it.is_standard());
        let last_value = (self.is_module_session == Some(true))
            .then(|| Topic::new("_", "_", "The value of the latest entry that had one."));
        public.map(|it| Topic::new(it.name, it.usage, &it.doc())).chain(last_value).collect()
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

impl Analyser for DuckFrontend {
    fn analyse(
        &mut self,
        sources: &mut Sources,
        file: FileId,
        recovery: &Recovery,
        index: Option<&mut Index>,
    ) -> Result<(), Diagnostic> {
        self.expander.recovery = recovery.clone();
        self.expander.cross_references = index.is_some().then(Default::default);
        self.inference.recovery = recovery.clone();
        let (forms, linkage, read) = match self.forms(sources, &[file]) {
            Ok((forms, linkage)) => (forms, linkage, Ok(())),
            Err(error) => (Vec::new(), Linkage::default(), Err(error)),
        };
        let is_module = linkage.module_files.contains(&file);
        let outcome = read.and_then(|()| {
            self.expander.check(&forms, linkage, Span::new(file, 0, 0), sources, &mut self.names)
        });
        if let (Some(index), Some(notes)) = (index, self.expander.cross_references.take()) {
            Indexer::new(index, sources, &mut self.names, file).fill(&notes, &forms, is_module);
        }
        recovery.amend_since(Mark::default(), |error| self.explain(error));
        outcome.map_err(|error| self.explain(error))
    }

    fn silence(&mut self) {
        self.expander.evaluator.is_silent = true;
        self.inference.evaluator.is_silent = true;
    }
}
