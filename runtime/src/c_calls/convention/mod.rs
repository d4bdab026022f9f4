//! All that the runtime knows of C's calling conventions, with a file for each.
//!
//! | A convention has | Which is |
//! |---|---|
//! | `Places` | Where each argument goes, given those before it |
//! | `HAS_CALLBACKS` | Whether the next three can work |
//! | `trampoline`, `TRAMPOLINE_BYTES` | The code of one callback. It jumps to the address in the first word of its slot |
//! | `FUNCTION_POINTER_TAG` | What a function pointer adds to the address of that code |
//! | `enter_callback` | Where it jumps: saves the registers as `ArgumentAreas`, and calls `callbacks::dispatch` |
//! | `call` | A call whose signature is only known at run time. Only machines that run the compiler need it |
//!
//! The code generators need none of this, since Cranelift and the C compiler know the conventions. The one
//! exception is in `backend/src/codegen/c_convention.rs`.

#[cfg_attr(all(target_arch = "x86_64", not(target_os = "windows")), path = "system_v.rs")]
#[cfg_attr(all(target_arch = "x86_64", target_os = "windows"), path = "win64.rs")]
#[cfg_attr(target_arch = "aarch64", path = "aapcs64.rs")]
#[cfg_attr(target_arch = "arm", path = "aapcs32.rs")]
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "arm")), path = "other.rs")]
mod current;
#[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(target_os = "windows")))]
mod words;
#[cfg(target_arch = "x86_64")]
mod x86_64;

use super::CType;
#[cfg(not(standalone))]
pub use current::call;
pub(super) use current::{FUNCTION_POINTER_TAG, HAS_CALLBACKS, TRAMPOLINE_BYTES, enter_callback, trampoline};

/// The routine through which Cranelift's code calls a variadic function under System V. It takes the function's own
/// arguments, and finds the function's address in the context's scratch word.
pub const VARIADIC_SYMBOL: &str = "pintail_c_call_variadic";

/// The name and address of each routine that the JIT's code may call here.
#[cfg(not(standalone))]
pub fn routines() -> impl Iterator<Item = (&'static str, *const ())> {
    current::CALL_VARIADIC.map(|routine| (VARIADIC_SYMBOL, routine as *const ())).into_iter()
}

/// Where an argument is, as an offset in bytes into one of the [`ArgumentAreas`].
// A convention need not use all three.
#[allow(dead_code)]
enum Place {
    Integer(usize),
    Float(usize),
    Stack(usize),
}

/// The arguments of one call, in memory. Each area is given by its address.
pub(super) struct ArgumentAreas {
    /// The integer registers that can hold arguments, in order.
    integers: usize,
    /// The floating-point ones, with eight bytes for each.
    floats: usize,
    /// The arguments that are passed on the stack.
    stack: usize,
    places: current::Places,
}

impl ArgumentAreas {
    pub(super) fn new(integers: usize, floats: usize, stack: usize) -> ArgumentAreas {
        ArgumentAreas { integers, floats, stack, places: current::Places::default() }
    }

    /// The address of the next argument, which has this type.
    pub(super) fn next(&mut self, parameter: CType) -> usize {
        match self.places.next(parameter) {
            Place::Integer(offset) => self.integers + offset,
            Place::Float(offset) => self.floats + offset,
            Place::Stack(offset) => self.stack + offset,
        }
    }

    /// Leaves a callback's result at the start of both sets of registers, so that its type does not matter.
    ///
    /// # Safety
    /// The areas must be those that `enter_callback` made.
    pub(super) unsafe fn set_result(&self, bits: u64) {
        for area in [self.integers, self.floats] {
            // SAFETY: by the caller's promise, each has at least eight bytes.
            unsafe { super::store(CType::I64, area, bits) };
        }
    }
}
