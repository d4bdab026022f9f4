//! Arrays, which have value semantics and are copied on write.
//!
//! An array is an immutable record that views a run of some storage, as a slice does in Go. All arrays
//! over one storage share two *counters*:
//!
//! ```text
//!  array: storage --> [ 7  8  9  .  . ]         counters --> [ references, fill pointer ]
//!         start 1          ^^^^  ^ fill pointer 3
//!         length 2
//! ```
//!
//! - The *reference count* is how many stack slots and variables hold any of them. Arrays are flat, so
//!   there are no other references. A word that holds all that are counted may overwrite the storage.
//!   Counting too many, as happens after an error, only costs a copy. The count frees nothing.
//! - No array sees anything from the *fill pointer* on. So an array that ends there may grow in place,
//!   however many others share its storage.

use core::ops::Range;

pub use super::classes::RANGE;
use super::classes::{BOOL_ARRAY, FLOAT_ARRAY, INT_ARRAY, STRING_ARRAY};
use crate::heap::Heap;
use crate::object::Object;
use crate::{Context, Kind, Kinds, Outcome, Value};

/// The fields of an array's record.
pub mod field {
    pub const STORAGE: u32 = 0;
    pub const START: u32 = 1;
    pub const LENGTH: u32 = 2;
    pub const COUNTERS: u32 = 3;
}

/// The indices of the counters.
pub mod counter {
    pub const REFERENCES: usize = 0;
    pub const FILL: usize = 1;
}

pub const ARRAYS: Kinds = Element::Int
    .arrays()
    .or(Element::Float.arrays())
    .or(Element::Bool.arrays())
    .or(Element::String.arrays())
    .or(Kinds::of(RANGE));

/// The most elements of a [`RANGE`], whose length must be a fixnum and fit a `usize`.
pub(super) const MAX_RANGE_LENGTH: u64 =
    if usize::BITS < u64::BITS { usize::MAX as u64 / 2 } else { (1 << 62) - 1 };

/// The type of an array's elements.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Element {
    Int,
    Float,
    Bool,
    String,
}

impl Element {
    pub const ALL: [Element; 4] = [Element::Int, Element::Float, Element::Bool, Element::String];

    /// The kind of such arrays.
    pub const fn array(self) -> Kind {
        match self {
            Element::Int => INT_ARRAY,
            Element::Float => FLOAT_ARRAY,
            Element::Bool => BOOL_ARRAY,
            Element::String => STRING_ARRAY,
        }
    }

    pub const fn arrays(self) -> Kinds {
        Kinds::of(self.array())
    }

    /// The kind of the storage of such arrays.
    pub const fn storage(self) -> Kind {
        [Kind::INTS, Kind::FLOATS, Kind::BOOLS, Kind::VECTOR][self as usize]
    }

    /// The kinds of the elements.
    pub const fn kinds(self) -> Kinds {
        [Kinds::INT, Kinds::FLOAT, Kinds::BOOL, Kinds::TEXT][self as usize]
    }

    pub const fn name(self) -> &'static str {
        ["INT", "FLOAT", "BOOL", "STRING"][self as usize]
    }

    pub fn of(value: Value) -> Option<Element> {
        Element::ALL.into_iter().find(|element| value.is(element.kinds()))
    }
}

/// An element, outside the heap if it is a number.
#[derive(Clone, Copy)]
pub enum Scalar {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Value),
}

impl Scalar {
    pub fn of(value: Value) -> Option<Scalar> {
        if let Some(number) = value.as_int() {
            Some(Scalar::Int(number))
        } else if let Some(number) = value.as_float() {
            Some(Scalar::Float(number))
        } else if let Some(truth) = value.as_bool() {
            Some(Scalar::Bool(truth))
        } else {
            value.is(Kinds::TEXT).then_some(Scalar::String(value))
        }
    }
}

/// A value known to be an array.
#[derive(Clone, Copy)]
pub struct Array(Object);

#[allow(clippy::len_without_is_empty)]
impl Array {
    #[inline]
    pub fn of(value: Value) -> Option<Array> {
        value.object_of(ARRAYS).map(Array)
    }

    /// An array with one reference, whose `length` elements have yet to be set.
    #[inline]
    pub fn new(cx: &mut Context, element: Element, length: usize) -> Outcome<Array> {
        let storage = match element {
            Element::String => cx.new_traced(Kind::VECTOR, length, &[], Value::NIL)?,
            _ => cx.new_raw(element.storage(), 0, length)?,
        };
        Ok(Array::with_storage(&mut cx.heap, element.array(), [storage.value(), Value::small(0)], length))
    }

    /// The STRING_ARRAY of all that a new vector holds, with one reference.
    #[inline(always)]
    pub(super) fn of_strings(heap: &mut Heap, strings: Object) -> Array {
        Array::with_storage(heap, Element::String.array(), [strings.value(), Value::small(0)], strings.len())
    }

    /// The [`RANGE`] of `length` integers from `first`, with one reference.
    pub(super) fn range(heap: &mut Heap, first: Value, step: i64, length: usize) -> Array {
        Array::with_storage(heap, RANGE, [Value::small(step), first], length)
    }

    /// An array with counters of its own: one reference, and the fill pointer at `length`.
    #[inline(always)]
    fn with_storage(heap: &mut Heap, kind: Kind, [storage, start]: [Value; 2], length: usize) -> Array {
        let counters = heap.ints([1, length as u64]);
        Array(Object(heap.record(kind, &[storage, start, Value::small(length as i64), counters])))
    }

    #[inline]
    pub fn value(self) -> Value {
        self.0.value()
    }

    #[inline]
    pub fn element(self) -> Element {
        Element::ALL.into_iter().find(|element| element.array() == self.0.kind()).unwrap_or(Element::Int)
    }

    #[inline]
    fn number(self, field: u32) -> i64 {
        self.0.get(field).as_int().unwrap_or_default()
    }

    #[inline]
    pub fn len(self) -> usize {
        self.number(field::LENGTH) as usize
    }

    #[inline]
    fn start(self) -> usize {
        self.number(field::START) as usize
    }

    /// The first element and the step, if this is a [`RANGE`].
    #[inline]
    pub(super) fn as_range(self) -> Option<(i64, i64)> {
        (self.0.kind() == RANGE).then(|| (self.number(field::START), self.number(field::STORAGE)))
    }

    #[inline]
    fn storage(self) -> Object {
        self.0.get(field::STORAGE).as_object().expect("the array is not a range")
    }

    /// The storage, and where in it the elements are. Not for a [`RANGE`].
    #[inline]
    pub(crate) fn storage_range(self) -> (Object, Range<usize>) {
        (self.storage(), self.start()..self.start() + self.len())
    }

    #[inline]
    pub fn get(self, index: usize) -> Scalar {
        if let Some((first, step)) = self.as_range() {
            return Scalar::Int(first + step * index as i64);
        }
        let mut storage = self.storage();
        let at = self.start() + index;
        match storage.kind() {
            Kind::INTS => Scalar::Int(storage.words()[at] as i64),
            Kind::FLOATS => Scalar::Float(f64::from_bits(storage.words()[at])),
            Kind::BOOLS => Scalar::Bool(storage.bytes_mut()[at] != 0),
            _ => Scalar::String(storage.fields()[at]),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = Scalar> + Clone {
        (0..self.len()).map(move |index| self.get(index))
    }

    /// Overwrites the storage, with a scalar of the right type. Nobody else may be able to see it.
    #[inline]
    pub fn set(self, cx: &mut Context, index: usize, scalar: Scalar) {
        let mut storage = self.storage();
        let at = self.start() + index;
        match scalar {
            Scalar::Int(number) => storage.words()[at] = number as u64,
            Scalar::Float(number) => storage.words()[at] = number.to_bits(),
            Scalar::Bool(truth) => storage.bytes_mut()[at] = truth.into(),
            Scalar::String(text) => cx.heap.set(storage, at, text),
        }
    }

    fn with_counters<T>(self, work: impl FnOnce(&mut [u64]) -> T) -> T {
        work(self.0.get(field::COUNTERS).as_object().expect("every array has counters").words())
    }

    /// Counts another stack slot or variable that holds the array.
    pub fn retain(self) {
        self.with_counters(|counters| counters[counter::REFERENCES] += 1);
    }

    /// Counts one holder fewer.
    pub fn release(self) {
        self.with_counters(|counters| counters[counter::REFERENCES] -= 1);
    }

    /// Whether the array has storage, and its reference count is just `references`.
    pub(super) fn has_only_references(self, references: Value) -> bool {
        let counted = self.with_counters(|counters| counters[counter::REFERENCES]);
        self.as_range().is_none() && references.as_int() == Some(counted as i64)
    }

    /// Moves the fill pointer back to this array's end, and tells whether the storage has room there.
    /// No other array over the storage may be in use.
    pub(super) fn reclaim_room(self) -> bool {
        let end = self.start() + self.len();
        self.with_counters(|counters| counters[counter::FILL] = end as u64);
        end < self.storage().len()
    }

    /// The `length` elements from index `from`, as a view of the same storage. This reference moves to it.
    pub(super) fn part(self, cx: &mut Context, from: usize, length: usize) -> Array {
        let step = self.as_range().map_or(1, |(_, step)| step);
        let start = cx.heap.int(self.number(field::START).wrapping_add(step * from as i64));
        let fields =
            [self.0.get(field::STORAGE), start, Value::small(length as i64), self.0.get(field::COUNTERS)];
        Array(Object(cx.heap.record(self.0.kind(), &fields)))
    }

    /// An equal array in new storage with room for `capacity` elements. This reference is released.
    pub(super) fn copy(self, cx: &mut Context, capacity: usize) -> Outcome<Array> {
        let storage = if let Some((first, step)) = self.as_range() {
            let mut storage = cx.new_raw(Kind::INTS, 0, capacity)?;
            for (slot, index) in storage.words()[..self.len()].iter_mut().zip(0..) {
                *slot = (first + step * index) as u64;
            }
            storage
        } else {
            let (storage, places) = self.storage_range();
            cx.new_copy(storage, places, capacity)?
        };
        self.release();
        Ok(Array::with_storage(
            &mut cx.heap,
            self.element().array(),
            [storage.value(), Value::small(0)],
            self.len(),
        ))
    }

    /// Lets go of the string at `index`, if this array holds strings. Nobody else may be able to see the storage.
    pub(super) fn vacate(self, cx: &mut Context, index: usize) {
        if self.element() == Element::String {
            cx.heap.set(self.storage(), self.start() + index, Value::NIL);
        }
    }

    /// Moves the elements behind `index` down by one. Nobody else may be able to see the storage.
    pub(super) fn close_gap(self, cx: &mut Context, index: usize) {
        let mut storage = self.storage();
        let start = self.start();
        let behind = start + index + 1..start + self.len();
        let gap = start + index;
        match storage.kind() {
            Kind::VECTOR => {
                // One at a time, for the write barrier.
                for at in behind {
                    cx.heap.set(storage, at - 1, storage.get(at as u32));
                }
            }
            Kind::BOOLS => storage.bytes_mut().copy_within(behind, gap),
            _ => storage.words().copy_within(behind, gap),
        }
    }
}
