//! The lazy DFA, which finds where a match starts and ends.
//!
//! It takes a step for each byte, and builds its states as it meets them. It gives up if they keep outgrowing
//! their cache, or if the pattern has a Unicode `\b` and the text is not ASCII. Being quick, a search is paid
//! for afterwards.

use alloc::vec::Vec;
use core::ops::Range;

use pintail_runtime::{Context, Outcome};
use regex_automata::hybrid::dfa::{Config, DFA};
use regex_automata::hybrid::regex::{Builder, Cache, Regex};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind};

use crate::automata::Automata;

/// A cycle pays for reading or building this many bytes.
pub const BYTES_PER_CYCLE: u64 = 64;
/// How often one search may empty the cache.
const MAX_CLEARS: usize = 3;
/// Trying one place where the prefix occurs takes about as long as reading this many bytes.
const BYTES_PER_TRY: usize = 64;

pub enum Answer {
    Match(Range<usize>),
    NoMatch,
    /// All that is known is that no match starts before this index.
    GaveUp(usize),
}

pub struct Dfa {
    engine: Regex,
    cache: Cache,
    prefix: Vec<u8>,
    has_prefilter: bool,
}

impl Dfa {
    /// Nothing if even the first states would not fit in `cache_bytes`, which holds for each direction.
    pub fn new(automata: &Automata, prefilter: Option<Prefilter>, cache_bytes: usize) -> Option<Dfa> {
        let build = |config: Config, nfa| {
            let config = config.unicode_word_boundary(true).cache_capacity(cache_bytes);
            DFA::builder()
                .configure(config.minimum_cache_clear_count(Some(MAX_CLEARS)))
                .build_from_nfa(nfa)
                .ok()
        };
        let has_prefilter = prefilter.is_some();
        let forward = build(Config::new().prefilter(prefilter), automata.forward.clone())?;
        // Going backwards, the longest match is the one that starts first.
        let reverse = build(Config::new().match_kind(MatchKind::All), automata.reverse.clone())?;
        let engine = Builder::new().build_from_dfas(forward, reverse);
        Some(Dfa { cache: engine.create_cache(), engine, prefix: automata.prefix.clone(), has_prefilter })
    }

    pub fn bytes(&self) -> usize {
        self.cache.memory_usage()
    }

    /// The first match in `text` from `start` on.
    ///
    /// If all matches have a prefix, only the places where that occurs are tried. Each try may read far, so to
    /// stay linear this ends once the tries have read more than has been skipped.
    pub fn find(&mut self, cx: &mut Context, text: &[u8], start: usize) -> Outcome<Answer> {
        let (mut from, mut wasted) = (start, 0);
        while !self.prefix.is_empty() && wasted <= from - start + 4 * BYTES_PER_TRY {
            let skipped = memchr::memmem::find(&text[from..], &self.prefix);
            cx.spend(skipped.unwrap_or(text.len() - from) as u64 / BYTES_PER_CYCLE)?;
            let Some(skipped) = skipped else { return Ok(Answer::NoMatch) };
            from += skipped;
            match self.search(cx, &Input::new(text).range(from..).anchored(Anchored::Yes))? {
                (Answer::NoMatch, work) => wasted += work + BYTES_PER_TRY,
                (answer, _) => return Ok(answer),
            }
            from += 1;
        }
        Ok(self.search(cx, &Input::new(text).range(from..))?.0)
    }

    /// Also gives the number of bytes that it has read or built.
    fn search(&mut self, cx: &mut Context, input: &Input<'_>) -> Outcome<(Answer, usize)> {
        let work_before = self.work_done();
        let (answer, reached) = match self.engine.try_search(&mut self.cache, input) {
            Ok(Some(found)) => (Answer::Match(found.range()), found.end()),
            Ok(None) => (Answer::NoMatch, input.end()),
            Err(_) => (Answer::GaveUp(input.start()), input.start()),
        };
        let mut work = self.work_done().wrapping_sub(work_before);
        let (forward, reverse) = self.cache.as_parts();
        if forward.clear_count() + reverse.clear_count() > 0 {
            // Emptying the cache has spoilt the count. The next search gets all its clears again.
            work =
                input.get_span().len() + MAX_CLEARS * self.engine.forward().get_config().get_cache_capacity();
            self.cache.reset(&self.engine);
        } else if self.has_prefilter && !input.get_anchored().is_anchored() {
            // The cache does not know of all the bytes that were skipped.
            work = work.max(reached - input.start());
        }
        cx.spend(1 + work as u64 / BYTES_PER_CYCLE)?;
        Ok((answer, work))
    }

    /// The bytes that have been read or built since the cache was last emptied.
    fn work_done(&self) -> usize {
        let (forward, reverse) = self.cache.as_parts();
        forward.search_total_len().wrapping_add(reverse.search_total_len()).wrapping_add(self.bytes())
    }
}
