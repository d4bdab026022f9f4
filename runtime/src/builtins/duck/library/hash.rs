//! The hash of a table's key. Keys that are `equal?` share it, and others should not.
//!
//! A key may be deep, share parts or contain itself, and two tables are equal in whatever order their
//! entries lie. So the hash is a sum, to which each container within the key adds one term:
//!
//! - A term starts from a *seed* that stands for the path to the container, and mixes in its parts.
//! - A part that is a container itself goes on a worklist, with the hash so far as its seed.
//!
//! A *budget* limits the number of parts that are looked at. A key that fits in it is hashed whole. One
//! that does not, as when it is circular, is *sampled* instead: each container divides its budget evenly
//! among the containers in it, so that no large or circular part can starve its neighbours.
//!
//! Seeds and budgets depend only on what the key unfolds to, so equal keys are cut off at the same places.
//! What is only equal to itself, such as a closure, is hashed by its identity number.

use alloc::vec::Vec;

use super::records::{self, BUFFER, CONTAINERS};
use crate::builtins::sequences::chain_length;
use crate::names::hash_bytes;
use crate::object::Object;
use crate::{Context, Kinds, Outcome, Value, builtin};

/// The budgets for hashing a key whole, and for sampling it.
const WHOLE_BUDGET: usize = 32 << 10;
const SAMPLE_BUDGET: usize = 4 << 10;
/// Both grow by this for each of the key's own parts. A long key is therefore seen whole, as is a grid,
/// while a small node that leads to a huge graph stays cheap.
const BUDGET_PER_PART: usize = 256;
/// What looking into a container costs, counted in parts.
const CONTAINER_COST: usize = 16;

const HAS_PARTS: Kinds =
    Kinds::CONS.or(Kinds::VECTORS).or(Kinds::COMPOSITE).or(CONTAINERS).or(Kinds::of(BUFFER));

builtin!(
    /// A number, at least 0, that equal values share. It may change between releases, so it must not show.
    /// A key that is a string has [`text::HASH`](crate::builtins::text::HASH) instead.
    HASH = duck_std_hash(value) -> Kinds::FIXNUM, READS
);
fn duck_std_hash(cx: &mut Context, value: Value) -> Outcome {
    // The shift makes it fit an integer that is not boxed or negative.
    Ok(Value::small((hash_any(cx, value) >> 2) as i64))
}

#[inline(never)]
fn hash_any(cx: &mut Context, key: Value) -> u64 {
    let mut hasher = Hasher { cx, worklist: Vec::new() };
    if !key.is(HAS_PARTS) {
        return hasher.add_part(0, key, None);
    }
    let bonus = width(key).saturating_mul(BUDGET_PER_PART);
    let whole = hasher.whole(key, WHOLE_BUDGET.saturating_add(bonus));
    whole.unwrap_or_else(|| hasher.sample(key, SAMPLE_BUDGET.saturating_add(bonus)))
}

/// The number of a container's own parts. A circular list counts as none, since equal ones differ in it.
fn width(container: Value) -> usize {
    let Some(object) = container.as_object() else { return chain_length(container).unwrap_or(0) };
    records::ordered_parts(&container, &object).map_or_else(|| records::entry_count(&object), <[Value]>::len)
}

fn mix(hash: u64, word: u64) -> u64 {
    hash_bytes(&(hash.rotate_left(5) ^ word).to_le_bytes())
}

/// A container whose term has yet to be added.
struct Pending {
    container: Value,
    seed: u64,
    /// Its share, when sampling.
    budget: usize,
}

struct Hasher<'a> {
    cx: &'a mut Context,
    worklist: Vec<Pending>,
}

impl Hasher<'_> {
    /// The hash of all of a key, if that fits in the budget.
    fn whole(&mut self, key: Value, mut budget: usize) -> Option<u64> {
        let mut sum = 0_u64;
        let mut next = Pending { container: key, seed: 0, budget };
        loop {
            let (term, parts_seen) = self.term(next.container, next.seed, budget);
            sum = sum.wrapping_add(term);
            budget = budget.checked_sub(parts_seen + CONTAINER_COST)?;
            next = match self.worklist.pop() {
                None => return Some(sum),
                // No budget would be enough for a key that contains itself.
                Some(inner) if inner.container == key => return None,
                Some(inner) => inner,
            };
        }
    }

    fn sample(&mut self, key: Value, budget: usize) -> u64 {
        let mut sum = 0_u64;
        self.worklist.clear();
        self.worklist.push(Pending { container: key, seed: 0, budget });
        while let Some(Pending { container, seed, budget }) = self.worklist.pop() {
            let first_inner = self.worklist.len();
            let (term, parts_seen) = self.term(container, seed, budget);
            sum = sum.wrapping_add(term);
            let inner = &mut self.worklist[first_inner..];
            let share = (budget - parts_seen).checked_div(inner.len()).unwrap_or(0);
            if share > CONTAINER_COST {
                inner.iter_mut().for_each(|pending| pending.budget = share - CONTAINER_COST);
            } else {
                self.worklist.truncate(first_inner);
            }
        }
        sum
    }

    /// What a container adds to the sum, and how much of the budget its parts have taken: all of it, if it
    /// was too little. The containers among them go on the worklist.
    fn term(&mut self, container: Value, seed: u64, budget: usize) -> (u64, usize) {
        let Some(object) = container.as_object() else { return self.list_term(container, seed, budget) };
        match records::ordered_parts(&container, &object) {
            Some(parts) => self.sequence_term(container, parts, seed, budget),
            None => self.table_term(object, seed, budget),
        }
    }

    fn list_term(&mut self, list: Value, seed: u64, budget: usize) -> (u64, usize) {
        let mut hash = seed;
        let mut rest = list;
        let mut last = None;
        let mut parts_seen = 0;
        while let Some(cons) = rest.as_cons() {
            if parts_seen == budget {
                return (hash, parts_seen);
            }
            last = Some(rest);
            hash = self.add_part(hash, cons.car(), last);
            rest = cons.cdr();
            parts_seen += 1;
        }
        (self.add_part(hash, rest, last), parts_seen)
    }

    fn sequence_term(&mut self, holder: Value, parts: &[Value], seed: u64, budget: usize) -> (u64, usize) {
        let seen = &parts[..parts.len().min(budget)];
        let start = mix(seed, parts.len() as u64);
        (seen.iter().fold(start, |hash, part| self.add_part(hash, *part, Some(holder))), seen.len())
    }

    /// The order of the entries must not matter, so each is hashed by itself, and either all are or none.
    fn table_term(&mut self, table: Object, seed: u64, budget: usize) -> (u64, usize) {
        let count = records::entry_count(&table);
        let mut sum = mix(seed, count as u64);
        if count > budget {
            return (sum, budget);
        }
        for (_, entry) in records::entries(&table, 0) {
            let key_hash = mix(seed, entry.hash as u64);
            sum = sum.wrapping_add(self.add_part(key_hash, entry.value, Some(table.value())));
        }
        (sum, count)
    }

    /// Mixes in one part of `holder`, or a whole key that has no parts.
    fn add_part(&mut self, hash: u64, part: Value, holder: Option<Value>) -> u64 {
        let word = if let Some(number) = part.as_int() {
            number as u64
        } else if let Some(number) = part.as_float() {
            // The sum turns -0.0 into the 0.0 that it equals.
            if number.is_nan() { self.nan_word(holder) } else { (number + 0.0).to_bits() }
        } else if let Some(bytes) = part.as_bytes() {
            hash_bytes(bytes)
        } else if let Some(symbol) = part.as_symbol() {
            // Engines number symbols in different orders.
            !hash_bytes(self.cx.symbol_name(symbol))
        } else if let Some((address, _)) = part.as_fix() {
            // A pointer of `pintail/c`.
            address as u64
        } else if part.is(HAS_PARTS) {
            self.worklist.push(Pending { container: part, seed: !hash, budget: 0 });
            0
        } else if part.is(Kinds::IMMEDIATE) {
            part.bits()
        } else {
            self.cx.heap.identity_number(part)
        };
        mix(hash, word)
    }

    /// NaN equals nothing, so as a key it may have any hash, and what holds it equals only itself.
    fn nan_word(&mut self, holder: Option<Value>) -> u64 {
        let Some(holder) = holder else { return self.cx.heap.unused_identity_number() };
        // Two views are the same if they show the same storage.
        let owner = holder.storage().map_or(holder, |(storage, _)| storage.value());
        self.cx.heap.identity_number(owner)
    }
}
