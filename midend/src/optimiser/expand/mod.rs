//! Inline fast paths. Each dynamic operation that is still undecided is split into tests for its likely
//! cases. In each case the same operation stands with its operands' kinds known, for the simplifier to
//! lower. What is left goes to the built-in, on a slow path.
//!
//! ```text
//! r = dynamic.add x, 1                    c = is[fixnum] x
//!                                         branch c, b1, b2
//!                               =>    b1: a = dynamic.add x, 1        will be int.add
//!                                         jump b3(a)
//!                                     b2: cold
//!                                         b = dynamic.add x, 1        stays a call
//!                                         jump b3(b)
//!                                     b3(r):
//! ```
//!
//! If the tests cover all that the built-in accepts, the last one is a guard and there is no slow path. The
//! operations are listed before any is split, so the new ones are not split again.

mod cases;
mod text;
mod walk;

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{BlockId, Builder, Dynamic, FuncId, Function, Inst, Kind, Kinds, Op, Program};
use crate::optimiser::analysis::facts::{Facts, condition_on_entry};
use crate::optimiser::analysis::frequency::cold_blocks;
use crate::optimiser::analysis::transfer::MAY_BE_EMPTY;
use cases::{Case, Situation};

/// The most operations that are split in one function. More blocks would cost far more compile time than
/// they could save.
const MAX_EXPANSIONS: usize = 1500;

/// Splits the dynamic operations of one function, other than in cold blocks, and says whether it has any.
/// `floats_likely` says whether a value that could be nearly anything is worth testing for being a float.
pub fn expand(program: &mut Program, id: FuncId, floats_likely: bool) -> bool {
    let mut operations = undecided(program, &program.functions[id]);
    if operations.is_empty() {
        return false;
    }
    operations.truncate(MAX_EXPANSIONS);
    // Later ones go first, so that splitting a block leaves the places of the others as they are.
    operations.sort_unstable_by_key(|(at, _)| std::cmp::Reverse(*at));
    let mut b = Builder::resume(program, id);
    for (at, kinds) in operations {
        let Inst { op, args, .. } = b.function_mut().blocks[at.0].insts[at.1].clone();
        let Op::Dynamic(dynamic) = op else { continue };
        // A constant is the best operand to compare the other with.
        let texts =
            (0..args.len()).filter(|index| dynamic == Dynamic::Equal && kinds[*index].within(Kinds::TEXT));
        if let Some(index) = texts.max_by_key(|index| args[*index].is_constant()) {
            let (inst, join) = b.split_at(at);
            text::equal(&mut b, &inst, [args[index], args[index ^ 1]], join);
            continue;
        }
        let constant = args.get(1).and_then(|second| b.program.constants.as_int(*second));
        let situation = Situation { dynamic, kinds: &kinds, constant, floats_likely };
        let cases: Vec<Vec<Case>> = (0..kinds.len()).map(|index| situation.cases(index)).collect();
        if cases.iter().all(|cases| !cases.is_empty()) {
            let (inst, join) = b.split_at(at);
            let slow = b.block();
            let mut split =
                Split { b: &mut b, inst: &inst, situation, cases: &cases, join, slow, slow_is_likely: false };
            split.test_operand(0);
            split.finish();
        }
    }
    b.function_mut().reorder_blocks();
    b.put_back();
    true
}

/// The dynamic operations outside cold blocks, with what their operands can be.
fn undecided(program: &Program, function: &Function) -> Vec<((BlockId, usize), Vec<Kinds>)> {
    let cfg = Cfg::new(function);
    let cold = cold_blocks(function, &cfg);
    let mut facts = Facts::new(function);
    let mut found = Vec::new();
    let bound = |value| function.kinds_of(value, &program.constants);
    for step in &cfg.walk {
        let Step::Enter(id) = *step else {
            facts.close_scope();
            continue;
        };
        facts.enter(condition_on_entry(function, &cfg, id), &bound);
        for (index, inst) in function.blocks[id].insts.iter().enumerate() {
            if matches!(inst.op, Op::Dynamic(_)) && !cold[id] {
                found.push(((id, index), inst.args.iter().map(|arg| bound(*arg) & facts.of(*arg)).collect()));
            }
            facts.observe(inst.op, &inst.args, &inst.results, &bound);
        }
    }
    found
}

/// Builds the tree of tests for one operation.
struct Split<'a, 'p> {
    b: &'a mut Builder<'p>,
    inst: &'a Inst,
    situation: Situation<'a>,
    /// What each operand is tested for.
    cases: &'a [Vec<Case>],
    /// Where all paths meet, with the result.
    join: BlockId,
    /// Where the built-in is called.
    slow: BlockId,
    /// Inference has seen sequences arrive that have no inline case, so the slow path is not cold.
    slow_is_likely: bool,
}

impl Split<'_, '_> {
    /// Tests the operands from `index` on, and ends the current block.
    fn test_operand(&mut self, index: usize) {
        let Some(&value) = self.inst.args.get(index) else { return self.emit_operation() };
        let builtin = self.inst.op.builtin().expect("a dynamic operation has a built-in");
        let kinds = self.situation.kinds[index];
        let mut left = kinds;
        let accepted = builtin.accepts[index];
        for &Case { kinds: case, is_rare } in &self.cases[index] {
            if left.within(case) {
                // What shows this may be an earlier operation, whose own split would hide it.
                self.b.op(Op::Assume(left), &[value]);
                return self.case(index, case);
            }
            left = left - case;
            let is_case = self.b.op(Op::Is(case), &[value]);
            if !left.overlaps(accepted) {
                self.b.guard(is_case, builtin, &self.inst.args);
                return self.case(index, case);
            }
            let (yes, no) = (self.b.block(), self.b.block());
            self.b.branch(is_case, yes, no);
            self.b.switch_to(yes);
            if is_rare {
                self.b.mark_cold();
            }
            self.case(index, case);
            self.b.switch_to(no);
        }
        let is_for_lists = kinds.has(Kind::CONS) && !left.has(Kind::CONS);
        self.slow_is_likely |= !self.situation.is_unknown(index)
            && !self.situation.is_mixed(index)
            && !is_for_lists
            && (left & accepted).overlaps(MAY_BE_EMPTY | Kinds::LIST);
        self.b.jump(self.slow, &[]);
    }

    /// Goes on where operand `index` is known to be of this case.
    fn case(&mut self, index: usize, case: Kinds) {
        match (self.inst.op, case.single()) {
            (Op::Dynamic(dynamic @ (Dynamic::Car | Dynamic::Cdr)), Some(kind)) if !Kinds::LIST.has(kind) => {
                let result = walk::step(self.b, dynamic, self.inst.args[0], kind, self.slow);
                self.b.function_mut().inherit(result, self.inst.results[0]);
                self.b.jump(self.join, &[result]);
            }
            (Op::Dynamic(Dynamic::Length), _) if case == Kinds::LIST => {
                walk::count(self.b, self.inst.args[0], self.join, self.slow);
            }
            _ => self.test_operand(index + 1),
        }
    }

    /// Ends the current block with a copy of the operation.
    fn emit_operation(&mut self) {
        let result = self.b.function_mut().new_value(Kinds::ANY);
        self.b.function_mut().inherit(result, self.inst.results[0]);
        self.b.add(self.inst.op, &self.inst.args, [result].into());
        self.b.jump(self.join, &[result]);
    }

    /// Fills in the slow path.
    fn finish(mut self) {
        self.b.switch_to(self.slow);
        if !self.slow_is_likely {
            self.b.mark_cold();
        }
        self.emit_operation();
    }
}
