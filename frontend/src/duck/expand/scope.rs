//! Lexical scopes, each with two namespaces for each of the two environments.

use crate::duck::syntax::Name;
use crate::duck::tree::VarId;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Environment {
    RunTime,
    CompileTime,
}

impl Environment {
    pub fn other(self) -> Environment {
        match self {
            Environment::RunTime => Environment::CompileTime,
            Environment::CompileTime => Environment::RunTime,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Callable {
    Function(VarId),
    /// The slot of the compile-time global that holds the macro's closure.
    Macro(u32),
}

/// What a name means in one environment.
#[derive(Clone, Copy, Default)]
pub struct Meaning {
    pub variable: Option<VarId>,
    pub callable: Option<Callable>,
}

/// The innermost meaning of each name, and a log of the meanings that those have replaced.
#[derive(Default)]
pub struct Scopes {
    current: Vec<[Meaning; 2]>,
    replaced: Vec<(Name, Environment, Meaning)>,
}

/// A moment that [`Scopes::restore`] can go back to.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl Scopes {
    pub fn lookup(&self, environment: Environment, name: Name) -> Meaning {
        self.current.get(name.index()).map_or_else(Meaning::default, |both| both[environment as usize])
    }

    /// The meaning to change, until the scope ends.
    pub fn rebind(&mut self, environment: Environment, name: Name) -> &mut Meaning {
        self.current.resize(self.current.len().max(name.index() + 1), Default::default());
        let meaning = &mut self.current[name.index()][environment as usize];
        self.replaced.push((name, environment, *meaning));
        meaning
    }

    pub fn mark(&self) -> Mark {
        Mark(self.replaced.len())
    }

    pub fn restore(&mut self, mark: Mark) {
        for (name, environment, meaning) in self.replaced.drain(mark.0..).rev() {
            self.current[name.index()][environment as usize] = meaning;
        }
    }
}
