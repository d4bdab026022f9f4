//! Control-flow clean-up, for what other transformations leave: unreachable blocks, parameters that only
//! get one value, dead code, empty blocks, and jumps that could be straight code.
//!
//! ```text
//! b0: jump b1(x)
//! b1(p): y = int.add p, 1       =>    b0: y = int.add x, 1
//!        jump b2                          return y
//! b2: return y
//! ```

use crate::hla::{Block, Exit, Function, IdVec, Local, Op, Value, remove_unused};

/// Cleans up a function, and leaves its blocks in reverse postorder. Says whether a parameter was
/// replaced by a value, which may let more be folded.
pub fn tidy(function: &mut Function) -> bool {
    function.reorder_blocks();
    let replaced = remove_trivial_params(function);
    remove_unused(function, Op::has_effect);
    skip_empty_blocks(function);
    function.reorder_blocks();
    merge_chains(function);
    replaced
}

/// Replaces each parameter that only ever gets one value, besides itself: the removal of redundant phi
/// nodes. Says whether any use changed. The parameters themselves are left for dead-code elimination.
///
/// Replacing one can make another trivial, so this repeats until none changes. Each is replaced at most once.
fn remove_trivial_params(function: &mut Function) -> bool {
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
    let mut was_used = false;
    if found_any {
        function.map_uses(|value| {
            let replacement = resolve(&replacements, value);
            was_used |= replacement != value;
            replacement
        });
    }
    was_used
}

/// Makes each edge to a block that only jumps lead to where that jump does. Later blocks go first, so a
/// run of empty blocks is skipped in one step.
fn skip_empty_blocks(function: &mut Function) {
    for id in function.blocks.ids().rev() {
        for index in 0..function.blocks[id].exit.edges().len() {
            let target = function.blocks[id].exit.edges()[index].target;
            if let Block { params, insts, exit: Exit::Jump(onward), .. } = &function.blocks[target]
                && params.is_empty()
                && insts.is_empty()
            {
                function.blocks[id].exit.edges_mut()[index] = onward.clone();
            }
        }
    }
}

/// Joins a block to its only predecessor, if that has no other successor.
fn merge_chains(function: &mut Function) {
    let mut entries = IdVec::filled(0_u32, function.blocks.len());
    for target in function.blocks.values().flat_map(Block::successors) {
        entries[target] += 1;
    }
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
