//! Calls of C functions in Cranelift's IR. Whatever the code generator must know of C's calling conventions, beyond
//! what Cranelift does, is here.

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, Type, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use cranelift_module::{Linkage, Module};
use pintail_runtime::c_calls::convention::VARIADIC_SYMBOL;
use pintail_runtime::c_calls::{CSignature, CType};
use pintail_runtime::layout::ContextLayout;
use target_lexicon::{Architecture, BinaryFormat};

use super::begin;

/// How a register or memory holds a C value.
pub fn machine_type(c_type: CType) -> Type {
    match c_type {
        CType::I8 | CType::U8 => types::I8,
        CType::I16 | CType::U16 => types::I16,
        CType::I32 | CType::U32 => types::I32,
        CType::I64 | CType::Address => types::I64,
        CType::F32 => types::F32,
        CType::F64 => types::F64,
        CType::Void => unreachable!("nothing holds a `void`"),
    }
}

fn machine_signature(module: &dyn Module, signature: CSignature) -> Signature {
    // Code from Clang relies on its caller to have widened an argument that is narrower than an `int`.
    let parameter = |c_type: CType| match (c_type, AbiParam::new(machine_type(c_type))) {
        (CType::I8 | CType::I16, plain) => plain.sext(),
        (CType::U8 | CType::U16, plain) => plain.uext(),
        (_, plain) => plain,
    };
    let result = (signature.result != CType::Void).then(|| AbiParam::new(machine_type(signature.result)));
    Signature {
        params: signature.parameters().map(parameter).collect(),
        returns: result.into_iter().collect(),
        call_conv: module.isa().default_call_conv(),
    }
}

/// The address of a function that the linker provides.
pub fn linked_address(builder: &mut FunctionBuilder<'_>, module: &mut dyn Module, symbol: &str) -> ir::Value {
    let declared = module.declare_function(symbol, Linkage::Import, &module.make_signature());
    let function = declared.expect("no symbol of the program's own is a name in C");
    let function = module.declare_func_in_func(function, builder.func);
    // COFF has no table of addresses. For a function in a DLL, the linker puts a jump within reach.
    let isa = module.isa();
    builder.func.dfg.ext_funcs[function].colocated |=
        isa.flags().is_pic() && isa.triple().binary_format == BinaryFormat::Coff;
    builder.ins().func_addr(types::I64, function)
}

/// Calls the C function at `address`, with arguments of their [`machine_type`]s.
pub fn call(
    builder: &mut FunctionBuilder<'_>,
    module: &mut dyn Module,
    offsets: &ContextLayout,
    signature: CSignature,
    mut address: ir::Value,
    args: &[ir::Value],
) -> ir::Inst {
    let isa = module.isa();
    let counts_float_registers =
        isa.triple().architecture == Architecture::X86_64 && isa.default_call_conv() == CallConv::SystemV;
    if signature.fixed_parameters().is_some() && counts_float_registers {
        let cx = builder.ins().get_pinned_reg(types::I64);
        builder.ins().store(MemFlagsData::trusted(), address, cx, offsets.scratch as i32);
        address = linked_address(builder, module, VARIADIC_SYMBOL);
    }
    let (mut called, mut args) = (machine_signature(module, signature), args.to_vec());
    // Under Microsoft's convention, a function takes what its `...` stands for from the integer registers.
    if let (Some(fixed), CallConv::WindowsFastcall) = (signature.fixed_parameters(), called.call_conv) {
        for (parameter, arg) in called.params.iter_mut().zip(&mut args).skip(fixed) {
            if parameter.value_type.is_float() {
                parameter.value_type = parameter.value_type.as_int();
                *arg = builder.ins().bitcast(parameter.value_type, MemFlagsData::new(), *arg);
            }
        }
    }
    let called = builder.import_signature(called);
    builder.ins().call_indirect(called, address, &args)
}

/// A C function that may call back is called through a [stub](super::stubs), so that the collector can find the
/// caller's frame. The stub takes the function's arguments, which so stay in their registers, and then its address.
pub fn stub_signature(module: &dyn Module, signature: CSignature) -> Signature {
    let mut stub = machine_signature(module, signature);
    stub.params.push(AbiParam::new(types::I64));
    stub
}

pub fn stub_body(
    builder: &mut FunctionBuilder<'_>,
    module: &mut dyn Module,
    offsets: &ContextLayout,
    signature: CSignature,
) {
    let mut args = begin(builder);
    let address = args.pop().expect("the address comes last");
    let cx = builder.ins().get_pinned_reg(types::I64);
    let frame = builder.ins().get_frame_pointer(types::I64);
    builder.ins().store(MemFlagsData::trusted(), frame, cx, offsets.exit_frame as i32);
    let call = call(builder, module, offsets, signature, address, &args);
    let results = builder.inst_results(call).to_vec();
    builder.ins().return_(&results);
}
