//! A static guess at which blocks rarely run. Passes spend less on such *cold* blocks, and the back end
//! moves them out of the way.

use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Exit, Function, IdVec};

/// Says for each block whether it is cold, in one pass in reverse postorder.
///
/// A block is cold if each way into it comes from a cold block, or is a branch that is expected to avoid
/// it because it is marked cold or ends in an error. A mark alone is not enough: the branch that it was
/// made for may have folded, leaving the block on the main path.
pub fn cold_blocks(function: &Function, cfg: &Cfg) -> IdVec<BlockId, bool> {
    let mut cold = IdVec::filled(false, function.blocks.len());
    for &id in &cfg.order[1..] {
        let block = &function.blocks[id];
        let is_avoided = block.cold || matches!(block.exit, Exit::Unreachable);
        let mut entries = cfg.predecessors(id).iter().filter(|from| !cfg.is_back_edge(**from, id));
        cold[id] = entries.all(|from| {
            cold[*from] || (is_avoided && matches!(function.blocks[*from].exit, Exit::Branch(..)))
        });
    }
    cold
}
