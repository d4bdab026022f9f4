//! Range analysis: abstract interpretation of one function over [`Interval`]s, with widening at loops.
//!
//! A walk of the dominator tree gives each integer the range that its operation can produce, and narrows it
//! where a comparison dominates. A block parameter gets the union of its arguments. If a back edge brings
//! something outside that range, the range is widened and the walk is repeated. Widening can move each end
//! only a few times, but one loop can feed another, so the walks are also limited to [`MAX_WALKS`].
//!
//! Intervals cannot say that `i < n` when neither is known, so the comparisons that hold are kept as well.
//!
//! ```text
//! b1(i):                              b1(i: fixnum):           0 <= i
//!     c = int.lt i, n                     c = int.lt i, n
//!     branch c, b2, b3          =>        branch c, b2, b3
//! b2: ok = below i, n                 b2:                      i < n
//!     guard ok
//!
//! (n is a length, and i counts up from 0)
//! ```
//!
//! Comparisons that the ranges decide become constants, which removes bounds checks. Integers that must
//! fit in a fixnum are marked so: they are tagged without a check for overflow, and stored without a
//! write barrier. Some divisions get cheaper forms.

use rustc_hash::FxHashMap;

use super::division::reduce_division;
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    BlockId, Comparison, Constants, Function, IdVec, Inst, IntOp, Kind, Kinds, List, Local, Op, SiteId, Value,
};
use crate::optimiser::analysis::facts::{condition_on_edge, condition_on_entry};
use crate::optimiser::analysis::interval::Interval;

/// If the ranges have not reached a fixpoint after this many walks, the function is left as it is.
const MAX_WALKS: usize = 10;
/// How many of the latest comparisons are searched for `index < length`.
const MAX_ORDERINGS: usize = 16;

/// Analyses a function and applies the findings. Says whether a comparison was decided, which the
/// simplifier can make use of.
pub fn use_ranges(function: &mut Function, constants: &mut Constants) -> bool {
    let cfg = Cfg::new(function);
    let comparisons = function.insts().filter(|inst| matches!(inst.op, Op::IntCompare(_) | Op::Below));
    let mut analysis = Analysis {
        function,
        constants,
        cfg: &cfg,
        comparisons: comparisons.map(|inst| (inst.results[0], inst)).collect(),
        defined: IdVec::filled(Interval::EMPTY, function.kinds.len()),
        narrowed: IdVec::filled(Interval::ALL, function.kinds.len()),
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
    // Later ones go first, so that the places of the others stay as they are.
    for (at, largest) in non_negative.into_iter().rev() {
        reduce_division(function, constants, at, largest);
    }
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

/// What one walk has found. It is only true if that walk widened nothing.
#[derive(Default)]
struct Findings {
    /// The results of comparisons that can only go one way.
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
    /// The instruction that defines each result of an integer comparison.
    comparisons: FxHashMap<Value, &'a Inst>,
    /// The range of each value that is an integer, wherever it is used.
    defined: IdVec<Local, Interval>,
    /// What the comparisons on the way to this point add to that.
    narrowed: IdVec<Local, Interval>,
    /// Each change to `narrowed` in an open scope, with the entry as it was before.
    undo: Vec<(Local, Interval)>,
    /// Pairs of which the first is known to be the less.
    orderings: Vec<[Value; 2]>,
    /// How long `undo` and `orderings` were when each open scope began.
    scopes: Vec<(usize, usize)>,
    findings: Findings,
}

impl Analysis<'_> {
    /// Walks the function once. Says whether that is a fixpoint: no back edge went outside the ranges
    /// assumed for its loop.
    fn walk(&mut self) -> bool {
        let function = self.function;
        let mut is_fixpoint = true;
        self.findings = Findings::default();
        for param in function.params() {
            self.defined[param.defined()] = Interval::ALL;
        }
        for step in &self.cfg.walk {
            let Step::Enter(id) = *step else {
                self.leave();
                continue;
            };
            let first_change = self.undo.len();
            self.enter(condition_on_entry(function, self.cfg, id));
            for &(local, _) in &self.undo[first_change..] {
                if self.range(local.into()).within(Interval::FIXNUM)
                    && !self.defined[local].within(Interval::FIXNUM)
                {
                    self.findings.small_on_entry.push((id, local.into()));
                }
            }
            for (index, inst) in function.blocks[id].insts.iter().enumerate() {
                self.inst(inst, (id, index));
            }
            is_fixpoint &= self.exit(id);
        }
        is_fixpoint
    }

    /// Passes ranges along the edges out of a block. Says whether it could do so without widening.
    fn exit(&mut self, id: BlockId) -> bool {
        let exit = &self.function.blocks[id].exit;
        let mut all_fit = true;
        for (index, edge) in exit.edges().iter().enumerate().filter(|(_, edge)| !edge.args.is_empty()) {
            self.enter(condition_on_edge(exit, index));
            let ranges: Vec<Interval> = edge.args.iter().map(|arg| self.range(*arg)).collect();
            self.leave();
            for (param, range) in self.function.blocks[edge.target].params.iter().zip(ranges) {
                let known = &mut self.defined[param.defined()];
                if !self.cfg.is_back_edge(id, edge.target) {
                    *known = known.union(range);
                } else if !range.within(*known) {
                    *known = known.widened(range);
                    all_fit = false;
                }
            }
        }
        all_fit
    }

    /// The range of a value at this point, if it is an integer.
    fn range(&self, value: Value) -> Interval {
        match value.local() {
            Some(local) => {
                let is_small = !self.function.kinds[local].has(Kind::BIGINT);
                let by_kind = if is_small { Interval::FIXNUM } else { Interval::ALL };
                self.defined[local].intersection(self.narrowed[local]).intersection(by_kind)
            }
            None => {
                self.constants.as_int(value).map_or(Interval::EMPTY, |number| Interval::new(number, number))
            }
        }
    }

    /// Gives an instruction's results their ranges, and notes what can be done with it.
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
            Op::C(op) if let Some((low, high)) = op.result_bounds() => Interval::new(low, high),
            _ => Interval::ALL,
        };
        for result in inst.results.iter() {
            self.defined[result.defined()] = range;
        }
    }

    /// The result of a comparison or a bounds check, if what is known here allows only one.
    fn decide(&self, inst: &Inst) -> Option<bool> {
        let a = self.range(inst.args[0]);
        let b = self.range(inst.args[1]);
        match inst.op {
            Op::IntCompare(comparison) if a.satisfying(comparison.negated(), b).is_empty() => Some(true),
            Op::IntCompare(comparison) if a.satisfying(comparison, b).is_empty() => Some(false),
            Op::Below => {
                let is_ordered =
                    self.orderings.iter().rev().take(MAX_ORDERINGS).any(|pair| *pair == *inst.args);
                (a.low >= 0 && (a.high < b.low || is_ordered)).then_some(true)
            }
            _ => None,
        }
    }

    /// Opens a scope in which a condition, if one is given, has the outcome that is given with it.
    fn enter(&mut self, branch: Option<(Value, bool)>) {
        self.scopes.push((self.undo.len(), self.orderings.len()));
        if let Some((condition, truth)) = branch {
            self.learn(condition, truth);
        }
    }

    /// Closes the innermost scope.
    fn leave(&mut self) {
        let (changes, orderings) = self.scopes.pop().expect("a scope is open");
        for (local, range) in self.undo.drain(changes..).rev() {
            self.narrowed[local] = range;
        }
        self.orderings.truncate(orderings);
    }

    /// Narrows the operands of a comparison, now that its outcome is known.
    fn learn(&mut self, condition: Value, truth: bool) {
        let Some(inst) = self.comparisons.get(&condition) else { return };
        let (a, b) = (inst.args[0], inst.args[1]);
        let comparison = match inst.op {
            Op::IntCompare(comparison) if truth => comparison,
            Op::IntCompare(comparison) => comparison.negated(),
            // A bounds check against a length that is not negative shows that `0 <= a < b`.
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

    /// Records that `value` compares so with some number in `other`, until the scope is closed.
    fn narrow(&mut self, value: Value, comparison: Comparison, other: Interval) {
        if let Some(local) = value.local() {
            let range = self.range(value).satisfying(comparison, other);
            self.undo.push((local, self.narrowed[local]));
            self.narrowed[local] = range;
        }
    }
}
