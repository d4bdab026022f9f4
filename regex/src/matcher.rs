//! Searching with one pattern, and paying for it in cycles.
//!
//! A *lazy DFA* finds where a match starts and ends. It takes a step for each byte, and builds its states as
//! it meets them. It cannot find groups, and it gives up if its states keep outgrowing their cache, or if the
//! pattern has a Unicode `\b` and the text is not ASCII. For those cases the NFA is *simulated*, which takes at most a
//! step for each byte in each state: by a backtracker that never tries such a pair twice, or for a text that
//! is too long for its table of pairs, by the Pike VM.
//!
//! No engine can be stopped halfway. The DFA is quick, so it is paid for afterwards. A simulation is paid for
//! beforehand, at its worst, so one that the cycle limit could not cover never starts.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use pintail_runtime::{Context, Outcome};
use regex_automata::hybrid::dfa::{self, DFA};
use regex_automata::hybrid::regex as lazy;
use regex_automata::nfa::thompson::backtrack::{self, BoundedBacktracker};
use regex_automata::nfa::thompson::pikevm::{self, PikeVM};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::util::primitives::NonMaxUsize;
use regex_automata::{Anchored, Input, MatchKind};

use crate::automata::Automata;

/// A cycle pays for reading or building this many bytes,
pub const BYTES_PER_CYCLE: u64 = 64;
/// or for this many steps of a simulation at its worst.
const STEPS_PER_CYCLE: u64 = 256;

/// The most memory for the states of a DFA in each direction, and for the backtracker's table. Each also stays
/// within an eighth of the heap limit.
const DFA_CACHE_BYTES: usize = 4 << 20;
const BACKTRACKER_BYTES: usize = 256 << 10;
/// How often one search may empty the DFA's cache.
const DFA_CLEARS: usize = 3;

/// Where each group starts and ends, in turn.
type Slots = Vec<Option<NonMaxUsize>>;

pub struct Matcher {
    /// Absent if even its first states would not fit their cache.
    dfa: Option<(lazy::Regex, lazy::Cache)>,
    backtracker: (BoundedBacktracker, backtrack::Cache),
    /// Its cache can be large and is seldom needed, so it is made on first use.
    pike: (PikeVM, Option<pikevm::Cache>),
    has_prefilter: bool,
    automata_bytes: usize,
    slots: Slots,
    pub group_names: Vec<Vec<u8>>,
}

impl Matcher {
    /// Nothing if the automata need a feature that `regex-automata` was built without.
    pub fn new(automata: Automata, heap_limit: usize) -> Option<Matcher> {
        let prefilter = Prefilter::new(MatchKind::LeftmostFirst, &automata.prefixes);
        let dfa = lazy_dfa(&automata, prefilter.clone(), DFA_CACHE_BYTES.min(heap_limit / 8));
        let config = backtrack::Config::new().prefilter(prefilter.clone());
        let config = config.visited_capacity(BACKTRACKER_BYTES.min(heap_limit / 8));
        let backtracker =
            BoundedBacktracker::builder().configure(config).build_from_nfa(automata.forward.clone()).ok()?;
        let backtracker_cache = backtracker.create_cache();
        let config = pikevm::Config::new().prefilter(prefilter.clone());
        let pike = PikeVM::builder().configure(config).build_from_nfa(automata.forward.clone()).ok()?;
        Some(Matcher {
            dfa,
            backtracker: (backtracker, backtracker_cache),
            pike: (pike, None),
            has_prefilter: prefilter.is_some(),
            automata_bytes: automata.forward.memory_usage() + automata.reverse.memory_usage(),
            slots: vec![None; 2 * automata.group_names.len()],
            group_names: automata.group_names,
        })
    }

    /// The memory that it takes, which grows as it is used.
    pub fn bytes(&self) -> usize {
        size_of::<Matcher>()
            + self.automata_bytes
            + self.dfa.as_ref().map_or(0, |(_, cache)| cache.memory_usage())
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
            let Some(found) = self.find_any(cx, &Input::new(text).range(from..))? else { break };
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

    fn find_any(&mut self, cx: &mut Context, input: &Input<'_>) -> Outcome<Option<Range<usize>>> {
        if let Some((dfa, cache)) = &mut self.dfa {
            let work_before = work_done(cache);
            let answer = dfa.try_search(cache, input).map(|found| found.map(|found| found.range()));
            let mut work = work_done(cache).saturating_sub(work_before);
            if cache.as_parts().0.clear_count() + cache.as_parts().1.clear_count() > 0 {
                // Emptying the cache has spoilt the count. The next search gets all its clears again.
                work = input.get_span().len() + DFA_CLEARS * dfa.forward().get_config().get_cache_capacity();
                cache.reset(dfa);
            } else if let (true, Ok(found)) = (self.has_prefilter, &answer) {
                // The cache does not know of all the bytes that were skipped.
                work = work.max(found.as_ref().map_or(input.end(), |found| found.end) - input.start());
            }
            cx.spend(1 + work as u64 / BYTES_PER_CYCLE)?;
            if let Ok(found) = answer {
                return Ok(found);
            }
        }
        Ok(if self.simulate(cx, input)? { self.place_of(0) } else { None })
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

fn lazy_dfa(
    automata: &Automata,
    prefilter: Option<Prefilter>,
    cache_bytes: usize,
) -> Option<(lazy::Regex, lazy::Cache)> {
    let build = |config: dfa::Config, nfa| {
        let config = config.unicode_word_boundary(true).cache_capacity(cache_bytes);
        DFA::builder().configure(config.minimum_cache_clear_count(Some(DFA_CLEARS))).build_from_nfa(nfa).ok()
    };
    let forward = build(dfa::Config::new().prefilter(prefilter), automata.forward.clone())?;
    // Going backwards, the longest match is the one that starts first.
    let reverse = build(dfa::Config::new().match_kind(MatchKind::All), automata.reverse.clone())?;
    let dfa = lazy::Builder::new().build_from_dfas(forward, reverse);
    let cache = dfa.create_cache();
    Some((dfa, cache))
}

/// The bytes that the DFA has read or built since its cache was last emptied.
fn work_done(cache: &lazy::Cache) -> usize {
    let (forward, reverse) = cache.as_parts();
    forward.search_total_len().wrapping_add(reverse.search_total_len()).wrapping_add(cache.memory_usage())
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
