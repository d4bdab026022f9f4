//! The table of built-in generic functions, for the resolver, help and completion.

use pintail_runtime::builtins::cidk::types::Type;

pub struct Function {
    pub name: &'static str,
    /// The parameter types of each method, in order of definition.
    pub methods: &'static [&'static [Type]],
    pub doc: &'static str,
    pub(super) primitive: Primitive,
}

/// What the methods of a built-in function compute. Each pops its arguments and pushes one result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Primitive {
    Equal,
    Unequal,
    Less,
    Greater,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Root,
}

const ANY: &[Type] = &[Type::A, Type::A];
const INTS: &[Type] = &[Type::INT, Type::INT];
const FIXES: &[Type] = &[Type::FIX, Type::FIX];
const FIX_INT: &[Type] = &[Type::FIX, Type::INT];

const fn function(
    name: &'static str,
    primitive: Primitive,
    methods: &'static [&'static [Type]],
    doc: &'static str,
) -> Function {
    Function { name, methods, doc, primitive }
}

pub static FUNCTIONS: &[Function] = &[
    function("=", Primitive::Equal, &[ANY], "Whether two values are equal."),
    function("!=", Primitive::Unequal, &[ANY], "Whether two values are not equal."),
    function("<", Primitive::Less, &[ANY], "Whether the first of two Ints or two Fixes is less."),
    function(">", Primitive::Greater, &[ANY], "Whether the first of two Ints or two Fixes is greater."),
    function("+", Primitive::Add, &[INTS, FIXES], "The sum."),
    function("-", Primitive::Subtract, &[INTS, FIXES], "The difference."),
    function("*", Primitive::Multiply, &[INTS, FIXES, FIX_INT], "The product."),
    function("/", Primitive::Divide, &[INTS, FIXES], "The quotient, rounded towards zero."),
    function("^", Primitive::Power, &[INTS, FIX_INT], "The power. The exponent must not be negative."),
    function("sqrt", Primitive::Root, &[&[Type::INT], &[Type::FIX]], "The square root, rounded down."),
];
