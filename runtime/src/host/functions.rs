//! Functions that a host supplies.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;

use super::{CallStyle, Declaration, Guarded, Host, Thrown};
use crate::call::{Convention, FunctionInfo, HostEntry, Surplus};
use crate::object::Object;
use crate::{Context, ErrorKind, Kind, Outcome, Raised, Value};

/// The code of a host function. It finds its arguments in [`Host::frame`], and pushes its results.
pub trait Body: Fn(&mut Host<'_>) -> Outcome<()> + 'static {}

impl<F: Fn(&mut Host<'_>) -> Outcome<()> + 'static> Body for F {}

/// What a `HOST` object points to. The object also holds a `FOREIGN` that owns this.
#[repr(C)]
struct HostFunction<F> {
    info: FunctionInfo,
    name: String,
    arity: Option<usize>,
    body: Guarded<F>,
}

impl Host<'_> {
    /// A function value. Without an `arity`, it takes any number of arguments or the whole stack.
    pub fn function<F: Body>(&mut self, name: &str, arity: Option<usize>, body: F) -> Outcome {
        let name = self.function_name(name, arity)?;
        let (listed, surplus) = match (self.call_style(), arity) {
            (CallStyle::Arguments, Some(arity)) => (arity as u32, Surplus::Refused),
            (CallStyle::Arguments, None) => (0, Surplus::Passed),
            (CallStyle::DataStack, _) => (0, Surplus::Refused),
        };
        let info = FunctionInfo {
            code: enter::<F> as HostEntry as *const (),
            name: name.as_ptr(),
            name_length: name.len() as u32,
            arity: listed,
            surplus,
            convention: Convention::Host,
        };
        let function = Box::new(HostFunction { info, name, arity, body: self.guard(body) });
        let info = (&raw const *function).cast();
        let owner = self.cx.heap.foreign(function);
        // SAFETY: the object keeps the owner of `info` alive, and is a root while it is being called.
        Ok(unsafe { self.cx.heap.function(Kind::HOST, info, &[owner]) })
    }

    /// Makes a function that programs can call by its name.
    pub fn define(&mut self, name: &str, arity: Option<usize>, body: impl Body) -> Outcome<()> {
        let function = self.function(name, arity, body)?;
        let full_name = self.function_name(name, arity)?;
        self.declare(&full_name, Declaration::Function(arity))?;
        self.store(&full_name, function)
    }
}

/// How the runtime calls a host function.
///
/// # Safety
/// `call` must be a function that [`Host::function`] made of an `F`, and arguments that it accepts.
unsafe fn enter<F: Body>(cx: &mut Context, call: *const [Value]) -> Outcome {
    // SAFETY: by the caller's promise. The info is the first field of the function.
    let (callee, arguments, function) = unsafe {
        let (&callee, arguments) = (*call).split_first().unwrap_unchecked();
        (callee, arguments, &*core::ptr::from_ref(Object(callee).function_info()).cast::<HostFunction<F>>())
    };
    let takes_arguments = cx.host.calls == CallStyle::Arguments;
    let height = cx.stack.len();
    // Where the frame starts on the data stack, and where its arguments end.
    let frame = match function.arity {
        _ if takes_arguments => {
            cx.stack.extend(arguments);
            (height, height + arguments.len())
        }
        Some(arity) if arity > height => return Err(too_few(cx, &function.name, arity)),
        Some(arity) => (height - arity, height),
        None => (0, 0),
    };
    cx.roots.push(callee);
    let outer = (cx.host.base, cx.host.floor);
    (cx.host.base, cx.host.floor) = frame;
    cx.host.depth += 1;
    let (depth, catch_point) = (cx.host.depth, cx.native.catch_point);
    // What the host writes must come after what the script has written.
    let outcome =
        cx.poll().and_then(|()| cx.flush_if_needed()).and_then(|()| match cx.native.thread_stack() {
            None => (function.body)(&mut Host { cx }),
            Some(_) => on_thread_stack(cx, &*function.body),
        });
    let is_out_of_order = cx.host.is_out_of_order(depth);
    cx.host.depth -= 1;
    if is_out_of_order {
        // The error must return to the run that called this function, not to the one that began last.
        cx.native.catch_point = catch_point;
        return Err(Host { cx }.ended_out_of_order());
    }
    let (base, floor) = (cx.host.base, cx.host.floor);
    (cx.host.base, cx.host.floor) = outer;
    cx.roots.pop();

    // The results are what lies above the arguments that were not popped. The frame gives way to the
    // last of them as the function's value, or on the data stack to all of them.
    let values = cx.stack.as_mut_slice();
    let results = values.len() - floor;
    let (result, kept) = match outcome {
        Ok(()) if takes_arguments => {
            (values.last().copied().filter(|_| results > 0).unwrap_or(Value::NIL), 0)
        }
        Ok(()) => {
            for index in 0..results {
                values[base + index] = values[floor + index];
            }
            (Value::NIL, results)
        }
        Err(raised) => {
            cx.stack.truncate(base);
            return Err(blame(cx, raised, &function.name));
        }
    };
    cx.stack.truncate(base + kept);
    Ok(result)
}

#[cold]
#[inline(never)]
fn on_thread_stack(cx: &mut Context, body: &dyn Body) -> Outcome<()> {
    let mut outcome = Ok(());
    let thread_stack = cx.native.thread_stack().cloned().unwrap_or_default();
    thread_stack.visit(&mut || outcome = body(&mut Host { cx }));
    outcome
}

#[cold]
fn too_few(cx: &mut Context, name: &str, arity: usize) -> Raised {
    let plural = if arity == 1 { "" } else { "s" };
    cx.raise(format!("`{name}` needs {arity} value{plural} on the stack, which has {}", cx.stack.len()))
}

/// To the script that called it, any mistake in a host function is an ordinary error.
#[cold]
fn blame(cx: &mut Context, raised: Raised, name: &str) -> Raised {
    let waiting = cx.extension::<Thrown>().0.take();
    let mut error = cx.take_error(raised);
    match waiting {
        Some((message, value)) if message == error.message => error.thrown = Some(value),
        Some((_, value)) => cx.handles.release(value),
        None => {}
    }
    match error.kind {
        ErrorKind::WrongType | ErrorKind::Misuse => error.message = format!("`{name}`: {}", error.message),
        ErrorKind::Compile => {}
        _ => return cx.raise_error(error),
    }
    error.kind = ErrorKind::Script;
    cx.raise_error(error)
}
