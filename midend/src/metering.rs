//! Makes a program count cycles, so that a budget or an interrupt can stop it.
//!
//! Code can only run for long by calling or by looping, so a tick goes before each call and on each back
//! edge. This runs before the optimiser, which keeps every tick, so all engines count alike.

use crate::hla::cfg::Cfg;
use crate::hla::{Effects, Inst, List, Op, Program, SiteId};

/// Adds a tick before each call that has a position, and at the end of each block that can go back to the
/// start of a loop.
pub fn insert_ticks(program: &mut Program) {
    let tick = |site| Inst { op: Op::Tick, args: List::EMPTY, results: List::EMPTY, site };
    for function in program.functions.values_mut().filter(|function| function.has_body()) {
        let cfg = Cfg::new(function);
        // A loop may have no instruction of its own, so it borrows the last position before it.
        let mut latest = SiteId::NONE;
        for &id in &cfg.order {
            let block = &mut function.blocks[id];
            let repeats = block.successors().any(|target| cfg.is_back_edge(id, target));
            for inst in core::mem::take(&mut block.insts) {
                if inst.site != SiteId::NONE {
                    latest = inst.site;
                    let calls_back = inst.op.is_builtin_with(Effects::CALLS);
                    if calls_back || matches!(inst.op, Op::Call { .. }) {
                        block.insts.push(tick(inst.site));
                    }
                }
                block.insts.push(inst);
            }
            if repeats {
                block.insts.push(tick(latest));
            }
        }
    }
}
