//! Live intervals, as in linear-scan register allocation, which let values share the slots of a frame.
//!
//! The blocks are put in a line, in reverse postorder, and time is counted along it in *steps*: short runs
//! of a block's instructions with no safepoint among them. A value's interval goes from its definition to
//! its last use on that line. That covers every forward path between them, and a value that is live on entry
//! to a loop is also kept to the loop's end, for the rounds to come.
//!
//! An interval may cover places where its value is dead, which only costs slots. In return all this takes
//! `O(n log n)` time, so it serves functions that are too large for exact liveness.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{Function, IdVec, Inst, Local, Value};

/// A value that is used within its own step stays in a register. Steps are kept short because many
/// instructions become several blocks of machine code, which the register allocator must carry it across.
const MAX_STEP_INSTRUCTIONS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Safepoint {
    /// A call, which may collect after it has taken its arguments.
    Call,
    /// A slow path that collects before the instruction reads its operands.
    Allocation,
}

/// A range of steps, with both ends included.
#[derive(Clone, Copy, Default)]
struct Interval {
    first: u32,
    last: u32,
}

pub struct Lifetimes(IdVec<Local, Interval>);

impl Lifetimes {
    pub fn new(function: &Function, cfg: &Cfg, safepoint: impl Fn(&Inst) -> Option<Safepoint>) -> Lifetimes {
        let mut lifetimes = Lifetimes(IdVec::filled(Interval::default(), function.kinds.len()));
        let mut blocks = IdVec::filled(Interval::default(), function.blocks.len());
        let mut now = 0;
        for &id in &cfg.order {
            let block = &function.blocks[id];
            now += 1;
            blocks[id].first = now;
            lifetimes.record_definitions(&block.params, now);
            for (inst, number) in block.insts.iter().zip(1..) {
                let kind = safepoint(inst);
                if kind == Some(Safepoint::Allocation) || number % MAX_STEP_INSTRUCTIONS == 0 {
                    now += 1;
                }
                lifetimes.record_uses(inst.args.iter().copied(), now);
                if kind == Some(Safepoint::Call) {
                    now += 1;
                }
                lifetimes.record_definitions(&inst.results, now);
            }
            lifetimes.record_uses(block.exit.uses(), now);
            blocks[id].last = now;
        }
        // A loop spans the line from its header to the last block that jumps back to it.
        let loops = cfg.order.iter().filter(|id| cfg.is_loop_header(**id)).filter_map(|&header| {
            let last_latch = *cfg.predecessors(header).last()?;
            Some(Interval { first: blocks[header].first, last: blocks[last_latch].last })
        });
        lifetimes.extend_through_loops(loops.collect());
        lifetimes
    }

    fn record_definitions(&mut self, values: &[Value], now: u32) {
        for value in values {
            self.0[value.defined()] = Interval { first: now, last: now };
        }
    }

    fn record_uses(&mut self, values: impl Iterator<Item = Value>, now: u32) {
        for local in values.filter_map(Value::local) {
            self.0[local].last = now;
        }
    }

    /// Extends each interval that enters a loop to the end of that loop. `loops` are in order of their headers.
    ///
    /// Only loops that begin after a value's definition matter to it. So values are taken from the latest
    /// to the earliest, and those loops are gathered on the way, merged where they overlap. A binary search
    /// then finds the last one that begins within the value's interval.
    fn extend_through_loops(&mut self, mut loops: Vec<Interval>) {
        if loops.is_empty() {
            return;
        }
        let mut latest_first: Vec<Local> = self.long_lived().collect();
        latest_first.sort_unstable_by_key(|local| Reverse(self.0[*local].first));
        // The loops that begin after the value at hand, latest first, joined wherever they overlap.
        let mut later: Vec<Interval> = Vec::new();
        for local in latest_first {
            let lifetime = &mut self.0[local];
            while let Some(mut joined) = loops.pop_if(|span| span.first > lifetime.first) {
                while let Some(overlapping) = later.pop_if(|span| span.first <= joined.last) {
                    joined.last = joined.last.max(overlapping.last);
                }
                later.push(joined);
            }
            if let Some(entered) = later.get(later.partition_point(|span| span.first > lifetime.last)) {
                lifetime.last = lifetime.last.max(entered.last);
            }
        }
    }

    /// The sum of the lengths of all intervals, which estimates the work of allocating registers.
    pub fn total_length(&self) -> usize {
        self.0.values().map(|interval| (interval.last - interval.first) as usize).sum()
    }

    /// The values that are used beyond their own step.
    pub fn long_lived(&self) -> impl Iterator<Item = Local> {
        self.0.iter().filter(|(_, interval)| interval.first != interval.last).map(|(local, _)| local)
    }

    /// Gives each of `locals` a slot from `*next_slot` on, such that no two with one slot overlap.
    ///
    /// Intervals are taken in order of their starts, and each reuses the slot that falls free first if that
    /// is free by then. This greedy colouring of an interval graph uses the fewest slots possible.
    pub fn share_slots(&self, mut locals: Vec<Local>, next_slot: &mut u32) -> Vec<(Local, u32)> {
        locals.sort_unstable_by_key(|local| (self.0[*local].first, *local));
        // Each slot after the last step in which it is taken, earliest on top.
        let mut taken_until = BinaryHeap::<Reverse<(u32, u32)>>::new();
        let mut places = Vec::with_capacity(locals.len());
        for local in locals {
            let Interval { first, last } = self.0[local];
            let slot = match taken_until.peek() {
                Some(&Reverse((until, slot))) if until < first => {
                    taken_until.pop();
                    slot
                }
                _ => {
                    *next_slot += 1;
                    *next_slot - 1
                }
            };
            taken_until.push(Reverse((last, slot)));
            places.push((local, slot));
        }
        places
    }
}
