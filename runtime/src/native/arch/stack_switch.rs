//! Running on another stack, where that takes only setting the stack pointer.

#[cfg(not(target_arch = "wasm32"))]
use core::arch::naked_asm;

use crate::Value;

/// Calls the C function `work` with the stack pointer at `top`. Its arguments are `first`, `second`,
/// and the address below which the stack that was left is free.
#[cfg(not(target_arch = "wasm32"))]
#[unsafe(naked)]
pub unsafe extern "C" fn switch_stack(
    first: *mut (),
    second: *const (),
    work: *const (),
    top: usize,
) -> Value {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc",
        "push rbp",
        ".cfi_def_cfa_offset 16",
        ".cfi_offset rbp, -16",
        "mov rbp, rsp",
        ".cfi_def_cfa_register rbp",
        "mov rax, rdx",
        "mov rdx, rsp",
        "mov rsp, rcx",
        "call rax",
        "leave",
        ".cfi_def_cfa rsp, 8",
        "ret",
        ".cfi_endproc",
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, #-16]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 16",
        ".cfi_offset x29, -16",
        ".cfi_offset x30, -8",
        "mov x9, x2",
        "mov x2, sp",
        "mov sp, x3",
        "blr x9",
        "mov sp, x29",
        "ldp x29, x30, [sp], #16",
        ".cfi_def_cfa sp, 0",
        "ret",
        ".cfi_endproc",
    );
    #[cfg(target_arch = "arm")]
    naked_asm!(
        "push {{r4, lr}}",
        "mov r4, sp",
        "mov r12, r2",
        "mov r2, sp",
        "mov sp, r3",
        "blx r12",
        "mov sp, r4",
        "pop {{r4, pc}}",
    );
}

#[cfg(target_arch = "wasm32")]
pub unsafe extern "C" fn switch_stack(_: *mut (), _: *const (), _: *const (), _: usize) -> Value {
    unreachable!("in WebAssembly the stack is the host's, and scripts run on their caller's")
}
