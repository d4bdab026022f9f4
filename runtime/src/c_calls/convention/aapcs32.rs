//! The procedure call standard of 32-bit ARM, with or without floating-point registers. The code here keeps to the
//! instructions that a Cortex-M0 has.

use core::arch::naked_asm;

use super::Place;
use crate::c_calls::CType;
use crate::c_calls::callbacks::dispatch;

const WORD_BYTES: usize = 4;
const INTEGER_BYTES: usize = 4 * WORD_BYTES;
const SINGLE_REGISTERS: usize = 16;

#[derive(Default)]
pub struct Places {
    /// In bytes.
    integers: usize,
    /// A bit for each single-precision register that has been taken. A double takes two.
    floats: u16,
    /// In bytes.
    stack: usize,
}

impl Places {
    /// An argument is aligned to its size, in registers too. A float can fill a gap that a double has left. Once
    /// an argument has gone to the stack, all later ones of its sort do.
    pub(super) fn next(&mut self, parameter: CType) -> Place {
        let bytes = parameter.own_bytes().max(WORD_BYTES);
        let take = |taken: &mut usize| {
            *taken = taken.next_multiple_of(bytes) + bytes;
            *taken - bytes
        };
        if parameter.is_float() && cfg!(target_abi = "eabihf") {
            let singles = bytes / WORD_BYTES;
            let mask = (1 << singles) - 1;
            let mut firsts = (0..SINGLE_REGISTERS).step_by(singles);
            if let Some(first) = firsts.find(|first| self.floats & mask << first == 0) {
                self.floats |= mask << first;
                return Place::Float(first * WORD_BYTES);
            }
            self.floats = u16::MAX;
        } else if let offset @ ..INTEGER_BYTES = take(&mut self.integers) {
            return Place::Integer(offset);
        }
        Place::Stack(take(&mut self.stack))
    }
}

pub const HAS_CALLBACKS: bool = true;
pub const TRAMPOLINE_BYTES: usize = 12;
/// Marks the code as Thumb's.
pub const FUNCTION_POINTER_TAG: usize = 1;

pub fn trampoline(slot: usize) -> [u8; TRAMPOLINE_BYTES] {
    let instructions: [u16; 4] = [
        0xB40F, // push {r0-r3}
        0x4801, // ldr r0, the word after these
        0x6801, // ldr r1, [r0]
        0x4708, // bx r1
    ];
    let mut code = [0; TRAMPOLINE_BYTES];
    code[..8].copy_from_slice(instructions.map(u16::to_le_bytes).as_flattened());
    code[8..].copy_from_slice(&slot.to_le_bytes());
    code
}

macro_rules! enter_callback {
    ($save_floats:literal, $load_float_result:literal) => {
        naked_asm!(
            // `r4` only keeps the stack aligned.
            "push {{r4, lr}}",
            $save_floats,
            "add r1, sp, #72",
            "mov r2, sp",
            "add r3, sp, #88",
            "bl {dispatch}",
            $load_float_result,
            "ldr r2, [sp, #68]",
            "ldr r0, [sp, #72]",
            "ldr r1, [sp, #76]",
            "add sp, #88",
            "bx r2",
            dispatch = sym dispatch,
        )
    };
}

/// Takes the slot in `r0`, and the integer registers on the stack.
#[unsafe(naked)]
pub unsafe extern "C" fn enter_callback() {
    #[cfg(target_abi = "eabihf")]
    enter_callback!(".fpu vfpv2; vpush {{d0-d7}}", "vldr d0, [sp]");
    #[cfg(not(target_abi = "eabihf"))]
    enter_callback!("sub sp, #64", "");
}
