//! The System V convention of x86-64.

use core::arch::naked_asm;

use crate::c_calls::callbacks::dispatch;
use crate::layout::Layout;

pub use super::x86_64::{FUNCTION_POINTER_TAG, HAS_CALLBACKS, TRAMPOLINE_BYTES, trampoline};

pub type Places = super::words::Places<6>;
super::words::define_call!(0 1 2 3 4 5);

/// Takes the slot in `r10`.
#[unsafe(naked)]
pub unsafe extern "C" fn enter_callback() {
    naked_asm!(
        "push rbp",
        "mov rbp, rsp",
        "sub rsp, 112",
        "mov [rsp], rdi; mov [rsp + 8], rsi; mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx; mov [rsp + 32], r8; mov [rsp + 40], r9",
        "movq [rsp + 48], xmm0; movq [rsp + 56], xmm1; movq [rsp + 64], xmm2; movq [rsp + 72], xmm3",
        "movq [rsp + 80], xmm4; movq [rsp + 88], xmm5; movq [rsp + 96], xmm6; movq [rsp + 104], xmm7",
        "mov rdi, r10",
        "mov rsi, rsp",
        "lea rdx, [rsp + 48]",
        "lea rcx, [rbp + 16]",
        "call {dispatch}",
        "mov rax, [rsp]",
        "movq xmm0, [rsp + 48]",
        "leave",
        "ret",
        dispatch = sym dispatch,
    );
}

#[cfg(not(standalone))]
pub const CALL_VARIADIC: Option<unsafe extern "C" fn()> = Some(call_variadic);

/// A variadic function must be told in `al` how many floating-point registers may hold arguments, which Cranelift
/// cannot do. Its code keeps the context in `r15`.
#[unsafe(naked)]
#[unsafe(export_name = "pintail_c_call_variadic")]
unsafe extern "C" fn call_variadic() {
    naked_asm!("mov al, 8", "jmp [r15 + {scratch}]", scratch = const Layout::OWN.context.scratch);
}
