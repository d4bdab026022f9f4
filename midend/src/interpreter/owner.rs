//! Owners: heap objects that each keep a loaded program alive, so that the collector frees it with its
//! closures.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;

use pintail_runtime::{Context, Handle, Value, block};

use super::loaded::LoadedProgram;

/// The handles of the constants of programs that the collector has freed. They wait here because a
/// destructor has no context to release them in.
#[derive(Clone, Default)]
struct DeadConstants(Rc<RefCell<Vec<Handle>>>);

/// Releases the constants of the programs that have been freed since the last call.
pub fn release_dead_constants(cx: &mut Context) {
    for handle in cx.extension::<DeadConstants>().0.take() {
        cx.handles.release(handle);
    }
}

/// The content of an owner object.
struct Owner {
    loaded: Rc<LoadedProgram>,
    dead_constants: DeadConstants,
}

impl Drop for Owner {
    fn drop(&mut self) {
        // A collection cannot be abandoned for lack of memory. At worst, the constants stay alive.
        let mut dead = self.dead_constants.0.borrow_mut();
        if block::try_reserve(&mut dead, self.loaded.constants.len()) {
            dead.extend(&self.loaded.constants);
        }
    }
}

/// An object that keeps `loaded` alive.
pub fn new_owner(cx: &mut Context, loaded: Rc<LoadedProgram>) -> Value {
    let dead_constants = cx.extension::<DeadConstants>().clone();
    cx.heap.foreign(Box::new(Owner { loaded, dead_constants }))
}
