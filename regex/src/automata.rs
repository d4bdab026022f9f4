//! A compiled pattern.

use alloc::vec::Vec;

use regex_automata::nfa::thompson::NFA;

/// All that a search needs to know of a pattern.
pub struct Automata {
    /// Finds where a match ends, and its groups.
    pub forward: NFA,
    /// Reads backwards from the end of a match, to find where it starts.
    pub reverse: NFA,
    /// What every match starts with, so that a search can skip to it. Empty unless that is several bytes.
    pub prefix: Vec<u8>,
    /// Every match starts with one of these. Empty unless they are few, and rare enough to skip to.
    pub first_bytes: Vec<u8>,
    /// The name of each group, or else an empty one. Group 0 is the whole match.
    pub group_names: Vec<Vec<u8>>,
}
