//! A call that can be left from any depth, as with C's `setjmp` and `longjmp`, in instructions that every
//! Cortex-M has.
//!
//! [`escapable`] pushes the registers that a function must preserve, and the escape point is the stack
//! pointer after that. So [`escape`] has only to go back there and pop them.

use core::arch::naked_asm;

/// Only a target with the hard-float convention has floating-point registers to preserve.
#[cfg(target_abi = "eabihf")]
macro_rules! floats {
    ($instruction:literal) => {
        concat!(".fpu fpv4-sp-d16\n", $instruction, " {{d8-d15}}")
    };
}
#[cfg(not(target_abi = "eabihf"))]
macro_rules! floats {
    ($instruction:literal) => {
        ""
    };
}

/// Stores an escape point at `point` and calls `work(data)`. False if that escaped.
#[unsafe(naked)]
pub unsafe extern "C" fn escapable(
    data: *mut (),
    work: unsafe extern "C" fn(*mut ()),
    point: *mut usize,
) -> bool {
    naked_asm!(
        // The tenth word keeps the stack aligned. A Cortex-M0 can push only the low registers.
        "push {{r3-r7, lr}}",
        "mov r4, r8",
        "mov r5, r9",
        "mov r6, r10",
        "mov r7, r11",
        "push {{r4-r7}}",
        floats!("vpush"),
        "mov r4, sp",
        "str r4, [r2]",
        "blx r1",
        "movs r0, r4",
        "movs r1, #1",
        "bl {resume}",
        resume = sym resume,
    )
}

/// Makes the call of [`escapable`] that stored `point` return false.
pub unsafe fn escape(point: usize) -> ! {
    // SAFETY: by the caller's promise.
    unsafe { resume(point, false) }
}

/// Returns `result` from the call of [`escapable`] that stored `point`.
#[unsafe(naked)]
unsafe extern "C" fn resume(point: usize, result: bool) -> ! {
    naked_asm!(
        "mov sp, r0",
        "movs r0, r1",
        floats!("vpop"),
        "pop {{r4-r7}}",
        "mov r8, r4",
        "mov r9, r5",
        "mov r10, r6",
        "mov r11, r7",
        "pop {{r3-r7, pc}}",
    )
}
