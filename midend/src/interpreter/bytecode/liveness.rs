//! Which values may still be read at each point of a function.

use alloc::vec::Vec;

use super::instruction::{FIRST_REGISTER, Register};
use super::state::MAX_HELD;
use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Function, IdVec, Local, Value};

/// Every step of the translation takes time in proportion to the number of live values.
const MAX_LIVE_VALUES: usize = 500;
/// Bounds the sum of that number over a function's blocks, and with it the memory of its versions.
const MAX_LIVE_TOTAL: usize = 1 << 20;

/// What the translator must know of one block.
#[derive(Clone, Default)]
pub struct BlockLiveness {
    /// The values that are live as it starts, its parameters included, in ascending order.
    pub at_start: Vec<Local>,
    /// Each value that an instruction is the last to mention, after that one's index. The latest comes first.
    deaths: Vec<(usize, Local)>,
    /// More than one edge leads to it.
    pub is_join: bool,
}

impl BlockLiveness {
    /// The operands and results of an instruction that nothing reads afterwards.
    pub fn dead_after(&self, index: usize) -> impl Iterator<Item = Local> {
        let first = self.deaths.partition_point(|(at, _)| *at > index);
        self.deaths[first..].iter().take_while(move |(at, _)| *at == index).map(|(_, local)| *local)
    }
}

pub struct Liveness {
    pub blocks: IdVec<BlockId, BlockLiveness>,
    /// The size of the function's frame.
    pub registers: Register,
}

impl Liveness {
    /// Gives nothing if the function has too many values alive at once.
    pub fn new(function: &Function) -> Option<Liveness> {
        let cfg = Cfg::new(function);
        let mut blocks = IdVec::filled(BlockLiveness::default(), function.blocks.len());
        find_live_at_start(function, &cfg, &mut blocks)?;
        let most = find_deaths(function, &cfg, &mut blocks);
        // One more value is held back for a moment before the oldest is pushed.
        let registers = (usize::from(FIRST_REGISTER) + most + MAX_HELD + 1) as Register;
        (most <= MAX_LIVE_VALUES).then_some(Liveness { blocks, registers })
    }
}

/// In SSA form, a value is live in just the blocks that are met on the way back from its uses to its definition.
fn find_live_at_start(
    function: &Function,
    cfg: &Cfg,
    blocks: &mut IdVec<BlockId, BlockLiveness>,
) -> Option<()> {
    let mut homes = IdVec::<Local, _>::filled(BlockId::ENTRY, function.kinds.len());
    // The blocks that use each value, as linked lists within one vector.
    let mut latest_uses = IdVec::<Local, Option<usize>>::filled(None, function.kinds.len());
    let mut uses = Vec::new();
    for &id in &cfg.order {
        blocks[id].is_join = cfg.predecessors(id).len() > 1;
        function.blocks[id].definitions().for_each(|local| homes[local] = id);
        for local in function.blocks[id].uses().filter_map(Value::local) {
            uses.push((id, latest_uses[local].replace(uses.len())));
        }
    }
    let mut budget = MAX_LIVE_TOTAL;
    let mut waiting = Vec::new();
    for (local, &home) in homes.iter() {
        let mut link = latest_uses[local];
        while let Some((id, earlier)) = link.map(|index| uses[index]) {
            waiting.push(id);
            link = earlier;
        }
        while let Some(id) = waiting.pop() {
            let at_start = &mut blocks[id].at_start;
            let is_result = id == home && !function.blocks[id].params.contains(&local.into());
            if is_result || at_start.last() == Some(&local) {
                continue;
            }
            budget = budget.checked_sub(1)?;
            at_start.push(local);
            if id != home {
                waiting.extend_from_slice(cfg.predecessors(id));
            }
        }
    }
    Some(())
}

/// Walks each block backwards, where a value's first mention is its last. Gives the most values that are live at once.
fn find_deaths(function: &Function, cfg: &Cfg, blocks: &mut IdVec<BlockId, BlockLiveness>) -> usize {
    let mut seen_in = IdVec::<Local, Option<BlockId>>::filled(None, function.kinds.len());
    let mut most = 0;
    for &id in &cfg.order {
        let block = &function.blocks[id];
        let mut is_new = |local: Local| seen_in[local].replace(id) != Some(id);
        let mut live = 0;
        for local in block.exit.uses().filter_map(Value::local) {
            live += usize::from(is_new(local));
        }
        for target in block.successors() {
            for &local in &blocks[target].at_start {
                live += usize::from(!function.blocks[target].params.contains(&local.into()) && is_new(local));
            }
        }
        most = most.max(live).max(blocks[id].at_start.len());
        for (index, inst) in block.insts.iter().enumerate().rev() {
            for local in inst.results.iter().chain(inst.args.iter()).filter_map(|value| value.local()) {
                if is_new(local) {
                    blocks[id].deaths.push((index, local));
                    live += 1;
                }
            }
            most = most.max(live);
            live -= inst.results.len();
        }
    }
    most
}
