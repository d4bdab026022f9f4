//! Flow-sensitive kinds: a check that passed is a fact.
//!
//! [`Function::kinds`] says what a value can be anywhere. At a given point more is known, from the
//! branches, guards and built-ins that dominate it:
//!
//! ```text
//! b0(x):                     x can be anything
//!     c = is[list] x
//!     branch c, b1, b2
//! b1:                        x is nil or a cons
//!     d = is[nil] x
//!     branch d, b3, b4
//! b4:                        x is a cons
//! b2:                        x is not a list
//! ```
//!
//! [`Facts`] is a scoped table for a walk of the dominator tree. The walker opens a scope for each block
//! and shows it each instruction. Closing the scope undoes what was learnt in it. Nothing is merged where
//! paths join: a join starts with the facts of its immediate dominator.

use super::transfer::{self, FALSY, MAY_BE_EMPTY};
use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Dynamic, Exit, Function, IdVec, Kinds, Local, Op, Value};

/// The operation that defined a value, with its first two operands. Nil stands in for any that it lacks.
pub type Definition = (Op, [Value; 2]);

/// What a value can be wherever it is used, to which the facts add.
pub type Bound<'a> = &'a dyn Fn(Value) -> Kinds;

/// What is known at the point that a walk of the dominator tree has reached.
#[derive(Default)]
pub struct Facts {
    /// The kinds that the facts leave each value.
    narrowed: IdVec<Local, Kinds>,
    /// How each value that the walk has seen was defined. This needs no scopes: it is true wherever the
    /// value exists.
    definitions: IdVec<Local, Option<Definition>>,
    /// Each change to `narrowed` in an open scope, with the entry as it was before.
    undo: Vec<(Local, Kinds)>,
    /// How long `undo` was when each open scope began.
    scopes: Vec<usize>,
}

impl Facts {
    pub fn new(function: &Function) -> Facts {
        let count = function.kinds.len();
        Facts {
            narrowed: IdVec::filled(Kinds::ANY, count),
            definitions: IdVec::filled(None, count),
            ..Facts::default()
        }
    }

    pub fn open_scope(&mut self) {
        self.scopes.push(self.undo.len());
    }

    /// Forgets what has been learnt since the matching [`Facts::open_scope`] or [`Facts::enter`].
    pub fn close_scope(&mut self) {
        let mark = self.scopes.pop().expect("a scope is open");
        for (local, kinds) in self.undo.drain(mark..).rev() {
            self.narrowed[local] = kinds;
        }
    }

    /// What the facts alone say of a value.
    pub fn of(&self, value: Value) -> Kinds {
        value.local().and_then(|local| self.narrowed.get(local)).copied().unwrap_or(Kinds::ANY)
    }

    /// How a value was defined, if it is the only result of an instruction that has been observed.
    pub fn definition(&self, value: Value) -> Option<Definition> {
        *self.definitions.get(value.local()?)?
    }

    /// Records that `value` has one of `kinds`, until the current scope is closed.
    pub fn narrow(&mut self, value: Value, kinds: Kinds) {
        if let Some(local) = value.local() {
            let known = self.narrowed.get_or_grow(local, Kinds::ANY);
            if !known.within(kinds) {
                self.undo.push((local, *known));
                *known = *known & kinds;
            }
        }
    }

    /// Records what follows from an instruction having run: a guard's condition was true, and a
    /// built-in's operands were of kinds that it accepts.
    pub fn observe(&mut self, op: Op, args: &[Value], results: &[Value], bound: Bound<'_>) {
        if let [result] = results {
            let operand = |index| args.get(index).copied().unwrap_or(Value::NIL);
            *self.definitions.get_or_grow(result.defined(), None) = Some((op, [operand(0), operand(1)]));
        }
        match op {
            Op::Guard(_) => self.learn(args[0], true, bound),
            Op::Assume(kinds) => self.narrow(args[0], kinds),
            _ => {
                let accepted = op.builtin().map_or(&[][..], |builtin| builtin.accepts);
                for (arg, kinds) in args.iter().zip(accepted) {
                    self.narrow(*arg, *kinds);
                }
            }
        }
    }

    /// Records that a boolean has turned out true or false, and what that says about the operands of the
    /// test that made it.
    pub fn learn(&mut self, mut condition: Value, mut truth: bool, bound: Bound<'_>) {
        loop {
            self.narrow(condition, if truth { Kinds::TRUE } else { Kinds::FALSE });
            let Some((op, [a, b])) = self.definition(condition) else { return };
            match (op, truth) {
                (Op::Not, _) => {
                    condition = a;
                    truth = !truth;
                    continue;
                }
                (Op::Is(kinds), true) => self.narrow(a, kinds),
                (Op::Is(kinds), false) => self.narrow(a, Kinds::ANY - kinds),
                (Op::Dynamic(Dynamic::Truth), true) => self.narrow(a, Kinds::ANY - FALSY),
                (Op::Dynamic(Dynamic::Truth), false) => self.narrow(a, FALSY | transfer::MAY_BE_FALSE),
                (Op::Dynamic(Dynamic::IsEmpty), true) => self.narrow(a, Kinds::NIL | MAY_BE_EMPTY),
                (Op::Dynamic(Dynamic::IsEmpty), false) => self.narrow(a, Kinds::ANY - Kinds::NIL),
                (Op::Same | Op::Dynamic(Dynamic::Equal), true) => {
                    self.narrow(a, transfer::comparable(bound(b) & self.of(b)));
                    self.narrow(b, transfer::comparable(bound(a) & self.of(a)));
                }
                _ => {}
            }
            return;
        }
    }

    /// Opens a scope in which a condition, if one is given, has the outcome that is given with it.
    pub fn enter(&mut self, branch: Option<(Value, bool)>, bound: Bound<'_>) {
        self.open_scope();
        if let Some((condition, truth)) = branch {
            self.learn(condition, truth, bound);
        }
    }
}

/// The condition and its outcome, if `block` is only entered by one side of one branch. Back edges do not
/// count, since the first entry has shown it and the condition cannot change.
pub fn condition_on_entry(function: &Function, cfg: &Cfg, block: BlockId) -> Option<(Value, bool)> {
    let mut entries = cfg.predecessors(block).iter().filter(|from| !cfg.is_back_edge(**from, block));
    match (&function.blocks[*entries.next()?].exit, entries.next()) {
        (Exit::Branch(condition, [then, _]), None) => Some((*condition, then.target == block)),
        _ => None,
    }
}

/// The condition and its outcome, if edge number `index` of an exit is one side of a branch.
pub fn condition_on_edge(exit: &Exit, index: usize) -> Option<(Value, bool)> {
    match exit {
        Exit::Branch(condition, _) => Some((*condition, index == 0)),
        _ => None,
    }
}
