//! Dead-argument and dead-result elimination, for functions that are only called directly.
//!
//! ```text
//! function f(n, spare):                   function f(n):
//!     ... call[f] m, spare          =>        ... call[f] m
//!     return x                                return
//! ```
//!
//! Here `spare` is only passed on to itself, and no caller reads the result. The most common dead
//! parameter is a function's own closure.
//!
//! Results go first, in one sweep of the program. Parameters follow in one bottom-up sweep of the call graph.
//! Neither is repeated, so a parameter that only mutually recursive functions pass to each other stays.

use crate::hla::{BlockId, Exit, FuncId, Function, IdVec, Op, Program, remove_unused};
use crate::optimiser::analysis::call_graph::CallGraph;

/// For each function that loses a parameter, which of them stay.
type KeptParams = IdVec<FuncId, Option<Vec<bool>>>;

/// Drops the parameters and results that nothing uses, and the arguments and code that were only there
/// for them.
pub fn trim_signatures(program: &mut Program, graph: &CallGraph) {
    trim_results(program);
    // Callees go first, since what is no longer passed to them may then be unused in their callers.
    let mut kept_params: KeptParams = IdVec::filled(None, program.functions.len());
    for component in &graph.components {
        // First the calls of earlier components. Those within this one can be trimmed once it is decided.
        for &id in component {
            trim_calls(program, id, &kept_params);
        }
        for &id in component {
            kept_params[id] = used_params(program, id);
        }
        for &id in component {
            trim_calls(program, id, &kept_params);
            if let Some(keep) = &kept_params[id] {
                program.functions[id].blocks[BlockId::ENTRY].params.retain_marked(keep);
            }
        }
    }
}

/// Drops the dead arguments from the calls that function `id` makes, where that has not been done yet.
fn trim_calls(program: &mut Program, id: FuncId, kept_params: &KeptParams) {
    let function = &mut program.functions[id];
    let mut changed = false;
    for inst in function.insts_mut() {
        if let Some(callee) = inst.op.direct_callee()
            && let Some(keep) = &kept_params[callee]
            && keep.len() == inst.args.len()
        {
            inst.args.retain_marked(keep);
            changed = true;
        }
    }
    if changed {
        remove_unused(function, Op::has_effect);
    }
}

/// Which of a function's parameters it uses, or nothing if all must stay. Being passed on to the same
/// place in a call of itself is not a use.
fn used_params(program: &Program, id: FuncId) -> Option<Vec<bool>> {
    let function = &program.functions[id];
    if !function.has_body() || function.signature.is_some() {
        return None;
    }
    let params = function.params();
    let mut uses = function.use_counts();
    for call in function.insts().filter(|inst| inst.op.direct_callee() == Some(id)) {
        for (param, _) in params.iter().zip(call.args.iter()).filter(|(param, arg)| param == arg) {
            uses[param.defined()] -= 1;
        }
    }
    let keep: Vec<bool> = params.iter().map(|param| uses[param.defined()] > 0).collect();
    keep.contains(&false).then_some(keep)
}

/// For each function, which of its results must stay: those that some caller uses, and all of them if it
/// has a signature or makes a tail call.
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

/// Drops the dead results from every return and every call.
fn trim_results(program: &mut Program) {
    let keep = used_results(program);
    for (function, own) in
        program.functions.values_mut().zip(keep.values()).filter(|(function, _)| function.has_body())
    {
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
