//! What the 64-bit conventions share: each argument takes one word, in the next register of its sort or, when
//! those have run out, on the stack.

use super::Place;
use crate::c_calls::CType;

const WORD_BYTES: usize = 8;
const FLOAT_REGISTERS: usize = 8;

/// How many words of each area have been taken.
#[derive(Default)]
pub struct Places<const INTEGER_REGISTERS: usize> {
    integers: usize,
    floats: usize,
    stack: usize,
}

impl<const INTEGER_REGISTERS: usize> Places<INTEGER_REGISTERS> {
    pub(super) fn next(&mut self, parameter: CType) -> Place {
        let take = |taken: &mut usize| core::mem::replace(taken, *taken + 1) * WORD_BYTES;
        match parameter.is_float() {
            true if self.floats < FLOAT_REGISTERS => Place::Float(take(&mut self.floats)),
            false if self.integers < INTEGER_REGISTERS => Place::Integer(take(&mut self.integers)),
            _ => Place::Stack(take(&mut self.stack)),
        }
    }
}

/// Defines `call`, given the index of each integer register.
///
/// It calls every function as if that took all the registers and as many words of stack as any signature can fill.
/// A function ignores those that it lacks, and the caller frees the stack. The call is variadic, which does no harm to
/// a function that is not.
macro_rules! define_call {
    ($($register:literal)*) => {
        /// Calls a C function with the bits of each argument, and gives the bits of its result.
        ///
        /// # Safety
        /// `address` must be that of a function with this signature, for which the arguments are right.
        #[cfg(not(standalone))]
        pub unsafe fn call(address: usize, signature: $crate::c_calls::CSignature, arguments: &[u64]) -> u64 {
            let (mut integers, mut floats, mut stack) = ([0_u64; [$($register),*].len()], [0_u64; 8], [0_u64; 10]);
            let mut places = Places::default();
            for (parameter, &bits) in signature.parameters().zip(arguments) {
                match places.next(parameter) {
                    super::Place::Integer(offset) => integers[offset / size_of::<u64>()] = bits,
                    super::Place::Float(offset) => floats[offset / size_of::<u64>()] = bits,
                    super::Place::Stack(offset) => stack[offset / size_of::<u64>()] = bits,
                }
            }
            let [f0, f1, f2, f3, f4, f5, f6, f7] = floats.map(f64::from_bits);
            let [s0, s1, s2, s3, s4, s5, s6, s7, s8, s9] = stack;
            let code = core::ptr::with_exposed_provenance::<()>(address);
            macro_rules! call_for {
                ($result:ty) => {
                    // SAFETY: by the caller's promise, and each argument is where the function looks for it.
                    unsafe {
                        core::mem::transmute::<*const (), unsafe extern "C" fn(u64, ...) -> $result>(code)(
                            $(integers[$register],)* f0, f1, f2, f3, f4, f5, f6, f7, s0, s1, s2, s3, s4, s5, s6, s7, s8, s9,
                        )
                    }
                };
            }
            if signature.result.is_float() { call_for!(f64).to_bits() } else { call_for!(u64) }
        }
    };
}
pub(super) use define_call;
