//! Long runs on x86-64, with AVX2 if the processor has it. The code for those that do not is kept short.

use core::arch::asm;
use core::arch::x86_64::*;
use core::ffi::c_int;
use core::sync::atomic::{AtomicU8, Ordering};

use super::{Vector, compare_blocks, compare_vectors, copy_blocks, fill_blocks};

pub type Narrow = __m128i;
type Wide = __m256i;

macro_rules! vector {
    ($type:ty, $splat:ident, $equal:ident, $and:ident, $top_bits:ident) => {
        #[expect(
            unsafe_op_in_unsafe_fn,
            reason = "each method is one intrinsic, under the trait's condition"
        )]
        impl Vector for $type {
            #[inline(always)]
            unsafe fn splat(byte: u8) -> Self {
                $splat(byte as i8)
            }

            #[inline(always)]
            unsafe fn equal(self, other: Self) -> Self {
                $equal(self, other)
            }

            #[inline(always)]
            unsafe fn and(self, other: Self) -> Self {
                $and(self, other)
            }

            #[inline(always)]
            unsafe fn first_difference(self) -> Option<usize> {
                let differences = $top_bits(self) as u32 ^ (u32::MAX >> (32 - size_of::<Self>()));
                (differences != 0).then(|| differences.trailing_zeros() as usize)
            }
        }
    };
}

vector!(Narrow, _mm_set1_epi8, _mm_cmpeq_epi8, _mm_and_si128, _mm_movemask_epi8);
vector!(Wide, _mm256_set1_epi8, _mm256_cmpeq_epi8, _mm256_and_si256, _mm256_movemask_epi8);

const UNKNOWN: u8 = 0;
pub const ABSENT: u8 = 1;
const PRESENT: u8 = 2;

/// Whether there is AVX2. In a virtual machine it takes microseconds to ask, so only a long run does.
pub static AVX2: AtomicU8 = AtomicU8::new(UNKNOWN);

#[inline(always)]
fn is_wide() -> bool {
    AVX2.load(Ordering::Relaxed) == PRESENT
}

/// Called for a long run that does not use AVX2, in case the next one could.
#[inline(always)]
fn look_for_avx2() {
    if AVX2.load(Ordering::Relaxed) == UNKNOWN {
        AVX2.store(if has_avx2() { PRESENT } else { ABSENT }, Ordering::Relaxed);
    }
}

#[cold]
#[inline(never)]
fn has_avx2() -> bool {
    const OSXSAVE_AND_AVX: u32 = 1 << 27 | 1 << 28;
    const SSE_AND_AVX_STATE: u64 = 1 << 1 | 1 << 2;
    const AVX2: u32 = 1 << 5;
    // A processor with `xsave` describes it in leaf 13, and so has leaf 7.
    __cpuid(1).ecx & OSXSAVE_AND_AVX == OSXSAVE_AND_AVX
        // SAFETY: OSXSAVE says that the instruction exists. It tells which registers the kernel preserves.
        && unsafe { _xgetbv(0) } & SSE_AND_AVX_STATE == SSE_AND_AVX_STATE
        && __cpuid_count(7, 0).ebx & AVX2 != 0
}

/// From this length on, a run is unlikely to be in the cache.
const BEYOND_CACHE: usize = 4 << 20;

/// The string instruction starts slowly, but writes whole lines of the cache without reading them first.
#[inline(always)]
unsafe fn fill_string(to: *mut u8, byte: u8, length: usize) -> *mut u8 {
    // SAFETY: the caller's run has that length, and the ABI keeps the direction flag clear.
    unsafe {
        asm!("rep stosb", inout("rdi") to => _, inout("rcx") length => _, in("al") byte, options(nostack, preserves_flags));
    }
    to
}

/// Defines a routine that asks what its public counterpart does, and a length for which that calls it.
macro_rules! long_routine {
    ($name:ident($($parameter:ident: $type:ty),*) -> $result:ty, $wide:expr, $narrow:expr) => {
        #[inline(always)]
        pub unsafe fn $name($($parameter: $type),*) -> $result {
            #[target_feature(enable = "avx2")]
            unsafe extern "C" fn wide($($parameter: $type),*) -> $result {
                // SAFETY: the caller's promise.
                unsafe { $wide }
            }
            #[inline(never)]
            unsafe extern "C" fn narrow($($parameter: $type),*) -> $result {
                look_for_avx2();
                // SAFETY: the caller's promise.
                unsafe { $narrow }
            }
            // SAFETY: the caller's promise, and the processor has what the chosen routine needs.
            unsafe { if is_wide() { wide($($parameter),*) } else { narrow($($parameter),*) } }
        }
    };
}

long_routine!(
    copy_long(to: *mut u8, from: *const u8, length: usize) -> *mut u8,
    copy_blocks::<Wide, 4>(to, from, length),
    copy_blocks::<Narrow, 2>(to, from, length)
);
long_routine!(
    fill_long(to: *mut u8, byte: u8, length: usize) -> *mut u8,
    if length < BEYOND_CACHE { fill_blocks::<Wide, 4>(to, byte, length) } else { fill_string(to, byte, length) },
    fill_blocks::<Narrow, 2>(to, byte, length)
);
long_routine!(
    compare_long(left: *const u8, right: *const u8, length: usize) -> c_int,
    compare_blocks::<Wide>(left, right, length),
    compare_vectors::<Narrow>(left, right, 0, length)
);
