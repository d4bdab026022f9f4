//! The host's own data, in a context that may drop it or call it at an awkward moment.

use core::mem::ManuallyDrop;

use super::Host;
use crate::heap::Resource;
use crate::native::ThreadStack;
use crate::platform::{IS_HOSTED, SWITCHES_STACKS};

/// Data whose destructor runs in the middle of a collection, and so must find the context locked.
pub struct Guarded<T> {
    data: ManuallyDrop<T>,
    lock: *mut bool,
    thread_stack: Option<ThreadStack>,
    /// The data may hold a file descriptor, or something else that is scarcer than memory.
    /// A device has no descriptors, and its heap is soon collected anyway.
    _resource: Option<Resource>,
}

impl Host<'_> {
    /// Ties the host's own data to this context, which must own the result.
    pub fn guard<T>(&mut self, data: T) -> Guarded<T> {
        Guarded {
            data: ManuallyDrop::new(data),
            thread_stack: self.cx.native.thread_stack().cloned(),
            _resource: IS_HOSTED.then(|| self.cx.count_resource()),
            lock: &raw mut self.cx.host.locked,
        }
    }
}

impl<T> Guarded<T> {
    /// Runs code of the host's, to which the context is closed meanwhile.
    pub(super) fn locking(&self, work: &mut dyn FnMut()) {
        // SAFETY: a context never moves, and its flag lasts until all that it owns has been dropped.
        let was_locked = unsafe { self.lock.replace(true) };
        match &self.thread_stack {
            Some(thread_stack) if SWITCHES_STACKS => thread_stack.visit(work),
            _ => work(),
        }
        // SAFETY: as above.
        unsafe { self.lock.write(was_locked) };
    }
}

impl<T> core::ops::Deref for Guarded<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        // SAFETY: the data is not used again.
        let mut data = Some(unsafe { ManuallyDrop::take(&mut self.data) });
        self.locking(&mut || drop(data.take()));
    }
}
