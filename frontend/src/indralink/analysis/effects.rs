//! Stack-effect inference: how many values each function takes from the stack and leaves on it.
//!
//! ```text
//! : square dup * ;                                    takes 1, gives 1
//! : down dup 0 == if return endif 1 - down ;          the early return says 1 and 1, and the recursion agrees
//! : spread for swap next ;                            the depth differs from round to round: unknown
//! ```
//!
//! It is an optimistic fixpoint, found with a worklist. Every function starts as one that never returns.
//! Simulating a body's stack depth gives it an effect, and when that changes its callers are simulated
//! again, callees before callers. It ends because an effect only moves up: from `Pending` to `Fixed`, then
//! to one that takes more, and past [`MAX_VALUES`] to `Unknown`, where it stays.

use alloc::collections::BinaryHeap;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Reverse;

use super::names::{FunctionBinding, NameAnalysis, ReadKind};
use crate::indralink::syntax::{BodyId, Item};
use crate::indralink::words::Control;

/// A function that takes or gives more values than this has an unknown effect. That stops the analysis of
/// a recursion that reaches ever deeper.
const MAX_VALUES: isize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StackEffect {
    /// No way to return has been found so far.
    Pending,
    /// It looks at no value below those that it takes.
    Fixed {
        takes: usize,
        gives: usize,
    },
    Unknown,
}

/// The effect of each body. That of a body that can be reached other than by a direct call is unknown.
pub fn infer(names: &NameAnalysis<'_>) -> Vec<StackEffect> {
    let count = names.script.bodies.len();
    let mut effects = vec![StackEffect::Unknown; count];
    let mut callers = vec![Vec::new(); count];
    for (id, definition) in names.script.definitions() {
        if names.function(definition.name) == FunctionBinding::Always(id) {
            effects[id] = StackEffect::Pending;
            for callee in callees(names, id) {
                callers[callee].push(id);
            }
        }
    }
    let mut worklist =
        Worklist { ranks: postorder_ranks(names), queue: BinaryHeap::new(), is_queued: vec![false; count] };
    for id in 0..count {
        worklist.add(id);
    }
    let mut not_yet_checked = 0..count;
    loop {
        let (id, effect) = match worklist.take_first() {
            Some(id) if effects[id] == StackEffect::Unknown => continue,
            Some(id) => (id, simulate(names, &effects, id).unwrap_or(StackEffect::Unknown)),
            // What is still pending never returns, but may look at any number of values.
            None => match not_yet_checked.find(|id| effects[*id] == StackEffect::Pending) {
                Some(id) => (id, StackEffect::Unknown),
                None => return effects,
            },
        };
        if effects[id] != effect {
            effects[id] = effect;
            for &caller in &callers[id] {
                worklist.add(caller);
            }
        }
    }
}

/// The bodies to simulate, the lowest rank first. None is in it twice.
struct Worklist {
    ranks: Vec<usize>,
    queue: BinaryHeap<Reverse<(usize, BodyId)>>,
    is_queued: Vec<bool>,
}

impl Worklist {
    fn add(&mut self, id: BodyId) {
        if !self.is_queued[id] {
            self.is_queued[id] = true;
            self.queue.push(Reverse((self.ranks[id], id)));
        }
    }

    fn take_first(&mut self) -> Option<BodyId> {
        let Reverse((_, id)) = self.queue.pop()?;
        self.is_queued[id] = false;
        Some(id)
    }
}

/// The functions that a body calls directly.
fn callees<'a>(names: &'a NameAnalysis<'_>, id: BodyId) -> impl Iterator<Item = BodyId> + 'a {
    names.read_kinds[id].iter().filter_map(|read| match read {
        ReadKind::Call(callee) => Some(*callee),
        ReadKind::Variable | ReadKind::Late => None,
    })
}

/// Each body's place in a postorder of the call graph, by a depth-first search with an explicit stack.
fn postorder_ranks(names: &NameAnalysis<'_>) -> Vec<usize> {
    let count = names.script.bodies.len();
    let mut ranks = vec![0; count];
    let mut next_rank = 0;
    let mut is_seen = vec![false; count];
    // The bodies from the root to the current one, each with the callees that it has yet to visit.
    let mut path = Vec::new();
    for root in 0..count {
        if !is_seen[root] {
            is_seen[root] = true;
            path.push((root, callees(names, root)));
        }
        while let Some((id, remaining)) = path.last_mut() {
            if let Some(callee) = remaining.find(|callee| !is_seen[*callee]) {
                is_seen[callee] = true;
                path.push((callee, callees(names, callee)));
            } else {
                ranks[*id] = next_rank;
                next_rank += 1;
                path.pop();
            }
        }
    }
    ranks
}

/// The depth of the stack relative to that on entry, or `None` in code that is not reached.
type Depth = Option<isize>;

/// The depth where two paths meet. The outer `None` means that they disagree.
fn meet(first: Depth, second: Depth) -> Option<Depth> {
    match (first, second) {
        (Some(first), Some(second)) if first != second => None,
        _ => Some(first.or(second)),
    }
}

/// Follows the depth of the stack through a body, given the `effects` so far. `None` if it is not fixed.
fn simulate(names: &NameAnalysis<'_>, effects: &[StackEffect], id: BodyId) -> Option<StackEffect> {
    let mut depth: Depth = Some(0);
    let mut lowest: isize = 0;
    let mut returned: Depth = None;
    // For each open `if`, the depth on its other side. For each open loop, its kind and the depth at its head.
    let mut branches: Vec<Depth> = Vec::new();
    let mut loops: Vec<(Control, Depth)> = Vec::new();
    for (item, read_kind) in names.script.bodies[id].items.iter().zip(&names.read_kinds[id]) {
        let (takes, gives) = match (item, read_kind) {
            (_, ReadKind::Late) => return None,
            (_, ReadKind::Call(callee)) => match effects[*callee] {
                StackEffect::Fixed { takes, gives } => (takes, gives),
                StackEffect::Unknown => return None,
                StackEffect::Pending => {
                    depth = None;
                    continue;
                }
            },
            (Item::Literal(_) | Item::Array(..) | Item::Read(_), _) => (0, 1),
            (Item::Store(_), _) => (1, 0),
            (Item::Delete(_) | Item::Show(_), _) => (0, 0),
            (Item::Word(word, _), _) => match item.control() {
                None => word.effect()?,
                Some(Control::Else | Control::Endif | Control::Return) => (0, 0),
                Some(Control::Break) => (usize::from(loops.last()?.0 == Control::For), 0),
                Some(_) => (1, 0),
            },
        };
        lowest = lowest.min(depth.map_or(0, |depth| depth - takes as isize));
        depth = depth.map(|depth| depth - takes as isize + gives as isize);
        match item.control() {
            None => {}
            Some(Control::If) => branches.push(depth),
            Some(Control::Else) => core::mem::swap(branches.last_mut()?, &mut depth),
            Some(Control::Endif) => depth = meet(branches.pop()?, depth)?,
            Some(Control::While) => loops.push((Control::While, depth)),
            Some(Control::For) => {
                loops.push((Control::For, depth));
                depth = depth.map(|depth| depth + 2);
            }
            Some(Control::Next | Control::Loop) => depth = meet(loops.pop()?.1, depth)?,
            Some(Control::Break) => {
                meet(loops.last()?.1, depth.take())?;
            }
            Some(Control::Return) => returned = meet(returned, depth.take())?,
        }
    }
    let Some(depth) = meet(returned, depth)? else { return Some(StackEffect::Pending) };
    let takes = -lowest;
    let gives = depth - lowest;
    (takes.max(gives) <= MAX_VALUES)
        .then_some(StackEffect::Fixed { takes: takes as usize, gives: gives as usize })
}
