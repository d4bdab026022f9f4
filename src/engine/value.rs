//! Script values that a host holds.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use pintail_runtime::host::Host;
use pintail_runtime::{self as raw, Context, Handle, Kinds, Outcome};

use super::{Engine, Result};

/// Any script value, which stays alive as long as this does. A clone refers to the same object.
///
/// It belongs to the engine that it came from, and is an error in any other. [`FromValue`](crate::FromValue)
/// converts it.
#[derive(Clone)]
pub struct Value(Holder);

#[derive(Clone)]
enum Holder {
    /// Means the same in every context, and never moves.
    Plain(raw::Value),
    Rooted(Rc<Root>),
}

struct Root {
    handle: Handle,
    dropped: Dropped,
}

/// The handles of one context that are no longer needed. A value may outlive its context, or be
/// dropped in the middle of a collection, so it cannot release its own.
#[derive(Clone, Default)]
struct Dropped(Rc<RefCell<Vec<Handle>>>);

impl Drop for Root {
    fn drop(&mut self) {
        self.dropped.0.borrow_mut().push(self.handle);
    }
}

pub(super) fn release_dropped(cx: &mut Context) {
    let dropped = cx.extension::<Dropped>().clone();
    dropped.0.borrow_mut().drain(..).for_each(|handle| cx.handles.release(handle));
}

impl Value {
    /// Nil, which is also duck-lisp's empty list.
    pub const NIL: Value = Value(Holder::Plain(raw::Value::NIL));

    /// Whether this is nil.
    pub fn is_nil(&self) -> bool {
        matches!(self.0, Holder::Plain(raw::Value::NIL))
    }

    #[inline]
    pub(super) fn hold(cx: &mut Context, value: raw::Value) -> Value {
        const PLAIN: Kinds = Kinds::FIXNUM.or(Kinds::NIL).or(Kinds::BOOL);
        if value.is(PLAIN) || value.as_float().and_then(raw::Value::try_float).is_some_and(|it| it == value) {
            return Value(Holder::Plain(value));
        }
        Value::root(cx, value)
    }

    fn root(cx: &mut Context, value: raw::Value) -> Value {
        release_dropped(cx);
        let root = Root { handle: cx.handles.add(value), dropped: cx.extension::<Dropped>().clone() };
        Value(Holder::Rooted(Rc::new(root)))
    }

    /// Valid until the next collection.
    #[inline]
    pub(super) fn raw(&self, host: &mut Host<'_>) -> Outcome {
        match &self.0 {
            Holder::Plain(value) => Ok(*value),
            Holder::Rooted(root) if Rc::ptr_eq(&root.dropped.0, &host.cx.extension::<Dropped>().0) => {
                Ok(host.cx.handles.get(root.handle))
            }
            Holder::Rooted(_) => Err(host.misuse("the value belongs to another engine")),
        }
    }

    /// For handing to a script.
    #[inline]
    pub(super) fn shared(&self, host: &mut Host<'_>) -> Outcome {
        self.raw(host).map(|value| host.share(value))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Value").finish_non_exhaustive()
    }
}

impl Engine {
    #[inline]
    pub(super) fn make(&self, make: impl FnOnce(&mut Host<'_>) -> Outcome) -> Result<Value> {
        self.with_host(|host| {
            let value = make(host)?;
            let value = Value::hold(host.cx, value);
            host.tidy();
            Ok(value)
        })
    }

    #[inline]
    pub(super) fn read<T>(
        &self,
        value: &Value,
        read: impl FnOnce(&mut Host<'_>, raw::Value) -> Outcome<T>,
    ) -> Result<T> {
        self.with_host(|host| value.raw(host).and_then(|value| read(host, value)))
    }

    #[inline]
    pub(super) fn push(&self, value: &Value) -> Result<()> {
        self.with_host(|host| value.shared(host).and_then(|value| host.cx.push(value)))
    }
}
