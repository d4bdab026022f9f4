//! Which values the collector must find in a function's frame, and when.
//!
//! The collector moves objects. So at a *safepoint*, a call that may collect, each pointer that is needed
//! afterwards must be in a *root slot* of the frame, and must be reloaded from there. Cranelift's own
//! stack maps store such a pointer where it is defined and reload it at every use. The usual plan here
//! keeps it in a register instead:
//!
//! 1. Liveness analysis gives the pointers that are live across each safepoint.
//! 2. One that crosses a call on a hot path gets a *home*: a slot to which it is stored once, where it is
//!    defined. Pointers whose lifetimes do not overlap share a home.
//! 3. Any other crosses only slow paths, as of an allocation, and is stored on those paths alone.
//!
//! ```text
//! a = ...            store a in its home, slot 0
//! b = ...
//! c = new cons       if the nursery is full: store b in slot 1, collect, reload a and b
//! call f(b, c)       reload a
//! return a
//! ```
//!
//! That analysis, and the register allocation that follows, take time in proportion to values times blocks.
//! So it has a budget, and a function that exceeds it gets the plan that takes linear time: every value
//! that is not used at once has a home and is loaded at each use, and the pointers' homes are always roots.

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{BlockId, Callee, Function, IdVec, Inst, Kinds, Local, Op, Repr, Value};
use pintail_midend::optimiser::CallFacts;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lifetimes::{Lifetimes, Safepoint};

/// The budget for each instruction, and for any function. A unit is one value live at one place.
const WORK_PER_INSTRUCTION: usize = 40;
const MIN_WORK: usize = 50_000;
/// Where no instruction runs twice, registers save far less time than they take to allocate.
const WORK_PER_ONE_OFF_INSTRUCTION: usize = 4;
/// Cranelift's SSA builder keeps a table of blocks for each value that is reloaded, which is cheap to fill.
const TABLE_ENTRIES_PER_WORK: usize = 50;
/// The allocator also takes quadratic time to split a value that lives across this many blocks.
const MAX_BLOCKS: usize = 2500;

/// How an instruction may collect, if it may. A tail call leaves no frame to hold roots.
fn safepoint(function: &Function, inst: &Inst, facts: &CallFacts) -> Option<Safepoint> {
    match inst.op {
        Op::Call { tail: true, .. } => None,
        Op::Call { callee: Callee::Direct(id), .. } => facts.may_collect(id).then_some(Safepoint::Call),
        Op::Call { .. } => Some(Safepoint::Call),
        op if op.runs_scripts() => Some(Safepoint::Call),
        _ => function.allocates(inst).then_some(Safepoint::Allocation),
    }
}

/// The plan for one function.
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

/// Where the roots are during one safepoint.
pub struct RootSet {
    /// Each pointer that must be reloaded afterwards, with its slot. One that has no home must first be stored.
    pub slots: Vec<(Local, u32)>,
    /// The slots that the collector must visit, in runs: first slot and length.
    pub ranges: Vec<[u32; 2]>,
    /// How many slots the frame must have.
    pub end: u32,
}

impl Roots {
    /// `runs_once` says that the function is called at most once, as the top level is.
    pub fn plan(function: &Function, cfg: &Cfg, facts: &CallFacts, runs_once: bool) -> Roots {
        let lifetimes = Lifetimes::new(function, cfg, |inst| safepoint(function, inst, facts));
        let planner = Planner { function, cfg, facts, lifetimes };
        let size = function.insts().count();
        let is_one_off = runs_once && !cfg.order.iter().any(|block| cfg.is_loop_header(*block));
        let budget = if is_one_off {
            WORK_PER_ONE_OFF_INSTRUCTION * size
        } else {
            MIN_WORK + WORK_PER_INSTRUCTION * size
        };
        planner.in_registers(budget).unwrap_or_else(|| planner.in_memory())
    }

    /// The roots of the safepoint at this block and instruction. A pointer without a home borrows one of
    /// the slots that follow the homes.
    pub fn at(&self, place: (BlockId, usize)) -> RootSet {
        let mut end = self.home_slots;
        let mut slots = Vec::new();
        for &local in self.live.get(&place).into_iter().flatten() {
            let home = self.homes.get(&local).copied();
            slots.push((local, home.unwrap_or(end)));
            end += u32::from(home.is_none());
        }
        let ranges = match self.in_memory {
            Some(pointer_slots) => vec![[0, pointer_slots]],
            None => ranges(slots.iter().map(|(_, slot)| *slot).collect()),
        };
        RootSet { slots, ranges, end }
    }

    /// Leaves a value out of the roots of one safepoint.
    pub fn forget(&mut self, place: (BlockId, usize), local: Local) {
        if let Some(live) = self.live.get_mut(&place) {
            live.retain(|other| *other != local);
        }
    }

    fn give_homes(&mut self, lifetimes: &Lifetimes, locals: Vec<Local>) {
        self.homes.extend(lifetimes.share_slots(locals, &mut self.home_slots));
    }
}

/// Groups slots into runs of neighbours, each as its first slot and its length.
fn ranges(mut slots: Vec<u32>) -> Vec<[u32; 2]> {
    slots.sort_unstable();
    slots.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run.len() as u32]).collect()
}

struct Planner<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    facts: &'a CallFacts,
    lifetimes: Lifetimes,
}

impl Planner<'_> {
    /// The local that `value` is, if it may point into the heap. Constants never move.
    fn pointer(&self, value: Value) -> Option<Local> {
        let may_point = |local: &Local| {
            self.function.reprs[*local] == Repr::Tagged
                && !self.function.kinds[*local].within(Kinds::IMMEDIATE)
        };
        value.local().filter(may_point)
    }

    /// The plan that keeps values in registers, unless the function is too large or takes more than `budget`.
    ///
    /// Each block is walked backwards from the pointers that are live at its end.
    fn in_registers(&self, mut budget: usize) -> Option<Roots> {
        let Planner { function, cfg, facts, .. } = *self;
        if function.blocks.len() > MAX_BLOCKS || self.lifetimes.total_length() > budget {
            return None;
        }
        let live_out = self.live_out(&mut budget)?;
        let mut roots = Roots::default();
        let mut crossing = FxHashSet::default();
        let mut crossing_hot_calls = FxHashSet::default();
        for &id in &cfg.order {
            let block = &function.blocks[id];
            if block.insts.iter().all(|inst| safepoint(function, inst, facts).is_none()) {
                continue;
            }
            let mut live: FxHashSet<Local> =
                live_out[id].iter().filter_map(|&local| self.pointer(local.into())).collect();
            live.extend(block.exit.uses().filter_map(|value| self.pointer(value)));
            for (index, inst) in block.insts.iter().enumerate().rev() {
                for result in inst.results.iter() {
                    live.remove(&result.defined());
                }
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
                        crossing_hot_calls.extend(across.iter().copied());
                    }
                    crossing.extend(across.iter().copied());
                    roots.live.insert((id, index), across);
                }
                live.extend(operands);
            }
        }
        // Each safepoint adds a cold block, and another in which the code goes on.
        let table_entries = crossing.len() * (function.blocks.len() + 2 * roots.live.len());
        if table_entries > TABLE_ENTRIES_PER_WORK * (budget + MIN_WORK) {
            return None;
        }
        roots.give_homes(&self.lifetimes, crossing_hot_calls.into_iter().collect());
        Some(roots)
    }

    /// The values that are live at the end of each block, or nothing if the budget runs out.
    ///
    /// This is liveness by path exploration: in SSA form, a value is live along every path from a use back to
    /// its one definition. Values are taken one at a time, so a block has been visited just if the value is
    /// the last in its list, and no block is visited twice for one value.
    fn live_out(&self, budget: &mut usize) -> Option<IdVec<BlockId, Vec<Local>>> {
        let Planner { function, cfg, .. } = *self;
        let mut defined_in = IdVec::filled(BlockId::ENTRY, function.kinds.len());
        let mut uses = Vec::new();
        for &id in &cfg.order {
            for local in function.blocks[id].definitions() {
                defined_in[local] = id;
            }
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
                        if defined_in[local] != from {
                            pending.push(from);
                        }
                    }
                }
            }
        }
        Some(live_out)
    }

    /// The plan that keeps values in the frame: pointers in the first slots, then the rest.
    fn in_memory(&self) -> Roots {
        let lifetimes = &self.lifetimes;
        let (pointers, raw) = lifetimes.long_lived().partition(|&local| self.pointer(local.into()).is_some());
        let mut roots = Roots::default();
        roots.give_homes(lifetimes, pointers);
        roots.in_memory = Some(roots.home_slots);
        roots.give_homes(lifetimes, raw);
        roots
    }
}
