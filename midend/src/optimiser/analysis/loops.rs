//! Natural loops.

use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Function, IdVec};

/// Deeper nests are not worth the time, which grows with depth times size.
const MAX_NESTING: u32 = 12;

pub struct Loop {
    pub header: BlockId,
    /// Sorted, the header included. After `Function::reorder_blocks` that is reverse postorder.
    pub blocks: Vec<BlockId>,
    pub innermost: bool,
}

impl Loop {
    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks.binary_search(&block).is_ok()
    }
}

pub struct Loops {
    /// Outer loops come before those inside them.
    pub all: Vec<Loop>,
    /// Zero outside any loop.
    pub depth: IdVec<BlockId, u32>,
}

impl Loops {
    pub fn new(function: &Function, cfg: &Cfg) -> Loops {
        let mut loops = Loops { all: Vec::new(), depth: IdVec::filled(0, function.blocks.len()) };
        let mut owner = IdVec::filled(None, function.blocks.len());
        for &header in cfg.order.iter().filter(|block| cfg.is_loop_header(**block)) {
            if loops.depth[header] >= MAX_NESTING {
                continue;
            }
            let latches = cfg.predecessors(header).iter().filter(|from| cfg.is_back_edge(**from, header));
            let mut pending: Vec<BlockId> = latches.copied().collect();
            assert!(pending.iter().all(|latch| cfg.dominates(header, *latch)), "control flow is reducible");
            let mut blocks = vec![header];
            owner[header] = Some(header);
            while let Some(block) = pending.pop() {
                if owner[block].replace(header) != Some(header) {
                    blocks.push(block);
                    pending.extend(cfg.predecessors(block));
                }
            }
            blocks.sort_unstable();
            blocks.iter().for_each(|block| loops.depth[*block] += 1);
            let innermost = blocks.iter().all(|block| *block == header || !cfg.is_loop_header(*block));
            loops.all.push(Loop { header, blocks, innermost });
        }
        loops
    }
}
