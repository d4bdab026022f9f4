//! Which blocks rarely run.

use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Exit, Function, IdVec};

/// A block is cold if it is only reached from cold blocks, or by branches when it is marked cold
/// or ends in an error. A mark alone is not enough: the branch that it was made for may have folded.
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
