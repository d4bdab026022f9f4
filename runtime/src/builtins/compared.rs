//! Keeps a comparison from going over the same pair of objects again and again, as it would where
//! they share parts or contain themselves.

use crate::Value;
use crate::names::NameTable;

/// Comparing this many containers suggests a cycle, or much sharing.
const UNWATCHED_STEPS: usize = 10_000;
/// After that, one pair in this many is remembered, which is enough to end any cycle.
const STEPS_PER_RECORD: usize = 16;

/// It goes by addresses, so nothing may collect while it is in use.
#[derive(Default)]
pub struct Compared {
    remembered: NameTable,
    steps: usize,
}

impl Compared {
    /// Whether the parts of `a` and `b` may not have been taken up yet.
    pub fn is_new(&mut self, a: Value, b: Value) -> bool {
        let pair = [a, b].map(|value| value.bits().to_ne_bytes());
        if self.remembered.find(pair.as_flattened()).is_some() {
            return false;
        }
        self.steps += 1;
        let is_wide = a.as_object().is_some_and(|object| object.len() > STEPS_PER_RECORD);
        let is_due = self.steps > UNWATCHED_STEPS && self.steps.is_multiple_of(STEPS_PER_RECORD);
        if is_due || (is_wide && self.steps > 1) {
            self.remembered.intern(pair.as_flattened());
        }
        true
    }
}
