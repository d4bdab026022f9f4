//! Code that is compiled while a context lives, and is freed once nothing can reach it.
//!
//! Values point only into a program's image, where its constants and the descriptions of its functions
//! are, and programs reach each other only through values. So a program is in use just if it has a
//! frame, or a live word lies within its image.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::any::Any;
use core::ops::Range;

use crate::{Context, Value};

/// Roughly what a small program takes, in whole pages.
const UNIT_BYTES: usize = 32 << 10;
const MIN_UNITS_BETWEEN_SWEEPS: usize = 32;

#[derive(Default)]
struct Units {
    /// The addresses of each image, with the owner of its memory and code.
    all: Vec<(Range<usize>, Box<dyn Any>)>,
    /// How many there may be before the next sweep, beyond the least number.
    allowed: usize,
}

impl Context {
    /// Keeps `owner` as long as the program whose image has these addresses may be used.
    pub fn keep_code(&mut self, image: Range<usize>, owner: Box<dyn Any>) {
        self.extension::<Units>().all.push((image, owner));
    }

    /// Frees dead programs from time to time, at a cost in proportion to the number made. This may collect.
    pub fn sweep_code(&mut self) {
        let units = self.extension::<Units>();
        if units.all.len() < units.allowed + MIN_UNITS_BETWEEN_SWEEPS {
            return;
        }
        let mut all = core::mem::take(&mut units.all);
        all.sort_unstable_by_key(|(image, _)| image.start);
        let mut is_used = vec![false; all.len()];
        self.visit_live_words(&mut |word| {
            let index = all.partition_point(|(image, _)| image.end <= word);
            if all.get(index).is_some_and(|(image, _)| image.contains(&word)) {
                is_used[index] = true;
            }
        });
        let dead: Vec<_> =
            all.iter().zip(&is_used).filter(|(_, used)| !**used).map(|(it, _)| it.0.start).collect();
        self.native.code.remove(|image| dead.binary_search(&image).is_ok());
        all.retain(|(image, _)| dead.binary_search(&image.start).is_err());
        let allowed = 2 * all.len() + self.heap.old_bytes() / UNIT_BYTES;
        *self.extension() = Units { all, allowed };
    }

    /// Shows `visit` every word that may be the address of something in use. Raw data may be among them.
    fn visit_live_words(&mut self, visit: &mut impl FnMut(usize)) {
        // Afterwards the heap holds only what is alive. Whether that is too much is for a script to find.
        _ = self.collect(true);
        self.heap.visit_old_words(visit);
        self.native.visit_images(visit);
        let mut visit_value = |value: &Value| visit(value.bits() as usize);
        self.native.visit_frames(&mut |value| visit_value(value));
        let roots = [self.globals(), &self.roots, &self.handles.values, self.stack.as_slice()];
        roots.into_iter().flatten().for_each(visit_value);
    }
}
