//! Units that live in the heap, so that the collector frees them with their closures.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;

use pintail_runtime::{Context, Handle, Value};

use super::unit::Unit;

/// The constants of units that the collector has freed. A destructor has no context to release them in.
#[derive(Clone, Default)]
struct Orphans(Rc<RefCell<Vec<Handle>>>);

pub fn release_orphans(cx: &mut Context) {
    let orphans = cx.extension::<Orphans>().0.take();
    orphans.into_iter().for_each(|handle| cx.handles.release(handle));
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
