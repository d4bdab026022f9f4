//! Compiling into an object file, or into a listing.

use cranelift_codegen::ir::{AbiParam, GlobalValueData, InstBuilder, types};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{Linkage, Module};
use cranelift_object::{ObjectBuilder, ObjectModule};
use pintail_midend::hla::Program;
use pintail_runtime::host::Rules;
use pintail_runtime::start::START_SYMBOL;

use crate::codegen::{self, Compiled, Request};
use crate::plan::data::Binding;
use crate::{CodegenError, Export, Machine, debug_info, unwind_tables};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Listing {
    Clif,
    Assembly,
}

/// Makes an object file of an optimised program.
pub fn compile(program: &Program, machine: &Machine, export: Export<'_>) -> Result<Vec<u8>, CodegenError> {
    let image = if let Export::Image(name) = export { Some(name) } else { None };
    let Machine { layout, debug_info, .. } = machine;
    let request =
        Request { program, layout, binding: Binding::Fresh, image, listing: None, debug_info: *debug_info };
    let mut module = new_module(machine)?;
    let mut compiled = codegen::compile(&mut module, request)?;
    if let Export::Main(rules) = export {
        compile_main(&mut module, &mut compiled, rules)?;
    }
    let functions = unwind_tables::functions_to_describe(&machine.triple, &compiled.code);
    compiled.define(&mut module)?;

    let frame_rules = module.isa().create_systemv_cie();
    let mut product = module.finish();
    if let Some(functions) = functions {
        unwind_tables::add_to_object(&mut product, &functions)?;
    }
    if let (Some(routines), Some(frame_rules)) = (&compiled.code.routines, frame_rules) {
        debug_info::write(&mut product, program, layout, routines, frame_rules)?;
    }
    product.emit().map_err(CodegenError::new)
}

/// Shows the code of an optimised program.
pub fn list(program: &Program, machine: &Machine, listing: Listing) -> Result<String, CodegenError> {
    let request = Request {
        program,
        layout: &machine.layout,
        binding: Binding::Fresh,
        image: None,
        listing: Some(listing),
        debug_info: false,
    };
    Ok(codegen::compile(&mut new_module(machine)?, request)?.listing)
}

fn new_module(machine: &Machine) -> Result<ObjectModule, CodegenError> {
    let builder =
        ObjectBuilder::new(machine.isa(true)?, "script", cranelift_module::default_libcall_names())?;
    Ok(ObjectModule::new(builder))
}

/// `main(argc, argv)` hands the runtime its arguments, the image, and how the language describes its values.
fn compile_main(
    module: &mut ObjectModule,
    compiled: &mut Compiled,
    rules: &Rules,
) -> Result<(), CodegenError> {
    let pointer = module.isa().pointer_type();
    let mut context = module.make_context();
    let signature = &mut context.func.signature;
    signature.params = vec![AbiParam::new(types::I32), AbiParam::new(pointer)];
    signature.returns = vec![AbiParam::new(types::I32)];
    let main = module.declare_function("main", Linkage::Export, signature)?;
    let mut start_signature = signature.clone();
    start_signature.params.extend([AbiParam::new(pointer); 2]);
    let start = module.declare_function(START_SYMBOL, Linkage::Import, &start_signature)?;
    let start = module.declare_func_in_func(start, &mut context.func);
    let image = module.declare_data_in_func(compiled.image, &mut context.func);
    let describe = module.declare_data(&rules.describe_symbol(), Linkage::Import, false, false)?;
    let describe = module.declare_data_in_func(describe, &mut context.func);
    // The runtime is linked into the same file, and COFF has no table of addresses to reach it through.
    if let GlobalValueData::Symbol { colocated, .. } = &mut context.func.global_values[describe] {
        *colocated = true;
    }

    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let mut args = codegen::begin(&mut builder);
    args.push(builder.ins().symbol_value(pointer, image));
    args.push(builder.ins().symbol_value(pointer, describe));
    let call = builder.ins().call(start, &args);
    let status = builder.inst_results(call)[0];
    builder.ins().return_(&[status]);
    builder.finalize(module.target_config());
    compiled.code.compile(module.isa(), main, &mut context)
}
