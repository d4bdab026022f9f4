//! Inlines a recursive function into itself. Most calls of a recursion are its base cases, and
//! Cranelift sets up a whole frame for each, so at least the test for those moves to the caller.

use super::inline::inline_call;
use crate::hla::cfg::Cfg;
use crate::hla::{
    Block, BlockId, Callee, Edge, Exit, FuncId, Function, IdVec, Inst, Kinds, List, Op, Program, SiteId,
};
use crate::optimiser::analysis::frequency::cold_blocks;

/// The whole body is inlined while the result stays below this size.
const MAX_UNROLLED_SIZE: usize = 110;
const MAX_LEVELS: usize = 2;
/// The most that a base case may add to a call, and to all of them together.
const MAX_BASE_CASE_SIZE: usize = 12;
const MAX_BASE_CASES_SIZE: usize = 150;

/// Says whether anything changed.
pub fn unroll_recursion(program: &mut Program, id: FuncId) -> bool {
    let original = program.functions[id].clone();
    let inline_all = |program: &mut Program, body: &Function, budget: &dyn Fn(usize, usize) -> bool| {
        let calls = own_calls(&program.functions[id], id);
        let fits = !calls.is_empty() && budget(program.functions[id].size(), calls.len() * body.size());
        if fits {
            calls.into_iter().rev().for_each(|at| inline_call(program, id, at, body));
            program.functions[id].reorder_blocks();
        }
        fits
    };
    let fits_whole = |size, growth| size + growth <= MAX_UNROLLED_SIZE;
    let levels = (0..MAX_LEVELS).take_while(|_| inline_all(program, &original, &fits_whole)).count();
    let base = base_cases(&original, id)
        .is_some_and(|base| inline_all(program, &base, &|_, growth| growth <= MAX_BASE_CASES_SIZE));
    levels > 0 || base
}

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

/// A function that takes the quick ways through `function`, and otherwise calls it. It does nothing
/// on the way that would show if it were done twice.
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
    (kept[BlockId::ENTRY] && base.size() <= MAX_BASE_CASE_SIZE + 2).then_some(base)
}
