//! A machine on which a program cannot write code, such as WebAssembly's. It calls C, but has no callbacks.

use super::Place;
use crate::c_calls::CType;

#[derive(Default)]
pub struct Places;

impl Places {
    pub(super) fn next(&mut self, _: CType) -> Place {
        unreachable!("no callback is ever entered")
    }
}

pub const HAS_CALLBACKS: bool = false;
pub const TRAMPOLINE_BYTES: usize = 16;
pub const FUNCTION_POINTER_TAG: usize = 0;

pub fn trampoline(_slot: usize) -> [u8; TRAMPOLINE_BYTES] {
    [0; _]
}

pub unsafe extern "C" fn enter_callback() {}
