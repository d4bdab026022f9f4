//! A growable stack whose ends compiled code can reach, so that it pushes and pops inline.

use alloc::vec::Vec;
use core::slice;

/// Compiled code may move `top` between `base` and `limit`.
#[repr(C)]
pub struct WordStack<T: Copy> {
    pub(crate) top: *mut T,
    pub(crate) base: *mut T,
    pub(crate) limit: *mut T,
    /// Owns the memory. Its own length is only set while it grows.
    storage: Vec<T>,
}

impl<T: Copy> Default for WordStack<T> {
    fn default() -> Self {
        let mut storage = Vec::new();
        let base = storage.as_mut_ptr();
        WordStack { top: base, base, limit: base, storage }
    }
}

impl<T: Copy> WordStack<T> {
    #[inline]
    pub fn len(&self) -> usize {
        (self.top as usize - self.base as usize) / size_of::<T>()
    }

    pub fn is_empty(&self) -> bool {
        self.top == self.base
    }

    pub fn capacity(&self) -> usize {
        self.storage.capacity()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.top == self.limit
    }

    /// Doubles the capacity.
    #[cold]
    pub fn grow(&mut self) {
        let length = self.len();
        // SAFETY: everything below `top` was written by a push.
        unsafe { self.storage.set_len(length) };
        self.storage.reserve_exact((self.storage.capacity() * 2).max(16) - length);
        self.base = self.storage.as_mut_ptr();
        self.top = self.base.wrapping_add(length);
        self.limit = self.base.wrapping_add(self.storage.capacity());
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        if self.is_full() {
            self.grow();
        }
        // SAFETY: `top` is below `limit`, so within the storage.
        unsafe { self.top.write(item) };
        self.top = self.top.wrapping_add(1);
    }

    /// For a few items, which this copies faster than `memcpy` would.
    #[inline(always)]
    pub fn extend(&mut self, items: &[T]) {
        while (self.limit as usize - self.top as usize) < size_of_val(items) {
            self.grow();
        }
        let top = self.top;
        for (index, item) in items.iter().enumerate() {
            // SAFETY: there is room, as just checked. Being volatile keeps the writes from becoming a call.
            unsafe { top.add(index).write_volatile(*item) };
        }
        self.top = top.wrapping_add(items.len());
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let item = *self.as_slice().last()?;
        self.top = self.top.wrapping_sub(1);
        Some(item)
    }

    #[inline]
    pub fn truncate(&mut self, length: usize) {
        if length < self.len() {
            self.top = self.base.wrapping_add(length);
        }
    }

    /// Bottom first.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        // SAFETY: everything below `top` was written by a push.
        unsafe { slice::from_raw_parts(self.base, self.len()) }
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        // SAFETY: as for `as_slice`, and `self` is borrowed exclusively.
        unsafe { slice::from_raw_parts_mut(self.base, self.len()) }
    }
}
