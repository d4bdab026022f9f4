//! Finds the range of each integer in a function. Bounds checks and comparisons that the ranges
//! decide go, and integers that must be small are tagged without a check and need no barrier.

use rustc_hash::FxHashMap;

use super::division::weaken_division;
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    BlockId, Comparison, Constants, Function, IdVec, Inst, IntOp, Kind, Kinds, List, Local, Op, SiteId, Value,
};
use crate::optimiser::analysis::facts::{along_edge, branch_into};
use crate::optimiser::analysis::interval::Interval;

/// If the loops have not settled after this many walks, the function is left as it is.
const MAX_WALKS: usize = 10;
/// How many of the latest comparisons are searched for `index < length`.
const MAX_ORDERINGS: usize = 16;

/// Says whether anything was changed that the simplifier could use.
pub fn use_ranges(function: &mut Function, constants: &mut Constants) -> bool {
    let cfg = Cfg::new(function);
    let comparisons = function.insts().filter(|inst| matches!(inst.op, Op::IntCompare(_) | Op::Below));
    let mut analysis = Analysis {
        function,
        constants,
        cfg: &cfg,
        comparisons: comparisons.map(|inst| (inst.results[0], inst)).collect(),
        defined: IdVec::filled(Interval::EMPTY, function.kinds.len()),
        here: IdVec::filled(Interval::ALL, function.kinds.len()),
        undo: Vec::new(),
        orderings: Vec::new(),
        scopes: Vec::new(),
        findings: Findings::default(),
    };
    if !(0..MAX_WALKS).any(|_| analysis.walk()) {
        return false;
    }
    let Analysis { defined, findings: Findings { decided, non_negative, small_on_entry }, .. } = analysis;
    for (kinds, range) in function.kinds.values_mut().zip(defined.values()) {
        if *kinds == Kinds::INT && range.within(Interval::FIXNUM) {
            *kinds = Kinds::FIXNUM;
        }
    }
    non_negative
        .into_iter()
        .rev()
        .for_each(|(at, largest)| weaken_division(function, constants, at, largest));
    for (block, value) in small_on_entry {
        let promise = Inst {
            op: Op::Assume(Kinds::FIXNUM),
            args: [value].into(),
            results: List::EMPTY,
            site: SiteId::NONE,
        };
        function.blocks[block].insts.insert(0, promise);
    }
    function.map_uses(|value| decided.get(&value).map_or(value, |truth| Value::bool(*truth)));
    !decided.is_empty()
}

#[derive(Default)]
struct Findings {
    decided: FxHashMap<Value, bool>,
    /// Divisions and remainders whose dividend is not negative, with the most that it can be.
    non_negative: Vec<((BlockId, usize), i64)>,
    /// Integers that the branch into a block shows to be small.
    small_on_entry: Vec<(BlockId, Value)>,
}

struct Analysis<'a> {
    function: &'a Function,
    constants: &'a Constants,
    cfg: &'a Cfg,
    comparisons: FxHashMap<Value, &'a Inst>,
    /// The range of each value that is an integer, wherever it is used.
    defined: IdVec<Local, Interval>,
    /// What the comparisons on the way to this point add to that.
    here: IdVec<Local, Interval>,
    undo: Vec<(Local, Interval)>,
    /// Pairs of which the first is known to be the less.
    orderings: Vec<[Value; 2]>,
    scopes: Vec<(usize, usize)>,
    findings: Findings,
}

impl Analysis<'_> {
    /// Says whether the ranges assumed for loops have held.
    fn walk(&mut self) -> bool {
        let (function, mut settled) = (self.function, true);
        self.findings = Findings::default();
        function.params().iter().for_each(|param| self.defined[param.defined()] = Interval::ALL);
        for step in &self.cfg.walk {
            let Step::Enter(id) = *step else {
                self.leave();
                continue;
            };
            let (block, first_change) = (&function.blocks[id], self.undo.len());
            self.enter(branch_into(function, self.cfg, id));
            for &(local, _) in &self.undo[first_change..] {
                if self.range(local.into()).within(Interval::FIXNUM)
                    && !self.defined[local].within(Interval::FIXNUM)
                {
                    self.findings.small_on_entry.push((id, local.into()));
                }
            }
            block.insts.iter().enumerate().for_each(|(index, inst)| self.inst(inst, (id, index)));
            for (index, edge) in
                block.exit.edges().iter().enumerate().filter(|(_, edge)| !edge.args.is_empty())
            {
                self.enter(along_edge(&block.exit, index));
                let ranges: Vec<Interval> = edge.args.iter().map(|arg| self.range(*arg)).collect();
                self.leave();
                for (param, range) in function.blocks[edge.target].params.iter().zip(ranges) {
                    let known = &mut self.defined[param.defined()];
                    if !self.cfg.is_back_edge(id, edge.target) {
                        *known = known.union(range);
                    } else if !range.within(*known) {
                        (*known, settled) = (known.widened(range), false);
                    }
                }
            }
        }
        settled
    }

    fn range(&self, value: Value) -> Interval {
        match value.local() {
            Some(local) => {
                let is_small = !self.function.kinds[local].has(Kind::BIGINT);
                let by_kind = if is_small { Interval::FIXNUM } else { Interval::ALL };
                self.defined[local].intersection(self.here[local]).intersection(by_kind)
            }
            None => self.constants.as_int(value).map_or(Interval::EMPTY, |it| Interval::new(it, it)),
        }
    }

    fn inst(&mut self, inst: &Inst, at: (BlockId, usize)) {
        let operand = |index: usize| self.range(inst.args[index]);
        let range = match inst.op {
            Op::Guard(_) => return self.learn(inst.args[0], true),
            Op::IntCompare(_) | Op::Below => {
                self.findings.decided.extend(self.decide(inst).map(|truth| (inst.results[0], truth)));
                return;
            }
            Op::Int(op) => {
                let (a, b) = (operand(0), operand(1));
                if matches!(op, IntOp::Div | IntOp::Rem) && a.low >= 0 && !a.is_empty() {
                    self.findings.non_negative.push((at, a.high));
                }
                Interval::apply(op, a, b)
            }
            Op::Length | Op::StackDepth => Interval::new(0, u32::MAX.into()),
            Op::Element(Kind::STRING) => Interval::new(0, u8::MAX.into()),
            Op::BoolToInt => Interval::new(0, 1),
            _ => Interval::ALL,
        };
        inst.results.iter().for_each(|result| self.defined[result.defined()] = range);
    }

    fn decide(&self, inst: &Inst) -> Option<bool> {
        let (a, b) = (self.range(inst.args[0]), self.range(inst.args[1]));
        let Op::IntCompare(comparison) = inst.op else {
            let is_ordered = self.orderings.iter().rev().take(MAX_ORDERINGS).any(|pair| *pair == *inst.args);
            return (a.low >= 0 && (a.high < b.low || is_ordered)).then_some(true);
        };
        [true, false]
            .into_iter()
            .find(|truth| a.satisfying(if *truth { comparison.negated() } else { comparison }, b).is_empty())
    }

    fn enter(&mut self, branch: Option<(Value, bool)>) {
        self.scopes.push((self.undo.len(), self.orderings.len()));
        if let Some((condition, truth)) = branch {
            self.learn(condition, truth);
        }
    }

    fn leave(&mut self) {
        let (changes, orderings) = self.scopes.pop().expect("a scope is open");
        self.undo.drain(changes..).rev().for_each(|(local, range)| self.here[local] = range);
        self.orderings.truncate(orderings);
    }

    fn learn(&mut self, condition: Value, truth: bool) {
        let Some(inst) = self.comparisons.get(&condition) else { return };
        let (a, b) = (inst.args[0], inst.args[1]);
        let comparison = match inst.op {
            Op::IntCompare(comparison) if truth => comparison,
            Op::IntCompare(comparison) => comparison.negated(),
            _ if truth && self.range(b).low >= 0 => {
                self.narrow(a, Comparison::Ge, Interval::new(0, 0));
                Comparison::Lt
            }
            _ => return,
        };
        self.narrow(a, comparison, self.range(b));
        self.narrow(b, comparison.mirrored(), self.range(a));
        match comparison {
            Comparison::Lt => self.orderings.push([a, b]),
            Comparison::Gt => self.orderings.push([b, a]),
            _ => {}
        }
    }

    fn narrow(&mut self, value: Value, comparison: Comparison, other: Interval) {
        if let Some(local) = value.local() {
            let range = self.range(value).satisfying(comparison, other);
            self.undo.push((local, std::mem::replace(&mut self.here[local], range)));
        }
    }
}
