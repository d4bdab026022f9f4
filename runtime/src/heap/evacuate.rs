//! Empties the nursery by Cheney's copying algorithm, which needs no recursion and no mark stack.

use core::ops::Range;

use super::roots::{Survivors, Visitor};
use crate::layout::VALUE_BYTES;
use crate::object::{Header, Object};
use crate::value::{CONS_TAG, OBJECT_TAG, TAG_MASK};
use crate::{Kinds, Value};

/// One minor collection in progress.
#[derive(Clone, Copy)]
pub struct Evacuator {
    young_start: usize,
    young_size: usize,
    /// Where the next survivor goes.
    to: usize,
}

impl Evacuator {
    /// # Safety
    /// There must be room at `to` for all that is in the nursery.
    pub unsafe fn new(nursery: Range<usize>, to: usize) -> Evacuator {
        Evacuator { young_start: nursery.start, young_size: nursery.end - nursery.start, to }
    }

    #[inline(always)]
    fn is_young(&self, value: Value) -> bool {
        value.is_pointer() && (value.0 as usize).wrapping_sub(self.young_start) < self.young_size
    }

    /// Scans the objects from `start` up to where survivors go, and so every survivor. Returns where they end.
    ///
    /// # Safety
    /// There must be only whole objects from `start` to the place that was given to [`Evacuator::new`].
    pub unsafe fn finish(&mut self, mut start: usize) -> usize {
        while start < self.to {
            let end = self.to;
            // SAFETY: by the caller's promise, and survivors are whole objects too.
            unsafe { self.scan(start..end) };
            start = end;
        }
        self.to
    }

    /// Moves the young objects that some words refer to, and points the words at their new places.
    ///
    /// # Safety
    /// The range must consist of whole objects, or of values.
    #[inline(never)]
    pub unsafe fn scan(&mut self, words: Range<usize>) {
        // Stores to the heap cannot change a copy, so that can stay in registers.
        let mut copy = *self;
        // SAFETY: by the caller's promise.
        unsafe {
            visit_fields(words, |field| {
                if copy.is_young(*field) {
                    let is_cons = field.0 & TAG_MASK == CONS_TAG;
                    *field = if is_cons { copy.move_cons(*field) } else { copy.move_object(*field) };
                }
            });
        }
        self.to = copy.to;
    }

    #[inline(always)]
    fn take(&mut self, words: usize) -> *mut u64 {
        let start = self.to;
        self.to += words * VALUE_BYTES;
        start as *mut u64
    }

    #[inline(always)]
    fn move_cons(&mut self, value: Value) -> Value {
        // SAFETY: a reachable cons is two words, either its fields or a forwarding mark and address.
        // The copy goes to two words just taken.
        unsafe {
            let old = (value.0 - CONS_TAG) as *mut [Value; 2];
            let fields = *old;
            if fields[0] == Value::MOVED {
                return fields[1];
            }
            let new = self.take(2).cast::<[Value; 2]>();
            *new = fields;
            let moved = Value(new as u64 + CONS_TAG);
            *old = [Value::MOVED, moved];
            moved
        }
    }

    #[inline(always)]
    fn move_object(&mut self, value: Value) -> Value {
        let old = Object(value).address();
        // SAFETY: a reachable object starts with its header, or with its new address once moved.
        // The copy goes to as many words, just taken.
        unsafe {
            let Some(header) = Header::recognise(*old) else { return Value(*old) };
            let words = 1 + header.words();
            let new = self.take(words);
            match words {
                2 => new.copy_from_nonoverlapping(old, 2),
                3 => new.copy_from_nonoverlapping(old, 3),
                4 => new.copy_from_nonoverlapping(old, 4),
                _ => new.copy_from_nonoverlapping(old, words),
            }
            *old = new as u64 + OBJECT_TAG;
            Value(*old)
        }
    }
}

impl Visitor for Evacuator {
    fn visit(&mut self, roots: &mut [Value]) {
        let Range { start, end } = roots.as_mut_ptr_range();
        // SAFETY: the words are values.
        unsafe { self.scan(start as usize..end as usize) }
    }
}

/// Only after [`Evacuator::finish`].
impl Survivors for Evacuator {
    fn find(&self, value: Value) -> Option<Value> {
        if !self.is_young(value) {
            return Some(value);
        }
        if let Some(cons) = value.as_cons() {
            return (cons.car() == Value::MOVED).then(|| cons.cdr());
        }
        let first_word = Object(value).header().0;
        Header::recognise(first_word).is_none().then_some(Value(first_word))
    }
}

/// Shows `visit` every word in a range that may be a pointer. No value looks like a header, so the
/// words can be taken one by one, skipping only the content of raw objects.
///
/// # Safety
/// The range must consist of whole objects, or of values.
#[inline(always)]
pub unsafe fn visit_fields(words: Range<usize>, mut visit: impl FnMut(&mut Value)) {
    let (mut word, end) = (words.start as *mut Value, words.end as *mut Value);
    while word < end {
        // SAFETY: each word is a value or a header, as the content of raw objects is skipped.
        unsafe {
            match Header::recognise((*word).0) {
                Some(header) if Kinds::RAW.has(header.kind()) => word = word.add(header.words()),
                Some(_) => {}
                None => visit(&mut *word),
            }
            word = word.add(1);
        }
    }
}
