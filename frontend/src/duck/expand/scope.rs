//! Lexical scopes, each with two namespaces for each of the two environments.
//!
//! This is a symbol table with an undo log. One array holds the innermost binding of every name, so a
//! lookup is an index. Binding a name logs what it replaced, and leaving a scope plays the log backwards.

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
}

#[derive(Default)]
pub struct Scopes {
    /// Indexed by name, and then by environment.
    innermost: Vec<[Binding; 2]>,
    undo_log: Vec<(Name, Environment, Binding)>,
    /// The standard library has been included in this scope or in one around it.
    pub has_library: bool,
}

/// A state that [`Scopes::restore`] can go back to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Checkpoint {
    log_length: usize,
    has_library: bool,
}

impl Scopes {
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

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { log_length: self.undo_log.len(), has_library: self.has_library }
    }

    /// Undoes every binding that has been made since `checkpoint`.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        for (name, environment, binding) in self.undo_log.drain(checkpoint.log_length..).rev() {
            self.innermost[name.index()][environment as usize] = binding;
        }
        self.has_library = checkpoint.has_library;
    }
}
