//! cidk's values, types and built-in methods.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use super::read::Op;

pub type Variables = HashMap<String, Value>;

#[derive(Clone)]
pub enum Value {
    Nil,
    Bool(bool),
    Int(i64),
    Fix(i64, u32),
    Str(Rc<str>),
    List(Rc<[Value]>),
    Pair(Rc<[Value; 2]>),
    Fun(Rc<Method>),
    Meta(String),
}

use Value::*;

#[derive(Default)]
pub struct Method {
    pub name: String,
    /// Each parameter's name and type.
    pub params: Vec<(String, String)>,
    /// A built-in method has none.
    pub body: OnceCell<Vec<Op>>,
    pub captured: RefCell<Variables>,
}

pub const TYPES: &str = "A Num Int Fix List Bool Str Pair Fun Meta Nil";

pub fn parent(of: &str) -> Option<&'static str> {
    match of {
        "A" | "Nil" => None,
        "Int" | "Fix" => Some("Num"),
        _ => Some("A"),
    }
}

pub fn lies_within(child: &str, ancestor: &str) -> bool {
    child == ancestor || parent(child).is_some_and(|parent| lies_within(parent, ancestor))
}

impl Method {
    pub fn id(&self) -> String {
        format!("{}[{}]", self.name, self.params.iter().map(|it| &it.1[..]).collect::<Vec<_>>().join(" "))
    }

    pub fn rank(&self) -> usize {
        let of_type = |name: &str| match name.trim_end_matches('?') {
            "A" => 1,
            "Int" | "Fix" | "Nil" => 5,
            _ => 3,
        };
        self.params.iter().map(|(_, name)| of_type(name) - usize::from(name.ends_with('?'))).sum()
    }

    pub fn matches(&self, stack: &[Value]) -> bool {
        let suits = |((_, wanted), value): (&(String, String), &Value)| {
            (wanted.ends_with('?') && matches!(value, Nil))
                || lies_within(value.type_name(), wanted.trim_end_matches('?'))
        };
        self.params.len() <= stack.len() && self.params.iter().rev().zip(stack.iter().rev()).all(suits)
    }
}

impl Value {
    pub fn type_name(&self) -> &'static str {
        match self {
            Nil => "Nil",
            Bool(_) => "Bool",
            Int(_) => "Int",
            Fix(..) => "Fix",
            Str(_) => "Str",
            List(_) => "List",
            Pair(_) => "Pair",
            Fun(_) => "Fun",
            Meta(_) => "Meta",
        }
    }

    pub fn is_true(&self) -> bool {
        match self {
            Nil | Bool(false) => false,
            Int(number) | Fix(number, _) => *number > 0,
            Str(text) => !text.is_empty(),
            List(items) => !items.is_empty(),
            _ => true,
        }
    }

    /// Unknown for two equal lists, since the model does not know which literals are made only once.
    pub fn is(&self, other: &Value) -> Option<bool> {
        match (self, other) {
            (Str(a), Str(b)) => Some(Rc::ptr_eq(a, b)),
            (List(a), List(b)) if !Rc::ptr_eq(a, b) && self.equals(other) => None,
            (Pair(a), Pair(b)) => Some(a[0].is(&b[0])? && a[1].is(&b[1])?),
            _ => Some(self.equals(other)),
        }
    }

    fn equals(&self, other: &Value) -> bool {
        let all = |a: &[Value], b: &[Value]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.equals(b));
        match (self, other) {
            (List(a), List(b)) => all(a, b),
            (Pair(a), Pair(b)) => all(&**a, &**b),
            (Fun(a), Fun(b)) => Rc::ptr_eq(a, b),
            (Fix(x, s), Fix(y, t)) => (x, s) == (y, t),
            _ => self.type_name() == other.type_name() && self.to_string() == other.to_string(),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Nil => write!(f, "_"),
            Bool(truth) => write!(f, "{}", if *truth { "T" } else { "F" }),
            Int(number) => write!(f, "{number}"),
            Fix(mantissa, scale) => {
                let (sign, size, unit) =
                    (if *mantissa < 0 { "-" } else { "" }, mantissa.unsigned_abs(), 10_u64.pow(*scale));
                write!(f, "{sign}{}.{:02$}", size / unit, size % unit, *scale as usize)
            }
            Str(text) => write!(f, "\"{}\"", text.replace('"', "\\\"")),
            List(items) => {
                write!(f, "({})", items.iter().map(Value::to_string).collect::<Vec<_>>().join(" "))
            }
            Pair(halves) => write!(f, "{}:{}", halves[0], halves[1]),
            Fun(method) => write!(f, "{}:Fun", method.id()),
            Meta(name) => write!(f, "{name}:Meta"),
        }
    }
}

/// Each built-in generic function with the signatures of its methods.
pub const BUILT_IN: [(&str, &str); 10] = [
    ("=", "A A"),
    ("!=", "A A"),
    ("<", "A A"),
    (">", "A A"),
    ("+", "Int Int,Fix Fix"),
    ("-", "Int Int,Fix Fix"),
    ("*", "Int Int,Fix Fix,Fix Int"),
    ("/", "Int Int,Fix Fix"),
    ("^", "Int Int,Fix Int"),
    ("sqrt", "Int,Fix"),
];

/// `None` where the language has an error.
pub fn built_in(method: &Method, operands: &[Value]) -> Option<Value> {
    let unit = |scale: u32| 10_i64.pow(scale);
    let rescaled = |y: i64, from, to| if from == to { y } else { y.wrapping_mul(unit(to)) / unit(from) };
    let quotient = |a: i64, b: i64| (b != 0).then(|| a.wrapping_div(b));
    let exact = |mantissa: i64, scale| i128::from(mantissa) * i128::from(unit(7 - scale));
    Some(match (&method.name[..], operands) {
        (name @ ("=" | "!="), [a, b]) => Bool(a.equals(b) == (name == "=")),
        _ if !method.matches(operands) => return None,
        ("<", [Int(a), Int(b)]) | (">", [Int(b), Int(a)]) => Bool(a < b),
        ("<", &[Fix(x, s), Fix(y, t)]) | (">", &[Fix(y, t), Fix(x, s)]) => Bool(exact(x, s) < exact(y, t)),
        ("+", &[Int(a), Int(b)]) => Int(a.wrapping_add(b)),
        ("-", &[Int(a), Int(b)]) => Int(a.wrapping_sub(b)),
        ("*", &[Int(a), Int(b)]) => Int(a.wrapping_mul(b)),
        ("/", &[Int(a), Int(b)]) => Int(quotient(a, b)?),
        ("^", &[Int(a), Int(n @ 0..)]) => Int((0..n).fold(1, |power, _| a.wrapping_mul(power))),
        ("sqrt", &[Int(a)]) => Int(a.checked_isqrt()?),
        ("+", &[Fix(x, s), Fix(y, t)]) => Fix(x.wrapping_add(rescaled(y, t, s)), s),
        ("-", &[Fix(x, s), Fix(y, t)]) => Fix(x.wrapping_sub(rescaled(y, t, s)), s),
        ("*", &[Fix(x, s), Fix(y, t)]) => Fix(x.wrapping_mul(y) / unit(t), s),
        ("*", &[Fix(x, s), Int(n)]) => Fix(x.wrapping_mul(n), s),
        ("/", &[Fix(x, s), Fix(y, t)]) => Fix(quotient(x.wrapping_mul(unit(s)), rescaled(y, t, s))?, s),
        ("^", &[Fix(_, s), Int(0)]) => Fix(unit(s), s),
        ("^", &[Fix(x, s), Int(n @ 1..)]) => {
            Fix((1..n).fold(x, |power, _| power.wrapping_mul(x) / unit(s)), s)
        }
        ("sqrt", &[Fix(x @ 0.., s)]) => Fix((x.wrapping_mul(unit(s)) as u64).isqrt() as i64, s),
        _ => return None,
    })
}
