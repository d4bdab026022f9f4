//! Values that Rust code keeps across collections for as long as it likes.

use alloc::vec::Vec;

use crate::Value;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Handle(pub u32);

#[derive(Default)]
pub struct Handles {
    pub(crate) values: Vec<Value>,
    free: Vec<Handle>,
}

impl Handles {
    pub fn add(&mut self, value: Value) -> Handle {
        let handle = self.free.pop().unwrap_or_else(|| {
            self.values.push(value);
            Handle(self.values.len() as u32 - 1)
        });
        self.set(handle, value);
        handle
    }

    #[inline]
    pub fn get(&self, handle: Handle) -> Value {
        self.values[handle.0 as usize]
    }

    pub fn set(&mut self, handle: Handle, value: Value) {
        self.values[handle.0 as usize] = value;
    }

    pub fn release(&mut self, handle: Handle) {
        self.set(handle, Value::NIL);
        self.free.push(handle);
    }
}
