//! Makes a program count cycles, so that a budget, an interrupt or a signal can stop it.
//!
//! Code can only run for long by calling or by looping, so a tick goes before each call and on each back
//! edge. This runs before the optimiser, which keeps every tick, so all engines count alike.

use crate::hla::cfg::{Cfg, has_loop};
use crate::hla::{BlockId, Effects, Function, Inst, List, Op, Program, SiteId};

/// Adds a tick before each call that has a position, and at the end of each block that can go back to the
/// start of a loop.
pub fn insert_ticks(program: &mut Program) {
    let needs_ticks = |function: &Function| {
        instructions(function).any(|inst| inst.site != SiteId::NONE && is_call(inst)) || has_loop(function)
    };
    for function in program.functions.values_mut().filter(|function| needs_ticks(function)) {
        let cfg = Cfg::new(function);
        // A loop may have no instruction of its own, so it borrows the last position before it.
        let mut latest = SiteId::NONE;
        for &id in &cfg.order {
            let block = &mut function.blocks[id];
            let repeats = block.successors().any(|target| cfg.is_back_edge(id, target));
            for inst in core::mem::take(&mut block.insts) {
                if inst.site != SiteId::NONE {
                    latest = inst.site;
                    if is_call(&inst) {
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

/// Whether the program has a `finally` clause, which a signal must wait for.
pub fn has_cleanup(program: &Program) -> bool {
    let mut insts = program.functions.values().flat_map(instructions);
    insts.any(|inst| inst.op.is_builtin_with(Effects::CLEANS_UP))
}

/// Adds just enough ticks for a program that counts no cycles to notice a signal: one on each back edge,
/// and one at the start of each function that makes calls.
///
/// The standard library's functions get none. Each ends by itself, and a `finally` clause must not find
/// a table or an array that one of them has left half changed.
pub fn insert_signal_polls(program: &mut Program) {
    for function in program.functions.values_mut().filter(|it| it.has_body() && !it.name.is_in_library()) {
        // The error that a signal raises is never shown, so these ticks need no position.
        if instructions(function).any(is_call) {
            function.blocks[BlockId::ENTRY].insts.insert(0, tick(SiteId::NONE));
        }
        let cfg = Cfg::new(function);
        for &id in &cfg.order {
            let block = &mut function.blocks[id];
            if block.successors().any(|target| cfg.is_back_edge(id, target)) {
                block.insts.push(tick(SiteId::NONE));
            }
        }
    }
}

fn tick(site: SiteId) -> Inst {
    Inst { op: Op::Tick, args: List::EMPTY, results: List::EMPTY, site }
}

/// Whether an instruction may run a function of the script.
fn is_call(inst: &Inst) -> bool {
    matches!(inst.op, Op::Call { .. }) || inst.op.is_builtin_with(Effects::CALLS)
}

fn instructions(function: &Function) -> impl Iterator<Item = &Inst> {
    function.blocks.values().flat_map(|block| &block.insts)
}
