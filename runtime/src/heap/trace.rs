//! Marks what the roots lead to. An object that has been reached *waits* until its fields are traced, either as a
//! bit in the [table](super::marks) or on a stack.
//!
//! Following each pointer as it is found would miss the cache at nearly every object. So objects wait in the table,
//! which is swept in order of address. Pointers mostly lead to higher addresses, since that is how survivors of the
//! nursery are copied, and one sweep follows all those. Any other costs a further sweep. Should that go on for long,
//! as with a list that leads downwards, the stack is used too, as far as it has room.

use core::mem::{MaybeUninit, take};
use core::ops::Range;
use core::slice;

use super::marks::{Mark, Marks, Sweep};
use super::roots::Visitor;
use crate::object::Header;
use crate::value::TAG_MASK;
use crate::{Kinds, Value};

/// A sweep reads a thirty-second of the heap's size, so this many cost less than the tracing itself.
const SWEEPS_WITHOUT_STACK: usize = 8;

/// The start of an object, and its mark.
type Waiting<'a> = (*const Value, Mark<'a>);

pub struct Tracer<'a> {
    marks: Marks<'a>,
    stack: &'a mut [MaybeUninit<Waiting<'a>>],
    /// Whether any object has begun to wait in the table since the last sweep began.
    needs_sweep: bool,
}

impl Visitor for Tracer<'_> {
    fn visit(&mut self, roots: &mut [Value]) {
        self.trace(roots, Sweep::default());
    }
}

impl<'a> Tracer<'a> {
    pub fn new(marks: Marks<'a>) -> Tracer<'a> {
        Tracer { marks, stack: &mut [], needs_sweep: false }
    }

    /// Traces until nothing waits. That ends, because an object begins to wait only as it is marked.
    ///
    /// # Safety
    /// The addresses in `scratch` must be free memory, aligned for a value.
    pub unsafe fn finish(mut self, scratch: Range<usize>) {
        let mut sweeps = 0;
        while take(&mut self.needs_sweep) {
            let room = if sweeps < SWEEPS_WITHOUT_STACK { 0 } else { scratch.end - scratch.start };
            // SAFETY: by the caller's promise.
            self.stack = unsafe {
                slice::from_raw_parts_mut(scratch.start as *mut _, room / size_of::<Waiting<'_>>())
            };
            self.trace(&[], self.marks.sweep());
            sweeps += 1;
        }
    }

    /// Reaches what `values` refer to, and then traces all that waits on the stack or is found by `sweep`.
    #[inline(never)]
    fn trace(&mut self, mut values: &[Value], mut sweep: Sweep<'a>) {
        let (marks, mut depth) = (self.marks, 0);
        loop {
            for value in values {
                let Some(mark) = marks.of(*value).filter(|mark| !mark.is_set()) else { continue };
                mark.set();
                if let Some(place) = self.stack.get_mut(depth) {
                    place.write(((value.0 & !TAG_MASK) as *const Value, mark));
                    depth += 1;
                } else {
                    mark.wait();
                    self.needs_sweep = true;
                }
            }
            let (start, mark) = if depth > 0 {
                depth -= 1;
                // SAFETY: the stack has been written up to its depth.
                unsafe { self.stack.get_unchecked(depth).assume_init() }
            } else {
                let Some(waiting) = sweep.next() else { return };
                waiting
            };
            // SAFETY: a reachable object starts there, which is a cons unless it starts with a header.
            unsafe {
                let (words, untraced) = match Header::recognise((*start).0) {
                    None => (2, 0),
                    Some(header) if Kinds::RAW.has(header.kind()) => (1 + header.words(), 1 + header.words()),
                    Some(header) => (1 + header.words(), 1),
                };
                mark.set_all(words);
                values = slice::from_raw_parts(start.add(untraced), words - untraced);
            }
        }
    }
}
