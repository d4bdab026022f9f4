//! Drops the parameters and results that nothing uses, from functions that are only called directly.

use crate::hla::{BlockId, Exit, FuncId, Function, IdVec, Op, Program, remove_unused};
use crate::optimiser::analysis::call_graph::CallGraph;

pub fn trim_signatures(program: &mut Program, graph: &CallGraph) {
    trim_results(program);
    // Callees go first, since what is no longer passed to them may then be unused in their callers.
    let mut kept_params: IdVec<FuncId, Option<Vec<bool>>> = IdVec::filled(None, program.functions.len());
    for group in &graph.groups {
        let group = || group.iter().copied();
        group().for_each(|id| trim_calls(program, id, |callee| kept_params[callee].as_deref()));
        group().for_each(|id| kept_params[id] = used_params(program, id));
        for id in group() {
            trim_calls(program, id, |callee| kept_params[callee].as_deref());
            if let Some(keep) = &kept_params[id] {
                program.functions[id].blocks[BlockId::ENTRY].params.retain_marked(keep);
            }
        }
    }
}

/// Trims the arguments of the calls that still have them all.
fn trim_calls<'a>(program: &mut Program, id: FuncId, kept: impl Fn(FuncId) -> Option<&'a [bool]>) {
    let (function, mut changed) = (&mut program.functions[id], false);
    for inst in function.insts_mut() {
        if let Some(callee) = inst.op.direct_callee()
            && let Some(keep) = kept(callee).filter(|keep| keep.len() == inst.args.len())
        {
            inst.args.retain_marked(keep);
            changed = true;
        }
    }
    if changed {
        remove_unused(function, Op::has_effect);
    }
}

/// Nothing if all must stay. Being passed on to the same place in a recursive call is not a use.
fn used_params(program: &Program, id: FuncId) -> Option<Vec<bool>> {
    let function = Some(&program.functions[id]).filter(|it| it.has_body() && it.signature.is_none())?;
    let (params, mut uses) = (function.params(), function.use_counts());
    for call in function.insts().filter(|inst| inst.op.direct_callee() == Some(id)) {
        for (param, _) in params.iter().zip(call.args.iter()).filter(|(param, arg)| param == arg) {
            uses[param.defined()] -= 1;
        }
    }
    let keep: Vec<bool> = params.iter().map(|param| uses[param.defined()] > 0).collect();
    keep.contains(&false).then_some(keep)
}

/// For each function, which of its results some caller uses or cannot do without.
fn used_results(program: &Program) -> IdVec<FuncId, Vec<bool>> {
    let fixed = |function: &Function| {
        let must_stay = function.signature.is_some() || function.insts().any(|inst| inst.op.is_tail_call());
        vec![must_stay; function.results.len()]
    };
    let mut keep: IdVec<FuncId, Vec<bool>> = program.functions.values().map(fixed).collect();
    for function in program.functions.values() {
        let uses = function.use_counts();
        for inst in function.insts() {
            let Some(callee) = inst.op.direct_callee() else { continue };
            for (keep, result) in keep[callee].iter_mut().zip(inst.results.iter()) {
                *keep |= uses[result.defined()] > 0;
            }
        }
    }
    keep
}

fn trim_results(program: &mut Program) {
    let keep = used_results(program);
    for (function, own) in program.functions.values_mut().zip(keep.values()).filter(|(it, _)| it.has_body()) {
        function.results.truncate(own.iter().filter(|keep| **keep).count());
        for block in function.blocks.values_mut() {
            for inst in &mut block.insts {
                if let Some(callee) = inst.op.direct_callee() {
                    inst.results.retain_marked(&keep[callee]);
                }
            }
            if let Exit::Return(results) = &mut block.exit {
                results.retain_marked(own);
            }
        }
        if own.contains(&false) {
            remove_unused(function, Op::has_effect);
        }
    }
}
