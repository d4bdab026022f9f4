use std::ops::Range;
use std::{ptr, slice};

use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

use super::*;

/// Every length up to several turns of each loop, and some that are far longer.
fn lengths() -> impl Iterator<Item = usize> {
    (0..=420).chain([511, 512, 513, 2047, 2048, 4099, 20_000])
}

const ALIGNMENTS: Range<usize> = 0..32;
/// The bytes on each side of a run that are checked to be unchanged.
const MARGIN: usize = 40;

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}

fn check_copies() {
    for length in lengths() {
        let original = pattern(3 * length + 400);
        let (mut ours, mut theirs) = (original.clone(), original.clone());
        // Overlaps by a little and by nearly all, runs that just touch, and runs that are apart.
        let distances =
            [0, 1, 7, 16, 31, 33, 64, 127, 129, length / 2, length.saturating_sub(1), length, length + 5];
        for from in ALIGNMENTS.map(|alignment| length + 170 + alignment) {
            for to in distances.into_iter().flat_map(|distance| [from - distance, from + distance]) {
                let (start, near) = (ours.as_mut_ptr(), to - MARGIN..to + length + MARGIN);
                // SAFETY: both runs are within the vector.
                unsafe { assert_eq!(copy(start.add(to), start.add(from), length), start.add(to)) };
                theirs.copy_within(from..from + length, to);
                assert!(ours == theirs, "{length} bytes from {from} to {to}");
                ours[near.clone()].copy_from_slice(&original[near.clone()]);
                theirs[near.clone()].copy_from_slice(&original[near]);
            }
        }
    }
}

fn check_fills() {
    for length in lengths().chain([(4 << 20) + 1]) {
        let original = pattern(length + ALIGNMENTS.end + 2 * MARGIN);
        for (start, byte) in ALIGNMENTS.map(|alignment| (MARGIN + alignment, alignment as u8 * 8)) {
            let (mut ours, mut theirs) = (original.clone(), original.clone());
            let run = ours[start..].as_mut_ptr();
            // SAFETY: the run is within the vector.
            assert_eq!(unsafe { fill(run, byte, length) }, run);
            theirs[start..start + length].fill(byte);
            assert!(ours == theirs, "{length} bytes at {start}");
        }
    }
}

fn check_comparisons() {
    for length in lengths().filter(|length| *length < 5000) {
        let (mut left, mut right) = (vec![1; length + 64], vec![2; length + 64]);
        let (left, right) = (&mut left[length % 32..][..length], &mut right[length % 7..][..length]);
        let order = |left: &[u8], right: &[u8]| {
            // SAFETY: both have that length.
            unsafe { compare(left.as_ptr(), right.as_ptr(), length) }.signum()
        };
        left.fill(0x7F);
        right.fill(0x7F);
        assert_eq!(order(left, right), 0, "{length} equal bytes");
        // The first difference decides, whether it is alone or all that follows says the opposite.
        for position in 0..length {
            right[position] = 0x80;
            assert_eq!([order(left, right), order(right, left)], [-1, 1], "{position} of {length}");
            right[position] = 0x7F;
        }
        for position in (0..length).rev() {
            right[position] = 0xFF;
            assert_eq!([order(left, right), order(right, left)], [-1, 1], "{position} of {length}");
            right[position] = 0;
        }
    }
}

/// A stray read faults here, where it would otherwise go unnoticed.
fn check_the_edges_of_a_mapping() {
    const PAGE: usize = 64 << 10;
    // SAFETY: the mapping is fresh, and only its middle, which is then accessible, is used.
    let page = unsafe {
        let mapping =
            mm::mmap_anonymous(ptr::null_mut(), 3 * PAGE, ProtFlags::empty(), MapFlags::PRIVATE).unwrap();
        mm::mprotect(mapping.add(PAGE), PAGE, MprotectFlags::READ | MprotectFlags::WRITE).unwrap();
        mapping.add(PAGE).cast::<u8>()
    };
    for length in lengths() {
        let (first, last) = (page, page.wrapping_add(PAGE - length));
        for (one, other, byte) in [(first, last, 1), (last, first, 2)] {
            // SAFETY: both runs are within the page.
            unsafe {
                copy(other, fill(one, byte, length), length);
                assert_eq!(compare(one, other, length), 0);
                assert!(slice::from_raw_parts(other, length).iter().all(|copied| *copied == byte));
            }
        }
    }
}

/// One test, because the choice of vectors is global.
#[test]
fn the_routines_are_right_for_every_length_alignment_and_overlap() {
    let checks = [check_copies, check_fills, check_comparisons, check_the_edges_of_a_mapping];
    checks.iter().for_each(|check| check());
    #[cfg(target_arch = "x86_64")]
    {
        let found = arch::AVX2.swap(arch::ABSENT, std::sync::atomic::Ordering::Relaxed);
        assert_eq!(found != arch::ABSENT, is_x86_feature_detected!("avx2"));
        checks.iter().for_each(|check| check());
    }
}

#[test]
fn a_text_is_measured_up_to_its_zero() {
    // SAFETY: each is terminated.
    assert_eq!([c"", c"a", c"a longer text"].map(|text| unsafe { text_length(text.as_ptr()) }), [0, 1, 13]);
}
