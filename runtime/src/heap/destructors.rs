//! Objects that own Rust data, which is dropped when they die.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;

use super::Heap;
use super::roots::Survivors;
use crate::object::Object;
use crate::{Kind, Value};

#[derive(Default)]
pub struct Destructors {
    /// Oldest first. The list does not keep them alive.
    objects: Vec<Value>,
    /// How many of them have been through a collection.
    settled: usize,
    /// Set on first use, so that only executables that make such objects carry the code.
    updater: Option<fn(&mut Destructors, is_major: bool, &dyn Survivors)>,
}

impl Heap {
    /// An object that owns `data` and drops it when collected, or when the program ends.
    pub fn foreign(&mut self, data: Box<dyn Any>) -> Value {
        let object = self.boxed(Kind::FOREIGN, Box::into_raw(Box::new(data)) as u64);
        self.destructors.updater = Some(Destructors::run_for_the_dead);
        self.destructors.objects.push(object);
        if self.is_crowded() {
            self.limit = 0;
        }
        object
    }

    /// Runs every pending destructor, as at the end of a program. No script may run afterwards.
    pub(crate) fn finalise_all(&mut self) {
        struct Nothing;
        impl Survivors for Nothing {
            fn find(&self, _: Value) -> Option<Value> {
                None
            }
        }
        self.destructors.after_collection(true, &Nothing);
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.finalise_all();
    }
}

impl Destructors {
    pub fn after_collection(&mut self, is_major: bool, survivors: &dyn Survivors) {
        if let Some(update) = self.updater {
            update(self, is_major, survivors);
        }
    }

    fn run_for_the_dead(&mut self, is_major: bool, survivors: &dyn Survivors) {
        let first = if is_major { 0 } else { self.settled };
        self.settled = first;
        for index in first..self.objects.len() {
            let object = self.objects[index];
            if let Some(moved) = survivors.find(object) {
                self.objects[self.settled] = moved;
                self.settled += 1;
            } else {
                // SAFETY: the object is unreachable and leaves the list, but its memory has not been reused yet.
                // Its word is the box that `Heap::foreign` leaked.
                drop(unsafe { Box::from_raw(Object(object).word(0) as *mut Box<dyn Any>) });
            }
        }
        self.objects.truncate(self.settled);
    }
}
