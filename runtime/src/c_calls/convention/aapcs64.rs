//! The procedure call standard of 64-bit ARM, in which variadic arguments go where any others would.

use core::arch::naked_asm;

use crate::c_calls::callbacks::dispatch;

pub type Places = super::words::Places<8>;
super::words::define_call!(0 1 2 3 4 5 6 7);

#[cfg(not(standalone))]
pub const CALL_VARIADIC: Option<unsafe extern "C" fn()> = None;

pub const HAS_CALLBACKS: bool = true;
pub const TRAMPOLINE_BYTES: usize = 20;
pub const FUNCTION_POINTER_TAG: usize = 0;

pub fn trampoline(slot: usize) -> [u8; TRAMPOLINE_BYTES] {
    let instructions: [u32; 3] = [
        0x5800_0071, // ldr x17, the word after these
        0xF940_0230, // ldr x16, [x17]
        0xD61F_0200, // br x16
    ];
    let mut code = [0; TRAMPOLINE_BYTES];
    code[..12].copy_from_slice(instructions.map(u32::to_le_bytes).as_flattened());
    code[12..].copy_from_slice(&slot.to_le_bytes());
    code
}

/// Takes the slot in `x17`.
#[unsafe(naked)]
pub unsafe extern "C" fn enter_callback() {
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, #-144]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 144",
        ".cfi_offset x29, -144",
        ".cfi_offset x30, -136",
        "stp x0, x1, [sp, #16]; stp x2, x3, [sp, #32]; stp x4, x5, [sp, #48]; stp x6, x7, [sp, #64]",
        "stp d0, d1, [sp, #80]; stp d2, d3, [sp, #96]; stp d4, d5, [sp, #112]; stp d6, d7, [sp, #128]",
        "mov x0, x17",
        "add x1, sp, #16",
        "add x2, sp, #80",
        "add x3, sp, #144",
        "bl {dispatch}",
        "ldr x0, [sp, #16]",
        "ldr d0, [sp, #80]",
        "ldp x29, x30, [sp], #144",
        ".cfi_def_cfa sp, 0",
        "ret",
        ".cfi_endproc",
        dispatch = sym dispatch,
    );
}
