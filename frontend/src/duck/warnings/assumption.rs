//! What a warning takes for granted when it is noted, and the facts that later bear it out or not.

use crate::duck::syntax::{Name, Names};
use crate::duck::tree::{Environment, Globals, VarId, Variables};

#[derive(Clone, Copy)]
pub enum Assumption {
    /// The variable keeps the value that it was defined with.
    VariableKept(VarId),
    /// The global keeps the host function or library function that it starts with.
    GlobalKept(Environment, Name),
}

/// What is known once a program has been expanded.
pub struct ProgramFacts<'a> {
    pub names: &'a Names,
    pub variables: &'a Variables,
    /// Indexed by environment.
    pub globals: &'a [Globals; 2],
    /// No code is missing: the program compiled to its end, and no later program or host can see its globals.
    pub is_whole: bool,
}

impl ProgramFacts<'_> {
    pub fn holds(&self, assumption: Assumption) -> bool {
        match assumption {
            Assumption::VariableKept(id) => {
                !self.variables[id].assigned || self.variables[id].is_assigned_once
            }
            Assumption::GlobalKept(environment, name) => {
                !self.globals[environment as usize].assigned.contains(&name)
            }
        }
    }
}
