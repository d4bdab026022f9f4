//! Stack-effect inference: how many of its caller's values each function would like to be passed. This
//! only steers, since promotion is right for any numbers.
//!
//! The height of the stack is followed through each function, relative to its start. `dup *` reaches one
//! value down and changes the depth by 0; `+` reaches two and changes it by -1. A call has the effect of
//! its callee, so recursion needs a fixpoint. A function's reach only grows and its net change only
//! falls, and both are clamped, so that ends.

use super::{Access, MAX_PASSED};
use crate::hla::cfg::reverse_postorder;
use crate::hla::{BlockId, Exit, FuncId, Function, IdVec, Program};
use crate::optimiser::analysis::call_graph::CallGraph;

/// Where space is short, a larger function is passed nothing, so that it has only one variant.
const MAX_COPIED_SIZE: usize = 60;

/// What a function does to the depth of the stack.
#[derive(Clone, Copy, PartialEq, Default)]
struct Effect {
    /// How far below its starting depth the function reaches.
    reach: isize,
    /// The least that it changes the depth by. Absent if no return is known to have a fixed depth.
    net: Option<isize>,
}

/// For each function, how far below its starting depth it reaches, up to [`MAX_PASSED`].
pub fn demands(program: &Program, graph: &CallGraph) -> IdVec<FuncId, usize> {
    let mut effects = IdVec::filled(Effect::default(), program.functions.len());
    graph.fixpoint(|id| {
        let function = &program.functions[id];
        let effect = if function.has_body() { widen(effects[id], function, &effects) } else { effects[id] };
        let changed = effects[id] != effect;
        effects[id] = effect;
        changed
    });
    let may_be_copied = |id: FuncId| !program.saves_space || program.functions[id].size() <= MAX_COPIED_SIZE;
    effects.iter().map(|(id, effect)| if may_be_copied(id) { effect.reach as usize } else { 0 }).collect()
}

/// Adds to `effect` what one pass over the function shows, in which each loop runs once. A path is given
/// up where its height is no longer known.
fn widen(mut effect: Effect, function: &Function, effects: &IdVec<FuncId, Effect>) -> Effect {
    const LIMIT: isize = MAX_PASSED as isize;
    /// Far above any height that matters, and far below overflow.
    const MAX_HEIGHT: isize = 1 << 20;
    // Where paths meet, the lowest height counts.
    let lower = |known: &mut Option<isize>, height: isize| {
        let lowest = known.map_or(height, |earlier| earlier.min(height));
        *known = Some(lowest.clamp(-LIMIT, MAX_HEIGHT));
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
            (Some(height), _) => {
                for target in block.successors() {
                    lower(&mut heights[target], height);
                }
            }
            (None, _) => {}
        }
    }
    effect
}
