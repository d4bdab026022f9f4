//! A check that passed is a fact. This keeps the facts that hold at each point of a walk over the
//! dominator tree.

use super::transfer::{self, FALSY, MAY_BE_EMPTY};
use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Dynamic, Exit, Function, IdVec, Kinds, Local, Op, Value};

/// The operation that defined a value, with its first two operands.
pub type Definition = (Op, [Value; 2]);

/// What a value can be wherever it is used, to which the facts add.
pub type Bound<'a> = &'a dyn Fn(Value) -> Kinds;

#[derive(Default)]
pub struct Facts {
    narrowed: IdVec<Local, Kinds>,
    definitions: IdVec<Local, Option<Definition>>,
    undo: Vec<(Local, Kinds)>,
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

    pub fn close_scope(&mut self) {
        let mark = self.scopes.pop().expect("a scope is open");
        self.undo.drain(mark..).rev().for_each(|(local, kinds)| self.narrowed[local] = kinds);
    }

    /// What the facts alone say of a value.
    pub fn of(&self, value: Value) -> Kinds {
        value.local().and_then(|local| self.narrowed.get(local)).copied().unwrap_or(Kinds::ANY)
    }

    pub fn definition(&self, value: Value) -> Option<Definition> {
        *self.definitions.get(value.local()?)?
    }

    pub fn narrow(&mut self, value: Value, kinds: Kinds) {
        if let Some(local) = value.local() {
            let known = self.narrowed.get_or_grow(local, Kinds::ANY);
            if !known.within(kinds) {
                self.undo.push((local, *known));
                *known = *known & kinds;
            }
        }
    }

    /// Takes in what follows from an instruction having run.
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
                args.iter().zip(accepted).for_each(|(arg, kinds)| self.narrow(*arg, *kinds));
            }
        }
    }

    /// Takes in that a boolean has turned out true or false.
    pub fn learn(&mut self, mut condition: Value, mut truth: bool, bound: Bound<'_>) {
        loop {
            self.narrow(condition, if truth { Kinds::TRUE } else { Kinds::FALSE });
            let Some((op, [a, b])) = self.definition(condition) else { return };
            match (op, truth) {
                (Op::Not, _) => {
                    (condition, truth) = (a, !truth);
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

    /// Opens the scope of a block, with what the only branch into it shows.
    pub fn enter(&mut self, branch: Option<(Value, bool)>, bound: Bound<'_>) {
        self.open_scope();
        if let Some((condition, truth)) = branch {
            self.learn(condition, truth, bound);
        }
    }
}

/// The condition and its outcome, if `block` is only entered by one side of one branch.
pub fn branch_into(function: &Function, cfg: &Cfg, block: BlockId) -> Option<(Value, bool)> {
    let mut entries = cfg.predecessors(block).iter().filter(|from| !cfg.is_back_edge(**from, block));
    match (&function.blocks[*entries.next()?].exit, entries.next()) {
        (Exit::Branch(condition, [then, _]), None) => Some((*condition, then.target == block)),
        _ => None,
    }
}

/// What taking edge number `index` of an exit shows.
pub fn along_edge(exit: &Exit, index: usize) -> Option<(Value, bool)> {
    if let Exit::Branch(condition, _) = exit { Some((*condition, index == 0)) } else { None }
}
