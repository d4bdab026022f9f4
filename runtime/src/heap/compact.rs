//! Sliding mark-compact collection, in the manner of Kermany and Petrank's Compressor.
//!
//! ```text
//! before   A A . . . B B B . C C . .
//! after    A A B B B C C
//! ```
//!
//! 1. [Mark](super::trace) all that the roots lead to, in a [table](super::marks) beside the objects.
//! 2. Add up the marks, which gives every object its new address without touching it.
//! 3. In one pass over the live objects, correct their pointers and slide them down.
//!
//! Objects stay in their region and keep their order. Nothing here asks for memory or recurs, so a collection
//! cannot fail, and it needs a thirty-second more than the objects take.

use core::ops::Range;

use super::evacuate::visit_fields;
use super::marks::Marks;
use super::region::Region;
use super::roots::{Survivors, Visitor};
use super::trace::Tracer;
use crate::layout::VALUE_BYTES;
use crate::value::TAG_MASK;
use crate::{Context, Value};

const EVERYWHERE: Range<usize> = 0..usize::MAX;

impl Context {
    /// Frees what is dead in the regions, counts what is left as old, and returns the size of the roots. If there is less than `tolerated`
    /// bytes of garbage, that is left where it is, though destructors still run.
    ///
    /// # Safety
    /// Every object but those of programs' images must be in the regions, each of which must have all of its
    /// [`Region::footprint`]. The addresses in `scratch` must be free memory, aligned for a value. There may be none.
    pub(super) unsafe fn compact(
        &mut self,
        regions: &mut [Region],
        scratch: Range<usize>,
        tolerated: usize,
    ) -> usize {
        // SAFETY: by the caller's promise.
        let marks = unsafe { Marks::clear(regions) };
        let mut tracer = Tracer::new(marks);
        let root_bytes = self.visit_roots(&mut tracer, EVERYWHERE);
        // SAFETY: by the caller's promise.
        unsafe { tracer.finish(scratch) };

        // Sliding alone leaves most objects in place. Under stress every one is to move, so that a pointer which
        // the collector was not told of goes wrong at once. So every other time they all start a word higher.
        self.heap.is_lifted = self.heap.stress && !self.heap.is_lifted;
        let lift = if self.heap.is_lifted { VALUE_BYTES } else { 0 };
        let slides = marks.plan_moves(lift) >= tolerated;
        let mut plan = Plan { marks, slides };
        self.heap.update_weak_references(true, &plan);
        if !slides {
            return root_bytes;
        }

        self.visit_roots(&mut plan, EVERYWHERE);
        regions.iter().for_each(|region| region.settled.set(slide(marks, region)));
        // A table is found by its region's top, and is needed until the last region has been slid.
        self.heap.old_bytes = 0;
        for region in regions {
            let live = region.settled.get() - region.start;
            if lift != 0 {
                // SAFETY: a region's footprint has room for this. The word that is left over becomes an integer.
                unsafe {
                    core::ptr::copy(region.start as *const u8, (region.start + lift) as *mut u8, live);
                    *(region.start as *mut u64) = 0;
                }
            }
            region.top = region.start + lift + live;
            region.settled.set(region.top);
            self.heap.old_bytes += region.used();
        }
        root_bytes
    }
}

/// Returns where the objects then end.
fn slide(marks: Marks<'_>, region: &Region) -> usize {
    let (mut from, mut to) = (region.start, region.start);
    while let Some(run) = marks.next_run(region, from) {
        let bytes = run.end - run.start;
        // SAFETY: a run consists of whole objects. It moves down over what is dead or has moved already.
        unsafe {
            correct_pointers(marks, run.clone());
            if to != run.start {
                core::ptr::copy(run.start as *const u8, to as *mut u8, bytes);
            }
        }
        (from, to) = (run.end, to + bytes);
    }
    to
}

/// What marking has found.
struct Plan<'a> {
    marks: Marks<'a>,
    slides: bool,
}

impl Visitor for Plan<'_> {
    fn visit(&mut self, roots: &mut [Value]) {
        let Range { start, end } = roots.as_mut_ptr_range();
        // SAFETY: the words are values.
        unsafe { correct_pointers(self.marks, start as usize..end as usize) }
    }
}

impl Survivors for Plan<'_> {
    fn find(&self, object: Value) -> Option<Value> {
        if self.marks.of(object).is_some_and(|mark| !mark.is_set()) {
            return None;
        }
        let mut place = [object];
        if self.slides {
            Plan { ..*self }.visit(&mut place);
        }
        Some(place[0])
    }
}

/// Points each pointer in a range at its object's new place. That must be done just once.
///
/// # Safety
/// The range must consist of whole objects, or of values.
#[inline(never)]
unsafe fn correct_pointers(marks: Marks<'_>, words: Range<usize>) {
    // SAFETY: by the caller's promise.
    unsafe {
        visit_fields(words, |field| {
            if let Some(mark) = marks.of(*field) {
                *field = Value(mark.new_address() as u64 | field.0 & TAG_MASK);
            }
        });
    }
}
