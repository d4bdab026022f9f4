//! Alias analysis, by the sort of thing stored, and a summary of what each function may write.
//!
//! Memory is divided into 32 *regions*: all cars are one, all cdrs another, and so on. A write to one region
//! cannot change what is read from another, and any write to a region is taken to change all of it:
//!
//! ```text
//! a = cons.get[0] p
//! cons.set[1] q, x          writes the cdrs
//! b = cons.get[0] p         reads the cars, so b is a, even if p is q
//! ```
//!
//! A function's summary is the regions that it and its callees write. Summaries start empty and only
//! grow, so the fixpoint over the call graph ends.

use super::call_graph::CallGraph;
use crate::hla::{
    Callee, Constant, Dynamic, Effects, FuncId, Id, IdVec, Inst, Kind, Op, Program, Shape, Signature, field,
};

/// A set of regions. Bit `n` stands for region `n`.
pub type Regions = u32;
pub const REGION_COUNT: usize = Regions::BITS as usize;

// The number of each region, or of the first of several.
const CAR: u32 = 0;
const CDR: u32 = 1;
const CELL: u32 = 2;
/// Two regions: the value and the function.
const COMPOSITE: u32 = 3;
const COMPOSITE_FIELDS: u32 = 2;
const RECORD: u32 = COMPOSITE + COMPOSITE_FIELDS;
/// Later fields share the regions of earlier ones.
const RECORD_FIELDS: u32 = 5;
/// Four regions: plain vectors, then each kind of packed array.
const ELEMENTS: u32 = RECORD + RECORD_FIELDS;
const ELEMENT_SORTS: u32 = 4;
/// The lengths of sequences. Only `set-cdr` and built-ins change one, by cutting a vector.
const LENGTH: u32 = ELEMENTS + ELEMENT_SORTS;
/// Written along with every region before it, for operations that may read any of them.
const ANY_OBJECT: u32 = LENGTH + 1;
/// Globals share the regions that are left.
const GLOBALS: u32 = ANY_OBJECT + 1;

/// All regions but those of globals.
const OBJECTS: Regions = span(0, GLOBALS);

/// The set of `count` regions from `first` on.
const fn span(first: u32, count: u32) -> Regions {
    ((1 << count) - 1) << first
}

/// The region that an operation reads. There is none if it reads no object or global, or only what never
/// changes.
pub fn read_region(op: Op) -> Option<u32> {
    Some(match op {
        Op::Field(Shape::Cons, index) => CAR + index,
        Op::Field(Shape::Cell, _) => CELL,
        Op::Field(Shape::Composite, index) if index != field::TYPE => COMPOSITE + index - field::VALUE,
        Op::Field(Shape::Record, index) => RECORD + index % RECORD_FIELDS,
        Op::Element(Kind::STRING) => return None,
        Op::Element(kind) => {
            let packed = [Kind::INTS, Kind::FLOATS, Kind::BOOLS].iter().position(|packed| *packed == kind);
            ELEMENTS + packed.map_or(0, |index| 1 + index as u32)
        }
        Op::Length => LENGTH,
        Op::GlobalGet(id) => GLOBALS + id.index() as u32 % (Regions::BITS - GLOBALS),
        _ if op.builtin()?.effects.has(Effects::READS) => ANY_OBJECT,
        _ => return None,
    })
}

/// Whether the operation reads nothing that a write to these regions could change.
pub fn is_unaffected(op: Op, written: Regions) -> bool {
    read_region(op).is_none_or(|region| written >> region & 1 == 0)
}

/// The read that gives back what a write has stored.
pub fn matching_read(write: Op) -> Option<Op> {
    match write {
        Op::SetField(shape, index) => Some(Op::Field(shape, index)),
        Op::SetElement(kind) => Some(Op::Element(kind)),
        Op::GlobalSet(id) => Some(Op::GlobalGet(id)),
        _ => None,
    }
}

/// What passes that work on one function know about the others. It stays true as functions are
/// optimised, and must be made anew once functions are added or their parameters change.
pub struct Summaries {
    writes: IdVec<FuncId, Regions>,
    /// What a call of an unknown value can write.
    unknown_writes: Regions,
    signatures: IdVec<FuncId, Option<Signature>>,
}

impl Summaries {
    pub fn new(program: &Program, graph: &CallGraph) -> Summaries {
        let signatures = program
            .functions
            .values()
            .map(|function| function.signature.filter(|_| function.has_body()))
            .collect();
        let mut summaries =
            Summaries { writes: IdVec::filled(0, program.functions.len()), unknown_writes: 0, signatures };
        // A call of a value could run any of the program's code, or any built-in that is a value.
        let own = program.functions.values().flat_map(|function| function.insts()).map(|inst| inst.op);
        let hosts = program.constants.iter().filter_map(|constant| match constant {
            Constant::Host { builtin, .. } => Some(Op::Builtin(builtin)),
            _ => None,
        });
        // Another program's functions could write anything that this one shares.
        let foreign = if program.is_closed() { 0 } else { Regions::MAX };
        summaries.unknown_writes =
            own.chain(hosts).fold(foreign, |regions, op| regions | summaries.written_by(op));
        graph.fixpoint(|id| {
            let regions = summaries.written_by_all(program.functions[id].insts());
            let changed = summaries.writes[id] != regions;
            summaries.writes[id] = regions;
            changed
        });
        summaries
    }

    /// How closures of a function are called, unless none ever is.
    pub fn signature(&self, id: FuncId) -> Option<Signature> {
        self.signatures[id]
    }

    /// The regions that any of these instructions may write.
    pub fn written_by_all<'i>(&self, insts: impl IntoIterator<Item = &'i Inst>) -> Regions {
        insts.into_iter().fold(0, |regions, inst| regions | self.written_by(inst.op))
    }

    /// The regions that an operation may write, itself or through what it calls.
    pub fn written_by(&self, op: Op) -> Regions {
        let regions = match op {
            Op::Call { callee: Callee::Direct(id), .. } => self.writes[id],
            Op::Call { .. } => self.unknown_writes,
            _ if op.runs_scripts() => Regions::MAX,
            Op::Builtin(builtin) if builtin.effects.has(Effects::ESCAPES) => OBJECTS,
            // These two work on vectors as well: one sets the first element, and the other cuts the
            // vector.
            Op::Dynamic(Dynamic::SetCar) => 1 << CAR | 1 << ELEMENTS,
            Op::Dynamic(Dynamic::SetCdr) => 1 << CDR | 1 << LENGTH,
            Op::Dynamic(Dynamic::SetElement) => span(ELEMENTS, ELEMENT_SORTS),
            Op::Dynamic(Dynamic::SetCompositeValue | Dynamic::SetCompositeFunction) => {
                span(COMPOSITE, COMPOSITE_FIELDS)
            }
            _ => matching_read(op).and_then(read_region).map_or(0, |region| 1 << region),
        };
        if regions & OBJECTS == 0 { regions } else { regions | 1 << ANY_OBJECT }
    }
}
