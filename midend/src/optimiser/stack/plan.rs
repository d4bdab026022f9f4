//! How many values are held at the start of each block, for each variant of each function.
//!
//! This is an optimistic dataflow analysis. A block starts as unreached, and then holds the least that any
//! edge into it brings. Likewise a function starts as never returning, and then returns the least that any of
//! its returns holds. Passes are repeated, within a function and round each recursive component, until
//! nothing changes. That ends because the counts only fall, and `touches_stack` only becomes true.

use super::{Access, MAX_HELD, MAX_PASSED};
use crate::hla::cfg::reverse_postorder;
use crate::hla::{BlockId, Exit, FuncId, Function, IdVec, Program};
use crate::optimiser::analysis::call_graph::CallGraph;

/// The counts for one variant of one function.
#[derive(Clone, PartialEq)]
pub struct Plan {
    /// How many values are held at the start of each block. Absent for a block that is never reached.
    pub held: IdVec<BlockId, Option<usize>>,
    /// How many held values it returns. Absent if it never returns.
    pub returned: Option<usize>,
    /// It uses the real stack, so its caller cannot keep values held while it runs.
    pub touches_stack: bool,
}

/// The plans of a whole program.
pub struct Plans {
    /// For each function, the plan for each number of values that it can be passed.
    pub variants: IdVec<FuncId, Vec<Plan>>,
}

impl Plans {
    /// Plans a variant of each function for each number of values from none to its demand.
    pub fn new(program: &Program, graph: &CallGraph, demands: IdVec<FuncId, usize>) -> Plans {
        let starts = |(id, function): (FuncId, &Function)| {
            let start = |passed| {
                let mut held = IdVec::filled(None, function.blocks.len());
                *held.get_or_grow(BlockId::ENTRY, None) = Some(passed);
                Plan { held, returned: None, touches_stack: false }
            };
            (0..=demands[id]).map(start).collect()
        };
        let mut plans = Plans { variants: program.functions.iter().map(starts).collect() };
        graph.fixpoint(|id| {
            let function = &program.functions[id];
            let order = if function.has_body() { reverse_postorder(function) } else { Vec::new() };
            let mut changed = false;
            for passed in 0..plans.variants[id].len() {
                loop {
                    let plan = plans.refine(function, &order, plans.variants[id][passed].clone());
                    if plan == plans.variants[id][passed] {
                        break;
                    }
                    plans.variants[id][passed] = plan;
                    changed = true;
                }
            }
            changed
        });
        plans
    }

    /// How many of `held` values a call passes, and the callee's plan for that.
    pub fn for_call(&self, callee: FuncId, held: usize) -> (usize, &Plan) {
        let passed = held.min(self.variants[callee].len() - 1);
        (passed, &self.variants[callee][passed])
    }

    /// One pass over a function, which lowers the counts of `plan` to what its edges and returns bring.
    fn refine(&self, function: &Function, order: &[BlockId], mut plan: Plan) -> Plan {
        for &id in order {
            let block = &function.blocks[id];
            let touches = &mut plan.touches_stack;
            let after = plan.held[id].and_then(|held| {
                block.insts.iter().try_fold(held, |held, inst| self.step(Access::of(inst.op), held, touches))
            });
            let Some(held) = after else { continue };
            // If the count falls, or this path holds more than it, some path will have to spill.
            let mut meet = |count: &mut Option<usize>, most: usize| {
                let lowest = count.unwrap_or(most).min(held);
                *touches |= lowest < held || count.is_some_and(|earlier| lowest < earlier);
                *count = Some(lowest);
            };
            match block.exit {
                Exit::Return(_) => meet(&mut plan.returned, MAX_PASSED),
                _ => {
                    for target in block.successors() {
                        meet(&mut plan.held[target], MAX_HELD);
                    }
                }
            }
        }
        plan
    }

    /// How many values are held after an instruction, unless it never returns. Sets `touches` if it needs
    /// the real stack.
    fn step(&self, access: Access, held: usize, touches: &mut bool) -> Option<usize> {
        let (after, touched) = match access {
            Access::Nothing => (Some(held), false),
            Access::Push => (Some(held + 1), false),
            Access::Pop => (Some(held.saturating_sub(1)), held == 0),
            Access::Reach(count) => (Some(held), count > held),
            Access::Depth => (Some(held), true),
            Access::Unknown => (Some(0), true),
            Access::Call(callee) => {
                let (passed, plan) = self.for_call(callee, held);
                let kept = if plan.touches_stack { 0 } else { held - passed };
                (plan.returned.map(|returned| kept + returned), plan.touches_stack)
            }
        };
        *touches |= touched || after.is_some_and(|after| after > MAX_HELD);
        after.map(|after| after.min(MAX_HELD))
    }
}
