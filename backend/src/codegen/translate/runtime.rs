//! Calls into the runtime: built-ins, failing guards and slow paths.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, Signature};
use cranelift_module::FuncId;
use pintail_midend::hla::{Builtin, Effects, Inst, Kind, Repr};
use pintail_runtime::Value as Tagged;
use pintail_runtime::context::offset;
use pintail_runtime::native::services;

use super::Translator;
use crate::codegen::linkage::words;
use crate::codegen::stubs::Stub;

impl Translator<'_, '_> {
    /// A reference to a function, for calls with this many arguments.
    pub(super) fn callee(
        &mut self,
        id: FuncId,
        arguments: usize,
        signature: impl FnOnce() -> Option<Signature>,
    ) -> ir::FuncRef {
        *self.callees.entry((id, arguments)).or_insert_with(|| {
            let callee = self.unit.module.declare_func_in_func(id, self.b.func);
            let dfg = &mut self.b.func.dfg;
            if let Some(signature) = signature() {
                dfg.signatures[dfg.ext_funcs[callee].signature] = signature;
            }
            // An object file is linked with its runtime, but the JIT's code can be far from this process's.
            dfg.ext_funcs[callee].colocated |= self.unit.module.isa().flags().is_pic();
            callee
        })
    }

    fn runtime_function(&mut self, symbol: &'static str, arguments: usize) -> ir::FuncRef {
        let id = self.unit.symbols.import(self.unit.module, symbol);
        let call_conv = self.unit.module.isa().default_call_conv();
        self.callee(id, arguments, || Some(words(call_conv, 1 + arguments, 1)))
    }

    fn runtime_address(&mut self, symbol: &'static str) -> ir::Value {
        let function = self.runtime_function(symbol, 0);
        self.b.ins().func_addr(I64, function)
    }

    fn through(&mut self, stub: Stub, symbol: &'static str, args: &[ir::Value]) -> ir::Inst {
        let id = self.unit.symbols.stub(self.unit.module, stub);
        let callee = self.callee(id, args.len(), || Some(stub.signature(args.len())));
        let target = self.runtime_address(symbol);
        self.b.ins().call(callee, &[&[target], args].concat())
    }

    /// Calls a runtime function that may walk the stack.
    pub(super) fn call_out(&mut self, symbol: &'static str, args: &[ir::Value]) -> ir::Value {
        let call = self.through(Stub::Plain, symbol, args);
        self.b.inst_results(call)[0]
    }

    /// Likewise, leaving every register as it was.
    pub(super) fn slow_path(&mut self, symbol: &'static str, args: &[ir::Value]) {
        self.through(Stub::Preserving, symbol, args);
    }

    pub(super) fn slow_path_result(&mut self) -> ir::Value {
        let cx = self.context();
        self.load_context(cx, offset::SCRATCH)
    }

    /// Calls a service that never returns if `condition` holds.
    pub(super) fn throw_if(&mut self, condition: ir::Value, service: &'static str) {
        let (throw, onward) = (self.new_block(true), self.new_block(false));
        self.branch(condition, &throw.into(), &onward.into());
        self.aside(throw, |this| {
            this.slow_path(service, &[]);
            this.trap();
        });
        self.enter(onward);
    }

    pub(super) fn builtin(&mut self, inst: &Inst) -> ir::Value {
        let builtin = inst.op.builtin().expect("the operation is a built-in");
        let args = self.all_tagged(&inst.args);
        let result = if builtin.effects.has(Effects::CALLS) {
            self.safepoint(|this| this.call_out(builtin.symbol, &args))
        } else if self.cold {
            self.slow_path(builtin.symbol, &args);
            self.slow_path_result()
        } else {
            let (callee, cx) = (self.runtime_function(builtin.symbol, args.len()), self.context());
            let call = self.b.ins().call(callee, &[&[cx], &args[..]].concat());
            self.b.inst_results(call)[0]
        };
        if builtin.effects.has(Effects::FAILS) {
            let failed = self.b.ins().icmp_imm_u(IntCC::Equal, result, Tagged::FAULT.bits() as i64);
            self.throw_if(failed, services::THROW.symbol);
        }
        result
    }

    /// The failure's arguments travel as they are, with a byte each that tells the runtime how to
    /// box them. So a guard costs the code around it no conversion, and its own code is small.
    pub(super) fn guard(&mut self, failure: &'static Builtin, inst: &Inst) {
        let (fail, onward) = (self.new_block(true), self.new_block(false));
        self.branch_on(inst.args[0], &onward.into(), &fail.into());
        self.aside(fail, |this| {
            let (cx, mut layout) = (this.context(), 0);
            for (index, &arg) in inst.args[1..].iter().enumerate() {
                let value = this.operand(arg, this.repr(arg));
                this.store_context(cx, offset::REGISTERS + 8 * index, value);
                let code = match this.repr(arg) {
                    Repr::Tagged => services::TAGGED_OPERAND,
                    Repr::Int => Kind::FIXNUM.number(),
                    Repr::Float => Kind::FLOAT.number(),
                    Repr::Bool => Kind::TRUE.number(),
                    Repr::Fix(kind) => kind.number(),
                };
                layout |= u64::from(code) << (8 * index);
            }
            let args = [this.runtime_address(failure.symbol), this.word(layout)];
            this.slow_path(services::FAIL.symbol, &args);
            this.trap();
        });
        self.enter(onward);
    }

    pub(super) fn poll(&mut self) {
        let cx = self.context();
        let (top, limit) =
            (self.load_context(cx, offset::HEAP_TOP), self.load_context(cx, offset::HEAP_LIMIT));
        let is_due = self.b.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
        self.rarely(is_due, |this| this.safepoint(|this| this.slow_path(services::COLLECT.symbol, &[])));
    }

    pub(super) fn tick(&mut self) {
        let cx = self.context();
        let fuel = self.load_context(cx, offset::FUEL);
        let left = self.b.ins().iadd_imm_s(fuel, -1);
        self.store_context(cx, offset::FUEL, left);
        let is_empty = self.b.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        self.rarely(is_empty, |this| this.slow_path(services::REFUEL.symbol, &[]));
    }
}
