//! Finds the reads after which a local's value is not needed again. An array is then moved out of the
//! local rather than shared with it, so that whoever gets it may change it in place.
//!
//! ```text
//! xs len print  xs f >xs        only the second `xs` is a last read
//! while xs f ... loop           not one: the next round reads `xs` again
//! ```
//!
//! This is a conservative liveness analysis in one backward pass, with no fixpoint. A read is the last if
//! the same region next stores into the local or returns, with no `break` before that, or if the name is
//! never mentioned again and no loop can come back to it.

use alloc::vec;
use alloc::vec::Vec;

use crate::indralink::syntax::{Item, Script, Target};
use crate::indralink::words::Control;

/// Stands for the index of an item that does not exist, and so lies after all that do.
const NEVER: usize = usize::MAX;

/// A run of items that control enters only at its start: a whole body, a side of an `if`, or a loop's body.
struct Region {
    /// The index of the word that ends it, which tells it from the others.
    end: usize,
    is_in_loop: bool,
    /// The nearest `return` ahead that stands directly in it.
    next_return: usize,
}

/// The nearest item ahead that mentions some name.
#[derive(Clone, Copy)]
struct Mention {
    index: usize,
    /// If it is a store, the [`Region::end`] of the region that it stands directly in.
    store_in: Option<usize>,
}

const NO_MENTION: Mention = Mention { index: NEVER, store_in: None };

/// For each item of each body, whether it is the last read of a local.
pub fn find(script: &Script) -> Vec<Vec<bool>> {
    let mut next_mentions = vec![NO_MENTION; script.name_count()];
    let mut last_reads = Vec::new();
    for body in &script.bodies {
        last_reads.push(find_in_body(&body.items, &mut next_mentions));
        for target in body.items.iter().filter_map(Item::target) {
            next_mentions[target.name as usize] = NO_MENTION;
        }
    }
    last_reads
}

/// `next_mentions` has an entry for each name, and starts with no mention of any.
fn find_in_body(items: &[Item], next_mentions: &mut [Mention]) -> Vec<bool> {
    let mut is_last_read = vec![false; items.len()];
    let mut regions = vec![Region { end: NEVER, is_in_loop: false, next_return: NEVER }];

    let mut next_break = NEVER;
    for (index, item) in items.iter().enumerate().rev() {
        let control = item.control();
        if control.is_some_and(Control::begins_region) {
            regions.pop();
        }
        let region = regions.last_mut().expect("the parser has checked the nesting");
        if let Some(Target { name, is_global: false }) = item.target() {
            let store_in = matches!(item, Item::Store(_)).then_some(region.end);
            let next = core::mem::replace(&mut next_mentions[name as usize], Mention { index, store_in });
            let is_overwritten = next.store_in == Some(region.end) && next.index < next_break;
            let returns_first = region.next_return < next.index.min(next_break);
            let is_never_needed = next.index == NEVER && !region.is_in_loop;
            is_last_read[index] =
                matches!(item, Item::Read(_)) && (is_overwritten || returns_first || is_never_needed);
        }
        match control {
            Some(Control::Break) => next_break = index,
            Some(Control::Return) => region.next_return = index,
            Some(control) if control.ends_region() => {
                let is_in_loop = region.is_in_loop || matches!(control, Control::Next | Control::Loop);
                regions.push(Region { end: index, is_in_loop, next_return: NEVER });
            }
            _ => {}
        }
    }
    is_last_read
}
