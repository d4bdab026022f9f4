//! Cheney's copying algorithm, which needs no recursion and no mark stack.

use alloc::vec::Vec;
use core::ops::Range;

use super::space::Space;
use crate::object::{Header, Object};
use crate::value::{CONS_TAG, OBJECT_TAG, TAG_MASK};
use crate::{Kinds, Value};

/// One collection in progress. A minor one moves only what is in the nursery; a major one moves
/// everything but large and static objects, and must be shown each slot only once.
pub struct Evacuator<'a> {
    /// The addresses whose objects are to move: the nursery, or all of memory.
    start: usize,
    size: usize,
    to: &'a mut Space,
    /// Large objects that were reached and have yet to be scanned.
    pending: Vec<Object>,
}

impl<'a> Evacuator<'a> {
    pub fn new(condemned: Range<usize>, to: &'a mut Space) -> Self {
        Evacuator { start: condemned.start, size: condemned.end - condemned.start, to, pending: Vec::new() }
    }

    #[inline(always)]
    fn is_condemned(&self, value: Value) -> bool {
        value.is_pointer() && (value.0 as usize).wrapping_sub(self.start) < self.size
    }

    /// Keeps what a root refers to alive, and points the root at its new place.
    #[inline(always)]
    pub fn visit(&mut self, root: &mut Value) {
        if self.is_condemned(*root) {
            *root = self.move_from_root(*root);
        }
    }

    /// The same without a call, for the slots of frames and objects, which can number millions.
    #[inline(always)]
    pub fn visit_inline(&mut self, slot: &mut Value) {
        if self.is_condemned(*slot) {
            *slot = self.move_value(*slot);
        }
    }

    #[inline(never)]
    pub fn visit_all(&mut self, roots: &mut [Value]) {
        roots.iter_mut().for_each(|root| self.visit(root));
    }

    /// The many kinds of root share this one copy of the code, which keeps executables small.
    #[inline(never)]
    fn move_from_root(&mut self, value: Value) -> Value {
        self.move_value(value)
    }

    #[inline(always)]
    fn move_value(&mut self, value: Value) -> Value {
        if value.0 & TAG_MASK == CONS_TAG { self.move_cons(value) } else { self.move_object(value) }
    }

    #[inline(always)]
    fn move_cons(&mut self, value: Value) -> Value {
        // SAFETY: a reachable cons is two words, either its fields or a forwarding mark and address.
        // The copy goes to two words just allocated.
        unsafe {
            let old = (value.0 - CONS_TAG) as *mut [Value; 2];
            let fields = *old;
            if fields[0] == Value::MOVED {
                return fields[1];
            }
            let new = self.to.allocate(16).cast::<[Value; 2]>();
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
        // Static objects are only read. The copy goes to as many words, just allocated.
        unsafe {
            let Some(header) = Header::recognise(*old) else { return Value(*old) };
            if header.0 & (Header::STATIC | Header::LARGE) != 0 {
                if header.0 & (Header::STATIC | Header::MARKED) == 0 {
                    *old |= Header::MARKED;
                    self.pending.push(Object(value));
                }
                return value;
            }
            let words = 1 + header.words();
            let new = self.to.allocate(8 * words);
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

    /// Has the fields of an object that stays in place visited.
    pub fn scan_later(&mut self, object: Object) {
        self.pending.push(object);
    }

    /// Moves everything that the visited slots lead to.
    #[inline(never)]
    pub fn finish(&mut self) {
        loop {
            let (start, end) = match self.to.next_unscanned() {
                Some(run) => run,
                None => match self.pending.pop() {
                    Some(object) => {
                        let start = object.address() as usize;
                        (start, start + 8 + 8 * object.header().words())
                    }
                    None => return,
                },
            };
            // SAFETY: both kinds of run consist of whole objects.
            unsafe { self.scan(start as *mut Value, end as *mut Value) }
        }
    }

    /// # Safety
    /// The range must consist of whole objects.
    #[inline]
    unsafe fn scan(&mut self, mut word: *mut Value, end: *mut Value) {
        while word < end {
            // SAFETY: each word is a value or a header, as the content of raw objects is skipped.
            unsafe {
                match Header::recognise((*word).0) {
                    Some(header) if Kinds::RAW.has(header.kind()) => word = word.add(header.words()),
                    _ => self.visit_inline(&mut *word),
                }
                word = word.add(1);
            }
        }
    }

    /// Where an object is after [`Evacuator::finish`], unless it is dead.
    pub fn survivor(&self, value: Value) -> Option<Value> {
        if self.is_condemned(value) { survivor_of(value) } else { Some(value) }
    }
}

/// The same for a cons or object that is not static, and that the collection has taken in.
#[inline]
pub fn survivor_of(value: Value) -> Option<Value> {
    if let Some(cons) = value.as_cons() {
        return (cons.car() == Value::MOVED).then(|| cons.cdr());
    }
    let first_word = Object(value).header().0;
    match Header::recognise(first_word) {
        // Only a large object, which stays in place, is ever marked.
        Some(header) => (header.0 & Header::MARKED != 0).then_some(value),
        None => Some(Value(first_word)),
    }
}
