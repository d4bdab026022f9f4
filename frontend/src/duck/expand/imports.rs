//! What a name means once imports count.
//!
//! A file's own bindings come first, then what it has imported, then the library and the keywords. An import does
//! not replace a binding but is kept beside it, so that two imports can be compared where their name is used.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Value};
use pintail_runtime::builtins::duck::variables::PUBLISH;

use super::scope::Callable;
use super::state::Expansion;
use crate::duck::library::{self, Definition};
use crate::duck::linkage::{Link, Namespace, Target};
use crate::duck::syntax::Name;
use crate::duck::tree::{Environment, Expr, ExprKind, Extent};
use crate::{Diagnostic, Span};

impl Expansion<'_> {
    /// Brings in the names of an `import`, to the end of the scope. Its module has been compiled already.
    pub(super) fn import(&mut self, link: &Link, span: Span) -> Expr {
        if link.is_whole_library {
            self.expander.scopes.imports_library = true;
            return self.include_library(span);
        }
        if link.path.starts_with(library::FOLDER) {
            self.index_library();
        }
        let mut steps = Vec::new();
        for export in &link.names {
            self.expander.scopes.import(*export, &link.path);
            self.note_import(export);
            steps.extend(self.published(export.name, span));
        }
        Expr::new(ExprKind::Sequence(steps), span)
    }

    /// Code that lets a host find an imported variable by name, as it finds the main program's own.
    fn published(&self, name: Name, span: Span) -> Option<Expr> {
        if self.extent != Extent::Persistent
            || self.environment != Environment::RunTime
            || self.unit.id.is_some()
        {
            return None;
        }
        let Ok(Some(Target::Variable(id))) = self.resolve(name, Namespace::Value, span) else { return None };
        let texts = [self.names.bytes(name).to_vec(), self.expander.variables[id].slot_name(id, self.names)];
        let emit = move |b: &mut Builder<'_>, _: &[Value]| {
            let texts = texts.each_ref().map(|text| b.text(text));
            b.builtin(&PUBLISH, &texts)
        };
        Some(Expr::new(ExprKind::Inline { emit: Rc::new(emit), operands: Vec::new(), is_load: false }, span))
    }

    /// What a name that is used at `span` leads to, if a scope, an import or the module of a macro decides that.
    pub(super) fn resolve(
        &self,
        name: Name,
        namespace: Namespace,
        span: Span,
    ) -> Result<Option<Target>, Diagnostic> {
        self.resolve_in(self.environment, name, namespace).map_err(|[first, second]| {
            let name = self.names.show(name);
            Diagnostic::error(span, format!("`{name}` is imported from both `{first}` and `{second}`"))
                .hint("import one of them with `as PREFIX`, or list the names that you want from each")
        })
    }

    /// The error holds the paths of two imports that disagree.
    pub(super) fn resolve_in(
        &self,
        environment: Environment,
        name: Name,
        namespace: Namespace,
    ) -> Result<Option<Target>, [Rc<str>; 2]> {
        if let Some(target) = self.own_target(environment, name, namespace) {
            return Ok(Some(target));
        }
        if let Some(target) = self.resolve_qualified(environment, name, namespace) {
            return Ok(Some(target));
        }
        let mut candidates = self.expander.scopes.imports_of(name).filter_map(|imported| {
            Some((imported.export.meaning.get(environment, namespace)?, &imported.path))
        });
        let Some((target, path)) = candidates.next() else { return Ok(None) };
        if let Some((_, earlier)) = candidates.find(|(other, _)| *other != target) {
            return Err([Rc::clone(earlier), Rc::clone(path)]);
        }
        if target == Target::Library(name) && self.is_replaced_by_global(environment, name) {
            return Ok(Some(Target::Predefined(name)));
        }
        let fits = |definition: &Definition| namespace == Namespace::Head || !definition.is_syntax();
        if self.expander.scopes.imports_library
            && target != Target::Library(name)
            && self.public_definition(name).is_some_and(fits)
        {
            return Err([library::PATH.into(), Rc::clone(path)]);
        }
        Ok(Some(target))
    }

    /// Whether the script or its host has set a global that is named after a function of a library module. Those of
    /// `pintail/std` give way in `library.rs`, even to a global that is set later.
    fn is_replaced_by_global(&self, environment: Environment, name: Name) -> bool {
        let definition = self.expander.library.definitions.get(&name);
        definition.is_some_and(|definition| !definition.is_standard() && !definition.is_syntax())
            && self.expander.globals[environment as usize].assigned.contains(&name)
    }

    /// What the file itself has bound a name to.
    pub(super) fn own_target(
        &self,
        environment: Environment,
        name: Name,
        namespace: Namespace,
    ) -> Option<Target> {
        let binding = self.expander.scopes.lookup(environment, name);
        match namespace {
            Namespace::Value => binding.variable.map(Target::Variable),
            Namespace::Head => binding.callable.map(|callable| match callable {
                Callable::Function(id) => Target::Variable(id),
                Callable::Macro(slot) => Target::Macro(slot),
            }),
        }
    }
}
