//! Recursion unrolling: inlines recursive functions into themselves and into each other.
//!
//! Most calls of a branching recursion are its base cases, and the back end sets up a whole frame for
//! each. First, small members of a mutual recursion are inlined into the others. A small function that calls
//! itself is then inlined whole, up to [`MAX_LEVELS`] times. Last, the calls that are left get a copy of just the
//! base cases, which is partial inlining:
//!
//! ```text
//! f(n) = if n < 2 then n else f(n - 1) + ...
//!
//! f(n - 1)    =>    if n - 1 < 2 then n - 1 else f(n - 1)
//! ```
//!
//! This comes after expansion, so sizes are real. The more recursive functions a program has, the less each may grow.

use super::inline::inline_call;
use crate::hla::cfg::Cfg;
use crate::hla::{
    Block, BlockId, Callee, Edge, Exit, FuncId, Function, IdVec, Inst, Kinds, List, Op, Program, SiteId,
};
use crate::optimiser::analysis::call_graph::CallGraph;
use crate::optimiser::analysis::frequency::cold_blocks;

/// Whole bodies may add this much to a program, and a quarter of its size.
const MIN_GROWTH: usize = 1000;
/// The largest member of a mutual recursion that is inlined into another.
const MAX_PARTNER_SIZE: usize = 24;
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

/// What is inlined in place of a program's recursive calls. It is all made before any function changes.
pub struct Unroller {
    /// The small functions that recur only by way of others.
    partners: IdVec<FuncId, Option<Function>>,
    base_cases: IdVec<FuncId, Option<Function>>,
    /// What whole bodies may add to each function.
    allowance: usize,
}

impl Unroller {
    pub fn new(program: &Program, graph: &CallGraph) -> Unroller {
        let recursive =
            |id: FuncId| Some(&program.functions[id]).filter(|it| graph.recursive[id] && it.has_body());
        let partner = |id: FuncId| {
            let calls_itself =
                |function: &Function| function.insts().any(|inst| inst.op.direct_callee() == Some(id));
            recursive(id).filter(|it| it.size() <= MAX_PARTNER_SIZE && !calls_itself(it)).cloned()
        };
        let ids = || program.functions.ids();
        let growth = MIN_GROWTH + program.functions.values().map(Function::size).sum::<usize>() / 4;
        Unroller {
            partners: ids().map(partner).collect(),
            base_cases: ids().map(|id| base_cases(recursive(id)?, id)).collect(),
            allowance: growth / ids().filter_map(recursive).count().max(1),
        }
    }

    /// Unrolls the recursive calls that function `id` makes, and says whether anything changed.
    pub fn unroll(&self, program: &mut Program, id: FuncId) -> bool {
        let size = program.functions[id].size();
        let partner = |callee: FuncId| self.partners[callee].as_ref().filter(|_| callee != id);
        let mut changed = inline_calls(program, id, partner, self.allowance.min(MAX_UNROLLED_SIZE));

        let original = program.functions[id].clone();
        let itself = |callee: FuncId| (callee == id).then_some(&original);
        let max_size = MAX_UNROLLED_SIZE.min(size + self.allowance);
        for _ in 0..MAX_LEVELS {
            let budget = max_size.saturating_sub(program.functions[id].size());
            // Unrolling only some branches of a recursion gains little.
            let needed = calls(&program.functions[id], itself).len() * original.size();
            changed |= needed <= budget && inline_calls(program, id, itself, budget);
        }
        changed | inline_calls(program, id, |callee| self.base_cases[callee].as_ref(), MAX_BASE_CASES_SIZE)
    }
}

/// Puts what `body` gives for their callees in place of a function's calls, as far as `budget` goes. Says whether
/// there were any.
fn inline_calls<'a>(
    program: &mut Program,
    id: FuncId,
    body: impl Fn(FuncId) -> Option<&'a Function>,
    mut budget: usize,
) -> bool {
    let mut chosen = calls(&program.functions[id], body);
    chosen.retain(|(_, body)| budget.checked_sub(body.size()).map(|left| budget = left).is_some());
    for (at, body) in chosen.iter().rev() {
        inline_call(program, id, *at, body);
    }
    program.functions[id].reorder_blocks();
    !chosen.is_empty()
}

/// The places of the calls for whose callees `body` gives something, other than in cold blocks and tail calls.
fn calls<'a>(
    function: &Function,
    body: impl Fn(FuncId) -> Option<&'a Function>,
) -> Vec<((BlockId, usize), &'a Function)> {
    let mut places = Vec::new();
    for (block, Block { insts, .. }) in function.blocks.iter() {
        for (index, inst) in insts.iter().enumerate() {
            if let Op::Call { callee: Callee::Direct(callee), tail: false } = inst.op {
                places.extend(body(callee).map(|body| ((block, index), body)));
            }
        }
    }
    if !places.is_empty() {
        let cold = cold_blocks(function, &Cfg::new(function));
        places.retain(|((block, _), _)| !cold[*block]);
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
