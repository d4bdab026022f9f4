//! The operations that reach C.

use cranelift_codegen::ir::types::{F32, F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{COp, Inst};
use pintail_runtime::c_calls::{CSignature, CType};

use super::Translator;
use crate::codegen::c_convention::{self, machine_type};

/// C's memory need not be aligned. With its own optimiser off, Cranelift neither drops nor merges an access.
const VOLATILE: MemFlagsData = MemFlagsData::new().with_notrap();

impl Translator<'_, '_> {
    pub(super) fn c_operation(&mut self, op: COp, inst: &Inst) {
        let args = self.operands(&inst.args, (0..).map(|index| op.operand_repr(index)));
        let result = match op {
            COp::Symbol(name, _) => {
                let symbol = self.shared.program.symbol_name(name);
                Some(c_convention::linked_address(&mut self.builder, self.shared.module, symbol))
            }
            COp::Call { signature, calls_back } => self.call_c(signature, calls_back, args[0], &args[1..]),
            COp::Load(c_type) => {
                let loaded = self.builder.ins().load(machine_type(c_type), VOLATILE, args[0], 0);
                Some(self.widen_from_c(c_type, loaded))
            }
            COp::Store(c_type) => {
                let stored = self.narrow_for_c(c_type, args[1]);
                self.builder.ins().store(VOLATILE, stored, args[0], 0);
                None
            }
            COp::Flag(flag) => {
                let (cx, offset) = (self.context(), self.offsets.flag(flag) as i32);
                Some(self.builder.ins().load(I8, MemFlagsData::trusted(), cx, offset))
            }
            COp::SetFlag(flag) => {
                let (cx, offset) = (self.context(), self.offsets.flag(flag) as i32);
                self.builder.ins().store(MemFlagsData::trusted(), args[0], cx, offset);
                None
            }
            COp::ByWidth(narrow, wide) => {
                Some(self.word(COp::choose_by_width(narrow, wide, self.shared.layout.pointer_bytes).into()))
            }
        };
        if let Some(result) = result {
            self.define(inst.results[0], result);
        }
    }

    fn call_c(
        &mut self,
        signature: CSignature,
        calls_back: bool,
        address: ir::Value,
        numbers: &[ir::Value],
    ) -> Option<ir::Value> {
        let typed = signature.parameters().zip(numbers);
        let mut args: Vec<ir::Value> =
            typed.map(|(c_type, number)| self.narrow_for_c(c_type, *number)).collect();
        let call = if calls_back {
            args.push(address);
            let stub = self.shared.symbols.c_stub(self.shared.module, signature);
            let stub = self.callee(stub, args.len(), || None);
            self.safepoint(|this| this.builder.ins().call(stub, &args))
        } else {
            c_convention::call(
                &mut self.builder,
                self.shared.module,
                &self.offsets,
                signature,
                address,
                &args,
            )
        };
        let result = *self.builder.inst_results(call).first()?;
        Some(self.widen_from_c(signature.result, result))
    }

    /// From a raw integer or float to a C value.
    fn narrow_for_c(&mut self, c_type: CType, number: ir::Value) -> ir::Value {
        match machine_type(c_type) {
            I64 | F64 => number,
            F32 => self.builder.ins().fdemote(F32, number),
            narrow => self.builder.ins().ireduce(narrow, number),
        }
    }

    fn widen_from_c(&mut self, c_type: CType, value: ir::Value) -> ir::Value {
        match machine_type(c_type) {
            I64 | F64 => value,
            F32 => self.builder.ins().fpromote(F64, value),
            _ if c_type.is_signed() => self.builder.ins().sextend(I64, value),
            _ => self.builder.ins().uextend(I64, value),
        }
    }
}
