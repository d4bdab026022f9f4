//! The C interface that `pintail.h` describes.
//!
//! A `pt_vm` starts with the address of a table of these functions, through which the header calls
//! them. So a plugin needs no symbol of its host, and each compiled library can bring its own runtime.
//! Firmware calls them by their symbols instead, so that it links only those that it uses.
//!
//! Every function trusts that a pointer is either null or valid, and checks all else.

mod engine;
mod errors;
mod opening;
mod source;
mod values;

use core::ffi::{CStr, c_char, c_int, c_void};
use core::mem::offset_of;

use super::{Host, State};
use crate::block::routing;
use crate::{Context, Outcome, platform};
use errors::{fail, pass_on};
pub use opening::{Limits, into_vm};

type Vm = *mut State;
type Status = c_int;
type Function = unsafe extern "C" fn(Vm, *mut c_void) -> Status;
type Finaliser = unsafe extern "C" fn(*mut c_void);
pub(super) type PluginEntry = unsafe extern "C" fn(Vm) -> Status;

const OK: Status = 0;
const MISUSE: Status = 6;

#[repr(C)]
pub(super) struct Table {
    version: usize,
    functions: [*const (); FUNCTION_NAMES.len()],
}

// SAFETY: the pointers are the addresses of functions.
unsafe impl Sync for Table {}

macro_rules! table {
    ($($module:ident {$($name:ident)*})*) => {
        /// In the order of the table, without their prefix.
        pub const FUNCTION_NAMES: &[&str] = &[$($(stringify!($name)),*),*];
        static TABLE: Table = Table { version: 1, functions: [$($($module::$name as *const ()),*),*] };
    };
}

// Released headers depend on this order: only ever add to the end, and raise the version.
table! {
    engine {
        free run eval eval_bytes eval_file call last_error raise set_output set_cycle_limit cycles_used
        collect get_global set_global push_function define declare extend
    }
    values {
        count kind_of pop copy push_nil push_bool push_int push_float push_fix push_string push_bytes
        push_symbol push_type push_data make_pair make_list make_vector make_composite get_bool get_int
        get_float get_fix get_string get_symbol get_type get_data length get_item set_item split show keep
        push_kept release
    }
    source { peek skip position read_operand read_end }
}

/// Defines functions of the table that give a status. One may have a shortcut for its usual case, which
/// gives nothing if it does not apply: with no call in it, that needs no stack frame.
macro_rules! functions {
    ($(fn $name:ident($host:ident $(, $param:ident: $type:ty)*) $(shortcut $shortcut:block else)? $body:block)*) => {$(
        #[cfg_attr(standalone, unsafe(export_name = concat!("pintail_api_", stringify!($name))))]
        pub(super) unsafe extern "C" fn $name(vm: super::Vm $(, $param: $type)*) -> super::Status {
            #[inline(always)]
            fn body($host: &mut Host<'_> $(, $param: $type)*) -> Outcome<()> $body
            #[inline(never)]
            extern "C" fn general(vm: super::Vm $(, $param: $type)*) -> super::Status {
                // SAFETY: the header has found the table through `vm`.
                let Some(host) = (unsafe { super::host_of(vm) }) else { return super::MISUSE };
                super::serve(host.cx, #[inline(always)] move |cx| body(&mut Host { cx } $(, $param)*))
            }
            $(
                // SAFETY: as above.
                if unsafe { super::host_of(vm) }.as_mut().and_then(|$host| $shortcut).is_some() {
                    return super::OK;
                }
            )?
            general(vm $(, $param)*)
        }
    )*};
}
use functions;

/// Does the work of a call from C, and gives its status.
#[inline(always)]
fn serve(cx: &mut Context, work: impl FnOnce(&mut Context) -> Outcome<()>) -> Status {
    with_own_memory(
        cx,
        #[inline(always)]
        |cx| cx.guard(work).map_or_else(|raised| fail(cx, raised), |()| OK),
    )
}

/// Has `work` allocate where this engine does.
#[inline(always)]
fn with_own_memory<T>(cx: &mut Context, work: impl FnOnce(&mut Context) -> T) -> T {
    let outer = routing::switch_to(cx.block);
    let result = work(cx);
    routing::switch_to(outer);
    result
}

/// # Safety
/// `vm` must come from [`vm_of`], for a context that still exists.
#[inline]
unsafe fn host_of<'c>(vm: Vm) -> Option<Host<'c>> {
    // SAFETY: by the caller's promise.
    Host::new(unsafe { context_of(vm) })
}

/// # Safety
/// As for [`host_of`]. The context may be locked.
#[inline]
unsafe fn context_of<'c>(vm: Vm) -> &'c mut Context {
    // SAFETY: the state is a field of a context, by the caller's promise.
    unsafe { &mut *vm.byte_sub(offset_of!(Context, host)).cast() }
}

#[inline]
fn vm_of(cx: &mut Context) -> Vm {
    if platform::IS_HOSTED {
        cx.host.api = Some(&TABLE);
    }
    core::ptr::from_mut(cx).wrapping_byte_add(offset_of!(Context, host)).cast()
}

/// Calls C. If that gives a failing status, the latest error goes on its way.
#[inline]
pub(super) fn call_back(host: &mut Host<'_>, callback: impl FnOnce(Vm) -> Status) -> Outcome<()> {
    let status = callback(vm_of(host.cx));
    // A fiber may have left another engine's block current.
    routing::switch_to(host.cx.block);
    if status == OK { Ok(()) } else { Err(pass_on(host.cx)) }
}

/// A string that C passes in.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Text(*const c_char);

impl Text {
    fn bytes(&self, host: &mut Host<'_>) -> Outcome<&[u8]> {
        // SAFETY: the header asks for a terminated string.
        let bytes = (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }.to_bytes());
        bytes.ok_or_else(|| host.misuse("expected a string, got NULL"))
    }

    fn counted(&self, host: &mut Host<'_>, length: usize) -> Outcome<&[u8]> {
        match length {
            0 => Ok(&[]),
            _ if self.0.is_null() || length > isize::MAX as usize => Err(host.misuse("these are no bytes")),
            // SAFETY: the header asks for that many bytes.
            _ => Ok(unsafe { core::slice::from_raw_parts(self.0.cast(), length) }),
        }
    }

    fn name(&self, host: &mut Host<'_>) -> Outcome<&str> {
        str::from_utf8(self.bytes(host)?).map_err(|_| host.misuse("a name must be UTF-8"))
    }
}

/// Where C wants a result, if it wants it.
#[derive(Clone, Copy)]
#[repr(transparent)]
struct Out<T>(*mut T);

impl<T> Out<T> {
    #[inline]
    fn set(self, value: T) -> Outcome<()> {
        if !self.0.is_null() {
            // SAFETY: the header asks for a place of this type, or null.
            unsafe { self.0.write(value) }
        }
        Ok(())
    }
}

/// A pointer of the host's, with what to do when nothing needs it any more.
struct Data {
    pointer: *mut c_void,
    finalise: Option<Finaliser>,
}

impl Drop for Data {
    fn drop(&mut self) {
        // SAFETY: the host gave the function for this pointer.
        self.finalise.inspect(|finalise| unsafe { finalise(self.pointer) });
    }
}

#[inline]
fn natural(host: &mut Host<'_>, count: c_int) -> Outcome<usize> {
    usize::try_from(count).map_err(|_| host.misuse("a count cannot be negative"))
}
