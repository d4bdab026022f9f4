//! The rules about representations, and the rest of what [`Phase::Represented`](super::Phase) promises.

use super::{Rule, Verdict, each_inst, require};
use crate::hla::cfg::Cfg;
use crate::hla::{Block, Effects, Exit, Function, Inst, Op, Program, Repr, Value};

pub fn check_none_chosen(function: &Function) -> Verdict {
    let all_tagged = function.reprs.is_empty() && function.results.iter().all(|repr| *repr == Repr::Tagged);
    require(all_tagged, Rule::Representations, "representations have been chosen too early")
}

pub fn check(program: &Program, function: &Function, cfg: &Cfg) -> Verdict {
    let is_in_order = cfg.order.iter().copied().eq(function.blocks.ids());
    require(is_in_order, Rule::BlockOrder, "a block is unreachable, or out of reverse postorder")?;
    let is_complete = function.reprs.len() == function.kinds.len();
    require(is_complete, Rule::Representations, "some values have no representation")?;
    for local in function.blocks.values().flat_map(Block::definitions) {
        let (kinds, repr) = (function.kinds[local], function.reprs[local]);
        let fault = format_args!("a value that can be {kinds:?} is held as {repr:?}");
        require(kinds.within(repr.kinds()), Rule::Representations, fault)?;
    }
    if function.signature.is_some() {
        let params = function.params().iter().map(|param| repr_of(function, *param));
        let all_tagged = params.chain(function.results.iter().copied()).all(|repr| repr == Repr::Tagged);
        require(all_tagged, Rule::Representations, "a function with a signature takes or gives a raw value")?;
    }
    for (id, block) in function.blocks.iter() {
        each_inst(function, id, |index, inst| {
            check_inst(program, function, inst)?;
            let is_polled = block.insts.get(index + 1).is_some_and(|next| next.op == Op::Poll);
            require(
                is_polled || !inst.op.is_builtin_with(Effects::ALLOCATES),
                Rule::Polls,
                "no poll follows it",
            )
        })?;
        check_exit(function, &block.exit).map_err(|fault| fault.at_exit_of(id))?;
    }
    Ok(())
}

fn check_inst(program: &Program, function: &Function, inst: &Inst) -> Verdict {
    if let Some(callee) = inst.op.direct_callee() {
        let callee = &program.functions[callee];
        for (arg, param) in inst.args.iter().zip(callee.params()) {
            require_repr(function, *arg, repr_of(callee, *param))?;
        }
        for (result, repr) in inst.results.iter().zip(&callee.results) {
            require_repr(function, *result, *repr)?;
        }
    } else if inst.op == Op::Convert {
        let (from, to) = (inst.args[0], inst.results[0]);
        let is_tagged = |value| repr_of(function, value) == Repr::Tagged;
        let is_proper = !from.is_constant() && is_tagged(from) != is_tagged(to);
        require(is_proper, Rule::Representations, "it must tag or untag a local")?;
    } else {
        for (index, &arg) in inst.args.iter().enumerate() {
            require_repr(function, arg, inst.op.operand_repr(index, repr_of(function, arg)))?;
        }
        for &result in inst.results.iter() {
            require_repr(function, result, inst.op.result_repr(function.kinds[result.defined()]))?;
        }
    }
    Ok(())
}

fn check_exit(function: &Function, exit: &Exit) -> Verdict {
    match exit {
        Exit::Branch(condition, _) => require_repr(function, *condition, Repr::Bool)?,
        Exit::Return(values) => {
            for (value, repr) in values.iter().zip(&function.results) {
                require_repr(function, *value, *repr)?;
            }
        }
        Exit::Jump(_) | Exit::Unreachable => {}
    }
    for edge in exit.edges() {
        for (arg, param) in edge.args.iter().zip(function.blocks[edge.target].params.iter()) {
            require_repr(function, *arg, repr_of(function, *param))?;
        }
    }
    Ok(())
}

/// How a value is held. Constants count as tagged, and so do the values of a callee that has no
/// representations, which is reported when its turn comes.
fn repr_of(function: &Function, value: Value) -> Repr {
    value.local().and_then(|local| function.reprs.get(local)).copied().unwrap_or(Repr::Tagged)
}

/// Checks that `value` is held as `wanted`, or is a constant, which can be made in any representation.
fn require_repr(function: &Function, value: Value, wanted: Repr) -> Verdict {
    let held = repr_of(function, value);
    let fault = format_args!("a value is held as {held:?} where {wanted:?} is needed");
    require(value.is_constant() || held == wanted, Rule::Representations, fault)
}
