//! Loop rotation: a loop that tests at its top gets a copy of that test at its bottom. Each iteration then
//! makes one jump rather than two.
//!
//! ```text
//! b1(i):                              b1(first):
//!     c = int.lt i, n                     c = int.lt first, n
//!     branch c, b2, b3                    branch c, b2(first), b3
//! b2: ...                       =>    b2(i): ...
//!     jump b1(next)                       d = int.lt next, n
//!                                         branch d, b2(next), b3
//! ```
//!
//! It comes last, since the other passes learn more of a loop's body from a test that dominates it.

use crate::hla::cfg::Cfg;
use crate::hla::{BlockId, Exit, Function, Op};
use crate::optimiser::analysis::loops::{Loop, Loops};
use crate::optimiser::duplicate::{Duplication, redirect};
use crate::optimiser::simplify::straighten;

/// The most instructions that are copied.
const MAX_HEADER_SIZE: usize = 4;

/// Rotates each innermost loop that gains by it.
pub fn rotate_loops(function: &mut Function) {
    let cfg = Cfg::new(function);
    let loops = Loops::new(function, &cfg);
    let chosen: Vec<&Loop> =
        loops.all.iter().filter(|body| is_worth_rotating(function, &cfg, body)).collect();
    if chosen.is_empty() {
        return;
    }
    let groups: Vec<&[BlockId]> = chosen.iter().map(|body| std::slice::from_ref(&body.header)).collect();
    let duplication = Duplication::prepare(function, &groups);
    for body in chosen {
        let copy = duplication.copy(function, &[body.header])[&body.header];
        for latch in latches(&cfg, body) {
            redirect(function, latch, body.header, copy);
        }
    }
    duplication.finish(function);
    straighten(function);
}

fn latches<'a>(cfg: &'a Cfg, body: &'a Loop) -> impl Iterator<Item = BlockId> + 'a {
    cfg.predecessors(body.header).iter().copied().filter(|from| body.contains(*from))
}

/// With several ways back to the header, all but one would take a jump more to reach the copy. Beside a call,
/// a jump is nothing.
fn is_worth_rotating(function: &Function, cfg: &Cfg, body: &Loop) -> bool {
    let header = &function.blocks[body.header];
    let warm_blocks = || body.blocks.iter().map(|id| &function.blocks[*id]).filter(|block| !block.cold);
    let mut warm_latches = latches(cfg, body).map(|id| &function.blocks[id]).filter(|block| !block.cold);
    body.innermost
        && !header.cold
        && header.insts.len() <= MAX_HEADER_SIZE
        && header.successors().any(|target| !body.contains(target))
        && matches!(warm_latches.next().map(|latch| &latch.exit), Some(Exit::Jump(_)))
        && warm_latches.next().is_none()
        && !warm_blocks().flat_map(|block| &block.insts).any(|inst| matches!(inst.op, Op::Call { .. }))
}
