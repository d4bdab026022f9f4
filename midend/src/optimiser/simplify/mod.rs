//! One walk over a function that folds what is decided, lowers dynamic operations whose operands'
//! kinds are known, and reuses values that have been computed, loaded or stored before.

mod algebra;
mod calls;
mod dynamic;
mod numbering;
mod tidy;

use super::analysis::facts::{Facts, along_edge};
use super::analysis::fold::{fold, only_value};
use super::analysis::memory::Summaries;
use super::analysis::transfer;
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    BlockId, Builtin, Constants, Effects, Exit, Function, Id, IdVec, Inst, Kind, Kinds, List, Local, Op,
    SiteId, Value,
};
use numbering::Numbering;
pub use tidy::tidy;

/// Whether operations on vectors may be lowered. Until vectors have been packed they must not be,
/// since packing changes what kind they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vectors {
    Undecided,
    Final,
}

/// Repeats while branches fold, as each can show more to the next walk.
pub fn simplify(function: &mut Function, constants: &mut Constants, summaries: &Summaries, vectors: Vectors) {
    const MAX_WALKS: usize = 4;
    for _ in 0..MAX_WALKS {
        let cfg = Cfg::new(function);
        let mut walk = Simplifier {
            replacements: function.kinds.ids().map(Value::from).collect(),
            facts: Facts::new(function),
            numbering: Numbering::new(function, &cfg, summaries),
            arrivals: IdVec::filled(Arrivals::default(), function.blocks.len()),
            output: Vec::new(),
            site: SiteId::NONE,
            dead_end: false,
            worth_repeating: false,
            function,
            constants,
            summaries,
            vectors,
        };
        walk.run(&cfg);
        if !(walk.worth_repeating | tidy(function)) {
            return;
        }
    }
}

/// What the edges into a block that can be taken, other than back edges, have in common.
#[derive(Clone, Default)]
struct Arrivals {
    count: usize,
    branch: Option<(Value, bool)>,
    /// For each parameter: its kinds, and its value if that is always the same.
    params: Vec<(Kinds, Option<Value>)>,
}

struct Simplifier<'a> {
    function: &'a mut Function,
    constants: &'a mut Constants,
    summaries: &'a Summaries,
    vectors: Vectors,
    replacements: IdVec<Local, Value>,
    facts: Facts,
    numbering: Numbering<'a>,
    arrivals: IdVec<BlockId, Arrivals>,
    /// The new instructions of the current block.
    output: Vec<Inst>,
    site: SiteId,
    /// The rest of the current block cannot run.
    dead_end: bool,
    worth_repeating: bool,
}

impl Simplifier<'_> {
    fn run(&mut self, cfg: &Cfg) {
        for step in &cfg.walk {
            match *step {
                Step::Enter(id) => {
                    let arrivals = std::mem::take(&mut self.arrivals[id]);
                    self.enter(arrivals.branch.filter(|_| arrivals.count == 1));
                    self.numbering.enter(id);
                    if arrivals.count > 0 || id == BlockId::ENTRY {
                        self.block(id, if cfg.is_loop_header(id) { &[] } else { &arrivals.params });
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

    fn block(&mut self, id: BlockId, incoming: &[(Kinds, Option<Value>)]) {
        for (param, &(kinds, same)) in self.function.blocks[id].params.clone().iter().zip(incoming) {
            let bound = &mut self.function.kinds[param.defined()];
            *bound = *bound & kinds;
            if let Some(value) = same {
                self.replace(*param, value);
            }
        }
        self.dead_end = false;
        let insts = std::mem::take(&mut self.function.blocks[id].insts);
        self.output = Vec::with_capacity(insts.len());
        for mut inst in insts {
            inst.args.iter_mut().for_each(|arg| *arg = self.resolve(*arg));
            self.site = inst.site;
            self.inst(inst);
            if self.dead_end {
                self.worth_repeating |= !self.function.blocks[id].exit.edges().is_empty();
                self.function.blocks[id].exit = Exit::Unreachable;
                break;
            }
        }
        let mut exit = std::mem::take(&mut self.function.blocks[id].exit);
        if !self.output.last().is_some_and(|last| last.op.is_tail_call()) {
            exit.map_uses(|value| self.resolve(value));
        }
        self.function.blocks[id].exit = self.exit(exit);
        self.function.blocks[id].insts = std::mem::take(&mut self.output);
    }

    fn exit(&mut self, mut exit: Exit) -> Exit {
        if let Exit::Branch(condition, edges) = &mut exit {
            while let Some((Op::Not, [inner, _])) = self.facts.definition(*condition) {
                *condition = inner;
                edges.reverse();
            }
            if let Some(truth) = condition.as_bool().or((edges[0] == edges[1]).then_some(true)) {
                exit = Exit::Jump(edges[usize::from(!truth)].clone());
                self.worth_repeating = true;
            }
        }
        for index in 0..exit.edges().len() {
            let branch = along_edge(&exit, index);
            let edge = &mut exit.edges_mut()[index];
            let mut arrivals = std::mem::take(&mut self.arrivals[edge.target]);
            self.enter(branch.filter(|_| !edge.args.is_empty()));
            edge.args.iter_mut().for_each(|arg| *arg = only_value(self.kinds(*arg)).unwrap_or(*arg));
            if arrivals.count == 0 {
                arrivals.params = edge.args.iter().map(|arg| (Kinds::NONE, Some(*arg))).collect();
            }
            for ((kinds, same), arg) in arrivals.params.iter_mut().zip(edge.args.iter()) {
                (*kinds, *same) = (*kinds | self.kinds(*arg), same.filter(|same| same == arg));
            }
            self.facts.close_scope();
            self.arrivals[edge.target] = Arrivals { count: arrivals.count + 1, branch, ..arrivals };
        }
        exit
    }

    /// What a value can be here.
    fn kinds(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, self.constants) & self.facts.of(value)
    }

    fn resolve(&self, value: Value) -> Value {
        let value = value.local().map_or(value, |local| self.replacements[local]);
        only_value(self.kinds(value)).unwrap_or(value)
    }

    /// What was known of the old value holds for the new one from here on.
    fn replace(&mut self, old: Value, new: Value) {
        self.replacements[old.defined()] = new;
        self.facts.narrow(new, self.function.kinds[old.defined()]);
    }

    fn inst(&mut self, mut inst: Inst) {
        let first_new = self.function.kinds.len();
        let Some(value) = self.reduce(&mut inst) else { return self.keep(inst) };
        if let [result] = *inst.results {
            if value.local().is_some_and(|local| local.index() >= first_new) {
                self.function.inherit(value, result);
            }
            self.replace(result, value);
        }
    }

    /// Adds an operation, or finds its result without one. Gives nil if it has none.
    fn emit(&mut self, op: Op, args: &[Value]) -> Value {
        let mut inst = Inst { op, args: args.into(), results: List::EMPTY, site: self.site };
        self.reduce(&mut inst).unwrap_or_else(|| {
            inst.results.extend(inst.op.result_kinds().map(|kinds| self.function.new_value(kinds)));
            let result = inst.results.first().copied().unwrap_or(Value::NIL);
            self.keep(inst);
            result
        })
    }

    /// The instruction's result, if it can be had without it; nil if it has none and is needless.
    /// Otherwise the instruction may have been changed to a better one.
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

    fn rewrite(&mut self, inst: &mut Inst) -> Option<Value> {
        match inst.op {
            Op::Dynamic(dynamic) => self.lower(dynamic, &inst.args),
            _ => self.algebra(inst),
        }
    }

    fn reuse(&mut self, inst: &Inst) -> Option<Value> {
        let earlier = self.numbering.find(inst.op, &inst.args)?;
        // A test is cheaper to repeat next to its branch than to keep.
        let is_test = inst.op.result_kinds() == Some(Kinds::BOOL)
            && inst.op.builtin().is_none()
            && inst.op != Op::Element(Kind::BOOLS);
        only_value(self.kinds(earlier)).or((!is_test).then_some(earlier))
    }

    fn result_kinds(&self, inst: &Inst) -> Kinds {
        let mut kinds = [Kinds::NONE; Builtin::MAX_ARGUMENTS];
        kinds.iter_mut().zip(inst.args.iter()).for_each(|(kinds, arg)| *kinds = self.kinds(*arg));
        match (inst.op, inst.args.get(1).and_then(|scale| self.constants.as_int(*scale))) {
            (Op::MakeFix, Some(scale @ 0..=7)) => Kind::fix(scale as u8).into(),
            _ => transfer::result_kinds(inst.op, &kinds[..inst.args.len().min(kinds.len())]),
        }
    }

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
        if inst.op.is_builtin_with(Effects::ECHOES) {
            let result = inst.results[0];
            *self.replacements.get_or_grow(result.defined(), result) = inst.args[0];
        }
        self.output.push(inst);
    }
}
