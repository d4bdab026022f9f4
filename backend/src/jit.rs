//! Compiling into memory.

use std::cell::RefCell;

use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use pintail_midend::hla::Program;
use pintail_runtime::{Context, Value};

use crate::codegen::{self, Binding, Request};
use crate::{CodegenError, Machine};

/// Compiles an optimised program for `cx`, which keeps the code while it is in use, and gives the
/// closure that runs it. This may collect.
pub fn load(cx: &mut Context, program: &Program) -> Result<Value, CodegenError> {
    cx.sweep_code();
    let machine = Machine { triple: target_lexicon::Triple::host(), native_cpu: true, debug_info: false };
    let mut builder = JITBuilder::with_isa(machine.isa(false)?, cranelift_module::default_libcall_names());
    builder.memory_provider(Box::new(
        ArenaMemoryProvider::new_with_size(arena_size(program)).map_err(CodegenError::new)?,
    ));
    builder.symbols(codegen::imports(program).map(|(symbol, address)| (symbol, address.cast())));
    let mut code = Code(Some(JITModule::new(builder)));
    let module = code.0.as_mut().expect("just made");

    let slots = program.bind_globals(cx).map_err(|raised| CodegenError(cx.take_error(raised).message))?;
    let context = RefCell::new(&mut *cx);
    let binding = Binding::Existing { slots, intern: &|name| context.borrow_mut().intern(name) };
    let compiled =
        codegen::emit(module, Request { program, binding, image: None, listing: None, debug_info: false })?;
    module.finalize_definitions()?;
    let (image, size) = module.get_finalized_data(compiled.image);
    cx.keep_code(image as usize..image as usize + size, Box::new(code));
    // SAFETY: the image was compiled for this context, which now owns its memory.
    unsafe { cx.load_image(image.cast()) }.map_err(|raised| CodegenError(cx.take_error(raised).message))
}

/// Address space to reserve. Code and data must share one arena to be in reach of each other.
fn arena_size(program: &Program) -> usize {
    /// An allocation with its slow path, the largest expansion, stays well below this.
    const BYTES_PER_OPERAND: usize = 1 << 10;
    let blocks = program.functions.values().flat_map(|function| function.blocks.values());
    let operands: usize = blocks.map(|block| 1 + block.insts.len() + block.uses().count()).sum();
    let data: usize = program.constants.iter().map(codegen::static_size_bound).sum();
    ((1 << 20) + operands * BYTES_PER_OPERAND + data).min(1 << 30)
}

/// Gives its memory back when dropped, which a `JITModule` does not.
struct Code(Option<JITModule>);

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the code never ran, or the only context that could call it has no use for it any more.
            unsafe { module.free_memory() }
        }
    }
}
