//! The state of one running program. There is no other: a process may hold many contexts.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::any::{Any, TypeId};
use core::marker::PhantomPinned;
use core::mem::MaybeUninit;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::{AtomicBool, Ordering};

use crate::block::Block;
use crate::error::{PendingError, Wording};
use crate::handles::Handles;
use crate::heap::Heap;
use crate::layout::{HEAP_PADDING, Layout, VALUE_BYTES};
use crate::names::NameTable;
use crate::native::Native;
use crate::output::Output;
use crate::platform::{self, Mapping};
use crate::word_stack::WordStack;
use crate::{Error, ErrorKind, Outcome, Raised, Settings, Symbol, Value, c_calls, host, termination};

/// Globals lie right behind the context, so compiled code reaches one with a single instruction.
pub const MAX_GLOBALS: usize = 1 << 21;
/// What a context makes do with when address space has nearly run out.
const MIN_GLOBALS: usize = 1 << 12;

/// Cycles between two looks at the interrupt flag.
const FUEL_SLICE: u64 = 10_000;
/// The same while a signal would have to wait for the next look, however slow a cycle may be.
const SHORT_FUEL_SLICE: u64 = 200;

/// A flag that is shared with whatever may interrupt a run.
#[cfg(target_has_atomic = "ptr")]
pub type Interrupt = alloc::sync::Arc<AtomicBool>;
/// A processor that cannot count atomically has no threads to share it with.
#[cfg(not(target_has_atomic = "ptr"))]
pub type Interrupt = alloc::rc::Rc<AtomicBool>;

/// What to report when [`Context::try_create`] fails.
pub const REFUSED: &str = "out of memory: the system has no address space left for an engine";

/// Compiled code keeps the address of this in a register. [`crate::layout`] fixes the places of the
/// fields that it uses, which come first.
#[repr(C)]
pub struct Context {
    pub heap: Heap,
    _heap_padding: MaybeUninit<[u8; HEAP_PADDING]>,
    pub sandboxed: bool,
    pub(crate) c_flags: c_calls::Flags,
    /// Cycles left in the current slice. Negative when the slice is used up.
    pub(crate) fuel: i64,
    /// The operands of the stack languages, where they could not be kept in registers.
    pub stack: WordStack<Value>,
    pub(crate) native: Native,
    /// Values that survive collections: the interpreter's registers, and arguments of calls in progress.
    pub roots: Vec<Value>,
    pub handles: Handles,
    pub output: Output,
    /// The command-line arguments meant for the script.
    pub arguments: Vec<Vec<u8>>,
    /// Stops a run at its next tick when set, from any thread or a signal handler.
    pub interrupt: Interrupt,
    /// The status to exit with if the program ends without an error.
    pub exit_status: u8,
    pub host: host::State,
    /// Present if the engine lives in memory that its host has handed over.
    pub(crate) block: Option<&'static Block>,
    pub(crate) types_made: u64,
    pub(crate) symbols: NameTable,
    global_names: NameTable,
    /// For each name in `global_names`, its slot.
    named_slots: Vec<NamedSlot>,
    global_count: usize,
    /// How many globals fit behind the context: [`MAX_GLOBALS`], unless memory is short.
    global_capacity: usize,
    cycle_limit: Option<u64>,
    /// Cycles handed out in slices so far.
    cycles_issued: u64,
    error: PendingError,
    extensions: Vec<Box<dyn Any>>,
    /// Dropped last, since the heap's objects point into what is kept here.
    kept: Vec<Box<dyn Any>>,
    /// A host reaches the context through its own pointer while a run waits for it. With this, as with
    /// a future that points into itself, the compiler does not take a `&mut Context` to be the only way in.
    _aliased: PhantomPinned,
}

struct NamedSlot {
    /// The global that programs bind to by this name.
    own: u32,
    /// What a host finds by this name: `own`, unless a lexical variable hides it.
    visible: u32,
}

/// Owns a context, at an address that never changes and with room for its globals behind it.
pub struct OwnedContext(Mapping);

impl Deref for OwnedContext {
    type Target = Context;
    fn deref(&self) -> &Context {
        // SAFETY: `Context::create` wrote a context at the start of the mapping.
        unsafe { &*(self.0.start() as *const Context) }
    }
}

impl DerefMut for OwnedContext {
    fn deref_mut(&mut self) -> &mut Context {
        // SAFETY: as for `deref`, and `self` is borrowed exclusively.
        unsafe { &mut *(self.0.start() as *mut Context) }
    }
}

impl Drop for OwnedContext {
    fn drop(&mut self) {
        // SAFETY: the context is valid and is not used again.
        unsafe { (self.0.start() as *mut Context).drop_in_place() }
    }
}

impl Context {
    /// Ends the process if the system refuses the memory.
    pub fn create(settings: &Settings) -> OwnedContext {
        Context::try_create(settings).unwrap_or_else(|| termination::out_of_memory())
    }

    pub fn try_create(settings: &Settings) -> Option<OwnedContext> {
        let address_space = platform::address_space();
        let reserve = |globals: usize| {
            Some((Mapping::new(Layout::OWN.context.globals + globals * VALUE_BYTES)?, globals))
        };
        let (mapping, global_capacity) =
            reserve(MAX_GLOBALS.min(address_space / 512 / VALUE_BYTES)).or_else(|| reserve(MIN_GLOBALS))?;
        let context = Context::new(Heap::new(settings)?, global_capacity, settings, None);
        // SAFETY: the mapping is fresh, page-aligned and large enough.
        unsafe { (mapping.start() as *mut Context).write(context) };
        Some(OwnedContext(mapping))
    }

    /// It must be moved to where `global_capacity` values fit behind it before it is used.
    #[inline(always)]
    pub(crate) fn new(
        heap: Heap,
        global_capacity: usize,
        settings: &Settings,
        block: Option<&'static Block>,
    ) -> Context {
        Context {
            heap,
            native: Native::new(settings.stack_bytes, platform::address_space() == usize::MAX),
            _heap_padding: MaybeUninit::uninit(),
            fuel: 0,
            c_flags: c_calls::Flags::default(),
            stack: WordStack::default(),
            roots: Vec::new(),
            handles: Handles::default(),
            output: Output::new(block.is_none()),
            arguments: Vec::new(),
            interrupt: Interrupt::default(),
            exit_status: 0,
            sandboxed: settings.sandboxed,
            host: host::State::default(),
            block,
            types_made: 0,
            symbols: NameTable::default(),
            global_names: NameTable::default(),
            named_slots: Vec::new(),
            global_count: 0,
            global_capacity,
            cycle_limit: None,
            cycles_issued: 0,
            error: PendingError::default(),
            extensions: Vec::new(),
            kept: Vec::new(),
            _aliased: PhantomPinned,
        }
    }

    /// Records an error. The engine that is running adds the position.
    #[cold]
    pub fn raise(&mut self, message: impl Into<String>) -> Raised {
        self.raise_as(ErrorKind::Script, message)
    }

    #[cold]
    pub fn raise_as(&mut self, kind: ErrorKind, message: impl Into<String>) -> Raised {
        self.raise_error(Error { kind, message: message.into(), ..Error::default() })
    }

    /// Records an error that may already have a position.
    pub fn raise_error(&mut self, error: Error) -> Raised {
        self.resume_error(PendingError::new(error, Wording::Final))
    }

    pub fn error_mut(&mut self, _: Raised) -> &mut PendingError {
        &mut self.error
    }

    /// Takes the error to report it, which gives it its message.
    pub fn take_error(&mut self, raised: Raised) -> Error {
        self.suspend_error(raised).finish(self)
    }

    /// Sets the error aside as it is, so that other code can run before it goes on.
    pub(crate) fn suspend_error(&mut self, _: Raised) -> PendingError {
        core::mem::take(&mut self.error)
    }

    pub(crate) fn resume_error(&mut self, error: PendingError) -> Raised {
        self.error = error;
        Raised(())
    }

    pub fn intern(&mut self, name: &[u8]) -> Symbol {
        Symbol(self.symbols.intern(name))
    }

    /// A symbol whose name a script has made. Symbols are never freed, and may take as much memory as the heap.
    pub fn new_symbol(&mut self, name: &[u8]) -> Outcome {
        if self.symbols.bytes() > self.heap.byte_limit() && self.symbols.find(name).is_none() {
            return Err(self.heap_exhausted());
        }
        Ok(Value::symbol(self.intern(name)))
    }

    pub fn symbol_name(&self, symbol: Symbol) -> &[u8] {
        self.symbols.name(symbol.0)
    }

    /// The slot of the global with this name, made unset if it is new. Without a name, always a new slot.
    pub fn declare_global(&mut self, name: Option<&[u8]>) -> Outcome<u32> {
        if let Some(number) = name.and_then(|name| self.global_names.find(name)) {
            return Ok(self.named_slots[number as usize].own);
        }
        if self.global_count == self.global_capacity {
            let most = self.global_capacity;
            let kind = if self.block.is_some() { ErrorKind::Limit } else { ErrorKind::Script };
            return Err(
                self.raise_as(kind, format!("a program cannot have more than {most} global variables"))
            );
        }
        let slot = self.global_count;
        self.global_count += 1;
        self.globals_mut()[slot] = Value::UNSET;
        if let Some(name) = name {
            // If memory runs out, no name is left without its slot.
            self.named_slots.reserve(1);
            self.global_names.intern(name);
            self.named_slots.push(NamedSlot { own: slot as u32, visible: slot as u32 });
        }
        Ok(slot as u32)
    }

    /// The slot that `name` means at the top level of a script.
    pub fn find_global(&self, name: &[u8]) -> Option<u32> {
        Some(self.named_slots[self.global_names.find(name)? as usize].visible)
    }

    /// Makes [`Context::find_global`] give `slot` for `name`. Programs still bind to the global itself.
    pub(crate) fn hide_global(&mut self, name: &[u8], slot: u32) -> Outcome<()> {
        self.declare_global(Some(name))?;
        self.named_slots[self.global_names.intern(name) as usize].visible = slot;
        Ok(())
    }

    /// Each name with its slot, in order of declaration. Hidden globals are left out.
    pub fn named_globals(&self) -> impl Iterator<Item = (&[u8], u32)> {
        let all = self.global_names.iter().zip(self.named_slots.iter().map(|slot| slot.visible));
        all.filter(|(name, _)| !host::HiddenGlobal::is_key(name))
    }

    /// The memory that the names of globals take. They are never freed.
    pub fn global_name_bytes(&self) -> usize {
        self.global_names.bytes()
    }

    fn first_global(&self) -> *mut Value {
        core::ptr::with_exposed_provenance_mut(self as *const Context as usize + Layout::OWN.context.globals)
    }

    #[inline]
    pub fn globals(&self) -> &[Value] {
        // SAFETY: a context only exists in a mapping or block with room for `global_capacity` behind it.
        unsafe { core::slice::from_raw_parts(self.first_global(), self.global_count) }
    }

    #[inline]
    pub fn globals_mut(&mut self) -> &mut [Value] {
        // SAFETY: as for `globals`, and `self` is borrowed exclusively.
        unsafe { core::slice::from_raw_parts_mut(self.first_global(), self.global_count) }
    }

    /// State that one group of built-ins keeps for itself, made on first use. It is not traced.
    pub fn extension<T: Any + Default>(&mut self) -> &mut T {
        let extension = self.find_extension(const { &TypeId::of::<T>() }, || Box::new(T::default()));
        // SAFETY: it was found or made by its type.
        unsafe { &mut *core::ptr::from_mut(extension).cast() }
    }

    /// This is not generic, so that a program has its code only once.
    fn find_extension(&mut self, wanted: &TypeId, make: fn() -> Box<dyn Any>) -> &mut dyn Any {
        let index = self.extensions.iter().position(|extension| (**extension).type_id() == *wanted);
        let index = index.unwrap_or_else(|| {
            self.extensions.push(make());
            self.extensions.len() - 1
        });
        &mut *self.extensions[index]
    }

    /// Keeps something alive as long as the context, such as the code that its closures point to.
    pub fn keep(&mut self, owner: Box<dyn Any>) {
        self.kept.push(owner);
    }

    /// Starts counting cycles anew. Only code compiled with ticks counts them.
    pub fn set_cycle_limit(&mut self, limit: Option<u64>) {
        (self.cycle_limit, self.cycles_issued, self.fuel) = (limit, 0, 0);
    }

    pub fn cycles_used(&self) -> u64 {
        self.cycles_issued - self.fuel.max(0) as u64
    }

    /// Counts one cycle.
    #[inline]
    pub fn tick(&mut self) -> Outcome<()> {
        self.fuel -= 1;
        if self.fuel < 0 { self.refuel() } else { Ok(()) }
    }

    /// Counts many cycles at once, for a built-in whose work grows with its operands.
    pub fn spend(&mut self, cycles: u64) -> Outcome<()> {
        if cycles <= self.fuel.max(0) as u64 {
            self.fuel -= cycles as i64;
            return Ok(());
        }
        // The last of them comes out of a new slice. Without a limit, the count need only not overflow.
        let most = self.cycle_limit.unwrap_or(u64::MAX / 2);
        self.cycles_issued = self.cycles_used().saturating_add(cycles - 1).min(most);
        self.refuel()
    }

    /// Fails if the run has been interrupted, or a signal ends it. For built-ins that may go on for long between two ticks.
    pub fn heed_interrupt(&mut self) -> Outcome<()> {
        if self.interrupt.load(Ordering::Relaxed) {
            self.interrupt.store(false, Ordering::Relaxed);
            return Err(self.raise_as(ErrorKind::Limit, "interrupted"));
        }
        self.heed_signal()
    }

    /// Gives back the cycles left in this slice, so that the next tick looks for an interrupt.
    pub(crate) fn end_slice(&mut self) {
        (self.cycles_issued, self.fuel) = (self.cycles_used(), 0);
    }

    /// Pays for the cycle that found the slice empty out of a new slice, if the run may go on.
    #[cold]
    pub(crate) fn refuel(&mut self) -> Outcome<()> {
        self.fuel = 0;
        self.heed_interrupt()?;
        let usual = if termination::has_clauses() { SHORT_FUEL_SLICE } else { FUEL_SLICE };
        let slice = self.cycle_limit.map_or(usual, |limit| (limit - self.cycles_issued).min(usual));
        if slice == 0 {
            let message = format!("the limit of {} cycles was reached", self.cycles_issued);
            return Err(self.raise_as(ErrorKind::Limit, message));
        }
        self.cycles_issued += slice;
        self.fuel = slice as i64 - 1;
        Ok(())
    }

    /// Pushes onto the data stack, which may take as much memory as the heap.
    #[inline]
    pub fn push(&mut self, value: Value) -> Outcome<()> {
        if self.stack.is_full() {
            self.grow_data_stack()?;
        }
        self.stack.push(value);
        Ok(())
    }

    #[cold]
    pub(crate) fn grow_data_stack(&mut self) -> Outcome<()> {
        const MAX_VALUES: usize = 1 << 26;
        let depth = self.stack.len();
        if depth >= MAX_VALUES.min(self.heap.byte_limit() / VALUE_BYTES)
            || depth > 0 && !self.heap.can_spare(2 * depth * VALUE_BYTES)
        {
            return Err(self.raise_as(ErrorKind::Limit, format!("the data stack is full, at {depth} values")));
        }
        self.stack.grow();
        Ok(())
    }
}
