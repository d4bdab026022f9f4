//! Making objects from Rust. Nothing here collects: when the nursery is full, objects go straight
//! to the old space and a collection is requested. The next collection scans such objects whole,
//! so filling them in needs no barrier.

use alloc::boxed::Box;
use alloc::format;
use core::any::Any;

use super::Heap;
use super::space::LargeObject;
use crate::call::{FunctionInfo, INDIRECT};
use crate::object::{Header, MAX_LENGTH, Object};
use crate::value::{CONS_TAG, OBJECT_TAG};
use crate::{Context, ErrorKind, Kind, Kinds, Outcome, Raised, Value};

/// From this size on, objects whose length a script chooses are never copied.
const LARGE_BYTES: usize = 32 << 10;

impl Heap {
    /// Memory that the caller must fill with whole objects before the next collection.
    #[inline]
    pub(crate) fn reserve(&mut self, bytes: usize) -> *mut u64 {
        let start = self.top;
        if start + bytes > self.young_start + self.young_size {
            return self.reserve_old(bytes);
        }
        self.top += bytes;
        start as *mut u64
    }

    #[cold]
    fn reserve_old(&mut self, bytes: usize) -> *mut u64 {
        self.limit = 0;
        self.old.allocate(bytes)
    }

    #[inline]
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
        debug_assert!((Kinds::VECTORS | Kinds::COMPOSITE | Kinds::CELL | Kinds::RECORD).has(kind));
        self.object(Header::new(kind, 0, fields.len() as u32), fields.iter().map(|field| field.0))
    }

    #[inline]
    fn boxed(&mut self, kind: Kind, bits: u64) -> Value {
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

    /// A new string that shares `length` bytes of a `STRING`, from `offset` on.
    #[inline]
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

    /// An object that owns `data` and drops it when collected, or when the program ends.
    pub fn foreign(&mut self, data: Box<dyn Any>) -> Value {
        let object = self.boxed(Kind::FOREIGN, Box::into_raw(Box::new(data)) as u64);
        self.foreign.push(object);
        object
    }

    fn reserve_large(&mut self, bytes: usize) -> Option<*mut u64> {
        if bytes > self.byte_limit {
            return None;
        }
        let mut object = LargeObject::new(bytes)?;
        let address = object.address();
        self.large.push(object);
        self.large_bytes += bytes;
        if self.stress || self.old_bytes() > self.major_threshold {
            self.limit = 0;
        }
        Some(address)
    }
}

/// Objects whose length a script chooses, and which may therefore be refused.
impl Context {
    /// An object with its header written and its content not.
    #[inline]
    fn sized(&mut self, kind: Kind, detail: u8, length: usize) -> Outcome<Object> {
        if length > MAX_LENGTH {
            return Err(self.too_long(length));
        }
        let mut header = Header::new(kind, detail, length as u32);
        let bytes = 8 + 8 * header.words();
        let start = if bytes < LARGE_BYTES {
            self.heap.reserve(bytes)
        } else {
            header.0 |= Header::LARGE;
            self.heap.reserve_large(bytes).ok_or_else(|| self.heap_exhausted())?
        };
        // SAFETY: at least the header's word was reserved.
        unsafe { *start = header.0 };
        Ok(Object(Value(start as u64 + OBJECT_TAG)))
    }

    #[cold]
    fn too_long(&mut self, length: usize) -> Raised {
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

    /// A zeroed `STRING`, `BOOLS`, `INTS` or `FLOATS` of `length` elements.
    #[inline]
    pub fn new_raw(&mut self, kind: Kind, detail: u8, length: usize) -> Outcome<Object> {
        assert!((Kinds::STRING | Kinds::PACKED).has(kind));
        let object = self.sized(kind, detail, length)?;
        // SAFETY: the object is fresh, and its header counts its words.
        unsafe { object.address().add(1).write_bytes(0, object.header().words()) };
        Ok(object)
    }

    #[inline]
    pub fn new_string(&mut self, bytes: &[u8]) -> Outcome {
        self.new_joined(bytes, &[])
    }

    /// A `STRING` of `first` followed by `second`.
    #[inline]
    pub fn new_joined(&mut self, first: &[u8], second: &[u8]) -> Outcome {
        let object = self.sized(Kind::STRING, 0, first.len() + second.len())?;
        // SAFETY: the object is fresh, and has room for both parts.
        unsafe {
            let content = object.address().add(1).cast::<u8>();
            content.copy_from_nonoverlapping(first.as_ptr(), first.len());
            content.add(first.len()).copy_from_nonoverlapping(second.as_ptr(), second.len());
        }
        Ok(object.value())
    }
}
