//! Expanding a module: in scopes of its own, to code that joins the main program's, and a list of exports.
//!
//! An export is no more than the variable or macro itself, so lowering sees one program and no modules.

use std::mem::{replace, take};

use super::scope::Scopes;
use super::state::{Expanded, Expander, Expansion};
use super::unit::Module;
use crate::duck::directives::top_level_functions;
use crate::duck::linkage::{Declared, Export, Linkage, Meaning, ModuleId, Namespace, Target};
use crate::duck::syntax::{Form, Name, Names};
use crate::duck::tree::{Environment, Expr, ExprKind, Extent};
use crate::{Diagnostic, Sources, Span};

impl Expander {
    /// The module that has been compiled from the file with this real path.
    pub fn module_at(&self, path: &[u8]) -> Option<ModuleId> {
        self.modules.by_path.get(path).copied()
    }

    /// The id that the next call of [`Expander::module`] will use up.
    pub fn next_module(&self) -> ModuleId {
        self.modules.next
    }

    pub fn exports(&self, module: ModuleId) -> &[Export] {
        &self.modules.compiled[&module].exports
    }

    /// Compiles a module. Its code runs before that of the current program.
    pub fn module(
        &mut self,
        path: Vec<u8>,
        forms: &[Form],
        linkage: Linkage,
        span: Span,
        sources: &Sources,
        names: &mut Names,
    ) -> Result<(), Diagnostic> {
        self.reset_cycle_budget();
        let id = self.modules.next;
        self.modules.next.0 += 1;
        let mut scopes = Scopes::default();
        self.host_macros.iter().for_each(|(name, slot)| scopes.bind_macro(*name, *slot));
        let importer_scopes = replace(&mut self.scopes, scopes);
        let extent = self.top_level_extent();
        let mut expansion = Expansion::new(self, extent, sources, names);
        expansion.unit.id = Some(id);
        let compiled =
            expansion.top_level(forms, linkage, span).and_then(|code| Ok((code, expansion.interface(id)?)));
        self.scopes = importer_scopes;
        let (code, module) = compiled?;
        self.modules.code.push(code);
        self.modules.top_level_names.extend(module.top_level.keys());
        self.modules.compiled.insert(id, module);
        self.modules.by_path.insert(path, id);
        Ok(())
    }

    pub(super) fn top_level_extent(&self) -> Extent {
        if self.is_open { Extent::Persistent } else { Extent::Once }
    }
}

impl Expansion<'_> {
    pub(super) fn main_program(&mut self, forms: &[Form], linkage: Linkage, span: Span) -> Expanded {
        let mut code = self.top_level(forms, linkage, span)?;
        self.finish_entry(&mut code, span);
        // Nothing can import a session, and a later entry may define what an earlier one exports.
        if !self.unit.linkage.is_entry {
            self.exports(self.expander.modules.next)?;
        }
        self.expander.modules.awaited.extend(self.unit.forward.waiting.keys());
        Ok(code)
    }

    /// Expands all the forms of a module or of the main program.
    fn top_level(&mut self, forms: &[Form], linkage: Linkage, span: Span) -> Expanded {
        let functions = top_level_functions(forms, &linkage.module_files);
        self.unit.forward.upcoming = functions.iter().filter_map(|[name, _]| name.name()).collect();
        self.unit.linkage = linkage;
        // No definition here explains an unknown name in another module.
        self.expander.global_uses.scope_start = self.expander.global_uses.count();
        let body = self.sequence(forms, span)?;
        self.check_assignments()?;
        self.mark_early_reads();
        let mut steps = take(&mut self.unit.forward.hoisted);
        steps.push(body);
        Ok(Expr::new(ExprKind::Sequence(steps), span))
    }

    /// Refuses a `setq` of a name that has turned out to be neither a variable nor a global.
    fn check_assignments(&self) -> Result<(), Diagnostic> {
        let is_undefined = |(environment, name, _): &&(Environment, Name, Span)| {
            !self.expander.globals[*environment as usize].assigned.contains(name)
        };
        let recovery = &self.expander.recovery;
        self.unit.unbound_assignments.iter().filter(is_undefined).try_for_each(|&(_, name, span)| {
            recovery
                .report(recovery.unless_in_doubt(self.names.bytes(name), || self.cannot_assign(name, span)))
        })
    }

    fn cannot_assign(&self, name: Name, span: Span) -> Diagnostic {
        let shown = self.names.show(name);
        let known = self.expander.variables.values().map(|variable| self.names.bytes(variable.name));
        Diagnostic::error(span, format!("`setq` cannot assign `{shown}`, which is not defined here"))
            .suggest(self.names.bytes(name), known)
            .hint(format!("define it above this with (var {shown} ...), or with (global {shown} ...)"))
    }

    /// What the finished module leaves for others.
    fn interface(&mut self, id: ModuleId) -> Result<Module, Diagnostic> {
        let exports = self.exports(id)?;
        let bound = self.expander.scopes.names_since(Scopes::START);
        let top_level = bound.map(|name| (name, self.meaning(name))).collect();
        Ok(Module { exports, top_level, has_library: self.expander.has_library() })
    }

    /// What a name means here, apart from any namespace in which imports disagree.
    pub(super) fn meaning(&self, name: Name) -> Meaning {
        Meaning::from_fn(|environment, namespace| self.resolve_in(environment, name, namespace).ok()?)
    }

    /// Looks up the names of the `export` forms, now that all have been defined.
    fn exports(&mut self, module: ModuleId) -> Result<Vec<Export>, Diagnostic> {
        let mut exports = Vec::new();
        let recovery = self.expander.recovery.clone();
        let directives = take(&mut self.unit.linkage.exports);
        for form in directives.iter().flat_map(|directive| &directive.as_slice()[1..]) {
            let name = form.name().expect("the reader has checked the directive");
            let resolve = |namespace| self.resolve(name, namespace, form.span);
            if let Err(error) = resolve(Namespace::Value).and_then(|_| resolve(Namespace::Head)) {
                recovery.report(error)?;
                recovery.doubt(self.names.bytes(name));
            }
            let count = exports.len();
            exports.extend(self.export(module, name));
            for function in self.record_functions(name) {
                exports.extend(self.export(module, function).map(|it| Export { record: Some(name), ..it }));
            }
            if exports.len() == count {
                let message = format!("`{}` is exported, but is not defined", self.names.show(name));
                let known = self.expander.scopes.names_since(Scopes::START).map(|it| self.names.bytes(it));
                let error = || Diagnostic::error(form.span, message).suggest(self.names.bytes(name), known);
                recovery.report(recovery.unless_in_doubt(self.names.bytes(name), error))?;
                recovery.doubt(self.names.bytes(name));
            }
        }
        Ok(exports)
    }

    /// The functions of the record type `name`, which the module has defined or imported.
    fn record_functions(&self, name: Name) -> Vec<Name> {
        self.unit.records.get(&name).cloned().unwrap_or_else(|| {
            let imported = self.expander.scopes.all_imports().map(|imported| imported.export);
            imported.filter(|export| export.record == Some(name)).map(|export| export.name).collect()
        })
    }

    /// Gives nothing if the name means nothing here.
    fn export(&mut self, module: ModuleId, name: Name) -> Option<Export> {
        let mut meaning = self.meaning(name);
        let imported = self.expander.scopes.imports_of(name).find(|it| it.export.meaning == meaning);
        if let Some(imported) = imported {
            return Some(Export { record: None, ..imported.export });
        }
        if meaning.is_empty() {
            if !self.globals().assigned.contains(&name) {
                let definition =
                    self.public_definition(name).filter(|_| !self.unit.records.contains_key(&name));
                return definition.map(|definition| Export::of_library(definition, self.names));
            }
            meaning = Meaning::from_fn(|environment, _| {
                (environment == Environment::RunTime).then_some(Target::Predefined(name))
            });
        }
        // A macro's parameters are those of the compile-time function of its name.
        let function = match meaning.get(Environment::RunTime, Namespace::Head) {
            Some(Target::Macro(_)) => meaning.get(Environment::CompileTime, Namespace::Value),
            head => head.or(meaning.get(Environment::CompileTime, Namespace::Head)),
        };
        let signature = match function {
            Some(Target::Variable(id)) => {
                self.expander.variables[id].signature.or(self.unit.signatures.get(&id).copied())
            }
            _ => None,
        };
        Some(Export { name, record: None, meaning, declared: Declared::InModule { module, name, signature } })
    }
}
