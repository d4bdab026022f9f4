//! The two steps that depend on the processor.

/// The sixteen bytes at `start`, whoever owns them, unless that could fault.
///
/// Memory is protected by the page, so bytes on the same page as a readable one can be read. Rust
/// has no such notion, which is why the read is written in assembly.
///
/// # Safety
/// The byte before `start` must be readable.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
pub unsafe fn peek(start: *const u8) -> Option<[u64; 2]> {
    use core::arch::asm;

    use super::SHORT;

    /// Every system's page size is a multiple of this.
    const PAGE: usize = 4096;

    if (start as usize - 1) % PAGE >= PAGE - SHORT {
        return None;
    }
    let (first, second): (u64, u64);
    // SAFETY: all sixteen bytes are on the page of the one before them.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!("mov {}, [{at}]", "mov {}, [{at} + 8]", out(reg) first, lateout(reg) second,
            at = in(reg) start, options(pure, readonly, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        asm!("ldp {}, {}, [{at}]", lateout(reg) first, lateout(reg) second,
            at = in(reg) start, options(pure, readonly, nostack, preserves_flags));
    }
    Some([u64::from_le(first), u64::from_le(second)])
}

/// Other processors have no registers wide enough to gain by it.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
#[inline(always)]
pub unsafe fn peek(_: *const u8) -> Option<[u64; 2]> {
    None
}

/// Bit `n` is set if the two have the same byte `n`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn equal_bytes(a: [u64; 2], b: [u64; 2]) -> u16 {
    use core::arch::x86_64::{_mm_cmpeq_epi8, _mm_movemask_epi8, _mm_set_epi64x};
    // SAFETY: every x86-64 processor has SSE2.
    unsafe {
        let [a, b] = [a, b].map(|[low, high]| _mm_set_epi64x(high as i64, low as i64));
        _mm_movemask_epi8(_mm_cmpeq_epi8(a, b)) as u16
    }
}

#[cfg(not(target_arch = "x86_64"))]
pub use equal_bytes_by_word as equal_bytes;

/// The same without vector instructions.
#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
pub fn equal_bytes_by_word(a: [u64; 2], b: [u64; 2]) -> u16 {
    const LOW_BITS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
    let [low, high] = [a[0] ^ b[0], a[1] ^ b[1]].map(|difference| {
        let high_bit_if_equal = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        // The product gathers the eight bits in its top byte.
        ((high_bit_if_equal >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u16
    });
    high << 8 | low
}
