//! Functions of a script that C can call.
//!
//! A C function pointer carries no data, so each callback needs code of its own: a *trampoline*, which holds the
//! address of the callback's [`Slot`]. Trampolines are written a page at a time, before any is needed, and the page
//! is then made executable for good. Making or freeing a callback changes only its slot.
//!
//! ```text
//! C -> trampoline -> convention::enter_callback -> dispatch -> adapter -> the script's function
//!      finds the slot    saves the arguments        boxes them   converts them
//! ```
//!
//! An error cannot unwind through C. It is set aside, and that callback and all later ones give zero, until the C
//! function returns to the script.

use alloc::boxed::Box;
use alloc::format;
use alloc::vec::Vec;
use core::any::Any;
use core::cell::Cell;
use core::ops::Range;

use super::convention::{self, ArgumentAreas, TRAMPOLINE_BYTES};
use super::{CSignature, Flag};
use crate::error::PendingError;
use crate::platform::{self, Mapping, Protection};
use crate::{Context, Handle, Outcome, Raised, Value};

/// Where pages are tiny, a block still has this many trampolines.
const MIN_BLOCK_LENGTH: usize = 4;

/// What a trampoline leads to.
#[repr(C)]
pub(super) struct Slot {
    /// Where the trampoline jumps. It must come first.
    entry: *const (),
    cx: *mut Context,
    callback: Cell<Option<Callback>>,
}

#[derive(Clone, Copy)]
struct Callback {
    signature: CSignature,
    /// Takes `function` and C's arguments as plain numbers, and gives the number for C.
    adapter: Handle,
    function: Handle,
}

/// Some trampolines, and the slot of each.
struct Block {
    /// The address of the first trampoline.
    start: usize,
    slots: Box<[Slot]>,
    _code: Box<dyn Any>,
}

#[derive(Default)]
struct Callbacks {
    blocks: Vec<Block>,
    /// The slots that hold no callback, each by its block and its index there.
    vacant: Vec<(usize, usize)>,
    /// The error of the callback that has failed.
    error: Option<PendingError>,
}

impl Block {
    fn new(cx: &mut Context) -> Outcome<Block> {
        if !convention::HAS_CALLBACKS {
            return Err(cx.raise_in("c-callback", "cannot make a function on this machine"));
        }
        let bytes = (MIN_BLOCK_LENGTH * TRAMPOLINE_BYTES).next_multiple_of(platform::page_size());
        let (entry, context) = (convention::enter_callback as *const (), &raw mut *cx);
        let vacant = |_| Slot { entry, cx: context, callback: Cell::new(None) };
        let slots: Box<[Slot]> = (0..bytes / TRAMPOLINE_BYTES).map(vacant).collect();
        let addresses = slots.iter().map(|slot| core::ptr::from_ref(slot).expose_provenance());
        let trampolines: Vec<u8> = addresses.flat_map(convention::trampoline).collect();
        let (start, code) = make_executable(cx, &trampolines, bytes)?;
        Ok(Block { start, slots, _code: code })
    }

    fn addresses(&self) -> Range<usize> {
        self.start..self.start + self.slots.len() * TRAMPOLINE_BYTES
    }
}

/// Puts code where it can run, in `bytes` of whole pages. Gives its address, and what keeps it there.
fn make_executable(cx: &mut Context, code: &[u8], bytes: usize) -> Outcome<(usize, Box<dyn Any>)> {
    if !platform::HAS_VIRTUAL_MEMORY {
        // Any memory will do, if it is aligned as instructions are.
        let words: Vec<u32> = code.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect();
        return Ok((words.as_ptr().expose_provenance(), Box::new(words)));
    }
    let pages = Mapping::new(bytes).ok_or_else(|| cx.heap_exhausted())?;
    // SAFETY: the pages are writable and have room, and are not written again. A system makes its caches agree when
    // a page first becomes executable.
    let protected = unsafe {
        (pages.start() as *mut u8).copy_from_nonoverlapping(code.as_ptr(), code.len());
        pages.protect(pages.start()..pages.end(), Protection::Executable)
    };
    protected.map_err(|errno| {
        cx.raise_in("c-callback", &format!("cannot get executable memory: {}", errno.describe()))
    })?;
    Ok((pages.start(), Box::new(pages)))
}

impl Context {
    /// The address of a new C function, which calls `adapter` with `function` and its own arguments.
    pub(crate) fn new_callback(
        &mut self,
        signature: CSignature,
        adapter: Value,
        function: Value,
    ) -> Outcome<usize> {
        let limit = self.heap.byte_limit();
        let callbacks = self.extension::<Callbacks>();
        if callbacks.vacant.is_empty() {
            let number = callbacks.blocks.len();
            let block = Block::new(self)?;
            // Callbacks may take as much memory as the heap.
            if number.saturating_mul(block.addresses().len() + size_of_val(&*block.slots)) > limit {
                return Err(self.heap_exhausted());
            }
            let callbacks = self.extension::<Callbacks>();
            callbacks.vacant.extend((0..block.slots.len()).rev().map(|index| (number, index)));
            callbacks.blocks.push(block);
        }
        let [adapter, function] = [adapter, function].map(|value| self.handles.add(value));
        let callbacks = self.extension::<Callbacks>();
        let (number, index) = callbacks.vacant.pop().expect("a block has just been added if none had room");
        let block = &callbacks.blocks[number];
        block.slots[index].callback.set(Some(Callback { signature, adapter, function }));
        Ok(block.start + index * TRAMPOLINE_BYTES + convention::FUNCTION_POINTER_TAG)
    }

    /// Frees the callback at an address, unless that has been done. Says whether the address is a callback's.
    pub(crate) fn free_callback(&mut self, address: usize) -> bool {
        let callbacks = self.extension::<Callbacks>();
        let holds_it = |block: &Block| block.addresses().contains(&address);
        let Some(number) = callbacks.blocks.iter().position(holds_it) else { return false };
        let block = &callbacks.blocks[number];
        let index = (address - block.start) / TRAMPOLINE_BYTES;
        if let Some(callback) = block.slots[index].callback.take() {
            callbacks.vacant.push((number, index));
            self.handles.release(callback.adapter);
            self.handles.release(callback.function);
        }
        true
    }

    /// Raises the error that [`Flag::Failed`] stands for.
    pub(crate) fn raise_callback_error(&mut self) -> Raised {
        self.set_flag(Flag::Failed, false);
        match self.extension::<Callbacks>().error.take() {
            Some(error) => self.resume_error(error),
            None => {
                self.raise("a callback was called from another thread, or while the script was not calling C")
            }
        }
    }
}

/// Runs a callback on the arguments that its entry has saved, and leaves its result where the entry loads it from.
///
/// # Safety
/// The three areas must be as [`ArgumentAreas`] describes them, for a call with the callback's signature, and the
/// slot's context must still exist.
pub(super) unsafe extern "C" fn dispatch(slot: &Slot, integers: usize, floats: usize, stack: usize) {
    let mut areas = ArgumentAreas::new(integers, floats, stack);
    // SAFETY: by the caller's promise. Until it is known to be this thread's turn, nothing but flags is written.
    let cx = unsafe { &*slot.cx };
    let mut result = 0;
    if !cx.flag(Flag::Waiting) || !cx.is_on_script_stack() {
        cx.set_flag(Flag::Failed, true);
    } else if !cx.flag(Flag::Failed) {
        // SAFETY: the script is waiting for the C function that has called this, so nothing else uses the context.
        let cx = unsafe { &mut *slot.cx };
        cx.set_flag(Flag::Waiting, false);
        // SAFETY: by the caller's promise.
        match unsafe { run(cx, slot, &mut areas) } {
            Ok(bits) => result = bits,
            Err(raised) => {
                cx.extension::<Callbacks>().error = Some(cx.suspend_error(raised));
                cx.set_flag(Flag::Failed, true);
            }
        }
        cx.set_flag(Flag::Waiting, true);
    }
    // SAFETY: by the caller's promise.
    unsafe { areas.set_result(result) };
}

/// Gives the bits of the callback's result.
///
/// # Safety
/// As for [`dispatch`].
unsafe fn run(cx: &mut Context, slot: &Slot, areas: &mut ArgumentAreas) -> Outcome<u64> {
    let Some(Callback { signature, adapter, function }) = slot.callback.get() else {
        return Err(cx.raise("a callback was called after it had been freed"));
    };
    let base = cx.roots.len();
    let callee = [adapter, function].map(|handle| cx.handles.get(handle));
    cx.roots.extend(callee);
    for parameter in signature.parameters() {
        // SAFETY: by the caller's promise, an argument of this type is there.
        let argument = parameter.to_value(cx, unsafe { super::load(parameter, areas.next(parameter)) });
        cx.roots.push(argument);
    }
    let result = signature.result.to_bits(cx.call_roots(base)?);
    if !cx.flag(Flag::Prepared) {
        cx.prepare_for_c()?;
    }
    Ok(result)
}
