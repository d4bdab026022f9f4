//! The control-flow graph of a function. Nothing here recurses, as functions can be huge.

use alloc::vec;
use alloc::vec::Vec;

use super::{BlockId, Function, Id, IdVec};

/// The reachable blocks, each before its successors except along the back edges of loops.
/// A branch's first target comes before its second where possible.
pub fn reverse_postorder(function: &Function) -> Vec<BlockId> {
    let mut seen = IdVec::filled(false, function.blocks.len());
    let mut order = Vec::with_capacity(function.blocks.len());
    let mut path = vec![(BlockId::ENTRY, function.blocks[BlockId::ENTRY].exit.edges())];
    seen[BlockId::ENTRY] = true;
    while let Some((block, edges)) = path.last_mut() {
        match edges.split_off_last() {
            Some(edge) if core::mem::replace(&mut seen[edge.target], true) => {}
            Some(edge) => path.push((edge.target, function.blocks[edge.target].exit.edges())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// A list of blocks for each block, in one allocation.
struct Adjacency {
    starts: Vec<u32>,
    blocks: Vec<BlockId>,
}

impl Adjacency {
    /// Keeps the order of `pairs` within each list.
    fn new(block_count: usize, pairs: &[(BlockId, BlockId)]) -> Adjacency {
        let mut starts = vec![0; block_count + 1];
        pairs.iter().for_each(|(owner, _)| starts[owner.index()] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut blocks = vec![BlockId::ENTRY; pairs.len()];
        for (owner, member) in pairs.iter().rev() {
            starts[owner.index()] -= 1;
            blocks[starts[owner.index()] as usize] = *member;
        }
        Adjacency { starts, blocks }
    }

    fn of(&self, block: BlockId) -> &[BlockId] {
        let index = block.index();
        &self.blocks[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

/// One step of a walk over the dominator tree.
#[derive(Clone, Copy)]
pub enum Step {
    Enter(BlockId),
    Leave(BlockId),
}

/// Predecessors and dominators of the reachable blocks.
pub struct Cfg {
    pub order: Vec<BlockId>,
    /// Each block's place in `order`; `u32::MAX` if it is unreachable.
    rank: IdVec<BlockId, u32>,
    predecessors: Adjacency,
    parent: IdVec<BlockId, BlockId>,
    /// A depth-first walk of the dominator tree. A block is entered after all its predecessors,
    /// except along back edges.
    pub walk: Vec<Step>,
    /// Where in `walk` each block is entered and left.
    extent: IdVec<BlockId, (u32, u32)>,
}

impl Cfg {
    pub fn new(function: &Function) -> Cfg {
        let count = function.blocks.len();
        let order = reverse_postorder(function);
        let mut rank = IdVec::filled(u32::MAX, count);
        order.iter().zip(0..).for_each(|(block, place)| rank[*block] = place);
        let edges: Vec<_> = order
            .iter()
            .flat_map(|&from| function.blocks[from].successors().map(move |to| (to, from)))
            .collect();
        let mut cfg = Cfg {
            order,
            rank,
            predecessors: Adjacency::new(count, &edges),
            parent: IdVec::filled(BlockId::ENTRY, count),
            walk: Vec::new(),
            extent: IdVec::filled((0, 0), count),
        };
        cfg.find_dominators();
        cfg.plan_walk();
        cfg
    }

    /// The iterative algorithm of Cooper, Harvey and Kennedy.
    fn find_dominators(&mut self) {
        let mut first_round = true;
        let (mut search, mut climbed_in) = (0_u32, IdVec::filled(0, self.rank.len()));
        loop {
            let mut changed = false;
            for &block in &self.order[1..] {
                let known = self
                    .predecessors(block)
                    .iter()
                    .filter(|from| !first_round || !self.is_back_edge(**from, block));
                search += 1;
                // A path that an earlier predecessor has climbed leads nowhere new. Without this, a
                // join of all the levels of a nest takes quadratic time.
                let climb = |mut found: BlockId, mut next: BlockId| {
                    while found != next {
                        if self.rank[found] > self.rank[next] {
                            climbed_in[found] = search;
                            found = self.parent[found];
                        } else if core::mem::replace(&mut climbed_in[next], search) == search {
                            break;
                        } else {
                            next = self.parent[next];
                        }
                    }
                    found
                };
                let parent = known.copied().reduce(climb).unwrap_or(BlockId::ENTRY);
                changed |= core::mem::replace(&mut self.parent[block], parent) != parent;
            }
            if !changed && !first_round {
                return;
            }
            first_round = false;
        }
    }

    fn plan_walk(&mut self) {
        let pairs: Vec<_> = self.order[1..].iter().map(|&block| (self.parent[block], block)).collect();
        let children = Adjacency::new(self.rank.len(), &pairs);
        let mut pending = vec![Step::Enter(BlockId::ENTRY)];
        while let Some(step) = pending.pop() {
            match step {
                Step::Enter(block) => {
                    self.extent[block].0 = self.walk.len() as u32;
                    pending.push(Step::Leave(block));
                    pending.extend(children.of(block).iter().rev().map(|child| Step::Enter(*child)));
                }
                Step::Leave(block) => self.extent[block].1 = self.walk.len() as u32,
            }
            self.walk.push(step);
        }
    }

    /// One entry for each edge, in reverse postorder.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        self.predecessors.of(block)
    }

    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[from] >= self.rank[to]
    }

    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors(block).last().is_some_and(|from| self.is_back_edge(*from, block))
    }

    /// The immediate dominator. The entry is its own.
    pub fn parent(&self, block: BlockId) -> BlockId {
        self.parent[block]
    }

    /// The index in `walk` of the step that enters a block.
    pub fn entered_at(&self, block: BlockId) -> usize {
        self.extent[block].0 as usize
    }

    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        self.extent[above].0 <= self.extent[below].0 && self.extent[below].1 <= self.extent[above].1
    }
}
