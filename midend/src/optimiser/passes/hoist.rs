//! Loop-invariant code motion, once representations are chosen: arithmetic, loads, and taking
//! numbers out of their tags. What is only safe after a check is left to loop peeling.

use rustc_hash::FxHashSet;

use crate::hla::cfg::Cfg;
use crate::hla::{Block, BlockId, Edge, Exit, Function, Inst, IntOp, Kinds, List, Local, Op, Repr, Shape};
use crate::optimiser::analysis::loops::{Loop, Loops};
use crate::optimiser::analysis::memory::{Regions, Summaries, is_unaffected};
use crate::optimiser::analysis::transfer::FLAT;
use crate::optimiser::duplicate::redirect;

/// Each hoisted value takes a register for the whole loop.
const MAX_HOISTED: usize = 12;

pub fn hoist_invariants(function: &mut Function, summaries: &Summaries) {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);

    for it in loops.all.iter().filter(|it| it.innermost) {
        let blocks = || it.blocks.iter().map(|block| &function.blocks[*block]);
        let mut warm = blocks().filter(|block| !block.cold).flat_map(|block| &block.insts);
        // Across a call, a value waits in the frame, which is no nearer than where it came from.
        if warm.any(|inst| matches!(inst.op, Op::Call { .. })) {
            continue;
        }
        let written = summaries.written_by_all(blocks().flat_map(|block| &block.insts));
        let varying = blocks().flat_map(Block::definitions).collect();
        let hoisted = take_invariants(function, it, written, varying);
        if !hoisted.is_empty() {
            let preheader = add_preheader(function, &cfg, it);
            function.blocks[preheader].insts = hoisted;
        }
    }
    function.reorder_blocks();
}

/// `varying` starts as all that the loop defines.
fn take_invariants(
    function: &mut Function,
    it: &Loop,
    written: Regions,
    mut varying: FxHashSet<Local>,
) -> Vec<Inst> {
    let mut hoisted = Vec::new();
    for &id in &it.blocks {
        if function.blocks[id].cold {
            continue;
        }
        let mut runs_first = id == it.header;
        for inst in std::mem::take(&mut function.blocks[id].insts) {
            runs_first &= !inst.op.has_effect();
            let varies = inst.args.iter().filter_map(|arg| arg.local()).any(|local| varying.contains(&local));
            if hoisted.len() < MAX_HOISTED
                && !varies
                && is_unaffected(inst.op, written)
                && let Some(kinds) = speculated_kinds(function, &inst, runs_first)
            {
                let result = inst.results[0].defined();
                function.kinds[result] = kinds;
                varying.remove(&result);
                hoisted.push(inst);
            } else {
                function.blocks[id].insts.push(inst);
            }
        }
    }
    hoisted
}

/// What the instruction gives if it runs where no check in the loop protects it, provided that is safe.
fn speculated_kinds(function: &Function, inst: &Inst, runs_first: bool) -> Option<Kinds> {
    let result = inst.results.first()?.defined();
    let operand = inst.args.first().and_then(|first| first.local()).map(|local| function.kinds[local]);
    let operand_is =
        |kinds: Kinds| operand.is_some_and(|operand| operand.within(kinds) && !operand.is_empty());
    match inst.op {
        Op::Convert if function.reprs[result] != Repr::Tagged => {
            operand.filter(|_| operand_is(function.reprs[result].kinds()))
        }
        Op::Length if operand_is(FLAT) => Some(Kinds::FIXNUM),
        Op::Field(shape, _) if shape == Shape::Record || !operand_is(shape.kinds()) => None,
        // The bound on a load may rest on a check, unless nothing in the loop comes before it.
        Op::Field(..) | Op::GlobalGet(_) if runs_first => Some(function.kinds[result]),
        Op::Field(..) | Op::GlobalGet(_) => inst.op.result_kinds(),
        Op::Int(IntOp::Div | IntOp::Rem) => None,
        Op::Int(_) | Op::Float(_) | Op::IntToFloat => inst.op.result_kinds(),
        _ => None,
    }
}

/// A new block that all entries into the loop go through.
fn add_preheader(function: &mut Function, cfg: &Cfg, it: &Loop) -> BlockId {
    let params: List = (function.blocks[it.header].params.clone().iter())
        .map(|param| {
            function.reprs.push(function.reprs[param.defined()]);
            function.new_value(function.kinds[param.defined()])
        })
        .collect();
    let exit = Exit::Jump(Edge { target: it.header, args: params.clone() });
    let cold = function.blocks[it.header].cold;
    let preheader = function.blocks.push(Block { params, insts: Vec::new(), exit, cold });
    for &from in cfg.predecessors(it.header).iter().filter(|from| !it.contains(**from)) {
        redirect(function, from, it.header, preheader);
    }
    preheader
}
