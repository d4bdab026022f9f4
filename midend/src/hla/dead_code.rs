//! Dead-code elimination, by mark and sweep.
//!
//! The roots are the function's parameters, the operands of the instructions that must stay, branch
//! conditions and returned values. A worklist marks what they are made from, and ends because each value
//! is marked once. An argument of an edge is live only if its parameter is, so a variable that a loop
//! keeps up and nothing else reads goes too:
//!
//! ```text
//! b1(i, sum):                            b1(i):
//!     s = int.add sum, i                     j = int.add i, 1
//!     j = int.add i, 1             =>        ...
//!     ...                                    jump b1(j)
//!     jump b1(j, s)
//! ```

use alloc::vec::Vec;

use super::{BlockId, Effects, Function, IdVec, Inst, List, Local, Op, Value};

/// Removes the instructions and block parameters on which nothing depends, except the instructions that
/// are `needed` for their own sake. All blocks must be reachable.
///
/// A loop that piles up objects stays even if nothing reads them, so that it meets the heap limit
/// in every engine.
pub fn remove_unused(function: &mut Function, needed: impl Fn(Op) -> bool) {
    let mut uses = Uses::new(function);
    let needed_operands = function.insts().filter(|inst| needed(inst.op)).flat_map(|inst| inst.args.iter());
    let exit_operands = function.blocks.values().flat_map(|block| block.exit.operands());
    uses.mark(function.params().iter().chain(needed_operands).chain(exit_operands).copied().collect());
    uses.mark(uses.accumulating_objects());

    let used = uses.used;
    let is_used = |value: &Value| used[value.defined()];
    // For each block that loses a parameter, which of them stay.
    let kept_params: IdVec<BlockId, Option<Vec<bool>>> = function
        .blocks
        .values()
        .map(|block| (!block.params.iter().all(is_used)).then(|| block.params.iter().map(is_used).collect()))
        .collect();
    for id in function.blocks.ids() {
        let block = &mut function.blocks[id];
        if let Some(keep) = &kept_params[id] {
            block.params.retain_marked(keep);
        }
        block.insts.retain(|inst| needed(inst.op) || inst.results.iter().any(is_used));
        for edge in block.exit.edges_mut() {
            if let Some(keep) = &kept_params[edge.target] {
                edge.args.retain_marked(keep);
            }
        }
    }
}

/// What defines a value.
#[derive(Clone, Copy)]
enum Source<'a> {
    /// The parameter of a block with this index.
    Param(BlockId, usize),
    Inst(&'a Inst),
}

/// The state of the marking phase.
struct Uses<'a> {
    function: &'a Function,
    sources: IdVec<Local, Option<Source<'a>>>,
    /// For each block, the arguments of each edge into it.
    incoming: IdVec<BlockId, Vec<&'a List>>,
    /// The marks.
    used: IdVec<Local, bool>,
}

impl<'a> Uses<'a> {
    fn new(function: &'a Function) -> Uses<'a> {
        let mut sources = IdVec::filled(None, function.kinds.len());
        let mut incoming = IdVec::filled(Vec::new(), function.blocks.len());
        for (id, block) in function.blocks.iter() {
            for (index, param) in block.params.iter().enumerate() {
                sources[param.defined()] = Some(Source::Param(id, index));
            }
            for inst in &block.insts {
                for result in inst.results.iter() {
                    sources[result.defined()] = Some(Source::Inst(inst));
                }
            }
            for edge in block.exit.edges().iter().filter(|edge| !edge.args.is_empty()) {
                incoming[edge.target].push(&edge.args);
            }
        }
        Uses { function, sources, incoming, used: IdVec::filled(false, function.kinds.len()) }
    }

    /// Calls `visit` for each value that `local` is made from and that is not marked.
    fn unused_inputs(&self, local: Local, mut visit: impl FnMut(Local)) {
        let mut visit_if_unused = |value: Value| {
            if let Some(input) = value.local()
                && !self.used[input]
            {
                visit(input);
            }
        };
        match self.sources[local] {
            Some(Source::Param(block, index)) => {
                for args in self.incoming[block].iter() {
                    visit_if_unused(args[index]);
                }
            }
            Some(Source::Inst(inst)) => {
                for arg in inst.args.iter() {
                    visit_if_unused(*arg);
                }
            }
            None => {}
        }
    }

    /// Marks the values of `worklist`, and all that they are made from.
    fn mark(&mut self, mut worklist: Vec<Value>) {
        while let Some(value) = worklist.pop() {
            if let Some(local) = value.local()
                && !self.used[local]
            {
                self.used[local] = true;
                self.unused_inputs(local, |input| worklist.push(input.into()));
            }
        }
    }

    /// The unused objects that a loop may pile up, as in `list = cons(x, list)`: those that are made from
    /// other unused values, and lead into a cycle of them.
    fn accumulating_objects(&self) -> Vec<Value> {
        let allocates =
            |op: Op| matches!(op, Op::New(_) | Op::Closure(_)) || op.is_builtin_with(Effects::ALLOCATES);
        let objects = self.function.insts().filter(|inst| allocates(inst.op)).map(|inst| inst.results[0]);
        let mut objects: Vec<Value> = objects.collect();
        objects.retain(|object| {
            let mut has_unused_input = false;
            self.unused_inputs(object.defined(), |_| has_unused_input = true);
            has_unused_input && !self.used[object.defined()]
        });
        if objects.is_empty() {
            return objects;
        }
        // As in a topological sort, values that nothing refers to are taken away until none is left. What
        // remains is the cycles, and what they are made from.
        let unused = || self.used.ids().filter(|local| !self.used[*local]);
        let mut references = IdVec::filled(0_u32, self.used.len());
        for local in unused() {
            self.unused_inputs(local, |input| references[input] += 1);
        }
        let mut worklist: Vec<Local> = unused().filter(|local| references[*local] == 0).collect();
        while let Some(local) = worklist.pop() {
            self.unused_inputs(local, |input| {
                references[input] -= 1;
                if references[input] == 0 {
                    worklist.push(input);
                }
            });
        }
        objects.retain(|object| references[object.defined()] > 0);
        objects
    }
}
