//! Recursion unrolling: inlines a recursive function into itself.
//!
//! Most calls of a branching recursion are its base cases, and the back end sets up a whole frame for
//! each. A small function is inlined whole, up to [`MAX_LEVELS`] times. Then, in any function, the calls
//! that are left get a copy of just the base cases, which is partial inlining:
//!
//! ```text
//! f(n) = if n < 2 then n else f(n - 1) + ...
//!
//! f(n - 1)    =>    if n - 1 < 2 then n - 1 else f(n - 1)
//! ```

use super::inline::inline_call;
use crate::hla::cfg::Cfg;
use crate::hla::{
    Block, BlockId, Callee, Edge, Exit, FuncId, Function, IdVec, Inst, Kinds, List, Op, Program, SiteId,
};
use crate::optimiser::analysis::frequency::cold_blocks;

/// The whole body is inlined only if the result is no larger than this.
const MAX_UNROLLED_SIZE: usize = 110;
/// How many times the whole body may be inlined.
const MAX_LEVELS: usize = 2;
/// The most that the base cases may add to one call.
const MAX_BASE_CASE_SIZE: usize = 12;
/// The most that they may add to all of a function's calls together.
const MAX_BASE_CASES_SIZE: usize = 150;
/// The size of the block that makes the real call: the call and a return.
const CALL_BLOCK_SIZE: usize = 2;

/// Unrolls the calls that function `id` makes of itself, and says whether anything changed.
pub fn unroll_recursion(program: &mut Program, id: FuncId) -> bool {
    let original = program.functions[id].clone();
    let mut changed = false;
    for _ in 0..MAX_LEVELS {
        let budget = MAX_UNROLLED_SIZE.saturating_sub(program.functions[id].size());
        if !inline_at_own_calls(program, id, &original, budget) {
            break;
        }
        changed = true;
    }
    if let Some(base) = base_cases(&original, id) {
        changed |= inline_at_own_calls(program, id, &base, MAX_BASE_CASES_SIZE);
    }
    changed
}

/// Puts `body` in place of all the calls that function `id` makes of itself, if there are any and that
/// adds no more than `budget`. Says whether it did.
fn inline_at_own_calls(program: &mut Program, id: FuncId, body: &Function, budget: usize) -> bool {
    let calls = own_calls(&program.functions[id], id);
    if calls.is_empty() || calls.len() * body.size() > budget {
        return false;
    }
    for at in calls.into_iter().rev() {
        inline_call(program, id, at, body);
    }
    program.functions[id].reorder_blocks();
    true
}

/// The places where a function calls itself, other than in cold blocks and tail calls.
fn own_calls(function: &Function, id: FuncId) -> Vec<(BlockId, usize)> {
    let own_call = Op::Call { callee: Callee::Direct(id), tail: false };
    let cold = cold_blocks(function, &Cfg::new(function));
    let mut places = Vec::new();
    for (block, Block { insts, .. }) in function.blocks.iter().filter(|(block, _)| !cold[*block]) {
        places.extend(
            (0..insts.len()).filter(|index| insts[*index].op == own_call).map(|index| (block, index)),
        );
    }
    places
}

/// Makes a function that takes the quick paths through `function` to a return, and calls it as soon as it
/// leaves them. The call starts from the top again, so a quick path may do nothing that would show if it
/// were done twice. Gives nothing if there is no such path, or if the result is too large.
fn base_cases(function: &Function, id: FuncId) -> Option<Function> {
    let cfg = Cfg::new(function);
    let mut base = function.clone();
    let results: List = function.results.iter().map(|_| base.new_value(Kinds::ANY)).collect();
    let op = Op::Call { callee: Callee::Direct(id), tail: false };
    let call = Inst { op, args: function.params().into(), results: results.clone(), site: SiteId::NONE };
    let recurse =
        base.blocks.push(Block { insts: vec![call], exit: Exit::Return(results), ..Block::default() });

    let is_quick = |block: &Block| {
        let is_harmless =
            |inst: &Inst| !inst.op.has_effect() || matches!(inst.op, Op::Guard(_) | Op::Assume(_));
        block.insts.len() < MAX_BASE_CASE_SIZE / 2 && block.insts.iter().all(is_harmless)
    };
    // Later blocks first: one is kept if it is quick and leads to a return.
    let mut kept = IdVec::filled(false, base.blocks.len());
    for &block in cfg.order.iter().rev() {
        let Block { exit, .. } = &function.blocks[block];
        let onward =
            exit.edges().iter().any(|edge| !cfg.is_back_edge(block, edge.target) && kept[edge.target]);
        kept[block] = is_quick(&function.blocks[block]) && (onward || matches!(exit, Exit::Return(_)));
        for edge in base.blocks[block].exit.edges_mut() {
            if !kept[edge.target] || cfg.is_back_edge(block, edge.target) {
                *edge = Edge::to(recurse);
            }
        }
    }
    base.reorder_blocks();
    (kept[BlockId::ENTRY] && base.size() <= MAX_BASE_CASE_SIZE + CALL_BLOCK_SIZE).then_some(base)
}
