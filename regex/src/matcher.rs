//! Searching with one pattern, by the quickest engine that can.
//!
//! The [DFA](crate::dfa) cannot find groups, and sometimes gives up. Then the NFA is *simulated*, which takes at
//! most a step for each byte in each state: by a backtracker that never tries such a pair twice, or, for a text
//! that is too long for its table of pairs, by the Pike VM.
//!
//! No engine can be stopped halfway. So a simulation is paid for beforehand, at its worst, and one that the cycle
//! limit could not cover never starts.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use pintail_runtime::{Context, Outcome};
use regex_automata::nfa::thompson::backtrack::{self, BoundedBacktracker};
use regex_automata::nfa::thompson::pikevm::{self, PikeVM};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Anchored, Input, MatchKind};

use crate::automata::Automata;
use crate::dfa::{Answer, BYTES_PER_CYCLE, Dfa};

/// A cycle pays for this many steps of a simulation at its worst.
const STEPS_PER_CYCLE: u64 = 256;

/// The most memory for the states of a DFA in each direction, and for the backtracker's table. Each also stays
/// within an eighth of the heap limit.
const DFA_CACHE_BYTES: usize = 4 << 20;
const BACKTRACKER_BYTES: usize = 256 << 10;

/// Where each group starts and ends, in turn.
type Slots = Vec<Option<NonMaxUsize>>;

pub struct Matcher {
    dfa: Option<Dfa>,
    backtracker: (BoundedBacktracker, backtrack::Cache),
    /// Its cache can be large and is seldom needed, so it is made on first use.
    pike: (PikeVM, Option<pikevm::Cache>),
    automata_bytes: usize,
    slots: Slots,
    pub group_names: Vec<Vec<u8>>,
}

impl Matcher {
    /// Nothing if the automata need a feature that `regex-automata` was built without.
    pub fn new(automata: Automata, heap_limit: usize) -> Option<Matcher> {
        let prefilter = Prefilter::new(MatchKind::LeftmostFirst, automata.first_bytes.as_chunks::<1>().0);
        let dfa = Dfa::new(&automata, prefilter.clone(), DFA_CACHE_BYTES.min(heap_limit / 8));
        let config = backtrack::Config::new().prefilter(prefilter.clone());
        let config = config.visited_capacity(BACKTRACKER_BYTES.min(heap_limit / 8));
        let backtracker =
            BoundedBacktracker::builder().configure(config).build_from_nfa(automata.forward.clone()).ok()?;
        let backtracker_cache = backtracker.create_cache();
        let config = pikevm::Config::new().prefilter(prefilter);
        let pike = PikeVM::builder().configure(config).build_from_nfa(automata.forward.clone()).ok()?;
        Some(Matcher {
            dfa,
            backtracker: (backtracker, backtracker_cache),
            pike: (pike, None),
            automata_bytes: automata.forward.memory_usage() + automata.reverse.memory_usage(),
            slots: vec![None; 2 * automata.group_names.len()],
            group_names: automata.group_names,
        })
    }

    /// The memory that it takes, which grows as it is used.
    pub fn bytes(&self) -> usize {
        size_of::<Matcher>()
            + self.automata_bytes
            + self.dfa.as_ref().map_or(0, Dfa::bytes)
            + self.backtracker.1.memory_usage()
            + self.pike.1.as_ref().map_or(0, pikevm::Cache::memory_usage)
    }

    /// The first match in `text` from `start` on. An empty match counts neither within a character, nor at
    /// `start` if that is the end of the match before.
    pub fn find(
        &mut self,
        cx: &mut Context,
        text: &[u8],
        start: usize,
        follows_match: bool,
    ) -> Outcome<Option<Range<usize>>> {
        let mut from = start;
        while from <= text.len() {
            let Some(found) = self.find_any(cx, text, from)? else { break };
            let is_repeat = follows_match && found.end == start;
            if !found.is_empty() || !(is_repeat || is_within_character(text, found.end)) {
                return Ok(Some(found));
            }
            from = found.end + 1;
        }
        Ok(None)
    }

    /// Where each group but the first lies in a match that [`Matcher::find`] has found.
    pub fn groups(
        &mut self,
        cx: &mut Context,
        text: &[u8],
        found: Range<usize>,
    ) -> Outcome<impl DoubleEndedIterator<Item = Option<Range<usize>>> + use<'_>> {
        if self.group_names.len() > 1 {
            self.simulate(cx, &Input::new(text).range(found).anchored(Anchored::Yes))?;
        }
        Ok((1..self.group_names.len()).map(|group| self.place_of(group)))
    }

    fn place_of(&self, group: usize) -> Option<Range<usize>> {
        Some(self.slots[2 * group]?.get()..self.slots[2 * group + 1]?.get())
    }

    fn find_any(&mut self, cx: &mut Context, text: &[u8], start: usize) -> Outcome<Option<Range<usize>>> {
        let answer = self.dfa.as_mut().map_or(Ok(Answer::GaveUp(start)), |dfa| dfa.find(cx, text, start))?;
        Ok(match answer {
            Answer::Match(found) => Some(found),
            Answer::NoMatch => None,
            Answer::GaveUp(from) => {
                let has_match = self.simulate(cx, &Input::new(text).range(from..))?;
                self.place_of(0).filter(|_| has_match)
            }
        })
    }

    /// Says whether there is a match, and leaves its groups in `slots`.
    fn simulate(&mut self, cx: &mut Context, input: &Input<'_>) -> Outcome<bool> {
        let states = self.pike.0.get_nfa().states().len() as u64;
        let cycles = 1 + states * (1 + input.get_span().len() as u64) / STEPS_PER_CYCLE;
        self.slots.fill(None);
        let (backtracker, cache) = &mut self.backtracker;
        if input.get_span().len() < backtracker.max_haystack_len() {
            cx.spend(cycles)?;
            return Ok(matches!(backtracker.try_search_slots(cache, input, &mut self.slots), Ok(Some(_))));
        }
        // The Pike VM keeps two sets of slots for each state, and copies one at each step.
        let slot_bytes = 8 * self.slots.len() as u64;
        if 2 * states * slot_bytes > cx.heap.byte_limit() as u64 {
            return Err(cx.heap_exhausted());
        }
        cx.spend(cycles.saturating_mul(1 + slot_bytes / BYTES_PER_CYCLE))?;
        let (pike, cache) = &mut self.pike;
        let cache = cache.get_or_insert_with(|| pike.create_cache());
        Ok(pike.search_slots(cache, input, &mut self.slots).is_some())
    }
}

/// Whether `at` lies between two bytes of one UTF-8 character.
fn is_within_character(text: &[u8], at: usize) -> bool {
    let continues = |byte: &u8| byte & 0xC0 == 0x80;
    if !text.get(at).is_some_and(continues) {
        return false;
    }
    let Some(lead) = (at.saturating_sub(3)..at).rfind(|index| !continues(&text[*index])) else {
        return false;
    };
    let valid = text[lead..text.len().min(lead + 4)].utf8_chunks().next().map_or("", |chunk| chunk.valid());
    valid.chars().next().is_some_and(|character| lead + character.len_utf8() > at)
}
