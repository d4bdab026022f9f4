//! What the frames of both interpreters have in common: their limits, and how they show in a stack trace.

use pintail_runtime::error::Place;
use pintail_runtime::{Context, Raised, Value, platform};

use crate::hla::{Position, Program, SiteId};

/// Twice the depth that duck-lisp promises.
pub const MAX_FRAMES: usize = 2_000_000;
/// Bounds the memory of a deep recursion of large functions, at 1 GB.
const MAX_REGISTERS: usize = 1 << 27;

/// Makes room in the roots for `count` more registers, and says whether they fit. All registers together may
/// take a quarter of the address space at most.
pub fn reserve_registers(cx: &mut Context, count: usize) -> bool {
    /// Room for the operands of calls. If they had to grow the vector, that would double its memory.
    const MAX_SLACK: usize = 1 << 10;
    let needed = cx.roots.len() + count + cx.roots.len().min(MAX_SLACK);
    if needed > cx.roots.capacity() {
        let most = MAX_REGISTERS.min(platform::address_space() / 4 / size_of::<Value>());
        if needed > most {
            return false;
        }
        cx.roots.reserve_exact((2 * needed).min(most) - cx.roots.len());
    }
    true
}

/// Adds the frame at a site, and those that it was inlined into, to the trace of an error. Says whether that
/// wants more.
pub fn trace_site(cx: &mut Context, raised: Raised, program: &Program, innermost: SiteId) -> bool {
    let error = cx.error_mut(raised);
    let sites = &program.sites;
    for site in
        core::iter::successors(Some(&sites[innermost]), |site| site.caller.map(|caller| &sites[caller]))
    {
        let Position { file, line, column } = &site.position;
        if *line != 0 && (!site.tail || error.is_at_fault()) {
            error.add_frame(Place { function: site.function.borrowed(), file, line: *line, column: *column });
        }
    }
    error.wants_frames()
}
