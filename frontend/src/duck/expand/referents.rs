//! Where the walk tells an editor's [`CrossReferences`] what names mean. When a program is only compiled there are
//! none, and each of these methods returns at once.

use super::state::Expansion;
use crate::Span;
use crate::duck::cross_references::{CrossReferences, Definition, Referent, Use};
use crate::duck::keywords::MODULE_FORMS;
use crate::duck::linkage::{Export, Namespace, Target};
use crate::duck::syntax::{Form, Name};
use crate::duck::tree::{Environment, Extent, VarId};
use crate::language::analysis::SymbolKind;

impl Expansion<'_> {
    /// The library's own code has no positions, and so gets no notes.
    pub(super) fn cross_references(&mut self) -> Option<&mut CrossReferences> {
        self.expander.cross_references.as_mut().filter(|_| !self.in_library)
    }

    /// What a name leads to, in the order of `forms.rs`.
    pub(super) fn referent(
        &self,
        environment: Environment,
        name: Name,
        namespace: Namespace,
        span: Span,
    ) -> Referent {
        let later = Referent::Later(self.unit.id, name);
        if self.is_defined_further_down(name, namespace, span) {
            return later;
        }
        match self.resolve_in(environment, name, namespace) {
            Ok(Some(target)) => self.referent_of(target, name),
            Ok(None) if self.is_provided(environment, name) => Referent::Global(name),
            Ok(None) => later,
            Err(_) => Referent::Nothing,
        }
    }

    fn referent_of(&self, target: Target, name: Name) -> Referent {
        match target {
            Target::Variable(id) if !self.expander.variables[id].is_self => Referent::Variable(id),
            Target::Variable(_) if name == Name::SELF => Referent::Global(name),
            // An inner function of a module is calling itself by its name.
            Target::Variable(_) => {
                let definitions = self.expander.cross_references.iter().flat_map(|notes| &notes.definitions);
                definitions.rev().find(|it| it.name == name).map_or(Referent::Nothing, |it| it.referent)
            }
            Target::Macro(slot) => Referent::Macro(slot),
            Target::Library(name) | Target::Predefined(name) => Referent::Global(name),
        }
    }

    fn is_provided(&self, environment: Environment, name: Name) -> bool {
        let spelling = self.names.bytes(name);
        self.keyword(name).is_some()
            || self.public_definition(name).is_some()
            || self.expander.globals[environment as usize].hosts.contains_key(&name)
            || name == Name::INCLUDE
            || MODULE_FORMS.iter().any(|[word, ..]| word.as_bytes() == spelling)
            // A name that one of the library's templates has qualified.
            || spelling.contains(&b' ')
    }

    /// Notes a use of `form`, if it is a name.
    pub(super) fn note_use(&mut self, form: &Form, namespace: Namespace) {
        if let (Some(name), Some(_)) = (form.name(), self.cross_references()) {
            self.add_use(name, form.span, self.referent(self.environment, name, namespace, form.span));
        }
    }

    /// Notes a name that is quoted. One that a macro quotes is likely to become run-time code.
    pub(super) fn note_quoted(&mut self, name: Name, span: Span) {
        if self.cross_references().is_none() {
            return;
        }
        let as_code = |namespace| self.referent(Environment::RunTime, name, namespace, span);
        let referent = match (self.environment, as_code(Namespace::Head)) {
            (Environment::RunTime, _) => Referent::Nothing,
            (Environment::CompileTime, Referent::Later(..)) => as_code(Namespace::Value),
            (Environment::CompileTime, head) => head,
        };
        self.add_use(name, span, referent);
    }

    fn add_use(&mut self, name: Name, span: Span, referent: Referent) {
        if let Some(notes) = self.cross_references() {
            notes.add_use(Use { name, span, referent });
        }
    }

    /// Notes that the form at `extent` defines the name `written`. A function or macro has `parameters`.
    pub(super) fn note_definition(
        &mut self,
        written: &Form,
        referent: Referent,
        kind: SymbolKind,
        parameters: Option<&Form>,
        extent: Span,
    ) {
        let is_global = matches!(referent, Referent::Global(_));
        let is_in_outline = match kind {
            SymbolKind::Parameter => false,
            SymbolKind::Variable => {
                is_global || (self.extent != Extent::Repeated && self.unit.scope_depth <= 1)
            }
            _ => true,
        };
        let (scope, module) = (self.unit.scope_form.filter(|_| !is_global), self.unit.id);
        if let (Some(name), Some(notes)) = (written.name(), self.cross_references()) {
            let (span, parameters) = (written.span, parameters.cloned());
            notes.add_definition(Definition {
                name,
                span,
                referent,
                kind,
                parameters,
                extent,
                scope,
                module,
                is_in_outline,
            });
        }
    }

    /// Notes the definition of a function, whose `parts` are its name, its parameters and its body.
    pub(super) fn note_function(&mut self, id: VarId, parts: &[Form], extent: Span) {
        self.note_definition(
            &parts[0],
            Referent::Variable(id),
            SymbolKind::Function,
            Some(&parts[1]),
            extent,
        );
    }

    /// Notes a name that an `import` brings in.
    pub(super) fn note_import(&mut self, export: &Export) {
        if self.unit.id.is_some() || self.cross_references().is_none() {
            return;
        }
        let places = [Environment::RunTime, Environment::CompileTime]
            .map(|it| [(it, Namespace::Head), (it, Namespace::Value)]);
        let target = places
            .as_flattened()
            .iter()
            .find_map(|&(environment, namespace)| export.meaning.get(environment, namespace));
        let referent = target.map(|target| self.referent_of(target, export.name));
        if let (Some(referent), Some(notes)) = (referent, self.cross_references()) {
            notes.imports.push((export.name, referent));
        }
    }
}
