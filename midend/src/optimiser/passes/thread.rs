//! Jump threading, by tail duplication. Where a small block joins paths only to branch again, on
//! something that one of those paths has already decided, that path gets a copy of the block. The
//! simplifier then folds the copy's branch.
//!
//! ```text
//! b1: jump b3(false)                  b1: jump b5
//! b2: c = int.lt y, 2           =>    b2: c = int.lt y, 2
//!     jump b3(c)                          branch c, b4, b5
//! b3(both): branch both, b4, b5
//! ```
//!
//! One walk of the dominator tree finds the edges to thread, with the facts that hold on each. Cold paths
//! get no copies. A loop's header is never copied, since that could give the loop a second way in. Copies can make new
//! candidates, so the driver repeats this a limited number of times.

use super::select::small_choice;
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{BlockId, Constants, Edge, Exit, Function, IdVec, Kinds, List, Op, Value};
use crate::optimiser::analysis::facts::{Facts, condition_on_edge, condition_on_entry};
use crate::optimiser::analysis::fold::{fold, only_value};
use crate::optimiser::analysis::frequency::cold_blocks;
use crate::optimiser::analysis::transfer::result_kinds;
use crate::optimiser::duplicate::{Duplication, redirect};

/// The largest block that is copied.
const MAX_COPIED_INSTRUCTIONS: usize = 3;

/// Gives each edge that gains by it a copy of its target, and says whether there were any.
pub fn thread_jumps(function: &mut Function, constants: &mut Constants) -> bool {
    let cfg = Cfg::new(function);
    let is_candidate = |id: BlockId| {
        let block = &function.blocks[id];
        let is_small = block.insts.len() <= MAX_COPIED_INSTRUCTIONS
            && block.insts.iter().all(|inst| !inst.op.has_effect() && inst.results.len() == 1);
        is_small
            && cfg.predecessors(id).len() > 1
            && !cfg.is_loop_header(id)
            && !matches!(block.exit, Exit::Unreachable)
    };
    let candidates: IdVec<BlockId, bool> = function.blocks.ids().map(is_candidate).collect();
    if !candidates.values().any(|is_candidate| *is_candidate) {
        return false;
    }

    let cold = cold_blocks(function, &cfg);
    let mut facts = Facts::new(function);
    // Each join to copy, with the predecessor that the copy is for.
    let mut threads: Vec<(BlockId, BlockId)> = Vec::new();
    let mut is_copied = IdVec::filled(false, function.blocks.len());
    for step in &cfg.walk {
        let Step::Enter(id) = *step else {
            facts.close_scope();
            continue;
        };
        let block = &function.blocks[id];
        facts.enter(condition_on_entry(function, &cfg, id), &|value| function.kinds_of(value, constants));
        for inst in &block.insts {
            facts.observe(inst.op, &inst.args, &inst.results, &|value| function.kinds_of(value, constants));
        }
        // The copies of a copied block would need threading too, which the next round can do.
        let edges = block
            .exit
            .edges()
            .iter()
            .enumerate()
            .filter(|(_, edge)| candidates[edge.target] && !is_copied[id]);
        for (index, edge) in edges.collect::<Vec<_>>() {
            facts.enter(condition_on_edge(&block.exit, index), &|value| function.kinds_of(value, constants));
            if !cold[id] && is_worth_threading(function, &cfg, constants, &facts, edge) {
                threads.push((edge.target, id));
                is_copied[edge.target] = true;
            }
            facts.close_scope();
        }
    }
    if threads.is_empty() {
        return false;
    }
    threads.sort_unstable();
    threads.dedup();
    let mut joins: Vec<BlockId> = threads.iter().map(|(join, _)| *join).collect();
    joins.dedup();
    let groups: Vec<&[BlockId]> = joins.iter().map(std::slice::from_ref).collect();
    let duplication = Duplication::prepare(function, &groups);
    for (join, from) in threads {
        let copy = duplication.copy(function, &[join])[&join];
        redirect(function, from, join, copy);
    }
    duplication.finish(function);
    true
}

/// Whether a copy of the block that an edge leads to is better than the block itself.
fn is_worth_threading(
    function: &Function,
    cfg: &Cfg,
    constants: &mut Constants,
    facts: &Facts,
    Edge { target, args }: &Edge,
) -> bool {
    let join = &function.blocks[*target];
    let condition = match &join.exit {
        Exit::Branch(condition, _) => *condition,
        // Passing a value straight on, or out, spares it a conversion and a jump.
        _ => {
            return join.insts.is_empty()
                && !join.params.is_empty()
                && join.params.iter().all(|param| join.exit.uses().any(|used| used == *param));
        }
    };
    // A branch is best next to its test, unless it is to become a conditional move.
    if join.insts.is_empty()
        && join.params.contains(&condition)
        && small_choice(function, cfg, *target).is_none()
    {
        return true;
    }
    // Otherwise, run the block on what is known along this edge, and see whether that decides its
    // condition. `known` maps each of the block's own values to what stands for it, and that one's kinds.
    let outside =
        |value: Value, constants: &Constants| (value, function.kinds_of(value, constants) & facts.of(value));
    let mut known: Vec<(Value, (Value, Kinds))> =
        join.params.iter().zip(args.iter()).map(|(param, arg)| (*param, outside(*arg, constants))).collect();
    let look_up = |known: &[(Value, (Value, Kinds))], value: Value, constants: &Constants| {
        known
            .iter()
            .find(|(name, _)| *name == value)
            .map_or_else(|| outside(value, constants), |(_, found)| *found)
    };
    for inst in &join.insts {
        let (values, kinds): (List, Vec<Kinds>) =
            inst.args.iter().map(|arg| look_up(&known, *arg, constants)).unzip();
        let found = match fold(inst.op, &values, kinds.first().copied().unwrap_or_default(), constants) {
            Some(constant) => outside(constant, constants),
            None if matches!(inst.op, Op::New(_) | Op::Closure(_)) => return false,
            None => (inst.results[0], result_kinds(inst.op, &kinds)),
        };
        known.push((inst.results[0], found));
    }
    only_value(look_up(&known, condition, constants).1).is_some()
}
