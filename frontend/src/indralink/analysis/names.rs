//! What each name can stand for: a flow-insensitive summary of its uses in the whole program.
//!
//! The language looks a name up each time that it runs. In most programs only one answer is possible:
//!
//! ```text
//! : square dup * ;        defined once and never deleted: `square` is always a direct call
//! 3 >n  n square          never defined as a function: `n` is always a variable
//! ```
//!
//! With `eval`, `load` or a host, any name may become a function, so nearly all are looked up late.

use alloc::collections::BTreeSet;
use alloc::vec;
use alloc::vec::Vec;

use pintail_runtime::Context;

use crate::indralink::syntax::{Body, BodyId, Item, NameId, Script, Target};
use crate::indralink::words::{Control, Word};
use crate::run_time::{Name, shared_names, shared_value};

/// The shared globals that earlier programs have set.
pub trait EarlierGlobals {
    fn has(&self, name: &[u8]) -> bool;
    fn names(&self) -> Vec<&[u8]>;
}

impl EarlierGlobals for BTreeSet<Name> {
    fn has(&self, name: &[u8]) -> bool {
        self.contains(name)
    }

    fn names(&self) -> Vec<&[u8]> {
        self.iter().map(|name| &**name).collect()
    }
}

impl EarlierGlobals for Context {
    fn has(&self, name: &[u8]) -> bool {
        shared_value(self, name).is_some()
    }

    fn names(&self) -> Vec<&[u8]> {
        shared_names(self).collect()
    }
}

/// Whether a name is a function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FunctionBinding {
    Never,
    /// It is this function wherever it is used, and never a variable.
    Always(BodyId),
    /// Only the run can tell, by looking in the name's global.
    Late,
}

/// What reading a name does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReadKind {
    Variable,
    Call(BodyId),
    /// Only the run can tell.
    Late,
}

/// What the program does with one name.
#[derive(Clone, Default)]
pub struct Uses {
    /// The functions of this name, in the order of their units.
    pub definitions: Vec<BodyId>,
    pub is_stored: bool,
    pub is_stored_as_global: bool,
    is_deleted: bool,
    /// The first unit that mentions it.
    first_unit: Option<usize>,
}

pub struct NameAnalysis<'a> {
    pub script: &'a Script,
    pub earlier: &'a dyn EarlierGlobals,
    /// Code that is not part of the program may define, delete and call anything.
    pub is_open: bool,
    /// Globals can be listed, and so are shared and keep their spelling.
    pub lists_globals: bool,
    /// Indexed by [`NameId`].
    pub uses: Vec<Uses>,
    /// For each item of each body. It only means something for a read.
    pub read_kinds: Vec<Vec<ReadKind>>,
}

impl<'a> NameAnalysis<'a> {
    /// Analyses `script`. With `shares_context`, other programs run before or after it in the same context.
    pub fn new(
        script: &'a Script,
        earlier: &'a dyn EarlierGlobals,
        shares_context: bool,
    ) -> NameAnalysis<'a> {
        let mut uses = vec![Uses::default(); script.name_count()];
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
        let is_open = shares_context || script.has_word(&[Word::Eval, Word::Load]);
        let lists_globals = is_open || script.has_word(&[Word::ListVariables]);
        let mut names =
            NameAnalysis { script, earlier, is_open, lists_globals, uses, read_kinds: Vec::new() };
        let mut assigned = Assigned::new(script.name_count());
        names.read_kinds =
            script.bodies.iter().map(|body| names.read_kinds_of(body, &mut assigned)).collect();
        names
    }

    /// Whether, and when, the name is a function.
    pub fn function(&self, name: NameId) -> FunctionBinding {
        let uses = &self.uses[name as usize];
        let is_defined_before_use =
            |body: BodyId| uses.first_unit.is_none_or(|unit| unit >= self.script.bodies[body].unit);
        match uses.definitions[..] {
            _ if self.is_open => FunctionBinding::Late,
            [] => FunctionBinding::Never,
            [body] if !uses.is_deleted && !uses.is_stored_as_global && is_defined_before_use(body) => {
                FunctionBinding::Always(body)
            }
            _ => FunctionBinding::Late,
        }
    }

    /// Whether a global variable of this name can exist.
    pub fn may_be_global(&self, name: NameId) -> bool {
        self.is_open || self.uses[name as usize].is_stored_as_global
    }

    /// Whether a function of this name exists when the unit is read, or `None` if only the run can tell.
    /// In such a unit the name means the function even if there is a variable too.
    pub fn is_bound_early(&self, name: NameId, unit: usize) -> Option<bool> {
        let uses = &self.uses[name as usize];
        let is_defined_before =
            uses.definitions.first().is_some_and(|body| self.script.bodies[*body].unit < unit);
        match unit {
            0 => Some(self.earlier.has(self.script.names.name(name))),
            _ if self.is_open || (is_defined_before && uses.is_deleted) => None,
            _ => Some(is_defined_before),
        }
    }

    /// What each read in a body does.
    ///
    /// This is a definite-assignment analysis. A name that the body has stored into on every path is read
    /// as a variable even in an open program, which keeps the shape of the stack known. That does not hold
    /// if the body deletes the name or runs new code.
    fn read_kinds_of(&self, body: &Body, assigned: &mut Assigned) -> Vec<ReadKind> {
        let runs_code = body.items.iter().any(|item| matches!(item.word(), Some(Word::Eval | Word::Load)));
        assigned.begin_body(body);
        let mut read_kinds = vec![ReadKind::Variable; body.items.len()];
        for (item, read_kind) in body.items.iter().zip(&mut read_kinds) {
            match *item {
                Item::Word(Word::Control(control), _) => assigned.pass(control),
                Item::Store(Target { name, is_global: false })
                    if !runs_code && self.is_bound_early(name, body.unit) == Some(false) =>
                {
                    assigned.add(name);
                }
                Item::Read(Target { name, is_global: false }) => {
                    *read_kind = match self.function(name) {
                        FunctionBinding::Never => ReadKind::Variable,
                        FunctionBinding::Always(callee) => ReadKind::Call(callee),
                        FunctionBinding::Late if self.is_open && assigned.contains(name) => {
                            ReadKind::Variable
                        }
                        FunctionBinding::Late => ReadKind::Late,
                    };
                }
                _ => {}
            }
        }
        read_kinds
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Assignment {
    Maybe,
    Definite,
    /// The body deletes the name somewhere, so it never counts as assigned.
    Deleted,
}

/// The names that have been stored into on every path to the current item. One serves all bodies in turn.
struct Assigned {
    /// Indexed by [`NameId`].
    states: Vec<Assignment>,
    /// The names whose state is not `Maybe`, in the order that they got it.
    marked: Vec<NameId>,
    /// For each open branch or loop, how many were marked when it began.
    counts_at_start: Vec<usize>,
}

impl Assigned {
    fn new(name_count: usize) -> Assigned {
        Assigned {
            states: vec![Assignment::Maybe; name_count],
            marked: Vec::new(),
            counts_at_start: Vec::new(),
        }
    }

    fn begin_body(&mut self, body: &Body) {
        self.forget_all_but(0);
        for item in &body.items {
            if let Item::Delete(target) = item {
                self.mark(target.name, Assignment::Deleted);
            }
        }
    }

    fn contains(&self, name: NameId) -> bool {
        self.states[name as usize] == Assignment::Definite
    }

    fn add(&mut self, name: NameId) {
        self.mark(name, Assignment::Definite);
    }

    fn mark(&mut self, name: NameId, state: Assignment) {
        if self.states[name as usize] == Assignment::Maybe {
            self.states[name as usize] = state;
            self.marked.push(name);
        }
    }

    fn forget_all_but(&mut self, count: usize) {
        for name in self.marked.drain(count..) {
            self.states[name as usize] = Assignment::Maybe;
        }
    }

    /// Passes a control word. What a branch or loop has stored is forgotten at its end, as it may not have run.
    fn pass(&mut self, control: Control) {
        if control.ends_region() {
            let count = self.counts_at_start.pop().unwrap_or_default();
            self.forget_all_but(count);
        }
        if control.begins_region() {
            self.counts_at_start.push(self.marked.len());
        }
    }
}
