//! The built-ins. Those declared here define HLA's dynamic operations; each language keeps the rest
//! of its own in a module below.

pub mod cidk;
pub mod classes;
mod compared;
pub mod describe;
pub mod duck;
pub mod float_text;
pub mod indralink;
pub mod literals;
pub mod message;
pub mod nibl;
pub mod numbers;
pub mod sequences;
pub mod short_text;
pub mod text;
pub mod types;
pub mod varint;
pub mod words;

/// A script's integer as a count, unless it is negative. One that is too large for the target's `usize`
/// becomes the largest, which is still more than anything can hold.
#[inline(always)]
fn as_count(number: i64) -> Option<usize> {
    (number >= 0).then(|| as_index(number))
}

/// Likewise, but a negative number too becomes larger than anything is long.
#[inline(always)]
fn as_index(number: i64) -> usize {
    usize::try_from(number as u64).unwrap_or(usize::MAX)
}
