//! Between tagged words and raw numbers.
//!
//! Each conversion computes the result for an immediate in line, and leaves a boxed number to a cold block.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{Kind, Kinds, Repr, Value};
use pintail_runtime::Value as Tagged;
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::object::{Header, KIND_OFFSET};
use pintail_runtime::value::{FLOAT_BIAS, FLOAT_ROTATION, FLOAT_TAG, OBJECT_TAG};

use super::{Translator, value_offset};
use crate::plan::objects::CONTENT;

impl Translator<'_, '_> {
    /// Changes a value's representation. One side is tagged. The kinds of `to` say what the value can be at this point.
    pub(super) fn convert(&mut self, from: Value, to: Value) -> ir::Value {
        let value = self.operand(from, self.repr(from));
        let is_small = self.kinds(to).within(Kinds::FIXNUM);
        match (self.repr(from), self.repr(to)) {
            (Repr::Tagged, Repr::Int) => {
                self.fixnums.extend(is_small.then_some((to, value)));
                self.untag_int(value, is_small)
            }
            (Repr::Tagged, Repr::Float) => self.untag_float(value),
            (Repr::Tagged, Repr::Bool) => {
                self.builder.ins().icmp_imm_u(IntCC::Equal, value, Tagged::TRUE.bits() as i64)
            }
            (Repr::Tagged, Repr::Fix(_)) => self.boxed_word(value),
            (Repr::Tagged, Repr::Tagged) => value,
            (Repr::Int, _) => {
                self.tagged_sum(from, is_small).unwrap_or_else(|| self.tag_int(value, is_small))
            }
            (Repr::Float, _) => self.tag_float(value),
            (Repr::Bool, _) => {
                let truth = self.builder.ins().uextend(I64, value);
                let step = self.multiply_by(truth, (Tagged::TRUE.bits() - Tagged::FALSE.bits()) as i64);
                self.builder.ins().iadd_imm_u(step, Tagged::FALSE.bits() as i64)
            }
            (Repr::Fix(kind), _) => self.box_word(kind, value),
        }
    }

    /// The word after an object's header.
    pub(super) fn boxed_word(&mut self, boxed: ir::Value) -> ir::Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), boxed, CONTENT)
    }

    fn untag_int(&mut self, value: ir::Value, is_small: bool) -> ir::Value {
        let small = self.builder.ins().sshr_imm_u(value, 1);
        if is_small {
            return small;
        }
        let is_boxed = self.builder.ins().band_imm_u(value, 1);
        self.value_or_slow_path(is_boxed, small, |this| this.boxed_word(value))
    }

    fn tag_int(&mut self, number: ir::Value, is_small: bool) -> ir::Value {
        let small = self.builder.ins().iadd(number, number);
        if is_small {
            return small;
        }
        // Doubling overflows just if it changes the sign.
        let sign_change = self.builder.ins().bxor(small, number);
        let overflowed = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, sign_change, 0);
        self.value_or_slow_path(overflowed, small, |this| this.box_word(Kind::BIGINT, number))
    }

    fn untag_float(&mut self, value: ir::Value) -> ir::Value {
        let rotated = self.builder.ins().rotr_imm_u(value, i64::from(FLOAT_ROTATION));
        let immediate = self.builder.ins().iadd_imm_s(rotated, FLOAT_BIAS.wrapping_neg() as i64);
        // Of the two tags that a float can have, only the object's has this bit.
        let is_boxed = self.builder.ins().band_imm_u(value, (OBJECT_TAG & !FLOAT_TAG) as i64);
        let bits = self.value_or_slow_path(is_boxed, immediate, |this| this.boxed_word(value));
        self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    fn tag_float(&mut self, number: ir::Value) -> ir::Value {
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), number);
        let biased = self.builder.ins().iadd_imm_s(bits, FLOAT_BIAS as i64);
        let immediate = self.builder.ins().rotl_imm_u(biased, i64::from(FLOAT_ROTATION));
        let out_of_range = self.tag_mismatch(immediate, FLOAT_TAG);
        self.value_or_slow_path(out_of_range, immediate, |this| this.box_word(Kind::FLOAT, bits))
    }

    pub(super) fn box_word(&mut self, kind: Kind, word: ir::Value) -> ir::Value {
        let header = self.word(Header::new(kind, 0, 1).0);
        self.box_with_header(header, word)
    }

    pub(super) fn box_fix_of_any_scale(&mut self, mantissa: ir::Value, scale: ir::Value) -> ir::Value {
        let scale = self.builder.ins().ishl_imm_u(scale, i64::from(KIND_OFFSET) * i64::from(u8::BITS));
        let header = self.builder.ins().iadd_imm_u(scale, Header::new(Kind::fix(0), 0, 1).0 as i64);
        self.box_with_header(header, mantissa)
    }

    fn box_with_header(&mut self, header: ir::Value, word: ir::Value) -> ir::Value {
        let memory = self.allocate(2 * VALUE_BYTES);
        self.builder.ins().store(MemFlagsData::trusted(), header, memory, 0);
        self.builder.ins().store(MemFlagsData::trusted(), word, memory, value_offset(1));
        self.builder.ins().iadd_imm_u(memory, OBJECT_TAG as i64)
    }
}
