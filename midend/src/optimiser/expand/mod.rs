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
//! The choice of cases is a guess, and only affects speed. If the tests cover all that the built-in
//! accepts, the last one is a guard and there is no slow path. The operations are listed before any is
//! split, so the new ones are not split again.

mod walk;

use pintail_runtime::builtins::numbers::COMPARED_BY_CONTENT;

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{BlockId, Builder, Dynamic, FuncId, Function, Inst, Kind, Kinds, Op, Program};
use crate::optimiser::analysis::facts::{Facts, condition_on_entry};
use crate::optimiser::analysis::frequency::cold_blocks;
use crate::optimiser::analysis::transfer::{HAS_LENGTH, MAY_BE_EMPTY, MAY_BE_FALSE};

/// The most operations that are split in one function. More blocks would cost far more compile time than
/// they could save.
const MAX_EXPANSIONS: usize = 1500;

/// Splits the dynamic operations of one function, other than in cold blocks, and says whether it has any.
/// `floats_likely` says whether a value of unknown kind is worth testing for being a float.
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
        let Op::Dynamic(dynamic) = b.function_mut().blocks[at.0].insts[at.1].op else { continue };
        let cases: Vec<Vec<Kinds>> =
            (0..kinds.len()).map(|index| cases(dynamic, index, &kinds, floats_likely)).collect();
        let possible = |(cases, kinds): (&Vec<Kinds>, &Kinds)| cases.iter().any(|case| case.overlaps(*kinds));
        if cases.iter().zip(&kinds).all(possible) {
            let (inst, join) = b.split_at(at);
            let slow = b.block();
            let mut split = Split {
                b: &mut b,
                inst: &inst,
                kinds: &kinds,
                cases: &cases,
                join,
                slow,
                slow_is_likely: false,
            };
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

/// Whether inference seems to have learnt nothing about an operand: it could even be host data, or could
/// be all of the many kinds that the operation accepts. Rare cases are then not worth testing for.
fn is_unknown(kinds: Kinds, accepted: Kinds) -> bool {
    /// A value may well be known, and still have all of this few kinds.
    const FEW_KINDS: usize = 3;
    kinds.has(Kind::FOREIGN) || (accepted.within(kinds) && accepted.iter().count() > FEW_KINDS)
}

/// The kinds to test operand `index` for, likeliest first. `all_kinds` is what each operand can be.
fn cases(dynamic: Dynamic, index: usize, all_kinds: &[Kinds], floats_likely: bool) -> Vec<Kinds> {
    use Dynamic::*;
    let kinds = all_kinds[index];
    let unknown = is_unknown(kinds, dynamic.builtin().accepts[index]);
    // The other of two operands.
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
            if_known(HAS_LENGTH - Kinds::TEXT),
            if_no_list(Kinds::VIEW),
        ],
        (Not, _) => &[Some(Kinds::ANY - MAY_BE_FALSE - Kinds::INT), Some(Kinds::FIXNUM)],
        (IsEmpty, _) => &[Some(Kinds::ANY - MAY_BE_EMPTY), if_known(HAS_LENGTH), if_no_list(Kinds::VIEW)],
        (Car | Cdr, _) => &[
            Some(Kinds::CONS),
            Some(Kinds::NIL),
            if_no_list(Kinds::SLICE),
            if_no_list(Kinds::STRING),
            if_no_list(Kinds::VIEW),
            if_no_list(Kinds::VECTOR),
        ],
        (SetCar | SetCdr, 0) => &[Some(Kinds::CONS)],
        (Length, _) => &[Some(HAS_LENGTH), if_no_list(Kinds::VIEW)],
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

/// Builds the tree of tests for one operation.
struct Split<'a, 'p> {
    b: &'a mut Builder<'p>,
    inst: &'a Inst,
    /// What each operand can be.
    kinds: &'a [Kinds],
    /// What each operand is tested for.
    cases: &'a [Vec<Kinds>],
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
        let mut left = self.kinds[index];
        let accepted = builtin.accepts[index];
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

    /// Goes on where operand `index` is known to be of this case.
    fn case(&mut self, index: usize, case: Kinds) {
        match (self.inst.op, case.single()) {
            (Op::Dynamic(dynamic @ (Dynamic::Car | Dynamic::Cdr)), Some(kind)) if !Kinds::LIST.has(kind) => {
                let result = walk::step(self.b, dynamic, self.inst.args[0], kind, self.slow);
                self.b.function_mut().inherit(result, self.inst.results[0]);
                self.b.jump(self.join, &[result]);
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
