//! The small routines that a program carries beside its own functions: stubs and adapters.
//!
//! To collect or to trace an error, the runtime walks the frames of compiled code by their frame pointers.
//! It needs a place to start, since Rust's own frames may have none. So compiled code calls such a function
//! through a *stub*, which notes its own frame in the context as the *exit frame*:
//!
//! ```text
//! stub(function, a, b, ...):  context.exit_frame = frame pointer;  function(context, a, b, ...)
//! ```
//!
//! The stub's return address identifies the call, and with it the call's position and roots. One stub
//! serves any number of arguments: all are in registers, and the function ignores those that it lacks.
//!
//! When the runtime has prepared a call, the arguments are in the context. Another stub loads them and jumps
//! to the callee, which saves each call of a value the code for that.
//!
//! A caller of a closure passes only so many arguments in registers, and the rest through the context. An
//! *adapter* is the entry of a closure that takes more: it loads the rest, and jumps to the function.

use cranelift_codegen::Context;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Signature, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Module};
use pintail_runtime::Builtin;
use pintail_runtime::call::REGISTER_ARGUMENTS;
use pintail_runtime::layout::{ContextLayout, VALUE_BYTES};

use super::linkage::words;
use super::{MachineCode, ProgramState, begin};
use crate::CodegenError;

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stub {
    /// An ordinary call.
    Plain,
    /// Saves every register, so that a slow path costs the fast path around it none. The result is
    /// left in the context's scratch word.
    Preserving,
    /// Jumps to compiled code, with the arguments that the runtime has left in the context.
    Prepared,
}

impl Stub {
    pub const MAX_ARGUMENTS: usize = Builtin::MAX_ARGUMENTS;

    pub fn symbol(self) -> &'static str {
        match self {
            Stub::Plain => "script.call-runtime",
            Stub::Preserving => "script.slow-path",
            Stub::Prepared => "script.enter-prepared",
        }
    }

    /// The function to call comes first, then `arguments`.
    pub fn signature(self, arguments: usize) -> Signature {
        match self {
            Stub::Plain => words(CallConv::Tail, 1 + arguments, 1),
            Stub::Preserving => words(CallConv::PreserveAll, 1 + arguments, 0),
            Stub::Prepared => words(CallConv::Tail, 1, 1),
        }
    }
}

/// Compiles the stubs and adapters that have been asked for.
pub fn compile(
    shared: &mut ProgramState<'_>,
    scratch: &mut FunctionBuilderContext,
    code: &mut MachineCode,
) -> Result<(), CodegenError> {
    let ProgramState { module, symbols, program, layout, .. } = shared;
    let mut context = Context::new();
    let mut routine = |id: FuncId, body: &dyn Fn(&mut FunctionBuilder<'_>, &mut dyn Module)| {
        context.clear();
        context.func.signature = module.declarations().get_function_decl(id).signature.clone();
        let mut builder = FunctionBuilder::new(&mut context.func, scratch);
        body(&mut builder, *module);
        builder.finalize(module.target_config());
        code.compile(module.isa(), id, &mut context)
    };
    for &(stub, id) in &symbols.stubs {
        routine(id, &|builder, module| match stub {
            Stub::Prepared => prepared_body(builder, &layout.context),
            _ => stub_body(builder, module, &layout.context, stub),
        })?;
    }
    for &(function, id) in &symbols.adapters {
        let callee = symbols.function(function);
        let parameters = program.functions[function].params().len();
        routine(id, &|builder, module| adapter_body(builder, module, &layout.context, callee, parameters))?;
    }
    Ok(())
}

fn stub_body(builder: &mut FunctionBuilder<'_>, module: &dyn Module, offsets: &ContextLayout, stub: Stub) {
    let mut args = begin(builder);
    let cx = builder.ins().get_pinned_reg(I64);
    let frame = builder.ins().get_frame_pointer(I64);
    builder.ins().store(TRUSTED, frame, cx, offsets.exit_frame as i32);

    // The context takes the place of the function, so the other arguments stay in their order.
    let function = std::mem::replace(&mut args[0], cx);
    let signature = builder.import_signature(words(module.isa().default_call_conv(), args.len(), 1));
    let call = builder.ins().call_indirect(signature, function, &args);
    let result = builder.inst_results(call)[0];
    if stub == Stub::Preserving {
        let cx = builder.ins().get_pinned_reg(I64);
        builder.ins().store(TRUSTED, result, cx, offsets.scratch as i32);
        builder.ins().return_(&[]);
    } else {
        builder.ins().return_(&[result]);
    }
}

fn prepared_body(builder: &mut FunctionBuilder<'_>, offsets: &ContextLayout) {
    let code = begin(builder)[0];
    let cx = builder.ins().get_pinned_reg(I64);
    let register =
        |index| builder.ins().load(I64, TRUSTED, cx, (offsets.registers + index * VALUE_BYTES) as i32);
    let args: Vec<_> = (0..=REGISTER_ARGUMENTS).map(register).collect();
    let signature = builder.import_signature(words(CallConv::Tail, args.len(), 1));
    builder.ins().return_call_indirect(signature, code, &args);
}

fn adapter_body(
    builder: &mut FunctionBuilder<'_>,
    module: &mut dyn Module,
    offsets: &ContextLayout,
    callee: FuncId,
    parameters: usize,
) {
    let mut args = begin(builder);
    let cx = builder.ins().get_pinned_reg(I64);
    let more = builder.ins().load(I64, TRUSTED, cx, offsets.more_arguments as i32);
    for index in 0..parameters - args.len() {
        args.push(builder.ins().load(I64, TRUSTED, more, (index * VALUE_BYTES) as i32));
    }
    let callee = module.declare_func_in_func(callee, builder.func);
    builder.ins().return_call(callee, &args);
}
