//! Entering and leaving compiled code, and switching stacks, under Microsoft's calling convention for x86-64.
//!
//! Compiled code has the same convention on every system: its arguments start in `rdi` and `rsi`, and it keeps
//! no `xmm` register. Microsoft's passes `rcx`, `rdx`, `r8` and `r9`, lends the callee 32 bytes of *shadow
//! space* above the return address, and expects `rsi`, `rdi` and `xmm6` to `xmm15` back unchanged.
//!
//! The `.seh_` lines make the unwind tables. A routine that pushes nothing needs none.

use core::arch::naked_asm;

use crate::layout::Layout;
use crate::native::portable;
use crate::{Context, Value};

/// The frame of [`enter`] has shadow space, ten `xmm` registers, and the address at which [`leave`] resumes it.
const SHADOW_BYTES: usize = 32;
const RESUME: usize = SHADOW_BYTES + 10 * 16;
const FRAME_BYTES: usize = RESUME + 8;

/// Calls compiled `code` on the context's `registers`, noting where [`leave`] should return to.
///
/// It saves every register that its caller may rely on. So the unwind tables of compiled code need only lead here.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(cx: *mut Context, code: *const ()) -> Value {
    naked_asm!(
        ".seh_proc {enter}",
        ".irp register, rbp, rbx, rsi, rdi, r12, r13, r14, r15",
        "push \\register",
        ".seh_pushreg \\register",
        ".endr",
        "sub rsp, {frame}",
        ".seh_stackalloc {frame}",
        "mov rbp, rsp",
        ".seh_setframe rbp, 0",
        ".irp number, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movaps [rsp + {shadow} + (\\number - 6) * 16], xmm\\number",
        ".seh_savexmm xmm\\number, {shadow} + (\\number - 6) * 16",
        ".endr",
        ".seh_endprologue",
        "lea rax, [rip + 2f]",
        "mov [rsp + {resume}], rax",
        "mov r15, rcx",
        "mov rax, rdx",
        "mov [r15 + {catch}], rsp",
        "mov rdi, [r15 + {args}]",
        "mov rsi, [r15 + {args} + 8]",
        "mov rdx, [r15 + {args} + 16]",
        "mov rcx, [r15 + {args} + 24]",
        "mov r8, [r15 + {args} + 32]",
        "mov r9, [r15 + {args} + 40]",
        "call rax",
        "2:",
        ".irp number, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
        "movaps xmm\\number, [rsp + {shadow} + (\\number - 6) * 16]",
        ".endr",
        "lea rsp, [rbp + {frame}]",
        "pop r15; pop r14; pop r13; pop r12; pop rdi; pop rsi; pop rbx; pop rbp",
        "ret",
        ".seh_endproc",
        enter = sym enter,
        frame = const FRAME_BYTES,
        shadow = const SHADOW_BYTES,
        resume = const RESUME,
        catch = const Layout::OWN.context.catch_point,
        args = const Layout::OWN.context.registers,
    );
}

/// Abandons all frames above the [`enter`] that noted `catch_point`, and returns `result` from it.
#[unsafe(naked)]
pub unsafe extern "C" fn leave(result: Value, catch_point: usize) -> ! {
    naked_asm!("mov rax, rcx", "mov rbp, rdx", "mov rsp, rdx", "jmp qword ptr [rsp + {resume}]", resume = const RESUME);
}

/// Compiled code that returns its first argument.
#[unsafe(naked)]
pub unsafe extern "C" fn identity() {
    naked_asm!("mov rax, rdi", "ret");
}

/// Compiled code that runs a closure which was compiled as C. It is only called by [`enter`], so the
/// context's `registers` still hold the call, and there is shadow space.
#[unsafe(naked)]
#[unsafe(export_name = "pintail_c_enter")]
pub unsafe extern "C" fn enter_portable() {
    naked_asm!("mov rcx, r15", "jmp {run}", run = sym portable::run);
}

/// Calls the C function `work` with the stack pointer at `top`. Its arguments are `first`, `second`,
/// and the address below which the stack that was left is free.
///
/// The thread's environment block, which `gs` leads to, must name the stack in use: by its base, the limit to which
/// it has grown, and its start. Those three words are expected at `top`, where `platform/windows/stacks.rs` puts
/// them for a new stack. The old ones are left at the address that `work` is given, so that too can serve as a `top`.
#[unsafe(naked)]
pub unsafe extern "C" fn switch_stack(
    first: *mut (),
    second: *const (),
    work: *const (),
    top: usize,
) -> Value {
    naked_asm!(
        ".seh_proc {switch_stack}",
        "push rbp",
        ".seh_pushreg rbp",
        "push rbx",
        ".seh_pushreg rbx",
        "sub rsp, 24",
        ".seh_stackalloc 24",
        "mov rbp, rsp",
        ".seh_setframe rbp, 0",
        ".seh_endprologue",
        "mov rbx, r9",
        "mov rax, gs:[{base}];  mov [rbp], rax",
        "mov rax, gs:[{limit}]; mov [rbp + 8], rax",
        "mov rax, gs:[{start}]; mov [rbp + 16], rax",
        "mov rax, [rbx];        mov gs:[{base}], rax",
        "mov rax, [rbx + 8];    mov gs:[{limit}], rax",
        "mov rax, [rbx + 16];   mov gs:[{start}], rax",
        "mov rax, r8",
        "mov r8, rbp",
        "lea rsp, [rbx - {shadow}]",
        "call rax",
        "mov rcx, gs:[{limit}]; mov [rbx + 8], rcx",
        "mov rcx, [rbp];        mov gs:[{base}], rcx",
        "mov rcx, [rbp + 8];    mov gs:[{limit}], rcx",
        "mov rcx, [rbp + 16];   mov gs:[{start}], rcx",
        "lea rsp, [rbp + 24]",
        "pop rbx",
        "pop rbp",
        "ret",
        ".seh_endproc",
        switch_stack = sym switch_stack,
        shadow = const SHADOW_BYTES,
        base = const 0x08,
        limit = const 0x10,
        start = const 0x1478,
    );
}
