//! Compiling into memory.

mod memory;

use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use cranelift_jit::{BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider, JITModule};
use cranelift_module::{Init, Module, ModuleResult};
use pintail_midend::hla::Program;
use pintail_runtime::c_calls::{convention, find_linked};
use pintail_runtime::layout::Layout;
use pintail_runtime::{Context, Value};

use crate::codegen::{self, Compiled, Request};
use crate::plan::data::Binding;
use crate::{CodegenError, Machine, unwind_tables};
use memory::CodeSpace;

/// Whether the system now lets this process make memory executable. Where it does not, [`load`] fails.
///
/// A process can lose that right at any time, so the answer is not remembered.
pub fn is_available() -> bool {
    memory::can_become_executable()
}

/// Compiles an optimised program for `cx`, which keeps the code while it is in use, and gives the
/// closure that runs it. This may collect.
pub fn load(cx: &mut Context, program: &Program) -> Result<Value, CodegenError> {
    cx.sweep_code();
    let placer = Placer::default();
    let mut module = new_module(program, placer.clone())?;

    let slots = program.bind_globals(cx).map_err(|raised| CodegenError(cx.take_error(raised).message))?;
    let context = RefCell::new(&mut *cx);
    let binding = Binding::Existing { slots, intern: &|name| context.borrow_mut().intern(name) };
    let request =
        Request { program, layout: &Layout::OWN, binding, image: None, listing: None, debug_info: false };
    let mut compiled = codegen::compile(&mut module, request)?;

    let functions = unwind_tables::functions_to_describe(module.isa().triple(), &compiled.code);
    let description = if functions.is_some() { unwind_tables::DESCRIPTION } else { &[] };
    let data_bytes = description.len() + data_bytes(&compiled);
    let pages = cx.extension::<CodeSpace>().allocate(code_bytes(&compiled), data_bytes)?;
    let description_address = pages.data().start;
    // SAFETY: the pages are new and writable, and have room for it.
    unsafe { (description_address as *mut u8).copy_from(description.as_ptr(), description.len()) };
    *placer.room() =
        Room { code: pages.code(), data: description_address + description.len()..pages.data().end };
    compiled.define(&mut module)?;
    module.finalize_definitions()?;
    pages.seal()?;
    let unwind_table = functions.map(|functions| {
        let extent = |(id, size)| {
            let start = module.get_finalized_function(id) as usize;
            start..start + size
        };
        let extents: Vec<_> = functions.into_iter().map(extent).collect();
        // SAFETY: the one description fits all compiled functions, which the placer has put in order.
        unsafe { pages.add_unwind_table(&extents, description_address) }
    });

    let (image, size) = module.get_finalized_data(compiled.image);
    cx.keep_code(image as usize..image as usize + size, Box::new((unwind_table, pages)));
    // SAFETY: the image was compiled for this context, which now owns its memory.
    unsafe { cx.load_image(image.cast()) }.map_err(|raised| CodegenError(cx.take_error(raised).message))
}

fn new_module(program: &Program, placer: Placer) -> Result<JITModule, CodegenError> {
    let triple = target_lexicon::Triple::host();
    let machine = Machine { triple, layout: Layout::OWN, native_cpu: true, debug_info: false };
    let mut builder = JITBuilder::with_isa(machine.isa(false)?, cranelift_module::default_libcall_names());
    builder.memory_provider(Box::new(placer));
    builder.symbols(codegen::imports(program).map(|(symbol, address)| (symbol, address.cast())));
    builder.symbols(convention::routines().map(|(symbol, address)| (symbol, address.cast())));
    for (name, _) in program.linked_functions() {
        let symbol = program.symbol_name(name);
        builder.symbol(symbol, std::ptr::with_exposed_provenance(find_linked(symbol.as_bytes())));
    }
    Ok(JITModule::new(builder))
}

/// At least what Cranelift will ask for to hold a program's functions.
fn code_bytes(compiled: &Compiled) -> usize {
    /// On ARM it leaves room after a function for a long jump for each call, in case one is out of range.
    const VENEER_BYTES: usize = 24;
    let functions = compiled.code.functions.iter();
    functions
        .map(|function| {
            function.max_padding() + function.bytes.len() + VENEER_BYTES * function.relocations.len()
        })
        .sum()
}

fn data_bytes(compiled: &Compiled) -> usize {
    match &compiled.data.init {
        Init::Bytes { contents } => contents.len(),
        _ => unreachable!("static data starts with an image"),
    }
}

/// The addresses of a program's pages that have not been handed out yet.
#[derive(Default)]
struct Room {
    code: Range<usize>,
    data: Range<usize>,
}

/// Hands Cranelift's module the parts of a program's pages, which it neither protects nor frees.
///
/// The module must be given this before anything is compiled, when the size of the pages is not known.
/// So the room is shared, and filled in later.
#[derive(Clone, Default)]
struct Placer(Arc<Mutex<Room>>);

impl Placer {
    fn room(&self) -> std::sync::MutexGuard<'_, Room> {
        self.0.lock().expect("nothing panics while it has the room")
    }
}

impl JITMemoryProvider for Placer {
    fn allocate(&mut self, size: usize, alignment: u64, kind: JITMemoryKind) -> io::Result<*mut u8> {
        let mut room = self.room();
        let free = match kind {
            JITMemoryKind::Executable => &mut room.code,
            JITMemoryKind::ReadOnly => &mut room.data,
            JITMemoryKind::Writable => return Err(io::ErrorKind::Unsupported.into()),
        };
        let start = free.start.next_multiple_of(alignment as usize);
        if start + size > free.end {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        free.start = start + size;
        Ok(std::ptr::with_exposed_provenance_mut(start))
    }

    unsafe fn free_memory(&mut self) {}

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        Ok(())
    }
}
