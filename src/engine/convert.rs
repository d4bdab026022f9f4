//! Conversions between Rust's types and script values.

use std::any::{Any, type_name};
use std::rc::Rc;

use pintail_runtime::host::{Guarded, Host};
use pintail_runtime::{self as raw, Outcome};

use super::functions::Contained;
use super::{Engine, Error, Result, Value};

/// A Rust value that can be handed to a script.
///
/// | Rust | Script |
/// |---|---|
/// | `bool`, integers, `f64`, [`Fix`] | the same |
/// | `&str`, `String`, [`Bytes`] | a string |
/// | `Option<T>` | nil for `None` |
/// | `Vec<T>` | a duck-lisp list, a cidk List or an Indralink array |
/// | [`Vector`], [`Pair`], [`Symbol`] | the same |
/// | `Rc<T>` | host data, which scripts can only pass around; it is dropped when they no longer hold it |
pub trait IntoValue {
    /// Makes the value in `engine`.
    fn into_value(self, engine: &Engine) -> Result<Value>;
}

/// A Rust value that can be made of a script's. The types are those of [`IntoValue`]; an `f64` takes
/// any number, and a `Vec` any list or vector.
///
/// ```
/// use pintail::{Engine, FromValue, Language, Pair, Result, Value};
///
/// struct Point(f64, f64);
///
/// impl FromValue for Point {
///     fn from_value(value: Value, engine: &Engine) -> Result<Point> {
///         Pair::from_value(value, engine).map(|Pair(x, y)| Point(x, y))
///     }
/// }
///
/// let path: Vec<Point> = Engine::new(Language::Duck).eval("(list (cons 0 0) (cons 3 4.5))")?;
/// assert_eq!(path[1].1, 4.5);
/// # Ok::<(), pintail::Error>(())
/// ```
pub trait FromValue: Sized {
    /// Fails with [`ErrorKind::WrongType`](crate::ErrorKind::WrongType) if `value` does not fit.
    fn from_value(value: Value, engine: &Engine) -> Result<Self>;
}

/// A string that need not be UTF-8.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Bytes(pub Vec<u8>);

/// A symbol, by its name.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Symbol(pub String);

/// A duck-lisp cons or a cidk Pair.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Pair<A, B>(pub A, pub B);

/// A duck-lisp vector. In the other languages it is the same as a `Vec`.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Vector<T>(pub Vec<T>);

/// A fixed-point number of cidk: its digits, and how many of them, at most 7, are behind the point.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Fix(pub i64, pub u8);

/// Implements both traits, from expressions on a host and a raw value.
macro_rules! conversions {
    ($($type:ty: |$host:ident, $this:ident| $make:expr, |$value:ident| $read:expr;)*) => {$(
        impl IntoValue for $type {
            #[inline]
            fn into_value(self, engine: &Engine) -> Result<Value> {
                let $this = self;
                engine.make(|$host| $make)
            }
        }

        impl FromValue for $type {
            #[inline]
            fn from_value(value: Value, engine: &Engine) -> Result<Self> {
                engine.read(&value, |$host, $value| $read)
            }
        }
    )*};
}

conversions! {
    i64: |host, number| Ok(host.cx.heap.int(number)), |value| host.int(value);
    f64: |host, number| Ok(host.cx.heap.float(number)), |value| host.float(value);
    bool: |_host, truth| Ok(raw::Value::bool(truth)), |value| _host.bool(value);
    Bytes: |host, bytes| host.cx.new_string(&bytes.0),
        |value| value.as_bytes().map(|bytes| Bytes(bytes.into())).ok_or_else(|| host.wrong_type("a string", value));
    String: |host, text| host.cx.new_string(text.as_bytes()),
        |value| utf8(value.as_bytes()).ok_or_else(|| host.wrong_type("a string in UTF-8", value));
    Symbol: |host, symbol| Ok(raw::Value::symbol(host.cx.intern(symbol.0.as_bytes()))),
        |value| {
            let name = utf8(value.as_symbol().map(|symbol| host.cx.symbol_name(symbol)));
            name.map(Symbol).ok_or_else(|| host.wrong_type("a symbol", value))
        };
    Fix: |host, fix| host.fix(fix.0, fix.1.into()),
        |value| value.as_fix().map(|fix| Fix(fix.0, fix.1)).ok_or_else(|| host.wrong_type("a fixed-point number", value));
}

fn utf8(bytes: Option<&[u8]>) -> Option<String> {
    Some(str::from_utf8(bytes?).ok()?.into())
}

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl IntoValue for $type {
            #[inline]
            fn into_value(self, engine: &Engine) -> Result<Value> {
                fit::<_, i64>(self)?.into_value(engine)
            }
        }

        impl FromValue for $type {
            #[inline]
            fn from_value(value: Value, engine: &Engine) -> Result<Self> {
                fit(i64::from_value(value, engine)?)
            }
        }
    )*};
}

integers!(i8 i16 i32 isize u8 u16 u32 u64 usize);

fn fit<A: Copy + std::fmt::Display, B: TryFrom<A>>(number: A) -> Result<B> {
    let message = || format!("the integer {number} does not fit in `{}`", type_name::<B>());
    B::try_from(number).map_err(|_| Error::of_kind(raw::ErrorKind::WrongType, message()))
}

impl IntoValue for &str {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        engine.make(|host| host.cx.new_string(self.as_bytes()))
    }
}

impl IntoValue for Value {
    fn into_value(self, _: &Engine) -> Result<Value> {
        Ok(self)
    }
}

impl IntoValue for &Value {
    fn into_value(self, _: &Engine) -> Result<Value> {
        Ok(self.clone())
    }
}

impl FromValue for Value {
    fn from_value(value: Value, _: &Engine) -> Result<Value> {
        Ok(value)
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        self.map_or(Ok(Value::NIL), |value| value.into_value(engine))
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Value, engine: &Engine) -> Result<Self> {
        (!value.is_nil()).then(|| T::from_value(value, engine)).transpose()
    }
}

fn combine(
    parts: impl IntoIterator<Item = impl IntoValue>,
    engine: &Engine,
    make: fn(&mut Host<'_>, &[raw::Value]) -> Outcome,
) -> Result<Value> {
    let parts = parts.into_iter().map(|part| part.into_value(engine)).collect::<Result<Vec<_>>>()?;
    engine.make(|host| {
        let parts = parts.iter().map(|part| part.shared(host)).collect::<Outcome<Vec<_>>>()?;
        make(host, &parts)
    })
}

impl<T: IntoValue> IntoValue for Vec<T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        combine(self, engine, |host, items| host.list(items))
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: Value, engine: &Engine) -> Result<Self> {
        let items: Vec<Value> = engine.read(&value, |host, sequence| {
            Ok(host.items(sequence)?.into_iter().map(|item| Value::hold(host.cx, item)).collect())
        })?;
        items.into_iter().map(|item| T::from_value(item, engine)).collect()
    }
}

impl<T: IntoValue> IntoValue for Vector<T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        combine(self.0, engine, |host, items| host.vector(items))
    }
}

impl<T: FromValue> FromValue for Vector<T> {
    fn from_value(value: Value, engine: &Engine) -> Result<Self> {
        engine.read(&value, |host, it| {
            host.is_vector(it).then_some(()).ok_or_else(|| host.wrong_type("a vector", it))
        })?;
        Vec::from_value(value, engine).map(Vector)
    }
}

impl<A: IntoValue, B: IntoValue> IntoValue for Pair<A, B> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        let halves = [self.0.into_value(engine)?, self.1.into_value(engine)?];
        combine(halves, engine, |host, halves| Ok(host.cx.heap.cons(halves[0], halves[1])))
    }
}

impl<A: FromValue, B: FromValue> FromValue for Pair<A, B> {
    fn from_value(value: Value, engine: &Engine) -> Result<Self> {
        let [first, second] = engine.read(&value, |host, value| {
            let cons = value.as_cons().ok_or_else(|| host.wrong_type("a pair", value))?;
            Ok([cons.car(), cons.cdr()].map(|half| Value::hold(host.cx, half)))
        })?;
        Ok(Pair(A::from_value(first, engine)?, B::from_value(second, engine)?))
    }
}

impl<T: Any> IntoValue for Rc<T> {
    fn into_value(self, engine: &Engine) -> Result<Value> {
        engine.make(|host| {
            let data = host.guard(Contained::new(self));
            Ok(host.cx.heap.foreign(Box::new(data)))
        })
    }
}

impl<T: Any> FromValue for Rc<T> {
    fn from_value(value: Value, engine: &Engine) -> Result<Self> {
        engine.read(&value, |host, value| match value.as_foreign::<Guarded<Contained<Rc<T>>>>() {
            Some(data) => Ok(Rc::clone(data)),
            None => Err(host.wrong_type(&format!("a `{}`", type_name::<T>()), value)),
        })
    }
}
