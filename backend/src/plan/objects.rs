//! Where the parts of an object lie, how objects are made, and which stores need the write barrier.

use pintail_midend::hla::{Inst, Kind, Kinds, Op, Repr, Shape, Value};
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::object::Header;
use pintail_runtime::value::{CONS_TAG, OBJECT_TAG};

use super::data::StaticData;

/// From a tagged pointer to what follows the header.
pub const CONTENT: i32 = value_offset(1) - OBJECT_TAG as i32;

/// The most objects that share one check for room.
const MAX_RUN: usize = 16;

/// The offset of the value with this index in an array of values.
pub const fn value_offset(index: usize) -> i32 {
    (index * VALUE_BYTES) as i32
}

/// From a tagged pointer to a field.
pub fn field_offset(shape: Shape, index: u32) -> i32 {
    let first = if shape == Shape::Cons { -(CONS_TAG as i32) } else { CONTENT };
    first + value_offset(index as usize)
}

/// From a tagged pointer to a closure to one of its captures, which follow the function's description.
pub fn capture_offset(index: u32) -> i32 {
    CONTENT + value_offset(1 + index as usize)
}

pub fn element_bytes(kind: Kind) -> usize {
    if matches!(kind, Kind::STRING | Kind::BOOLS) { 1 } else { VALUE_BYTES }
}

/// The sizes of the objects that the first of `insts` make, as far as they share one check for room.
pub fn allocation_run(insts: &[Inst]) -> Vec<usize> {
    insts.iter().map_while(object_bytes).take(MAX_RUN).collect()
}

/// The size of what a `New` or `Closure` makes.
fn object_bytes(inst: &Inst) -> Option<usize> {
    let words = match inst.op {
        Op::New(Kind::CONS) => 2,
        // The header, which holds the length, then the base and the offset.
        Op::New(Kind::SLICE) => 3,
        Op::New(kind) => 1 + (element_bytes(kind) * inst.args.len()).div_ceil(VALUE_BYTES),
        // The header, the address of the function's description, then the captures.
        Op::Closure(_) => 2 + inst.args.len(),
        _ => return None,
    };
    Some(words * VALUE_BYTES)
}

/// What a `New` or `Closure` writes.
pub struct NewObject<'a> {
    pub prefix: Vec<PrefixWord>,
    pub fields: &'a [Value],
    /// How the fields are stored, and how many bytes apart.
    pub repr: Repr,
    pub stride: usize,
    /// What a pointer to the object has added to its address.
    pub tag: u64,
}

/// A word that comes before an object's fields.
#[derive(Clone, Copy)]
pub enum PrefixWord {
    Header(Header),
    /// A header whose length is zero, and the raw integer to put there.
    HeaderWithLength(Header, Value),
    /// The address of the static data, plus this.
    Static(usize),
}

impl<'a> NewObject<'a> {
    pub fn plan(inst: &'a Inst, data: &mut StaticData<'_>) -> NewObject<'a> {
        let fields = &inst.args[..];
        let plain = NewObject {
            prefix: Vec::new(),
            fields,
            repr: Repr::Tagged,
            stride: VALUE_BYTES,
            tag: OBJECT_TAG,
        };
        match inst.op {
            Op::New(Kind::CONS) => NewObject { tag: CONS_TAG, ..plain },
            Op::New(Kind::SLICE) => {
                let (length, fields) = fields.split_last().expect("a slice has a length");
                let header = PrefixWord::HeaderWithLength(Header::new(Kind::SLICE, 0, 0), *length);
                NewObject { prefix: vec![header], fields, ..plain }
            }
            Op::New(kind) => NewObject {
                prefix: vec![PrefixWord::Header(Header::new(kind, 0, fields.len() as u32))],
                repr: Repr::of_element(kind),
                stride: element_bytes(kind),
                ..plain
            },
            Op::Closure(id) => {
                let header = PrefixWord::Header(data.closure_header(id, fields.len()));
                NewObject { prefix: vec![header, PrefixWord::Static(data.function_info(id))], ..plain }
            }
            _ => unreachable!("only allocations make objects"),
        }
    }

    /// From the start of the object to one of `fields`.
    pub fn field_start(&self, index: usize) -> usize {
        VALUE_BYTES * self.prefix.len() + self.stride * index
    }
}

/// How much of the write barrier a store into a traced field needs.
#[derive(Clone, Copy)]
pub enum Barrier {
    /// The value is an immediate or a constant.
    Never,
    /// It is an integer, which is seldom boxed.
    UnlessFixnum,
    /// It is an immediate or a number, which is seldom boxed.
    IfObject,
    Always,
}

impl Barrier {
    /// For a store of `value`, which has one of `kinds`.
    pub fn plan(value: Value, kinds: Kinds) -> Barrier {
        if value.is_constant() || kinds.within(Kinds::IMMEDIATE) {
            Barrier::Never
        } else if kinds.within(Kinds::INT) {
            Barrier::UnlessFixnum
        } else if kinds.within(Kinds::IMMEDIATE | Kinds::NUMBER) {
            Barrier::IfObject
        } else {
            Barrier::Always
        }
    }
}
