//! The layout of heap objects, and checked access to them.
//!
//! A cons is two words. Every other object starts with a header:
//!
//! | Bytes | Holds |
//! |---|---|
//! | 0 | `0xFF`, with which no value ends, so the collector can scan memory word by word |
//! | 1 | flags |
//! | 2 | the [`Kind`] |
//! | 3 | a detail that depends on the kind |
//! | 4 to 7 | the length: bytes of a `STRING`, `SLICE` or `BOOLS`, otherwise words after the header |

use alloc::boxed::Box;
use core::any::Any;
use core::slice;

use crate::call::FunctionInfo;
use crate::value::{CONS_TAG, OBJECT_TAG, TAG_MASK};
use crate::{Kind, Kinds, Value};

pub const KIND_OFFSET: i32 = 2;
pub const LENGTH_OFFSET: i32 = 4;
/// What a header can hold. With 32-bit pointers it is less, so that an object's size in bytes cannot overflow.
pub const MAX_LENGTH: usize = if usize::BITS > u32::BITS { u32::MAX as usize } else { (1 << 28) - 1 };

/// Field numbers.
pub mod field {
    pub const CAR: u32 = 0;
    pub const CDR: u32 = 1;
    /// Of a `SLICE` or `VIEW`.
    pub const BASE: u32 = 0;
    pub const OFFSET: u32 = 1;
    /// Of a `COMPOSITE`.
    pub const TYPE: u32 = 0;
    pub const VALUE: u32 = 1;
    pub const FUNCTION: u32 = 2;
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Header(pub u64);

impl Header {
    const MARKER: u8 = Value::immediate(Kind::HEADER, 0).bits() as u8;
    /// Part of a program's image: never moved, traced or freed.
    pub const STATIC: u64 = 1 << 8;

    pub const fn new(kind: Kind, detail: u8, length: u32) -> Header {
        Header(Header::MARKER as u64 | (kind.0 as u64) << 16 | (detail as u64) << 24 | (length as u64) << 32)
    }

    pub(crate) const fn recognise(word: u64) -> Option<Header> {
        if word as u8 == Header::MARKER { Some(Header(word)) } else { None }
    }

    pub(crate) const fn kind(self) -> Kind {
        Kind((self.0 >> 16) as u8)
    }

    pub(crate) const fn length(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// The words that follow the header.
    #[inline]
    pub(crate) const fn words(self) -> usize {
        words_of(self.kind(), self.length())
    }
}

#[inline]
const fn words_of(kind: Kind, length: usize) -> usize {
    match kind {
        Kind::STRING | Kind::BOOLS => length.div_ceil(8),
        Kind::SLICE => 2,
        _ => length,
    }
}

/// A value known to be a cons.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Cons(Value);

impl Cons {
    pub(crate) fn slot(self, index: u32) -> *mut Value {
        ((self.0.0 - CONS_TAG) as *mut Value).wrapping_add(index as usize & 1)
    }

    #[inline]
    pub fn get(self, index: u32) -> Value {
        // SAFETY: a cons-tagged value points at two live words (the crate's second rule).
        unsafe { *self.slot(index) }
    }

    #[inline]
    pub fn car(self) -> Value {
        self.get(field::CAR)
    }

    #[inline]
    pub fn cdr(self) -> Value {
        self.get(field::CDR)
    }
}

/// A value known to be an object with a header.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Object(pub(crate) Value);

#[allow(clippy::len_without_is_empty)]
impl Object {
    pub(crate) fn address(self) -> *mut u64 {
        (self.0.0 - OBJECT_TAG) as *mut u64
    }

    /// What follows the header.
    #[inline]
    pub(crate) fn content(self) -> *mut u8 {
        self.address().wrapping_add(1).cast()
    }

    #[inline]
    pub(crate) fn header(self) -> Header {
        // SAFETY: an object-tagged value points at a live header (the crate's second rule).
        Header(unsafe { *self.address() })
    }

    #[inline]
    pub fn value(self) -> Value {
        self.0
    }

    /// Reading just one part of the header takes fewer instructions than picking it out.
    #[inline]
    fn header_part<T: Copy>(self, offset: i32) -> T {
        // SAFETY: the callers name aligned parts of a live header, which is little-endian on all targets.
        unsafe { *self.address().byte_offset(offset as isize).cast() }
    }

    #[inline]
    pub fn kind(self) -> Kind {
        Kind(self.header_part(KIND_OFFSET))
    }

    #[inline]
    pub fn detail(self) -> u8 {
        self.header_part(KIND_OFFSET + 1)
    }

    /// The length in the header.
    #[inline]
    pub fn len(self) -> usize {
        self.header_part::<u32>(LENGTH_OFFSET) as usize
    }

    #[inline]
    fn word_count(self) -> usize {
        words_of(self.kind(), self.len())
    }

    #[inline]
    pub(crate) fn word(self, index: usize) -> u64 {
        assert!(index < self.word_count());
        // SAFETY: in bounds, as just checked.
        unsafe { *self.address().add(1 + index) }
    }

    /// The values in a traced object; none for a raw one. Write them with `Heap::set`.
    #[inline]
    pub fn fields(&self) -> &[Value] {
        let count = if Kinds::RAW.has(self.kind()) { 0 } else { self.word_count() };
        // SAFETY: every word of a traced object is a valid value.
        unsafe { slice::from_raw_parts(self.address().add(1).cast(), count) }
    }

    #[inline]
    pub fn get(self, index: u32) -> Value {
        self.fields()[index as usize]
    }

    /// The elements of an `INTS` or (as bits) a `FLOATS`.
    #[inline]
    pub fn words(&mut self) -> &mut [u64] {
        assert!(matches!(self.kind(), Kind::INTS | Kind::FLOATS));
        // SAFETY: the object has that many untraced words. The crate's third rule keeps them unshared.
        unsafe { slice::from_raw_parts_mut(self.address().add(1).cast(), self.len()) }
    }

    /// The bytes of a `BOOLS`, or of a `STRING` that is still being made.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        assert!(matches!(self.kind(), Kind::STRING | Kind::BOOLS) && self.header().0 & Header::STATIC == 0);
        // SAFETY: the object has that many writable bytes. The crate's third rule keeps them unshared.
        unsafe { slice::from_raw_parts_mut(self.address().add(1).cast(), self.len()) }
    }

    /// # Safety
    /// This must be a `CLOSURE` or `HOST`, which lives as long as the result is used.
    #[inline]
    pub(crate) unsafe fn function_info<'a>(self) -> &'a FunctionInfo {
        // SAFETY: by the caller's promise, the first word points to the info.
        unsafe { &**self.address().add(1).cast::<*const FunctionInfo>() }
    }

    /// Shortens a `VECTOR`. A greater length changes nothing.
    pub fn truncate(self, length: usize) {
        assert!(self.kind() == Kind::VECTOR);
        if length < self.len() {
            // SAFETY: a vector with elements is in the heap, and a shorter length stays in bounds.
            unsafe { *self.address() = self.header().0 & u64::from(u32::MAX) | (length as u64) << 32 }
        }
    }
}

impl Value {
    #[inline]
    pub fn as_cons(self) -> Option<Cons> {
        (self.0 & TAG_MASK == CONS_TAG).then_some(Cons(self))
    }

    #[inline]
    pub fn as_object(self) -> Option<Object> {
        (self.0 & TAG_MASK == OBJECT_TAG).then_some(Object(self))
    }

    #[inline]
    pub fn object_of(self, kinds: Kinds) -> Option<Object> {
        self.as_object().filter(|object| kinds.has(object.kind()))
    }

    /// The object that holds the content of a string, slice, vector or view, and where it starts.
    #[inline]
    pub fn storage(self) -> Option<(Object, usize)> {
        let object = self.as_object()?;
        match object.kind() {
            Kind::STRING | Kind::VECTOR => Some((object, 0)),
            Kind::SLICE | Kind::VIEW => {
                Some((Object(object.get(field::BASE)), (object.get(field::OFFSET).0 >> 1) as usize))
            }
            _ => None,
        }
    }

    /// The bytes of a string or slice.
    #[inline]
    pub fn as_bytes(&self) -> Option<&[u8]> {
        let object = self.as_object()?;
        let start = match object.kind() {
            Kind::STRING => object.content(),
            Kind::SLICE => self.storage().map(|(string, offset)| string.content().wrapping_add(offset))?,
            _ => return None,
        };
        // SAFETY: a slice lies within its string, and strings never shrink.
        Some(unsafe { slice::from_raw_parts(start, object.len()) })
    }

    /// The elements of a vector or view.
    #[inline]
    pub fn as_elements(&self) -> Option<&[Value]> {
        self.object_of(Kinds::VECTORS)?;
        let (vector, offset) = self.storage()?;
        let start = offset.min(vector.len());
        // SAFETY: `start` is at most the vector's length, and each element is a valid value.
        Some(unsafe { slice::from_raw_parts(vector.address().add(1 + start).cast(), vector.len() - start) })
    }

    /// The fields of a traced object that has one of these kinds.
    #[inline]
    pub fn fields_of(&self, kinds: Kinds) -> Option<&[Value]> {
        let fields = core::ptr::from_ref(self.object_of(kinds)?.fields());
        // SAFETY: the fields are in the heap, and last as long as this value is valid.
        Some(unsafe { &*fields })
    }

    /// The length of a vector, whether it is plain, a view or packed.
    #[inline]
    pub fn vector_length(self) -> Option<usize> {
        self.as_elements().map(<[Value]>::len).or_else(|| self.object_of(Kinds::PACKED).map(Object::len))
    }

    /// The description of a closure or host function.
    #[inline]
    pub fn as_function(&self) -> Option<&FunctionInfo> {
        let object = self.object_of(Kinds::CLOSURE.or(Kinds::HOST))?;
        // SAFETY: these kinds are only made with a `FunctionInfo` that outlives them.
        Some(unsafe { object.function_info() })
    }

    /// The data given to `Heap::foreign`, if it has this type.
    pub fn as_foreign<T: Any>(&self) -> Option<&T> {
        let object = self.object_of(Kinds::FOREIGN)?;
        // SAFETY: the word is the box leaked by `Heap::foreign`, freed only when the object is dead.
        unsafe { &*(object.word(0) as *const Box<dyn Any>) }.downcast_ref()
    }

    /// The cars of a chain of conses. Endless if the chain is circular.
    pub fn cars(self) -> impl Iterator<Item = Value> + Clone {
        core::iter::successors(self.as_cons(), |cons| cons.cdr().as_cons()).map(Cons::car)
    }
}
