//! What each operation other than a call does to abstract values.

use super::heap::{CellId, Class, Heap, Slot};
use super::solver::{Run, Solver};
use super::types::{Identity, Type};
use crate::hla::{
    Builtin, Callee, Dynamic, Effects, FuncId, Inst, Kind, Kinds, List, Op, Shape, Value, field,
};
use crate::optimiser::analysis::fold::fold;
use crate::optimiser::analysis::transfer::result_kinds;

/// Elements beyond this index are not told apart.
const MAX_TRACKED_INDEX: i64 = 15;

pub const CAR: Slot = Slot::Field(Shape::Cons, field::CAR);
pub const CDR: Slot = Slot::Field(Shape::Cons, field::CDR);
pub const FUNCTION: Slot = Slot::Field(Shape::Composite, field::FUNCTION);
const VALUE: Slot = Slot::Field(Shape::Composite, field::VALUE);

fn element_slot(index: Option<i64>) -> Slot {
    index
        .filter(|index| (0..=MAX_TRACKED_INDEX).contains(index))
        .map_or(Slot::AnyElement, |it| Slot::Element(it as u32))
}

impl Solver<'_> {
    /// Says whether the next instruction can be reached.
    pub fn evaluate(&mut self, run: &mut Run, inst: &Inst, args: &[Type]) -> bool {
        let result = match inst.op {
            Op::Call { callee: Callee::Direct(function), .. } => {
                return self.call_directly(run, inst, function, args);
            }
            Op::Call { callee, .. } => self.call_value(run, inst, callee, args),
            Op::Guard(_) => {
                args.iter().for_each(|arg| self.heap.inspect(*arg));
                return args[0].kinds.overlaps(Kinds::TRUE);
            }
            _ if inst.results.is_empty() => {
                self.perform(inst.op, args);
                return true;
            }
            _ => self.compute(run, inst, args),
        };
        self.assign(run, inst.results[0], result);
        !run.findings.types[inst.results[0].defined()].kinds.is_empty()
    }

    fn perform(&mut self, op: Op, args: &[Type]) {
        match op {
            Op::SetField(shape, index) => self.heap.store(args[0], Slot::Field(shape, index), args[1]),
            Op::SetElement(_) => {
                self.heap.inspect(args[0]);
                self.heap.store(args[0], self.index_slot(args), args[2]);
            }
            Op::GlobalSet(global) => self.heap.write(self.global_cells[global], args[0]),
            Op::StackPush | Op::StackPoke(_) => self.heap.escape(args[0]),
            Op::Assume(kinds) => self.test(args[0], kinds),
            _ => {}
        }
    }

    /// A test that tells a vector from a packed one depends on its layout.
    fn test(&mut self, value: Type, kinds: Kinds) {
        let layouts = Kinds::VECTOR | Kinds::PACKED;
        if kinds.overlaps(layouts) && !layouts.within(kinds) {
            self.heap.inspect(value);
        }
    }

    fn index_slot(&self, args: &[Type]) -> Slot {
        let index = args[1].constant().and_then(|index| self.constants.as_int(index));
        element_slot(index.filter(|_| !args[0].kinds.overlaps(Kinds::VIEW)))
    }

    pub fn allocation(&mut self, run: &mut Run, inst: &Inst, function: Option<FuncId>) -> Class {
        *run.findings.classes.entry(inst.results[0]).or_insert_with(|| self.heap.new_class(function))
    }

    fn capture(&mut self, function: FuncId, index: u32) -> CellId {
        *self.captures.entry((function, index)).or_insert_with(|| self.heap.new_cell())
    }

    fn compute(&mut self, run: &mut Run, inst: &Inst, args: &[Type]) -> Type {
        // Any local does for an operand that is not a constant.
        let operands: List =
            args.iter().take(3).map(|arg| arg.constant().unwrap_or(inst.results[0])).collect();
        let first_kinds = args.first().map_or(Kinds::NONE, |first| first.kinds);
        if let Some(constant) = fold(inst.op, &operands, first_kinds, self.constants) {
            return self.constant_type(constant);
        }
        let kinds = result_kinds(inst.op, &args.iter().map(|arg| arg.kinds).collect::<Vec<_>>());
        let found = match inst.op {
            // One that never returns still looks at its operands, and may hand them to a handler.
            Op::Builtin(builtin) => self.builtin(builtin, args),
            _ if kinds.is_empty() => Type::NONE,
            Op::New(kind) => self.construct(run, inst, kind, args),
            Op::Closure(function) => {
                for (index, captured) in (0..).zip(args) {
                    let cell = self.capture(function, index);
                    self.heap.write(cell, *captured);
                }
                let class = self.allocation(run, inst, Some(function));
                Type { identity: Identity::ClosureOf(function), ..Type::object(kinds, class) }
            }
            Op::Capture(function, index) => {
                let cell = self.capture(function, index);
                self.heap.read(cell, run.id)
            }
            Op::IsClosureOf(function) => match self.only_function(args[0]) {
                Some(only) => self.constant_type(Value::bool(only == function)),
                None => Type::of(kinds),
            },
            Op::Field(Shape::View | Shape::Slice, _) => {
                Type { identity: Identity::Unknown, kinds, ..args[0] }
            }
            Op::Field(shape, index) => self.heap.load(args[0], Slot::Field(shape, index), run.id),
            Op::Element(kind) if !Kinds::RAW.has(kind) => {
                self.heap.inspect(args[0]);
                self.heap.load_element(args[0], self.index_slot(args), run.id)
            }
            Op::GlobalGet(global) => self.heap.read(self.global_cells[global], run.id),
            Op::StackPop | Op::StackPeek(_) => Type::UNKNOWN,
            Op::MakeFix => match self.constants.as_int(operands[1]) {
                Some(scale @ 0..=7) => Type::of(Kind::fix(scale as u8).into()),
                _ => Type::of(kinds),
            },
            Op::Is(tested) => {
                self.test(args[0], tested);
                Type::of(kinds)
            }
            Op::Dynamic(dynamic) => self.dynamic(run, inst, dynamic, args, kinds),
            _ => Type::of(kinds),
        };
        found.narrowed(kinds)
    }

    pub fn builtin(&mut self, builtin: &'static Builtin, args: &[Type]) -> Type {
        let pass = if builtin.effects.has(Effects::ESCAPES) { Heap::escape } else { Heap::inspect };
        args.iter().for_each(|arg| pass(&mut self.heap, *arg));
        let numbers = args.iter().map(|arg| self.constants.as_int(arg.constant()?));
        let numbers =
            (builtin.effects == Effects::PURE).then(|| numbers.collect::<Option<Vec<i64>>>()).flatten();
        match numbers.and_then(|numbers| builtin.evaluate(&numbers)) {
            Some(number) => {
                let constant = self.constants.int(number);
                self.constant_type(constant)
            }
            None if builtin.effects.has(Effects::ECHOES) => args[0],
            None => Type::UNKNOWN.narrowed(builtin.returns),
        }
    }

    fn construct(&mut self, run: &mut Run, inst: &Inst, kind: Kind, fields: &[Type]) -> Type {
        if kind == Kind::VIEW {
            self.walk_vectors(fields[0]);
            return Type { kinds: Kinds::VIEW, identity: Identity::Unknown, ..fields[0] };
        }
        let object = Type::object(kind, self.allocation(run, inst, None));
        if kind == Kind::VECTOR {
            let length = self.constants.int(fields.len() as i64);
            self.heap.store(object, Slot::Length, self.constant_type(length));
        }
        for (index, value) in (0..).zip(fields) {
            let slot =
                Shape::of(kind).map_or(element_slot(Some(index.into())), |shape| Slot::Field(shape, index));
            self.heap.store(object, slot, *value);
        }
        object
    }

    /// Vectors that are used as lists have views, may be cut, and end in an empty one.
    fn walk_vectors(&mut self, vectors: Type) {
        self.heap.inspect(vectors);
        self.heap.store(vectors, Slot::Length, Type::of(Kinds::FIXNUM));
    }

    /// `kinds` bounds the result.
    fn dynamic(&mut self, run: &mut Run, inst: &Inst, dynamic: Dynamic, args: &[Type], kinds: Kinds) -> Type {
        use Dynamic::*;
        let subject = args.first().copied().unwrap_or(Type::NONE);
        let (conses, vectors) = (subject.narrowed(Kinds::CONS), subject.narrowed(Kinds::VECTORS));
        if matches!(dynamic, Car | Cdr | SetCar | SetCdr) {
            self.walk_vectors(vectors);
        }
        match dynamic {
            Car | Cdr | GetElement => {
                let others = [subject.kinds - Kinds::CONS - Kinds::VECTORS, Kinds::FIXNUM];
                let mut found = Type::of(result_kinds(inst.op, &others[..args.len()]));
                let from_vector = match dynamic {
                    _ if vectors.kinds.is_empty() => Type::NONE,
                    GetElement => self.heap.load_element(vectors, self.index_slot(args), run.id),
                    Car => {
                        let end = Type::object(Kind::VECTOR, self.allocation(run, inst, None));
                        self.walk_vectors(end);
                        let element = self.heap.load_element(vectors, Slot::AnyElement, run.id);
                        self.heap.join(element, end)
                    }
                    _ => Type { kinds: Kinds::VECTORS, ..vectors },
                };
                found = self.heap.join(found, from_vector);
                if dynamic != GetElement {
                    let from_cons = self.heap.load(conses, if dynamic == Car { CAR } else { CDR }, run.id);
                    found = self.heap.join(found, from_cons);
                }
                found
            }
            SetCar => {
                self.heap.store(conses, CAR, args[1]);
                self.heap.store(vectors, Slot::AnyElement, args[1]);
                subject
            }
            SetCdr => {
                // Cutting a vector looks at whether the new end is an empty one.
                self.heap.inspect(if vectors.kinds.is_empty() { Type::NONE } else { args[1] });
                self.heap.store(conses, CDR, args[1]);
                subject
            }
            SetElement => {
                self.heap.store(vectors, self.index_slot(args), args[2]);
                args[2]
            }
            MakeVector => {
                let vector = Type::object(Kind::VECTOR, self.allocation(run, inst, None));
                self.heap.store(vector, Slot::Length, args[0].narrowed(Kinds::FIXNUM));
                self.heap.store(vector, Slot::AnyElement, args[1]);
                vector
            }
            MakeInstance => self.construct(run, inst, Kind::COMPOSITE, args),
            CompositeValue => self.heap.load(subject, VALUE, run.id),
            CompositeFunction => self.heap.load(subject, FUNCTION, run.id),
            SetCompositeValue | SetCompositeFunction => {
                self.heap.store(
                    subject,
                    if dynamic == SetCompositeValue { VALUE } else { FUNCTION },
                    args[1],
                );
                subject
            }
            _ => Type::of(kinds),
        }
    }
}
