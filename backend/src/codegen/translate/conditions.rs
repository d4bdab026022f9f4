//! Tests of a value's kind, as the branches that [`KindTest`] plans.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{Exit, Inst, Kind, Kinds, Op, Repr, Value};
use pintail_runtime::object::KIND_OFFSET;
use pintail_runtime::value::{FLOAT_TAG, IMMEDIATE_TAG, OBJECT_TAG, TAG_MASK};

use super::{Destination, Translator};
use crate::plan::kind_tests::{HeaderTest, KindTest, ObjectTest, WordTest};

impl Translator<'_, '_> {
    /// Whether instruction `index` is a kind test that only the branch or guard right after it
    /// uses, and which is therefore emitted there as control flow.
    pub(super) fn is_fused_test(&self, index: usize) -> bool {
        let block = &self.function.blocks[self.at.0];
        let user = match (block.insts.get(index + 1), &block.exit) {
            (Some(Inst { op: Op::Guard(_), args, .. }), _) => args[0],
            (None, Exit::Branch(condition, _)) => *condition,
            _ => return false,
        };
        let inst = &block.insts[index];
        matches!(inst.op, Op::Is(_)) && inst.results[0] == user && self.use_counts[user.defined()] == 1
    }

    /// Ends the current block with a branch on the condition of the guard or exit being translated.
    pub(super) fn branch_on(&mut self, condition: Value, then: &Destination, otherwise: &Destination) {
        if self.follows_fused_test() {
            return self.test(&self.function.blocks[self.at.0].insts[self.at.1 - 1], then, otherwise);
        }
        let condition = self.operand(condition, Repr::Bool);
        self.branch(condition, then, otherwise);
    }

    pub(super) fn follows_fused_test(&self) -> bool {
        self.at.1 > 0 && self.is_fused_test(self.at.1 - 1)
    }

    pub(super) fn test_as_value(&mut self, inst: &Inst) -> ir::Value {
        let block = self.new_block(false);
        let result = self.builder.append_block_param(block, I8);
        let [yes, no] = [1, 0].map(|truth| Destination {
            args: vec![self.builder.ins().iconst(I8, truth).into()],
            ..block.into()
        });
        self.test(inst, &yes, &no);
        self.enter(block);
        result
    }

    fn test(&mut self, inst: &Inst, yes: &Destination, no: &Destination) {
        let Op::Is(wanted) = inst.op else { unreachable!("only `Is` is a kind test") };
        let value = self.tagged(inst.args[0]);
        let possible = self.kinds(inst.args[0]);
        let KindTest { word_tests, mut object_test, is_inverted } = KindTest::plan(wanted, possible);
        let (hit, miss) = if is_inverted { (no, yes) } else { (yes, no) };
        let was_cold = self.cold;
        if let ([WordTest::Tag(FLOAT_TAG)], Some(test)) = (&word_tests[..], &mut object_test)
            && possible.overlaps(Kinds::IMMEDIATE | Kinds::CONS)
            && test.header_test.is_some()
            && !test.is_rare
        {
            // Most values are neither floats nor objects, and one test sends them all on their way.
            // Where there are symbols, they are taken to be the usual case.
            let is_candidate = self.is_float_or_object(value);
            self.cold |= possible.has(Kind::SYMBOL);
            let next = self.new_block(false);
            self.branch(is_candidate, &next.into(), miss);
            self.enter(next);
            test.checks_tag = false;
        }
        self.test_parts(word_tests, object_test, value, [hit, miss]);
        self.cold = was_cold;
    }

    fn test_parts(
        &mut self,
        word_tests: Vec<WordTest>,
        object_test: Option<ObjectTest>,
        value: ir::Value,
        [hit, miss]: [&Destination; 2],
    ) {
        let mut remaining = word_tests.len() + usize::from(object_test.is_some());
        if remaining == 0 {
            self.builder.ins().jump(miss.block, &miss.args);
        }
        for test in word_tests {
            remaining -= 1;
            let passed = self.word_test(test, value);
            if remaining == 0 {
                return self.branch(passed, hit, miss);
            }
            let next = self.new_block(false);
            self.branch(passed, hit, &next.into());
            self.enter(next);
        }
        if let Some(test) = object_test {
            self.test_object(test, value, hit, miss);
        }
    }

    fn test_object(&mut self, test: ObjectTest, value: ir::Value, hit: &Destination, miss: &Destination) {
        let Some(header_test) = test.header_test else {
            let is_object = self.has_tag(value, OBJECT_TAG);
            return self.branch(is_object, hit, miss);
        };
        if test.checks_tag {
            let is_object = self.has_tag(value, OBJECT_TAG);
            let next = self.new_block(test.is_rare);
            self.branch(is_object, &next.into(), miss);
            self.enter(next);
        }
        let kind = self.object_kind(value);
        match header_test {
            HeaderTest::Is(only) => {
                let passed = self.builder.ins().icmp_imm_u(IntCC::Equal, kind, i64::from(only.number()));
                self.branch(passed, hit, miss);
            }
            HeaderTest::IsNot(other) => {
                let failed = self.builder.ins().icmp_imm_u(IntCC::Equal, kind, i64::from(other.number()));
                self.branch(failed, miss, hit);
            }
            HeaderTest::IsIn(wanted) => {
                let passed = self.is_member(kind, wanted);
                self.branch(passed, hit, miss);
            }
        }
    }

    fn word_test(&mut self, test: WordTest, value: ir::Value) -> ir::Value {
        let word = |kind| pintail_runtime::Value::immediate(kind, 0).bits() as i64;
        match test {
            WordTest::Fixnum => {
                let low_bit = self.builder.ins().band_imm_u(value, 1);
                self.builder.ins().icmp_imm_u(IntCC::Equal, low_bit, 0)
            }
            WordTest::Tag(tag) => self.has_tag(value, tag),
            WordTest::Exactly(kind) => self.builder.ins().icmp_imm_u(IntCC::Equal, value, word(kind)),
            WordTest::Subtag(kind) => {
                let low_byte = self.builder.ins().ireduce(I8, value);
                self.builder.ins().icmp_imm_u(IntCC::Equal, low_byte, word(kind))
            }
            WordTest::SubtagIn(kinds) => {
                let subtag = self.builder.ins().ushr_imm_u(value, 3);
                let subtag = self.builder.ins().band_imm_u(subtag, 31);
                let is_immediate = self.has_tag(value, IMMEDIATE_TAG);
                let is_member = self.is_member(subtag, kinds);
                self.builder.ins().band(is_immediate, is_member)
            }
        }
    }

    /// Whether the kind with the number `kind` is in a set, by a test of that bit.
    fn is_member(&mut self, kind: ir::Value, kinds: Kinds) -> ir::Value {
        let set = self.word(kinds.bits());
        // In this form, Cranelift finds the processor's instruction for testing a bit.
        let one = self.word(1);
        let mask = self.builder.ins().ishl(one, kind);
        let bit = self.builder.ins().band(set, mask);
        self.builder.ins().icmp_imm_u(IntCC::NotEqual, bit, 0)
    }

    /// Less the float's tag, the two tags differ in one bit, which the mask leaves out.
    fn is_float_or_object(&mut self, value: ir::Value) -> ir::Value {
        const DIFFERENCE: u64 = OBJECT_TAG - FLOAT_TAG;
        const _: () = assert!(DIFFERENCE.is_power_of_two());
        let untagged = self.builder.ins().iadd_imm_s(value, -(FLOAT_TAG as i64));
        let mismatch = self.builder.ins().band_imm_u(untagged, (TAG_MASK & !DIFFERENCE) as i64);
        self.builder.ins().icmp_imm_u(IntCC::Equal, mismatch, 0)
    }

    /// Zero just if `value` has this tag. Subtracting the tag first lets one instruction both mask and test.
    pub(super) fn tag_mismatch(&mut self, value: ir::Value, tag: u64) -> ir::Value {
        let untagged = self.builder.ins().iadd_imm_s(value, -(tag as i64));
        self.builder.ins().band_imm_u(untagged, TAG_MASK as i64)
    }

    pub(super) fn has_tag(&mut self, value: ir::Value, tag: u64) -> ir::Value {
        let mismatch = self.tag_mismatch(value, tag);
        self.builder.ins().icmp_imm_u(IntCC::Equal, mismatch, 0)
    }

    pub(super) fn object_kind(&mut self, object: ir::Value) -> ir::Value {
        self.builder.ins().uload8(I64, MemFlagsData::trusted(), object, KIND_OFFSET - OBJECT_TAG as i32)
    }
}
