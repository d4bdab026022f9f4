//! Calls of script functions and of values.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind};
use cranelift_codegen::isa::CallConv;
use pintail_midend::hla::{Callee, FuncId, Inst, Kind, Kinds};
use pintail_runtime::call::{FunctionInfo, REGISTER_ARGUMENTS};
use pintail_runtime::context::offset;
use pintail_runtime::native::services;
use pintail_runtime::object::KIND_OFFSET;
use pintail_runtime::value::OBJECT_TAG;

use super::Translator;
use crate::codegen::linkage::words;

impl Translator<'_, '_> {
    pub(super) fn call(&mut self, callee: Callee, inst: &Inst) {
        let Callee::Direct(id) = callee else { return self.call_value(callee, inst) };
        if !self.unit.facts.is_shallow(id) {
            self.check_stack();
        }
        let (callee, args) = self.direct_callee(id, inst);
        let call = match self.unit.facts.may_collect(id) {
            true => self.safepoint(|this| this.b.ins().call(callee, &args)),
            false => self.b.ins().call(callee, &args),
        };
        for (index, result) in inst.results.iter().enumerate() {
            self.define(*result, self.b.inst_results(call)[index]);
        }
    }

    pub(super) fn tail_call(&mut self, callee: Callee, inst: &Inst) {
        if let Callee::Direct(id) = callee {
            let (callee, args) = self.direct_callee(id, inst);
            self.b.ins().return_call(callee, &args);
            return;
        }
        self.enter_value(callee, inst, |this, signature, code, args| {
            this.b.ins().return_call_indirect(signature, code, args);
        });
    }

    fn call_value(&mut self, callee: Callee, inst: &Inst) {
        self.check_stack();
        let done = self.new_block(false);
        let result = self.b.append_block_param(done, I64);
        self.enter_value(callee, inst, |this, signature, code, args| {
            let call = this.safepoint(|this| this.b.ins().call_indirect(signature, code, args));
            let result = this.b.inst_results(call)[0];
            this.b.ins().jump(done, &[result.into()]);
        });
        self.enter(done);
        self.define(inst.results[0], result);
    }

    /// The check is made before the first call rather than on entry, so base cases are spared it.
    fn check_stack(&mut self) {
        if !std::mem::replace(&mut self.stack_checked, true) {
            let (cx, pointer) = (self.context(), self.b.ins().get_stack_pointer(I64));
            let limit = self.load_context(cx, offset::CALL_STACK_LIMIT);
            let overflowed = self.b.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
            self.throw_if(overflowed, services::OVERFLOW.symbol);
        }
    }

    fn direct_callee(&mut self, id: FuncId, inst: &Inst) -> (ir::FuncRef, Vec<ir::Value>) {
        let callee = &self.unit.program.functions[id];
        let args =
            self.operands(&inst.args, callee.params().iter().map(|param| callee.reprs[param.defined()]));
        (self.callee(self.unit.symbols.function(id), args.len(), || None), args)
    }

    /// Finds the code to call, and has `call` end each path with the call itself. A compiled closure
    /// of the right arity is entered at once; the runtime prepares any other call.
    fn enter_value(
        &mut self,
        callee: Callee,
        inst: &Inst,
        call: impl Fn(&mut Self, ir::SigRef, ir::Value, &[ir::Value]),
    ) {
        let trusted = MemFlagsData::trusted();
        let args = self.all_tagged(&inst.args);
        let prepared_call = |this: &mut Self| {
            let area = this.call_area(args.len());
            for (index, arg) in args.iter().enumerate() {
                this.b.ins().stack_store(I64, *arg, area, 8 * index as i32);
            }
            let address = this.b.ins().stack_addr(I64, area, 0);
            let request =
                [address, this.word(args.len() as u64), this.word((callee == Callee::Apply).into())];
            let code = this.safepoint(|this| this.call_out(services::PREPARE_CALL.symbol, &request));
            let cx = this.context();
            let registers: Vec<_> = (0..=REGISTER_ARGUMENTS)
                .map(|it| this.load_context(cx, offset::REGISTERS + 8 * it))
                .collect();
            let signature = this.b.import_signature(words(CallConv::Tail, registers.len(), 1));
            call(this, signature, code, &registers);
        };
        let (count, kinds) = (args.len() - 1, self.kinds(inst.args[0]));
        if callee == Callee::Apply || count > REGISTER_ARGUMENTS || !kinds.has(Kind::CLOSURE) || self.cold {
            return prepared_call(self);
        }

        let (slow, fast) = (self.new_block(true), self.new_block(false));
        if kinds.overlaps(Kinds::IMMEDIATE | Kinds::CONS | Kinds::FLOAT) {
            let (is_object, object) = (self.has_tag(args[0], OBJECT_TAG), self.new_block(false));
            self.branch(is_object, &object.into(), &slow.into());
            self.enter(object);
        }
        let kind_and_arity = self.b.ins().uload16(I64, trusted, args[0], KIND_OFFSET - OBJECT_TAG as i32);
        let expected = i64::from(Kind::CLOSURE.number()) | (count as i64) << 8;
        let matches = self.b.ins().icmp_imm_u(IntCC::Equal, kind_and_arity, expected);
        self.branch(matches, &fast.into(), &slow.into());
        self.aside(slow, prepared_call);
        self.enter(fast);
        let info = self.boxed_word(args[0]);
        let code = self.b.ins().load(I64, trusted, info, offset_of!(FunctionInfo, code) as i32);
        let signature = self.b.import_signature(words(CallConv::Tail, args.len(), 1));
        call(self, signature, code, &args);
    }

    fn call_area(&mut self, words: usize) -> ir::StackSlot {
        let empty = StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3);
        let area = *self.call_area.get_or_insert_with(|| self.b.create_sized_stack_slot(empty));
        let size = &mut self.b.func.sized_stack_slots[area].size;
        *size = (*size).max(8 * words as u32);
        area
    }
}
