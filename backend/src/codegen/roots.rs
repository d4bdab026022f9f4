//! Which values the collector must find in a function's frame, and when.
//!
//! Cranelift's own stack maps store a value where it is defined and reload it at every use. Here
//! a value stays in a register, and is reloaded only after a safepoint. If every safepoint that it
//! crosses is on a slow path, as an allocation's is, it is stored only there too.

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{BlockId, Callee, Effects, Function, IdVec, Inst, Kinds, Local, Op, Repr, Value};
use pintail_midend::optimiser::CallFacts;
use rustc_hash::{FxHashMap, FxHashSet};

/// Liveness costs values times blocks, here and in Cranelift's register allocator. Past this much
/// work for each instruction, values simply live in the frame.
const WORK_PER_INSTRUCTION: usize = 40;
const MIN_WORK: usize = 50_000;
/// Cranelift's SSA builder keeps a table of blocks for each value that is reloaded, which is cheap to fill.
const TABLE_ENTRIES_PER_WORK: usize = 50;
/// The allocator also takes quadratic time to split a value that lives across this many blocks.
const MAX_BLOCKS: usize = 2500;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Safepoint {
    /// A call, which may collect after it has taken its arguments.
    Call,
    /// A slow path that collects before the instruction reads its operands.
    Allocation,
}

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
    /// The values live across each safepoint, by block and instruction. Empty if `in_memory`.
    pub live: FxHashMap<(BlockId, usize), Vec<Local>>,
    /// If present, raw values have homes too, and each use loads from the home. This many of the
    /// first homes are those of pointers, and are roots all the time.
    pub in_memory: Option<u32>,
}

impl Roots {
    pub fn plan(function: &Function, cfg: &Cfg, facts: &CallFacts) -> Roots {
        let planner = Planner { function, cfg, facts };
        planner.in_registers().unwrap_or_else(|| planner.in_memory())
    }

    fn give_home(&mut self, local: Local) {
        let next = self.homes.len() as u32;
        self.homes.entry(local).or_insert(next);
    }
}

struct Planner<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    facts: &'a CallFacts,
}

impl Planner<'_> {
    fn pointer(&self, value: Value) -> Option<Local> {
        let may_point = |local: &Local| {
            self.function.reprs[*local] == Repr::Tagged
                && !self.function.kinds[*local].within(Kinds::IMMEDIATE)
        };
        value.local().filter(may_point)
    }

    /// Nothing if the function is too large for it.
    fn in_registers(&self) -> Option<Roots> {
        let Planner { function, cfg, facts } = *self;
        if function.blocks.len() > MAX_BLOCKS {
            return None;
        }
        let mut budget = MIN_WORK + WORK_PER_INSTRUCTION * function.insts().count();
        let live_out = self.live_out(&mut budget)?;
        let mut roots = Roots::default();
        let mut crossing = FxHashSet::default();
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
                        across.iter().for_each(|local| roots.give_home(*local));
                    }
                    crossing.extend(across.iter().copied());
                    roots.live.insert((id, index), across);
                }
                live.extend(operands);
            }
        }
        let table_entries = crossing.len() * function.blocks.len();
        (table_entries <= TABLE_ENTRIES_PER_WORK * (budget + MIN_WORK)).then_some(roots)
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

    /// Gives a home to each value that is used beyond the next safepoint or the end of its block.
    fn in_memory(&self) -> Roots {
        let mut defined_in = IdVec::filled(0, self.function.kinds.len());
        let (mut stretch, mut uses) = (0, Vec::new());
        for &id in &self.cfg.order {
            let block = &self.function.blocks[id];
            stretch += 1;
            block.params.iter().for_each(|param| defined_in[param.defined()] = stretch);
            for inst in &block.insts {
                let kind = safepoint(self.function, inst, self.facts);
                stretch += u32::from(kind == Some(Safepoint::Allocation));
                uses.extend(inst.args.iter().map(|arg| (*arg, stretch)));
                stretch += u32::from(kind == Some(Safepoint::Call));
                inst.results.iter().for_each(|result| defined_in[result.defined()] = stretch);
            }
            uses.extend(block.exit.uses().map(|value| (value, stretch)));
        }
        let far = || {
            uses.iter().filter_map(|(value, stretch)| value.local().filter(|it| defined_in[*it] != *stretch))
        };
        let mut roots = Roots::default();
        far().filter_map(|local| self.pointer(local.into())).for_each(|local| roots.give_home(local));
        roots.in_memory = Some(roots.homes.len() as u32);
        far().for_each(|local| roots.give_home(local));
        roots
    }
}
