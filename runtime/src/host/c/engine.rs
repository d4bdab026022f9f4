//! The functions of the C interface that run, extend and free an engine.

use alloc::rc::Rc;
use core::ffi::{c_int, c_void};
use core::ptr;

use super::errors::{Report, last_report};
use super::opening::{Library, Owner};
use super::{Data, Finaliser, Function, MISUSE, OK, Out, Status, Text, Vm};
use super::{call_back, context_of, functions, host_of, natural, serve, with_own_memory};
use crate::host::{Body, Declaration, Extension, Host, Source};
use crate::{Outcome, platform};

#[cfg_attr(standalone, unsafe(export_name = "pintail_api_free"))]
pub(super) unsafe extern "C" fn free(vm: Vm) -> Status {
    // SAFETY: the header has found the table through `vm`.
    let Some(Host { cx }) = (unsafe { host_of(vm) }) else { return MISUSE };
    let is_freed = cx.host.depth == 0
        && with_own_memory(cx, |cx| {
            if platform::IS_HOSTED && cx.block.is_none() {
                return cx.extension::<Owner>().0.take().is_some();
            }
            // SAFETY: a context in a block has no other owner than C, which does not use it again.
            unsafe { ptr::from_mut(cx).drop_in_place() };
            true
        });
    if is_freed {
        OK
    } else {
        serve(cx, |cx| Err(Host { cx }.misuse("an engine cannot be freed while it runs")))
    }
}

#[cfg_attr(standalone, unsafe(export_name = "pintail_api_last_error"))]
pub(super) unsafe extern "C" fn last_error(vm: Vm) -> *const Report {
    // SAFETY: the header has found the table through `vm`.
    let cx = unsafe { context_of(vm) };
    if cx.host.locked { ptr::null() } else { with_own_memory(cx, last_report) }
}

/// The arity and body of a host function.
fn host_function(
    host: &mut Host<'_>,
    arity: c_int,
    function: Option<Function>,
    data: Data,
) -> Outcome<(Option<usize>, impl Body + Clone + use<>)> {
    let function = function.ok_or_else(|| host.misuse("expected a function, got NULL"))?;
    let arity = if arity == -1 { None } else { Some(natural(host, arity)?) };
    let data = Rc::new(host.guard(data));
    // SAFETY: the host gave the function for this pointer.
    Ok((arity, move |host: &mut Host<'_>| call_back(host, |vm| unsafe { function(vm, data.pointer) })))
}

type Writer = unsafe extern "C" fn(*mut c_void, c_int, *const u8, usize);

functions! {
    fn run(host) {
        let &mut Library { entry, counts_cycles } = host.cx.extension();
        let entry = entry.ok_or_else(|| host.misuse("only a compiled library has a script to run"))?;
        if host.cx.host.budget.is_some() && !counts_cycles {
            return Err(host.misuse("a cycle limit needs a library that was built with --count-cycles"));
        }
        // SAFETY: the entry is that of the library's image.
        host.run(|cx| unsafe { cx.run_entry(entry) })?;
        // A device has no exit status, in which a failed test could show.
        if !platform::IS_HOSTED && core::mem::take(&mut host.cx.exit_status) != 0 {
            return Err(host.cx.raise("a test has failed"));
        }
        Ok(())
    }

    fn eval(host, source: Text) {
        let text = source.bytes(host)?;
        host.evaluate(Source::Text { name: "<code>", text })
    }

    fn eval_bytes(host, name: Text, source: Text, length: usize) {
        let (name, text) = (name.name(host)?, source.counted(host, length)?);
        host.evaluate(Source::Text { name, text })
    }

    fn eval_file(host, path: Text) {
        let path = path.bytes(host)?;
        host.evaluate(Source::File(path))
    }

    fn call(host, count: c_int) {
        let count = natural(host, count)?;
        host.call(count)
    }

    fn raise(host, message: Text) {
        let message = alloc::string::String::from_utf8_lossy(message.bytes(host)?);
        Err(host.cx.raise(message))
    }

    fn set_output(host, write: Option<Writer>, data: *mut c_void) {
        let write = write.ok_or_else(|| host.misuse("expected a function, got NULL"))?;
        // SAFETY: the host gave the function for this pointer.
        host.set_output(move |stream, bytes| unsafe { write(data, stream as c_int + 1, bytes.as_ptr(), bytes.len()) })
    }

    fn set_cycle_limit(host, cycles: u64) {
        host.set_budget(cycles)
    }

    fn cycles_used(host, cycles: Out<u64>) {
        cycles.set(host.cx.cycles_used())
    }

    fn collect(host) {
        host.cx.collect(true)
    }

    fn get_global(host, name: Text) {
        let name = name.name(host)?;
        let value = host.global(name)?;
        host.cx.push(value)
    }

    fn set_global(host, name: Text) {
        let (name, value) = (name.name(host)?, host.top(1)?[0]);
        host.set_global(name, value)?;
        host.discard(1).map(|()| host.tidy())
    }

    fn push_function(host, name: Text, arity: c_int, function: Option<Function>, pointer: *mut c_void, finalise: Option<Finaliser>) {
        let (arity, body) = host_function(host, arity, function, Data { pointer, finalise })?;
        let name = name.name(host)?;
        let function = host.function(name, arity, body)?;
        host.cx.push(function)
    }

    fn define(host, name: Text, arity: c_int, function: Option<Function>, pointer: *mut c_void) {
        let (arity, body) = host_function(host, arity, function, Data { pointer, finalise: None })?;
        let name = name.name(host)?;
        host.define(name, arity, body)
    }

    fn declare(host, name: Text, written: Text) {
        let (name, written) = (name.name(host)?, written.name(host)?);
        host.declare(name, Declaration::Typed(written))
    }

    fn extend(host, kind: c_int, name: Text, arity: c_int, function: Option<Function>, pointer: *mut c_void) {
        const KINDS: [Extension; 4] = [Extension::Function, Extension::Keyword, Extension::ReaderAction, Extension::Opcode];
        let kind = *KINDS.get(kind as usize).ok_or_else(|| host.misuse("there is no such kind of extension"))?;
        let (arity, body) = host_function(host, arity, function, Data { pointer, finalise: None })?;
        let name = name.name(host)?;
        host.extend(kind, name, if kind == Extension::Opcode { Some(0) } else { arity }, body)
    }
}
