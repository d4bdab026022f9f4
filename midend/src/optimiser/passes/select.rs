//! If-conversion. Where the two sides of a comparison only do a little integer arithmetic before they
//! meet, it is done before the branch. Both edges then lead to one block, and the back end picks the
//! arguments with conditional moves, which cannot be mispredicted.
//!
//! ```text
//!     branch c, b1, b2                    x = int.sub 7, n
//! b1: x = int.sub 7, n                    y = int.add n, -7
//!     jump b3(x)                =>        branch c, b3(x), b3(y)
//! b2: y = int.add n, -7
//!     jump b3(y)
//! ```
//!
//! Each branch is looked at once.

use crate::hla::cfg::Cfg;
use crate::hla::{Block, BlockId, Edge, Exit, Function, Inst, IntOp, Op};

/// The most instructions that one side may have, since they will run whichever side is meant.
const MAX_SPECULATED: usize = 2;

/// Converts each branch on a comparison whose sides are cheap, and whose arguments suit conditional moves.
pub fn convert_branches(function: &mut Function) {
    let cfg = Cfg::new(function);
    for &id in cfg.order.iter().rev() {
        let block = &function.blocks[id];
        let Exit::Branch(condition, edges) = &block.exit else { continue };
        let is_comparison = match block.insts.last() {
            Some(test) => {
                *test.results == [*condition]
                    && matches!(test.op, Op::IntCompare(_) | Op::FloatCompare(_) | Op::Same)
            }
            // In an empty block, a parameter is taken to be the result of one.
            None => block.params.contains(condition),
        };
        let Some(joined) = small_choice(function, &cfg, id) else { continue };
        if !is_comparison || !function.can_select(&joined) {
            continue;
        }
        let condition = *condition;
        let sides = [edges[0].target, edges[1].target];
        for side in sides.into_iter().filter(|side| *side != joined[0].target) {
            let speculated = std::mem::take(&mut function.blocks[side].insts);
            function.blocks[id].insts.extend(speculated);
        }
        function.blocks[id].exit = Exit::Branch(condition, joined);
    }
    function.reorder_blocks();
}

/// The edges by which the two sides of a block's branch reach one block, if each side goes there at once
/// or through a cheap block.
pub fn small_choice(function: &Function, cfg: &Cfg, id: BlockId) -> Option<[Edge; 2]> {
    let Exit::Branch(_, edges) = &function.blocks[id].exit else { return None };
    let joined = edges.each_ref().map(|edge| cheap_side(function, cfg, edge.target).unwrap_or(edge));
    (joined[0].target == joined[1].target).then(|| joined.map(Edge::clone))
}

/// The edge out of a block, if the block is harmless and quick to run when it was not meant to, and has
/// one way in.
fn cheap_side<'a>(function: &'a Function, cfg: &Cfg, id: BlockId) -> Option<&'a Edge> {
    let Block { params, insts, exit: Exit::Jump(onward), cold: false } = &function.blocks[id] else {
        return None;
    };
    let is_cheap = |inst: &Inst| matches!(inst.op, Op::Int(op) if !matches!(op, IntOp::Div | IntOp::Rem));
    let is_small = params.is_empty() && insts.len() <= MAX_SPECULATED && insts.iter().all(is_cheap);
    (is_small && cfg.predecessors(id).len() == 1).then_some(onward)
}
