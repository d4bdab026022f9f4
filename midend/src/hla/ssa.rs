//! Turning mutable variables into block parameters.

use alloc::vec::Vec;

use super::cfg::{Cfg, Step};
use super::{BlockId, Function, IdVec, Kinds, Local, Op, Value, Variable, remove_unused};

/// Replaces every `VariableGet` and `VariableSet`, by the method of Cytron and others.
pub fn promote_variables(function: &mut Function) {
    promote_bounded_variables(function, &IdVec::default());
}

/// The same, for variables of which it is known what they can hold whenever they are read.
pub fn promote_bounded_variables(function: &mut Function, bounds: &IdVec<Variable, Kinds>) {
    function.reorder_blocks();
    let mut assigned_in: IdVec<Variable, Vec<BlockId>> = IdVec::default();
    // A variable that each block sets before it reads needs no parameter anywhere.
    let mut crosses_blocks: IdVec<Variable, bool> = IdVec::default();
    for (id, block) in function.blocks.iter() {
        for inst in &block.insts {
            let (Op::VariableGet(variable) | Op::VariableSet(variable)) = inst.op else { continue };
            let blocks = assigned_in.reach(variable, Vec::new());
            let crosses = crosses_blocks.reach(variable, false);
            match inst.op {
                _ if blocks.last() == Some(&id) => {}
                Op::VariableSet(_) => blocks.push(id),
                _ => *crosses = true,
            }
        }
    }
    if assigned_in.is_empty() {
        return;
    }
    let cfg = Cfg::new(function);
    let frontiers = dominance_frontiers(function, &cfg);
    let mut merged: IdVec<BlockId, Vec<(Variable, Value)>> = IdVec::filled(Vec::new(), function.blocks.len());
    for variable in assigned_in.ids().filter(|variable| crosses_blocks[*variable]) {
        let mut pending = core::mem::take(&mut assigned_in[variable]);
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                if merged[join].last().is_none_or(|(last, _)| *last != variable) {
                    merged[join].push((
                        variable,
                        function.add_param(join, bounds.get(variable).copied().unwrap_or(Kinds::ANY)),
                    ));
                    pending.push(join);
                }
            }
        }
    }
    rename(function, &cfg, &merged, assigned_in.len());
    remove_unused(function, |_| true);
}

fn dominance_frontiers(function: &Function, cfg: &Cfg) -> IdVec<BlockId, Vec<BlockId>> {
    let mut frontiers = IdVec::filled(Vec::new(), function.blocks.len());
    for &join in cfg.order.iter().filter(|block| cfg.predecessors(**block).len() > 1) {
        for &from in cfg.predecessors(join) {
            let mut block = from;
            while block != cfg.parent(join) && frontiers[block].last() != Some(&join) {
                frontiers[block].push(join);
                block = cfg.parent(block);
            }
        }
    }
    frontiers
}

fn rename(
    function: &mut Function,
    cfg: &Cfg,
    merged: &IdVec<BlockId, Vec<(Variable, Value)>>,
    variables: usize,
) {
    let mut current: IdVec<Variable, Value> = IdVec::filled(Value::UNSET, variables);
    let mut read: IdVec<Local, Value> = function.kinds.ids().map(Value::from).collect();
    let (mut shadowed, mut marks) = (Vec::new(), Vec::new());
    for step in &cfg.walk {
        let Step::Enter(id) = *step else {
            let mark = marks.pop().unwrap_or_default();
            shadowed.drain(mark..).rev().for_each(|(variable, value)| current[variable] = value);
            continue;
        };
        marks.push(shadowed.len());
        for &(variable, param) in &merged[id] {
            shadowed.push((variable, core::mem::replace(&mut current[variable], param)));
        }
        let block = &mut function.blocks[id];
        block.insts.retain_mut(|inst| {
            inst.args.iter_mut().for_each(|arg| *arg = arg.local().map_or(*arg, |local| read[local]));
            match inst.op {
                Op::VariableGet(variable) => read[inst.results[0].defined()] = current[variable],
                Op::VariableSet(variable) => {
                    shadowed.push((variable, core::mem::replace(&mut current[variable], inst.args[0])));
                }
                _ => return true,
            }
            false
        });
        block.exit.map_uses(|value| value.local().map_or(value, |local| read[local]));
        for edge in block.exit.edges_mut() {
            edge.args.extend(merged[edge.target].iter().map(|(variable, _)| current[*variable]));
        }
    }
}
