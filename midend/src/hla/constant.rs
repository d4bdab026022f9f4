//! Constants are values that no instruction defines. A program interns them, so equal constants are one
//! [`Value`], and comparing two `Value`s compares the constants.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::ops::Index;

use super::{Builtin, FuncId, Kind, Value};

/// A value that is known at compile time.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Constant {
    Nil,
    Bool(bool),
    /// What a variable or global holds before it is first set. Scripts never see it.
    Unset,
    Int(i64),
    /// The bits of a double, so that NaN equals itself and -0.0 differs from 0.0.
    Float(u64),
    /// A decimal fixed-point number: `mantissa` divided by ten to the power of `scale`.
    Fix {
        mantissa: i64,
        scale: u8,
    },
    Text(Rc<[u8]>),
    Symbol(Rc<[u8]>),
    /// A numbered type, as `type-of` gives.
    Type(u64),
    /// A named value of a language's own. `number` has 24 bits.
    Atom {
        class: u8,
        number: u32,
        name: Rc<[u8]>,
    },
    /// The one closure of a function that captures nothing.
    Function(FuncId),
    /// A built-in as a value that scripts can call.
    Host {
        name: Rc<str>,
        builtin: &'static Builtin,
    },
}

impl Constant {
    /// The kind that the constant has at run time.
    pub fn kind(&self) -> Kind {
        match *self {
            Constant::Nil => Kind::NIL,
            Constant::Bool(false) => Kind::FALSE,
            Constant::Bool(true) => Kind::TRUE,
            Constant::Unset => Kind::UNSET,
            Constant::Int(number) if pintail_runtime::Value::try_small(number).is_some() => Kind::FIXNUM,
            Constant::Int(_) => Kind::BIGINT,
            Constant::Float(_) => Kind::FLOAT,
            Constant::Fix { scale, .. } => Kind::fix(scale),
            Constant::Text(_) => Kind::STRING,
            Constant::Symbol(_) => Kind::SYMBOL,
            Constant::Type(_) => Kind::TYPE,
            Constant::Atom { class, .. } => Kind::atom(class),
            Constant::Function(_) => Kind::CLOSURE,
            Constant::Host { .. } => Kind::HOST,
        }
    }
}

/// The constant pool of a program.
#[derive(Clone)]
pub struct Constants {
    items: Vec<Constant>,
    /// The inverse of `items`.
    known: BTreeMap<Constant, Value>,
}

impl Default for Constants {
    fn default() -> Constants {
        let mut constants = Constants { items: Vec::new(), known: BTreeMap::new() };
        // In the order of `Value::NIL`, `FALSE`, `TRUE` and `UNSET`.
        for constant in [Constant::Nil, Constant::Bool(false), Constant::Bool(true), Constant::Unset] {
            constants.add(constant);
        }
        constants
    }
}

impl Constants {
    /// The value that stands for `constant`, which joins the pool if it is new.
    pub fn add(&mut self, constant: Constant) -> Value {
        *self.known.entry(constant).or_insert_with_key(|constant| {
            self.items.push(constant.clone());
            Value::constant(self.items.len() - 1)
        })
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.add(Constant::Int(number))
    }

    pub fn float(&mut self, number: f64) -> Value {
        self.add(Constant::Float(number.to_bits()))
    }

    /// What `value` is, if it is a constant.
    pub fn get(&self, value: Value) -> Option<&Constant> {
        value.constant_index().map(|index| &self.items[index])
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        if let Some(&Constant::Int(number)) = self.get(value) { Some(number) } else { None }
    }

    /// The bytes of a constant that is known to be text.
    pub fn text(&self, value: Value) -> &[u8] {
        let Constant::Text(bytes) = &self[value] else { panic!("the constant is not text") };
        bytes
    }

    pub fn as_function(&self, value: Value) -> Option<FuncId> {
        if let Some(&Constant::Function(function)) = self.get(value) { Some(function) } else { None }
    }

    /// All the constants, in order of [`Value::constant_index`].
    pub fn iter(&self) -> core::slice::Iter<'_, Constant> {
        self.items.iter()
    }
}

impl Index<Value> for Constants {
    type Output = Constant;
    fn index(&self, value: Value) -> &Constant {
        self.get(value).expect("the value is a constant")
    }
}
