//! What each name can stand for.

use std::collections::HashSet;

use pintail_runtime::Context;

use crate::indralink::syntax::{Body, BodyId, Item, NameId, Script, Target};
use crate::indralink::words::{Control, Word};
use crate::run_time::{Name, shared_names, shared_value};

/// The shared globals that earlier programs have set.
pub trait Earlier {
    fn has(&self, slot: &[u8]) -> bool;
    fn slots(&self) -> Vec<&[u8]>;
}

impl Earlier for HashSet<Name> {
    fn has(&self, slot: &[u8]) -> bool {
        self.contains(slot)
    }

    fn slots(&self) -> Vec<&[u8]> {
        self.iter().map(|slot| &**slot).collect()
    }
}

impl Earlier for Context {
    fn has(&self, slot: &[u8]) -> bool {
        shared_value(self, slot).is_some()
    }

    fn slots(&self) -> Vec<&[u8]> {
        shared_names(self).collect()
    }
}

/// Whether a name is a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Never,
    /// This one, wherever the name is used, and then it is no variable.
    Always(BodyId),
    /// Its slot tells.
    Late,
}

/// What reading a name does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Variable,
    Call(BodyId),
    /// Only the run can tell.
    Late,
}

#[derive(Clone, Default)]
pub struct Uses {
    /// In order of their units.
    pub definitions: Vec<BodyId>,
    pub is_stored: bool,
    pub is_stored_as_global: bool,
    is_deleted: bool,
    first_unit: Option<usize>,
}

pub struct Linkage<'a> {
    pub script: &'a Script,
    pub earlier: &'a dyn Earlier,
    /// Code that is not part of the program may define, delete and call anything.
    pub is_open: bool,
    /// Globals can be listed, and so are shared and keep their spelling.
    pub lists_globals: bool,
    pub uses: Vec<Uses>,
    /// For each item of each body. It only means something for a read.
    pub readings: Vec<Vec<Reading>>,
}

impl<'a> Linkage<'a> {
    pub fn new(script: &'a Script, earlier: &'a dyn Earlier, has_host: bool) -> Linkage<'a> {
        let mut uses = vec![Uses::default(); script.names.iter().count()];
        for (id, body) in script.bodies.iter().enumerate() {
            if let Some(definition) = &body.definition {
                uses[definition.name as usize].definitions.push(id);
            }
            for item in &body.items {
                let Some(Target { name, is_global }) = item.target() else { continue };
                let uses = &mut uses[name as usize];
                uses.first_unit.get_or_insert(body.unit);
                uses.is_stored |= matches!(item, Item::Store(_));
                uses.is_stored_as_global |= matches!(item, Item::Store(_)) && is_global;
                uses.is_deleted |= matches!(item, Item::Delete(_)) && !is_global;
            }
        }
        let is_open = has_host || script.has_word(&[Word::Eval, Word::Load]);
        let lists_globals = is_open || script.has_word(&[Word::ListVariables]);
        let mut linkage = Linkage { script, earlier, is_open, lists_globals, uses, readings: Vec::new() };
        linkage.readings = script.bodies.iter().map(|body| linkage.readings_of(body)).collect();
        linkage
    }

    pub fn function(&self, name: NameId) -> Function {
        let uses = &self.uses[name as usize];
        let comes_in_time =
            |body: BodyId| uses.first_unit.is_none_or(|unit| unit >= self.script.bodies[body].unit);
        match uses.definitions[..] {
            _ if self.is_open => Function::Late,
            [] => Function::Never,
            [body] if !uses.is_deleted && !uses.is_stored_as_global && comes_in_time(body) => {
                Function::Always(body)
            }
            _ => Function::Late,
        }
    }

    pub fn may_be_global(&self, name: NameId) -> bool {
        self.is_open || self.uses[name as usize].is_stored_as_global
    }

    /// Whether a function of this name exists when the unit is read. Nothing if only the run can tell.
    pub fn is_bound_early(&self, name: NameId, unit: usize) -> Option<bool> {
        let uses = &self.uses[name as usize];
        let is_defined_before =
            uses.definitions.first().is_some_and(|it| self.script.bodies[*it].unit < unit);
        match unit {
            0 => Some(self.earlier.has(self.script.names.name(name))),
            _ if self.is_open || (is_defined_before && uses.is_deleted) => None,
            _ => Some(is_defined_before),
        }
    }

    /// A name that a body has stored into on every path is read as a variable even in an open program,
    /// unless the body itself deletes it or runs new code. That keeps the stack's shape known.
    fn readings_of(&self, body: &Body) -> Vec<Reading> {
        let runs_code = body.items.iter().any(|item| matches!(item.word(), Some(Word::Eval | Word::Load)));
        let deletions = body.items.iter().filter(|item| matches!(item, Item::Delete(_)));
        let deleted: HashSet<NameId> = deletions.filter_map(|item| Some(item.target()?.name)).collect();
        let (mut stored, mut trail, mut marks) = (HashSet::new(), Vec::new(), Vec::new());
        let reading = |item: &Item| {
            if let Some(Control::Else | Control::Endif | Control::Next | Control::Loop) = item.control() {
                trail.drain(marks.pop().unwrap_or_default()..).for_each(|name| _ = stored.remove(&name));
            }
            if let Some(Control::If | Control::Else | Control::For | Control::While) = item.control() {
                marks.push(trail.len());
            }
            match *item {
                Item::Store(Target { name, is_global: false }) => {
                    let lasts = !runs_code && !deleted.contains(&name);
                    if lasts && self.is_bound_early(name, body.unit) == Some(false) && stored.insert(name) {
                        trail.push(name);
                    }
                    Reading::Variable
                }
                Item::Read(Target { name, is_global: false }) => match self.function(name) {
                    Function::Always(callee) => Reading::Call(callee),
                    Function::Late if !(self.is_open && stored.contains(&name)) => Reading::Late,
                    _ => Reading::Variable,
                },
                _ => Reading::Variable,
            }
        };
        body.items.iter().map(reading).collect()
    }
}
