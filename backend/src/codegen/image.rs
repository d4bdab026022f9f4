//! What Cranelift's code adds to a program's image, and the image as Cranelift's module takes it.

use cranelift_codegen::CompiledCode;
use cranelift_module::{DataDescription, DataId, Module};
use pintail_midend::hla::{FuncId, Program};
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::native::MAX_FRAME_BYTES;

use super::linkage::Symbols;
use super::translate::Frame;
use crate::CodegenError;
use crate::plan::data::{Pointer, StaticData};
use crate::plan::image::{CallSite, ImageTables};
use crate::plan::too_many_values;

/// Records a function, with the site and the roots of each call in its code.
pub fn record_function(
    tables: &mut ImageTables,
    program: &Program,
    id: FuncId,
    code: &CompiledCode,
    frame: &Frame,
) -> Result<(), CodegenError> {
    let layout = code.buffer.frame_layout().expect("a compiled function has a frame");
    if layout.frame_to_fp_offset as usize > MAX_FRAME_BYTES {
        return Err(too_many_values(&program.functions[id]));
    }
    let spans = code.buffer.get_srclocs_sorted();
    let calls = code.buffer.call_sites().map(|call| {
        let span = &spans[spans.partition_point(|span| span.end < call.ret_addr)];
        let location = &frame.locations[span.loc.bits() as usize];
        CallSite { offset: call.ret_addr, site: location.site, live: &location.live }
    });
    let roots_below_frame = layout.frame_to_fp_offset - layout.stackslots[frame.roots].offset;
    tables.add_function(program, id, code.code_buffer().len() as u32, roots_below_frame, calls);
    Ok(())
}

/// The bytes of the data that is declared as `id`, with their relocations.
pub fn describe(
    data: StaticData<'_>,
    id: DataId,
    module: &mut dyn Module,
    symbols: &mut Symbols,
) -> DataDescription {
    let (bytes, pointers) = data.finish();
    let mut description = DataDescription::new();
    description.define(bytes.into());
    description.set_align(VALUE_BYTES as u64);
    let base = module.declare_data_in_data(id, &mut description);
    for (at, pointer) in pointers {
        let function = match pointer {
            Pointer::Static(offset) => {
                description.write_data_addr(at as u32, base, offset as i64);
                None
            }
            Pointer::Function(id) => Some(symbols.function(id)),
            Pointer::ClosureEntry(id) => symbols.closure_entry(id),
            Pointer::Import(symbol) => Some(symbols.import(module, symbol)),
        };
        if let Some(function) = function {
            let function = module.declare_func_in_data(function, &mut description);
            description.write_function_addr(at as u32, function);
        }
    }
    description
}
