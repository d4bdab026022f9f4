//! Where in a cache line a function starts, so that its tight loops do not straddle two lines.
//!
//! A processor fetches code a line at a time. A loop of a few instructions that crosses from one line into
//! the next can take nearly twice as long as one that does not. Cranelift does not align loops, so their
//! speed would depend on what the linker happens to put in front of them. Shifting the whole function costs
//! nothing at run time, since the padding is never executed.

use std::ops::Range;

use cranelift_codegen::CompiledCode;

pub const LINE_BYTES: u32 = 64;

/// One shift cannot suit more loops than this, and the bound keeps the work linear.
const MAX_LOOPS: usize = 16;

/// How far into a line the function should start, or nothing if that does not matter. Recursion is a loop
/// that starts at the function's entry, so failing a tighter one, that gets a whole line.
pub fn best_offset(code: &CompiledCode, calls_itself: bool) -> Option<u32> {
    let alignment = code.buffer.alignment;
    if alignment >= LINE_BYTES {
        return None;
    }
    choose(&tight_loops(code), alignment).or(calls_itself.then_some(0))
}

/// The code from the target of each backward jump to the end of the block that makes it.
fn tight_loops(code: &CompiledCode) -> Vec<Range<u32>> {
    let end_of_block = |start: u32| {
        let next = code.bb_starts.iter().filter(|other| **other > start).min();
        next.copied().unwrap_or(code.buffer.total_size())
    };
    let is_near_behind = |(from, to): &&(u32, u32)| to <= from && from - to < LINE_BYTES;
    let loops = code.bb_edges.iter().filter(is_near_behind).take(MAX_LOOPS);
    let loops = loops.map(|&(from, to)| to..end_of_block(from));
    loops.filter(|bytes| bytes.len() <= LINE_BYTES as usize).collect()
}

/// The offset, among those that the function's alignment allows, at which the fewest loops straddle.
fn choose(loops: &[Range<u32>], alignment: u32) -> Option<u32> {
    if loops.is_empty() {
        return None;
    }
    let straddling = |offset: &u32| {
        let line = |place: u32| (offset + place) / LINE_BYTES;
        loops.iter().filter(|bytes| line(bytes.start) != line(bytes.end - 1)).count()
    };
    (0..LINE_BYTES).step_by(alignment as usize).min_by_key(straddling)
}

#[cfg(test)]
mod tests {
    use super::choose;

    #[test]
    fn a_function_is_shifted_until_the_fewest_loops_straddle_a_line() {
        assert_eq!(choose(&[], 16), None);
        assert_eq!(choose(&[8..30, 70..100], 16), Some(0));
        assert_eq!(choose(&[50..70, 120..140], 16), Some(16));
        assert_eq!(choose(&[50..70, 120..140], 32), Some(32));
    }
}
