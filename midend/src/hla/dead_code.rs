//! Removing what nothing uses.

use alloc::vec::Vec;

use super::{BlockId, Effects, Function, IdVec, Inst, List, Local, Op, Value};

/// Removes the block parameters, and the instructions not `needed` for their own sake, on which
/// nothing depends. All blocks must be reachable.
///
/// A loop that piles up objects stays even if nothing reads them, so that it meets the heap limit
/// in every engine.
pub fn remove_unused(function: &mut Function, needed: impl Fn(Op) -> bool) {
    let mut uses = Uses::new(function);
    let needed_operands = function.insts().filter(|inst| needed(inst.op)).flat_map(|inst| inst.args.iter());
    let exit_operands = function.blocks.values().flat_map(|block| block.exit.operands());
    uses.mark(function.params().iter().chain(needed_operands).chain(exit_operands).copied().collect());
    uses.mark(uses.piling_up());

    let used = uses.used;
    let is_used = |value: &Value| used[value.defined()];
    let dropping =
        |params: &[Value]| (!params.iter().all(is_used)).then(|| params.iter().map(is_used).collect());
    let keep: IdVec<BlockId, Option<Vec<bool>>> =
        function.blocks.values().map(|block| dropping(&block.params)).collect();
    for (block, keep_own) in function.blocks.values_mut().zip(keep.values()) {
        keep_own.iter().for_each(|keep| block.params.retain_marked(keep));
        block.insts.retain(|inst| needed(inst.op) || inst.results.iter().any(is_used));
        for edge in block.exit.edges_mut() {
            keep[edge.target].iter().for_each(|keep| edge.args.retain_marked(keep));
        }
    }
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Param(BlockId, usize),
    Inst(&'a Inst),
}

struct Uses<'a> {
    function: &'a Function,
    sources: IdVec<Local, Option<Source<'a>>>,
    incoming: IdVec<BlockId, Vec<&'a List>>,
    used: IdVec<Local, bool>,
}

impl<'a> Uses<'a> {
    fn new(function: &'a Function) -> Uses<'a> {
        let mut sources = IdVec::filled(None, function.kinds.len());
        let mut incoming = IdVec::filled(Vec::new(), function.blocks.len());
        for (id, block) in function.blocks.iter() {
            (0..)
                .zip(block.params.iter())
                .for_each(|(index, param)| sources[param.defined()] = Some(Source::Param(id, index)));
            for inst in &block.insts {
                inst.results.iter().for_each(|result| sources[result.defined()] = Some(Source::Inst(inst)));
            }
            for edge in block.exit.edges().iter().filter(|edge| !edge.args.is_empty()) {
                incoming[edge.target].push(&edge.args);
            }
        }
        Uses { function, sources, incoming, used: IdVec::filled(false, function.kinds.len()) }
    }

    /// Shows `visit` each value not known to be used that `local` is made from.
    fn unused_inputs(&self, local: Local, mut visit: impl FnMut(Local)) {
        let mut offer =
            |value: Value| value.local().into_iter().filter(|it| !self.used[*it]).for_each(&mut visit);
        match self.sources[local] {
            Some(Source::Param(block, index)) => {
                self.incoming[block].iter().for_each(|args| offer(args[index]))
            }
            Some(Source::Inst(inst)) => inst.args.iter().copied().for_each(offer),
            None => {}
        }
    }

    fn mark(&mut self, mut pending: Vec<Value>) {
        while let Some(value) = pending.pop() {
            if let Some(local) =
                value.local().filter(|local| !core::mem::replace(&mut self.used[*local], true))
            {
                self.unused_inputs(local, |input| pending.push(input.into()));
            }
        }
    }

    /// The unused objects that are made from other unused values and lead into a cycle of them.
    fn piling_up(&self) -> Vec<Value> {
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
        // Taking away, again and again, the unused values that nothing refers to leaves the cycles.
        let unused = || self.used.ids().filter(|local| !self.used[*local]);
        let mut references = IdVec::filled(0_u32, self.used.len());
        unused().for_each(|local| self.unused_inputs(local, |input| references[input] += 1));
        let mut pending: Vec<Local> = unused().filter(|local| references[*local] == 0).collect();
        while let Some(local) = pending.pop() {
            self.unused_inputs(local, |input| {
                references[input] -= 1;
                pending.extend((references[input] == 0).then_some(input));
            });
        }
        objects.retain(|object| references[object.defined()] > 0);
        objects
    }
}
