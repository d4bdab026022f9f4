//! Units that live in the heap, so that the collector frees them with their closures.

use std::cell::RefCell;
use std::rc::Rc;

use pintail_runtime::{Context, Handle, Outcome, Value};

use super::unit::Unit;

/// The constants of units that the collector has freed. A destructor has no context to release them in.
#[derive(Clone, Default)]
struct Orphans(Rc<RefCell<Vec<Handle>>>);

/// The collector does not see the memory of units, so it is run once there are this many owners.
#[derive(Default)]
struct OwnerLimit(usize);

/// Roughly what a small unit takes.
const UNIT_BYTES: usize = 8 << 10;
const MIN_OWNER_LIMIT: usize = 256;

/// Frees dead units from time to time, at a cost in proportion to the number made. This may collect.
pub fn sweep(cx: &mut Context) -> Outcome<()> {
    let orphans = cx.extension::<Orphans>().clone();
    let owners = || Rc::strong_count(&orphans.0);
    if owners() > cx.extension::<OwnerLimit>().0.max(MIN_OWNER_LIMIT) {
        cx.collect(true)?;
        cx.extension::<OwnerLimit>().0 = 2 * owners() + cx.heap.old_bytes() / UNIT_BYTES;
    }
    orphans.0.take().into_iter().for_each(|handle| cx.handles.release(handle));
    Ok(())
}

/// A unit in the heap.
struct Owner(Rc<Unit>, Orphans);

impl Drop for Owner {
    fn drop(&mut self) {
        self.1.0.borrow_mut().extend(&self.0.constants);
    }
}

/// An object that keeps `unit` alive.
pub fn new_owner(cx: &mut Context, unit: Rc<Unit>) -> Value {
    let orphans = cx.extension::<Orphans>().clone();
    cx.heap.foreign(Box::new(Owner(unit, orphans)))
}
