//! The errors that a script has caught lately, so that raising one again keeps its first position.
//!
//! `catch` hands a script only the error's value, so the value has to lead back to the trace. An object does
//! so by its identity, and a caught string is made a new object for the purpose. A number or symbol has no
//! identity: the same one, raised elsewhere, is another error. It counts as raised again only where the
//! front end says so, which is for `(error NAME)` within the `catch` clause that binds NAME.

use alloc::collections::VecDeque;

use crate::heap::Heap;
use crate::{Context, Error, ErrorKind, Kind, Kinds, Value};

/// How many are remembered. They keep no value alive, but their traces lie outside the heap limit.
const REMEMBERED: usize = 256;
/// Roughly what one takes.
const ERROR_BYTES: usize = 1 << 10;
/// A trace of more calls than this is folded before it is remembered.
const MAX_UNFOLDED_CALLS: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Key {
    Identity(u64),
    /// The kind and bits of a value that has no identity.
    Plain(Kind, u64),
}

impl Key {
    fn plain(value: Value) -> Option<Key> {
        let number = value.as_int().map(|it| it as u64).or(value.as_float().map(f64::to_bits));
        let bits = number.or(value.is(Kinds::IMMEDIATE).then_some(value.bits()))?;
        Some(Key::Plain(value.kind(), bits))
    }
}

#[derive(Default)]
struct Caught {
    /// Oldest first.
    errors: VecDeque<(Key, Error)>,
    /// The plain value that a `catch` clause is about to raise again.
    announced: Option<Key>,
}

/// Remembers where an error came from, and gives the value for the `catch` clause.
pub(super) fn remember(cx: &mut Context, value: Value, mut error: Error) -> Value {
    let value = with_own_identity(&mut cx.heap, value);
    let key = Key::plain(value).unwrap_or_else(|| Key::Identity(cx.heap.identity_number(owner(value))));
    if error.kind == ErrorKind::StackOverflow || error.unfolded_calls() > MAX_UNFOLDED_CALLS {
        error.complete_trace();
    }
    let most = cx.affordable(REMEMBERED * ERROR_BYTES) / ERROR_BYTES;
    let Caught { errors, .. } = cx.extension();
    if errors.len() >= most {
        errors.pop_front();
    }
    errors.push_back((
        key,
        Error {
            kind: error.kind,
            trace: error.trace,
            omitted: error.omitted,
            log: error.log,
            ..Error::default()
        },
    ));
    value
}

/// Says that the next value to be raised is one that has been caught.
pub(super) fn announce(cx: &mut Context, value: Value) {
    cx.extension::<Caught>().announced = Key::plain(value);
}

/// The trace that a value had when it was last caught, if it is now being raised again.
pub(super) fn recall(cx: &mut Context, value: Value) -> Option<Error> {
    let announced = cx.extension::<Caught>().announced.take();
    let key = match Key::plain(value) {
        Some(plain) => announced.filter(|key| *key == plain)?,
        None => Key::Identity(cx.heap.known_identity_number(owner(value))?),
    };
    let Caught { errors, .. } = cx.extension();
    let index = errors.iter().rposition(|(other, _)| *other == key)?;
    errors.remove(index).map(|(_, error)| error)
}

/// Equal literals may or may not be one object, so a string is handed out as a new slice of its bytes,
/// unless it already is such a slice.
fn with_own_identity(heap: &mut Heap, value: Value) -> Value {
    let was_caught = value.kind() == Kind::SLICE && heap.known_identity_number(value).is_some();
    match value.storage().zip(value.as_bytes()) {
        Some(((string, offset), bytes)) if !was_caught => heap.slice(string, offset, bytes.len()),
        _ => value,
    }
}

/// The object whose identity a value has. A view has none of its own.
fn owner(value: Value) -> Value {
    value.storage().filter(|_| value.kind() == Kind::VIEW).map_or(value, |(vector, _)| vector.value())
}
