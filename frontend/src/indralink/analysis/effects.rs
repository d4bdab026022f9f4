//! How many values each function takes from the stack and leaves on it.

use std::collections::BTreeSet;

use super::linkage::{Function, Linkage, Reading};
use crate::indralink::syntax::{BodyId, Item};
use crate::indralink::words::Control;

/// A recursion that digs ever deeper is given up at this many values.
const MAX_VALUES: isize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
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
pub fn infer(linkage: &Linkage<'_>) -> Vec<Effect> {
    let bodies = &linkage.script.bodies;
    let callees = |id: BodyId| {
        linkage.readings[id]
            .iter()
            .filter_map(|it| if let Reading::Call(callee) = it { Some(*callee) } else { None })
    };
    let (mut effects, mut callers) = (vec![Effect::Unknown; bodies.len()], vec![Vec::new(); bodies.len()]);
    for (id, body) in bodies.iter().enumerate() {
        if body.definition.as_ref().is_some_and(|it| linkage.function(it.name) == Function::Always(id)) {
            effects[id] = Effect::Pending;
            callees(id).for_each(|callee| callers[callee].push(id));
        }
    }
    let ranks = callees_first(bodies.len(), callees);
    let mut dirty: BTreeSet<_> = ranks.iter().copied().zip(0..).collect();
    let mut unsettled = 0..bodies.len();
    loop {
        let (id, effect) = match dirty.pop_first() {
            Some((_, id)) if effects[id] == Effect::Unknown => continue,
            Some((_, id)) => (id, simulate(linkage, &effects, id).unwrap_or(Effect::Unknown)),
            // A function that never returns may still look at any number of values.
            None => match unsettled.find(|id| effects[*id] == Effect::Pending) {
                Some(id) => (id, Effect::Unknown),
                None => return effects,
            },
        };
        if std::mem::replace(&mut effects[id], effect) != effect {
            dirty.extend(callers[id].iter().map(|caller| (ranks[*caller], *caller)));
        }
    }
}

/// Each body's place in a postorder of the call graph.
fn callees_first<I: Iterator<Item = BodyId>>(count: usize, callees: impl Fn(BodyId) -> I) -> Vec<usize> {
    let (mut ranks, mut seen, mut path, mut rank) = (vec![0; count], vec![false; count], Vec::new(), 0);
    for root in 0..count {
        path.extend((!std::mem::replace(&mut seen[root], true)).then(|| (root, callees(root))));
        while let Some((id, rest)) = path.last_mut() {
            match rest.find(|callee| !std::mem::replace(&mut seen[*callee], true)) {
                Some(callee) => path.push((callee, callees(callee))),
                None => {
                    (ranks[*id], rank) = (rank, rank + 1);
                    path.pop();
                }
            }
        }
    }
    ranks
}

/// The depth of the stack relative to that on entry. Nothing where control cannot be.
type Depth = Option<isize>;

/// Nothing if two paths meet at different depths.
fn meet(a: Depth, b: Depth) -> Option<Depth> {
    a.zip(b).is_none_or(|(a, b)| a == b).then_some(a.or(b))
}

fn simulate(linkage: &Linkage<'_>, effects: &[Effect], id: BodyId) -> Option<Effect> {
    let (mut depth, mut lowest, mut returned): (Depth, isize, Depth) = (Some(0), 0, None);
    let (mut branches, mut loops) = (Vec::<Depth>::new(), Vec::<(Control, Depth)>::new());
    for (item, reading) in linkage.script.bodies[id].items.iter().zip(&linkage.readings[id]) {
        let (takes, gives) = match (item, reading) {
            (_, Reading::Late) => return None,
            (_, Reading::Call(callee)) => match effects[*callee] {
                Effect::Fixed { takes, gives } => (takes, gives),
                Effect::Unknown => return None,
                Effect::Pending => {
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
            Some(Control::Else) => std::mem::swap(branches.last_mut()?, &mut depth),
            Some(Control::Endif) => depth = meet(branches.pop()?, depth)?,
            Some(Control::While) => loops.push((Control::While, depth)),
            Some(Control::For) => {
                loops.push((Control::For, depth));
                depth = depth.map(|depth| depth + 2);
            }
            Some(Control::Next | Control::Loop) => depth = meet(loops.pop()?.1, depth)?,
            Some(Control::Break) => _ = meet(loops.last()?.1, depth.take())?,
            Some(Control::Return) => returned = meet(returned, depth.take())?,
        }
    }
    let Some(depth) = meet(returned, depth)? else { return Some(Effect::Pending) };
    let (takes, gives) = (-lowest, depth - lowest);
    (takes.max(gives) <= MAX_VALUES).then_some(Effect::Fixed { takes: takes as usize, gives: gives as usize })
}
