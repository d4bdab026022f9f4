//! The layouts of the library's containers and of `defrecord`. Their operations are written in
//! duck-lisp; Rust only prints, compares and hashes them, and converts them to and from JSON.

pub use crate::builtins::duck::classes::{ARRAY, BUFFER, RECORD, TABLE};
use crate::object::Object;
use crate::{Context, Kind, Kinds, Value};

pub struct Layout {
    pub name: &'static str,
    pub description: &'static str,
    pub kind: Kind,
    pub fields: &'static [&'static str],
}

/// What has parts besides conses, vectors and composites.
pub const CONTAINERS: Kinds = Kinds::of(RECORD).or(Kinds::of(ARRAY)).or(Kinds::of(TABLE));

pub const LAYOUTS: [Layout; 3] = [
    Layout { name: "array", description: "an array", kind: ARRAY, fields: &["count", "items", "start"] },
    Layout {
        name: "table",
        description: "a table",
        kind: TABLE,
        fields: &["count", "used", "hashes", "keys", "values", "slots"],
    },
    Layout { name: "buffer", description: "a buffer", kind: BUFFER, fields: &["text"] },
];

/// The name that `defrecord` was given.
pub fn type_name(cx: &Context, record: Value) -> Option<&[u8]> {
    let descriptor = record.object_of(RECORD.into())?.get(0).as_symbol()?;
    cx.symbol_name(descriptor).split(|byte| *byte == 0).next()
}

pub fn buffer_text(buffer: Value) -> Option<Value> {
    Some(buffer.object_of(BUFFER.into())?.get(0))
}

/// The numbers of the fields that [`LAYOUTS`] names.
mod field {
    pub const COUNT: usize = 0;
    /// Of an array.
    pub const ITEMS: usize = 1;
    pub const START: usize = 2;
    /// Of a table.
    pub const USED: usize = 1;
    pub const HASHES: usize = 2;
    pub const KEYS: usize = 3;
    pub const VALUES: usize = 4;
    pub const SLOTS: usize = 5;
}

fn number_field(object: &Object, field: usize) -> usize {
    object.fields()[field].as_int().unwrap_or(0) as usize
}

fn vector_field(object: &Object, field: usize) -> &[Value] {
    object.fields()[field].as_elements().unwrap_or_default()
}

/// The elements of an array, or all the fields of a record.
pub fn parts(object: &Object) -> &[Value] {
    if object.kind() != ARRAY {
        return object.fields();
    }
    let from_start = vector_field(object, field::ITEMS).get(number_field(object, field::START)..);
    from_start.and_then(|items| items.get(..number_field(object, field::COUNT))).unwrap_or_default()
}

/// The parts of a vector, array, record, buffer or composite. `object` is the same as `value`.
pub(super) fn ordered_parts<'a>(value: &'a Value, object: &'a Object) -> Option<&'a [Value]> {
    match object.kind() {
        ARRAY | RECORD | BUFFER | Kind::COMPOSITE => Some(parts(object)),
        _ => value.as_elements(),
    }
}

pub struct Entry {
    pub hash: i64,
    pub key: Value,
    pub value: Value,
}

pub(super) fn entry_count(table: &Object) -> usize {
    number_field(table, field::COUNT)
}

/// The entries of a table from a position on, each with its position. `hashing.dl` describes the layout.
pub fn entries(table: &Object, from: usize) -> impl Iterator<Item = (usize, Entry)> {
    let mut next = from;
    core::iter::from_fn(move || {
        while next < number_field(table, field::USED) {
            let position = next;
            let hash = vector_field(table, field::HASHES).get(position)?.as_int()?;
            if hash >= 0 {
                next += 1;
                return Some((position, entry(table, position)?));
            }
            // A tombstone says how many positions to skip.
            next = next.saturating_add(hash.unsigned_abs() as usize);
        }
        None
    })
}

/// The entries of a table that have this hash, found by linear probing as the library does.
pub fn entries_with_hash(table: &Object, hash: i64) -> impl Iterator<Item = Entry> {
    let slots = vector_field(table, field::SLOTS);
    let probes =
        (0..slots.len()).map(move |step| slots[(hash as usize).wrapping_add(step) & (slots.len() - 1)]);
    let positions = probes.map_while(|slot| usize::try_from(slot.as_int()?).ok());
    positions.filter_map(|position| entry(table, position)).filter(move |entry| entry.hash == hash)
}

fn entry(table: &Object, position: usize) -> Option<Entry> {
    let element = |field| vector_field(table, field).get(position).copied();
    Some(Entry {
        hash: element(field::HASHES)?.as_int()?,
        key: element(field::KEYS)?,
        value: element(field::VALUES)?,
    })
}
