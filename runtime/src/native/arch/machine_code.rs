//! Entering and leaving compiled code, on the architectures that Cranelift has.
//!
//! Compiled code follows Cranelift's `tail` convention and keeps the context in its pinned register.

use core::arch::naked_asm;

use crate::layout::Layout;
use crate::native::portable;
use crate::{Context, Value};

/// Calls compiled `code` on the context's `registers`, noting where [`leave`] should return to.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(cx: *mut Context, code: *const ()) -> Value {
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc",
        "push rbp",
        "mov rbp, rsp",
        ".cfi_def_cfa rbp, 16",
        ".cfi_offset rbp, -16",
        "push rbx; push r12; push r13; push r14; push r15; push rax",
        "mov r15, rdi",
        "mov rax, rsi",
        "mov [r15 + {catch}], rsp",
        "mov rdi, [r15 + {args}]",
        "mov rsi, [r15 + {args} + 8]",
        "mov rdx, [r15 + {args} + 16]",
        "mov rcx, [r15 + {args} + 24]",
        "mov r8, [r15 + {args} + 32]",
        "mov r9, [r15 + {args} + 40]",
        "call rax",
        "jmp {restore}",
        ".cfi_endproc",
        catch = const Layout::OWN.context.catch_point,
        args = const Layout::OWN.context.registers,
        restore = sym restore,
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, #-160]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 160",
        ".cfi_offset x29, -160",
        ".cfi_offset x30, -152",
        "stp x19, x20, [sp, #16]; stp x21, x22, [sp, #32]; stp x23, x24, [sp, #48]",
        "stp x25, x26, [sp, #64]; stp x27, x28, [sp, #80]",
        "stp d8, d9, [sp, #96]; stp d10, d11, [sp, #112]; stp d12, d13, [sp, #128]; stp d14, d15, [sp, #144]",
        "mov x21, x0",
        "str x29, [x21, #{catch}]",
        "add x9, x21, #{args}",
        "ldp x2, x3, [x9]; ldp x4, x5, [x9, #16]; ldp x6, x7, [x9, #32]",
        "blr x1",
        "mov x0, x2",
        "b {restore}",
        ".cfi_endproc",
        catch = const Layout::OWN.context.catch_point,
        args = const Layout::OWN.context.registers,
        restore = sym restore,
    );
}

/// Abandons all frames above the [`enter`] that noted `catch_point`, and returns `result` from it.
#[unsafe(naked)]
pub unsafe extern "C" fn leave(result: Value, catch_point: usize) -> ! {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("mov rax, rdi", "mov rsp, rsi", "jmp {restore}", restore = sym restore);
    #[cfg(target_arch = "aarch64")]
    naked_asm!("mov sp, x1", "b {restore}", restore = sym restore);
}

/// The second half of [`enter`].
#[unsafe(naked)]
unsafe extern "C" fn restore() {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("pop rcx; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp", "ret");
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        "ldp x19, x20, [sp, #16]; ldp x21, x22, [sp, #32]; ldp x23, x24, [sp, #48]",
        "ldp x25, x26, [sp, #64]; ldp x27, x28, [sp, #80]",
        "ldp d8, d9, [sp, #96]; ldp d10, d11, [sp, #112]; ldp d12, d13, [sp, #128]; ldp d14, d15, [sp, #144]",
        "ldp x29, x30, [sp], #160",
        "ret",
    );
}

/// Compiled code that returns its first argument.
#[unsafe(naked)]
pub unsafe extern "C" fn identity() {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("mov rax, rdi", "ret");
    #[cfg(target_arch = "aarch64")]
    naked_asm!("ret");
}

/// Compiled code that runs a closure which was compiled as C. It is only called by [`enter`], so the
/// context's `registers` still hold the call.
#[unsafe(naked)]
#[unsafe(export_name = "pintail_c_enter")]
pub unsafe extern "C" fn enter_portable() {
    #[cfg(target_arch = "x86_64")]
    naked_asm!("mov rdi, r15", "jmp {run}", run = sym portable::run);
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc",
        "str x30, [sp, #-16]!",
        ".cfi_def_cfa_offset 16",
        ".cfi_offset x30, -16",
        "mov x0, x21",
        "bl {run}",
        "mov x2, x0",
        "ldr x30, [sp], #16",
        "ret",
        ".cfi_endproc",
        run = sym portable::run,
    );
}
