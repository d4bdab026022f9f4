//! Where a collection starts, and the references that it must follow without keeping their objects alive.

use core::ops::Range;
use core::slice;

use super::Heap;
use crate::{Context, Value};

/// A step of a collection that is shown the roots, and may change them.
pub trait Visitor {
    fn visit(&mut self, roots: &mut [Value]);
}

/// A collection that knows what is alive.
pub trait Survivors {
    /// Where an object will be afterwards, unless it is dead.
    fn find(&self, object: Value) -> Option<Value>;
}

impl Context {
    /// Shows `visitor` each root once, and returns the size of the memory that holds them. A deep stack has millions,
    /// so it is spared those in frames that point outside `wanted`.
    #[inline(never)]
    pub(super) fn visit_roots(&mut self, visitor: &mut dyn Visitor, wanted: Range<usize>) -> usize {
        let mut visit_slot = |slot: &mut Value| {
            if slot.is_pointer() && wanted.contains(&(slot.0 as usize)) {
                visitor.visit(slice::from_mut(slot));
            }
        };
        let mut bytes = self.native.visit_frames(&mut visit_slot);
        bytes += self.native.portable.visit_chain(visitor);
        visitor.visit(slice::from_mut(&mut self.heap.end_vector));
        visitor.visit(self.globals_mut());
        bytes += size_of_val(self.globals());
        for roots in [&mut self.roots, &mut self.handles.values, self.stack.as_mut_slice()] {
            bytes += size_of_val(roots);
            visitor.visit(roots);
        }
        bytes
    }
}

impl Heap {
    /// Brings identity numbers up to date, and runs the destructors of dead objects, whose memory must still be
    /// intact. Unless `is_major`, only what is new since the last collection can have moved or died.
    #[inline(never)]
    pub(super) fn update_weak_references(&mut self, is_major: bool, survivors: &dyn Survivors) {
        self.identities.after_collection(is_major, survivors);
        self.destructors.after_collection(is_major, survivors);
    }
}
