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
        let (Exit::Branch(condition, edges), Some(test)) = (&block.exit, block.insts.last()) else {
            continue;
        };
        if *test.results != [*condition]
            || !matches!(test.op, Op::IntCompare(_) | Op::FloatCompare(_) | Op::Same)
        {
            continue;
        }
        let onward = |edge: &Edge| cheap_side(function, &cfg, edge.target).unwrap_or(edge).clone();
        let joined = [onward(&edges[0]), onward(&edges[1])];
        if joined[0].target != joined[1].target || !function.can_select(&joined) {
            continue;
        }
        let (condition, sides) = (*condition, [edges[0].target, edges[1].target]);
        for side in sides.into_iter().filter(|side| *side != joined[0].target) {
            let speculated = std::mem::take(&mut function.blocks[side].insts);
            function.blocks[id].insts.extend(speculated);
        }
        function.blocks[id].exit = Exit::Branch(condition, joined);
    }
    function.reorder_blocks();
}

/// The edge out of a block that is harmless and quick to run when it was not meant to.
fn cheap_side<'a>(function: &'a Function, cfg: &Cfg, id: BlockId) -> Option<&'a Edge> {
    let Block { params, insts, exit: Exit::Jump(onward), cold: false } = &function.blocks[id] else {
        return None;
    };
    let is_cheap =
        |inst: &Inst| matches!(inst.op, Op::Int(op) if !matches!(op, IntOp::Mul | IntOp::Div | IntOp::Rem));
    let is_small = params.is_empty() && insts.len() <= MAX_SPECULATED && insts.iter().all(is_cheap);
    (is_small && cfg.predecessors(id).len() == 1).then_some(onward)
}
