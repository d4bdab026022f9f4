//! The layouts of the library's containers and of `defrecord`. Their operations are written in
//! duck-lisp; Rust only prints, compares and hashes them.

use crate::object::Object;
use crate::{Context, Kind, Kinds, Value};

pub struct Layout {
    pub name: &'static str,
    pub description: &'static str,
    pub kind: Kind,
    pub fields: &'static [&'static str],
}

/// Its first field is a symbol: the name of its type, a zero byte, and what tells it from others of that name.
pub const RECORD: Kind = Kind::record(15);
pub const ARRAY: Kind = Kind::record(14);
pub const TABLE: Kind = Kind::record(13);
pub const BUFFER: Kind = Kind::record(12);

/// What has parts besides conses, vectors and composites.
pub const CONTAINERS: Kinds = Kinds::of(RECORD).or(Kinds::of(ARRAY)).or(Kinds::of(TABLE));

pub const LAYOUTS: [Layout; 3] = [
    Layout { name: "array", description: "an array", kind: ARRAY, fields: &["count", "items"] },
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

/// The first elements of the vector in one field, as many as another field says.
fn prefix(object: &Object, count: u32, vector: usize) -> &[Value] {
    let count = object.get(count).as_int().unwrap_or(0) as usize;
    object.fields()[vector].as_elements().and_then(|all| all.get(..count)).unwrap_or_default()
}

/// The elements of an array, or all the fields of a record.
pub fn parts(object: &Object) -> &[Value] {
    if object.kind() == ARRAY { prefix(object, 0, 1) } else { object.fields() }
}

pub struct Entry {
    pub hash: i64,
    pub key: Value,
    pub value: Value,
}

/// The entries of a table from a position on, each with its position. A removed one has a negative hash.
pub fn entries(table: &Object, from: usize) -> impl Iterator<Item = (usize, Entry)> {
    (from..prefix(table, 1, 2).len()).filter_map(|at| Some((at, entry(table, at)?)))
}

/// Probes the slots as the library does.
pub fn entries_with_hash(table: &Object, hash: i64) -> impl Iterator<Item = Entry> {
    let slots = table.fields()[5].as_elements().unwrap_or_default();
    let probes = (0..slots.len()).map(move |step| slots[(hash as usize + step) & (slots.len() - 1)]);
    let positions = probes.map_while(|slot| usize::try_from(slot.as_int()?).ok());
    positions.filter_map(|at| entry(table, at)).filter(move |entry| entry.hash == hash)
}

fn entry(table: &Object, at: usize) -> Option<Entry> {
    let element = |field| prefix(table, 1, field).get(at).copied();
    Some(Entry {
        hash: element(2)?.as_int().filter(|hash| *hash >= 0)?,
        key: element(3)?,
        value: element(4)?,
    })
}
