//! The types of cidk, and the kinds that represent them.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

pub use super::classes::{CHAR_CLASS, FRAME, FUNS, LIB_CLASS};
use super::errors::wrong_type;
use crate::{Context, Kind, Kinds, Outcome, Value, builtin};

/// A method is a function of no arguments that works on the data stack, named as in `area[Int Fix]`.
pub const FUN: Kinds = Kinds::CLOSURE.or(Kinds::HOST);
pub const LIST: Kinds = Kinds::VECTOR.or(Kinds::of(FUNS));

/// A type of cidk: its row in the table of types, times two, plus one if it also covers nil, as `X?` does.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Type(u8);

struct Row {
    name: &'static str,
    parent: Option<Type>,
    kinds: Kinds,
}

macro_rules! types {
    ($($row:literal $constant:ident $name:literal $(< $parent:ident)?, $kinds:expr;)*) => {
        impl Type {
            $(pub const $constant: Type = Type($row * 2);)*
        }
        static ROWS: &[Row] = &[$(Row { name: $name, parent: [$(Some(Type::$parent),)? None][0], kinds: $kinds }),*];
    };
}

// A type comes after its parent.
types! {
    0 NIL "Nil", Kinds::NIL;
    1 A "A", Kinds::ANY.without(Kinds::NIL);
    2 NUM "Num" < A, Kinds::INT.or(Kinds::FIX);
    3 INT "Int" < NUM, Kinds::INT;
    4 FIX "Fix" < NUM, Kinds::FIX;
    5 LIST "List" < A, LIST;
    6 FUNS "Funs" < LIST, Kinds::of(FUNS);
    7 BOOL "Bool" < A, Kinds::BOOL;
    8 CHAR "Char" < A, Kinds::of(Kind::atom(CHAR_CLASS));
    9 STR "Str" < A, Kinds::TEXT;
    10 PAIR "Pair" < A, Kinds::CONS;
    11 FUN "Fun" < A, FUN;
    12 META "Meta" < A, Kinds::TYPE;
    13 LIB "Lib" < A, Kinds::of(Kind::atom(LIB_CLASS));
    14 E "E" < A, Kinds::NONE;
    15 EXPR "Expr" < A, Kinds::NONE;
    16 OSTREAM "OStream" < A, Kinds::NONE;
    17 POP "Pop" < A, Kinds::NONE;
    18 REG "Reg" < A, Kinds::NONE;
    19 SYM "Sym" < A, Kinds::NONE;
}

impl Type {
    /// The predefined types, without those that end in `?`.
    pub fn all() -> impl DoubleEndedIterator<Item = Type> {
        (0..ROWS.len() as u8).map(|row| Type(row * 2))
    }

    /// Finds `X` or `X?`.
    pub fn named(name: &[u8]) -> Option<Type> {
        let base = name.strip_suffix(b"?").unwrap_or(name);
        let found = Type::all().find(|candidate| candidate.row().name.as_bytes() == base)?;
        Some(if base.len() < name.len() { found.or_nil() } else { found })
    }

    /// The generic function and the parameter types in a name such as `area[Int Fix]`.
    pub fn split_method_name(name: &str) -> Result<(&str, Vec<Type>), String> {
        let (generic, list) = match name.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
            Some((generic, list)) if !generic.is_empty() => (generic, list),
            _ => return Err(format!("`{name}` is not of the form `area[Int Fix]`")),
        };
        let mut types = Vec::new();
        if !list.is_empty() {
            for word in list.split(' ') {
                let named = Type::named(word.as_bytes());
                types.push(named.ok_or_else(|| format!("`{word}` in `{name}` is not a type"))?);
            }
        }
        Ok((generic, types))
    }

    /// The most specific type that covers all of `kinds`, or failing that `A`.
    pub fn covering(kinds: Kinds) -> Type {
        Type::all().rfind(|candidate| kinds.within(candidate.kinds())).unwrap_or(Type::A)
    }

    pub fn of(value: Value) -> Type {
        Type::covering(value.kind().into())
    }

    /// The type that a value of type `Meta` stands for.
    pub fn from_value(value: Value) -> Option<Type> {
        let number = value.payload(Kind::TYPE)?;
        (number < 2 * ROWS.len() as u64).then_some(Type(number as u8))
    }

    /// The payload of its value, which has the kind `TYPE`.
    pub fn number(self) -> u64 {
        self.0.into()
    }

    pub fn value(self) -> Value {
        Value::type_numbered(self.number())
    }

    fn row(self) -> &'static Row {
        &ROWS[usize::from(self.0 / 2)]
    }

    /// `X?`.
    pub fn or_nil(self) -> Type {
        if self == Type::NIL { self } else { Type(self.0 | 1) }
    }

    /// `X`, given `X` or `X?`.
    pub fn base(self) -> Type {
        Type(self.0 & !1)
    }

    /// The values that match it.
    pub fn kinds(self) -> Kinds {
        self.row().kinds | if self == self.base() { Kinds::NONE } else { Kinds::NIL }
    }

    /// How specific it is, for the order of dispatch.
    pub fn rank(self) -> usize {
        let of_base = match self.base() {
            Type::A => 1,
            Type::INT | Type::FIX | Type::FUNS | Type::NIL => 5,
            _ => 3,
        };
        of_base - usize::from(self != self.base())
    }

    fn parent(self) -> Option<Type> {
        if self == self.base() { self.row().parent } else { Some(Type::A) }
    }

    /// The result of `isa self child`.
    pub fn isa(self, child: Type) -> Option<Type> {
        let covers_nil = self != self.base();
        if child == self || (covers_nil && (child == self.base() || child == Type::NIL)) {
            return Some(self);
        }
        let mut ancestors = core::iter::successors(child.parent(), |ancestor| ancestor.parent());
        if ancestors.any(|ancestor| ancestor == self.base()) { child.parent() } else { None }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.row().name)?;
        f.write_str(if *self == self.base() { "" } else { "?" })
    }
}

/// The items of a List or Funs.
pub fn items(value: &Value) -> Option<&[Value]> {
    value.fields_of(LIST)
}

builtin!(
    /// The type of a value.
    TYPE_OF = cidk_type_of(value) -> Kinds::TYPE, PURE
);
fn cidk_type_of(_: &mut Context, value: Value) -> Outcome {
    Ok(Type::of(value).value())
}

builtin!(
    /// How two types are related, as `isa` tells it.
    ISA = cidk_isa(parent: Kinds::TYPE, child: Kinds::TYPE) -> Kinds::TYPE.or(Kinds::NIL), FAILS | READS
);
fn cidk_isa(cx: &mut Context, parent: Value, child: Value) -> Outcome {
    let mut as_type =
        |value| Type::from_value(value).ok_or_else(|| wrong_type(cx, "`isa` expects a type", value));
    let child = as_type(child)?;
    Ok(as_type(parent)?.isa(child).map_or(Value::NIL, Type::value))
}

builtin!(
    /// Raises an error unless the stack matches the parameter types in the name of a method.
    CHECK_CALL = cidk_check_call(method) -> Kinds::NIL, FAILS | READS | STACK
);
fn cidk_check_call(cx: &mut Context, method: Value) -> Outcome {
    let name = method.as_function().map_or(&[][..], |info| info.name());
    // A method's id, such as `area[Int Fix]`, is its signature, whether a script or a host has made it.
    let type_list = name.rsplit(|byte| *byte == b'[').next().unwrap_or_default();
    let last_first = type_list.rsplit(|byte| b" ]".contains(byte)).filter_map(Type::named);
    let mut values = cx.stack.as_slice().iter().rev();
    if last_first.clone().all(|wanted| values.next().is_some_and(|value| value.is(wanted.kinds()))) {
        return Ok(Value::NIL);
    }
    let top = &cx.stack.as_slice()[cx.stack.len().saturating_sub(last_first.count())..];
    let name = String::from_utf8_lossy(name);
    let found = super::errors::describe_all(cx, top);
    Err(cx.raise(format!("`{name}` does not match {found}")))
}
