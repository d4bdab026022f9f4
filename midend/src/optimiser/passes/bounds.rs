//! Range-check elimination. A small loop that counts upwards, and checks indices that move with its counter,
//! gets a copy without those checks. The copy stops at the first count for which one of them would fail, and
//! the original goes on from there. So it is the original that raises any error, in the right iteration.
//!
//! ```text
//!                                         if n is near, or the first index is out of bounds: jump b1(first)
//!                                         limit = min(n, length)
//!                                     b3(j):
//!                                         branch j < limit, b4, b1(j)
//! b1(i):                              b4: vector.set v, j, x
//!     branch i < n, b2, ...               jump b3(j + 1)
//! b2: guard below i, length     =>    b1(i):
//!     vector.set v, i, x                  branch i < n, b2, ...
//!     jump b1(i + 1)                  b2: as it was
//! ```
//!
//! An index is the counter plus a fixed offset. If it is in bounds in the first iteration, it stays so while
//! the counter is below `length - offset`, since the counter only grows. The first count, the step and
//! the lengths are required to be small, so none of this arithmetic can wrap.
//!
//! This runs after hoisting, which has moved lengths and offsets out of the loop.

use rustc_hash::FxHashMap;

use crate::hla::cfg::Cfg;
use crate::hla::{
    Block, BlockId, Comparison, Constants, Edge, Exit, Function, Inst, IntOp, Kinds, Op, Repr, SiteId, Value,
    remove_unused,
};
use crate::optimiser::analysis::loops::{Loop, Loops};
use crate::optimiser::duplicate::{Duplication, add_preheader, redirect};

/// A loop must lose one check for each this many instructions, to be worth compiling twice.
const INSTRUCTIONS_PER_CHECK: usize = 12;
const MAX_LOOP_SIZE: usize = 48;
/// With fewer counts than this to go, finding the limit would take longer than the checks.
const MIN_COUNTS: i64 = 8;
/// The counter's first value, its step and each length must be below this.
const SMALL: i64 = 1 << 32;

/// A bounds check that the copy can do without.
struct Check {
    /// The condition of its guard.
    condition: Value,
    /// What is added to the counter to make the index, if anything is.
    offset: Option<Value>,
    length: Value,
}

/// A loop that is to be copied.
struct Counting<'a> {
    body: &'a Loop,
    /// Which of the header's parameters is the counter.
    counter: usize,
    step: Value,
    /// The loop goes on at least while the counter is below this.
    end: Value,
    checks: Vec<Check>,
}

/// Gives each loop that gains by it a copy without bounds checks.
pub fn remove_bounds_checks(function: &mut Function, constants: &mut Constants) {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    let chosen: Vec<Counting<'_>> =
        loops.all.iter().filter_map(|body| recognise(function, &cfg, body)).collect();
    if chosen.is_empty() {
        return;
    }
    // These come first, since what they use of earlier loops must go through variables like any other use.
    let entrances: Vec<(BlockId, Value)> =
        chosen.iter().map(|counting| add_entrance(function, constants, &cfg, counting)).collect();
    let groups: Vec<&[BlockId]> = chosen.iter().map(|counting| &counting.body.blocks[..]).collect();
    let duplication = Duplication::prepare(function, &groups);
    for (counting, (entrance, limit)) in chosen.iter().zip(entrances) {
        let header = counting.body.header;
        let copies = duplication.copy(function, &counting.body.blocks);
        for original in &counting.body.blocks {
            let is_checked =
                |inst: &Inst| counting.checks.iter().any(|check| check.condition == inst.args[0]);
            let is_needed = |inst: &Inst| !matches!(inst.op, Op::Guard(_)) || !is_checked(inst);
            let needed: Vec<bool> = function.blocks[*original].insts.iter().map(is_needed).collect();
            let mut needed = needed.into_iter();
            function.blocks[copies[original]].insts.retain(|_| needed.next() == Some(true));
        }
        redirect(function, entrance, header, copies[&header]);
        let stays = |edge: &&Edge| copies.values().any(|copy| *copy == edge.target);
        let onward = function.blocks[copies[&header]].exit.edges().iter().find(stays).cloned();
        let params = function.blocks[copies[&header]].params.clone();
        let has_room = append(
            function,
            copies[&header],
            Op::IntCompare(Comparison::Lt),
            [params[counting.counter], limit],
        );
        let edges = [onward.expect("the header leads into the loop"), Edge { target: header, args: params }];
        function.blocks[copies[&header]].exit = Exit::Branch(has_room, edges);
    }
    duplication.finish(function);
    remove_unused(function, Op::has_effect);
}

/// What a loop counts and checks, if it is worth copying.
fn recognise<'a>(function: &Function, cfg: &Cfg, body: &'a Loop) -> Option<Counting<'a>> {
    let header = &function.blocks[body.header];
    let blocks = || body.blocks.iter().map(|id| &function.blocks[*id]);
    let insts = || blocks().flat_map(|block| &block.insts);
    let size = blocks().count() + insts().count();
    // The original runs its header again when it takes over, so that must do nothing that shows.
    let is_repeatable = |inst: &Inst| !inst.op.has_effect() && !function.allocates(inst);
    let has_call = insts().any(|inst| matches!(inst.op, Op::Call { .. }));
    if !body.innermost
        || header.cold
        || size > MAX_LOOP_SIZE
        || has_call
        || !header.insts.iter().all(is_repeatable)
    {
        return None;
    }
    let definitions: FxHashMap<Value, &Inst> =
        insts().filter_map(|inst| Some((*inst.results.first()?, inst))).collect();
    let is_fixed =
        |value: Value| blocks().flat_map(Block::definitions).all(|local| Value::from(local) != value);

    let Exit::Branch(condition, edges) = &header.exit else { return None };
    let test = definitions.get(condition)?;
    let comparison = match (test.op, edges.each_ref().map(|edge| body.contains(edge.target))) {
        (Op::IntCompare(comparison), [true, false]) => comparison,
        (Op::IntCompare(comparison), [false, true]) => comparison.negated(),
        _ => return None,
    };
    let (count, end) = match comparison {
        Comparison::Lt | Comparison::Le | Comparison::Ne => (test.args[0], test.args[1]),
        Comparison::Gt | Comparison::Ge => (test.args[1], test.args[0]),
        Comparison::Eq => return None,
    };
    let counter = header.params.iter().position(|param| *param == count).filter(|_| is_fixed(end))?;
    // What `value` adds to the counter, if that is fixed.
    let offset_of = |value: Value| match definitions.get(&value).map(|inst| (inst.op, &*inst.args))? {
        (Op::Int(IntOp::Add), &[a, offset] | &[offset, a]) if a == count && is_fixed(offset) => Some(offset),
        _ => None,
    };
    let latches = cfg.predecessors(body.header).iter().filter(|from| body.contains(**from));
    let back_edges = latches
        .flat_map(|from| function.blocks[*from].exit.edges())
        .filter(|edge| edge.target == body.header);
    let mut steps = back_edges.map(|edge| offset_of(edge.args[counter]));
    let step = steps.next()?.filter(|first| steps.all(|step| step == Some(*first)))?;

    let check = |inst: &Inst| {
        let test = definitions.get(inst.args.first()?).filter(|_| matches!(inst.op, Op::Guard(_)))?;
        let (Op::Below, &[index, length]) = (test.op, &*test.args) else { return None };
        let offset = if index == count { None } else { Some(offset_of(index)?) };
        is_fixed(length).then_some(Check { condition: inst.args[0], offset, length })
    };
    let checks: Vec<Check> = insts().filter_map(check).collect();
    (checks.len() * INSTRUCTIONS_PER_CHECK >= size).then_some(Counting { body, counter, step, end, checks })
}

/// Sends the entries into a loop through blocks that decide whether the copy may run, and find its limit.
/// Gives the last of those blocks, whose jump to the header is for the copy to take, and the limit.
fn add_entrance(
    function: &mut Function,
    constants: &mut Constants,
    cfg: &Cfg,
    counting: &Counting<'_>,
) -> (BlockId, Value) {
    let header = counting.body.header;
    let mut block = add_preheader(function, cfg, counting.body);
    let original = Edge { target: header, args: function.blocks[block].params.clone() };
    let first = original.args[counting.counter];
    let require = |function: &mut Function, block: &mut BlockId, op: Op, args: [Value; 2]| {
        let holds = append(function, *block, op, args);
        let next = function.new_block();
        function.blocks[*block].exit = Exit::Branch(holds, [Edge::to(next), original.clone()]);
        *block = next;
    };
    let small = constants.int(SMALL);
    let soon = append(function, block, Op::Int(IntOp::Add), [first, constants.int(MIN_COUNTS)]);
    require(function, &mut block, Op::IntCompare(Comparison::Lt), [soon, counting.end]);
    let mut must_be_small = vec![first, counting.step];
    must_be_small.extend(counting.checks.iter().map(|check| check.length));
    must_be_small.dedup();
    for value in must_be_small {
        let is_length = |inst: &Inst| inst.op == Op::Length && *inst.results == [value];
        let is_small = constants.as_int(value).is_some_and(|number| (0..SMALL).contains(&number));
        if !is_small
            && !cfg.predecessors(header).iter().any(|from| function.blocks[*from].insts.iter().any(is_length))
        {
            require(function, &mut block, Op::Below, [value, small]);
        }
    }
    let mut limit = counting.end;
    for &Check { offset, length, .. } in &counting.checks {
        let mut reach = length;
        if let Some(offset) = offset {
            let index = append(function, block, Op::Int(IntOp::Add), [first, offset]);
            require(function, &mut block, Op::Below, [index, length]);
            reach = append(function, block, Op::Int(IntOp::Sub), [length, offset]);
        }
        let is_less = append(function, block, Op::IntCompare(Comparison::Lt), [reach, limit]);
        let target = function.new_block();
        let edges = [reach, limit].map(|lesser| Edge { target, args: [lesser].into() });
        function.blocks[block].exit = Exit::Branch(is_less, edges);
        limit = function.new_held_value(Kinds::INT, Repr::Int);
        function.blocks[target].params.push(limit);
        block = target;
    }
    function.blocks[block].exit = Exit::Jump(original);
    (block, limit)
}

/// Adds an operation on two raw integers to the end of a block, and gives its result.
fn append(function: &mut Function, block: BlockId, op: Op, args: [Value; 2]) -> Value {
    let kinds = op.result_kinds().expect("the operation has a result");
    let result = function.new_held_value(kinds, Repr::of(kinds));
    function.blocks[block].insts.push(Inst {
        op,
        args: args.into(),
        results: [result].into(),
        site: SiteId::NONE,
    });
    result
}
