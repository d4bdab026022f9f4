//! How many of its caller's values each function would like to be passed. This only steers:
//! promotion is right for any numbers.

use super::{Access, MAX_PASSED};
use crate::hla::cfg::reverse_postorder;
use crate::hla::{BlockId, Exit, FuncId, Function, IdVec, Program};
use crate::optimiser::analysis::call_graph::CallGraph;

#[derive(Clone, Copy, PartialEq, Default)]
struct Effect {
    /// How far below its starting depth the function reaches.
    reach: isize,
    /// The least that it changes the depth by. Absent if no return is known to have a fixed depth.
    net: Option<isize>,
}

pub fn demands(program: &Program, graph: &CallGraph) -> IdVec<FuncId, usize> {
    let mut effects = IdVec::filled(Effect::default(), program.functions.len());
    graph.settle(|id| {
        let function = &program.functions[id];
        let effect = if function.has_body() { widen(effects[id], function, &effects) } else { effects[id] };
        std::mem::replace(&mut effects[id], effect) != effect
    });
    effects.values().map(|effect| effect.reach as usize).collect()
}

/// One pass, in which each loop runs once.
fn widen(mut effect: Effect, function: &Function, effects: &IdVec<FuncId, Effect>) -> Effect {
    const LIMIT: isize = MAX_PASSED as isize;
    let lower = |known: &mut Option<isize>, height: isize| {
        *known = Some(known.map_or(height, |it| it.min(height)).clamp(-LIMIT, 1 << 20))
    };
    let mut heights = IdVec::filled(None, function.blocks.len());
    heights[BlockId::ENTRY] = Some(0);
    for id in reverse_postorder(function) {
        let block = &function.blocks[id];
        let after = heights[id].and_then(|start| {
            block.insts.iter().try_fold(start, |height, inst| {
                let (reach, net) = match Access::of(inst.op) {
                    Access::Nothing | Access::Depth => (0, Some(0)),
                    Access::Push => (0, Some(1)),
                    Access::Pop => (1, Some(-1)),
                    Access::Reach(count) => (count as isize, Some(0)),
                    Access::Call(callee) => (effects[callee].reach, effects[callee].net),
                    Access::Unknown => (0, None),
                };
                effect.reach = effect.reach.max(reach - height).min(LIMIT);
                Some(height + net?)
            })
        });
        match (after, &block.exit) {
            (Some(height), Exit::Return(_)) => lower(&mut effect.net, height.min(LIMIT)),
            (Some(height), _) => block.successors().for_each(|target| lower(&mut heights[target], height)),
            (None, _) => {}
        }
    }
    effect
}
