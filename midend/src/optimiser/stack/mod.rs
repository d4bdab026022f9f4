//! Stack promotion: slots of the data stack become SSA values, parameters and results.
//!
//! At each point, the top few values of the stack are *held* in SSA values, and the rest are on
//! the real stack. Where paths with different counts meet, those that hold more push their surplus,
//! so any program can be promoted and only truly dynamic depth costs anything. A function gets a
//! variant for each number of held values that its callers pass it.

mod demand;
mod plan;
mod rewrite;

use super::analysis::call_graph::CallGraph;
use crate::hla::{Callee, Effects, FuncId, Inst, Op, Program};

/// The most values that are held at once, and that are passed to or from a function.
const MAX_HELD: usize = 24;
const MAX_PASSED: usize = 8;

/// What an instruction does with the data stack.
enum Access {
    Nothing,
    Push,
    Pop,
    /// Needs this many values, and leaves the depth alone.
    Reach(usize),
    Depth,
    Call(FuncId),
    /// Anything, so all values must be on the real stack.
    Unknown,
}

impl Access {
    fn of(op: Op) -> Access {
        match op {
            Op::StackPush => Access::Push,
            Op::StackPop => Access::Pop,
            Op::StackPeek(offset) | Op::StackPoke(offset) => Access::Reach(offset as usize + 1),
            Op::StackHas(count) => Access::Reach(count as usize),
            Op::StackDepth => Access::Depth,
            Op::Call { callee: Callee::Direct(id), tail: false } => Access::Call(id),
            Op::Call { .. } => Access::Unknown,
            Op::Builtin(builtin) if builtin.effects.has(Effects::STACK) => Access::Unknown,
            _ => Access::Nothing,
        }
    }
}

pub fn promote_stack(program: &mut Program, graph: &CallGraph) {
    let moves_values = |inst: &Inst| matches!(inst.op, Op::StackPush | Op::StackPop);
    if program.functions.values().any(|function| function.insts().any(moves_values)) {
        let plans = plan::Plans::new(program, graph, demand::demands(program, graph));
        rewrite::rewrite(program, &plans);
    }
}
