//! The operations, and what is known about each without looking at its operands.
//!
//! `interpreter/evaluate.rs` defines what they do, and `docs/hla.md` has a table of them as they are printed.

use pintail_runtime::builtins::{numbers, sequences, types};

use super::{Builtin, COp, Effects, FuncId, GlobalId, Kind, Kinds, Repr, Variable};

/// What an instruction does. The comment on each variant lists its operands, then its result. An operand
/// must be what its name says: only `Dynamic`, `Builtin` and calls of values check theirs.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Op {
    /// `int, int -> int`
    Int(IntOp),
    /// `int, int -> bool`
    IntCompare(Comparison),
    /// `int, int -> bool`: the first is less, both being read as unsigned. A bounds check.
    Below,
    /// `float, float -> float`
    Float(FloatOp),
    /// `float -> float`
    FloatUnary(FloatUnary),
    /// `float, float -> bool`, by IEEE rules.
    FloatCompare(Comparison),
    /// `int -> float`
    IntToFloat,
    /// `float -> int`: toward zero, saturating; NaN gives 0.
    FloatToInt,
    /// `bool -> int`
    BoolToInt,
    /// `bool -> bool`
    Not,
    /// `mantissa, scale -> fix`
    MakeFix,
    /// `fix -> int`
    Mantissa,
    /// `fix -> int`
    Scale,

    /// `value -> bool`: it has one of these kinds.
    Is(Kinds),
    /// `value, value -> bool`: identity. At least one must not be a float, fix or bigint, which have none.
    Same,
    /// `symbol or type or atom -> int`: its payload. Only a type's, and the low 24 bits of an atom's,
    /// are the same in every engine.
    Payload,
    /// `value`: a promise, from here on, that it has one of these kinds.
    Assume(Kinds),
    /// `bool, arguments...`: if the boolean is false, calls the built-in, which must then fail.
    /// Its error must not carry an argument, since inference takes none to escape this way.
    Guard(&'static Builtin),

    /// `fields... -> object`: a cons, cell, composite, record, vector, view or packed array.
    /// A slice takes its length after its fields.
    New(Kind),
    /// `object -> value`
    Field(Shape, u32),
    /// `object, value`
    SetField(Shape, u32),
    /// `object -> int`: of a string, slice, vector or packed array.
    Length,
    /// `object, index -> value`: of a `VECTOR`, `STRING`, `INTS`, `FLOATS` or `BOOLS`, in bounds.
    Element(Kind),
    /// `object, index, value`: likewise, but not for a string.
    SetElement(Kind),

    /// `captures... -> closure`
    Closure(FuncId),
    /// `closure of that function -> value`
    Capture(FuncId, u32),
    /// `closure -> bool`: it is one of that function.
    IsClosureOf(FuncId),
    /// `arguments... -> results...`. A tail call ends its block, which returns exactly its results.
    Call { callee: Callee, tail: bool },

    /// `-> value`
    GlobalGet(GlobalId),
    /// `value`
    GlobalSet(GlobalId),
    /// `-> value`; `UNSET` if it has not been set. Only while a function is being built or rewritten.
    VariableGet(Variable),
    /// `value`
    VariableSet(Variable),

    /// `value`: pushes onto the data stack.
    StackPush,
    /// `-> value`: the stack must not be empty.
    StackPop,
    /// `-> value`: reads at an offset from the top, which must exist.
    StackPeek(u32),
    /// `value`: writes at an offset from the top, which must exist.
    StackPoke(u32),
    /// `-> bool`: the stack holds at least this many values.
    StackHas(u32),
    /// `-> int`
    StackDepth,

    /// `arguments... -> value`: a built-in that the optimiser understands and expands inline.
    Dynamic(Dynamic),
    /// `arguments... -> value`
    Builtin(&'static Builtin),
    /// Reaches C: a call, a read or a write, or what goes with them.
    C(COp),
    /// Counts a cycle against the budget.
    Tick,

    /// `value -> value`: changes the representation. Only after those are chosen.
    Convert,
    /// Collects if a built-in has asked for it. Only after representations are chosen.
    Poll,
}

/// What a call calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Callee {
    /// The arguments are exactly the function's parameters.
    Direct(FuncId),
    /// The first argument is the value to call. Raises an error if it cannot take the others.
    Value,
    /// Likewise, and the last argument is a list of more.
    Apply,
}

/// An operation on two 64-bit integers. Arithmetic wraps. `Div` and `Rem` round toward zero, and their
/// divisor must not be zero. Shifts take their count modulo 64.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
}

impl IntOp {
    /// Computes the result. There is none for a zero divisor.
    pub fn apply(self, a: i64, b: i64) -> Option<i64> {
        Some(match self {
            IntOp::Add => a.wrapping_add(b),
            IntOp::Sub => a.wrapping_sub(b),
            IntOp::Mul => a.wrapping_mul(b),
            IntOp::Div => (b != 0).then(|| a.wrapping_div(b))?,
            IntOp::Rem => (b != 0).then(|| a.wrapping_rem(b))?,
            IntOp::And => a & b,
            IntOp::Or => a | b,
            IntOp::Xor => a ^ b,
            IntOp::ShiftLeft => a.wrapping_shl(b as u32),
            IntOp::ShiftRight => a.wrapping_shr(b as u32),
            IntOp::ShiftRightUnsigned => (a as u64).wrapping_shr(b as u32) as i64,
        })
    }
}

/// An IEEE operation on two doubles.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
}

impl FloatOp {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            FloatOp::Add => a + b,
            FloatOp::Sub => a - b,
            FloatOp::Mul => a * b,
            FloatOp::Div => a / b,
        }
    }
}

/// An IEEE operation on one double.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum FloatUnary {
    Neg,
    Abs,
    Sqrt,
}

impl FloatUnary {
    pub fn apply(self, a: f64) -> f64 {
        match self {
            FloatUnary::Neg => -a,
            FloatUnary::Abs => a.abs(),
            FloatUnary::Sqrt => libm::sqrt(a),
        }
    }
}

/// A relation between two numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Comparison {
    /// The comparison that gives the same answer with the operands swapped: `a < b` is `b > a`.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Lt => Comparison::Gt,
            Comparison::Le => Comparison::Ge,
            Comparison::Gt => Comparison::Lt,
            Comparison::Ge => Comparison::Le,
            symmetric => symmetric,
        }
    }

    /// The comparison that gives the opposite answer. Only for integers, since with NaN both `<` and `>=`
    /// are false.
    pub fn negated(self) -> Comparison {
        match self {
            Comparison::Eq => Comparison::Ne,
            Comparison::Ne => Comparison::Eq,
            Comparison::Lt => Comparison::Ge,
            Comparison::Le => Comparison::Gt,
            Comparison::Gt => Comparison::Le,
            Comparison::Ge => Comparison::Lt,
        }
    }

    pub fn apply<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Comparison::Eq => a == b,
            Comparison::Ne => a != b,
            Comparison::Lt => a < b,
            Comparison::Le => a <= b,
            Comparison::Gt => a > b,
            Comparison::Ge => a >= b,
        }
    }
}

/// The objects that have numbered fields. Fields of different shapes never alias.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Shape {
    Cons,
    Cell,
    Composite,
    Record,
    View,
    Slice,
}

impl Shape {
    /// The kinds of the objects that have this shape.
    pub fn kinds(self) -> Kinds {
        match self {
            Shape::Cons => Kinds::CONS,
            Shape::Cell => Kinds::CELL,
            Shape::Composite => Kinds::COMPOSITE,
            Shape::Record => Kinds::RECORD,
            Shape::View => Kinds::VIEW,
            Shape::Slice => Kinds::SLICE,
        }
    }

    /// The shape of an object of this kind, if it has numbered fields.
    pub fn of(kind: Kind) -> Option<Shape> {
        let all = [Shape::Cons, Shape::Cell, Shape::Composite, Shape::Record, Shape::View, Shape::Slice];
        all.into_iter().find(|shape| shape.kinds().has(kind))
    }
}

/// Declares [`Dynamic`] from a list of its variants, each with the built-in that defines it.
macro_rules! dynamic_operations {
    ($($name:ident = $builtin:path,)*) => {
        /// An operation on values of any kind. Its built-in defines it.
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        pub enum Dynamic {
            $(#[doc = concat!("See [`", stringify!($builtin), "`].")] $name,)*
        }

        impl Dynamic {
            pub fn builtin(self) -> &'static Builtin {
                match self {
                    $(Dynamic::$name => &$builtin,)*
                }
            }
        }
    };
}

dynamic_operations! {
    Add = numbers::ADD,
    Subtract = numbers::SUBTRACT,
    Multiply = numbers::MULTIPLY,
    Divide = numbers::DIVIDE,
    Less = numbers::LESS,
    Greater = numbers::GREATER,
    Equal = numbers::EQUAL,
    Truth = numbers::TRUTH,
    Not = numbers::NOT,
    Car = sequences::CAR,
    Cdr = sequences::CDR,
    SetCar = sequences::SET_CAR,
    SetCdr = sequences::SET_CDR,
    Length = sequences::LENGTH,
    IsEmpty = sequences::IS_EMPTY,
    GetElement = sequences::GET_ELEMENT,
    SetElement = sequences::SET_ELEMENT,
    MakeVector = sequences::MAKE_VECTOR,
    TypeOf = types::TYPE_OF,
    MakeType = types::MAKE_TYPE,
    MakeInstance = types::MAKE_INSTANCE,
    CompositeValue = types::COMPOSITE_VALUE,
    CompositeFunction = types::COMPOSITE_FUNCTION,
    SetCompositeValue = types::SET_COMPOSITE_VALUE,
    SetCompositeFunction = types::SET_COMPOSITE_FUNCTION,
}

impl Op {
    /// The built-in that the operation always calls, if it does.
    pub fn builtin(self) -> Option<&'static Builtin> {
        match self {
            Op::Dynamic(dynamic) => Some(dynamic.builtin()),
            Op::Builtin(builtin) => Some(builtin),
            _ => None,
        }
    }

    /// The function that the operation calls, if it is a direct call.
    pub fn direct_callee(self) -> Option<FuncId> {
        if let Op::Call { callee: Callee::Direct(id), .. } = self { Some(id) } else { None }
    }

    pub fn is_tail_call(self) -> bool {
        matches!(self, Op::Call { tail: true, .. })
    }

    /// Whether the operation calls a built-in that has all of these effects.
    pub fn is_builtin_with(self, effects: Effects) -> bool {
        self.builtin().is_some_and(|builtin| builtin.effects.has(effects))
    }

    /// Whether the operation leaves the program's code, for code that may run any script and so may collect.
    pub fn runs_scripts(self) -> bool {
        matches!(self, Op::C(COp::Call { calls_back: true, .. })) || self.is_builtin_with(Effects::CALLS)
    }

    /// How many operands the operation takes, unless that varies.
    pub fn operand_count(self) -> Option<usize> {
        use Op::*;
        Some(match self {
            GlobalGet(_) | VariableGet(_) | StackPop | StackPeek(_) | StackHas(_) | StackDepth | Tick
            | Poll => 0,
            FloatUnary(_) | IntToFloat | FloatToInt | BoolToInt | Not | Mantissa | Scale | Is(_)
            | Payload | Assume(_) | Field(..) | Length | Capture(..) | IsClosureOf(_) | GlobalSet(_)
            | VariableSet(_) | StackPush | StackPoke(_) | Convert => 1,
            Int(_) | IntCompare(_) | Below | Float(_) | FloatCompare(_) | MakeFix | Same | SetField(..)
            | Element(_) | New(Kind::CONS) => 2,
            SetElement(_) | New(Kind::SLICE) => 3,
            Guard(builtin) => 1 + builtin.accepts.len(),
            Dynamic(_) | Builtin(_) => self.builtin()?.accepts.len(),
            C(op) => op.operand_count(),
            New(_) | Closure(_) | Call { .. } => return None,
        })
    }

    /// The kinds that operand `index` must have. Any will do for an operation that checks it.
    pub fn operand_kinds(self, index: usize) -> Kinds {
        use Op::*;
        match (self, index) {
            (Int(_) | IntCompare(_) | Below | IntToFloat | MakeFix, _) => Kinds::INT,
            (Float(_) | FloatUnary(_) | FloatCompare(_) | FloatToInt, _) => Kinds::FLOAT,
            (BoolToInt | Not | Guard(_), 0) => Kinds::BOOL,
            (C(op), _) => op.operand_repr(index).kinds(),
            (Mantissa | Scale, _) => Kinds::FIX,
            (Payload, _) => Kinds::SYMBOL | Kinds::TYPE | Kinds::ATOM,
            (Field(shape, _) | SetField(shape, _), 0) => shape.kinds(),
            (Length, _) => Kinds::TEXT | Kinds::VECTOR | Kinds::PACKED,
            (Element(kind) | SetElement(kind), 0) => kind.into(),
            (Element(_) | SetElement(_), 1) => Kinds::INT,
            (New(Kind::SLICE), 0) => Kinds::STRING,
            (New(Kind::VIEW), 0) => Kinds::VECTOR,
            (New(Kind::SLICE | Kind::VIEW), _) => Kinds::INT,
            (New(kind) | SetElement(kind), _) => Repr::of_element(kind).kinds(),
            (Capture(..) | IsClosureOf(_), _) => Kinds::CLOSURE,
            _ => Kinds::ANY,
        }
    }

    /// A bound on the result, or nothing if the operation has none. A direct call has its callee's results.
    pub fn result_kinds(self) -> Option<Kinds> {
        use Op::*;
        Some(match self {
            Int(_) | FloatToInt | Mantissa | Element(Kind::INTS) => Kinds::INT,
            BoolToInt | Scale | Payload | Length | StackDepth | Element(Kind::STRING) => Kinds::FIXNUM,
            Field(Shape::View | Shape::Slice, super::field::OFFSET) => Kinds::FIXNUM,
            Field(Shape::View, _) => Kinds::VECTOR,
            Field(Shape::Slice, _) => Kinds::STRING,
            Field(Shape::Composite, super::field::TYPE) => Kinds::TYPE,
            Float(_) | FloatUnary(_) | IntToFloat | Element(Kind::FLOATS) => Kinds::FLOAT,
            IntCompare(_) | Below | FloatCompare(_) | Not | Is(_) | Same | IsClosureOf(_) | StackHas(_)
            | Element(Kind::BOOLS) => Kinds::BOOL,
            MakeFix => Kinds::FIX,
            New(kind) => kind.into(),
            Closure(_) => Kinds::CLOSURE,
            Field(..)
            | Element(_)
            | Capture(..)
            | Call { .. }
            | GlobalGet(_)
            | VariableGet(_)
            | StackPop
            | StackPeek(_)
            | Convert => Kinds::ANY,
            C(op) => op.result_kinds()?,
            Dynamic(_) | Builtin(_) => self.builtin()?.returns,
            Assume(_) | Guard(_) | SetField(..) | SetElement(_) | GlobalSet(_) | VariableSet(_)
            | StackPush | StackPoke(_) | Tick | Poll => return None,
        })
    }

    /// Whether the result is a new vector whose length is the first operand.
    pub fn makes_vector(self) -> bool {
        self == Op::Dynamic(Dynamic::MakeVector) || self == Op::Builtin(&sequences::MAKE_PACKED)
    }

    /// Whether the operation must run even if its result is unused: it may fail, write, or call. Every
    /// operation without a result counts, since it is only there for what it does.
    pub fn has_effect(self) -> bool {
        match self {
            Op::Call { .. } | Op::StackPop => true,
            Op::C(op) => op.has_effect(),
            _ => match self.builtin() {
                Some(builtin) => !builtin.effects.within(Effects::ALLOCATES.or(Effects::READS)),
                None => self.result_kinds().is_none(),
            },
        }
    }
}
