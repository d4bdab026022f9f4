//! The lists of one file, both those that are written and those that inference adds.

use pintail_runtime::Settings;

use crate::duck::frontend::{DuckFrontend, Parentheses};
use crate::duck::library;
use crate::duck::reader::{Reader, ReaderActions};
use crate::duck::syntax::{Atom, Form, Name, Names, Node, QuickMap};
use crate::language::analysis::Analyser;
use crate::{Diagnostic, FileId, Options, Sources, Span};

/// Limits on the code that inference runs: declaration scripts, and the macros of imported modules.
const CYCLE_LIMIT: u64 = 2_000_000;
const HEAP_LIMIT: usize = 256 << 20;

pub struct Outline {
    pub file: FileId,
    /// A list that starts where its first item does is *bare*: it has no parentheses in the text. That is an
    /// inferred call, a directive without parentheses, or a shorthand such as `'x`.
    pub forms: Vec<Form>,
    pub names: Names,
    /// Inference has failed, so any name may be a call that takes the forms after it.
    pub has_unknown_calls: bool,
}

impl Outline {
    pub fn read(
        sources: &mut Sources,
        file: FileId,
        parentheses: Parentheses,
    ) -> Result<Outline, Diagnostic> {
        let (mut names, mut keep_includes) = (Names::with_known(), KeepIncludes);
        let mut reader = Reader::new(sources, &mut names);
        reader.is_inferred = parentheses == Parentheses::Inferred;
        reader.actions = Some(&mut keep_includes);
        let forms = reader.all_forms(file)?;
        let mut outline = Outline { file, forms, names, has_unknown_calls: false };
        if parentheses == Parentheses::Inferred {
            match BareCalls::infer(sources, file) {
                Some(calls) => outline.forms = calls.gather(&outline.forms),
                None => outline.has_unknown_calls = true,
            }
        }
        Ok(outline)
    }
}

pub fn is_bare(list: &Form) -> bool {
    list.as_slice().first().is_some_and(|head| head.span.start == list.span.start)
}

/// Keeps the reader from replacing an `include` with its file, by renaming the list's head.
struct KeepIncludes;

impl ReaderActions for KeepIncludes {
    fn apply(
        &mut self,
        items: &[Form],
        span: Span,
        _: &Sources,
        names: &mut Names,
    ) -> Option<Result<Form, Diagnostic>> {
        let [head, path @ Form { node: Node::Atom(Atom::Text(_)), .. }] = items else { return None };
        (head.name() == Some(Name::INCLUDE) && !library::is_include(items)).then(|| {
            let head = Form::atom(Atom::Name(names.intern("__include")), head.span);
            Ok(Form::list([head, path.clone()], span))
        })
    }
}

/// Where each inferred call of a file ends, by where it starts.
#[derive(Default)]
struct BareCalls(QuickMap<u32, u32>);

impl BareCalls {
    /// Runs inference. It reads the files that this one includes or imports, but their code runs in the sandbox
    /// and is not heard.
    fn infer(sources: &mut Sources, file: FileId) -> Option<BareCalls> {
        let mut options = Options::with_settings(Settings { sandboxed: true, ..Settings::default() });
        options.settings.heap_limit = options.settings.heap_limit.min(HEAP_LIMIT);
        options.cycle_limit = Some(CYCLE_LIMIT);
        let mut frontend = DuckFrontend::new(options, Parentheses::Inferred);
        frontend.silence();
        let (forms, _) = frontend.forms(sources, &[file]).ok()?;
        let mut calls = BareCalls::default();
        calls.note(&forms, file);
        Some(calls)
    }

    fn note(&mut self, forms: &[Form], file: FileId) {
        for form in forms.iter().filter(|form| form.span.file == file) {
            if is_bare(form) {
                self.0.insert(form.span.start, form.span.end);
            }
            self.note(form.as_slice(), file);
        }
    }

    /// Wraps each call among `forms` in a list, at any depth.
    fn gather(&self, mut forms: &[Form]) -> Vec<Form> {
        let mut gathered = Vec::new();
        while let Some((first, rest)) = forms.split_first() {
            forms = rest;
            gathered.push(match (first.items(), self.0.get(&first.span.start)) {
                (None, None) => first.clone(),
                (None, Some(&end)) => {
                    let operands;
                    (operands, forms) = rest.split_at(rest.partition_point(|form| form.span.end <= end));
                    let end = operands.last().unwrap_or(first).span.end;
                    self.bare_list(first, operands, Span { end, ..first.span })
                }
                (Some(items), _) if is_bare(first) => self.bare_list(&items[0], &items[1..], first.span),
                (Some(items), _) => Form::list(self.gather(items), first.span),
            });
        }
        gathered
    }

    fn bare_list(&self, head: &Form, operands: &[Form], span: Span) -> Form {
        let mut items = self.gather(operands);
        items.insert(0, head.clone());
        Form::list(items, span)
    }
}
