//! The small routines that every program carries.

use cranelift_codegen::Context;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Signature, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::FuncId;
use pintail_runtime::Builtin;
use pintail_runtime::context::offset;

use super::linkage::words;
use super::{Unit, begin};
use crate::CodegenError;
use crate::debug_info::Routine;

/// Calls a runtime function with the context and the stub's other arguments, after noting its own
/// frame as the place from which the runtime can walk the stack. A caller passes only the
/// arguments that it has; all are in registers, so the rest are just ignored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stub {
    /// An ordinary call.
    Plain,
    /// Saves every register, so that a slow path costs the fast path around it none. The result is
    /// left in the context's scratch word.
    Preserving,
}

impl Stub {
    pub const MAX_ARGUMENTS: usize = Builtin::MAX_ARGUMENTS;

    pub fn symbol(self) -> &'static str {
        match self {
            Stub::Plain => "script.call-runtime",
            Stub::Preserving => "script.slow-path",
        }
    }

    /// The runtime function comes first, then `arguments`.
    pub fn signature(self, arguments: usize) -> Signature {
        match self {
            Stub::Plain => words(CallConv::Tail, 1 + arguments, 1),
            Stub::Preserving => words(CallConv::PreserveAll, 1 + arguments, 0),
        }
    }
}

/// Compiles the function in `context`, which comes from no script, and describes it if that is wanted.
pub fn define_routine(
    module: &mut dyn cranelift_module::Module,
    id: FuncId,
    context: &mut Context,
    routines: &mut Option<Vec<Routine>>,
) -> Result<(), CodegenError> {
    module.define_function(id, context)?;
    if let Some(routines) = routines {
        routines.push(Routine::stub(id, context.compiled_code().expect("just compiled"), module.isa())?);
    }
    Ok(())
}

/// Defines the stubs and adapters that have been asked for.
pub fn define(
    unit: &mut Unit<'_>,
    context: &mut Context,
    scratch: &mut FunctionBuilderContext,
) -> Result<(), CodegenError> {
    let Unit { module, symbols, program, routines, .. } = unit;
    let trusted = MemFlagsData::trusted();
    let mut routine =
        |id: FuncId, body: &dyn Fn(&mut FunctionBuilder<'_>, &mut dyn cranelift_module::Module)| {
            context.clear();
            context.func.signature = module.declarations().get_function_decl(id).signature.clone();
            let mut builder = FunctionBuilder::new(&mut context.func, scratch);
            body(&mut builder, *module);
            builder.finalize(module.target_config());
            define_routine(*module, id, context, routines)
        };
    for &(stub, id) in &symbols.stubs {
        routine(id, &|builder, module| {
            let mut args = begin(builder);
            let (cx, frame) = (builder.ins().get_pinned_reg(I64), builder.ins().get_frame_pointer(I64));
            builder.ins().store(trusted, frame, cx, offset::EXIT_FRAME as i32);
            let target = std::mem::replace(&mut args[0], cx);
            let signature = builder.import_signature(words(module.isa().default_call_conv(), args.len(), 1));
            let call = builder.ins().call_indirect(signature, target, &args);
            let result = builder.inst_results(call)[0];
            if stub == Stub::Plain {
                builder.ins().return_(&[result]);
            } else {
                let cx = builder.ins().get_pinned_reg(I64);
                builder.ins().store(trusted, result, cx, offset::SCRATCH as i32);
                builder.ins().return_(&[]);
            }
        })?;
    }
    for &(function, id) in &symbols.adapters {
        routine(id, &|builder, module| {
            let mut args = begin(builder);
            let cx = builder.ins().get_pinned_reg(I64);
            let more = builder.ins().load(I64, trusted, cx, offset::MORE_ARGUMENTS as i32);
            for index in 0..program.functions[function].params().len() - args.len() {
                args.push(builder.ins().load(I64, trusted, more, 8 * index as i32));
            }
            let callee = module.declare_func_in_func(symbols.function(function), builder.func);
            builder.ins().return_call(callee, &args);
        })?;
    }
    Ok(())
}
