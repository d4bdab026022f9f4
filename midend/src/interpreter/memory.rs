//! Accounts for the memory of programs that are compiled while a script runs.
//!
//! They live outside the heap, so making them never triggers a collection, though only a collection frees
//! them. Without this, a loop around `eval` could fill the machine's memory while the heap stays empty.

use alloc::rc::Rc;
use core::cell::Cell;

use pintail_runtime::{Context, Outcome};

use crate::hla::{Block, Constant, Function, Inst, Program, Site};

/// Less than this is not worth a collection, and is allowed under any heap limit.
const MIN_BYTES: usize = 4 << 20;

/// The memory of one context's transient programs.
#[derive(Default)]
struct Account {
    /// Their total, which each [`Charge`] adds to and takes from.
    bytes: Rc<Cell<usize>>,
    /// Past this, it is time to collect.
    threshold: usize,
}

/// Counts one program's memory for as long as this exists.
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

/// Roughly how many bytes a program takes once it is loaded.
fn estimate(program: &Program) -> usize {
    /// The loaded program itself, and the least that its tables take.
    const FIXED_BYTES: usize = 2 << 10;
    let of_block = |block: &Block| size_of::<Block>() + block.insts.capacity() * size_of::<Inst>();
    let of_function =
        |function: &Function| size_of::<Function>() + function.blocks.values().map(of_block).sum::<usize>();
    let of_constant = |constant: &Constant| match constant {
        Constant::Text(bytes) => size_of::<Constant>() + bytes.len(),
        _ => size_of::<Constant>(),
    };
    FIXED_BYTES
        + program.functions.values().map(of_function).sum::<usize>()
        + program.constants.iter().map(of_constant).sum::<usize>()
        + program.sites.len() * size_of::<Site>()
}

/// Collects if transient programs have taken much memory since the last time. Fails if the live ones,
/// with the names of their globals, take more than the heap may.
pub fn collect_if_due(cx: &mut Context) -> Outcome<()> {
    let used = |cx: &mut Context| cx.extension::<Account>().bytes.get() + cx.global_name_bytes();
    let least = cx.affordable(MIN_BYTES);
    if used(cx) <= cx.extension::<Account>().threshold.max(least) {
        return Ok(());
    }
    cx.collect(true)?;
    let live = used(cx);
    let limit = cx.heap.byte_limit().max(MIN_BYTES);
    // A collection costs as much as what survives it, so the next waits until as much again has been
    // made. Near the limit it comes sooner, but not before an eighth more, or the script would do nothing
    // but collect.
    let in_proportion = 2 * live + cx.heap.old_bytes();
    let ceiling = limit.max(live + live / 8);
    // In a block, dead programs may hold only a small share of the memory.
    let ceiling = ceiling.min(live.saturating_add(cx.affordable(usize::MAX)));
    cx.extension::<Account>().threshold = in_proportion.min(ceiling);
    if live > limit { Err(cx.heap_exhausted()) } else { Ok(()) }
}
