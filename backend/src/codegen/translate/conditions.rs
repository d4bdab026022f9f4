//! Tests of a value's kind, as the cheapest branches that what is already known allows.
//!
//! A test for a set of kinds is a chain of cheap tests of the word's tag, then at most one look at an
//! object's header. Only the kinds that the value can have matter, so testing for the complement is often
//! shorter: for a value that is nil or some object, "is it an object?" becomes "is it not nil?".

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{Exit, Inst, Kind, Kinds, Op, Repr, Value};
use pintail_runtime::object::KIND_OFFSET;
use pintail_runtime::value::{CONS_TAG, FLOAT_TAG, IMMEDIATE_TAG, OBJECT_TAG, TAG_MASK};

use super::{Destination, Translator};

/// Kinds that can be an object with a header. A float can also be immediate.
const OBJECT: Kinds = Kinds::ANY.without(Kinds::IMMEDIATE).without(Kinds::CONS);

/// A test of the word alone.
#[derive(Clone, Copy)]
enum WordTest {
    Fixnum,
    Tag(u64),
    Exactly(Kind),
    Subtag(Kind),
    /// Only for a word that has the immediate tag.
    SubtagIn(Kinds),
}

impl WordTest {
    /// Tests that between them accept `wanted` and no other of `possible`, leaving objects aside.
    fn covering(wanted: Kinds, possible: Kinds) -> Vec<WordTest> {
        let mut tests = Vec::new();
        tests.extend(wanted.has(Kind::FIXNUM).then_some(WordTest::Fixnum));
        tests.extend(wanted.has(Kind::CONS).then_some(WordTest::Tag(CONS_TAG)));
        tests.extend(wanted.has(Kind::FLOAT).then_some(WordTest::Tag(FLOAT_TAG)));
        let subtagged = wanted & Kinds::SUBTAGGED;
        let one =
            |kind| if Kinds::SINGLETON.has(kind) { WordTest::Exactly(kind) } else { WordTest::Subtag(kind) };
        match subtagged.iter().count() {
            0 | 1 => tests.extend(subtagged.iter().map(one)),
            _ if (possible & Kinds::SUBTAGGED) == subtagged => tests.push(WordTest::Tag(IMMEDIATE_TAG)),
            2 => tests.extend(subtagged.iter().map(one)),
            _ => tests.push(WordTest::SubtagIn(subtagged)),
        }
        tests
    }

    /// In rough numbers of instructions.
    fn cost(tests: &[WordTest]) -> usize {
        let one = |test: &WordTest| match test {
            WordTest::Fixnum | WordTest::Exactly(_) | WordTest::Subtag(_) => 2,
            WordTest::Tag(_) => 3,
            WordTest::SubtagIn(_) => 7,
        };
        tests.iter().map(one).sum()
    }
}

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

    /// Tests for the wanted kinds, or for all the others that are possible if that is cheaper.
    fn test(&mut self, inst: &Inst, yes: &Destination, no: &Destination) {
        let Op::Is(wanted) = inst.op else { unreachable!("only `Is` is a kind test") };
        let value = self.tagged(inst.args[0]);
        let possible = self.kinds(inst.args[0]);
        let sides = [(wanted & possible, yes, no), (possible - wanted, no, yes)];
        let plans = sides.map(|(kinds, hit, miss)| {
            let tests = WordTest::covering(kinds, possible);
            let object_cost = match kinds & OBJECT {
                Kinds::NONE => 0,
                objects if objects == possible & OBJECT => 3,
                // These are nearly always immediate, so the look at the header is rare.
                objects if objects.within(Kinds::NUMBER) => 4,
                _ => 5,
            };
            (WordTest::cost(&tests) + object_cost, tests, kinds & OBJECT, hit, miss)
        });
        let (_, tests, objects, hit, miss) =
            plans.into_iter().min_by_key(|plan| plan.0).expect("there are two");

        let mut remaining = tests.len() + usize::from(!objects.is_empty());
        if remaining == 0 {
            self.builder.ins().jump(miss.block, &miss.args);
        }
        for test in tests {
            remaining -= 1;
            let passed = self.word_test(test, value);
            if remaining == 0 {
                return self.branch(passed, hit, miss);
            }
            let next = self.new_block(false);
            self.branch(passed, hit, &next.into());
            self.enter(next);
        }
        if !objects.is_empty() {
            self.test_object(value, objects, possible, hit, miss);
        }
    }

    /// Branches on whether `value` is an object of one of the `wanted` kinds.
    fn test_object(
        &mut self,
        value: ir::Value,
        wanted: Kinds,
        possible: Kinds,
        hit: &Destination,
        miss: &Destination,
    ) {
        if possible.overlaps(Kinds::IMMEDIATE | Kinds::CONS | Kinds::FLOAT) {
            let is_object = self.has_tag(value, OBJECT_TAG);
            if wanted == possible & OBJECT {
                return self.branch(is_object, hit, miss);
            }
            let next = self.new_block(wanted.within(Kinds::NUMBER));
            self.branch(is_object, &next.into(), miss);
            self.enter(next);
        }
        let kind = self.object_kind(value);
        match (wanted.single(), ((possible & OBJECT) - wanted).single()) {
            (Some(only), _) => {
                let passed = self.builder.ins().icmp_imm_u(IntCC::Equal, kind, i64::from(only.number()));
                self.branch(passed, hit, miss);
            }
            (_, Some(other)) => {
                let failed = self.builder.ins().icmp_imm_u(IntCC::Equal, kind, i64::from(other.number()));
                self.branch(failed, miss, hit);
            }
            _ => {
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
        let shifted = self.builder.ins().ushr(set, kind);
        let bit = self.builder.ins().band_imm_u(shifted, 1);
        self.builder.ins().icmp_imm_u(IntCC::NotEqual, bit, 0)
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
