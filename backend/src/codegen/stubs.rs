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
//! Rare paths are most of a program's code, so stubs also take over what those would repeat: testing for an
//! error, polling, and loading or storing arguments in the context.
//!
//! A caller of a closure passes only so many arguments in registers, and the rest through the context. An
//! *adapter* is the entry of a closure that takes more: it loads the rest, and jumps to the function.

use cranelift_codegen::Context;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Signature, TrapCode, types::I64};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{FuncId, Module};
use pintail_runtime::call::REGISTER_ARGUMENTS;
use pintail_runtime::layout::{ContextLayout, VALUE_BYTES};
use pintail_runtime::native::services;
use pintail_runtime::{Builtin, Value};

use super::linkage::{Symbols, reference, words};
use super::{MachineCode, ProgramState, begin, c_convention};
use crate::CodegenError;

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stub {
    /// An ordinary call of the function that is its first argument.
    Plain,
    /// The same, but it saves every register, so that a slow path costs the fast path around it none. The result
    /// is left in the context's scratch word.
    Preserving,
    /// The same for a built-in, whose error it throws. If it `polls`, it then collects if that is due.
    Builtin { polls: bool },
    /// Jumps to the compiled code that is its argument, with the arguments that the runtime has left in the context.
    Prepared,
    /// Calls this service, which takes nothing and never returns.
    Throw(&'static str),
    /// Has the built-in of a failed guard raise its error. The arguments are its operands, held as `kinds` says.
    Fail { builtin: &'static Builtin, kinds: u64 },
}

impl Stub {
    pub fn symbol(self) -> String {
        match self {
            Stub::Plain => "script.call-runtime".into(),
            Stub::Preserving => "script.slow-path".into(),
            Stub::Builtin { polls: false } => "script.slow-builtin".into(),
            Stub::Builtin { polls: true } => "script.slow-builtin-and-poll".into(),
            Stub::Prepared => "script.enter-prepared".into(),
            Stub::Throw(service) => format!("script.{service}"),
            Stub::Fail { builtin, kinds } => format!("script.fail.{}.{kinds:x}", builtin.symbol),
        }
    }

    /// For a call with this many arguments. One that takes a function may be given fewer than it has parameters.
    pub fn signature(self, arguments: usize) -> Signature {
        match self {
            Stub::Plain | Stub::Prepared => words(CallConv::Tail, arguments, 1),
            Stub::Preserving | Stub::Builtin { .. } => words(CallConv::PreserveAll, arguments, 0),
            Stub::Throw(_) | Stub::Fail { .. } => words(CallConv::Tail, arguments, 0),
        }
    }

    pub fn parameters(self) -> usize {
        match self {
            Stub::Plain | Stub::Preserving | Stub::Builtin { .. } => 1 + Builtin::MAX_ARGUMENTS,
            Stub::Prepared => 1,
            Stub::Throw(_) => 0,
            Stub::Fail { builtin, .. } => builtin.accepts.len(),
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
    let (stubs, c_stubs, adapters) =
        (symbols.stubs.clone(), symbols.c_stubs.clone(), symbols.adapters.clone());
    let mut context = Context::new();
    let mut routine = |id: FuncId, body: &dyn Fn(&mut Routine<'_>)| {
        context.clear();
        context.func.signature = module.declarations().get_function_decl(id).signature.clone();
        let builder = FunctionBuilder::new(&mut context.func, scratch);
        let mut routine = Routine { builder, module: *module, symbols, offsets: &layout.context };
        body(&mut routine);
        routine.builder.seal_all_blocks();
        routine.builder.finalize(routine.module.target_config());
        code.compile(module.isa(), id, &mut context)
    };
    for (stub, id) in stubs {
        routine(id, &|routine| routine.stub(stub))?;
    }
    for (signature, id) in c_stubs {
        routine(id, &|it| c_convention::stub_body(&mut it.builder, it.module, it.offsets, signature))?;
    }
    for (function, id) in adapters {
        routine(id, &|routine| routine.adapter(function, program.functions[function].params().len()))?;
    }
    Ok(())
}

/// A stub or an adapter that is being written.
struct Routine<'a> {
    builder: FunctionBuilder<'a>,
    module: &'a mut dyn Module,
    symbols: &'a mut Symbols,
    offsets: &'a ContextLayout,
}

impl Routine<'_> {
    fn stub(&mut self, stub: Stub) {
        let args = begin(&mut self.builder);
        if stub == Stub::Prepared {
            let register = |index| self.load(self.offsets.registers + index * VALUE_BYTES);
            let registers: Vec<_> = (0..=REGISTER_ARGUMENTS).map(register).collect();
            let signature = self.builder.import_signature(words(CallConv::Tail, registers.len(), 1));
            self.builder.ins().return_call_indirect(signature, args[0], &registers);
            return;
        }
        let frame = self.builder.ins().get_frame_pointer(I64);
        self.store(self.offsets.exit_frame, frame);
        match stub {
            Stub::Throw(service) => self.throw(service, &[]),
            Stub::Fail { builtin, kinds } => {
                for (index, operand) in args.into_iter().enumerate() {
                    self.store(self.offsets.registers + index * VALUE_BYTES, operand);
                }
                let request = [self.address(builtin.symbol), self.builder.ins().iconst(I64, kinds as i64)];
                self.throw(services::FAIL.symbol, &request);
            }
            Stub::Plain => {
                let result = self.call(args[0], &args[1..]);
                self.builder.ins().return_(&[result]);
            }
            _ => {
                let result = self.call(args[0], &args[1..]);
                self.store(self.offsets.scratch, result);
                if let Stub::Builtin { polls } = stub {
                    self.finish_builtin(result, polls);
                }
                self.builder.ins().return_(&[]);
            }
        }
    }

    fn finish_builtin(&mut self, result: ir::Value, polls: bool) {
        let failed = self.builder.ins().icmp_imm_u(IntCC::Equal, result, Value::FAULT.bits() as i64);
        let succeeded = self.only_if(failed);
        self.throw(services::THROW.symbol, &[]);
        self.builder.switch_to_block(succeeded);
        if polls {
            let (top, limit) = (self.load(self.offsets.heap_top), self.load(self.offsets.heap_limit));
            let is_due = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
            let done = self.only_if(is_due);
            let moved = self.collect_keeping(result);
            self.store(self.offsets.scratch, moved);
            self.builder.ins().jump(done, &[]);
            self.builder.switch_to_block(done);
        }
    }

    /// Collects while `value` waits on the data stack, and gives it as it is afterwards.
    fn collect_keeping(&mut self, value: ir::Value) -> ir::Value {
        let (top, limit) = (self.load(self.offsets.data_top), self.load(self.offsets.data_limit));
        let is_full = self.builder.ins().icmp(IntCC::Equal, top, limit);
        let has_room = self.only_if(is_full);
        self.call_service(services::GROW_STACK.symbol, &[]);
        self.builder.ins().jump(has_room, &[]);
        self.builder.switch_to_block(has_room);
        let slot = self.load(self.offsets.data_top);
        self.builder.ins().store(TRUSTED, value, slot, 0);
        let above = self.builder.ins().iadd_imm_u(slot, VALUE_BYTES as i64);
        self.store(self.offsets.data_top, above);
        self.call_service(services::COLLECT.symbol, &[]);
        let above = self.load(self.offsets.data_top);
        let slot = self.builder.ins().iadd_imm_s(above, -(VALUE_BYTES as i64));
        self.store(self.offsets.data_top, slot);
        self.builder.ins().load(I64, TRUSTED, slot, 0)
    }

    /// Goes on in a cold block that runs if `condition` holds, and gives the block that runs otherwise.
    fn only_if(&mut self, condition: ir::Value) -> ir::Block {
        let (then, otherwise) = (self.builder.create_block(), self.builder.create_block());
        self.builder.set_cold_block(then);
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
        self.builder.switch_to_block(then);
        otherwise
    }

    fn adapter(&mut self, function: pintail_midend::hla::FuncId, parameters: usize) {
        let mut args = begin(&mut self.builder);
        let more = self.load(self.offsets.more_arguments);
        for index in 0..parameters - args.len() {
            args.push(self.builder.ins().load(I64, TRUSTED, more, (index * VALUE_BYTES) as i32));
        }
        let callee = self.module.declare_func_in_func(self.symbols.function(function), self.builder.func);
        self.builder.ins().return_call(callee, &args);
    }

    fn load(&mut self, offset: usize) -> ir::Value {
        let cx = self.builder.ins().get_pinned_reg(I64);
        self.builder.ins().load(I64, TRUSTED, cx, offset as i32)
    }

    fn store(&mut self, offset: usize, value: ir::Value) {
        let cx = self.builder.ins().get_pinned_reg(I64);
        self.builder.ins().store(TRUSTED, value, cx, offset as i32);
    }

    fn address(&mut self, symbol: &'static str) -> ir::Value {
        let id = self.symbols.import(self.module, symbol);
        let function = reference(self.module, id, self.builder.func);
        self.builder.ins().func_addr(I64, function)
    }

    /// Calls a function of the runtime, which takes the context first.
    fn call(&mut self, function: ir::Value, args: &[ir::Value]) -> ir::Value {
        let args = [&[self.builder.ins().get_pinned_reg(I64)], args].concat();
        let signature =
            self.builder.import_signature(words(self.module.isa().default_call_conv(), args.len(), 1));
        let call = self.builder.ins().call_indirect(signature, function, &args);
        self.builder.inst_results(call)[0]
    }

    fn call_service(&mut self, service: &'static str, args: &[ir::Value]) {
        let service = self.address(service);
        self.call(service, args);
    }

    fn throw(&mut self, service: &'static str, args: &[ir::Value]) {
        self.call_service(service, args);
        self.builder.ins().trap(TrapCode::unwrap_user(1));
    }
}
