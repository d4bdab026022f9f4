//! If-conversion. Where the two sides of a comparison only do a little integer arithmetic before
//! they meet, it is done before the branch. Both edges then lead to one block, and the code
//! generator picks the arguments with conditional moves, which cannot be mispredicted.

use crate::hla::cfg::Cfg;
use crate::hla::{Block, BlockId, Edge, Exit, Function, Inst, IntOp, Op};

const MAX_SPECULATED: usize = 2;

pub fn convert_branches(function: &mut Function) {
    let cfg = Cfg::new(function);
    for &id in cfg.order.iter().rev() {
        let block = &function.blocks[id];
        let Exit::Branch(condition, edges) = &block.exit else { continue };
        let is_comparison = block.insts.last().map_or(block.params.contains(condition), |test| {
            *test.results == [*condition]
                && matches!(test.op, Op::IntCompare(_) | Op::FloatCompare(_) | Op::Same)
        });
        let Some(joined) =
            small_choice(function, &cfg, id).filter(|it| is_comparison && function.can_select(it))
        else {
            continue;
        };
        let (condition, sides) = (*condition, [edges[0].target, edges[1].target]);
        for side in sides.into_iter().filter(|side| *side != joined[0].target) {
            let speculated = std::mem::take(&mut function.blocks[side].insts);
            function.blocks[id].insts.extend(speculated);
        }
        function.blocks[id].exit = Exit::Branch(condition, joined);
    }
    function.reorder_blocks();
}

/// The edges by which the two sides of a block's branch meet, if both are quick.
pub fn small_choice(function: &Function, cfg: &Cfg, id: BlockId) -> Option<[Edge; 2]> {
    let Exit::Branch(_, edges) = &function.blocks[id].exit else { return None };
    let joined = edges.each_ref().map(|edge| cheap_side(function, cfg, edge.target).unwrap_or(edge));
    (joined[0].target == joined[1].target).then(|| joined.map(Edge::clone))
}

/// The edge out of a block that is harmless and quick to run when it was not meant to.
fn cheap_side<'a>(function: &'a Function, cfg: &Cfg, id: BlockId) -> Option<&'a Edge> {
    let Block { params, insts, exit: Exit::Jump(onward), cold: false } = &function.blocks[id] else {
        return None;
    };
    let is_cheap = |inst: &Inst| matches!(inst.op, Op::Int(op) if !matches!(op, IntOp::Div | IntOp::Rem));
    let is_small = params.is_empty() && insts.len() <= MAX_SPECULATED && insts.iter().all(is_cheap);
    (is_small && cfg.predecessors(id).len() == 1).then_some(onward)
}
