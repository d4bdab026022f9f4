//! Microsoft's convention of x86-64. The first four arguments take a register by their position, of one sort or the
//! other, and the rest a word of the stack each.

use core::arch::naked_asm;

use super::Place;
use crate::c_calls::CType;
use crate::c_calls::callbacks::dispatch;

pub use super::x86_64::{FUNCTION_POINTER_TAG, HAS_CALLBACKS, TRAMPOLINE_BYTES, trampoline};

const REGISTERS: usize = 4;
const WORD_BYTES: usize = 8;

/// How many arguments there have been.
#[derive(Default)]
pub struct Places(usize);

impl Places {
    pub(super) fn next(&mut self, parameter: CType) -> Place {
        let position = self.0;
        self.0 += 1;
        match position.checked_sub(REGISTERS) {
            Some(beyond) => Place::Stack(beyond * WORD_BYTES),
            None if parameter.is_float() => Place::Float(position * WORD_BYTES),
            None => Place::Integer(position * WORD_BYTES),
        }
    }
}

/// Takes the slot in `r10`. Above the return address lie four words that are lent to it, and then the arguments.
#[unsafe(naked)]
pub unsafe extern "C" fn enter_callback() {
    naked_asm!(
        ".seh_proc {enter_callback}",
        "sub rsp, 72",
        ".seh_stackalloc 72",
        ".seh_endprologue",
        "mov [rsp + 80], rcx; mov [rsp + 88], rdx; mov [rsp + 96], r8; mov [rsp + 104], r9",
        "movq [rsp + 32], xmm0; movq [rsp + 40], xmm1; movq [rsp + 48], xmm2; movq [rsp + 56], xmm3",
        "mov rcx, r10",
        "lea rdx, [rsp + 80]",
        "lea r8, [rsp + 32]",
        "lea r9, [rsp + 112]",
        "call {dispatch}",
        "mov rax, [rsp + 80]",
        "movq xmm0, [rsp + 32]",
        "add rsp, 72",
        "ret",
        ".seh_endproc",
        enter_callback = sym enter_callback,
        dispatch = sym dispatch,
    );
}

/// Cranelift's code calls a variadic function directly.
#[cfg(not(standalone))]
pub const CALL_VARIADIC: Option<unsafe extern "C" fn()> = None;

/// Calls a C function with the bits of each argument, and gives the bits of its result.
///
/// A variadic call puts a float in the registers of both sorts. So passing all arguments as floats suits any function,
/// which ignores those that it lacks.
///
/// # Safety
/// `address` must be that of a function with this signature, for which the arguments are right.
#[cfg(not(standalone))]
pub unsafe fn call(address: usize, signature: crate::c_calls::CSignature, arguments: &[u64]) -> u64 {
    let word = |position| f64::from_bits(arguments.get(position).copied().unwrap_or(0));
    let code = core::ptr::with_exposed_provenance::<()>(address);
    macro_rules! call_for {
        ($result:ty, $($position:literal)*) => {
            // SAFETY: by the caller's promise, and each argument is where the function looks for it.
            unsafe { core::mem::transmute::<*const (), unsafe extern "C" fn(f64, ...) -> $result>(code)($(word($position)),*) }
        };
        ($result:ty) => { call_for!($result, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    }
    if signature.result.is_float() { call_for!(f64).to_bits() } else { call_for!(u64) }
}
