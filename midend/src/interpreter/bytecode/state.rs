//! What the translator knows at one point of one path.

use alloc::vec;
use alloc::vec::Vec;

use super::instruction::{FIRST_REGISTER, Register};
use crate::hla::{Constants, Edge, Kinds, Local, Value};

/// How many pushes may be held back, in the hope that a pop takes them.
pub const MAX_HELD: usize = 6;

/// Where a value is. Several values may share a register, which is how a copy comes to need no code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Constant(Value),
    /// With the kinds that its content can have.
    Register(Register, Kinds),
}

impl Operand {
    pub fn kinds(self, constants: &Constants) -> Kinds {
        match self {
            Operand::Constant(constant) => constants[constant].kind().into(),
            Operand::Register(_, kinds) => kinds,
        }
    }

    pub fn is_in(self, register: Register) -> bool {
        matches!(self, Operand::Register(own, _) if own == register)
    }
}

#[derive(Clone, Default)]
pub struct State {
    /// Just the live values, in ascending order. So all states of one point have the same.
    locals: Vec<Local>,
    /// One for each of `locals`, and then one for each push that has been held back, the oldest first.
    pub operands: Vec<Operand>,
    /// The real data stack has at least this many values.
    pub depth: u32,
}

/// How one state can be turned into another.
pub struct Transition {
    /// Registers to fill, all at once.
    pub moves: Vec<(Register, Operand)>,
    /// Whether the other state knows as much.
    pub loses_nothing: bool,
}

impl State {
    pub fn get(&self, value: Value) -> Operand {
        let Some(local) = value.local() else { return Operand::Constant(value) };
        self.operands[self.locals.binary_search(&local).expect("a value that is read is live")]
    }

    pub fn define(&mut self, local: Local, operand: Operand) {
        let index = self.locals.partition_point(|other| *other < local);
        self.locals.insert(index, local);
        self.operands.insert(index, operand);
    }

    pub fn forget(&mut self, local: Local) {
        if let Ok(index) = self.locals.binary_search(&local) {
            self.locals.remove(index);
            self.operands.remove(index);
        }
    }

    /// Notes that the content of a register has one of these kinds.
    pub fn narrow(&mut self, register: Register, to: Kinds) {
        for operand in &mut self.operands {
            if let Operand::Register(own, kinds) = operand
                && *own == register
            {
                *kinds = *kinds & to;
            }
        }
    }

    pub fn free_register(&self) -> Register {
        let mut is_taken = vec![false; self.operands.len() + 1];
        for operand in &self.operands {
            if let Operand::Register(register, _) = operand
                && let Some(is_taken) = is_taken.get_mut(usize::from(register - FIRST_REGISTER))
            {
                *is_taken = true;
            }
        }
        FIRST_REGISTER + is_taken.iter().take_while(|is_taken| **is_taken).count() as Register
    }

    /// How many pushes are held back.
    pub fn held(&self) -> usize {
        self.operands.len() - self.locals.len()
    }

    pub fn take_oldest_held(&mut self) -> Operand {
        self.operands.remove(self.locals.len())
    }

    /// Goes along an edge to a block with these parameters, in which these values are live.
    pub fn follow(&mut self, edge: &Edge, params: &[Value], live: &[Local]) {
        let mut operands = Vec::with_capacity(live.len() + MAX_HELD);
        for &local in live {
            let position = params.iter().position(|param| *param == local.into());
            operands.push(self.get(position.map_or(local.into(), |position| edge.args[position])));
        }
        operands.extend_from_slice(&self.operands[self.locals.len()..]);
        self.operands = operands;
        self.locals.clear();
        self.locals.extend_from_slice(live);
    }

    /// The state of the same point that knows nothing and holds nothing back.
    pub fn most_general(&self) -> State {
        let registers = (FIRST_REGISTER..).take(self.locals.len());
        let operands = registers.map(|register| Operand::Register(register, Kinds::ANY)).collect();
        State { locals: self.locals.clone(), operands, depth: 0 }
    }

    /// How to go on in code that was translated for `other`, if all that this assumes holds here.
    pub fn transition_to(&self, other: &State, constants: &Constants) -> Option<Transition> {
        if self.operands.len() != other.operands.len() || self.depth < other.depth {
            return None;
        }
        let mut loses_nothing = self.depth == other.depth;
        let mut moves: Vec<(Register, Operand)> = Vec::new();
        for (&own, &wanted) in self.operands.iter().zip(&other.operands) {
            let Operand::Register(register, kinds) = wanted else {
                if own == wanted {
                    continue;
                }
                return None;
            };
            let own_kinds = own.kinds(constants);
            if !own_kinds.within(kinds) {
                return None;
            }
            loses_nothing &= own_kinds == kinds;
            match moves.iter().find(|(to, _)| *to == register) {
                Some((_, from)) if *from != own => return None,
                Some(_) => {}
                None => moves.push((register, own)),
            }
        }
        moves.retain(|(to, from)| !from.is_in(*to));
        Some(Transition { moves, loses_nothing })
    }
}
