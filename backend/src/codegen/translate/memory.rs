//! Objects, globals and the data stack: allocation, loads, and stores with their write barrier.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{GlobalId, Inst, Kind, Op, Repr, Value};
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::native::services;
use pintail_runtime::object::LENGTH_OFFSET;
use pintail_runtime::value::OBJECT_TAG;

use super::{Translator, value_offset};
use crate::codegen::linkage::machine_type;
use crate::plan::objects::{
    Barrier, CONTENT, NewObject, PrefixWord, allocation_run, capture_offset, element_bytes, field_offset,
};

const TRUSTED: MemFlagsData = MemFlagsData::trusted();
/// Shifting by this converts between a number of values and a number of bytes.
const VALUE_SHIFT: i64 = VALUE_BYTES.ilog2() as i64;

/// From the top of the data stack to the value that has `depth` others above it.
fn stack_offset(depth: usize) -> i32 {
    -value_offset(1 + depth)
}

impl Translator<'_, '_> {
    pub(super) fn context(&mut self) -> ir::Value {
        self.builder.ins().get_pinned_reg(I64)
    }

    pub(super) fn load_context(&mut self, cx: ir::Value, offset: usize) -> ir::Value {
        self.builder.ins().load(I64, TRUSTED, cx, offset as i32)
    }

    pub(super) fn store_context(&mut self, cx: ir::Value, offset: usize, value: ir::Value) {
        self.builder.ins().store(TRUSTED, value, cx, offset as i32);
    }

    fn global_offset(&self, global: GlobalId) -> usize {
        self.offsets.globals + VALUE_BYTES * self.shared.data.global_slot(global)
    }

    /// Gives the address of fresh memory. This is a safepoint.
    pub(super) fn allocate(&mut self, bytes: usize) -> ir::Value {
        let slow_path = |this: &mut Self| {
            let bytes = this.word(bytes as u64);
            this.safepoint(|this| this.slow_path(services::ALLOCATE.symbol, &[bytes]));
            this.slow_path_result()
        };
        let cx = self.context();
        let top = self.load_context(cx, self.offsets.heap_top);
        let end = self.builder.ins().iadd_imm_u(top, bytes as i64);
        // Storing first keeps the fast path in one block. The slow path takes it back.
        self.store_context(cx, self.offsets.heap_top, end);
        let limit = self.load_context(cx, self.offsets.heap_limit);
        let is_full = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        self.value_or_slow_path(is_full, top, slow_path)
    }

    /// Makes the objects of the allocations at the start of `insts` with one check, and counts them.
    pub(super) fn allocate_run(&mut self, insts: &[Inst]) -> usize {
        let sizes = allocation_run(insts);
        let memory = self.allocate(sizes.iter().sum());
        let mut start = 0;
        for (inst, bytes) in insts.iter().zip(&sizes) {
            let object = self.fill_object(inst, memory, start);
            self.define(inst.results[0], object);
            start += bytes;
        }
        sizes.len()
    }

    /// Writes the object of a `New` or `Closure` at `start` bytes into `memory`, and gives it.
    fn fill_object(&mut self, inst: &Inst, memory: ir::Value, start: usize) -> ir::Value {
        let object = NewObject::plan(inst, &mut self.shared.data);
        let prefix: Vec<ir::Value> = object.prefix.iter().map(|word| self.prefix_word(*word)).collect();
        for (index, word) in prefix.into_iter().enumerate() {
            self.builder.ins().store(TRUSTED, word, memory, start as i32 + value_offset(index));
        }
        for (index, field) in object.fields.iter().enumerate() {
            let field = self.operand(*field, object.repr);
            self.builder.ins().store(TRUSTED, field, memory, (start + object.field_start(index)) as i32);
        }
        self.builder.ins().iadd_imm_u(memory, (start as u64 + object.tag) as i64)
    }

    fn prefix_word(&mut self, word: PrefixWord) -> ir::Value {
        match word {
            PrefixWord::Header(header) => self.word(header.0),
            PrefixWord::HeaderWithLength(header, length) => {
                let length = self.operand(length, Repr::Int);
                let length =
                    self.builder.ins().ishl_imm_u(length, i64::from(LENGTH_OFFSET) * i64::from(u8::BITS));
                self.builder.ins().bor_imm_u(length, header.0 as i64)
            }
            PrefixWord::Static(offset) => self.static_address(offset),
        }
    }

    /// The address of an element, as a base and a displacement.
    pub(super) fn element_address(&mut self, kind: Kind, args: &[Value]) -> (ir::Value, i32) {
        let array = self.tagged(args[0]);
        let known_index = self.shared.program.constants.as_int(args[1]);
        if let Some(index) = known_index.and_then(|index| u16::try_from(index).ok()) {
            return (array, CONTENT + i32::from(index) * element_bytes(kind) as i32);
        }
        let mut index = self.operand(args[1], Repr::Int);
        if element_bytes(kind) == VALUE_BYTES {
            index = self.builder.ins().ishl_imm_u(index, VALUE_SHIFT);
        }
        (self.builder.ins().iadd(array, index), CONTENT)
    }

    /// Translates an instruction that loads from an object or from the context.
    pub(super) fn read(&mut self, inst: &Inst) -> ir::Value {
        if inst.args.is_empty() {
            return self.read_context(inst.op);
        }
        if let Op::Element(kind) = inst.op {
            let (base, displacement) = self.element_address(kind, &inst.args);
            return match kind {
                Kind::STRING => self.builder.ins().uload8(I64, TRUSTED, base, displacement),
                _ => {
                    self.builder.ins().load(machine_type(Repr::of_element(kind)), TRUSTED, base, displacement)
                }
            };
        }
        let object = self.tagged(inst.args[0]);
        match inst.op {
            Op::Field(shape, index) => {
                self.builder.ins().load(I64, TRUSTED, object, field_offset(shape, index))
            }
            Op::Capture(_, index) => self.builder.ins().load(I64, TRUSTED, object, capture_offset(index)),
            Op::Length => self.builder.ins().uload32(TRUSTED, object, LENGTH_OFFSET - OBJECT_TAG as i32),
            Op::IsClosureOf(id) => {
                let expected = self.shared.data.function_info(id);
                let expected = self.static_address(expected);
                let info = self.boxed_word(object);
                self.builder.ins().icmp(IntCC::Equal, info, expected)
            }
            op => unreachable!("{op:?} does not read an object"),
        }
    }

    fn read_context(&mut self, op: Op) -> ir::Value {
        let cx = self.context();
        if let Op::GlobalGet(global) = op {
            return self.load_context(cx, self.global_offset(global));
        }
        let top = self.load_context(cx, self.offsets.data_top);
        match op {
            Op::StackPop => {
                let below = self.builder.ins().iadd_imm_s(top, i64::from(stack_offset(0)));
                self.store_context(cx, self.offsets.data_top, below);
                self.builder.ins().load(I64, TRUSTED, below, 0)
            }
            Op::StackPeek(depth) => self.builder.ins().load(I64, TRUSTED, top, stack_offset(depth as usize)),
            _ => {
                let base = self.load_context(cx, self.offsets.data_base);
                let bytes = self.builder.ins().isub(top, base);
                match op {
                    Op::StackHas(count) => self.builder.ins().icmp_imm_u(
                        IntCC::UnsignedGreaterThanOrEqual,
                        bytes,
                        i64::from(count) << VALUE_SHIFT,
                    ),
                    Op::StackDepth => self.builder.ins().ushr_imm_u(bytes, VALUE_SHIFT),
                    _ => unreachable!("{op:?} does not read the context"),
                }
            }
        }
    }

    /// Translates an instruction that stores into an object or into the context.
    pub(super) fn write(&mut self, inst: &Inst) {
        let args = &inst.args;
        match inst.op {
            Op::SetField(shape, index) => {
                let object = self.tagged(args[0]);
                self.store_traced(object, field_offset(shape, index), args[1]);
            }
            Op::SetElement(kind) => {
                let (base, displacement) = self.element_address(kind, args);
                match Repr::of_element(kind) {
                    Repr::Tagged => self.store_traced(base, displacement, args[2]),
                    raw => {
                        let element = self.operand(args[2], raw);
                        self.builder.ins().store(TRUSTED, element, base, displacement);
                    }
                }
            }
            Op::GlobalSet(global) => {
                let cx = self.context();
                let value = self.tagged(args[0]);
                self.store_context(cx, self.global_offset(global), value);
            }
            Op::StackPoke(depth) => {
                let cx = self.context();
                let value = self.tagged(args[0]);
                let top = self.load_context(cx, self.offsets.data_top);
                self.builder.ins().store(TRUSTED, value, top, stack_offset(depth as usize));
            }
            Op::StackPush => {
                let value = self.tagged(args[0]);
                let ends = [self.offsets.data_top, self.offsets.data_limit];
                self.push_word(value, ends, services::GROW_STACK.symbol);
            }
            op => unreachable!("{op:?} does not write"),
        }
    }

    /// Pushes onto the stack whose top and limit are at these offsets in the context. The service `grow`
    /// makes room when it is full.
    fn push_word(&mut self, word: ir::Value, [top_offset, limit_offset]: [usize; 2], grow: &'static str) {
        let cx = self.context();
        let top = self.load_context(cx, top_offset);
        let limit = self.load_context(cx, limit_offset);
        let is_full = self.builder.ins().icmp(IntCC::Equal, top, limit);
        let top = self.value_or_slow_path(is_full, top, |this| {
            this.slow_path(grow, &[]);
            this.load_context(cx, top_offset)
        });
        self.builder.ins().store(TRUSTED, word, top, 0);
        let above = self.builder.ins().iadd_imm_u(top, VALUE_BYTES as i64);
        self.store_context(cx, top_offset, above);
    }

    /// Stores into a field that the collector traces.
    fn store_traced(&mut self, base: ir::Value, displacement: i32, value: Value) {
        let word = self.tagged(value);
        self.builder.ins().store(TRUSTED, word, base, displacement);
        let is_boxed = match Barrier::plan(value, self.kinds(value)) {
            Barrier::Never => return,
            Barrier::Always => return self.barrier(base, displacement, word),
            Barrier::UnlessFixnum => self.builder.ins().band_imm_u(word, 1),
            Barrier::IfObject => self.has_tag(word, OBJECT_TAG),
        };
        self.if_unlikely(is_boxed, |this| this.barrier(base, displacement, word));
    }

    /// Remembers the slot that `word` went to, if an old object may now point to a young one. An
    /// immediate that happens to look like a young address only costs the collector a glance.
    fn barrier(&mut self, base: ir::Value, displacement: i32, word: ir::Value) {
        let cx = self.context();
        let start = self.load_context(cx, self.offsets.young_start);
        let size = self.load_context(cx, self.offsets.young_size);
        let is_young = |this: &mut Self, address| {
            let distance = this.builder.ins().isub(address, start);
            this.builder.ins().icmp(IntCC::UnsignedLessThan, distance, size)
        };
        let old_object = self.new_block(false);
        let done = self.new_block(false);
        let object_is_young = is_young(self, base);
        self.branch(object_is_young, &done.into(), &old_object.into());
        self.enter(old_object);
        let value_is_young = is_young(self, word);
        self.if_unlikely(value_is_young, |this| {
            let slot = this.builder.ins().iadd_imm_s(base, i64::from(displacement));
            let ends = [this.offsets.remembered_top, this.offsets.remembered_limit];
            this.push_word(slot, ends, services::REMEMBER.symbol);
        });
        self.builder.ins().jump(done, &[]);
        self.enter(done);
    }
}
