//! How each tail call is made in constant stack, which C does not promise.
//!
//! The general way is a *trampoline*. The function *bounces*: it leaves the call in the context and returns,
//! and the nearest caller that is not itself making a tail call then makes it. That costs a trip through
//! memory and an indirect call, so it is kept for the calls that need it:
//!
//! - A function's tail call of itself is a jump.
//! - A tail call of another known function is an ordinary call, if only a few such can be nested. What matters
//!   is that the stack is bounded, and it is enough for one call in each cycle to bounce.
//! - Any other bounces, as does every tail call of a value.
//!
//! A depth-first search of the tail calls finds the cycles: an edge to a function whose search has not ended
//! closes one. So of two functions that call each other in turn, only one bounces.

use pintail_midend::hla::{FuncId, Function, IdVec, Program};
use rustc_hash::FxHashSet;

/// The most frames that tail calls made as ordinary calls may pile up. No check of the stack comes between.
const MAX_NESTING: usize = 4;

pub struct TailCalls {
    /// The direct tail calls that bounce, as caller and callee.
    bounced: FxHashSet<(FuncId, FuncId)>,
    may_bounce: IdVec<FuncId, bool>,
}

/// What each of a function's tail calls calls: a known function, or else a value.
fn tail_callees(function: &Function) -> Vec<Option<FuncId>> {
    function.insts().filter(|inst| inst.op.is_tail_call()).map(|inst| inst.op.direct_callee()).collect()
}

impl TailCalls {
    pub fn plan(program: &Program) -> TailCalls {
        let count = program.functions.len();
        let mut plan = TailCalls { bounced: FxHashSet::default(), may_bounce: IdVec::filled(false, count) };
        // For each function that has been planned, the frames that it and its tail calls can take.
        let mut nesting: IdVec<FuncId, Option<usize>> = IdVec::filled(None, count);
        for caller in postorder(program) {
            let mut frames = 1;
            for callee in tail_callees(&program.functions[caller]) {
                plan.may_bounce[caller] |= match callee.map(|callee| (callee, nesting[callee])) {
                    Some((callee, _)) if callee == caller => false,
                    Some((callee, Some(below))) if below < MAX_NESTING => {
                        frames = frames.max(1 + below);
                        plan.may_bounce[callee]
                    }
                    Some((callee, _)) => {
                        plan.bounced.insert((caller, callee));
                        true
                    }
                    None => true,
                };
            }
            nesting[caller] = Some(frames);
        }
        plan
    }

    /// Whether the tail calls that one function makes of another go through the trampoline.
    pub fn bounces(&self, caller: FuncId, callee: FuncId) -> bool {
        self.bounced.contains(&(caller, callee))
    }

    /// Whether a call of the function may return with a tail call still to be made.
    pub fn may_bounce(&self, id: FuncId) -> bool {
        self.may_bounce[id]
    }

    /// The functions that a trampoline may have to call directly, in order.
    pub fn resumed(&self) -> Vec<FuncId> {
        let mut callees: Vec<FuncId> = self.bounced.iter().map(|(_, callee)| *callee).collect();
        callees.sort_unstable();
        callees.dedup();
        callees
    }
}

/// All functions, each after those that it calls in tail position, as far as cycles allow.
fn postorder(program: &Program) -> Vec<FuncId> {
    let mut order = Vec::new();
    let mut is_seen = IdVec::filled(false, program.functions.len());
    // The search keeps its own stack, since a chain of calls can be very long. An entry that says `true`
    // ends the search of its function.
    let mut pending: Vec<(FuncId, bool)> = program.functions.ids().rev().map(|id| (id, false)).collect();
    while let Some((id, is_searched)) = pending.pop() {
        if is_searched {
            order.push(id);
        } else if !std::mem::replace(&mut is_seen[id], true) {
            pending.push((id, true));
            let callees = tail_callees(&program.functions[id]).into_iter().flatten();
            pending.extend(callees.map(|callee| (callee, false)));
        }
    }
    order
}
