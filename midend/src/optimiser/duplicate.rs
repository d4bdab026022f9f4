//! Copying blocks, within a function or from another.
//!
//! A copy within a function breaks SSA form: a later block that used a value from the original can now be
//! reached from the copy too, which defines a different value. [`Duplication`] mends this by sending each
//! such value through a variable, and running SSA construction afterwards.
//!
//! ```text
//! before            prepared and copied               finished
//! b1: v = ...       b1: v = ...    b3: w = ...        b1: v = ...    b3: w = ...
//!     jump b2           set x, v       set x, w           jump b2(v)     jump b2(w)
//! b2: use v             jump b2        jump b2        b2(u): use u
//!                   b2: u = get x
//!                       use u
//! ```

use rustc_hash::FxHashMap;

use crate::hla::{Block, BlockId, Function, Id, IdVec, Inst, Kinds, List, Local, Op, SiteId, Variable, ssa};

/// Adds copies of `blocks` to `function`, with fresh values, and says which block is the copy of
/// which. Edges among the blocks lead to the copies; other edges and values stay as they are.
/// `source` is the function that the blocks come from, if that is another.
pub fn copy_blocks(
    function: &mut Function,
    mut blocks: Vec<(BlockId, Block)>,
    source: Option<&Function>,
) -> FxHashMap<BlockId, BlockId> {
    let first = function.blocks.len();
    let copies: FxHashMap<_, _> =
        blocks.iter().zip(first..).map(|((id, _), index)| (*id, BlockId::new(index))).collect();
    let mut renamed = FxHashMap::default();
    for (_, block) in &mut blocks {
        let results = block.insts.iter_mut().flat_map(|inst| inst.results.iter_mut());
        for value in block.params.iter_mut().chain(results) {
            let source = source.unwrap_or(function);
            let kinds = source.kinds[value.defined()];
            let length = source.vector_length(*value);
            let fresh = function.new_value(kinds);
            if let Some(length) = length {
                function.set_vector_length(fresh.defined(), length);
            }
            renamed.insert(*value, fresh);
            *value = fresh;
        }
    }
    for (_, mut block) in blocks {
        block.map_uses(|value| renamed.get(&value).copied().unwrap_or(value));
        for edge in block.exit.edges_mut() {
            edge.target = copies.get(&edge.target).copied().unwrap_or(edge.target);
        }
        function.blocks.push(block);
    }
    copies
}

/// Copies groups of blocks within their function: [`prepare`](Duplication::prepare), then
/// [`copy`](Duplication::copy) and redirect edges at will, then [`finish`](Duplication::finish).
pub struct Duplication {
    /// The kinds of the value that each variable stands for.
    bounds: IdVec<Variable, Kinds>,
}

impl Duplication {
    /// Gives a variable to each value that a group defines and a block outside that group uses. The
    /// groups must not overlap.
    pub fn prepare(function: &mut Function, groups: &[&[BlockId]]) -> Duplication {
        let mut group_of_block = IdVec::filled(None, function.blocks.len());
        let mut group_of_value = IdVec::filled(None, function.kinds.len());
        for (group, blocks) in groups.iter().enumerate() {
            for &id in *blocks {
                group_of_block[id] = Some(group);
                for local in function.blocks[id].definitions() {
                    group_of_value[local] = Some(group);
                }
            }
        }
        let mut bounds = IdVec::default();
        let mut variables = FxHashMap::default();
        let Function { blocks, kinds, .. } = function;
        for id in blocks.ids() {
            let mut reads = Vec::new();
            blocks[id].map_uses(|value| {
                let is_foreign = |local: &Local| {
                    group_of_value[*local].is_some() && group_of_value[*local] != group_of_block[id]
                };
                let Some(local) = value.local().filter(is_foreign) else { return value };
                let variable = *variables.entry(value).or_insert_with(|| bounds.push(kinds[local]));
                let copy = kinds.push(kinds[local]).into();
                reads.push(access(Op::VariableGet(variable), List::EMPTY, [copy].into()));
                copy
            });
            blocks[id].insts.splice(..0, reads);
        }
        for &id in groups.iter().copied().flatten() {
            let write = |local: Local| {
                let variable = *variables.get(&local.into())?;
                Some(access(Op::VariableSet(variable), [local.into()].into(), List::EMPTY))
            };
            let writes: Vec<Inst> = blocks[id].definitions().filter_map(write).collect();
            blocks[id].insts.extend(writes);
        }
        Duplication { bounds }
    }

    /// Adds a copy of a group, and says which block is the copy of which. Nothing leads to it yet.
    pub fn copy(&self, function: &mut Function, group: &[BlockId]) -> FxHashMap<BlockId, BlockId> {
        copy_blocks(function, group.iter().map(|id| (*id, function.blocks[*id].clone())).collect(), None)
    }

    /// Restores SSA form, and drops the blocks that can no longer be reached.
    pub fn finish(self, function: &mut Function) {
        ssa::promote_bounded_variables(function, &self.bounds);
    }
}

/// A read or an assignment of a variable.
fn access(op: Op, args: List, results: List) -> Inst {
    Inst { op, args, results, site: SiteId::NONE }
}

/// Makes the edges of `from` that lead to `old` lead to `new`.
pub fn redirect(function: &mut Function, from: BlockId, old: BlockId, new: BlockId) {
    for edge in function.blocks[from].exit.edges_mut().iter_mut().filter(|edge| edge.target == old) {
        edge.target = new;
    }
}
