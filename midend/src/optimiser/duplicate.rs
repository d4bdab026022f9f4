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

use super::analysis::loops::Loop;
use crate::hla::cfg::Cfg;
use crate::hla::{
    Block, BlockId, Edge, Exit, Function, Id, IdVec, Inst, Kinds, List, Local, Op, Repr, SiteId, Variable,
    ssa,
};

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
            let repr = source.reprs.get(value.defined()).copied();
            let fresh = function.new_value(kinds);
            if let Some(repr) = repr {
                function.reprs.push(repr);
            }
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
        let Function { blocks, kinds, reprs, .. } = function;
        for id in blocks.ids() {
            let mut reads = Vec::new();
            blocks[id].map_uses(|value| {
                let is_foreign = |local: &Local| {
                    group_of_value[*local].is_some() && group_of_value[*local] != group_of_block[id]
                };
                let Some(local) = value.local().filter(is_foreign) else { return value };
                let variable = *variables.entry(value).or_insert_with(|| bounds.push(kinds[local]));
                let copy = kinds.push(kinds[local]).into();
                if let Some(&repr) = reprs.get(local) {
                    reprs.push(repr);
                }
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
        let first_param = function.kinds.len();
        ssa::promote_bounded_variables(function, &self.bounds);
        if !function.reprs.is_empty() {
            represent_params(function, first_param);
        }
    }
}

/// Has each block parameter from the local `first` on held as its arguments are. The blocks must be in reverse
/// postorder, so that the first edge to a parameter brings a value that has a representation.
fn represent_params(function: &mut Function, first: usize) {
    let Function { blocks, kinds, reprs, .. } = function;
    reprs.get_or_grow(Local::new(kinds.len() - 1), Repr::Tagged);
    for edge in blocks.values().flat_map(|block| block.exit.edges()) {
        for (param, arg) in blocks[edge.target].params.iter().zip(edge.args.iter()) {
            if let Some(arg) = arg.local().filter(|_| param.defined().index() >= first) {
                reprs[param.defined()] = reprs[arg];
            }
        }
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

/// Adds an empty block that all entries into the loop go through, and that passes its parameters on to
/// the header. Only after representations are chosen.
pub fn add_preheader(function: &mut Function, cfg: &Cfg, body: &Loop) -> BlockId {
    let mut params = List::EMPTY;
    for param in function.blocks[body.header].params.clone().iter() {
        params
            .push(function.new_held_value(function.kinds[param.defined()], function.reprs[param.defined()]));
    }
    let exit = Exit::Jump(Edge { target: body.header, args: params.clone() });
    let cold = function.blocks[body.header].cold;
    let preheader = function.blocks.push(Block { params, insts: Vec::new(), exit, cold });
    for &from in cfg.predecessors(body.header).iter().filter(|from| !body.contains(**from)) {
        redirect(function, from, body.header, preheader);
    }
    preheader
}
