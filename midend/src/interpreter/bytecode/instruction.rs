//! The instructions of the bytecode. Only operations that are frequent and cheap have one of their own.

use alloc::boxed::Box;

use pintail_runtime::{Handle, Kinds, Value};

use crate::hla::{Comparison, FloatOp, IntOp, Op};

/// A slot of a frame. The first holds the running closure, which keeps the program alive.
pub type Register = u16;

/// Where an instruction's constant operands are put, and the value that breaks a cycle of moves.
pub const SCRATCH: [Register; 3] = [1, 2, 3];
/// The first register that holds a value of the program.
pub const FIRST_REGISTER: Register = 4;

/// Where a jump leads: to an instruction, or to a path that has not been translated.
#[derive(Clone, Copy)]
pub struct Target(u32);

impl Target {
    const PENDING: u32 = 1 << 31;

    pub fn at(index: usize) -> Target {
        Target(index as u32)
    }

    pub fn pending(number: usize) -> Target {
        Target(Target::PENDING | number as u32)
    }

    /// The index of the instruction, or else the number of the pending path.
    #[inline(always)]
    pub fn resolve(self) -> Result<usize, usize> {
        if self.0 & Target::PENDING == 0 {
            Ok(self.0 as usize)
        } else {
            Err((self.0 ^ Target::PENDING) as usize)
        }
    }
}

/// A comparison as the set of orderings that satisfy it, which is tested without a branch.
#[derive(Clone, Copy)]
pub struct Orderings(u8);

impl Orderings {
    pub fn of(comparison: Comparison) -> Orderings {
        let bit = |ordering: u8| u8::from(comparison.apply(i64::from(ordering), 1)) << ordering;
        Orderings(bit(0) | bit(1) | bit(2))
    }

    #[inline(always)]
    pub fn hold(self, a: i64, b: i64) -> bool {
        let ordering = u8::from(a >= b) + u8::from(a > b);
        self.0 >> ordering & 1 != 0
    }
}

#[derive(Clone, Copy)]
pub enum Instruction {
    /// The value is immediate, so the collector need not know of it.
    Set {
        to: Register,
        value: Value,
    },
    Load {
        to: Register,
        constant: Handle,
    },
    Move {
        to: Register,
        from: Register,
    },

    Add {
        to: Register,
        a: Register,
        b: Register,
    },
    AddConstant {
        to: Register,
        a: Register,
        b: i32,
    },
    Int {
        op: IntOp,
        to: Register,
        a: Register,
        b: Register,
    },
    Float {
        op: FloatOp,
        to: Register,
        a: Register,
        b: Register,
    },

    /// Of an object with a header.
    Field {
        to: Register,
        object: Register,
        index: u32,
    },
    Length {
        to: Register,
        object: Register,
    },
    Element {
        to: Register,
        array: Register,
        index: Register,
    },
    SetElement {
        array: Register,
        index: Register,
        from: Register,
    },
    GlobalGet {
        to: Register,
        slot: u32,
    },
    GlobalSet {
        slot: u32,
        from: Register,
    },
    Push {
        from: Register,
    },
    Pop {
        to: Register,
    },

    /// Has the reference interpreter carry out the [`Evaluation`] of this number.
    Evaluate {
        number: u32,
    },

    Jump {
        target: Target,
    },
    IfKinds {
        value: Register,
        kinds: Kinds,
        target: Target,
    },
    IfInts {
        orderings: Orderings,
        a: Register,
        b: Register,
        target: Target,
    },
    IfIntAndConstant {
        orderings: Orderings,
        a: Register,
        b: i32,
        target: Target,
    },
    /// Jumps if whether `a` is below `b`, both being unsigned, equals `holds`.
    IfBelow {
        holds: bool,
        a: Register,
        b: Register,
        target: Target,
    },
    /// Jumps if whether the data stack has `count` values equals `holds`.
    IfStackHas {
        holds: bool,
        count: u32,
        target: Target,
    },

    Tick,
    /// A tick whose error must wait, while the code at `target` pushes what has been held back.
    TickOr {
        target: Target,
    },
    /// Goes on with the error of a `TickOr`.
    Fail,

    Call {
        entry: u32,
        registers: Register,
    },
    CallValue {
        callee: Register,
    },
    Return,
    Unreachable,
}

impl Instruction {
    pub fn target_mut(&mut self) -> Option<&mut Target> {
        use Instruction::*;
        match self {
            Jump { target }
            | IfKinds { target, .. }
            | IfInts { target, .. }
            | IfIntAndConstant { target, .. }
            | IfBelow { target, .. }
            | IfStackHas { target, .. }
            | TickOr { target } => Some(target),
            _ => None,
        }
    }

    /// Makes a conditional jump test the opposite, and says whether it is one.
    pub fn invert(&mut self) -> bool {
        use Instruction::*;
        match self {
            IfKinds { kinds, .. } => *kinds = Kinds::ANY.without(*kinds),
            IfInts { orderings, .. } | IfIntAndConstant { orderings, .. } => orderings.0 = !orderings.0,
            IfBelow { holds, .. } | IfStackHas { holds, .. } => *holds = !*holds,
            _ => return false,
        }
        true
    }
}

/// An operation that has no instruction of its own.
pub struct Evaluation {
    pub op: Op,
    pub args: Box<[Source]>,
    pub to: Register,
}

/// Where an operand of an [`Evaluation`] is.
#[derive(Clone, Copy)]
pub enum Source {
    Register(Register),
    Constant(Handle),
}
