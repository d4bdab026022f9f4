//! Loop peeling: the first iteration of a loop runs in a copy of its body, before the loop.
//!
//! ```text
//! b0: jump b1(0)                      b0: jump b2(0)
//! b1(i):                              b2(first):
//!     guard c                             guard c
//!     ...                       =>        ...
//!     jump b1(next)                       jump b1(second)
//!                                     b1(i):
//!                                         guard c         the simplifier removes this
//!                                         ...
//!                                         jump b1(next)
//! ```
//!
//! The copy dominates the loop, so what it has checked or loaded is known there, and a value that changes
//! type once has done so. Unlike hoisting, this runs nothing that the program would not have run, so
//! errors stay where they were. Peeling only copies; the simplifier takes the gain.
//!
//! Each call peels an innermost loop at most once, and only for the [`Reason`] that it is given.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::hla::cfg::Cfg;
use crate::hla::{
    BlockId, Constants, Dynamic, Exit, Function, Inst, Kind, Kinds, Op, Repr, Shape, Value, field,
};
use crate::optimiser::analysis::loops::{Loop, Loops};
use crate::optimiser::analysis::memory::{Summaries, is_unaffected};
use crate::optimiser::duplicate::{Duplication, redirect};

/// The largest loop that is copied, in instructions and exits.
const MAX_LOOP_SIZE: usize = 90;
/// The most that one call may add to a function, for all its loops together.
const MAX_GROWTH: usize = 400;
/// A loop must lose one check or load for each this many instructions, to be worth compiling twice.
const INSTRUCTIONS_PER_SAVING: usize = 25;

/// What makes a loop worth peeling.
#[derive(Clone, Copy)]
pub enum Reason<'a> {
    /// The loop walks a list that was made just before it, as a rest list is. Peeling it again and again
    /// unrolls it.
    KnownList,
    /// A variable starts as one type and is a number of one type from the second iteration on.
    SettlingType,
    /// Each iteration checks or loads something that does not change, and that is not safe to hoist.
    Invariants(&'a Summaries),
}

/// Peels the loops that `reason` applies to, as far as the budget goes. Says whether there were any.
pub fn peel_loops(function: &mut Function, constants: &Constants, reason: Reason<'_>) -> bool {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    if loops.all.is_empty() {
        return false;
    }
    let definitions = function.insts().filter_map(|inst| Some((*inst.results.first()?, inst))).collect();
    let heuristics = Heuristics { function, constants, cfg: &cfg, definitions };
    let mut allowance = MAX_GROWTH;
    let mut chosen: Vec<&Loop> = Vec::new();
    for body in loops.all.iter().filter(|body| body.innermost && heuristics.is_worth_peeling(body, reason)) {
        let size: usize = body.blocks.iter().map(|block| 1 + function.blocks[*block].insts.len()).sum();
        if size <= MAX_LOOP_SIZE.min(allowance) {
            allowance -= size;
            chosen.push(body);
        }
    }
    if chosen.is_empty() {
        return false;
    }
    let groups: Vec<&[BlockId]> = chosen.iter().map(|body| &body.blocks[..]).collect();
    let duplication = Duplication::prepare(function, &groups);
    // Later loops go first, so that the copy of a loop that exits into one leads to its peeled iteration.
    for body in chosen.into_iter().rev() {
        let copies = duplication.copy(function, &body.blocks);
        // Edges from outside now enter the copy, and the copy's back edges enter the loop.
        for &from in cfg.predecessors(body.header) {
            match copies.get(&from) {
                Some(&latch) => redirect(function, latch, copies[&body.header], body.header),
                None => redirect(function, from, body.header, copies[&body.header]),
            }
        }
    }
    duplication.finish(function);
    true
}

/// Decides which loops of a function are worth peeling.
struct Heuristics<'a> {
    function: &'a Function,
    constants: &'a Constants,
    cfg: &'a Cfg,
    /// The instruction that defines each result.
    definitions: FxHashMap<Value, &'a Inst>,
}

impl Heuristics<'_> {
    fn is_worth_peeling(&self, body: &Loop, reason: Reason<'_>) -> bool {
        let mut params = self.function.blocks[body.header].params.iter().enumerate();
        match reason {
            Reason::KnownList => params.any(|(index, param)| {
                let is_rest_of_param = |value| {
                    let is_cdr =
                        |op| op == Op::Dynamic(Dynamic::Cdr) || op == Op::Field(Shape::Cons, field::CDR);
                    self.definitions.get(&value).is_some_and(|inst| is_cdr(inst.op) && inst.args[0] == *param)
                };
                self.entry_values(body, index).all(|list| self.is_known_list(list))
                    && self.back_edge_values(body, index).all(is_rest_of_param)
            }),
            Reason::SettlingType => params.any(|(index, param)| {
                let kinds = |value| self.function.kinds_of(value, self.constants);
                let later =
                    self.back_edge_values(body, index).fold(Kinds::NONE, |all, value| all | kinds(value));
                Repr::of(kinds(*param)) == Repr::Tagged
                    && matches!(Repr::of(later), Repr::Int | Repr::Float | Repr::Fix(_))
            }),
            Reason::Invariants(summaries) => self.has_invariants(body, summaries),
        }
    }

    /// What the header's parameter `index` is given when the loop is entered.
    fn entry_values(&self, body: &Loop, index: usize) -> impl Iterator<Item = Value> {
        self.incoming(body, index, |from| !body.contains(from))
    }

    /// What it is given for each later iteration.
    fn back_edge_values(&self, body: &Loop, index: usize) -> impl Iterator<Item = Value> {
        self.incoming(body, index, |from| body.contains(from))
    }

    /// What it is given by the predecessors that `is_source` picks.
    fn incoming(
        &self,
        body: &Loop,
        index: usize,
        is_source: impl Fn(BlockId) -> bool,
    ) -> impl Iterator<Item = Value> {
        let sources = self.cfg.predecessors(body.header).iter().filter(move |from| is_source(**from));
        let edges = sources.flat_map(|from| self.function.blocks[*from].exit.edges());
        edges.filter(|edge| edge.target == body.header).map(move |edge| edge.args[index])
    }

    /// Whether all the conses of a list are made in this function, so that its length is known.
    fn is_known_list(&self, mut list: Value) -> bool {
        while let Some(cons) = self.definitions.get(&list).filter(|inst| inst.op == Op::New(Kind::CONS)) {
            list = cons.args[1];
        }
        list == Value::NIL
    }

    /// Whether enough of the checks and loads that run in every iteration would give the same answer each
    /// time. Only those that hoisting cannot move count. A loop with a call is never worth it.
    fn has_invariants(&self, body: &Loop, summaries: &Summaries) -> bool {
        let blocks = || body.blocks.iter().map(|block| &self.function.blocks[*block]);
        let insts = || blocks().flat_map(|block| &block.insts);
        if insts().any(|inst| matches!(inst.op, Op::Call { .. })) {
            return false;
        }
        let written = summaries.written_by_all(insts());
        let mut varying: FxHashSet<Value> =
            blocks().flat_map(|block| block.definitions()).map(Value::from).collect();
        let latches = || self.cfg.predecessors(body.header).iter().filter(|from| body.contains(**from));
        let runs_every_iteration =
            |block: &&BlockId| latches().all(|latch| self.cfg.dominates(**block, *latch));
        let mut savings = 0;
        for inst in body
            .blocks
            .iter()
            .filter(runs_every_iteration)
            .flat_map(|block| &self.function.blocks[*block].insts)
        {
            // Whether a guard passes depends on its condition alone.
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
                for result in inst.results.iter() {
                    varying.remove(result);
                }
            }
        }
        // A branch out of the loop is a check too, as the library's functions make them.
        let is_fixed_exit = |id: &&BlockId| {
            let block = &self.function.blocks[**id];
            matches!(block.exit, Exit::Branch(condition, _) if !varying.contains(&condition))
                && block.successors().any(|target| !body.contains(target))
        };
        savings += body.blocks.iter().filter(runs_every_iteration).filter(is_fixed_exit).count();
        savings > 0 && savings * INSTRUCTIONS_PER_SAVING >= insts().count()
    }
}
