//! A list of values that needs no allocation while it is short, as nearly all operands, results and
//! parameters are.

use alloc::vec::Vec;
use core::hash::{Hash, Hasher};
use core::ops::{Deref, DerefMut};

use super::Value;

/// With its length, this many values take no more room than the `Vec` of a long list.
const INLINE: usize = 5;

/// A small vector. It dereferences to a slice, and two lists are equal if their values are.
#[derive(Clone)]
pub enum List {
    /// How many values there are, and the values, padded with nil.
    Short(u8, [Value; INLINE]),
    Long(Vec<Value>),
}

impl List {
    pub const EMPTY: List = List::Short(0, [Value::NIL; INLINE]);

    pub fn push(&mut self, value: Value) {
        match self {
            List::Short(length, items) if usize::from(*length) < INLINE => {
                items[usize::from(*length)] = value;
                *length += 1;
            }
            List::Short(_, items) => *self = List::Long(items.iter().copied().chain([value]).collect()),
            List::Long(items) => items.push(value),
        }
    }

    /// Keeps each value for which `keep` is true at the same index.
    pub fn retain_marked(&mut self, keep: &[bool]) {
        *self = self.iter().zip(keep).filter(|(_, keep)| **keep).map(|(value, _)| *value).collect();
    }
}

impl Default for List {
    fn default() -> List {
        List::EMPTY
    }
}

impl Deref for List {
    type Target = [Value];
    #[inline(always)]
    fn deref(&self) -> &[Value] {
        match self {
            List::Short(length, items) => &items[..usize::from(*length)],
            List::Long(items) => items,
        }
    }
}

impl DerefMut for List {
    fn deref_mut(&mut self) -> &mut [Value] {
        match self {
            List::Short(length, items) => &mut items[..usize::from(*length)],
            List::Long(items) => items,
        }
    }
}

impl Extend<Value> for List {
    fn extend<Items: IntoIterator<Item = Value>>(&mut self, items: Items) {
        for item in items.into_iter() {
            self.push(item);
        }
    }
}

impl FromIterator<Value> for List {
    fn from_iter<Items: IntoIterator<Item = Value>>(items: Items) -> List {
        let mut list = List::EMPTY;
        list.extend(items);
        list
    }
}

impl From<&[Value]> for List {
    fn from(items: &[Value]) -> List {
        items.iter().copied().collect()
    }
}

impl<const N: usize> From<[Value; N]> for List {
    fn from(items: [Value; N]) -> List {
        items.into_iter().collect()
    }
}

impl PartialEq for List {
    fn eq(&self, other: &List) -> bool {
        **self == **other
    }
}

impl Eq for List {}

impl Hash for List {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl core::fmt::Debug for List {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        (**self).fmt(f)
    }
}
