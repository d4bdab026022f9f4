//! Making an engine for C: with the system's memory, or in a block that the host hands over.

use core::ffi::c_void;
use core::ptr;

use super::errors::LastError;
use super::vm_of;
use crate::block::routing;
use crate::context::OwnedContext;
use crate::host::{Host, Rules};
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
        self.over(Settings::from_environment().unwrap_or_default())
    }

    fn over(&self, usual: Settings) -> Settings {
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
        if platform::SWITCHES_STACKS && self.thread_stack != 0 {
            // This fails only while the compiler is at work.
            _ = Host { cx }.use_thread_stack();
        }
    }
}

/// A context that C must free owns itself.
#[derive(Default)]
pub(super) struct Owner(pub Option<OwnedContext>);

/// What `pt_run` runs.
#[derive(Default)]
pub(super) struct Library {
    pub entry: Option<Value>,
    pub counts_cycles: bool,
}

/// Hands a context to C, until `pt_free`.
pub fn into_vm(mut owner: OwnedContext) -> *mut c_void {
    write_to_c_streams(&mut owner);
    let vm = vm_of(&mut owner);
    let slot: *mut Owner = owner.extension();
    // SAFETY: the slot is boxed, so it stays where it is while `owner` moves into it.
    unsafe { (*slot).0 = Some(owner) };
    vm.cast()
}

/// Going through the C library's streams keeps the order of the script's output and the host's.
fn write_to_c_streams(cx: &mut Context) {
    if platform::IS_HOSTED {
        _ = Host { cx }.set_output(|stream, bytes| platform::write_to_c_stream(stream == Stream::Err, bytes));
    }
}

/// `NAME_new`, as the header of a compiled library calls it.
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
    let open = || {
        let limits = Limits::checked(limits).filter(|_| platform::IS_HOSTED)?;
        let mut cx = Context::try_create(&limits.settings())?;
        // SAFETY: the context is fresh, and the rest is the caller's promise.
        unsafe { load_library(&mut cx, image, rules, counts_cycles, &limits) }.ok()?;
        Some(into_vm(cx))
    };
    let outer = routing::switch_to(None);
    let vm = open();
    routing::switch_to(outer);
    vm.unwrap_or(ptr::null_mut())
}

/// `NAME_new_in`.
///
/// # Safety
/// As for [`pintail_open`]. The memory must be the engine's alone until that is freed.
#[unsafe(no_mangle)]
unsafe extern "C" fn pintail_open_in(
    image: *const Image,
    rules: &'static Rules,
    counts_cycles: bool,
    limits: Option<&Limits>,
    memory: *mut c_void,
    size: usize,
    variable: routing::Variable,
) -> *mut c_void {
    // SAFETY: by the caller's promise. The context is fresh, and is not used once it has been dropped.
    let open = || unsafe {
        let limits = Limits::checked(limits).filter(|_| !memory.is_null())?;
        let memory = memory as usize..(memory as usize).checked_add(size)?;
        let globals = Image::checked(image)?.globals.count;
        let cx = Context::create_in(memory, globals, &limits.over(Settings::for_block()))?;
        let loaded = cx.guard(|cx| {
            cx.extension::<LastError>();
            write_to_c_streams(cx);
            load_library(cx, image, rules, counts_cycles, &limits)
        });
        if loaded.is_ok() && !cx.block?.has_spilled() {
            return Some(vm_of(cx).cast());
        }
        // Only what has spilled is held outside the block.
        if platform::IS_HOSTED {
            ptr::from_mut(cx).drop_in_place();
        }
        None
    };
    routing::begin(variable);
    let outer = routing::switch_to(None);
    let vm = open();
    routing::switch_to(outer);
    vm.unwrap_or(ptr::null_mut())
}

/// # Safety
/// As for [`pintail_open`], and the context must be fresh.
unsafe fn load_library(
    cx: &mut Context,
    image: *const Image,
    rules: &'static Rules,
    counts_cycles: bool,
    limits: &Limits,
) -> Outcome<()> {
    cx.set_language(rules);
    limits.apply(cx);
    // SAFETY: by the caller's promise.
    let entry = Some(unsafe { cx.load_image(image) }?);
    *cx.extension() = Library { entry, counts_cycles };
    Ok(())
}
