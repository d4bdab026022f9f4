//! Loop-invariant code motion. It runs once representations are chosen, so that it can move the untagging
//! of numbers as well as arithmetic and loads.
//!
//! An instruction is invariant if its operands come from outside the loop or from other invariants, and
//! nothing in the loop writes what it reads. One pass over the loop in reverse postorder finds them, since
//! that meets definitions before their uses. They move to a *preheader*, a new block before the loop.
//!
//! ```text
//! b0: jump b1(0)                      b0: jump b3(0)
//! b1(i):                              b3(first):
//!     limit = int.mul n, n      =>        limit = int.mul n, n
//!     c = int.lt i, limit                 jump b1(first)
//!                                     b1(i):
//!                                         c = int.lt i, limit
//! ```
//!
//! There they run even if the loop would have skipped them, so only what cannot go wrong is moved. What
//! is only safe after a check is left to loop peeling.

use rustc_hash::FxHashSet;

use crate::hla::cfg::Cfg;
use crate::hla::{Block, Function, Inst, IntOp, Kinds, Local, Op, Repr, Shape};
use crate::optimiser::analysis::loops::{Loop, Loops};
use crate::optimiser::analysis::memory::{Regions, Summaries, is_unaffected};
use crate::optimiser::analysis::transfer::HAS_LENGTH;
use crate::optimiser::duplicate::add_preheader;

/// The most that leave one loop. Each hoisted value takes a register for the whole loop.
const MAX_HOISTED: usize = 12;

/// Moves invariants out of the innermost loops, except those that make a call outside their cold blocks.
pub fn hoist_invariants(function: &mut Function, summaries: &Summaries) {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);

    for body in loops.all.iter().filter(|body| body.innermost) {
        let blocks = || body.blocks.iter().map(|block| &function.blocks[*block]);
        let mut warm = blocks().filter(|block| !block.cold).flat_map(|block| &block.insts);
        // Across a call, a value waits in the frame, which is no nearer than where it came from.
        if warm.any(|inst| matches!(inst.op, Op::Call { .. })) {
            continue;
        }
        let written = summaries.written_by_all(blocks().flat_map(|block| &block.insts));
        let varying = blocks().flat_map(Block::definitions).collect();
        let hoisted = take_invariants(function, body, written, varying);
        if !hoisted.is_empty() {
            let preheader = add_preheader(function, &cfg, body);
            function.blocks[preheader].insts = hoisted;
        }
    }
    function.reorder_blocks();
}

/// Removes the invariants from a loop's blocks, other than cold ones, and gives them in order. `written`
/// is what the loop may write, and `varying` starts as all that it defines.
fn take_invariants(
    function: &mut Function,
    body: &Loop,
    written: Regions,
    mut varying: FxHashSet<Local>,
) -> Vec<Inst> {
    let mut hoisted = Vec::new();
    for &id in &body.blocks {
        if function.blocks[id].cold {
            continue;
        }
        // Whether the instruction is sure to run, before any check, whenever the loop is entered.
        let mut runs_first = id == body.header;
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

/// The kinds that an instruction gives when it runs before the loop, where no check in the loop protects
/// it. Gives nothing if it is not safe there, or not worth moving.
fn speculated_kinds(function: &Function, inst: &Inst, runs_first: bool) -> Option<Kinds> {
    let result = inst.results.first()?.defined();
    let operand = inst.args.first().and_then(|first| first.local()).map(|local| function.kinds[local]);
    let operand_is =
        |kinds: Kinds| operand.is_some_and(|operand| operand.within(kinds) && !operand.is_empty());
    match inst.op {
        Op::Convert if function.reprs[result] != Repr::Tagged => {
            operand.filter(|_| operand_is(function.reprs[result].kinds()))
        }
        Op::Length if operand_is(HAS_LENGTH) => Some(Kinds::FIXNUM),
        // A record's kind does not say how many fields it has.
        Op::Field(shape, _) if shape == Shape::Record || !operand_is(shape.kinds()) => None,
        // The bound on a load may rest on a check, unless nothing in the loop comes before it.
        Op::Field(..) | Op::GlobalGet(_) if runs_first => Some(function.kinds[result]),
        Op::Field(..) | Op::GlobalGet(_) => inst.op.result_kinds(),
        Op::Int(IntOp::Div | IntOp::Rem) => None,
        Op::Int(_) | Op::Float(_) | Op::IntToFloat => inst.op.result_kinds(),
        _ => None,
    }
}
