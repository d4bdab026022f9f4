//! What modules offer, and what the imports of a file have been found to mean. The expander and inference both
//! work from this.

use std::rc::Rc;

use pintail_midend::hla::Signature;

use super::directives::{Import, Selection};
use super::library;
use super::syntax::{Form, Name, Names, QuickMap, QuickSet};
use super::tree::{Environment, VarId};
use crate::language::analysis::Recovery;
use crate::{Diagnostic, FileId, Span};

/// Modules are numbered in the order in which they are compiled. No number is used twice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct ModuleId(pub u32);

/// Where a name stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namespace {
    Value,
    /// At the head of a list.
    Head,
}

/// What a name leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Variable(VarId),
    /// The slot of the compile-time global that holds the macro's closure.
    Macro(u32),
    /// A definition of the library, or a keyword as the library extends it.
    Library(Name),
    /// The keyword, jump or global of this name, whatever the code around has bound.
    Predefined(Name),
}

/// All that one name means: its target in each environment and namespace.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Meaning([[Option<Target>; 2]; 2]);

impl Meaning {
    pub fn from_fn(mut target: impl FnMut(Environment, Namespace) -> Option<Target>) -> Meaning {
        Meaning([Environment::RunTime, Environment::CompileTime].map(|environment| {
            [Namespace::Value, Namespace::Head].map(|namespace| target(environment, namespace))
        }))
    }

    pub fn get(&self, environment: Environment, namespace: Namespace) -> Option<Target> {
        self.0[environment as usize][namespace as usize]
    }

    pub fn is_empty(&self) -> bool {
        *self == Meaning::default()
    }
}

/// One name that a module offers.
#[derive(Clone, Copy)]
pub struct Export {
    pub name: Name,
    /// The record type that it belongs to, if it was exported as a function of that.
    pub record: Option<Name>,
    pub meaning: Meaning,
    pub declared: Declared,
}

/// Where inference finds the declaration of an export.
#[derive(Clone, Copy)]
pub enum Declared {
    /// Under `name` in the module that defines it. If it has none there, its signature decides.
    InModule {
        module: ModuleId,
        name: Name,
        signature: Option<Signature>,
    },
    InLibrary(&'static library::Definition),
}

impl Export {
    pub fn of_library(definition: &'static library::Definition, names: &mut Names) -> Export {
        let name = names.intern(definition.name);
        let meaning = Meaning::from_fn(|_, namespace| {
            (namespace == Namespace::Head || !definition.is_syntax()).then_some(Target::Library(name))
        });
        Export { name, record: None, meaning, declared: Declared::InLibrary(definition) }
    }
}

/// What one `import` brings in.
pub struct Link {
    /// As it is written, for messages.
    pub path: Rc<str>,
    /// The exports, under the names that they have in the importer.
    pub names: Vec<Export>,
    /// It is all of `pintail/std`, whose many names are looked up as they are needed rather than listed.
    pub is_whole_library: bool,
}

impl Link {
    /// Picks what `import` asks for from a module's `exports`.
    pub fn new(
        import: &Import,
        exports: &[Export],
        names: &mut Names,
        recovery: &Recovery,
    ) -> Result<Link, Diagnostic> {
        let path: Rc<str> = String::from_utf8_lossy(&import.path).into();
        let mut chosen = Vec::new();
        match &import.selection {
            Selection::All => chosen.extend(exports),
            Selection::Prefixed(prefix) => chosen.extend(exports.iter().map(|export| {
                let name = names.intern([names.bytes(*prefix), b"/", names.bytes(export.name)].concat());
                Export { name, ..*export }
            })),
            Selection::Only(wanted) => {
                for &(name, span) in wanted {
                    let count = chosen.len();
                    chosen.extend(exports.iter().filter(|it| it.name == name || it.record == Some(name)));
                    if chosen.len() == count {
                        let message = format!("`{path}` does not export `{}`", names.show(name));
                        let known = exports.iter().map(|export| names.bytes(export.name));
                        let error = || Diagnostic::error(span, message).suggest(names.bytes(name), known);
                        recovery.report(recovery.unless_in_doubt(names.bytes(name), error))?;
                        recovery.doubt(names.bytes(name));
                    }
                }
            }
        }
        Ok(Link { path, names: chosen, is_whole_library: false })
    }

    pub fn whole_library() -> Link {
        Link { path: library::PATH.into(), names: Vec::new(), is_whole_library: true }
    }
}

/// The directives of the files that make up one module, or the main program.
#[derive(Clone, Default)]
pub struct Linkage {
    /// The files that follow the rules of a module.
    pub module_files: QuickSet<FileId>,
    /// By the span of the `import`.
    pub links: QuickMap<Span, Rc<Link>>,
    /// The `export` forms.
    pub exports: Vec<Form>,
    /// The program is an entry of a REPL.
    pub is_entry: bool,
}

impl Linkage {
    /// Whether the code at `span` follows the rules of a module. What a macro makes follows those of its call.
    pub fn is_module_code(&self, span: Span) -> bool {
        self.module_files.contains(&span.file)
    }

    /// What a form brings in, if it is an `import` directive.
    pub fn link_of(&self, form: &Form) -> Option<Rc<Link>> {
        let is_import = form.as_slice().first()?.name() == Some(Name::IMPORT);
        self.links.get(&form.span).filter(|_| is_import).cloned()
    }

    /// Whether a form is an `export` directive.
    pub fn is_export(&self, form: &Form) -> bool {
        form.as_slice().first().and_then(Form::name) == Some(Name::EXPORT)
            && self.exports.iter().any(|export| export.span == form.span)
    }

    pub fn extend(&mut self, other: Linkage) {
        self.module_files.extend(other.module_files);
        self.links.extend(other.links);
        self.exports.extend(other.exports);
    }
}
