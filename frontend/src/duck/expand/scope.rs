//! Lexical scopes, each with two namespaces for each of the two environments.
//!
//! This is a symbol table with an undo log. One array holds the innermost binding of every name, so a
//! lookup is an index. Binding a name logs what it replaced, and leaving a scope plays the log backwards.

use std::iter::successors;
use std::rc::Rc;

use crate::duck::linkage::Export;
use crate::duck::syntax::Name;
use crate::duck::tree::{Environment, VarId};

/// What a name means at the head of a list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callable {
    Function(VarId),
    /// The slot of the compile-time global that holds the macro's closure.
    Macro(u32),
}

/// What a name means in the two namespaces of one environment.
#[derive(Clone, Copy, Default)]
pub struct Binding {
    pub variable: Option<VarId>,
    pub callable: Option<Callable>,
    /// The index of the latest import of the name. Only that of the run-time environment is used.
    latest_import: Option<u32>,
}

/// One name that an `import` has brought in.
pub struct Imported {
    pub export: Export,
    pub path: Rc<str>,
    /// The index of the import before it under the same name.
    previous: Option<u32>,
}

#[derive(Default)]
pub struct Scopes {
    /// Indexed by name, and then by environment.
    innermost: Vec<[Binding; 2]>,
    undo_log: Vec<(Name, Environment, Binding)>,
    /// The standard library has been included in this scope or in one around it.
    pub has_library: bool,
    /// It has been imported, so its names can clash with those of other imports.
    pub imports_library: bool,
    imports: Vec<Imported>,
}

/// A state that [`Scopes::restore`] can go back to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Checkpoint {
    log_length: usize,
    has_library: bool,
    imports_library: bool,
    import_count: usize,
}

impl Scopes {
    /// The state in which nothing is bound.
    pub const START: Checkpoint =
        Checkpoint { log_length: 0, has_library: false, imports_library: false, import_count: 0 };

    pub fn lookup(&self, environment: Environment, name: Name) -> Binding {
        self.innermost.get(name.index()).map_or_else(Binding::default, |both| both[environment as usize])
    }

    /// The binding of a name, for the caller to change until the scope ends.
    pub fn rebind(&mut self, environment: Environment, name: Name) -> &mut Binding {
        if self.innermost.len() <= name.index() {
            self.innermost.resize(name.index() + 1, Default::default());
        }
        let binding = &mut self.innermost[name.index()][environment as usize];
        self.undo_log.push((name, environment, *binding));
        binding
    }

    /// Binds a macro, which both environments can call.
    pub fn bind_macro(&mut self, name: Name, slot: u32) {
        for environment in [Environment::RunTime, Environment::CompileTime] {
            self.rebind(environment, name).callable = Some(Callable::Macro(slot));
        }
    }

    /// Adds an import beside any others of its name, unless one of those means the same.
    pub fn import(&mut self, export: Export, path: &Rc<str>) {
        if self.imports_of(export.name).all(|earlier| earlier.export.meaning != export.meaning) {
            let index = self.imports.len() as u32;
            let previous = self.rebind(Environment::RunTime, export.name).latest_import.replace(index);
            self.imports.push(Imported { export, path: Rc::clone(path), previous });
        }
    }

    /// The imports of a name that are in scope, latest first.
    pub fn imports_of(&self, name: Name) -> impl Iterator<Item = &Imported> {
        let at = |index: Option<u32>| index.map(|index| &self.imports[index as usize]);
        successors(at(self.lookup(Environment::RunTime, name).latest_import), move |it| at(it.previous))
    }

    pub fn all_imports(&self) -> impl Iterator<Item = &Imported> {
        self.imports.iter()
    }

    /// The names that have been bound or imported since `checkpoint`, some perhaps more than once.
    pub fn names_since(&self, checkpoint: Checkpoint) -> impl Iterator<Item = Name> {
        self.undo_log[checkpoint.log_length..].iter().map(|(name, ..)| *name)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            log_length: self.undo_log.len(),
            has_library: self.has_library,
            imports_library: self.imports_library,
            import_count: self.imports.len(),
        }
    }

    /// Undoes every binding that has been made since `checkpoint`.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        for (name, environment, binding) in self.undo_log.drain(checkpoint.log_length..).rev() {
            self.innermost[name.index()][environment as usize] = binding;
        }
        self.has_library = checkpoint.has_library;
        self.imports_library = checkpoint.imports_library;
        self.imports.truncate(checkpoint.import_count);
    }
}
