//! The interface for Rust hosts.

mod convert;
mod driver;
mod error;
mod functions;
mod limits;
mod several;
mod value;

use std::path::Path;
use std::ptr::NonNull;

use pintail_runtime::context::OwnedContext;
use pintail_runtime::host::{CallStyle, Host, Source};
use pintail_runtime::{Context, Outcome};

pub use convert::{Bytes, Fix, FromValue, IntoValue, Pair, Symbol, Vector};
pub use driver::new_vm;
pub use error::{Error, ErrorKind, Position, Result};
pub use functions::Stream;
pub use limits::Limits;
pub use several::{FromValues, IntoValues, Rest};
pub use value::Value;

use crate::Language;

/// Runs scripts of one language, and keeps their globals from one evaluation to the next.
///
/// An engine stays on the thread that made it and shares nothing with other engines. Dropping it
/// frees its heap and its code. It stays usable after any error.
///
/// ```
/// use pintail::{Engine, Language};
///
/// let engine = Engine::new(Language::Duck);
/// engine.define("hypot", |_, (x, y): (f64, f64)| Ok(x.hypot(y)))?;
/// engine.eval::<()>("(defun diagonal (side) (hypot side side))")?;
/// assert_eq!(engine.call::<f64>("diagonal", 1)?, 2_f64.sqrt());
/// # Ok::<(), pintail::Error>(())
/// ```
///
/// In cidk, Nibl and Indralink, arguments are pushed onto the stack, and as many results are popped
/// as the type that is asked for holds. The others stay there.
///
/// ```
/// # use pintail::{Engine, Language};
/// let engine = Engine::new(Language::Indralink);
/// assert_eq!(engine.eval::<(i64, i64)>("1 2 3")?, (2, 3));
/// assert_eq!(engine.eval::<i64>("10 +")?, 11);
/// # Ok::<(), pintail::Error>(())
/// ```
pub struct Engine {
    context: NonNull<Context>,
    /// Absent in the engine that a host function is lent.
    _owner: Option<OwnedContext>,
}

impl Engine {
    /// An engine for scripts that are trusted.
    pub fn new(language: Language) -> Engine {
        Engine::with_limits(language, Limits::new())
    }

    /// An engine that holds its scripts to `limits`.
    ///
    /// # Panics
    /// If the system refuses the engine its address space, as does [`Engine::new`].
    pub fn with_limits(language: Language, limits: Limits) -> Engine {
        Engine::try_with_limits(language, limits).unwrap_or_else(|error| panic!("{error}"))
    }

    /// As [`Engine::with_limits`], but fails with [`ErrorKind::Limit`] rather than panic.
    pub fn try_with_limits(language: Language, limits: Limits) -> Result<Engine> {
        let mut owner = driver::new_context(language, &limits.0).ok_or_else(Error::refused)?;
        Ok(Engine { context: NonNull::from(&mut *owner), _owner: Some(owner) })
    }

    /// Compiles and runs source, which errors call `<code>`.
    pub fn eval<R: FromValues>(&self, source: impl AsRef<[u8]>) -> Result<R> {
        self.eval_named("<code>", source)
    }

    /// Compiles and runs source, which errors call `name`.
    pub fn eval_named<R: FromValues>(&self, name: &str, source: impl AsRef<[u8]>) -> Result<R> {
        self.evaluate(Source::Text { name, text: source.as_ref() })
    }

    /// Compiles and runs a file, even in a sandbox.
    pub fn eval_file<R: FromValues>(&self, path: impl AsRef<Path>) -> Result<R> {
        self.evaluate(Source::File(path.as_ref().as_os_str().as_encoded_bytes()))
    }

    fn evaluate<R: FromValues>(&self, source: Source<'_>) -> Result<R> {
        self.with_host(|host| {
            value::release_dropped(host.cx);
            host.evaluate(source)
        })?;
        self.results()
    }

    /// Calls the global function `name`, on one value or a tuple of them.
    pub fn call<R: FromValues>(&self, name: &str, arguments: impl IntoValues) -> Result<R> {
        self.with_host(|host| host.global(name).and_then(|function| host.cx.push(function)))?;
        self.finish_call(arguments)
    }

    /// Calls a function value, which spares the search for a name.
    pub fn call_value<R: FromValues>(&self, function: &Value, arguments: impl IntoValues) -> Result<R> {
        self.push(function)?;
        self.finish_call(arguments)
    }

    /// The function is on top of the stack.
    #[inline]
    fn finish_call<R: FromValues>(&self, arguments: impl IntoValues) -> Result<R> {
        let height = self.with_host(|host| Ok(host.frame().len()))?;
        let pushed = arguments.push_onto(self);
        self.with_host(|host| {
            let count = host.frame().len().saturating_sub(height);
            if pushed.is_ok() { host.call(count) } else { host.discard(count + 1) }
        })?;
        pushed.and_then(|()| self.results())
    }

    /// Takes what a run has left.
    #[inline]
    fn results<R: FromValues>(&self) -> Result<R> {
        let count = self.with_host(|host| match (host.call_style(), R::COUNT) {
            (CallStyle::Arguments, Some(2..)) => {
                host.discard(1)?;
                Err(host.misuse("this language gives one result, not a tuple of them"))
            }
            (CallStyle::Arguments, _) => Ok(1),
            (CallStyle::DataStack, count) => Ok(count.unwrap_or(host.frame().len())),
        })?;
        R::pop_from(self, count)
    }

    /// The value of a top-level variable or function.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        T::from_value(self.make(|host| host.global(name))?, self)
    }

    /// Sets a top-level variable, which is made if there is none.
    ///
    /// ```
    /// # use pintail::{Engine, Language};
    /// let engine = Engine::new(Language::Duck);
    /// engine.set("names", vec!["teal", "smew"])?;
    /// engine.eval::<()>(r#"(setq names (cons "eider" names))"#)?;
    /// assert_eq!(engine.get::<Vec<String>>("names")?, ["eider", "teal", "smew"]);
    /// # Ok::<(), pintail::Error>(())
    /// ```
    pub fn set(&self, name: &str, value: impl IntoValue) -> Result<()> {
        let value = value.into_value(self)?;
        self.with_host(|host| {
            let value = value.shared(host)?;
            host.set_global(name, value).map(|()| host.tidy())
        })
    }

    /// A value as the engine's language prints it.
    pub fn show(&self, value: &Value) -> Result<String> {
        let text = self.read(value, |host, value| host.show(value))?;
        Ok(String::from_utf8_lossy(&text).into())
    }

    /// Changes the budget of each later evaluation or call; 0 stands for none. Only an engine that was
    /// made with [`Limits::cycles`] counts cycles, so for any other this fails.
    pub fn set_cycle_limit(&self, cycles: u64) -> Result<()> {
        self.with_host(|host| host.set_budget(cycles))
    }

    /// The cycles that the latest evaluation or call has used, if the engine counts them.
    pub fn cycles_used(&self) -> u64 {
        self.with_host(|host| Ok(host.cx.cycles_used())).unwrap_or(0)
    }

    /// Frees all that nothing refers to, host data included.
    pub fn collect_garbage(&self) -> Result<()> {
        self.with_host(|host| {
            value::release_dropped(host.cx);
            host.cx.collect(true)
        })
    }

    /// The one way to the context. `work` must not run the user's code, except as a host function.
    #[inline]
    fn with_host<T>(&self, work: impl FnOnce(&mut Host<'_>) -> Outcome<T>) -> Result<T> {
        // SAFETY: the context outlives the engine, and is on this thread. Any other borrow of it belongs
        // to a run that is waiting for a host function, or else has locked it, and the context allows for that.
        let cx = unsafe { &mut *self.context.as_ptr() };
        let is_tangled = cx.host.is_tangled();
        let mut host = Host::new(cx).ok_or_else(|| Error::locked(is_tangled))?;
        work(&mut host).map_err(|raised| Error::from_raw(host.cx.take_error(raised)))
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine").finish_non_exhaustive()
    }
}
