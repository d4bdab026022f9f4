//! Stack promotion: slots of the data stack become SSA values, parameters and results. This is stack
//! caching, with the state of the cache worked out at compile time and carried across calls.
//!
//! At each point, the top few values of the stack are *held* in SSA values, and the rest are on the real
//! stack. A push holds one more, and a pop takes a held one if there is any. To *spill* is to push held
//! values onto the real stack.
//!
//! ```text
//! function double:                    function double(a):
//!     a = stack.pop                       b = int.mul a, 2
//!     b = int.mul a, 2          =>        return b
//!     stack.push b
//!     return
//!
//! stack.push 21                       r = call[double] 21
//! call[double]
//! r = stack.pop
//! ```
//!
//! Where paths with different counts meet, those that hold more spill their surplus, so any program can
//! be promoted and only truly dynamic depth costs anything. A function gets a *variant* for each number
//! of held values that its callers pass it.
//!
//! 1. `demand.rs` finds how many values each function would like to be passed.
//! 2. `plan.rs` finds how many are held at the start of each block, in each variant.
//! 3. `rewrite.rs` builds the variants that are called.

mod demand;
mod plan;
mod rewrite;

use super::analysis::call_graph::CallGraph;
use crate::hla::{Callee, Effects, FuncId, Inst, Op, Program};

/// The most values that are held at once.
const MAX_HELD: usize = 24;
/// The most held values that are passed to or from a function.
const MAX_PASSED: usize = 8;

/// What an instruction does with the data stack.
enum Access {
    Nothing,
    Push,
    Pop,
    /// Needs this many values, and leaves the depth alone.
    Reach(usize),
    /// Asks for the depth, which is that of the real stack plus what is held.
    Depth,
    /// A direct call, which can be passed held values.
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

/// Promotes the stack throughout a program, if it pushes or pops at all. Says whether it does.
pub fn promote_stack(program: &mut Program, graph: &CallGraph) -> bool {
    let moves_values = |inst: &Inst| matches!(inst.op, Op::StackPush | Op::StackPop);
    let uses_stack = program.functions.values().any(|function| function.insts().any(moves_values));
    if uses_stack {
        let plans = plan::Plans::new(program, graph, demand::demands(program, graph));
        rewrite::rewrite(program, &plans);
    }
    uses_stack
}
