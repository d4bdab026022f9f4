//! The matchers of the patterns that a program has used lately, so that a loop compiles its pattern only once.
//!
//! They lie outside the heap, and the library refers to one by its number. When they take too much memory,
//! they are all dropped. That happens only as a pattern is looked up, so a number holds until the next lookup.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use pintail_runtime::builtins::duck::library::OPERATION;
use pintail_runtime::{Context, Outcome, Value};

use crate::automata::Automata;
use crate::dfa::BYTES_PER_CYCLE;
use crate::matcher::Matcher;

/// The matchers may take this much together, or the heap limit if that is less.
const MAX_BYTES: usize = 64 << 20;

#[derive(Default)]
struct Cache {
    numbers: BTreeMap<Box<[u8]>, usize>,
    /// By their numbers. One is absent while it is in use, so that it can be given the context.
    entries: Vec<Option<Box<Entry>>>,
    /// The sum of the entries' `bytes`, and of the patterns' lengths.
    bytes: usize,
}

struct Entry {
    matcher: Matcher,
    /// What the matcher took after its last use.
    bytes: usize,
}

/// The number of the matcher for `pattern`. `make` gives its automata if there is none yet.
pub fn look_up(
    cx: &mut Context,
    pattern: &[u8],
    make: impl FnOnce(&mut Context) -> Outcome<Automata>,
) -> Outcome {
    cx.spend(pattern.len() as u64 / BYTES_PER_CYCLE)?;
    let heap_limit = cx.heap.byte_limit();
    let cache = cx.extension::<Cache>();
    if cache.bytes > MAX_BYTES.min(heap_limit) {
        *cache = Cache::default();
    }
    let number = match cache.numbers.get(pattern) {
        Some(number) => *number,
        None => {
            let automata = make(cx)?;
            add(cx, pattern, automata)?
        }
    };
    Ok(Value::small(number as i64))
}

#[cold]
fn add(cx: &mut Context, pattern: &[u8], automata: Automata) -> Outcome<usize> {
    let matcher =
        Matcher::new(automata, cx.heap.byte_limit()).expect("every feature of a pattern is built in");
    let bytes = matcher.bytes();
    if bytes > cx.heap.byte_limit() {
        return Err(cx.heap_exhausted());
    }
    cx.spend(bytes as u64 / BYTES_PER_CYCLE)?;
    let cache = cx.extension::<Cache>();
    let number = cache.entries.len();
    cache.numbers.insert(pattern.into(), number);
    cache.entries.push(Some(Box::new(Entry { matcher, bytes })));
    cache.bytes += pattern.len() + bytes;
    Ok(number)
}

/// Runs `job` with the matcher whose number [`look_up`] has given.
pub fn with_matcher(
    cx: &mut Context,
    number: Value,
    job: impl FnOnce(&mut Context, &mut Matcher) -> Outcome,
) -> Outcome {
    let index = number.as_int().and_then(|number| usize::try_from(number).ok()).unwrap_or(usize::MAX);
    let entry = cx.extension::<Cache>().entries.get_mut(index).and_then(Option::take);
    let mut entry = entry.ok_or_else(|| cx.expected(OPERATION, "the number of a pattern", number))?;
    let outcome = job(cx, &mut entry.matcher);
    let (cache, bytes) = (cx.extension::<Cache>(), entry.matcher.bytes());
    cache.bytes = cache.bytes - entry.bytes + bytes;
    entry.bytes = bytes;
    cache.entries[index] = Some(entry);
    outcome
}
