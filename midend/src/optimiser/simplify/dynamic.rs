//! Lowering: what each dynamic operation is once the kinds of its operands are known.
//!
//! ```text
//! x = dynamic.get_element v, i        n = length v
//!                               =>    ok = below i, n
//! (v is a vector, i an integer)       guard[get_element] ok, v, i
//!                                     x = vector.get v, i
//! ```
//!
//! Whatever can still go wrong is guarded by the operation's own built-in, so errors read as they do in
//! the interpreter. Each function here gives nothing if the kinds are not known well enough, and the
//! operation then stays dynamic. Lowering never makes a branch: that is the job of `expand`.

use pintail_runtime::builtins::numbers::COMPARED_BY_CONTENT;
use pintail_runtime::builtins::types::{BUILT_IN_TYPES, FIRST_MADE_TYPE};

use super::{Simplifier, Vectors};
use crate::hla::{Comparison, Constant, Dynamic, IntOp, Kind, Kinds, Op, Shape, Value, field};
use crate::optimiser::analysis::fold::numeric_ops;
use crate::optimiser::analysis::transfer::{FALSY, HAS_LENGTH, MAY_BE_EMPTY, MAY_BE_FALSE, VECTOR_LIKE};

/// Up to this length, a vector is made inline.
const MAX_INLINE_VECTOR: i64 = 16;

impl Simplifier<'_> {
    /// Replaces a dynamic operation by unchecked ones, and gives its result.
    pub(super) fn lower(&mut self, dynamic: Dynamic, args: &[Value]) -> Option<Value> {
        use Dynamic::*;
        let subject = *args.first()?;
        let kinds = self.kinds(subject);
        if self.vectors == Vectors::Undecided && kinds.overlaps(VECTOR_LIKE) && dynamic != Equal {
            return None;
        }
        // The operations that do not return early read or write one field of their subject.
        let slot = |shape, index| kinds.within(Shape::kinds(shape)).then_some((shape, index));
        let (shape, index) = match dynamic {
            Add | Subtract | Multiply | Divide | Less | Greater => {
                return self.arithmetic(dynamic, subject, args[1]);
            }
            Equal => return self.equal(subject, args[1]).or_else(|| self.equal(args[1], subject)),
            Truth => return self.truth(subject),
            Not => return self.not(subject),
            IsEmpty if !kinds.overlaps(self.may_be_empty(subject)) => {
                return Some(self.emit(Op::Is(Kinds::NIL), &[subject]));
            }
            IsEmpty => {
                return self.length(subject).map(|length| self.compare_with(Comparison::Eq, length, 0));
            }
            Length => return self.length(subject),
            GetElement | SetElement => return self.element(dynamic, args),
            MakeVector => return self.small_vector(Kind::VECTOR, args),
            MakeInstance => return self.instance(args),
            MakeType => return None,
            Car | Cdr if subject == Value::NIL => return Some(subject),
            Car | SetCar => slot(Shape::Cons, field::CAR)?,
            Cdr | SetCdr => slot(Shape::Cons, field::CDR)?,
            TypeOf => slot(Shape::Composite, field::TYPE)?,
            CompositeValue | SetCompositeValue => slot(Shape::Composite, field::VALUE)?,
            CompositeFunction | SetCompositeFunction => slot(Shape::Composite, field::FUNCTION)?,
        };
        if args.len() == 1 {
            return Some(self.emit(Op::Field(shape, index), args));
        }
        self.emit(Op::SetField(shape, index), args);
        Some(subject)
    }

    /// Unless `condition` holds, calls the operation's built-in with `args`, to raise its error.
    fn guard(&mut self, condition: Value, dynamic: Dynamic, args: &[Value]) {
        self.emit(Op::Guard(dynamic.builtin()), &[&[condition], args].concat());
    }

    /// Compares an integer with a constant.
    fn compare_with(&mut self, comparison: Comparison, value: Value, number: i64) -> Value {
        let number = self.constants.int(number);
        self.emit(Op::IntCompare(comparison), &[value, number])
    }

    /// Lowers arithmetic or an ordering, if each operand is surely an integer, surely a float or surely a
    /// boolean. A boolean counts as 0 or 1, and a float makes the other operand one too.
    fn arithmetic(&mut self, dynamic: Dynamic, a: Value, b: Value) -> Option<Value> {
        let (on_ints, on_floats) = numeric_ops(dynamic)?;
        let sort = |value| {
            [Kinds::INT, Kinds::FLOAT, Kinds::BOOL].into_iter().find(|sort| self.kinds(value).within(*sort))
        };
        let sorts = [sort(a)?, sort(b)?];
        if sorts == [Kinds::BOOL; 2] {
            return None;
        }
        let as_floats = sorts.contains(&Kinds::FLOAT);
        let operands = [(a, sorts[0]), (b, sorts[1])].map(|(value, sort)| {
            let number = if sort == Kinds::BOOL { self.emit(Op::BoolToInt, &[value]) } else { value };
            if as_floats && sort != Kinds::FLOAT { self.emit(Op::IntToFloat, &[number]) } else { number }
        });
        if !as_floats && dynamic == Dynamic::Divide {
            let is_allowed = self.compare_with(Comparison::Ne, operands[1], 0);
            self.guard(is_allowed, dynamic, &[a, b]);
        }
        Some(self.emit(if as_floats { on_floats } else { on_ints }, &operands))
    }

    /// Lowers a test for equality. The rules are not symmetric, so the caller tries both orders.
    fn equal(&mut self, a: Value, b: Value) -> Option<Value> {
        // Comparing a value's type with a built-in one is a test of its kind.
        if let (Some((Op::Dynamic(Dynamic::TypeOf), [subject, _])), Some(&Constant::Type(number))) =
            (self.facts.definition(a), self.constants.get(b))
            && let Some((_, kinds)) = BUILT_IN_TYPES.iter().find(|(built_in, _)| *built_in == number)
        {
            return Some(self.emit(Op::Is(*kinds), &[subject]));
        }
        let op = match self.kinds(a) | self.kinds(b) {
            Kinds::FLOAT => Op::FloatCompare(Comparison::Eq),
            both if both.within(Kinds::INT) => Op::IntCompare(Comparison::Eq),
            _ if !self.kinds(a).overlaps(COMPARED_BY_CONTENT) => Op::Same,
            _ => return None,
        };
        Some(self.emit(op, &[a, b]))
    }

    /// The kinds with which `value` could be an empty sequence other than nil. A vector of known length
    /// is ruled out.
    fn may_be_empty(&self, value: Value) -> Kinds {
        if self.function.vector_length(value).is_some_and(|length| length > 0) {
            Kinds::TEXT
        } else {
            MAY_BE_EMPTY
        }
    }

    /// Lowers the use of a value as a condition.
    fn truth(&mut self, value: Value) -> Option<Value> {
        // `not x` is true if `x` is false. This only holds if nothing came between that could have cut a
        // vector.
        if let Some((Op::Dynamic(Dynamic::Not), [inner, _])) = self.facts.definition(value)
            && self.output.last().is_some_and(|last| *last.results == [value])
        {
            let truth = self.emit(Op::Dynamic(Dynamic::Truth), &[inner]);
            return Some(self.emit(Op::Not, &[truth]));
        }
        let may_be_false = MAY_BE_FALSE & (Kinds::NUMBER | self.may_be_empty(value));
        Some(match self.kinds(value) {
            kinds if !kinds.overlaps(may_be_false) => self.emit(Op::Is(Kinds::ANY - FALSY), &[value]),
            kinds if kinds.within(Kinds::INT) => self.compare_with(Comparison::Ne, value, 0),
            Kinds::FLOAT => {
                let zero = self.constants.float(0.0);
                self.emit(Op::FloatCompare(Comparison::Ne), &[value, zero])
            }
            kinds if kinds.within(VECTOR_LIKE) => {
                let length = self.length(value)?;
                self.compare_with(Comparison::Ne, length, 0)
            }
            _ => return None,
        })
    }

    /// Lowers `not`, which gives an integer for an integer, a float for a float, and otherwise a boolean.
    fn not(&mut self, value: Value) -> Option<Value> {
        let conversions: &[Op] = match self.kinds(value) {
            kinds if !kinds.overlaps(Kinds::NUMBER) => &[Op::Not],
            kinds if kinds.within(Kinds::INT) => &[Op::Not, Op::BoolToInt],
            Kinds::FLOAT => &[Op::Not, Op::BoolToInt, Op::IntToFloat],
            _ => return None,
        };
        let truth = self.emit(Op::Dynamic(Dynamic::Truth), &[value]);
        Some(conversions.iter().fold(truth, |value, op| self.emit(*op, &[value])))
    }

    /// The length of nil, a string or a vector. A list's has to be counted, by the built-in.
    fn length(&mut self, sequence: Value) -> Option<Value> {
        match self.kinds(sequence) {
            Kinds::NIL => Some(self.constants.int(0)),
            Kinds::VIEW => {
                let [base, offset] = [field::BASE, field::OFFSET]
                    .map(|index| self.emit(Op::Field(Shape::View, index), &[sequence]));
                let whole = self.emit(Op::Length, &[base]);
                // The vector may have been cut before the view's start. The product is then zero, without a
                // branch.
                let left = self.emit(Op::Int(IntOp::Sub), &[whole, offset]);
                let is_inside = self.emit(Op::Below, &[offset, whole]);
                let factor = self.emit(Op::BoolToInt, &[is_inside]);
                Some(self.emit(Op::Int(IntOp::Mul), &[left, factor]))
            }
            kinds => kinds.within(HAS_LENGTH).then(|| self.emit(Op::Length, &[sequence])),
        }
    }

    /// Lowers reading or writing an element to a bounds check and an access. A view or a slice goes to
    /// the vector or string that it is part of.
    fn element(&mut self, dynamic: Dynamic, args: &[Value]) -> Option<Value> {
        let mut storage = args[0];
        let mut index = args[1];
        let mut kind = self.kinds(storage).single().filter(|kind| dynamic.builtin().accepts[0].has(*kind))?;
        if !self.kinds(index).within(Kinds::INT) {
            return None;
        }
        let check = |this: &mut Self, index, measured| {
            let length = this.emit(Op::Length, &[measured]);
            let in_bounds = this.emit(Op::Below, &[index, length]);
            this.guard(in_bounds, dynamic, args);
        };
        if let Some(shape) = Shape::of(kind) {
            let base = self.emit(Op::Field(shape, field::BASE), &[storage]);
            // A view has no length of its own. This first check keeps the sum below from wrapping.
            check(self, index, if shape == Shape::View { base } else { storage });
            let offset = self.emit(Op::Field(shape, field::OFFSET), &[storage]);
            storage = base;
            index = self.emit(Op::Int(IntOp::Add), &[index, offset]);
            kind = if shape == Shape::View { Kind::VECTOR } else { Kind::STRING };
            if shape == Shape::View {
                check(self, index, storage);
            }
        } else {
            check(self, index, storage);
        }
        let Some(&value) = args.get(2) else { return Some(self.emit(Op::Element(kind), &[storage, index])) };
        self.emit(Op::SetElement(kind), &[storage, index, value]);
        Some(value)
    }

    /// Lowers `make-vector` of a small constant length to an allocation.
    pub(super) fn small_vector(&mut self, kind: Kind, args: &[Value]) -> Option<Value> {
        let length =
            self.constants.as_int(args[0]).filter(|length| (0..=MAX_INLINE_VECTOR).contains(length))?;
        (self.vectors == Vectors::Final).then(|| self.emit(Op::New(kind), &vec![args[1]; length as usize]))
    }

    /// Lowers `make-instance`, which fails for a built-in type.
    fn instance(&mut self, args: &[Value]) -> Option<Value> {
        if self.kinds(args[0]) != Kinds::TYPE {
            return None;
        }
        let number = self.emit(Op::Payload, &args[..1]);
        let is_made = self.compare_with(Comparison::Ge, number, FIRST_MADE_TYPE as i64);
        self.guard(is_made, Dynamic::MakeInstance, args);
        Some(self.emit(Op::New(Kind::COMPOSITE), args))
    }
}
