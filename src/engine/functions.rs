//! Closures that scripts and the compiler call.
//!
//! They run below frames that cannot be unwound, so no panic may leave them.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;
use std::rc::Rc;

use pintail_runtime::host::{Body, Declaration, Extension, Host};
use pintail_runtime::output;

use super::{Engine, Error, FromValues, IntoValues, Result, Value};

/// Where a script writes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Stream {
    /// Standard output.
    Out,
    /// Standard error.
    Err,
}

impl Engine {
    /// Makes a closure a global function. It takes as many arguments as `A` holds, and may use the
    /// engine that it is lent, even to evaluate more source. A panic in it becomes an error.
    ///
    /// In cidk it is a method, and `name` may list its parameter types, as in `area[Int Fix]`.
    ///
    /// ```
    /// use pintail::{Engine, Error, Language, Value};
    ///
    /// let engine = Engine::new(Language::Duck);
    /// engine.define("twice", |engine, (function, start): (Value, i64)| {
    ///     let once: i64 = engine.call_value(&function, start)?;
    ///     engine.call_value::<i64>(&function, once)
    /// })?;
    /// assert_eq!(engine.eval::<i64>("(twice (lambda (n) (* n n)) 3)")?, 81);
    ///
    /// engine.define("parse", |_, text: String| text.parse::<i64>().map_err(Error::new))?;
    /// assert_eq!(engine.eval::<i64>(r#"(parse "x")"#).unwrap_err().message(), "invalid digit found in string");
    /// # Ok::<(), Error>(())
    /// ```
    pub fn define<A: FromValues, R: IntoValues + 'static>(
        &self,
        name: &str,
        function: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<()> {
        self.with_host(|host| host.define(name, A::COUNT, body(function)))
    }

    /// Makes a closure a function value, as [`Engine::define`] does, but sets no global. Errors call it `name`.
    pub fn function<A: FromValues, R: IntoValues + 'static>(
        &self,
        name: &str,
        function: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<Value> {
        self.make(|host| host.function(name, A::COUNT, body(function)))
    }

    /// Gives a name a type for parenthesis inference, as a `declare` form does. Without this, a host's
    /// function takes as many inferred arguments as it has parameters. Other languages ignore it.
    pub fn declare(&self, name: &str, inference_type: &str) -> Result<()> {
        self.with_host(|host| host.declare(name, Declaration::Typed(inference_type)))
    }

    /// Makes a closure a function that duck-lisp's macros and `comptime` can call.
    ///
    /// Code at compile time has its own heap and globals. Those are what the closure is lent, here and
    /// in the next two methods: an engine that cannot evaluate source, and shares no [`Value`] with this one.
    pub fn define_at_compile_time<A: FromValues, R: IntoValues + 'static>(
        &self,
        name: &str,
        function: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<()> {
        self.with_host(|host| host.extend(Extension::Function, name, A::COUNT, body(function)))
    }

    /// Adds a keyword to duck-lisp. The closure gets the operands of a form that `name` heads as data,
    /// and gives the form to compile in its place.
    ///
    /// ```
    /// use pintail::{Engine, IntoValue, Language, Symbol, Value};
    ///
    /// let engine = Engine::new(Language::Duck);
    /// engine.define_keyword("or-else", |engine, (test, otherwise): (Value, Value)| {
    ///     Ok(vec![Symbol("unless".into()).into_value(engine)?, test, otherwise])
    /// })?;
    /// assert_eq!(engine.eval::<i64>("(or-else false 7)")?, 7);
    /// # Ok::<(), pintail::Error>(())
    /// ```
    pub fn define_keyword<A: FromValues, R: IntoValues + 'static>(
        &self,
        name: &str,
        rewrite: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<()> {
        self.with_host(|host| host.extend(Extension::Keyword, name, A::COUNT, body(rewrite)))
    }

    /// Adds a reader action to duck-lisp. It is like a keyword, but acts as soon as its form has been
    /// read, as `include` does: before inference, and within quotations too.
    pub fn define_reader_action<A: FromValues, R: IntoValues + 'static>(
        &self,
        name: &str,
        rewrite: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<()> {
        self.with_host(|host| host.extend(Extension::ReaderAction, name, A::COUNT, body(rewrite)))
    }

    /// Hands what scripts write to `write`, in place of the process's own streams.
    pub fn set_output(&self, write: impl Fn(Stream, &[u8]) + 'static) -> Result<()> {
        let write = Rc::new(Contained::new(write));
        self.with_host(|host| {
            host.set_output(move |stream, bytes| {
                let stream = if stream == output::Stream::Out { Stream::Out } else { Stream::Err };
                contain(|| write(stream, bytes));
            })
        })
    }
}

fn body<A: FromValues, R: IntoValues + 'static>(
    function: impl Fn(&Engine, A) -> Result<R> + 'static,
) -> impl Body + Clone {
    let function = Rc::new(Contained::new(function));
    move |host: &mut Host<'_>| {
        let count = host.frame().len();
        let engine = &Engine { context: NonNull::from(&mut *host.cx), _owner: None };
        let call = || function(engine, A::pop_from(engine, count)?)?.push_onto(engine);
        let result = catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|payload| Err(panicked(payload)));
        result.map_err(|error| host.cx.raise_error(*error.0))
    }
}

#[cold]
fn panicked(payload: Box<dyn Any + Send>) -> Error {
    let payload = Contained::new(payload);
    let message =
        payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(|it| &**it));
    Error::new(format_args!("a host function panicked: {}", message.unwrap_or("with no message")))
}

/// Does work whose panic has nowhere to go. The panic hook has reported it.
fn contain(work: impl FnOnce()) {
    // Dropping the payload could panic again.
    _ = catch_unwind(AssertUnwindSafe(work)).map_err(std::mem::forget);
}

/// A value whose destructor may panic.
pub(super) struct Contained<T>(ManuallyDrop<T>);

impl<T> Contained<T> {
    pub(super) fn new(value: T) -> Contained<T> {
        Contained(ManuallyDrop::new(value))
    }
}

impl<T> std::ops::Deref for Contained<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Drop for Contained<T> {
    fn drop(&mut self) {
        // SAFETY: the value is not used again.
        contain(|| unsafe { ManuallyDrop::drop(&mut self.0) });
    }
}
