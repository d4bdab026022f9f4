//! How long each value may be needed, which lets values share the slots of a frame.
//!
//! Time is counted in *stretches*: short runs of a block's instructions with no safepoint among
//! them. The blocks are in reverse postorder.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{Function, IdVec, Inst, Local, Value};

/// Many instructions become several blocks of machine code, which a value should not stay in a register across.
const MAX_STRETCH: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Safepoint {
    /// A call, which may collect after it has taken its arguments.
    Call,
    /// A slow path that collects before the instruction reads its operands.
    Allocation,
}

/// Both ends are included.
#[derive(Clone, Copy, Default)]
struct Stretches {
    first: u32,
    last: u32,
}

pub struct Lifetimes(IdVec<Local, Stretches>);

impl Lifetimes {
    pub fn new(function: &Function, cfg: &Cfg, safepoint: impl Fn(&Inst) -> Option<Safepoint>) -> Lifetimes {
        let mut lifetimes = Lifetimes(IdVec::filled(Stretches::default(), function.kinds.len()));
        let (mut blocks, mut now) = (IdVec::filled(Stretches::default(), function.blocks.len()), 0);
        for &id in &cfg.order {
            let block = &function.blocks[id];
            now += 1;
            blocks[id].first = now;
            lifetimes.begin(&block.params, now);
            for (inst, number) in block.insts.iter().zip(1..) {
                let kind = safepoint(inst);
                now += u32::from(kind == Some(Safepoint::Allocation) || number % MAX_STRETCH == 0);
                lifetimes.prolong(inst.args.iter().copied(), now);
                now += u32::from(kind == Some(Safepoint::Call));
                lifetimes.begin(&inst.results, now);
            }
            lifetimes.prolong(block.exit.uses(), now);
            blocks[id].last = now;
        }
        let loops = cfg.order.iter().filter(|id| cfg.is_loop_header(**id)).filter_map(|&header| {
            let last_latch = *cfg.predecessors(header).last()?;
            Some(Stretches { first: blocks[header].first, last: blocks[last_latch].last })
        });
        lifetimes.prolong_through(loops.collect());
        lifetimes
    }

    fn begin(&mut self, values: &[Value], now: u32) {
        values.iter().for_each(|value| self.0[value.defined()] = Stretches { first: now, last: now });
    }

    fn prolong(&mut self, values: impl Iterator<Item = Value>, now: u32) {
        values.filter_map(Value::local).for_each(|local| self.0[local].last = now);
    }

    /// A value that is carried into a loop is needed to its end. `loops` are in order of their headers.
    fn prolong_through(&mut self, mut loops: Vec<Stretches>) {
        if loops.is_empty() {
            return;
        }
        let mut latest_first: Vec<Local> = self.long_lived().collect();
        latest_first.sort_unstable_by_key(|local| Reverse(self.0[*local].first));
        // The loops that begin after the value at hand, latest first, joined wherever they overlap.
        let mut later: Vec<Stretches> = Vec::new();
        for local in latest_first {
            let lifetime = &mut self.0[local];
            while let Some(mut joined) = loops.pop_if(|it| it.first > lifetime.first) {
                while let Some(overlapping) = later.pop_if(|it| it.first <= joined.last) {
                    joined.last = joined.last.max(overlapping.last);
                }
                later.push(joined);
            }
            if let Some(entered) = later.get(later.partition_point(|it| it.first > lifetime.last)) {
                lifetime.last = lifetime.last.max(entered.last);
            }
        }
    }

    /// How often some value lives on from one stretch into the next.
    pub fn crossings(&self) -> usize {
        self.0.values().map(|it| (it.last - it.first) as usize).sum()
    }

    /// The values that are used beyond their own stretch.
    pub fn long_lived(&self) -> impl Iterator<Item = Local> {
        self.0.iter().filter(|(_, it)| it.first != it.last).map(|(local, _)| local)
    }

    /// Gives each of `locals` a slot from `*next_slot` on, which none that it overlaps with has.
    pub fn share_slots(&self, mut locals: Vec<Local>, next_slot: &mut u32) -> Vec<(Local, u32)> {
        locals.sort_unstable_by_key(|local| (self.0[*local].first, *local));
        let mut taken_until = BinaryHeap::<Reverse<(u32, u32)>>::new();
        let place = |local: Local| {
            let Stretches { first, last } = self.0[local];
            let slot = match taken_until.peek() {
                Some(&Reverse((until, slot))) if until < first => {
                    taken_until.pop();
                    slot
                }
                _ => std::mem::replace(next_slot, *next_slot + 1),
            };
            taken_until.push(Reverse((last, slot)));
            (local, slot)
        };
        locals.into_iter().map(place).collect()
    }
}
