//! The functions of the C interface that make, read and keep values.

use alloc::boxed::Box;
use alloc::format;
use alloc::vec::Vec;
use core::ffi::{c_int, c_void};

use super::{Data, Finaliser, Out, Text, Vm, functions, host_of, natural};
use crate::builtins::types::MAKE_INSTANCE;
use crate::host::{Guarded, Host};
use crate::{Handle, Kind, Kinds, Outcome, Raised, Value};

/// Each `pt_kind` from `PT_NIL` on. Before them is `PT_NONE`, and behind them `PT_OTHER`.
const KINDS: [Kinds; 13] = [
    Kinds::NIL,
    Kinds::BOOL,
    Kinds::INT,
    Kinds::FLOAT,
    Kinds::FIX,
    Kinds::TEXT,
    Kinds::SYMBOL,
    Kinds::CONS,
    Kinds::VECTOR,
    Kinds::CLOSURE.or(Kinds::HOST),
    Kinds::TYPE,
    Kinds::COMPOSITE,
    Kinds::FOREIGN,
];

/// Counts from the bottom of the frame, or if negative from its top.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Index(c_int);

impl Index {
    #[inline]
    fn find(self, host: &Host<'_>) -> Option<Value> {
        let frame = host.frame();
        let from = if self.0 < 0 { frame.len() } else { 0 };
        frame.get(from.wrapping_add_signed(self.0 as isize)).copied()
    }

    #[inline]
    fn get(self, host: &mut Host<'_>) -> Outcome {
        self.find(host).ok_or_else(|| self.missing(host))
    }

    #[cold]
    fn missing(self, host: &mut Host<'_>) -> Raised {
        host.misuse(format!("there is no index {} in a stack of {}", self.0, host.frame().len()))
    }
}

#[cfg_attr(standalone, unsafe(export_name = "pintail_api_count"))]
pub(super) unsafe extern "C" fn count(vm: Vm) -> c_int {
    // SAFETY: the header has found the table through `vm`.
    unsafe { host_of(vm) }.map_or(0, |host| host.frame().len() as c_int)
}

#[cfg_attr(standalone, unsafe(export_name = "pintail_api_kind_of"))]
pub(super) unsafe extern "C" fn kind_of(vm: Vm, index: Index) -> c_int {
    // SAFETY: the header has found the table through `vm`.
    let Some(host) = (unsafe { host_of(vm) }) else { return 0 };
    let Some(value) = index.find(&host) else { return 0 };
    let kind = if host.is_vector(value) { Kind::VECTOR } else { host.plain(value).kind() };
    1 + KINDS.iter().position(|kinds| kinds.has(kind)).unwrap_or(KINDS.len()) as c_int
}

#[inline(always)]
fn push_if_room(host: &mut Host<'_>, value: Value) -> Option<()> {
    (!host.cx.stack.is_full()).then(|| host.cx.stack.push(value))
}

/// Replaces the top `count` values by what `make` makes of them.
fn combine(host: &mut Host<'_>, count: usize, make: fn(&mut Host<'_>, &[Value]) -> Outcome) -> Outcome<()> {
    let parts = host.top(count)?.to_vec();
    let whole = make(host, &parts)?;
    host.discard(count)?;
    host.cx.push(whole)
}

/// Lends C a terminated copy, which lasts until the next collection.
fn lend(host: &mut Host<'_>, bytes: &[u8], text: Out<*const u8>, length: Out<usize>) -> Outcome<()> {
    let copy = host.cx.new_joined(bytes, &[0])?;
    text.set(copy.as_bytes().unwrap_or_default().as_ptr()).and(length.set(bytes.len()))
}

struct Tagged {
    tag: *const c_void,
    data: Guarded<Data>,
}

/// The `pt_handle`s in use. Each holds a serial number, so that a stale one is recognised.
#[derive(Default)]
struct Kept {
    /// By the runtime's handle; zero where C has none.
    handles: Vec<u64>,
    made: u32,
}

fn kept(host: &mut Host<'_>, handle: u64) -> Outcome<Handle> {
    if handle != 0 && host.cx.extension::<Kept>().handles.get(handle as u32 as usize) == Some(&handle) {
        return Ok(Handle(handle as u32));
    }
    Err(host.misuse("the handle has been released, or belongs to another engine"))
}

functions! {
    fn pop(host, count: c_int) shortcut {
        let count = usize::try_from(count).ok().filter(|count| *count <= host.frame().len())?;
        (host.cx.heap.top <= host.cx.heap.limit).then(|| host.cut_stack(host.cx.stack.len() - count))
    } else {
        let count = natural(host, count)?;
        host.discard(count).map(|()| host.tidy())
    }

    fn copy(host, index: Index) shortcut {
        index.find(host).filter(|_| !host.cx.host.adapts_values).and_then(|value| push_if_room(host, value))
    } else {
        let value = index.get(host)?;
        host.cx.push(host.share(value))
    }

    fn push_nil(host) {
        host.cx.push(Value::NIL)
    }

    fn push_bool(host, truth: bool) {
        host.cx.push(Value::bool(truth))
    }

    fn push_int(host, number: i64) shortcut {
        push_if_room(host, Value::try_small(number)?)
    } else {
        let value = host.cx.heap.int(number);
        host.cx.push(value)
    }

    fn push_float(host, number: f64) shortcut {
        push_if_room(host, Value::try_float(number)?)
    } else {
        let value = host.cx.heap.float(number);
        host.cx.push(value)
    }

    fn push_fix(host, mantissa: i64, scale: c_int) {
        let value = host.fix(mantissa, scale)?;
        host.cx.push(value)
    }

    fn push_string(host, text: Text) {
        let value = text.bytes(host).and_then(|bytes| host.cx.new_string(bytes))?;
        host.cx.push(value)
    }

    fn push_bytes(host, text: Text, length: usize) {
        let value = text.counted(host, length).and_then(|bytes| host.cx.new_string(bytes))?;
        host.cx.push(value)
    }

    fn push_symbol(host, name: Text) {
        let symbol = name.bytes(host).map(|name| host.cx.intern(name))?;
        host.cx.push(Value::symbol(symbol))
    }

    fn push_type(host, name: Text) {
        let name = if name.0.is_null() { None } else { Some(name.bytes(host)?) };
        let value = (host.rules().make_type)(host, name)?;
        host.cx.push(value)
    }

    fn push_data(host, pointer: *mut c_void, tag: *const c_void, finalise: Option<Finaliser>) {
        let data = host.guard(Data { pointer, finalise });
        let value = host.cx.heap.foreign(Box::new(Tagged { tag, data }));
        host.cx.push(value)
    }

    fn make_pair(host) {
        combine(host, 2, |host, halves| Ok(host.cx.heap.cons(halves[0], halves[1])))
    }

    fn make_list(host, count: c_int) {
        natural(host, count).and_then(|count| combine(host, count, |host, items| host.list(items)))
    }

    fn make_vector(host, count: c_int) {
        natural(host, count).and_then(|count| combine(host, count, |host, items| host.vector(items)))
    }

    fn make_composite(host) {
        combine(host, 3, |host, parts| MAKE_INSTANCE.call(host.cx, parts))
    }

    fn get_bool(host, index: Index, truth: Out<bool>) {
        truth.set(index.get(host).and_then(|value| host.bool(value))?)
    }

    fn get_int(host, index: Index, number: Out<i64>) shortcut {
        number.set(index.find(host).filter(|value| value.bits() & 1 == 0)?.as_int()?).ok()
    } else {
        number.set(index.get(host).and_then(|value| host.int(value))?)
    }

    fn get_float(host, index: Index, number: Out<f64>) {
        number.set(index.get(host).and_then(|value| host.float(host.plain(value)))?)
    }

    fn get_fix(host, index: Index, mantissa: Out<i64>, scale: Out<c_int>) {
        let value = index.get(host)?;
        let fix = value.as_fix().ok_or_else(|| host.wrong_type("a fixed-point number", value))?;
        mantissa.set(fix.0).and(scale.set(fix.1.into()))
    }

    fn get_string(host, index: Index, text: Out<*const u8>, length: Out<usize>) {
        let value = index.get(host)?;
        let bytes = value.as_bytes().ok_or_else(|| host.wrong_type("a string", value))?;
        lend(host, bytes, text, length)
    }

    fn get_symbol(host, index: Index, text: Out<*const u8>, length: Out<usize>) {
        let value = index.get(host)?;
        let symbol = value.as_symbol().ok_or_else(|| host.wrong_type("a symbol", value))?;
        let name = host.cx.symbol_name(symbol).to_vec();
        lend(host, &name, text, length)
    }

    fn get_type(host, index: Index, number: Out<u64>) {
        let value = index.get(host)?;
        number.set(value.payload(Kind::TYPE).ok_or_else(|| host.wrong_type("a type", value))?)
    }

    fn get_data(host, index: Index, tag: *const c_void, pointer: Out<*mut c_void>) {
        let value = index.get(host)?;
        let tagged = value.as_foreign::<Tagged>().filter(|tagged| tagged.tag == tag);
        pointer.set(tagged.ok_or_else(|| host.wrong_type("host data of one sort", value))?.data.pointer)
    }

    fn length(host, index: Index, length: Out<usize>) {
        let value = index.get(host)?;
        length.set(value.as_bytes().map_or_else(|| host.length(value), |bytes| Ok(bytes.len()))?)
    }

    fn get_item(host, index: Index, position: usize) {
        let item = index.get(host).and_then(|sequence| host.item(sequence, position))?;
        host.cx.push(item)
    }

    fn set_item(host, index: Index, position: usize) {
        let (sequence, item) = (index.get(host)?, host.top(1)?[0]);
        host.set_item(sequence, position, item)?;
        host.discard(1).map(|()| host.tidy())
    }

    fn split(host, index: Index) {
        let parts = index.get(host).and_then(|whole| host.parts(whole))?;
        parts.into_iter().try_for_each(|part| host.cx.push(part))
    }

    fn show(host, index: Index, text: Out<*const u8>, length: Out<usize>) {
        let shown = index.get(host).and_then(|value| host.show(value))?;
        lend(host, &shown, text, length)
    }

    fn keep(host, index: Index, handle: Out<u64>) {
        let value = index.get(host)?;
        let slot = host.cx.handles.add(host.share(value)).0 as usize;
        // Starting from the engine's address makes another engine's handles unlikely to match.
        let origin = (core::ptr::from_ref(host.cx) as usize >> 12) as u32;
        let Kept { handles, made } = host.cx.extension();
        *made = made.wrapping_add(1);
        handles.resize(handles.len().max(slot + 1), 0);
        handles[slot] = u64::from(origin.wrapping_add(*made).max(1)) << 32 | slot as u64;
        handle.set(handles[slot])
    }

    fn push_kept(host, handle: u64) {
        let handle = kept(host, handle)?;
        host.cx.push(host.share(host.cx.handles.get(handle)))
    }

    fn release(host, handle: u64) {
        let handle = kept(host, handle)?;
        host.cx.extension::<Kept>().handles[handle.0 as usize] = 0;
        host.cx.handles.release(handle);
        Ok(())
    }
}
