//! Control-flow clean-up, for what other transformations leave: unreachable blocks, parameters that only
//! get one value, dead code, empty blocks, and jumps that could be straight code.
//!
//! ```text
//! b0: jump b1(x)
//! b1(p): y = int.add p, 1       =>    b0: y = int.add x, 1
//!        jump b2                          return y
//! b2: return y
//! ```

use crate::hla::{Block, BlockId, Exit, Function, IdVec, List, Local, Op, Value, remove_unused};

/// Cleans up a function, and leaves its blocks in reverse postorder.
pub fn tidy(function: &mut Function) {
    function.reorder_blocks();
    remove_trivial_params(function);
    remove_unused(function, Op::has_effect);
    if skip_empty_blocks(function) {
        function.reorder_blocks();
    }
    merge_chains(function);
}

/// Joins the blocks that follow each other without a choice. Unlike [`tidy`], it may run once representations
/// are chosen, since it puts no constant in the place of a value.
pub fn straighten(function: &mut Function) {
    let entries = entry_counts(function);
    let mut replacements: IdVec<Local, Value> = function.kinds.ids().map(Value::from).collect();
    for id in function.blocks.ids() {
        if let Exit::Jump(edge) = &mut function.blocks[id].exit
            && entries[edge.target] == 1
            && !edge.args.iter().any(|arg| arg.is_constant())
        {
            let (target, args) = (edge.target, std::mem::take(&mut edge.args));
            for (param, arg) in std::mem::take(&mut function.blocks[target].params).iter().zip(args.iter()) {
                replacements[param.defined()] = replacements[arg.defined()];
            }
        }
    }
    function.map_uses(|value| value.local().map_or(value, |local| replacements[local]));
    merge_chains(function);
}

/// Numbers a function's values afresh if most of them are gone, since many passes make tables of them all.
pub fn renumber_values(function: &mut Function) {
    let defined = |block: &Block| block.params.len() + block.insts.len();
    if function.kinds.len() < 2 * function.blocks.values().map(defined).sum::<usize>() {
        return;
    }
    let mut renamed = IdVec::filled(Value::NIL, function.kinds.len());
    let mut fresh = Function::default();
    let Function { blocks, kinds, lengths, .. } = function;
    for block in blocks.values_mut() {
        let results = block.insts.iter_mut().flat_map(|inst| inst.results.iter_mut());
        for value in block.params.iter_mut().chain(results) {
            let old = value.defined();
            *value = fresh.new_value(kinds[old]);
            renamed[old] = *value;
            if let Some(&Some(length)) = lengths.get(old) {
                fresh.set_vector_length(value.defined(), length);
            }
        }
    }
    (*kinds, *lengths) = (fresh.kinds, fresh.lengths);
    function.map_uses(|value| value.local().map_or(value, |local| renamed[local]));
}

/// How many edges lead to each block.
fn entry_counts(function: &Function) -> IdVec<BlockId, u32> {
    let mut entries = IdVec::filled(0, function.blocks.len());
    for target in function.blocks.values().flat_map(Block::successors) {
        entries[target] += 1;
    }
    entries
}

/// Replaces each parameter that only ever gets one value, besides itself: the removal of redundant phi
/// nodes. The parameters themselves are left for dead-code elimination.
///
/// Replacing one can make another trivial, so this repeats until none changes. Each is replaced at most once.
/// So is one that always gets the same as an earlier parameter of its block.
fn remove_trivial_params(function: &mut Function) {
    /// Comparing parameters takes quadratic time.
    const MAX_COMPARED_PARAMS: usize = 12;
    if function.blocks.values().skip(1).all(|block| block.params.is_empty()) {
        return;
    }
    let mut replacements: IdVec<Local, Value> = function.kinds.ids().map(Value::from).collect();
    let resolve = |replacements: &IdVec<Local, Value>, mut value: Value| {
        while let Some(next) = value.local().map(|local| replacements[local]).filter(|next| *next != value) {
            value = next;
        }
        value
    };
    let mut incoming = IdVec::filled(Vec::new(), function.blocks.len());
    for edge in
        function.blocks.values().flat_map(|block| block.exit.edges()).filter(|edge| !edge.args.is_empty())
    {
        incoming[edge.target].push(&edge.args);
    }
    let mut found_any = false;
    let mut changed = true;
    while changed {
        changed = false;
        for (id, block) in function.blocks.iter() {
            for (index, &param) in block.params.iter().enumerate() {
                let mut others = incoming[id]
                    .iter()
                    .map(|args| resolve(&replacements, args[index]))
                    .filter(|arg| *arg != param);
                if replacements[param.defined()] == param
                    && let Some(only) = others.next()
                    && others.all(|other| other == only)
                {
                    replacements[param.defined()] = only;
                    found_any = true;
                    changed = true;
                }
            }
        }
    }
    for (id, block) in function.blocks.iter().filter(|(_, block)| block.params.len() <= MAX_COMPARED_PARAMS) {
        let argument = |args: &List, index: usize| resolve(&replacements, args[index]);
        let are_twins = |a: usize, b: usize| {
            !incoming[id].is_empty() && incoming[id].iter().all(|args| argument(args, a) == argument(args, b))
        };
        let is_kept = |index: &usize| replacements[block.params[*index].defined()] == block.params[*index];
        let places = || (0..block.params.len()).filter(is_kept);
        let twins = places()
            .filter_map(|later| Some((places().find(|&it| it < later && are_twins(it, later))?, later)));
        for (earlier, later) in twins.collect::<Vec<_>>() {
            replacements[block.params[later].defined()] = block.params[earlier];
            found_any = true;
        }
    }
    if found_any {
        function.map_uses(|value| resolve(&replacements, value));
    }
}

/// Makes each edge to a block that only jumps lead to where that jump does. Later blocks go first, so a
/// run of empty blocks is skipped in one step. Says whether there were any.
fn skip_empty_blocks(function: &mut Function) -> bool {
    let mut skipped = false;
    for id in function.blocks.ids().rev() {
        for index in 0..function.blocks[id].exit.edges().len() {
            let target = function.blocks[id].exit.edges()[index].target;
            if let Block { params, insts, exit: Exit::Jump(onward), .. } = &function.blocks[target]
                && params.is_empty()
                && insts.is_empty()
            {
                function.blocks[id].exit.edges_mut()[index] = onward.clone();
                skipped = true;
            }
        }
    }
    skipped
}

/// Joins a block to its only predecessor, if that has no other successor.
fn merge_chains(function: &mut Function) {
    let entries = entry_counts(function);
    let mut merged = false;
    for id in function.blocks.ids() {
        while let Exit::Jump(edge) = &function.blocks[id].exit
            && entries[edge.target] == 1
            && edge.args.is_empty()
        {
            let next = edge.target;
            let Block { insts, exit, .. } = std::mem::take(&mut function.blocks[next]);
            function.blocks[id].insts.extend(insts);
            function.blocks[id].exit = exit;
            merged = true;
        }
    }
    if merged {
        function.reorder_blocks();
    }
}
