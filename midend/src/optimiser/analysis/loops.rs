//! Natural loops.
//!
//! A *back edge* goes from a *latch* to a block that dominates it, the loop's *header*. The loop is the
//! header and all blocks that can reach a latch without going through it. A worklist finds them by
//! searching backwards from the latches, and visits each block once for each loop that it is in.
//!
//! Control flow is reducible, so every cycle is such a loop, and two loops are either apart or one within
//! the other.

use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Function, IdVec};

/// Loops that are nested deeper than this are not listed, since the time grows with depth times size.
const MAX_NESTING: u32 = 12;

/// One loop. All back edges to a header count as one loop.
pub struct Loop {
    /// The only block of the loop that can be entered from outside.
    pub header: BlockId,
    /// Sorted, the header included. After `Function::reorder_blocks` that is reverse postorder.
    pub blocks: Vec<BlockId>,
    /// It has no other loop within it.
    pub innermost: bool,
}

impl Loop {
    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }
}

/// The loops of one function.
pub struct Loops {
    /// Outer loops come before those inside them.
    pub all: Vec<Loop>,
    /// How many listed loops each block is in.
    pub depth: IdVec<BlockId, u32>,
}

impl Loops {
    pub fn new(function: &Function, cfg: &Cfg) -> Loops {
        let mut loops = Loops { all: Vec::new(), depth: IdVec::filled(0, function.blocks.len()) };
        // For each block, the header of the latest loop whose search has visited it.
        let mut last_found_in = IdVec::filled(None, function.blocks.len());
        for &header in cfg.order.iter().filter(|block| cfg.is_loop_header(**block)) {
            if loops.depth[header] >= MAX_NESTING {
                continue;
            }
            let latches = cfg.predecessors(header).iter().filter(|from| cfg.is_back_edge(**from, header));
            let mut worklist: Vec<BlockId> = latches.copied().collect();
            assert!(worklist.iter().all(|latch| cfg.dominates(header, *latch)), "control flow is reducible");
            let mut blocks = vec![header];
            last_found_in[header] = Some(header);
            while let Some(block) = worklist.pop() {
                if last_found_in[block].replace(header) != Some(header) {
                    blocks.push(block);
                    worklist.extend(cfg.predecessors(block));
                }
            }
            blocks.sort_unstable();
            for block in blocks.iter() {
                loops.depth[*block] += 1;
            }
            let innermost = blocks.iter().all(|block| *block == header || !cfg.is_loop_header(*block));
            loops.all.push(Loop { header, blocks, innermost });
        }
        loops
    }
}
