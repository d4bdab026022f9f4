//! Making objects from Rust. Nothing here collects: when the free memory at hand is used up, more is
//! taken and a collection is requested. Filling in a new object needs no barrier, wherever it lies.

use alloc::format;
use core::ops::Range;

use super::{ARRANGED, Heap, Need};
use crate::call::{FunctionInfo, INDIRECT};
use crate::object::{Header, MAX_LENGTH, Object};
use crate::value::{CONS_TAG, OBJECT_TAG};
use crate::{Context, ErrorKind, Kind, Kinds, Outcome, Raised, Value, termination};

/// From this size on, objects whose length a script chooses are not made in the nursery.
pub(super) const LARGE_BYTES: usize = 32 << 10;

impl Heap {
    #[inline(always)]
    fn has_room(&self, bytes: usize) -> bool {
        self.top + bytes <= self.end
    }

    /// Memory that the caller must fill with whole objects before the next collection.
    #[inline(always)]
    fn reserve(&mut self, bytes: usize) -> *mut u64 {
        let start = self.top;
        if !self.has_room(bytes) {
            return self.reserve_vital(bytes);
        }
        self.top += bytes;
        start as *mut u64
    }

    #[cold]
    #[inline(never)]
    fn reserve_vital(&mut self, bytes: usize) -> *mut u64 {
        self.reserve_elsewhere(bytes, Need::Vital).unwrap_or_else(|| termination::out_of_memory())
    }

    #[inline(never)]
    fn reserve_elsewhere(&mut self, bytes: usize, need: Need) -> Option<*mut u64> {
        let mut arrangement = self.arrangement.take().expect(ARRANGED);
        let start = arrangement.allocate(self, bytes, need);
        self.put_back(arrangement);
        if start.is_none() {
            // There may be room for another try once the garbage has gone.
            self.ask_for_major_collection();
            self.is_exhausted = true;
        }
        Some(start? as *mut u64)
    }

    pub(super) fn ask_for_major_collection(&mut self) {
        (self.limit, self.wants_major) = (0, true);
    }

    #[inline(always)]
    fn object(&mut self, header: Header, words: impl Iterator<Item = u64>) -> Value {
        let start = self.reserve(8 + 8 * header.words());
        // SAFETY: there is room for the header and the words it counts, and no more are written.
        unsafe {
            *start = header.0;
            (1..=header.words()).zip(words).for_each(|(index, word)| *start.add(index) = word);
        }
        Value(start as u64 + OBJECT_TAG)
    }

    #[inline]
    pub fn cons(&mut self, car: Value, cdr: Value) -> Value {
        let start = self.reserve(16);
        // SAFETY: two words were reserved.
        unsafe { start.cast::<[Value; 2]>().write([car, cdr]) };
        Value(start as u64 + CONS_TAG)
    }

    /// A fresh chain of conses holding `items` and ending in `tail`.
    pub fn list(&mut self, items: &[Value], tail: Value) -> Value {
        items.iter().rev().fold(tail, |rest, item| self.cons(*item, rest))
    }

    /// A cons, or a traced object with these fields: a vector, view, composite, cell or record.
    #[inline]
    pub fn record(&mut self, kind: Kind, fields: &[Value]) -> Value {
        if let (Kind::CONS, &[car, cdr]) = (kind, fields) {
            return self.cons(car, cdr);
        }
        assert!((Kinds::VECTORS | Kinds::COMPOSITE | Kinds::CELL | Kinds::RECORD).has(kind));
        self.object(Header::new(kind, 0, fields.len() as u32), fields.iter().map(|field| field.0))
    }

    #[inline]
    pub(super) fn boxed(&mut self, kind: Kind, bits: u64) -> Value {
        self.object(Header::new(kind, 0, 1), [bits].into_iter())
    }

    #[inline]
    pub fn int(&mut self, number: i64) -> Value {
        Value::try_small(number).unwrap_or_else(|| self.boxed(Kind::BIGINT, number as u64))
    }

    #[inline]
    pub fn float(&mut self, number: f64) -> Value {
        Value::try_float(number).unwrap_or_else(|| self.boxed(Kind::FLOAT, number.to_bits()))
    }

    pub fn fix(&mut self, mantissa: i64, scale: u8) -> Value {
        self.boxed(Kind::fix(scale), mantissa as u64)
    }

    /// An `INTS` of a few numbers.
    #[inline(always)]
    pub fn ints<const N: usize>(&mut self, numbers: [u64; N]) -> Value {
        self.object(Header::new(Kind::INTS, 0, N as u32), numbers.into_iter())
    }

    /// A `STRING` that is written in place, if there is room at hand. `write` may spoil all the bytes
    /// that it is given, and tells how many of them count, unless it gives up.
    #[inline(always)]
    pub fn young_string<const ROOM: usize>(
        &mut self,
        write: impl FnOnce(&mut [u8; ROOM]) -> Option<usize>,
    ) -> Option<Value> {
        if !self.has_room(8 + ROOM) {
            return None;
        }
        let string = Object(Value(self.top as u64 + OBJECT_TAG));
        // SAFETY: the header and the room lie in the heap's free memory.
        // Like that memory, what is taken from it is a multiple of eight bytes.
        let length = unsafe {
            let length = write(&mut *string.content().cast()).filter(|length| *length <= ROOM)?;
            *string.address() = Header::new(Kind::STRING, 0, length as u32).0;
            length
        };
        self.top += 8 + ((length + 7) & !7);
        Some(string.value())
    }

    /// A new string that shares `length` bytes of a `STRING`, from `offset` on.
    #[inline(always)]
    pub fn slice(&mut self, string: Object, offset: usize, length: usize) -> Value {
        assert!(string.kind() == Kind::STRING && offset + length <= string.len());
        let fields = [string.value().0, Value::small(offset as i64).0];
        self.object(Header::new(Kind::SLICE, 0, length as u32), fields.into_iter())
    }

    /// A `CLOSURE` or `HOST` that compiled code calls through the runtime.
    ///
    /// # Safety
    /// `info` and its name must outlive the context, and its convention must describe its code.
    pub unsafe fn function(&mut self, kind: Kind, info: *const FunctionInfo, captures: &[Value]) -> Value {
        // Being aligned, the address looks like a fixnum to the collector.
        let words = [info as u64].into_iter().chain(captures.iter().map(|capture| capture.0));
        self.object(Header::new(kind, INDIRECT, 1 + captures.len() as u32), words)
    }
}

/// # Safety
/// `start` must be memory that was reserved for an object with this header.
#[inline(always)]
unsafe fn begin_object(start: *mut u64, header: Header) -> Object {
    // SAFETY: by the caller's promise.
    unsafe { *start = header.0 };
    Object(Value(start as u64 + OBJECT_TAG))
}

/// Objects whose length a script chooses, and which may therefore be refused.
impl Context {
    /// An object with its header written and its content not.
    #[inline(always)]
    fn sized(&mut self, kind: Kind, detail: u8, length: usize) -> Outcome<Object> {
        let header = Header::new(kind, detail, length as u32);
        let bytes = header.words().wrapping_add(1).wrapping_mul(8);
        if length > MAX_LENGTH || bytes >= LARGE_BYTES || !self.heap.has_room(bytes) {
            return self.sized_slowly(header, length);
        }
        // SAFETY: at least the header's word is reserved.
        Ok(unsafe { begin_object(self.heap.reserve(bytes), header) })
    }

    #[cold]
    #[inline(never)]
    fn sized_slowly(&mut self, header: Header, length: usize) -> Outcome<Object> {
        if length > MAX_LENGTH {
            return Err(self.too_long(length));
        }
        let start = self.try_reserve(8 + 8 * header.words())?;
        // SAFETY: at least the header's word was reserved.
        Ok(unsafe { begin_object(start, header) })
    }

    /// Memory that the caller must fill with whole objects before the next collection.
    #[inline(never)]
    pub(crate) fn try_reserve(&mut self, bytes: usize) -> Outcome<*mut u64> {
        if bytes < LARGE_BYTES && self.heap.has_room(bytes) {
            return Ok(self.heap.reserve(bytes));
        }
        if bytes >= LARGE_BYTES && bytes > self.heap.byte_limit {
            return Err(self.heap_exhausted());
        }
        self.heap.reserve_elsewhere(bytes, Need::Refusable).ok_or_else(|| self.memory_refused())
    }

    #[cold]
    fn too_long(&mut self, length: usize) -> Raised {
        // A length that was too large for a `usize` has lost its value on the way here.
        if usize::BITS < u64::BITS && length == usize::MAX {
            return self.raise_as(ErrorKind::Limit, format!("the length is above the limit of {MAX_LENGTH}"));
        }
        self.raise_as(ErrorKind::Limit, format!("a length of {length} is above the limit of {MAX_LENGTH}"))
    }

    #[cold]
    pub fn heap_exhausted(&mut self) -> Raised {
        let message = match self.heap.byte_limit {
            limit if limit >= 1 << 20 => format!("out of memory: the heap limit is {}M", limit >> 20),
            limit => format!("out of memory: the heap limit is {limit} bytes"),
        };
        self.raise_as(ErrorKind::Limit, message)
    }

    /// For when memory runs out before the heap limit is reached.
    #[cold]
    pub(crate) fn memory_refused(&mut self) -> Raised {
        let message = match self.heap.boundary {
            Some(_) => "out of memory: the engine's block is full",
            None => "out of memory: the system has no more to give",
        };
        self.raise_as(ErrorKind::Limit, message)
    }

    /// A `VECTOR` or record of `length` fields: `items` as far as they go, then `fill`.
    #[inline]
    pub fn new_traced(&mut self, kind: Kind, length: usize, items: &[Value], fill: Value) -> Outcome<Object> {
        assert!((Kinds::VECTOR | Kinds::RECORD).has(kind) && items.len() <= length);
        let object = self.sized(kind, 0, length)?;
        // SAFETY: the object is fresh, and has `length` words after its header.
        unsafe {
            let fields = object.address().add(1).cast::<Value>();
            fields.copy_from_nonoverlapping(items.as_ptr(), items.len());
            (items.len()..length).for_each(|index| *fields.add(index) = fill);
        }
        Ok(object)
    }

    /// A `VECTOR` of what `next` gives when it is called `length` times.
    #[inline(always)]
    pub fn new_vector_with(
        &mut self,
        length: usize,
        mut next: impl FnMut(&mut Heap) -> Value,
    ) -> Outcome<Object> {
        let vector = self.sized(Kind::VECTOR, 0, length)?;
        for index in 0..length {
            let element = next(&mut self.heap);
            // SAFETY: the vector is fresh and has `length` fields. A heap alone cannot collect.
            unsafe { *vector.content().cast::<Value>().add(index) = element };
        }
        Ok(vector)
    }

    /// A `VECTOR` or packed array of `length` elements: some of another of its kind, then zeros.
    pub fn new_copy(&mut self, source: Object, part: Range<usize>, length: usize) -> Outcome<Object> {
        assert!((Kinds::VECTOR | Kinds::PACKED).has(source.kind()));
        assert!(part.start <= part.end && part.end <= source.len() && part.len() <= length);
        let copy = self.sized(source.kind(), 0, length)?;
        let size = if source.kind() == Kind::BOOLS { 1 } else { 8 };
        // SAFETY: the copy is fresh, both ranges are in bounds as just checked, and zero is a valid value.
        unsafe {
            copy.content()
                .copy_from_nonoverlapping(source.content().add(size * part.start), size * part.len());
            copy.content().add(size * part.len()).write_bytes(0, size * (length - part.len()));
        }
        Ok(copy)
    }

    /// A zeroed `STRING`, `BOOLS`, `INTS` or `FLOATS` of `length` elements.
    #[inline]
    pub fn new_raw(&mut self, kind: Kind, detail: u8, length: usize) -> Outcome<Object> {
        assert!((Kinds::STRING | Kinds::PACKED).has(kind));
        let object = self.sized(kind, detail, length)?;
        // SAFETY: the object is fresh, and its header counts its words.
        unsafe { object.address().add(1).write_bytes(0, object.header().words()) };
        Ok(object)
    }

    pub fn new_string(&mut self, bytes: &[u8]) -> Outcome {
        self.new_concatenation(bytes, &[])
    }

    /// A `STRING` of `first` followed by `second`.
    pub fn new_joined(&mut self, first: &[u8], second: &[u8]) -> Outcome {
        self.new_concatenation(first, &[second])
    }

    /// A `STRING` of `first` followed by all of `more`.
    #[inline]
    pub fn new_concatenation(&mut self, first: &[u8], more: &[&[u8]]) -> Outcome {
        let parts = || core::iter::once(&first).chain(more);
        let string = self.sized(Kind::STRING, 0, parts().map(|part| part.len()).sum())?;
        // SAFETY: the object is fresh, and has room for all the parts.
        parts().fold(string.content(), |end, part| unsafe {
            end.copy_from_nonoverlapping(part.as_ptr(), part.len());
            end.add(part.len())
        });
        Ok(string.value())
    }
}
