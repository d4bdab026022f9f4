//! Structural equality and hashing. No hash depends on an object's address, which a collection changes.

use alloc::vec;
use alloc::vec::Vec;

use super::records::{self, ARRAY, BUFFER, RECORD, TABLE};
use super::{OPERATION, string};
use crate::builtins::compared::Compared;
use crate::builtins::numbers::are_equal;
use crate::names::hash_bytes;
use crate::object::Object;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// Matching a table's keys recurses, so tables within keys may nest only this deeply.
const MAX_KEY_DEPTH: usize = 64;
/// A hash looks at no more parts and levels than these, so cycles end.
const HASHED_PARTS: usize = 4096;
const HASHED_LEVELS: usize = 32;

/// The parts of a vector, array, record or composite.
fn parts<'a>(value: &'a Value, object: &'a Object) -> Option<&'a [Value]> {
    match object.kind() {
        ARRAY | RECORD | BUFFER | Kind::COMPOSITE => Some(records::parts(object)),
        _ => value.as_elements(),
    }
}

fn sort(object: Object) -> Kind {
    if object.kind() == Kind::VIEW { Kind::VECTOR } else { object.kind() }
}

builtin!(
    /// Whether two values have the same type and equal parts.
    EQUAL = duck_std_equal(a, b) -> Kinds::BOOL, FAILS | READS
);
fn duck_std_equal(cx: &mut Context, a: Value, b: Value) -> Outcome {
    equal(cx, a, b, 0).map(Value::bool)
}

fn equal(cx: &mut Context, a: Value, b: Value, key_depth: usize) -> Outcome<bool> {
    let (mut pending, mut compared) = (vec![(a, b)], Compared::default());
    while let Some((a, b)) = pending.pop() {
        if are_equal(a, b) || !compared.is_new(a, b) {
            continue;
        }
        if let Some((a, b)) = a.as_cons().zip(b.as_cons()) {
            pending.extend([(a.cdr(), b.cdr()), (a.car(), b.car())]);
            continue;
        }
        let objects = a.as_object().zip(b.as_object());
        let Some((x, y)) = objects.filter(|(x, y)| sort(*x) == sort(*y)) else { return Ok(false) };
        match parts(&a, &x).zip(parts(&b, &y)) {
            Some((xs, ys)) if xs.len() == ys.len() => {
                let pairs = xs.iter().copied().zip(ys.iter().copied());
                pending.extend(pairs.filter(|(a, b)| !are_equal(*a, *b)));
            }
            None if x.kind() == TABLE && pair_values(cx, [x, y], &mut pending, key_depth)? => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}

/// Says whether two tables have the same keys, and adds the pairs of their values to `pending`.
fn pair_values(
    cx: &mut Context,
    [a, b]: [Object; 2],
    pending: &mut Vec<(Value, Value)>,
    key_depth: usize,
) -> Outcome<bool> {
    if key_depth == MAX_KEY_DEPTH {
        return Err(cx.raise_in(OPERATION, "cannot compare tables that nest this deeply within keys"));
    }
    if records::entries(&b, 0).count() != records::entries(&a, 0).count() {
        return Ok(false);
    }
    'entries: for (_, entry) in records::entries(&a, 0) {
        for other in records::entries_with_hash(&b, entry.hash) {
            if equal(cx, entry.key, other.key, key_depth + 1)? {
                pending.push((entry.value, other.value));
                continue 'entries;
            }
        }
        return Ok(false);
    }
    Ok(true)
}

builtin!(
    /// A number, at least 0, that equal values share. It differs between engines, so it must not show.
    HASH = duck_std_hash(value) -> Kinds::FIXNUM, READS
);
fn duck_std_hash(_: &mut Context, value: Value) -> Outcome {
    let hash = match value.as_bytes() {
        Some(bytes) => hash_bytes(bytes),
        None => {
            let mut hasher = Hasher { hash: 0, parts_left: HASHED_PARTS };
            hasher.add(value, HASHED_LEVELS);
            hasher.hash
        }
    };
    Ok(Value::small((hash >> 2) as i64))
}

struct Hasher {
    hash: u64,
    parts_left: usize,
}

impl Hasher {
    fn mix(&mut self, word: u64) {
        self.hash = hash_bytes(&(self.hash.rotate_left(5) ^ word).to_le_bytes());
    }

    fn may_go_on(&mut self) -> bool {
        self.parts_left = self.parts_left.saturating_sub(1);
        self.parts_left > 0
    }

    fn add(&mut self, mut value: Value, levels: usize) {
        let Some(levels) = levels.checked_sub(1) else { return };
        while let Some(cons) = value.as_cons() {
            if !self.may_go_on() {
                return;
            }
            self.add(cons.car(), levels);
            value = cons.cdr();
        }
        if let Some(number) = value.as_float() {
            // The sum turns -0.0 into the 0.0 that it equals.
            return self.mix((number + 0.0).to_bits());
        }
        let Some(object) = value.as_object() else { return self.mix(value.bits()) };
        if let Some(parts) = parts(&value, &object) {
            self.mix(parts.len() as u64);
            for part in parts {
                if !self.may_go_on() {
                    return;
                }
                self.add(*part, levels);
            }
        } else if object.kind() == TABLE {
            self.mix(records::entries(&object, 0).fold(0, |all, (_, entry)| all ^ entry.hash as u64));
        } else {
            let name = value.as_function().map(|info| info.name());
            let word = value.as_bytes().or(name).map(hash_bytes);
            self.mix(word.or(value.as_int().map(|number| number as u64)).unwrap_or(0));
        }
    }
}

builtin!(
    /// -1, 0 or 1 as the bytes of one string sort before, with or after those of another.
    COMPARE_TEXT = duck_std_compare_text(a: Kinds::TEXT, b: Kinds::TEXT) -> Kinds::FIXNUM, FAILS
);
fn duck_std_compare_text(cx: &mut Context, a: Value, b: Value) -> Outcome {
    Ok(Value::small(string(cx, &a)?.cmp(string(cx, &b)?) as i64))
}
