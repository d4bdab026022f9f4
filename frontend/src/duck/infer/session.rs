//! The inference of a whole session: of its programs if they are `.hna`, and of any modules that need it.

use pintail_runtime::host;

use super::inferrer::Inferrer;
use crate::duck::execute::Evaluator;
use crate::duck::linkage::{Linkage, ModuleId};
use crate::duck::syntax::{Form, Name, Names, QuickMap};
use crate::language::analysis::Recovery;
use crate::{Diagnostic, Sources};

/// Holds the one [`Inferrer`], in whose context the declaration scripts of all modules live. A program that writes
/// all its parentheses never makes it.
pub struct ModuleInference {
    /// Changes to this and the next count only until something has been inferred.
    pub evaluator: Evaluator,
    pub recovery: Recovery,
    inferrer: Option<Inferrer>,
    /// What the host has declared, which each module starts with.
    host_names: QuickMap<Name, HostName>,
}

/// An owned [`host::Declaration`].
enum HostName {
    Variable,
    Function(Option<usize>),
    Typed(String),
}

impl ModuleInference {
    pub fn new(evaluator: Evaluator) -> ModuleInference {
        ModuleInference {
            evaluator,
            recovery: Recovery::default(),
            inferrer: None,
            host_names: QuickMap::default(),
        }
    }

    pub fn inferrer(&mut self, names: &mut Names) -> &mut Inferrer {
        self.inferrer.get_or_insert_with(|| {
            Inferrer::for_programs(self.evaluator.clone(), self.recovery.clone(), names)
        })
    }

    /// Keeps a declaration of the host's for the modules to come.
    pub fn remember(&mut self, name: Name, declaration: host::Declaration<'_>) {
        match declaration {
            // Setting a value does not change what is known of a name.
            host::Declaration::Variable => _ = self.host_names.entry(name).or_insert(HostName::Variable),
            host::Declaration::Function(arity) => _ = self.host_names.insert(name, HostName::Function(arity)),
            host::Declaration::Typed(text) => _ = self.host_names.insert(name, HostName::Typed(text.into())),
        }
    }

    /// Infers a module if it `is_inferred`, and keeps its declarations for its importers. In a module whose
    /// parentheses are written, only the `declare` forms count.
    pub fn module(
        &mut self,
        module: ModuleId,
        forms: Vec<Form>,
        is_inferred: bool,
        linkage: &Linkage,
        sources: &mut Sources,
        names: &mut Names,
    ) -> Result<Vec<Form>, Diagnostic> {
        if !is_inferred && !forms.iter().any(Form::is_declare) {
            return Ok(forms);
        }
        let inferrer = self.inferrer.get_or_insert_with(|| {
            Inferrer::for_programs(self.evaluator.clone(), self.recovery.clone(), names)
        });
        let importer = inferrer.begin_module(names);
        for (name, what) in &self.host_names {
            let declaration = match what {
                HostName::Variable => host::Declaration::Variable,
                HostName::Function(arity) => host::Declaration::Function(*arity),
                HostName::Typed(text) => host::Declaration::Typed(text),
            };
            // A malformed type leaves the name undeclared, which is reported where it is used.
            _ = inferrer.declare(*name, declaration, names);
        }
        let forms = match is_inferred {
            true => inferrer.forms(forms, linkage, sources, names),
            false => inferrer.perform_declarations(&forms, sources, names).map(|()| forms),
        };
        inferrer.end_module(importer, forms.is_ok().then_some(module));
        forms
    }

    pub fn kept_spans(&self) -> usize {
        self.inferrer.as_ref().map_or(0, Inferrer::kept_spans)
    }
}
