//! The simplifier: the local optimisations, all done in one walk of the dominator tree so that each sees what
//! the others have found. Most other passes only rearrange code, and rely on this one to take the gain.
//!
//! Each instruction has its operands replaced by what they are known to be, and then goes through these
//! steps until one gives its result:
//!
//! 1. Constant folding, and deciding it from its operands' kinds (`analysis/fold.rs` and `transfer.rs`).
//! 2. Lowering, if it is a dynamic operation (`dynamic.rs`), or else algebraic identities (`algebra.rs`).
//! 3. Value numbering, which reuses what has been computed, loaded or stored before (`numbering.rs`).
//!
//! Calls of known values become direct (`calls.rs`). A branch that is decided becomes a jump, and blocks
//! that nothing then leads to are skipped. Afterwards `tidy.rs` removes what is left unused.
//!
//! ```text
//! p = new.cons 1, rest
//! a = dynamic.car p                   b: int = int.add n, 1
//! b = dynamic.add a, n          =>    jump b1
//! c = is[int] b
//! branch c, b1, b2                    (n is known to be an integer)
//! ```
//!
//! What a rule emits goes through the same steps. That ends because rules only lead one way: from dynamic
//! operations to unchecked ones, to a normal form, or to operands that were defined earlier. The walk is
//! pessimistic about loops: it learns nothing of a header's parameters, which is left to type inference.

mod algebra;
mod calls;
mod dynamic;
mod numbering;
mod tidy;

use super::analysis::facts::{Facts, condition_on_edge};
use super::analysis::fold::{fix_kind, fold, only_value};
use super::analysis::memory::Summaries;
use super::analysis::transfer;
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    BlockId, Builtin, Constants, Effects, Exit, Function, Id, IdVec, Inst, Kind, Kinds, List, Local, Op,
    SiteId, Value,
};
use numbering::Numbering;
pub use tidy::{straighten, tidy};

/// Whether operations on vectors may be lowered. Until vectors have been packed they must not be,
/// since packing changes what kind they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vectors {
    Undecided,
    Final,
}

/// Simplifies one function, in one walk. A second would seldom find more, and the next pass makes one anyway.
pub fn simplify(function: &mut Function, constants: &mut Constants, summaries: &Summaries, vectors: Vectors) {
    let cfg = Cfg::new(function);
    let mut walk = Simplifier {
        replacements: function.kinds.ids().map(Value::from).collect(),
        facts: Facts::new(function),
        numbering: Numbering::new(function, &cfg, summaries),
        incoming: IdVec::filled(Incoming::default(), function.blocks.len()),
        output: Vec::new(),
        site: SiteId::NONE,
        dead_end: false,
        function,
        constants,
        summaries,
        vectors,
    };
    walk.run(&cfg);
    tidy(function);
    tidy::renumber_values(function);
}

/// What the edges into a block that can be taken, other than back edges, have in common.
#[derive(Clone, Default)]
struct Incoming {
    /// How many there are. With none, the block cannot be reached.
    count: usize,
    /// The condition that the latest of them shows, and its outcome.
    branch: Option<(Value, bool)>,
    /// For each parameter: its kinds, and its value if that is always the same.
    params: Vec<(Kinds, Option<Value>)>,
}

/// One walk over one function.
struct Simplifier<'a> {
    function: &'a mut Function,
    constants: &'a mut Constants,
    summaries: &'a Summaries,
    vectors: Vectors,
    /// What each value has been found to be. Most are still themselves.
    replacements: IdVec<Local, Value>,
    facts: Facts,
    numbering: Numbering<'a>,
    incoming: IdVec<BlockId, Incoming>,
    /// The new instructions of the current block.
    output: Vec<Inst>,
    /// The site of the instruction being simplified, which those that replace it get too.
    site: SiteId,
    /// The rest of the current block cannot run.
    dead_end: bool,
}

impl Simplifier<'_> {
    fn run(&mut self, cfg: &Cfg) {
        for step in &cfg.walk {
            match *step {
                Step::Enter(id) => {
                    let incoming = std::mem::take(&mut self.incoming[id]);
                    self.enter(incoming.branch.filter(|_| incoming.count == 1));
                    self.numbering.enter(id);
                    if incoming.count > 0 || id == BlockId::ENTRY {
                        self.block(id, if cfg.is_loop_header(id) { &[] } else { &incoming.params });
                    }
                }
                Step::Leave(_) => {
                    self.facts.close_scope();
                    self.numbering.leave();
                }
            }
        }
    }

    fn enter(&mut self, branch: Option<(Value, bool)>) {
        self.facts.enter(branch, &|value| self.function.kinds_of(value, self.constants));
    }

    /// Rewrites a block. `params` is what its edges have in common, or empty if not all of them have been
    /// seen.
    fn block(&mut self, id: BlockId, params: &[(Kinds, Option<Value>)]) {
        for (param, &(kinds, same)) in self.function.blocks[id].params.clone().iter().zip(params) {
            let bound = &mut self.function.kinds[param.defined()];
            *bound = *bound & kinds;
            if let Some(value) = same {
                self.replace(*param, value);
            }
        }
        self.dead_end = false;
        let mut insts = std::mem::take(&mut self.function.blocks[id].insts);
        for mut inst in insts.drain(..) {
            for arg in inst.args.iter_mut() {
                *arg = self.resolve(*arg);
            }
            self.site = inst.site;
            self.inst(inst);
            if self.dead_end {
                self.function.blocks[id].exit = Exit::Unreachable;
                break;
            }
        }
        let mut exit = std::mem::take(&mut self.function.blocks[id].exit);
        // The return after a tail call must name the call's own results.
        if !self.output.last().is_some_and(|last| last.op.is_tail_call()) {
            exit.map_uses(|value| self.resolve(value));
        }
        self.function.blocks[id].exit = self.exit(exit);
        // Both vectors keep their room, so most walks allocate for neither.
        insts.append(&mut self.output);
        self.function.blocks[id].insts = insts;
    }

    /// Simplifies an exit, and records what its edges bring to their targets.
    fn exit(&mut self, mut exit: Exit) -> Exit {
        if let Exit::Branch(condition, edges) = &mut exit {
            while let Some((Op::Not, [inner, _])) = self.facts.definition(*condition) {
                *condition = inner;
                edges.reverse();
            }
            let is_pointless = edges[0] == edges[1];
            if is_pointless || condition.as_bool().is_some() {
                let taken = if *condition == Value::FALSE { &edges[1] } else { &edges[0] };
                exit = Exit::Jump(taken.clone());
            }
        }
        for index in 0..exit.edges().len() {
            let branch = condition_on_edge(&exit, index);
            let edge = &mut exit.edges_mut()[index];
            let mut incoming = std::mem::take(&mut self.incoming[edge.target]);
            self.enter(branch.filter(|_| !edge.args.is_empty()));
            for arg in edge.args.iter_mut() {
                *arg = only_value(self.kinds(*arg)).unwrap_or(*arg);
            }
            if incoming.count == 0 {
                incoming.params = edge.args.iter().map(|arg| (Kinds::NONE, Some(*arg))).collect();
            }
            for ((kinds, same), arg) in incoming.params.iter_mut().zip(edge.args.iter()) {
                (*kinds, *same) = (*kinds | self.kinds(*arg), same.filter(|same| same == arg));
            }
            self.facts.close_scope();
            self.incoming[edge.target] = Incoming { count: incoming.count + 1, branch, ..incoming };
        }
        exit
    }

    /// What a value can be here.
    fn kinds(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, self.constants) & self.facts.of(value)
    }

    /// The best value to use for `value` here: its replacement, or a constant if its kinds allow only one.
    fn resolve(&self, value: Value) -> Value {
        let value = value.local().map_or(value, |local| self.replacements[local]);
        only_value(self.kinds(value)).unwrap_or(value)
    }

    /// Makes later uses of `old` use `new`. What was known of the old value holds for the new one from
    /// here on.
    fn replace(&mut self, old: Value, new: Value) {
        self.replacements[old.defined()] = new;
        self.facts.narrow(new, self.function.kinds[old.defined()]);
    }

    /// Replaces one of the function's instructions, or keeps it.
    fn inst(&mut self, mut inst: Inst) {
        let first_new = self.function.kinds.len();
        let Some(value) = self.reduce(&mut inst) else { return self.keep(inst) };
        if let [result] = *inst.results {
            // A value that was made just now exists only to stand for this result, so it takes over its
            // bounds.
            if value.local().is_some_and(|local| local.index() >= first_new) {
                self.function.inherit(value, result);
            }
            self.replace(result, value);
        }
    }

    /// Adds an operation for a rule, simplified in its turn, and gives its result, or nil if it has none.
    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        let mut inst = Inst { op, args: args.into(), results: List::EMPTY, site: self.site };
        self.reduce(&mut inst).unwrap_or_else(|| {
            inst.results.extend(inst.op.result_kinds().map(|kinds| self.function.new_value(kinds)));
            let result = inst.results.first().copied().unwrap_or(Value::NIL);
            self.keep(inst);
            result
        })
    }

    /// Tries to do without an instruction. Gives the value that replaces its result, or nil if it has
    /// none and is needless. If it gives nothing, the instruction must stay, though it may have been
    /// changed to a better one.
    fn reduce(&mut self, inst: &mut Inst) -> Option<Value> {
        let first_kinds = inst.args.first().map_or(Kinds::NONE, |first| self.kinds(*first));
        match inst.op {
            _ if self.dead_end => return Some(Value::NIL),
            Op::Call { .. } => return self.call(inst),
            Op::Guard(_) => return (first_kinds == Kinds::TRUE).then_some(Value::NIL),
            Op::Assume(kinds) => return first_kinds.within(kinds).then_some(Value::NIL),
            _ => {}
        }
        let folded = fold(inst.op, &inst.args, first_kinds, self.constants);
        let decided = || only_value(self.result_kinds(inst)).filter(|_| !inst.op.has_effect());
        folded.or_else(decided).or_else(|| self.rewrite(inst)).or_else(|| self.reuse(inst))
    }

    /// Applies the rules for the instruction's operation.
    fn rewrite(&mut self, inst: &mut Inst) -> Option<Value> {
        match inst.op {
            Op::Dynamic(dynamic) => self.lower(dynamic, &inst.args),
            _ => self.algebra(inst),
        }
    }

    /// The result of an earlier instruction that is the same as this one.
    fn reuse(&mut self, inst: &Inst) -> Option<Value> {
        let earlier = self.numbering.find(inst.op, &inst.args)?;
        // A test is cheaper to repeat next to its branch than to keep.
        let is_test = inst.op.result_kinds() == Some(Kinds::BOOL)
            && inst.op.builtin().is_none()
            && inst.op != Op::Element(Kind::BOOLS);
        only_value(self.kinds(earlier)).or((!is_test).then_some(earlier))
    }

    /// What an instruction can give here, from the kinds of its operands.
    fn result_kinds(&self, inst: &Inst) -> Kinds {
        let mut kinds = [Kinds::NONE; Builtin::MAX_ARGUMENTS];
        for (kinds, arg) in kinds.iter_mut().zip(inst.args.iter()) {
            *kinds = self.kinds(*arg);
        }
        if inst.op == Op::MakeFix
            && let Some(kind) = self.constants.as_int(inst.args[1]).and_then(fix_kind)
        {
            return kind.into();
        }
        transfer::result_kinds(inst.op, &kinds[..inst.args.len().min(kinds.len())])
    }

    /// Adds an instruction to the block, and records what follows from it.
    fn keep(&mut self, inst: Inst) {
        match (inst.op, &*inst.results) {
            (Op::Guard(_), _) => self.dead_end = self.kinds(inst.args[0]) == Kinds::FALSE,
            (Op::Call { .. }, _) => {}
            (_, &[result]) => {
                let kinds = self.result_kinds(&inst) & self.function.kinds[result.defined()];
                self.function.kinds[result.defined()] = kinds;
                self.dead_end = kinds.is_empty();
            }
            _ => {}
        }
        self.facts.observe(inst.op, &inst.args, &inst.results, &|value| {
            self.function.kinds_of(value, self.constants)
        });
        self.numbering.record(&inst, self.constants);
        // Such a built-in gives back its first argument.
        if inst.op.is_builtin_with(Effects::ECHOES) {
            let result = inst.results[0];
            *self.replacements.get_or_grow(result.defined(), result) = inst.args[0];
        }
        self.output.push(inst);
    }
}
