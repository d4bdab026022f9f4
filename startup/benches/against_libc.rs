//! Times the routines beside the C library's: `cargo bench -p pintail-startup`.
//!
//! Each is called through a pointer, on runs whose lengths and alignments vary within a range. The figure is
//! nanoseconds for each call, in the best of many short turns.

use std::ffi::c_int;
use std::hint::black_box;
use std::time::Instant;

use pintail_startup::heap::Heap;
use pintail_startup::memory;

type Copy = unsafe extern "C" fn(*mut u8, *const u8, usize) -> *mut u8;
type Fill = unsafe extern "C" fn(*mut u8, c_int, usize) -> *mut u8;
type Compare = unsafe extern "C" fn(*const u8, *const u8, usize) -> c_int;

mod c {
    use std::ffi::c_int;

    unsafe extern "C" {
        pub fn memmove(to: *mut u8, from: *const u8, length: usize) -> *mut u8;
        pub fn memset(to: *mut u8, byte: c_int, length: usize) -> *mut u8;
        pub fn memcmp(left: *const u8, right: *const u8, length: usize) -> c_int;
        pub fn malloc(size: usize) -> *mut u8;
        pub fn free(memory: *mut u8);
    }
}

unsafe extern "C" fn copy(to: *mut u8, from: *const u8, length: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { memory::copy(to, from, length) }
}

unsafe extern "C" fn fill(to: *mut u8, byte: c_int, length: usize) -> *mut u8 {
    // SAFETY: the caller's promise.
    unsafe { memory::fill(to, byte as u8, length) }
}

unsafe extern "C" fn compare(left: *const u8, right: *const u8, length: usize) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { memory::compare(left, right, length) }
}

const MAX_LENGTHS: [usize; 11] = [8, 16, 32, 64, 128, 256, 1 << 10, 8 << 10, 128 << 10, 2 << 20, 64 << 20];

/// Gives the time of `call` on lengths from half of `max_length` up, each with an offset below 64.
fn time(max_length: usize, mut call: impl FnMut(usize, usize)) -> f64 {
    let calls = ((4 << 20) / max_length).clamp(1, 4096);
    let cases: Vec<_> =
        (0..calls).map(|index| (index * 7 % 64, max_length - index * 13 % (max_length / 2))).collect();
    let turn = |_| {
        let start = Instant::now();
        cases.iter().for_each(|&(offset, length)| call(offset, length));
        start.elapsed().as_secs_f64() * 1e9 / calls as f64
    };
    (0..if max_length > 4 << 20 { 4 } else { 60 }).map(turn).fold(f64::INFINITY, f64::min)
}

fn main() {
    let size = MAX_LENGTHS[MAX_LENGTHS.len() - 1] + 4096;
    let (mut first, mut second) = (vec![1_u8; size], vec![1_u8; size]);
    let (to, from) = (first.as_mut_ptr(), second.as_mut_ptr().wrapping_add(1000));
    let mut heap = Heap::new();
    println!("{:>9} {:>23} {:>23} {:>23} {:>23}", "bytes", "copy", "fill", "compare", "free and allocate");
    for max in MAX_LENGTHS {
        // SAFETY: both buffers have room for every offset and length, and each block is freed by its owner.
        let pairs = unsafe {
            let (mut ours, mut theirs) =
                ([(); 64].map(|()| heap.allocate(1)), [(); 64].map(|()| c::malloc(1)));
            let allocators = [
                time(max, |slot, size| {
                    heap.free(ours[slot]);
                    ours[slot] = heap.allocate(size);
                }),
                time(max, |slot, size| {
                    c::free(theirs[slot]);
                    theirs[slot] = c::malloc(size);
                }),
            ];
            [
                black_box([copy as Copy, c::memmove])
                    .map(|f| time(max, |at, length| _ = f(to.add(at), from, length))),
                black_box([fill as Fill, c::memset])
                    .map(|f| time(max, |at, length| _ = f(to.add(at), 1, length))),
                black_box([compare as Compare, c::memcmp])
                    .map(|f| time(max, |at, length| _ = f(to.add(at), from, length))),
                allocators,
            ]
        };
        println!("{max:9} {}", pairs.map(|[ours, theirs]| format!("{ours:10.1} / {theirs:10.1}")).join(" "));
    }
}
