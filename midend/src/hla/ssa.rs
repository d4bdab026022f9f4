//! SSA construction: mutable variables become block parameters, by the method of Cytron and others.
//!
//! 1. *Placement.* A variable needs a parameter wherever two of its assignments can meet. That is the
//!    dominance frontier of the blocks that assign it and, since a parameter is an assignment too, of the
//!    blocks that get one. A worklist finds them, and ends because a block gets at most one parameter for
//!    each variable.
//! 2. *Renaming.* One walk of the dominator tree keeps each variable's current value. It replaces reads
//!    by that value, and passes it along the edges to blocks with a parameter for the variable.
//! 3. Parameters that nothing reads are removed.
//!
//! ```text
//! b0: set x, 1                 b0: branch c, b1, b2(1)
//!     branch c, b1, b2
//! b1: set x, 2           =>    b1: jump b2(2)
//!     jump b2
//! b2: v = get x                b2(v): return v
//!     return v
//! ```
//!
//! Front ends rely on this, and so do the passes that find it easier to write variables than to keep SSA
//! form.

use alloc::vec::Vec;

use super::cfg::{Cfg, Step};
use super::{BlockId, Function, IdVec, Kinds, Local, Op, Value, Variable, remove_unused};

/// Replaces every `VariableGet` and `VariableSet`, and drops unreachable blocks.
pub fn promote_variables(function: &mut Function) {
    promote_bounded_variables(function, &IdVec::default());
}

/// For each block, the parameters that it has been given, each with the variable that it stands for.
type NewParams = IdVec<BlockId, Vec<(Variable, Value)>>;

/// Like [`promote_variables`], where `bounds` says what each variable can hold whenever it is read. The
/// new parameters get those kinds.
pub fn promote_bounded_variables(function: &mut Function, bounds: &IdVec<Variable, Kinds>) {
    function.reorder_blocks();
    let usage = find_usage(function);
    let variables = usage.len();
    if variables == 0 {
        return;
    }
    let cfg = Cfg::new(function);
    let new_params = place_params(function, &cfg, usage, bounds);
    rename(function, &cfg, &new_params, variables);
    remove_unused(function, |_| true);
}

/// How a function uses one variable.
#[derive(Clone, Default)]
struct Usage {
    assigned_in: Vec<BlockId>,
    /// Some block reads it before assigning it. If none does, it needs no parameter anywhere.
    crosses_blocks: bool,
}

fn find_usage(function: &Function) -> IdVec<Variable, Usage> {
    let mut usages = IdVec::default();
    for (id, block) in function.blocks.iter() {
        for inst in &block.insts {
            let (Op::VariableGet(variable) | Op::VariableSet(variable)) = inst.op else { continue };
            let usage = usages.get_or_grow(variable, Usage::default());
            if usage.assigned_in.last() == Some(&id) {
                continue;
            }
            match inst.op {
                Op::VariableSet(_) => usage.assigned_in.push(id),
                _ => usage.crosses_blocks = true,
            }
        }
    }
    usages
}

/// Gives each variable a parameter in the iterated dominance frontier of its assignments.
fn place_params(
    function: &mut Function,
    cfg: &Cfg,
    mut usages: IdVec<Variable, Usage>,
    bounds: &IdVec<Variable, Kinds>,
) -> NewParams {
    let frontiers = dominance_frontiers(function, cfg);
    let mut new_params: NewParams = IdVec::filled(Vec::new(), function.blocks.len());
    for variable in usages.ids() {
        if !usages[variable].crosses_blocks {
            continue;
        }
        let kinds = bounds.get(variable).copied().unwrap_or(Kinds::ANY);
        let mut worklist = core::mem::take(&mut usages[variable].assigned_in);
        while let Some(block) = worklist.pop() {
            for &join in &frontiers[block] {
                let has_param = new_params[join].last().is_some_and(|(last, _)| *last == variable);
                if !has_param {
                    new_params[join].push((variable, function.add_param(join, kinds)));
                    worklist.push(join);
                }
            }
        }
    }
    new_params
}

/// For each block, the joins where its dominance ends: it dominates one of their predecessors, but is not
/// above them in the tree. They are found by climbing from each predecessor of each join to the join's
/// immediate dominator.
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

/// Removes the reads and assignments of variables, and gives edges the arguments for `new_params`.
fn rename(function: &mut Function, cfg: &Cfg, new_params: &NewParams, variables: usize) {
    let mut current: IdVec<Variable, Value> = IdVec::filled(Value::UNSET, variables);
    // What each local stands for: the result of a read is the variable's value, and any other is itself.
    let mut replacements: IdVec<Local, Value> = function.kinds.ids().map(Value::from).collect();
    // The values that `current` had, and how many of them there were when each open block was entered.
    let mut undo_log = Vec::new();
    let mut scopes = Vec::new();
    for step in &cfg.walk {
        let Step::Enter(id) = *step else {
            let start = scopes.pop().unwrap_or_default();
            for (variable, value) in undo_log.drain(start..).rev() {
                current[variable] = value;
            }
            continue;
        };
        scopes.push(undo_log.len());
        for &(variable, param) in &new_params[id] {
            undo_log.push((variable, current[variable]));
            current[variable] = param;
        }
        let block = &mut function.blocks[id];
        block.insts.retain_mut(|inst| {
            for arg in inst.args.iter_mut() {
                *arg = arg.local().map_or(*arg, |local| replacements[local]);
            }
            match inst.op {
                Op::VariableGet(variable) => replacements[inst.results[0].defined()] = current[variable],
                Op::VariableSet(variable) => {
                    undo_log.push((variable, current[variable]));
                    current[variable] = inst.args[0];
                }
                _ => return true,
            }
            false
        });
        block.exit.map_uses(|value| value.local().map_or(value, |local| replacements[local]));
        for edge in block.exit.edges_mut() {
            edge.args.extend(new_params[edge.target].iter().map(|(variable, _)| current[*variable]));
        }
    }
}
