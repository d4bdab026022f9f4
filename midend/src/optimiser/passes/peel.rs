//! Loop peeling: the first round of a loop runs in a copy of its body. What that round checks or
//! loads is then known in the loop, and values that change type once have done so.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Constants, Dynamic, Function, Inst, Kind, Kinds, Op, Repr, Shape, Value, field};
use crate::optimiser::analysis::loops::{Loop, Loops};
use crate::optimiser::analysis::memory::{Summaries, is_unaffected};
use crate::optimiser::duplicate::{Duplication, redirect};

const MAX_LOOP_SIZE: usize = 90;
/// For all the loops of one function, each time.
const MAX_GROWTH: usize = 400;
/// A saving must be a fair part of a loop to be worth compiling it twice.
const INSTRUCTIONS_PER_SAVING: usize = 25;

#[derive(Clone, Copy)]
pub enum Reason<'a> {
    /// The loop walks a list that was made just before it, as a rest list is.
    KnownList,
    /// A variable starts as one type and is a number of one type from the second round on.
    SettlingType,
    /// Each round checks or loads something that does not change, and that is not safe to hoist.
    Invariants(&'a Summaries),
}

/// Says whether any loop was peeled.
pub fn peel_loops(function: &mut Function, constants: &Constants, reason: Reason<'_>) -> bool {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    if loops.all.is_empty() {
        return false;
    }
    let definitions = function.insts().filter_map(|inst| Some((*inst.results.first()?, inst))).collect();
    let judge = Judge { function, constants, cfg: &cfg, definitions };
    let mut allowance = MAX_GROWTH;
    let mut affordable = |it: &&Loop| {
        let size: usize = it.blocks.iter().map(|block| 1 + function.blocks[*block].insts.len()).sum();
        let fits = size <= MAX_LOOP_SIZE.min(allowance);
        allowance -= if fits { size } else { 0 };
        fits
    };
    let chosen: Vec<&Loop> =
        loops.all.iter().filter(|it| it.innermost && judge.gains(it, reason) && affordable(it)).collect();
    if chosen.is_empty() {
        return false;
    }
    let duplication =
        Duplication::prepare(function, &chosen.iter().map(|it| &it.blocks[..]).collect::<Vec<_>>());
    // Later loops go first, so that the copy of a loop that exits into one leads to its peeled round.
    for it in chosen.into_iter().rev() {
        let copies = duplication.copy(function, &it.blocks);
        for &from in cfg.predecessors(it.header) {
            match copies.get(&from) {
                Some(&latch) => redirect(function, latch, copies[&it.header], it.header),
                None => redirect(function, from, it.header, copies[&it.header]),
            }
        }
    }
    duplication.finish(function);
    true
}

struct Judge<'a> {
    function: &'a Function,
    constants: &'a Constants,
    cfg: &'a Cfg,
    definitions: FxHashMap<Value, &'a Inst>,
}

impl Judge<'_> {
    fn gains(&self, it: &Loop, reason: Reason<'_>) -> bool {
        let mut params = self.function.blocks[it.header].params.iter().enumerate();
        match reason {
            Reason::KnownList => params.any(|(index, param)| {
                let is_rest_of_param = |value| {
                    let is_cdr =
                        |op| op == Op::Dynamic(Dynamic::Cdr) || op == Op::Field(Shape::Cons, field::CDR);
                    self.definitions.get(&value).is_some_and(|inst| is_cdr(inst.op) && inst.args[0] == *param)
                };
                self.incoming(it, index, false).all(|list| self.is_known_list(list))
                    && self.incoming(it, index, true).all(is_rest_of_param)
            }),
            Reason::SettlingType => params.any(|(index, param)| {
                let kinds = |value| self.function.kinds_of(value, self.constants);
                let later = self.incoming(it, index, true).fold(Kinds::NONE, |all, value| all | kinds(value));
                Repr::of(kinds(*param)) == Repr::Tagged
                    && matches!(Repr::of(later), Repr::Int | Repr::Float | Repr::Fix(_))
            }),
            Reason::Invariants(summaries) => self.has_invariants(it, summaries),
        }
    }

    /// What a parameter of the header gets from inside the loop, or from outside.
    fn incoming(&self, it: &Loop, index: usize, inside: bool) -> impl Iterator<Item = Value> {
        let sources =
            self.cfg.predecessors(it.header).iter().filter(move |from| it.contains(**from) == inside);
        let edges = sources.flat_map(|from| self.function.blocks[*from].exit.edges());
        edges.filter(|edge| edge.target == it.header).map(move |edge| edge.args[index])
    }

    fn is_known_list(&self, mut list: Value) -> bool {
        while let Some(cons) = self.definitions.get(&list).filter(|inst| inst.op == Op::New(Kind::CONS)) {
            list = cons.args[1];
        }
        list == Value::NIL
    }

    fn has_invariants(&self, it: &Loop, summaries: &Summaries) -> bool {
        let blocks = || it.blocks.iter().map(|block| &self.function.blocks[*block]);
        let insts = || blocks().flat_map(|block| &block.insts);
        if insts().any(|inst| matches!(inst.op, Op::Call { .. })) {
            return false;
        }
        let written = summaries.written_by_all(insts());
        let mut varying: FxHashSet<Value> =
            blocks().flat_map(|it| it.definitions()).map(Value::from).collect();
        let latches = || self.cfg.predecessors(it.header).iter().filter(|from| it.contains(**from));
        let every_round = |block: &&BlockId| latches().all(|latch| self.cfg.dominates(**block, *latch));
        let mut savings = 0;
        for inst in it.blocks.iter().filter(every_round).flat_map(|block| &self.function.blocks[*block].insts)
        {
            let operands = if let Op::Guard(_) = inst.op { &inst.args[..1] } else { &inst.args[..] };
            let is_stable = is_unaffected(inst.op, written);
            if is_stable && !operands.iter().any(|operand| varying.contains(operand)) {
                match inst.op {
                    Op::Guard(_) | Op::Field(Shape::Record, _) | Op::Element(_) | Op::Capture(..) => {
                        savings += 1
                    }
                    Op::New(_) | Op::Closure(_) => continue,
                    op if op.has_effect() => continue,
                    _ => {}
                }
                inst.results.iter().for_each(|result| _ = varying.remove(result));
            }
        }
        savings > 0 && savings * INSTRUCTIONS_PER_SAVING >= insts().count()
    }
}
