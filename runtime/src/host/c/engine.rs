//! The functions of the C interface that make, run and extend an engine.

use alloc::rc::Rc;
use core::ffi::{c_int, c_void};
use core::ptr;

use super::{Data, Finaliser, Function, LastError, MISUSE, OK, Out, Report, Status, Text, Vm};
use super::{call_back, context_of, fail, functions, host_of, natural, vm_of};
use crate::context::OwnedContext;
use crate::host::{Body, Declaration, Extension, Host, Rules, Source};
use crate::native::image::Image;
use crate::output::Stream;
use crate::{Context, Outcome, Settings, Value, platform};

/// A `pt_limits`, in which zero stands for no limit.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Limits {
    pub heap_bytes: u64,
    pub cycles: u64,
    pub sandbox: u64,
    pub stack_bytes: u64,
    pub thread_stack: u64,
    reserved: [u64; 3],
}

impl Limits {
    /// Nothing if they ask for something that only a later version knows.
    pub fn checked(limits: Option<&Limits>) -> Option<Limits> {
        Some(limits.copied().unwrap_or_default()).filter(|limits| limits.reserved == [0; _])
    }

    pub fn budget(&self) -> Option<u64> {
        (self.cycles != 0).then_some(self.cycles)
    }

    /// A host's own limit wins over the environment's.
    pub fn settings(&self) -> Settings {
        let usual = Settings::from_environment().unwrap_or_default();
        let size_or = |bytes: u64, usual: usize| match bytes {
            0 => usual,
            _ => usize::try_from(bytes).unwrap_or(usize::MAX),
        };
        Settings {
            heap_limit: size_or(self.heap_bytes, usual.heap_limit),
            stack_bytes: size_or(self.stack_bytes, usual.stack_bytes),
            sandboxed: self.sandbox != 0,
            ..usual
        }
    }

    /// Applies what is not among the [`Limits::settings`], to a new context that has its compiler if it gets one.
    pub fn apply(&self, cx: &mut Context) {
        cx.host.budget = self.budget();
        if self.thread_stack != 0 {
            // This fails only while the compiler is at work.
            _ = Host { cx }.use_thread_stack();
        }
    }
}

/// A context that C must free owns itself.
#[derive(Default)]
struct Owner(Option<OwnedContext>);

/// What `pt_run` runs.
#[derive(Default)]
struct Library {
    entry: Option<Value>,
    counts_cycles: bool,
}

/// Hands a context to C, until `pt_free`.
pub fn into_vm(mut owner: OwnedContext) -> *mut c_void {
    // Going through the C library's streams keeps the order of the script's output and the host's.
    _ = Host { cx: &mut owner }
        .set_output(|stream, bytes| platform::write_to_c_stream(stream == Stream::Err, bytes));
    let vm = vm_of(&mut owner);
    let slot: *mut Owner = owner.extension();
    // SAFETY: the slot is boxed, so it stays where it is while `owner` moves into it.
    unsafe { (*slot).0 = Some(owner) };
    vm.cast()
}

/// What the header of a compiled library calls.
///
/// # Safety
/// `image` must be an open program in the language that has these rules, compiled for a fresh context.
#[unsafe(no_mangle)]
unsafe extern "C" fn pintail_open(
    image: *const Image,
    rules: &'static Rules,
    counts_cycles: bool,
    limits: Option<&Limits>,
) -> *mut c_void {
    let Some(limits) = Limits::checked(limits) else { return ptr::null_mut() };
    let Some(mut cx) = Context::try_create(&limits.settings()) else { return ptr::null_mut() };
    cx.set_language(rules);
    limits.apply(&mut cx);
    // SAFETY: the context is fresh, and the image is part of the program.
    let Ok(entry) = (unsafe { cx.load_image(image) }) else { return ptr::null_mut() };
    *cx.extension() = Library { entry: Some(entry), counts_cycles };
    into_vm(cx)
}

pub(super) unsafe extern "C" fn free(vm: Vm) -> Status {
    // SAFETY: the header has found the table through `vm`.
    let Some(mut host) = (unsafe { host_of(vm) }) else { return MISUSE };
    if host.cx.host.depth == 0
        && let Some(owner) = host.cx.extension::<Owner>().0.take()
    {
        drop(owner);
        return OK;
    }
    let raised = host.misuse("an engine cannot be freed while it runs");
    fail(host.cx, raised)
}

pub(super) unsafe extern "C" fn last_error(vm: Vm) -> *const Report {
    // SAFETY: the header has found the table through `vm`.
    let cx = unsafe { context_of(vm) };
    if cx.host.locked {
        return ptr::null();
    }
    cx.extension::<LastError>().0.as_mut().map_or(ptr::null(), |last| last.report())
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
        host.run(|cx| cx.call(entry, &[]))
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
