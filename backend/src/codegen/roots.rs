//! Which values the collector must find in a function's frame, and when.
//!
//! Cranelift's own stack maps store a value where it is defined and reload it at every use. Here
//! a value stays in a register, and is reloaded only after a safepoint. If every safepoint that it
//! crosses is on a slow path, as an allocation's is, it is stored only there too.

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{BlockId, Callee, Effects, Function, IdVec, Inst, Kinds, Local, Op, Repr, Value};
use pintail_midend::optimiser::CallFacts;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lifetimes::{Lifetimes, Safepoint};

/// Liveness costs values times blocks, here and in Cranelift's register allocator. Past this much
/// work for each instruction, values simply live in the frame.
const WORK_PER_INSTRUCTION: usize = 40;
const MIN_WORK: usize = 50_000;
/// Where no instruction runs twice, registers save far less time than they take to allocate.
const WORK_PER_ONE_OFF_INSTRUCTION: usize = 4;
/// Cranelift's SSA builder keeps a table of blocks for each value that is reloaded, which is cheap to fill.
const TABLE_ENTRIES_PER_WORK: usize = 50;
/// The allocator also takes quadratic time to split a value that lives across this many blocks.
const MAX_BLOCKS: usize = 2500;

fn safepoint(function: &Function, inst: &Inst, facts: &CallFacts) -> Option<Safepoint> {
    match inst.op {
        Op::Call { tail: true, .. } => None,
        Op::Call { callee: Callee::Direct(id), .. } => facts.may_collect(id).then_some(Safepoint::Call),
        Op::Call { .. } => Some(Safepoint::Call),
        Op::Builtin(builtin) if builtin.effects.has(Effects::CALLS) => Some(Safepoint::Call),
        _ => function.allocates(inst).then_some(Safepoint::Allocation),
    }
}

#[derive(Default)]
pub struct Roots {
    /// The slot of each value that is stored where it is defined.
    pub homes: FxHashMap<Local, u32>,
    /// How many slots those share.
    pub home_slots: u32,
    /// The values live across each safepoint, by block and instruction. Empty if `in_memory`.
    pub live: FxHashMap<(BlockId, usize), Vec<Local>>,
    /// If present, raw values have homes too, and each use loads from the home. This many of the
    /// first slots are those of pointers, and are roots all the time.
    pub in_memory: Option<u32>,
}

impl Roots {
    pub fn plan(function: &Function, cfg: &Cfg, facts: &CallFacts, runs_once: bool) -> Roots {
        let lifetimes = Lifetimes::new(function, cfg, |inst| safepoint(function, inst, facts));
        let (planner, size) = (Planner { function, cfg, facts, lifetimes }, function.insts().count());
        let is_one_off = runs_once && !cfg.order.iter().any(|block| cfg.is_loop_header(*block));
        let budget = if is_one_off {
            WORK_PER_ONE_OFF_INSTRUCTION * size
        } else {
            MIN_WORK + WORK_PER_INSTRUCTION * size
        };
        planner.in_registers(budget).unwrap_or_else(|| planner.in_memory())
    }

    fn give_homes(&mut self, lifetimes: &Lifetimes, locals: Vec<Local>) {
        self.homes.extend(lifetimes.share_slots(locals, &mut self.home_slots));
    }
}

struct Planner<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    facts: &'a CallFacts,
    lifetimes: Lifetimes,
}

impl Planner<'_> {
    fn pointer(&self, value: Value) -> Option<Local> {
        let may_point = |local: &Local| {
            self.function.reprs[*local] == Repr::Tagged
                && !self.function.kinds[*local].within(Kinds::IMMEDIATE)
        };
        value.local().filter(may_point)
    }

    /// Nothing if the function is too large for it, or takes more work than `budget`.
    fn in_registers(&self, mut budget: usize) -> Option<Roots> {
        let Planner { function, cfg, facts, .. } = *self;
        if function.blocks.len() > MAX_BLOCKS || self.lifetimes.crossings() > budget {
            return None;
        }
        let live_out = self.live_out(&mut budget)?;
        let mut roots = Roots::default();
        let (mut crossing, mut crossing_calls) = (FxHashSet::default(), FxHashSet::default());
        for &id in &cfg.order {
            let block = &function.blocks[id];
            if block.insts.iter().all(|inst| safepoint(function, inst, facts).is_none()) {
                continue;
            }
            let mut live: FxHashSet<Local> =
                live_out[id].iter().filter_map(|it| self.pointer((*it).into())).collect();
            live.extend(block.exit.uses().filter_map(|value| self.pointer(value)));
            for (index, inst) in block.insts.iter().enumerate().rev() {
                inst.results.iter().for_each(|result| _ = live.remove(&result.defined()));
                let operands = inst.args.iter().filter_map(|value| self.pointer(*value));
                let kind = safepoint(function, inst, facts);
                if kind == Some(Safepoint::Allocation) {
                    live.extend(operands.clone());
                }
                if kind.is_some() {
                    budget = budget.checked_sub(live.len())?;
                    let mut across: Vec<Local> = live.iter().copied().collect();
                    across.sort_unstable();
                    if kind == Some(Safepoint::Call) && !block.cold {
                        crossing_calls.extend(across.iter().copied());
                    }
                    crossing.extend(across.iter().copied());
                    roots.live.insert((id, index), across);
                }
                live.extend(operands);
            }
        }
        // A safepoint has a block aside and another to go on in.
        let table_entries = crossing.len() * (function.blocks.len() + 2 * roots.live.len());
        if table_entries > TABLE_ENTRIES_PER_WORK * (budget + MIN_WORK) {
            return None;
        }
        roots.give_homes(&self.lifetimes, crossing_calls.into_iter().collect());
        Some(roots)
    }

    /// Follows each value back from its uses to its definition.
    fn live_out(&self, budget: &mut usize) -> Option<IdVec<BlockId, Vec<Local>>> {
        let Planner { function, cfg, .. } = *self;
        let mut defined_in = IdVec::filled(BlockId::ENTRY, function.kinds.len());
        let mut uses = Vec::new();
        for &id in &cfg.order {
            function.blocks[id].definitions().for_each(|local| defined_in[local] = id);
            let locals = function.blocks[id].uses().filter_map(Value::local);
            uses.extend(locals.filter(|local| defined_in[*local] != id).map(|local| (local, id)));
        }
        uses.sort_unstable();
        uses.dedup();
        let mut live_out: IdVec<BlockId, Vec<Local>> = IdVec::filled(Vec::new(), function.blocks.len());
        let mut pending = Vec::new();
        for (local, block) in uses {
            pending.push(block);
            while let Some(block) = pending.pop() {
                for &from in cfg.predecessors(block) {
                    if live_out[from].last() != Some(&local) {
                        *budget = budget.checked_sub(1)?;
                        live_out[from].push(local);
                        pending.extend((defined_in[local] != from).then_some(from));
                    }
                }
            }
        }
        Some(live_out)
    }

    fn in_memory(&self) -> Roots {
        let lifetimes = &self.lifetimes;
        let (pointers, raw) = lifetimes.long_lived().partition(|it| self.pointer((*it).into()).is_some());
        let mut roots = Roots::default();
        roots.give_homes(lifetimes, pointers);
        roots.in_memory = Some(roots.home_slots);
        roots.give_homes(lifetimes, raw);
        roots
    }
}
