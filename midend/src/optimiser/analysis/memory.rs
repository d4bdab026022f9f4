//! Which parts of memory operations read and write. Memory is divided into at most 32 regions by
//! the sort of thing stored, and a write to one region cannot change what is read from another.

use super::call_graph::CallGraph;
use crate::hla::{
    Callee, Constant, Dynamic, Effects, FuncId, Id, IdVec, Inst, Kind, Op, Program, Shape, Signature, field,
};

/// Bit `n` stands for region `n`.
pub type Regions = u32;
pub const REGION_COUNT: usize = Regions::BITS as usize;

const CAR: u32 = 0;
const CDR: u32 = 1;
const CELL: u32 = 2;
/// Two regions: the value and the function.
const COMPOSITE: u32 = 3;
const RECORD: u32 = 5;
/// Later fields share the regions of earlier ones.
const RECORD_FIELDS: u32 = 5;
/// Four regions: plain vectors, then each kind of packed array.
const ELEMENTS: u32 = RECORD + RECORD_FIELDS;
const LENGTH: u32 = ELEMENTS + 4;
/// Written along with every region before it, for operations that may read any of them.
const ANY_OBJECT: u32 = LENGTH + 1;
/// Globals share the regions that are left.
const GLOBALS: u32 = ANY_OBJECT + 1;

const OBJECTS: Regions = (1 << GLOBALS) - 1;

/// The region that an operation reads, unless what it reads never changes.
pub fn read_region(op: Op) -> Option<u32> {
    Some(match op {
        Op::Field(Shape::Cons, index) => CAR + index,
        Op::Field(Shape::Cell, _) => CELL,
        Op::Field(Shape::Composite, index) if index != field::TYPE => COMPOSITE + index - field::VALUE,
        Op::Field(Shape::Record, index) => RECORD + index % RECORD_FIELDS,
        Op::Element(Kind::STRING) => return None,
        Op::Element(kind) => {
            let packed = [Kind::INTS, Kind::FLOATS, Kind::BOOLS].iter().position(|it| *it == kind);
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
        let signatures =
            program.functions.values().map(|it| it.signature.filter(|_| it.has_body())).collect();
        let mut summaries =
            Summaries { writes: IdVec::filled(0, program.functions.len()), unknown_writes: 0, signatures };
        let own = program.functions.values().flat_map(|function| function.insts()).map(|inst| inst.op);
        let hosts = program.constants.iter().filter_map(|constant| match constant {
            Constant::Host { builtin, .. } => Some(Op::Builtin(builtin)),
            _ => None,
        });
        // Another program's functions could write anything that this one shares.
        let foreign = if program.is_closed() { 0 } else { Regions::MAX };
        summaries.unknown_writes =
            own.chain(hosts).fold(foreign, |regions, op| regions | summaries.written_by(op));
        graph.settle(|id| {
            let regions = summaries.written_by_all(program.functions[id].insts());
            std::mem::replace(&mut summaries.writes[id], regions) != regions
        });
        summaries
    }

    /// How closures of a function are called, unless none ever is.
    pub fn signature(&self, id: FuncId) -> Option<Signature> {
        self.signatures[id]
    }

    pub fn written_by_all<'i>(&self, insts: impl IntoIterator<Item = &'i Inst>) -> Regions {
        insts.into_iter().fold(0, |regions, inst| regions | self.written_by(inst.op))
    }

    pub fn written_by(&self, op: Op) -> Regions {
        let regions = match op {
            Op::Call { callee: Callee::Direct(id), .. } => self.writes[id],
            Op::Call { .. } => self.unknown_writes,
            Op::Builtin(builtin) if builtin.effects.has(Effects::CALLS) => Regions::MAX,
            Op::Builtin(builtin) if builtin.effects.has(Effects::ESCAPES) => OBJECTS,
            Op::Dynamic(Dynamic::SetCar) => 1 << CAR | 1 << ELEMENTS,
            Op::Dynamic(Dynamic::SetCdr) => 1 << CDR | 1 << LENGTH,
            Op::Dynamic(Dynamic::SetElement) => 0b1111 << ELEMENTS,
            Op::Dynamic(Dynamic::SetCompositeValue | Dynamic::SetCompositeFunction) => 0b11 << COMPOSITE,
            _ => matching_read(op).and_then(read_region).map_or(0, |region| 1 << region),
        };
        regions | Regions::from(regions & OBJECTS != 0) << ANY_OBJECT
    }
}
