//! Drops the parameters and results that nothing uses, from functions that are only called directly.

use crate::hla::{BlockId, Callee, Exit, FuncId, IdVec, Op, Program, Value, remove_unused};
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
        if let Op::Call { callee: Callee::Direct(callee), .. } = inst.op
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
    let mut used = IdVec::filled(false, function.kinds.len());
    let mut mark = |value: Value| value.local().into_iter().for_each(|local| used[local] = true);
    for block in function.blocks.values() {
        for inst in &block.insts {
            let is_own = matches!(inst.op, Op::Call { callee: Callee::Direct(callee), .. } if callee == id);
            let args = inst
                .args
                .iter()
                .enumerate()
                .filter(|(index, arg)| !is_own || function.params()[*index] != **arg);
            args.for_each(|(_, arg)| mark(*arg));
        }
        block.exit.uses().for_each(&mut mark);
    }
    Some(function.params().iter().map(|param| used[param.defined()]).collect())
        .filter(|keep: &Vec<bool>| keep.contains(&false))
}

fn trim_results(program: &mut Program) {
    let fixed = |function: &crate::hla::Function| {
        let must_stay = function.signature.is_some()
            || function.insts().any(|it| matches!(it.op, Op::Call { tail: true, .. }));
        vec![must_stay; function.results.len()]
    };
    let mut keep: IdVec<FuncId, Vec<bool>> = program.functions.values().map(fixed).collect();
    for function in program.functions.values() {
        let mut used = IdVec::filled(false, function.kinds.len());
        function
            .blocks
            .values()
            .flat_map(|it| it.uses())
            .filter_map(Value::local)
            .for_each(|local| used[local] = true);
        for inst in function.insts() {
            if let Op::Call { callee: Callee::Direct(callee), .. } = inst.op {
                keep[callee]
                    .iter_mut()
                    .zip(inst.results.iter())
                    .for_each(|(keep, result)| *keep |= used[result.defined()]);
            }
        }
    }
    for (function, own) in program.functions.values_mut().zip(keep.values()).filter(|(it, _)| it.has_body()) {
        function.results.truncate(own.iter().filter(|keep| **keep).count());
        for block in function.blocks.values_mut() {
            for inst in &mut block.insts {
                if let Op::Call { callee: Callee::Direct(callee), .. } = inst.op {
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
