//! The transfer functions of type inference: what each operation other than a call does to abstract values.
//!
//! `analysis/transfer.rs` gives the kinds of a result. This adds what needs the abstract heap:
//! allocations start classes, stores widen their slots, and loads read them. It also notes every use of a
//! vector that would tell a packed one from a plain one, and pins that vector's layout.

use pintail_runtime::builtins::literals::{Contents, DECODE};

use super::heap::{CellId, Class, Heap, Slot};
use super::solver::{Evaluation, Solver};
use super::types::{Identity, Type};
use crate::hla::{
    Builtin, Callee, Constant, Dynamic, Effects, FuncId, Inst, Kind, Kinds, List, Op, Shape, Value, field,
};
use crate::optimiser::analysis::fold::{fix_kind, fold};
use crate::optimiser::analysis::transfer::result_kinds;

/// Elements beyond this index are not told apart.
const MAX_TRACKED_INDEX: i64 = 15;

pub const CAR: Slot = Slot::Field(Shape::Cons, field::CAR);
pub const CDR: Slot = Slot::Field(Shape::Cons, field::CDR);
pub const FUNCTION: Slot = Slot::Field(Shape::Composite, field::FUNCTION);
const VALUE: Slot = Slot::Field(Shape::Composite, field::VALUE);

/// The slot for an element of a vector, whose index may be a known constant.
fn element_slot(index: Option<i64>) -> Slot {
    match index {
        Some(index @ 0..=MAX_TRACKED_INDEX) => Slot::Element(index as u32),
        _ => Slot::AnyElement,
    }
}

/// The slots that a field of an object with one of these kinds can be.
fn field_slots(shape: Shape, index: u32, kinds: Kinds) -> impl Iterator<Item = Slot> {
    let slot = move |kind| {
        if shape == Shape::Record { Slot::RecordField(kind, index) } else { Slot::Field(shape, index) }
    };
    (kinds & shape.kinds()).iter().map(slot)
}

impl Solver<'_> {
    /// Applies an instruction to the types of its operands, and says whether the next can be reached.
    pub fn evaluate(&mut self, state: &mut Evaluation, inst: &Inst, args: &[Type]) -> bool {
        let result = match inst.op {
            Op::Call { callee: Callee::Direct(function), .. } => {
                return self.call_directly(state, inst, function, args);
            }
            Op::Call { callee, .. } => self.call_value(state, inst, callee, args),
            Op::Guard(_) => {
                for arg in args.iter() {
                    self.heap.pin_layout(*arg);
                }
                return args[0].kinds.overlaps(Kinds::TRUE);
            }
            _ if inst.results.is_empty() => {
                self.perform(inst.op, args);
                return true;
            }
            _ => self.compute(state, inst, args),
        };
        self.assign(state, inst.results[0], result);
        !state.findings.types[inst.results[0].defined()].kinds.is_empty()
    }

    /// Applies an operation that has no result.
    fn perform(&mut self, op: Op, args: &[Type]) {
        match op {
            Op::SetField(shape, index) => {
                for slot in field_slots(shape, index, args[0].kinds) {
                    self.heap.store(args[0], slot, args[1]);
                }
            }
            Op::SetElement(_) => {
                self.heap.pin_layout(args[0]);
                self.heap.store(args[0], self.index_slot(args), args[2]);
            }
            Op::GlobalSet(global) => self.heap.write(self.global_cells[global], args[0]),
            Op::StackPush | Op::StackPoke(_) => self.heap.escape(args[0]),
            Op::Assume(kinds) => self.note_kind_test(args[0], kinds),
            _ => {}
        }
    }

    /// Pins a value's layout if testing it for `kinds` could tell a vector from a packed one.
    fn note_kind_test(&mut self, value: Type, kinds: Kinds) {
        let layouts = Kinds::VECTOR | Kinds::PACKED;
        if kinds.overlaps(layouts) && !layouts.within(kinds) {
            self.heap.pin_layout(value);
        }
    }

    /// The slot that an access goes to, given a sequence and an index. An index into a view says nothing,
    /// since its offset is unknown.
    fn index_slot(&self, args: &[Type]) -> Slot {
        let index = args[1].constant().and_then(|index| self.constants.as_int(index));
        element_slot(index.filter(|_| !args[0].kinds.overlaps(Kinds::VIEW)))
    }

    /// The class of the objects that an instruction makes. It is the same in every evaluation of the
    /// instance.
    pub fn allocation(&mut self, state: &mut Evaluation, inst: &Inst, function: Option<FuncId>) -> Class {
        *state.findings.classes.entry(inst.results[0]).or_insert_with(|| self.heap.new_class(function))
    }

    /// The cell for what a function's closures capture at `index`.
    fn capture(&mut self, function: FuncId, index: u32) -> CellId {
        *self.captures.entry((function, index)).or_insert_with(|| self.heap.new_cell())
    }

    /// The type of an operation's result.
    fn compute(&mut self, state: &mut Evaluation, inst: &Inst, args: &[Type]) -> Type {
        /// `fold` takes no more operands than this, so one more is enough to show it that there are too many.
        const FOLDED_OPERANDS: usize = 2;
        // Any local does for an operand that is not a constant.
        let operands: List = args
            .iter()
            .take(FOLDED_OPERANDS + 1)
            .map(|arg| arg.constant().unwrap_or(inst.results[0]))
            .collect();
        let first_kinds = args.first().map_or(Kinds::NONE, |first| first.kinds);
        if let Some(constant) = fold(inst.op, &operands, first_kinds, self.constants) {
            return self.constant_type(constant);
        }
        let kinds = result_kinds(inst.op, &args.iter().map(|arg| arg.kinds).collect::<Vec<_>>());
        let found = match inst.op {
            Op::Builtin(builtin) if builtin == &DECODE => self.literal(state, inst, operands[0]),
            // One that never returns still looks at its operands, and may hand them to a handler.
            Op::Builtin(builtin) => self.builtin(builtin, args),
            _ if kinds.is_empty() => Type::NONE,
            Op::New(kind) => self.construct(state, inst, kind, args),
            Op::Closure(function) => {
                for (index, captured) in (0..).zip(args) {
                    let cell = self.capture(function, index);
                    self.heap.write(cell, *captured);
                }
                let class = self.allocation(state, inst, Some(function));
                Type { identity: Identity::ClosureOf(function), ..Type::object(kinds, class) }
            }
            Op::Capture(function, index) => {
                let cell = self.capture(function, index);
                self.heap.read(cell, state.id)
            }
            Op::IsClosureOf(function) => match self.only_function(args[0]) {
                Some(only) => self.constant_type(Value::bool(only == function)),
                None => Type::of(kinds),
            },
            // A view is in the class of its vector.
            Op::Field(Shape::View | Shape::Slice, _) => {
                Type { identity: Identity::Unknown, kinds, ..args[0] }
            }
            Op::Field(shape, index) => {
                field_slots(shape, index, args[0].kinds).fold(Type::NONE, |found, slot| {
                    let more = self.heap.load(args[0], slot, state.id);
                    self.heap.join(found, more)
                })
            }
            Op::Element(kind) if !Kinds::RAW.has(kind) => {
                self.heap.pin_layout(args[0]);
                self.heap.load_element(args[0], self.index_slot(args), state.id)
            }
            Op::GlobalGet(global) => self.heap.read(self.global_cells[global], state.id),
            Op::StackPop | Op::StackPeek(_) => Type::UNKNOWN,
            Op::MakeFix => {
                let known = self.constants.as_int(operands[1]).and_then(fix_kind);
                Type::of(known.map_or(kinds, Kinds::of))
            }
            Op::Is(tested) => {
                self.note_kind_test(args[0], tested);
                Type::of(kinds)
            }
            Op::Dynamic(dynamic) => self.dynamic(state, inst, dynamic, args, kinds),
            _ => Type::of(kinds),
        };
        found.narrowed(kinds)
    }

    /// The type of a built-in's result, going by its declaration alone. A pure one is run if its
    /// arguments are known integers.
    pub fn builtin(&mut self, builtin: &'static Builtin, args: &[Type]) -> Type {
        let hand_over = if builtin.effects.has(Effects::ESCAPES) { Heap::escape } else { Heap::pin_layout };
        for arg in args.iter() {
            hand_over(&mut self.heap, *arg);
        }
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

    /// The type of a large literal. All of its lists and vectors are one class.
    fn literal(&mut self, state: &mut Evaluation, inst: &Inst, encoded: Value) -> Type {
        let Some(Constant::Text(bytes)) = self.constants.get(encoded) else { return Type::UNKNOWN };
        let Contents { cars, cdrs, elements } = Contents::of(bytes);
        let whole = Type::object(Kinds::ANY, self.allocation(state, inst, None));
        for (slot, kinds) in [(CAR, cars), (CDR, cdrs), (Slot::AnyElement, elements)] {
            self.heap.store(whole, slot, whole.narrowed(kinds));
        }
        // Only where it has vectors can their layout matter.
        if !elements.is_empty() || (cars | cdrs).has(Kind::VECTOR) || cars.is_empty() {
            self.use_as_list(whole);
        }
        whole
    }

    /// The type of a new object with these fields.
    fn construct(&mut self, state: &mut Evaluation, inst: &Inst, kind: Kind, fields: &[Type]) -> Type {
        if kind == Kind::VIEW {
            self.use_as_list(fields[0]);
            return Type { kinds: Kinds::VIEW, identity: Identity::Unknown, ..fields[0] };
        }
        let object = Type::object(kind, self.allocation(state, inst, None));
        if kind == Kind::VECTOR {
            let length = self.constants.int(fields.len() as i64);
            self.heap.store(object, Slot::Length, self.constant_type(length));
        }
        for (index, value) in (0..).zip(fields) {
            let field = Shape::of(kind).and_then(|shape| field_slots(shape, index, kind.into()).next());
            let slot = field.unwrap_or(element_slot(Some(index.into())));
            self.heap.store(object, slot, *value);
        }
        object
    }

    /// Records that vectors are used as lists. They then have views and may be cut, so they cannot be
    /// packed and have no fixed length.
    fn use_as_list(&mut self, vectors: Type) {
        self.heap.pin_layout(vectors);
        self.heap.store(vectors, Slot::Length, Type::of(Kinds::FIXNUM));
    }

    /// The type of a dynamic operation's result, which `kinds` bounds.
    fn dynamic(
        &mut self,
        state: &mut Evaluation,
        inst: &Inst,
        dynamic: Dynamic,
        args: &[Type],
        kinds: Kinds,
    ) -> Type {
        use Dynamic::*;
        let subject = args.first().copied().unwrap_or(Type::NONE);
        let conses = subject.narrowed(Kinds::CONS);
        let vectors = subject.narrowed(Kinds::VECTORS);
        if matches!(dynamic, Car | Cdr | SetCar | SetCdr) {
            self.use_as_list(vectors);
        }
        match dynamic {
            Car | Cdr | GetElement => {
                // Nil, strings and packed arrays give values that are no containers, which kinds describe
                // in full.
                let others = [subject.kinds - Kinds::CONS - Kinds::VECTORS, Kinds::FIXNUM];
                let mut found = Type::of(result_kinds(inst.op, &others[..args.len()]));
                let from_vector = match dynamic {
                    _ if vectors.kinds.is_empty() => Type::NONE,
                    GetElement => self.heap.load_element(vectors, self.index_slot(args), state.id),
                    Car => {
                        // `car` of an empty vector is an empty vector.
                        let end = Type::object(Kind::VECTOR, self.allocation(state, inst, None));
                        self.use_as_list(end);
                        let element = self.heap.load_element(vectors, Slot::AnyElement, state.id);
                        self.heap.join(element, end)
                    }
                    _ => Type { kinds: Kinds::VECTORS, ..vectors },
                };
                found = self.heap.join(found, from_vector);
                if dynamic != GetElement {
                    let from_cons = self.heap.load(conses, if dynamic == Car { CAR } else { CDR }, state.id);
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
                self.heap.pin_layout(if vectors.kinds.is_empty() { Type::NONE } else { args[1] });
                self.heap.store(conses, CDR, args[1]);
                subject
            }
            SetElement => {
                self.heap.store(vectors, self.index_slot(args), args[2]);
                args[2]
            }
            MakeVector => {
                let vector = Type::object(Kind::VECTOR, self.allocation(state, inst, None));
                self.heap.store(vector, Slot::Length, args[0].narrowed(Kinds::FIXNUM));
                self.heap.store(vector, Slot::AnyElement, args[1]);
                vector
            }
            MakeInstance => self.construct(state, inst, Kind::COMPOSITE, args),
            CompositeValue => self.heap.load(subject, VALUE, state.id),
            CompositeFunction => self.heap.load(subject, FUNCTION, state.id),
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
