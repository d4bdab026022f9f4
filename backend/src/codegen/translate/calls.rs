//! Calls of script functions and of values.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use cranelift_codegen::isa::CallConv;
use pintail_midend::hla::{Callee, FuncId, Inst};
use pintail_runtime::native::services;
use pintail_runtime::object::KIND_OFFSET;
use pintail_runtime::value::OBJECT_TAG;

use super::{Translator, value_array, value_offset};
use crate::codegen::linkage::words;
use crate::codegen::stubs::Stub;
use crate::plan::calls::DirectEntry;

impl Translator<'_, '_> {
    pub(super) fn call(&mut self, callee: Callee, inst: &Inst) {
        if self.stack_checks.contains(&self.at) {
            self.check_stack();
        }
        let Callee::Direct(id) = callee else { return self.call_value(callee, inst) };
        let (callee, args) = self.direct_callee(id, inst);
        let call = match self.shared.facts.may_collect(id) {
            true => self.safepoint(|this| this.builder.ins().call(callee, &args)),
            false => self.builder.ins().call(callee, &args),
        };
        for (index, result) in inst.results.iter().enumerate() {
            self.define(*result, self.builder.inst_results(call)[index]);
        }
    }

    pub(super) fn tail_call(&mut self, callee: Callee, inst: &Inst) {
        if let Callee::Direct(id) = callee {
            let (callee, args) = self.direct_callee(id, inst);
            self.builder.ins().return_call(callee, &args);
            return;
        }
        self.enter_value(callee, inst, |this, signature, code, args| {
            this.builder.ins().return_call_indirect(signature, code, args);
        });
    }

    fn call_value(&mut self, callee: Callee, inst: &Inst) {
        let done = self.new_block(false);
        let result = self.builder.append_block_param(done, I64);
        self.enter_value(callee, inst, |this, signature, code, args| {
            let call = this.safepoint(|this| this.builder.ins().call_indirect(signature, code, args));
            let result = this.builder.inst_results(call)[0];
            this.builder.ins().jump(done, &[result.into()]);
        });
        self.enter(done);
        self.define(inst.results[0], result);
    }

    /// Raises an overflow if the stack pointer is below the limit.
    fn check_stack(&mut self) {
        let cx = self.context();
        let pointer = self.builder.ins().get_stack_pointer(I64);
        let limit = self.load_context(cx, self.offsets.call_stack_limit);
        let overflowed = self.builder.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
        self.throw_if(overflowed, services::OVERFLOW.symbol);
    }

    fn direct_callee(&mut self, id: FuncId, inst: &Inst) -> (ir::FuncRef, Vec<ir::Value>) {
        let callee = &self.shared.program.functions[id];
        let args =
            self.operands(&inst.args, callee.params().iter().map(|param| callee.reprs[param.defined()]));
        (self.callee(self.shared.symbols.function(id), args.len(), || None), args)
    }

    /// Finds the code to call, and has `call` end each path with the call itself. A compiled closure
    /// of the right arity is entered at once; the runtime prepares any other call.
    fn enter_value(
        &mut self,
        callee: Callee,
        inst: &Inst,
        call: impl Fn(&mut Self, ir::SigRef, ir::Value, &[ir::Value]),
    ) {
        let args = self.all_tagged(&inst.args);
        let prepared_call = |this: &mut Self| {
            let code = this.prepare_call(callee, &args);
            let stub = this.stub(Stub::Prepared, 1);
            let stub = this.builder.ins().func_addr(I64, stub);
            let signature = this.builder.import_signature(Stub::Prepared.signature(1));
            call(this, signature, stub, &[code]);
        };
        let entry = DirectEntry::plan(callee, self.kinds(inst.args[0]), args.len() - 1);
        let Some(entry) = entry.filter(|_| !self.cold) else { return prepared_call(self) };

        let slow = self.new_block(true);
        let fast = self.new_block(false);
        if entry.checks_tag {
            let is_object = self.has_tag(args[0], OBJECT_TAG);
            let object = self.new_block(false);
            self.branch(is_object, &object.into(), &slow.into());
            self.enter(object);
        }
        let trusted = MemFlagsData::trusted();
        let kind_and_arity =
            self.builder.ins().uload16(I64, trusted, args[0], KIND_OFFSET - OBJECT_TAG as i32);
        let expected = i64::from(entry.kind_and_arity);
        let matches = self.builder.ins().icmp_imm_u(IntCC::Equal, kind_and_arity, expected);
        self.branch(matches, &fast.into(), &slow.into());
        self.emit_cold(slow, prepared_call);
        self.enter(fast);
        let info = self.boxed_word(args[0]);
        let code = self.builder.ins().load(I64, trusted, info, self.shared.layout.function_info.code as i32);
        let signature = self.builder.import_signature(words(CallConv::Tail, args.len(), 1));
        call(self, signature, code, &args);
    }

    /// Has the runtime resolve a call of `args[0]`. Gives the code to call on the context's registers.
    fn prepare_call(&mut self, callee: Callee, args: &[ir::Value]) -> ir::Value {
        let area = self.call_area(args.len());
        for (index, arg) in args.iter().enumerate() {
            self.builder.ins().stack_store(I64, *arg, area, value_offset(index));
        }
        let address = self.builder.ins().stack_addr(I64, area, 0);
        let count = self.word(args.len() as u64);
        let spreads_last = self.word((callee == Callee::Apply).into());
        let request = [address, count, spreads_last];
        self.safepoint(|this| this.call_out(services::PREPARE_CALL.symbol, &request))
    }

    /// The part of the frame that all calls through the runtime share, made to hold at least `length` values.
    fn call_area(&mut self, length: usize) -> ir::StackSlot {
        let area =
            *self.call_area.get_or_insert_with(|| self.builder.create_sized_stack_slot(value_array(0)));
        let size = &mut self.builder.func.sized_stack_slots[area].size;
        *size = (*size).max(value_offset(length) as u32);
        area
    }
}
