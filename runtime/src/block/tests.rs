//! The arena by itself, in a buffer.

use super::arena::{ALIGNMENT, Arena, WORD};

const BYTES: usize = 16 << 10;

fn with_arena(test: impl FnOnce(&Arena)) {
    let mut memory = vec![0_u128; BYTES / size_of::<u128>()];
    let start = memory.as_mut_ptr() as usize;
    // SAFETY: the buffer is aligned, and outlives the arena.
    test(&unsafe { Arena::new(start..start + BYTES) });
}

#[test]
fn pieces_never_overlap_and_all_memory_comes_back() {
    with_arena(|arena| {
        let (mut live, mut random, mut refusals) = (Vec::<(*mut u8, usize, u8)>::new(), 1_u32, 0);
        let free = |(memory, bytes, fill): (*mut u8, usize, u8)| {
            // SAFETY: the piece is live, and has that many bytes.
            unsafe {
                assert!(core::slice::from_raw_parts(memory, bytes).iter().all(|byte| *byte == fill));
                arena.free(memory);
            }
        };
        for round in 0..20_000 {
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let (choice, bytes) = ((random >> 8) as usize, 1 + (random >> 23) as usize);
            if choice % 5 < 2 && !live.is_empty() {
                free(live.swap_remove(choice % live.len()));
            } else if let Some(memory) = arena.allocate(bytes, 0) {
                assert!((memory as usize).is_multiple_of(ALIGNMENT));
                // SAFETY: the piece has just been allocated.
                unsafe { memory.write_bytes(round as u8, bytes) };
                live.push((memory, bytes, round as u8));
            } else {
                refusals += 1;
            }
        }
        assert!(refusals > 0, "the arena was never full");
        live.into_iter().for_each(free);
        assert!(arena.pieces().is_empty() && arena.free.get().is_none());
    });
}

#[test]
fn the_arena_stops_short_of_the_heap() {
    with_arena(|arena| {
        assert!(arena.allocate(BYTES * 3 / 4, 0).is_none());
        arena.boundary.heap_end.set(arena.boundary.arena_start.get() - 1024);
        assert!(arena.allocate(800, 256).is_none());
        assert!(arena.allocate(800, 0).is_some());
        assert!(arena.allocate(isize::MAX as usize, 256).is_none());
    });
}

#[test]
fn a_sweep_frees_just_what_is_unreachable() {
    with_arena(|arena| {
        let [first, hole, lost, second, lowest] = [(); 5].map(|()| arena.allocate(64, 0).unwrap());
        let link = |from: *mut u8, to: *mut u8| {
            // SAFETY: each piece has room for an address.
            unsafe { from.cast::<usize>().write(to as usize) }
        };
        // A cycle that is reached, a lost chain, and stale addresses.
        link(second, first);
        link(first, second);
        link(lost, lowest);
        let roots = [second as usize, hole as usize, lost as usize + 16];
        // SAFETY: the test uses no piece that the roots do not reach.
        unsafe {
            arena.free(hole);
            arena.sweep(roots.as_ptr() as usize..roots.as_ptr_range().end as usize);
        }
        assert_eq!(arena.pieces().start + WORD, second as usize);
        assert_eq!(arena.allocate(2 * 64 + ALIGNMENT, 0), Some(lost));
        assert!(arena.free.get().is_none());
    });
}
