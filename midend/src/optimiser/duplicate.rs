//! Copying blocks, within a function or from another.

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
    let places: FxHashMap<_, _> =
        blocks.iter().zip(first..).map(|((id, _), index)| (*id, BlockId::new(index))).collect();
    let mut renamed = FxHashMap::default();
    for (_, block) in &mut blocks {
        for value in
            block.params.iter_mut().chain(block.insts.iter_mut().flat_map(|inst| inst.results.iter_mut()))
        {
            let source = source.unwrap_or(function);
            let (kinds, length) = (source.kinds[value.defined()], source.vector_length(*value));
            let fresh = function.new_value(kinds);
            if let Some(length) = length {
                function.set_vector_length(fresh.defined(), length);
            }
            renamed.insert(std::mem::replace(value, fresh), fresh);
        }
    }
    for (_, mut block) in blocks {
        block.map_uses(|value| renamed.get(&value).copied().unwrap_or(value));
        for edge in block.exit.edges_mut() {
            edge.target = places.get(&edge.target).copied().unwrap_or(edge.target);
        }
        function.blocks.push(block);
    }
    places
}

/// Lets groups of blocks be copied within their function. A value that a group defines and others
/// use then has several definitions, so it goes through a variable until SSA form is restored.
pub struct Duplication(IdVec<Variable, Kinds>);

impl Duplication {
    /// The groups must not overlap.
    pub fn prepare(function: &mut Function, groups: &[&[BlockId]]) -> Duplication {
        let mut group_of_block = IdVec::filled(None, function.blocks.len());
        let mut group_of_value = IdVec::filled(None, function.kinds.len());
        for (group, blocks) in groups.iter().enumerate() {
            for &id in *blocks {
                group_of_block[id] = Some(group);
                function.blocks[id].definitions().for_each(|local| group_of_value[local] = Some(group));
            }
        }
        let (mut bounds, mut variables) = (IdVec::default(), FxHashMap::default());
        let Function { blocks, kinds, .. } = function;
        for id in blocks.ids() {
            let mut reads = Vec::new();
            blocks[id].map_uses(|value| {
                let is_foreign =
                    |local: &Local| group_of_value[*local].is_some_and(|it| Some(it) != group_of_block[id]);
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
                Some(access(
                    Op::VariableSet(*variables.get(&local.into())?),
                    [local.into()].into(),
                    List::EMPTY,
                ))
            };
            let writes: Vec<Inst> = blocks[id].definitions().filter_map(write).collect();
            blocks[id].insts.extend(writes);
        }
        Duplication(bounds)
    }

    pub fn copy(&self, function: &mut Function, group: &[BlockId]) -> FxHashMap<BlockId, BlockId> {
        copy_blocks(function, group.iter().map(|id| (*id, function.blocks[*id].clone())).collect(), None)
    }

    pub fn finish(self, function: &mut Function) {
        ssa::promote_bounded_variables(function, &self.0);
    }
}

fn access(op: Op, args: List, results: List) -> Inst {
    Inst { op, args, results, site: SiteId::NONE }
}

/// Makes the edges of `from` that lead to `old` lead to `new`.
pub fn redirect(function: &mut Function, from: BlockId, old: BlockId, new: BlockId) {
    for edge in function.blocks[from].exit.edges_mut().iter_mut().filter(|edge| edge.target == old) {
        edge.target = new;
    }
}
