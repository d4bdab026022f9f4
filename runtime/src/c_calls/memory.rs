//! Memory for C, which never moves: the blocks that a script allocates, and the strings that it lends.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::num::NonZeroUsize;
use core::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use super::CType;
use crate::{Context, Outcome, platform};

/// The blocks that the script has allocated and not freed. Together they may take as much memory as the heap.
///
/// They outlast the context, since C may have taken one over and freed it. Such a block still counts, until its
/// address is handed out again.
#[derive(Default)]
struct Blocks {
    /// By address.
    sizes: BTreeMap<usize, usize>,
    total: usize,
}

/// Terminated copies of the strings that the C calls in progress were given, oldest first. C cannot be given the
/// strings themselves: they have no terminator, and a callback may move them.
#[derive(Default)]
struct LentStrings {
    /// Those beyond `in_use` are kept to be used again.
    copies: Vec<Vec<u8>>,
    in_use: usize,
}

/// A larger copy is freed as soon as its call returns.
const MAX_KEPT_BYTES: usize = 1 << 10;

/// Even an empty block has an address of its own.
fn real_size(bytes: usize) -> NonZeroUsize {
    NonZeroUsize::new(bytes).unwrap_or(NonZeroUsize::MIN)
}

impl Context {
    /// The address of a new block of zeros, aligned for any type.
    pub(crate) fn allocate_block(&mut self, bytes: usize) -> Outcome<usize> {
        let limit = self.heap.byte_limit();
        let blocks = self.extension::<Blocks>();
        let fits = bytes <= limit.saturating_sub(blocks.total);
        let Some(address) = fits.then(|| platform::allocate_for_c(real_size(bytes))).flatten() else {
            return Err(self.heap_exhausted());
        };
        blocks.total += bytes;
        blocks.total -= blocks.sizes.insert(address, bytes).unwrap_or(0);
        Ok(address)
    }

    /// Frees a block. Says whether it could, which it cannot if the block is not the script's and C has no heap.
    ///
    /// # Safety
    /// The address must be that of a live block, from [`Context::allocate_block`] or from C's `malloc`.
    pub(crate) unsafe fn free_block(&mut self, address: usize) -> bool {
        let blocks = self.extension::<Blocks>();
        let bytes = blocks.sizes.remove(&address);
        blocks.total -= bytes.unwrap_or(0);
        // SAFETY: by the caller's promise, and the size is the one that was asked for.
        unsafe { platform::free_for_c(address, bytes.map(real_size)) }
    }

    /// The address of a terminated copy of `text`, which lasts until it is taken back.
    pub(crate) fn lend_string(&mut self, text: &[u8]) -> usize {
        let lent = self.extension::<LentStrings>();
        if lent.in_use == lent.copies.len() {
            lent.copies.push(Vec::new());
        }
        let copy = &mut lent.copies[lent.in_use];
        lent.in_use += 1;
        copy.clear();
        copy.reserve_exact(text.len() + 1);
        copy.extend_from_slice(text);
        copy.push(0);
        copy.as_mut_ptr().expose_provenance()
    }

    /// Takes back the latest `count` strings that were lent.
    pub(crate) fn take_back_strings(&mut self, count: usize) {
        let lent = self.extension::<LentStrings>();
        let first = lent.in_use.saturating_sub(count);
        for copy in lent.copies[first..lent.in_use].iter_mut().filter(|it| it.capacity() > MAX_KEPT_BYTES) {
            *copy = Vec::new();
        }
        lent.in_use = first;
    }
}

/// Reads a value of this type into the low end of the result, in one volatile access if it is aligned.
///
/// # Safety
/// The memory must be readable.
pub unsafe fn load(of: CType, address: usize) -> u64 {
    unsafe fn read<T: Into<u64>>(address: usize) -> u64 {
        let place = with_exposed_provenance::<T>(address);
        // SAFETY: by the promise to `load`. Only an aligned read can be volatile.
        unsafe { if place.is_aligned() { place.read_volatile() } else { place.read_unaligned() } }.into()
    }
    // SAFETY: by the caller's promise.
    unsafe {
        match of.own_bytes() {
            1 => read::<u8>(address),
            2 => read::<u16>(address),
            4 => read::<u32>(address),
            _ => read::<u64>(address),
        }
    }
}

/// Writes the low end of `bits` as a value of this type, in one volatile access if it is aligned.
///
/// # Safety
/// The memory must be writable, and not Rust's own.
pub unsafe fn store(of: CType, address: usize, bits: u64) {
    unsafe fn write<T>(address: usize, value: T) {
        let place = with_exposed_provenance_mut::<T>(address);
        // SAFETY: by the promise to `store`. Only an aligned write can be volatile.
        unsafe { if place.is_aligned() { place.write_volatile(value) } else { place.write_unaligned(value) } }
    }
    // SAFETY: by the caller's promise.
    unsafe {
        match of.own_bytes() {
            1 => write(address, bits as u8),
            2 => write(address, bits as u16),
            4 => write(address, bits as u32),
            _ => write(address, bits),
        }
    }
}
