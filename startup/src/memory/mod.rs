//! Copying, filling and comparing memory.
//!
//! Most calls are for a few bytes, and those run no loop: any length from one to two words is covered by a
//! word at each end, which may overlap, and likewise for vectors. Longer runs go by blocks of four vectors.
//! On x86-64 those are AVX2's if the processor has them.
//!
//! The compiler must not turn anything here into a call of the function that it implements. So values are
//! moved as integers and vectors, never as arrays, and each loop that stores has a `barrier`.

#[cfg(target_arch = "aarch64")]
#[path = "aarch64.rs"]
mod arch;
#[cfg(target_arch = "x86_64")]
#[path = "x86_64.rs"]
mod arch;
#[cfg(test)]
mod tests;

use core::ffi::{c_char, c_int};

use arch::Narrow;

/// A vector register's worth of bytes.
///
/// # Safety
/// The methods need a processor that has such registers.
trait Vector: Copy {
    unsafe fn splat(byte: u8) -> Self;
    /// Each byte is all ones if it is the same in both, and otherwise zero.
    unsafe fn equal(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    /// In a result of `equal`, the position of the first zero.
    unsafe fn first_difference(self) -> Option<usize>;
}

/// Copies between runs that may overlap, and gives `to`.
///
/// # Safety
/// Both runs must have `length` bytes.
#[inline(always)]
pub unsafe fn copy(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    // SAFETY: each case meets what its routine asks of the length.
    unsafe {
        if length < 16 {
            match length {
                8.. => copy_ends::<u64, 1>(to, from, length),
                4.. => copy_ends::<u32, 1>(to, from, length),
                2.. => copy_ends::<u16, 1>(to, from, length),
                1 => *to = *from,
                0 => {}
            }
        } else if length <= 32 {
            copy_ends::<Narrow, 1>(to, from, length);
        } else if length <= 64 {
            copy_ends::<Narrow, 2>(to, from, length);
        } else if length <= 128 {
            copy_ends::<Narrow, 4>(to, from, length);
        } else {
            return arch::copy_long(to, from, length);
        }
    }
    to
}

/// Sets every byte of a run, and gives `to`.
///
/// # Safety
/// The run must have `length` bytes.
#[inline(always)]
pub unsafe fn fill(to: *mut u8, byte: u8, length: usize) -> *mut u8 {
    let word = u64::from_ne_bytes([byte; 8]);
    // SAFETY: each case meets what its routine asks of the length.
    unsafe {
        if length < 16 {
            match length {
                8.. => fill_ends::<_, 1>(to, word, length),
                4.. => fill_ends::<_, 1>(to, word as u32, length),
                2.. => fill_ends::<_, 1>(to, word as u16, length),
                1 => *to = byte,
                0 => {}
            }
        } else if length <= 32 {
            fill_ends::<_, 1>(to, Narrow::splat(byte), length);
        } else if length <= 64 {
            fill_ends::<_, 2>(to, Narrow::splat(byte), length);
        } else if length <= 128 {
            fill_ends::<_, 4>(to, Narrow::splat(byte), length);
        } else {
            return arch::fill_long(to, byte, length);
        }
    }
    to
}

/// Negative, zero or positive as the first byte that differs is less in `left`, absent, or greater.
///
/// # Safety
/// Both runs must have `length` bytes.
#[inline(always)]
pub unsafe fn compare(left: *const u8, right: *const u8, length: usize) -> c_int {
    // SAFETY: each case reads within the length.
    unsafe {
        if length > 32 {
            return arch::compare_long(left, right, length);
        } else if length >= 16 {
            let order = |offset| compare_vector::<Narrow>(left, right, offset);
            return order(0).or_else(|| order(length - 16)).unwrap_or(0);
        }
        // Big-endian numbers are ordered as their bytes are.
        let word = |run, offset| u64::from_be(load(run, offset));
        let half = |run, offset| u64::from(u32::from_be(load(run, offset)));
        let byte = |run, offset| u64::from(load::<u8>(run, offset));
        let [left, right] = if length >= 8 {
            let offset = if word(left, 0) == word(right, 0) { length - 8 } else { 0 };
            [word(left, offset), word(right, offset)]
        } else if length >= 4 {
            [left, right].map(|run| half(run, 0) << 32 | half(run, length - 4))
        } else if length >= 1 {
            [left, right].map(|run| byte(run, 0) << 16 | byte(run, length / 2) << 8 | byte(run, length - 1))
        } else {
            return 0;
        };
        left.cmp(&right) as c_int
    }
}

/// The bytes before the first zero. Only arguments and variables are measured so, and they are short.
///
/// # Safety
/// The text must have a zero.
pub unsafe fn text_length(text: *const c_char) -> usize {
    let mut length = 0;
    // SAFETY: the zero has not been passed. The read is volatile so that the loop does not become `strlen`.
    while unsafe { text.add(length).read_volatile() } != 0 {
        length += 1;
    }
    length
}

// The routines below ask what the public ones do, and that the length is in the range that they state.

/// Stops the compiler from seeing a loop as a copy or a fill, and from unrolling it.
#[inline(always)]
fn barrier() {
    // SAFETY: it has no instructions.
    unsafe { core::arch::asm!("", options(nostack, preserves_flags)) };
}

#[inline(always)]
unsafe fn load<T>(run: *const u8, offset: usize) -> T {
    // SAFETY: the caller stays within the run.
    unsafe { run.add(offset).cast::<T>().read_unaligned() }
}

/// `N` values that lie side by side.
#[inline(always)]
unsafe fn load_each<T, const N: usize>(run: *const u8, offset: usize) -> [T; N] {
    // SAFETY: the caller stays within the run.
    core::array::from_fn(|index| unsafe { load(run, offset + index * size_of::<T>()) })
}

#[inline(always)]
unsafe fn store_each<T: Copy, const N: usize>(run: *mut u8, offset: usize, values: [T; N]) {
    for (index, value) in values.iter().enumerate() {
        // SAFETY: the caller stays within the run.
        unsafe { run.add(offset).cast::<T>().add(index).write_unaligned(*value) };
    }
}

/// For `N` to `2 * N` times the size of `T`. All is read before any is written.
#[inline(always)]
unsafe fn copy_ends<T: Copy, const N: usize>(to: *mut u8, from: *const u8, length: usize) {
    let last = length - N * size_of::<T>();
    // SAFETY: both ends are within the runs.
    unsafe {
        let (head, tail) = (load_each::<T, N>(from, 0), load_each::<T, N>(from, last));
        store_each(to, 0, head);
        store_each(to, last, tail);
    }
}

/// For `N` to `2 * N` times the size of `T`.
#[inline(always)]
unsafe fn fill_ends<T: Copy, const N: usize>(to: *mut u8, value: T, length: usize) {
    // SAFETY: both ends are within the run.
    unsafe {
        store_each(to, 0, [value; N]);
        store_each(to, length - N * size_of::<T>(), [value; N]);
    }
}

/// For more than `N` vectors, which it moves at a time.
///
/// The loop stores to aligned addresses, and goes in the direction in which it overwrites only what it has
/// read. The ragged ends are read before it and written after it.
#[inline(always)]
unsafe fn copy_blocks<V: Vector, const N: usize>(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    let (vector, block) = (size_of::<V>(), N * size_of::<V>());
    // SAFETY: every offset is from 0 to `length` less what is moved there.
    unsafe {
        if to.addr().wrapping_sub(from.addr()) >= length {
            let (head, tail) = (load_each::<V, 1>(from, 0), load_each::<V, N>(from, length - block));
            let mut offset = vector - to.addr() % vector;
            while offset < length - block {
                store_each(to, offset, load_each::<V, N>(from, offset));
                offset += block;
                barrier();
            }
            store_each(to, length - block, tail);
            store_each(to, 0, head);
        } else {
            let (head, tail) = (load_each::<V, N>(from, 0), load_each::<V, 1>(from, length - vector));
            let mut offset = length - (to.addr() + length) % vector;
            while offset > block {
                offset -= block;
                store_each(to, offset, load_each::<V, N>(from, offset));
                barrier();
            }
            store_each(to, 0, head);
            store_each(to, length - vector, tail);
        }
    }
    to
}

/// For more than `N` vectors, which it stores at a time.
#[inline(always)]
unsafe fn fill_blocks<V: Vector, const N: usize>(to: *mut u8, byte: u8, length: usize) -> *mut u8 {
    let (vector, block) = (size_of::<V>(), N * size_of::<V>());
    // SAFETY: every offset is from 0 to `length` less what is stored there.
    unsafe {
        let value = V::splat(byte);
        store_each(to, 0, [value]);
        let mut offset = vector - to.addr() % vector;
        while offset < length - block {
            store_each(to, offset, [value; N]);
            offset += block;
            barrier();
        }
        store_each(to, length - block, [value; N]);
    }
    to
}

/// For at least one vector. Skips blocks that are equal, and leaves the rest to [`compare_vectors`].
#[inline(always)]
unsafe fn compare_blocks<V: Vector>(left: *const u8, right: *const u8, length: usize) -> c_int {
    let (block, mut offset) = (4 * size_of::<V>(), 0);
    // SAFETY: every block that is read ends before `length`.
    unsafe {
        while offset + block < length {
            let ([a, b, c, d], [e, f, g, h]) =
                (load_each::<V, 4>(left, offset), load_each::<V, 4>(right, offset));
            if a.equal(e).and(b.equal(f)).and(c.equal(g).and(d.equal(h))).first_difference().is_some() {
                break;
            }
            offset += block;
        }
        compare_vectors::<V>(left, right, offset, length)
    }
}

/// For at least one vector, where the bytes before `offset` are equal.
#[inline(always)]
unsafe fn compare_vectors<V: Vector>(
    left: *const u8,
    right: *const u8,
    mut offset: usize,
    length: usize,
) -> c_int {
    let last = length - size_of::<V>();
    while offset < last {
        // SAFETY: the vector ends within the runs.
        if let Some(order) = unsafe { compare_vector::<V>(left, right, offset) } {
            return order;
        }
        offset += size_of::<V>();
    }
    // SAFETY: the vector ends with the runs.
    unsafe { compare_vector::<V>(left, right, last) }.unwrap_or(0)
}

/// Nothing if the vectors at this offset are equal.
#[inline(always)]
unsafe fn compare_vector<V: Vector>(left: *const u8, right: *const u8, offset: usize) -> Option<c_int> {
    // SAFETY: the caller stays within the runs.
    unsafe {
        let position = offset + load::<V>(left, offset).equal(load(right, offset)).first_difference()?;
        Some(c_int::from(*left.add(position)) - c_int::from(*right.add(position)))
    }
}
