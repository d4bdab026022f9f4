//! Long runs on aarch64, where every processor has NEON.

use core::arch::aarch64::*;
use core::ffi::c_int;

use super::{Vector, compare_blocks, copy_blocks, fill_blocks};

pub type Narrow = uint8x16_t;

#[expect(unsafe_op_in_unsafe_fn, reason = "each method is one intrinsic, under the trait's condition")]
impl Vector for uint8x16_t {
    #[inline(always)]
    unsafe fn splat(byte: u8) -> Self {
        vdupq_n_u8(byte)
    }

    #[inline(always)]
    unsafe fn equal(self, other: Self) -> Self {
        vceqq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn and(self, other: Self) -> Self {
        vandq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn first_difference(self) -> Option<usize> {
        // A shift that narrows pairs of bytes leaves four bits of each byte.
        let nibbles = vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(vreinterpretq_u16_u8(self))));
        (nibbles != u64::MAX).then(|| nibbles.trailing_ones() as usize / 4)
    }
}

// Each of these asks what its public counterpart does, and a length for which that calls it.

#[inline(always)]
pub unsafe fn copy_long(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { copy_blocks::<Narrow, 4>(to, from, length) }
}

#[inline(always)]
pub unsafe fn fill_long(to: *mut u8, byte: u8, length: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { fill_blocks::<Narrow, 4>(to, byte, length) }
}

#[inline(always)]
pub unsafe fn compare_long(left: *const u8, right: *const u8, length: usize) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { compare_blocks::<Narrow>(left, right, length) }
}
