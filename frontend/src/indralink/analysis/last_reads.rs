//! The reads after which a local's value is not needed again. An array is then moved out of the
//! local, so that whoever gets it may change it in place.

use std::collections::HashMap;

use crate::indralink::syntax::{Item, Target};
use crate::indralink::words::Control;

/// A run of items that control enters only at its start: a whole body, a side of an `if`, or a loop's body.
struct Stretch {
    number: usize,
    is_in_loop: bool,
    /// The nearest `return` ahead that stands directly in it.
    next_return: usize,
}

/// For each item, whether it is such a read.
pub fn find(items: &[Item]) -> Vec<bool> {
    const NONE: usize = usize::MAX;
    let mut stretches = vec![Stretch { number: NONE, is_in_loop: false, next_return: NONE }];
    // For each name, where it is mentioned next, and the stretch that this stands in if it is a store.
    let mut next_mention = HashMap::new();
    let (mut next_break, mut last) = (NONE, vec![false; items.len()]);
    for (index, item) in items.iter().enumerate().rev() {
        let control = item.control();
        if matches!(control, Some(Control::If | Control::Else | Control::For | Control::While)) {
            stretches.pop();
        }
        let Some(stretch) = stretches.last_mut() else { unreachable!("the parser has checked the nesting") };
        if let Some(Target { name, is_global: false }) = item.target() {
            let store = matches!(item, Item::Store(_)).then_some(stretch.number);
            let (mention, store) = next_mention.insert(name, (index, store)).unwrap_or((NONE, None));
            let is_overwritten = store == Some(stretch.number) && mention < next_break;
            let returns_first = stretch.next_return < mention.min(next_break);
            let is_forgotten = mention == NONE && !stretch.is_in_loop;
            last[index] = matches!(item, Item::Read(_)) && (is_overwritten || returns_first || is_forgotten);
        }
        match control {
            Some(Control::Break) => next_break = index,
            Some(Control::Return) => stretch.next_return = index,
            Some(Control::Else | Control::Endif | Control::Next | Control::Loop) => {
                let is_in_loop = stretch.is_in_loop || matches!(control, Some(Control::Next | Control::Loop));
                stretches.push(Stretch { number: index, is_in_loop, next_return: NONE });
            }
            _ => {}
        }
    }
    last
}
