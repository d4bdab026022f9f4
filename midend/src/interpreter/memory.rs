//! The memory of units that are compiled while a program runs, which the collector does not see.

use alloc::rc::Rc;
use core::cell::Cell;

use pintail_runtime::{Context, Outcome};

use crate::hla::{Block, Constant, Function, Inst, Program, Site};

/// Less than this is not worth a collection, and is allowed under any heap limit.
const MIN_BYTES: usize = 4 << 20;

#[derive(Default)]
struct Account {
    bytes: Rc<Cell<usize>>,
    /// Past this, it is time to collect.
    threshold: usize,
}

/// Counts a unit's memory for as long as this exists.
pub struct Charge {
    total: Rc<Cell<usize>>,
    bytes: usize,
}

impl Charge {
    pub fn new(cx: &mut Context, program: &Program) -> Charge {
        let (total, bytes) = (Rc::clone(&cx.extension::<Account>().bytes), estimate(program));
        total.set(total.get() + bytes);
        Charge { total, bytes }
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.total.set(self.total.get() - self.bytes);
    }
}

fn estimate(program: &Program) -> usize {
    /// The unit itself, and the least that its tables take.
    const FIXED_BYTES: usize = 2 << 10;
    let of_block = |block: &Block| size_of::<Block>() + block.insts.capacity() * size_of::<Inst>();
    let of_function = |it: &Function| size_of::<Function>() + it.blocks.values().map(of_block).sum::<usize>();
    let of_constant = |constant: &Constant| match constant {
        Constant::Text(bytes) => size_of::<Constant>() + bytes.len(),
        _ => size_of::<Constant>(),
    };
    FIXED_BYTES
        + program.functions.values().map(of_function).sum::<usize>()
        + program.constants.iter().map(of_constant).sum::<usize>()
        + program.sites.len() * size_of::<Site>()
}

/// Collects dead units from time to time, at a cost in proportion to those made. Fails if the live
/// ones, with the names of their globals, take more than the heap may.
pub fn keep_in_bounds(cx: &mut Context) -> Outcome<()> {
    let used = |cx: &mut Context| cx.extension::<Account>().bytes.get() + cx.global_name_bytes();
    if used(cx) <= cx.extension::<Account>().threshold.max(MIN_BYTES) {
        return Ok(());
    }
    cx.collect(true)?;
    let (live, limit) = (used(cx), cx.heap.byte_limit().max(MIN_BYTES));
    cx.extension::<Account>().threshold = (2 * live + cx.heap.old_bytes()).min(limit.max(live + live / 8));
    if live > limit { Err(cx.heap_exhausted()) } else { Ok(()) }
}
