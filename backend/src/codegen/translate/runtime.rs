//! Calls into the runtime: built-ins, failing guards and slow paths.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, Signature};
use cranelift_module::FuncId;
use pintail_midend::hla::{Builtin, Effects, Inst, List, Op, Repr, Value};
use pintail_runtime::Value as Tagged;
use pintail_runtime::native::services;

use super::Translator;
use crate::codegen::linkage::{reference, words};
use crate::codegen::stubs::Stub;
use crate::plan::calls::operand_kinds;

impl Translator<'_, '_> {
    /// A reference to a function, for calls with this many arguments.
    pub(super) fn callee(
        &mut self,
        id: FuncId,
        arguments: usize,
        signature: impl FnOnce() -> Option<Signature>,
    ) -> ir::FuncRef {
        *self.callees.entry((id, arguments)).or_insert_with(|| {
            let callee = reference(self.shared.module, id, self.builder.func);
            let dfg = &mut self.builder.func.dfg;
            if let Some(signature) = signature() {
                dfg.signatures[dfg.ext_funcs[callee].signature] = signature;
            }
            callee
        })
    }

    fn runtime_function(&mut self, symbol: &'static str, arguments: usize) -> ir::FuncRef {
        let id = self.shared.symbols.import(self.shared.module, symbol);
        let call_conv = self.shared.module.isa().default_call_conv();
        self.callee(id, arguments, || Some(words(call_conv, 1 + arguments, 1)))
    }

    fn runtime_address(&mut self, symbol: &'static str) -> ir::Value {
        let function = self.runtime_function(symbol, 0);
        self.builder.ins().func_addr(I64, function)
    }

    /// A reference to a stub, for calls with this many arguments.
    pub(super) fn stub(&mut self, stub: Stub, arguments: usize) -> ir::FuncRef {
        let id = self.shared.symbols.stub(self.shared.module, stub);
        self.callee(id, arguments, || Some(stub.signature(arguments)))
    }

    fn call_through_stub(&mut self, stub: Stub, symbol: &'static str, args: &[ir::Value]) -> ir::Inst {
        let callee = self.stub(stub, 1 + args.len());
        let target = self.runtime_address(symbol);
        self.builder.ins().call(callee, &[&[target], args].concat())
    }

    /// Calls a runtime function that may walk the stack.
    pub(super) fn call_out(&mut self, symbol: &'static str, args: &[ir::Value]) -> ir::Value {
        let call = self.call_through_stub(Stub::Plain, symbol, args);
        self.builder.inst_results(call)[0]
    }

    /// Calls a runtime function that may walk the stack, and leaves every register as it was.
    pub(super) fn slow_path(&mut self, symbol: &'static str, args: &[ir::Value]) {
        self.call_through_stub(Stub::Preserving, symbol, args);
    }

    /// What the function of the latest [`Translator::slow_path`] returned.
    pub(super) fn slow_path_result(&mut self) -> ir::Value {
        let cx = self.context();
        self.load_context(cx, self.offsets.scratch)
    }

    /// Calls a service that never returns if `condition` holds.
    pub(super) fn throw_if(&mut self, condition: ir::Value, service: &'static str) {
        let throw = self.new_block(true);
        let next = self.new_block(false);
        self.branch(condition, &throw.into(), &next.into());
        self.emit_cold(throw, |this| {
            let stub = this.stub(Stub::Throw(service), 0);
            this.builder.ins().call(stub, &[]);
            this.trap();
        });
        self.enter(next);
    }

    /// Calls a built-in: directly, unless it may call back into a script or the code is cold.
    pub(super) fn builtin(&mut self, inst: &Inst) -> ir::Value {
        let builtin = inst.op.builtin().expect("the operation is a built-in");
        let args = self.all_tagged(&inst.args);
        let result = if builtin.effects.has(Effects::CALLS) {
            self.safepoint(|this| this.call_out(builtin.symbol, &args))
        } else if self.cold {
            return self.slow_builtin(builtin, &args, inst.results[0]);
        } else {
            let callee = self.runtime_function(builtin.symbol, args.len());
            let cx = self.context();
            let call = self.builder.ins().call(callee, &[&[cx], &args[..]].concat());
            self.builder.inst_results(call)[0]
        };
        if builtin.effects.has(Effects::FAILS) {
            let failed = self.builder.ins().icmp_imm_u(IntCC::Equal, result, Tagged::FAULT.bits() as i64);
            self.throw_if(failed, services::THROW.symbol);
        }
        result
    }

    /// Calls a built-in in cold code, through a stub that also does the work of any poll that follows it.
    fn slow_builtin(&mut self, builtin: &Builtin, args: &[ir::Value], result: Value) -> ir::Value {
        let (block, index) = self.at;
        if self.is_fused_poll(index + 1) {
            // The roots are those of the poll, but for the result, which the stub keeps.
            self.at = (block, index + 1);
            self.roots.forget(self.at, result.defined());
            self.safepoint(|this| {
                this.call_through_stub(Stub::Builtin { polls: true }, builtin.symbol, args)
            });
        } else {
            self.call_through_stub(Stub::Builtin { polls: false }, builtin.symbol, args);
        }
        self.slow_path_result()
    }

    /// Whether instruction `index` is a poll that is left to the stub of the built-in before it.
    pub(super) fn is_fused_poll(&self, index: usize) -> bool {
        let block = &self.function.blocks[self.at.0];
        let is_slow_builtin =
            |inst: &Inst| inst.op.builtin().is_some_and(|it| !it.effects.has(Effects::CALLS));
        block.cold
            && block.insts.get(index).is_some_and(|inst| inst.op == Op::Poll)
            && block.insts[..index].last().is_some_and(is_slow_builtin)
    }

    /// Branches on a guard's condition, to a cold block that has the built-in `failure` raise the error.
    ///
    /// The guards of one operation, such as those of a vector's kind and of its bounds, share that block.
    pub(super) fn guard(&mut self, failure: &'static Builtin, inst: &Inst) {
        let operands = &inst.args[1..];
        let key = (failure, List::from(operands), inst.site);
        let known = self.failures.get(&key).copied();
        let fail = known.unwrap_or_else(|| self.new_block(true));
        let next = self.new_block(false);
        self.branch_on(inst.args[0], &next.into(), &fail.into());
        if known.is_none() {
            self.failures.insert(key, fail);
            // The block is not sealed, since more guards may lead to it.
            self.builder.switch_to_block(fail);
            self.fail(failure, operands);
        }
        self.enter(next);
    }

    /// Ends the current block by having a built-in raise its error.
    fn fail(&mut self, failure: &'static Builtin, operands: &[Value]) {
        let kinds = operand_kinds(operands.iter().map(|operand| self.repr(*operand)));
        let as_word = |&operand: &Value| {
            let repr = self.repr(operand);
            let value = self.operand(operand, repr);
            match repr {
                Repr::Float => self.builder.ins().bitcast(I64, MemFlagsData::new(), value),
                Repr::Bool => self.builder.ins().uextend(I64, value),
                _ => value,
            }
        };
        let args: Vec<ir::Value> = operands.iter().map(as_word).collect();
        let stub = self.stub(Stub::Fail { builtin: failure, kinds }, args.len());
        self.builder.ins().call(stub, &args);
        self.trap();
    }

    /// Collects if Rust code has asked for that, or has allocated past the limit.
    pub(super) fn poll(&mut self) {
        let cx = self.context();
        let top = self.load_context(cx, self.offsets.heap_top);
        let limit = self.load_context(cx, self.offsets.heap_limit);
        let is_due = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
        self.if_unlikely(is_due, |this| this.safepoint(|this| this.slow_path(services::COLLECT.symbol, &[])));
    }

    /// Counts one cycle.
    pub(super) fn tick(&mut self) {
        let cx = self.context();
        let fuel = self.load_context(cx, self.offsets.fuel);
        let left = self.builder.ins().iadd_imm_s(fuel, -1);
        self.store_context(cx, self.offsets.fuel, left);
        let is_empty = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        self.if_unlikely(is_empty, |this| this.slow_path(services::REFUEL.symbol, &[]));
    }
}
