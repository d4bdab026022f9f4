//! The control-flow graph of a function: the order of its blocks, their predecessors and their dominators.
//!
//! A block *dominates* another if every path from the entry to the other goes through it. Each block's
//! nearest dominator is its parent in the *dominator tree*. What a block computes or checks therefore
//! holds in its whole subtree, which is why most passes walk that tree.
//!
//! ```text
//!    graph        dominator tree      Cfg::walk
//!     b0                b0            enter b0,
//!    /  \             / |  \            enter b1, leave b1,
//!   b1  b2          b1  b2  b3          enter b2, leave b2,
//!    \  /                               enter b3, leave b3,
//!     b3                              leave b0
//! ```
//!
//! Nothing here recurses, as functions can be huge.

use alloc::vec;
use alloc::vec::Vec;

use super::{BlockId, Function, Id, IdVec};

/// Whether control can come to one of a function's blocks again.
pub fn has_loop(function: &Function) -> bool {
    // Most strings of `eval` have no branch, and analysing them would take a good part of their time.
    let mut id = BlockId::ENTRY;
    for _ in function.blocks.ids() {
        match function.blocks[id].exit.edges() {
            [] => return false,
            [edge] => id = edge.target,
            _ => break,
        }
    }
    function.has_body() && {
        let cfg = Cfg::new(function);
        cfg.order.iter().any(|&id| cfg.is_loop_header(id))
    }
}

/// The reachable blocks, each before its successors except along the back edges of loops.
/// A branch's first target comes before its second where possible.
pub fn reverse_postorder(function: &Function) -> Vec<BlockId> {
    let mut seen = IdVec::filled(false, function.blocks.len());
    let mut order = Vec::with_capacity(function.blocks.len());
    // A depth-first search. Each block on the path has the edges that are still to be followed.
    let mut path = vec![(BlockId::ENTRY, function.blocks[BlockId::ENTRY].exit.edges())];
    seen[BlockId::ENTRY] = true;
    while let Some((block, edges)) = path.last_mut() {
        match edges.split_off_last() {
            Some(edge) if seen[edge.target] => {}
            Some(edge) => {
                seen[edge.target] = true;
                path.push((edge.target, function.blocks[edge.target].exit.edges()));
            }
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// A list of blocks for each block, all in one allocation: compressed sparse rows.
struct Adjacency {
    /// Where each block's list starts in `blocks`. It ends where the next starts.
    starts: Vec<u32>,
    blocks: Vec<BlockId>,
}

impl Adjacency {
    /// Groups pairs of an owner and a member by their owner, with a counting sort. Members keep their order.
    fn new(block_count: usize, pairs: &[(BlockId, BlockId)]) -> Adjacency {
        let mut starts = vec![0; block_count + 1];
        for (owner, _) in pairs.iter() {
            starts[owner.index()] += 1;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        // Each entry is now the end of its list. Filling the lists backwards moves it to the start.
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
    /// The walk reaches a block. The blocks that it dominates come next.
    Enter(BlockId),
    /// The walk is done with all that the block dominates.
    Leave(BlockId),
}

/// The predecessors and dominators of a function's reachable blocks. It is out of date once an edge changes.
pub struct Cfg {
    /// The reachable blocks, in reverse postorder.
    pub order: Vec<BlockId>,
    /// Each block's place in `order`; `u32::MAX` if it is unreachable.
    rank: IdVec<BlockId, u32>,
    predecessors: Adjacency,
    /// Each block's immediate dominator.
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
        for (block, place) in order.iter().zip(0..) {
            rank[*block] = place;
        }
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

    /// Fills in `parent`, by the iterative algorithm of Cooper, Harvey and Kennedy.
    ///
    /// A block's immediate dominator is the nearest common ancestor of its predecessors in the tree so
    /// far. The first round ignores back edges, whose sources are not in the tree yet. Later rounds can
    /// only move a block nearer the root, so they end; in a reducible graph the second changes nothing.
    fn find_dominators(&mut self) {
        let mut first_round = true;
        // Each block's search has a number, with which it marks the blocks that it has climbed through.
        let mut search = 0_u32;
        let mut climbed_in = IdVec::filled(0, self.rank.len());
        loop {
            let mut changed = false;
            for &block in &self.order[1..] {
                let known = self
                    .predecessors(block)
                    .iter()
                    .filter(|from| !first_round || !self.is_back_edge(**from, block));
                search += 1;
                let common_ancestor = |mut found: BlockId, mut next: BlockId| {
                    while found != next {
                        if self.rank[found] > self.rank[next] {
                            climbed_in[found] = search;
                            found = self.parent[found];
                        } else if climbed_in[next] == search {
                            // A path that an earlier predecessor has climbed leads nowhere new. Without
                            // this, a join of all the levels of a nest takes quadratic time.
                            break;
                        } else {
                            climbed_in[next] = search;
                            next = self.parent[next];
                        }
                    }
                    found
                };
                let parent = known.copied().reduce(common_ancestor).unwrap_or(BlockId::ENTRY);
                changed |= self.parent[block] != parent;
                self.parent[block] = parent;
            }
            if !changed && !first_round {
                return;
            }
            first_round = false;
        }
    }

    /// Fills in `walk` and `extent`. Siblings are visited in reverse postorder.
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

    /// The blocks that lead to `block`, in reverse postorder, with one entry for each edge.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        self.predecessors.of(block)
    }

    /// Whether an edge goes back to the header of a loop that it is in.
    pub fn is_back_edge(&self, from: BlockId, to: BlockId) -> bool {
        self.rank[from] >= self.rank[to]
    }

    /// Whether a back edge leads to `block`. If any does, the last predecessor's does.
    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors(block).last().is_some_and(|from| self.is_back_edge(*from, block))
    }

    /// A block's parent in the dominator tree: its immediate dominator. The entry is its own.
    pub fn parent(&self, block: BlockId) -> BlockId {
        self.parent[block]
    }

    /// The index in `walk` of the step that enters a block.
    pub fn entered_at(&self, block: BlockId) -> usize {
        self.extent[block].0 as usize
    }

    /// Whether every path to `below` goes through `above`, as it does if they are the same. This takes
    /// constant time: the walk must enter and leave `below` while it is within `above`.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        self.extent[above].0 <= self.extent[below].0 && self.extent[below].1 <= self.extent[above].1
    }
}
