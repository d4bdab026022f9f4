//! Making the tables for JSON's objects, in the layout that `hashing.dl` describes.
//!
//! Most objects in a large document have the same keys as an earlier one. Such a table borrows that one's keys,
//! hashes and index, and has only its values to itself. Every table made here is full, so adding to it moves it
//! to new vectors. Its index is not twice as long as those, which tells `delete` to move it first too.

use alloc::borrow::Cow;
use alloc::vec;
use alloc::vec::Vec;

use crate::builtins::duck::library::records::TABLE;
use crate::builtins::text::hash;
use crate::{Context, Kind, Outcome, Value};

/// Earlier keys are remembered in one place for this many bytes of the document, up to the limit.
const BYTES_PER_PLACE: usize = 128;
const MAX_PLACES: usize = 4096;

const FREE_SLOT: Value = Value::small(-1);

pub struct Key<'a> {
    text: Cow<'a, [u8]>,
    hash: i64,
}

impl Key<'_> {
    #[inline]
    pub fn new(text: Cow<'_, [u8]>) -> Key<'_> {
        Key { hash: hash(&text), text }
    }

    #[inline]
    fn is(&self, string: &Value) -> bool {
        string.as_bytes() == Some(&*self.text)
    }
}

/// The vectors of a table that do not depend on its values.
#[derive(Clone, Copy)]
struct Shape {
    hashes: Value,
    keys: Value,
    slots: Value,
}

/// It holds values, so it must not outlast the built-in that made it.
pub struct TableMaker {
    /// By a hash of all the keys, the latest shape. The length is a power of two.
    recent: Vec<Option<Shape>>,
    /// While a shape is made: its index, and which of the object's members each entry comes from.
    slots: Vec<Value>,
    members: Vec<usize>,
}

impl TableMaker {
    pub fn new(document_bytes: usize) -> TableMaker {
        let places = (document_bytes / BYTES_PER_PLACE).min(MAX_PLACES).next_power_of_two();
        TableMaker { recent: vec![None; places], slots: Vec::new(), members: Vec::new() }
    }

    /// A table with a value for each key. Of equal keys, the first gives the position and the last the value.
    pub fn make(&mut self, cx: &mut Context, keys: &[Key<'_>], values: &[Value]) -> Outcome {
        let hash = keys.iter().fold(0_u64, |hash, key| hash.rotate_left(7) ^ key.hash as u64);
        let place = hash as usize & (self.recent.len() - 1);
        let has_these_keys = |shape: &Shape| {
            let strings = shape.keys.as_elements().unwrap_or_default();
            strings.len() == keys.len() && keys.iter().zip(strings).all(|(key, string)| key.is(string))
        };
        let (shape, values) = match self.recent[place].filter(has_these_keys) {
            Some(shape) => (shape, cx.new_traced(Kind::VECTOR, values.len(), values, Value::NIL)?),
            None => {
                let shape = self.new_shape(cx, keys)?;
                self.recent[place] = Some(shape);
                let mut kept = self.members.iter().map(|member| values[*member]);
                (shape, cx.new_vector_with(self.members.len(), |_| kept.next().unwrap_or(Value::NIL))?)
            }
        };
        let count = Value::small(values.len() as i64);
        Ok(cx.heap.record(TABLE, &[count, count, shape.hashes, shape.keys, values.value(), shape.slots]))
    }

    /// Leaves in `members` which values belong to its keys.
    fn new_shape(&mut self, cx: &mut Context, keys: &[Key<'_>]) -> Outcome<Shape> {
        self.index(cx, keys)?;
        let distinct = || self.members.iter().map(|member| &keys[*member]);
        let mut fields = Vec::with_capacity(self.members.len());
        fields.extend(distinct().map(|key| Value::small(key.hash)));
        let hashes = vector(cx, &fields)?;
        fields.clear();
        for key in distinct() {
            fields.push(cx.new_string(&key.text)?);
        }
        Ok(Shape { hashes, keys: vector(cx, &fields)?, slots: vector(cx, &self.slots)? })
    }

    /// Fills in `slots` and `members`, by linear probing.
    fn index(&mut self, cx: &mut Context, keys: &[Key<'_>]) -> Outcome<()> {
        let size = (2 * keys.len() + 1).next_power_of_two();
        self.members.clear();
        self.slots.clear();
        self.slots.resize(size, FREE_SLOT);
        for (member, key) in keys.iter().enumerate() {
            let mut slot = key.hash as usize & (size - 1);
            loop {
                let Some(position) = self.slots[slot].as_int().filter(|position| *position >= 0) else {
                    self.slots[slot] = Value::small(self.members.len() as i64);
                    self.members.push(member);
                    break;
                };
                let earlier = &mut self.members[position as usize];
                if keys[*earlier].hash == key.hash && keys[*earlier].text == key.text {
                    *earlier = member;
                    break;
                }
                // Keys can be chosen to collide.
                cx.tick()?;
                slot = (slot + 1) & (size - 1);
            }
        }
        Ok(())
    }
}

pub fn vector(cx: &mut Context, items: &[Value]) -> Outcome {
    Ok(cx.new_traced(Kind::VECTOR, items.len(), items, Value::NIL)?.value())
}
