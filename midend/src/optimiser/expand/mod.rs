//! Splits each dynamic operation that is still undecided into tests for its likely cases. In each
//! case the same operation stands with its operands' kinds known, for the simplifier to lower. What
//! is left goes to the built-in, on a slow path.

mod walk;

use pintail_runtime::builtins::numbers::COMPARED_BY_CONTENT;

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{BlockId, Builder, Dynamic, FuncId, Function, Inst, Kind, Kinds, Op, Program};
use crate::optimiser::analysis::facts::{Facts, branch_into};
use crate::optimiser::analysis::frequency::cold_blocks;
use crate::optimiser::analysis::transfer::{FLAT, MAY_BE_EMPTY, MAY_BE_FALSE};

/// In a larger function, the blocks would cost far more compile time than they could save.
const MAX_EXPANSIONS: usize = 1500;

/// `floats_likely` says whether a value of unknown kind is worth testing for being a float.
/// Says whether there was anything to split.
pub fn expand(program: &mut Program, id: FuncId, floats_likely: bool) -> bool {
    let mut sites = undecided(program, &program.functions[id]);
    if sites.is_empty() {
        return false;
    }
    sites.truncate(MAX_EXPANSIONS);
    sites.sort_unstable_by_key(|(at, _)| std::cmp::Reverse(*at));
    let mut b = Builder::resume(program, id);
    for (at, kinds) in sites {
        let Op::Dynamic(dynamic) = b.function_mut().blocks[at.0].insts[at.1].op else { continue };
        let cases: Vec<Vec<Kinds>> =
            (0..kinds.len()).map(|index| cases(dynamic, index, &kinds, floats_likely)).collect();
        let possible = |(cases, kinds): (&Vec<Kinds>, &Kinds)| cases.iter().any(|case| case.overlaps(*kinds));
        if cases.iter().zip(&kinds).all(possible) {
            let (inst, onward) = b.split_at(at);
            let slow = b.block();
            let mut split = Split {
                b: &mut b,
                inst: &inst,
                kinds: &kinds,
                cases: &cases,
                onward,
                slow,
                slow_is_likely: false,
            };
            split.operand(0);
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
    let (cold, mut facts, mut found) = (cold_blocks(function, &cfg), Facts::new(function), Vec::new());
    let bound = |value| function.kinds_of(value, &program.constants);
    for step in &cfg.walk {
        let Step::Enter(id) = *step else {
            facts.close_scope();
            continue;
        };
        facts.enter(branch_into(function, &cfg, id), &bound);
        for (index, inst) in function.blocks[id].insts.iter().enumerate() {
            if matches!(inst.op, Op::Dynamic(_)) && !cold[id] {
                found.push(((id, index), inst.args.iter().map(|arg| bound(*arg) & facts.of(*arg)).collect()));
            }
            facts.observe(inst.op, &inst.args, &inst.results, &bound);
        }
    }
    found
}

/// Inference has learnt nothing about a value that could even be host data.
fn is_unknown(kinds: Kinds, accepted: Kinds) -> bool {
    kinds.has(Kind::FOREIGN) || (accepted.within(kinds) && accepted.iter().count() > 3)
}

/// The kinds to test operand `index` for, likeliest first.
fn cases(dynamic: Dynamic, index: usize, all_kinds: &[Kinds], floats_likely: bool) -> Vec<Kinds> {
    use Dynamic::*;
    let kinds = all_kinds[index];
    let unknown = is_unknown(kinds, dynamic.builtin().accepts[index]);
    let other = all_kinds.get(index ^ 1).copied().unwrap_or_default();
    let float = (!unknown || floats_likely).then_some(Kinds::FLOAT);
    let if_known = |case: Kinds| (!unknown).then_some(case);
    // Code that takes any sequence mostly gets lists, and would be many times larger with every case.
    let if_no_list = |case: Kinds| if_known(case).filter(|_| !kinds.has(Kind::CONS));
    let cases: &[Option<Kinds>] = match (dynamic, index) {
        (Add | Subtract | Multiply | Divide | Less | Greater, _) => match other {
            _ if !kinds.overlaps(Kinds::FLOAT | Kinds::BOOL) => &[Some(Kinds::INT)],
            Kinds::FLOAT => &[Some(Kinds::FLOAT), Some(Kinds::FIXNUM)],
            _ => &[Some(Kinds::FIXNUM), float],
        },
        (Equal, _) if other.within(Kinds::INT) => &[Some(Kinds::INT), Some(Kinds::ANY - Kinds::INT)],
        (Equal, _) if other == Kinds::FLOAT => &[Some(other), Some(Kinds::ANY - other)],
        (Equal, 0) if !kinds.within(Kinds::INT) => &[Some(Kinds::ANY - COMPARED_BY_CONTENT)],
        (Truth, _) => &[
            Some(Kinds::ANY - MAY_BE_FALSE),
            Some(Kinds::FIXNUM),
            if_known(Kinds::FLOAT),
            if_known(FLAT - Kinds::TEXT),
            if_no_list(Kinds::VIEW),
        ],
        (Not, _) => &[Some(Kinds::ANY - MAY_BE_FALSE - Kinds::INT), Some(Kinds::FIXNUM)],
        (IsEmpty, _) => &[Some(Kinds::ANY - MAY_BE_EMPTY), if_known(FLAT), if_no_list(Kinds::VIEW)],
        (Car | Cdr, _) => &[
            Some(Kinds::CONS),
            Some(Kinds::NIL),
            if_no_list(Kinds::SLICE),
            if_no_list(Kinds::STRING),
            if_no_list(Kinds::VIEW),
            if_no_list(Kinds::VECTOR),
        ],
        (SetCar | SetCdr, 0) => &[Some(Kinds::CONS)],
        (Length, _) => &[Some(FLAT), if_no_list(Kinds::VIEW)],
        (GetElement | SetElement, 0) => &[
            Some(Kinds::VECTOR),
            Some(Kinds::STRING),
            if_known(Kinds::INTS),
            if_known(Kinds::FLOATS),
            if_known(Kinds::BOOLS),
            if_known(Kinds::SLICE),
            if_known(Kinds::VIEW),
        ],
        (GetElement | SetElement, 1) => &[Some(Kinds::INT)],
        (TypeOf | CompositeValue | CompositeFunction | SetCompositeValue | SetCompositeFunction, 0) => {
            &[Some(Kinds::COMPOSITE)]
        }
        (MakeInstance, 0) => &[Some(Kinds::TYPE)],
        (MakeVector, _) => &[],
        _ => &[Some(Kinds::ANY)],
    };
    let accepted = dynamic.builtin().accepts[index];
    cases.iter().flatten().copied().filter(|case| case.overlaps(kinds & accepted)).collect()
}

struct Split<'a, 'p> {
    b: &'a mut Builder<'p>,
    inst: &'a Inst,
    kinds: &'a [Kinds],
    cases: &'a [Vec<Kinds>],
    onward: BlockId,
    slow: BlockId,
    /// Inference has seen strings or vectors arrive that have no inline case.
    slow_is_likely: bool,
}

impl Split<'_, '_> {
    /// Tests the operands from `index` on, and ends the current block.
    fn operand(&mut self, index: usize) {
        let Some(&value) = self.inst.args.get(index) else { return self.operate() };
        let builtin = self.inst.op.builtin().expect("a dynamic operation has a built-in");
        let (mut left, accepted) = (self.kinds[index], builtin.accepts[index]);
        for &case in &self.cases[index] {
            if left.within(case) {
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
            self.case(index, case);
            self.b.switch_to(no);
        }
        let is_for_lists = self.kinds[index].has(Kind::CONS) && !left.has(Kind::CONS);
        self.slow_is_likely |= !is_unknown(self.kinds[index], accepted)
            && !is_for_lists
            && (left & accepted).overlaps(MAY_BE_EMPTY | Kinds::LIST);
        self.b.jump(self.slow, &[]);
    }

    fn case(&mut self, index: usize, case: Kinds) {
        match (self.inst.op, case.single()) {
            (Op::Dynamic(dynamic @ (Dynamic::Car | Dynamic::Cdr)), Some(kind)) if !Kinds::LIST.has(kind) => {
                let result = walk::step(self.b, dynamic, self.inst.args[0], kind, self.slow);
                self.b.function_mut().inherit(result, self.inst.results[0]);
                self.b.jump(self.onward, &[result]);
            }
            _ => self.operand(index + 1),
        }
    }

    fn operate(&mut self) {
        let result = self.b.function_mut().new_value(Kinds::ANY);
        self.b.function_mut().inherit(result, self.inst.results[0]);
        self.b.add(self.inst.op, &self.inst.args, [result].into());
        self.b.jump(self.onward, &[result]);
    }

    fn finish(mut self) {
        self.b.switch_to(self.slow);
        if !self.slow_is_likely {
            self.b.mark_cold();
        }
        self.operate();
    }
}
