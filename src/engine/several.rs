//! Conversions of arguments and results, of which there may be any number.

use super::{Engine, FromValue, IntoValue, Result, Value};

/// Arguments or results for a script: `()`, one [`IntoValue`], a tuple of up to eight, or a [`Rest`].
pub trait IntoValues: sealed::Push {}

impl<T: sealed::Push> IntoValues for T {}

/// Arguments or results from a script: `()`, one [`FromValue`], a tuple of up to eight, or a [`Rest`].
pub trait FromValues: sealed::Pop {}

impl<T: sealed::Pop> FromValues for T {}

/// Any number of values: all the arguments of a duck-lisp call, or the whole stack of another language.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Rest<T>(pub Vec<T>);

mod sealed {
    use super::{Engine, Result};

    pub trait Push {
        #[doc(hidden)]
        fn push_onto(self, engine: &Engine) -> Result<()>;
    }

    pub trait Pop: Sized + 'static {
        #[doc(hidden)]
        const COUNT: Option<usize>;

        /// Removes `count` values, even if they do not convert. That is `COUNT`, unless `COUNT` is 0 or absent.
        #[doc(hidden)]
        fn pop_from(engine: &Engine, count: usize) -> Result<Self>;
    }
}

impl Engine {
    /// The top `N` values, bottom first.
    #[inline]
    fn pop<const N: usize>(&self) -> Result<[Value; N]> {
        self.with_host(|host| {
            let top = host.top(N)?;
            let values: [_; N] = std::array::from_fn(|index| top[index]);
            host.discard(N)?;
            Ok(values.map(|value| Value::hold(host.cx, host.plain(value))))
        })
    }
}

impl sealed::Push for () {
    fn push_onto(self, _: &Engine) -> Result<()> {
        Ok(())
    }
}

impl sealed::Pop for () {
    const COUNT: Option<usize> = Some(0);

    fn pop_from(engine: &Engine, count: usize) -> Result<()> {
        engine.with_host(|host| host.discard(count))
    }
}

impl<T: IntoValue> sealed::Push for T {
    #[inline]
    fn push_onto(self, engine: &Engine) -> Result<()> {
        engine.push(&self.into_value(engine)?)
    }
}

impl<T: FromValue + 'static> sealed::Pop for T {
    const COUNT: Option<usize> = Some(1);

    #[inline]
    fn pop_from(engine: &Engine, _: usize) -> Result<T> {
        let [value] = engine.pop()?;
        T::from_value(value, engine)
    }
}

impl<T: IntoValue> sealed::Push for Rest<T> {
    fn push_onto(self, engine: &Engine) -> Result<()> {
        self.0.into_iter().try_for_each(|value| value.push_onto(engine))
    }
}

impl<T: FromValue + 'static> sealed::Pop for Rest<T> {
    const COUNT: Option<usize> = None;

    fn pop_from(engine: &Engine, count: usize) -> Result<Self> {
        let values = (0..count).map(|_| engine.pop()).collect::<Result<Vec<_>>>()?;
        values.into_iter().rev().map(|[value]| T::from_value(value, engine)).collect::<Result<_>>().map(Rest)
    }
}

macro_rules! tuples {
    ($($count:literal: $($type:ident $value:ident),*;)*) => {$(
        impl<$($type: IntoValue),*> sealed::Push for ($($type,)*) {
            #[inline]
            fn push_onto(self, engine: &Engine) -> Result<()> {
                let ($($value,)*) = self;
                $($value.push_onto(engine)?;)*
                Ok(())
            }
        }

        impl<$($type: FromValue + 'static),*> sealed::Pop for ($($type,)*) {
            const COUNT: Option<usize> = Some($count);

            #[inline]
            fn pop_from(engine: &Engine, _: usize) -> Result<Self> {
                let [$($value),*] = engine.pop()?;
                Ok(($($type::from_value($value, engine)?,)*))
            }
        }
    )*};
}

tuples! {
    1: A a;
    2: A a, B b;
    3: A a, B b, C c;
    4: A a, B b, C c, D d;
    5: A a, B b, C c, D d, E e;
    6: A a, B b, C c, D d, E e, F f;
    7: A a, B b, C c, D d, E e, F f, G g;
    8: A a, B b, C c, D d, E e, F f, G g, H h;
}
