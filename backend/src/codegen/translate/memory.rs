//! Objects, globals and the data stack: allocation, loads, and stores with their write barrier.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{GlobalId, Inst, Kind, Kinds, Op, Repr, Shape, Value};
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::native::services;
use pintail_runtime::object::{Header, LENGTH_OFFSET};
use pintail_runtime::value::{CONS_TAG, OBJECT_TAG};

use super::{Translator, value_offset};
use crate::codegen::linkage::machine_type;

const TRUSTED: MemFlagsData = MemFlagsData::trusted();
/// From a tagged pointer to what follows the header.
pub(super) const CONTENT: i32 = value_offset(1) - OBJECT_TAG as i32;
/// Shifting by this converts between a number of values and a number of bytes.
const VALUE_SHIFT: i64 = VALUE_BYTES.ilog2() as i64;

/// The most objects that share one check for room.
const MAX_RUN: usize = 16;

/// From a tagged pointer to a field.
fn field_offset(shape: Shape, index: u32) -> i32 {
    let first = if shape == Shape::Cons { -(CONS_TAG as i32) } else { CONTENT };
    first + value_offset(index as usize)
}

/// From the top of the data stack to the value that has `depth` others above it.
fn stack_offset(depth: usize) -> i32 {
    -value_offset(1 + depth)
}

fn element_bytes(kind: Kind) -> usize {
    if matches!(kind, Kind::STRING | Kind::BOOLS) { 1 } else { VALUE_BYTES }
}

/// The size of what a `New` or `Closure` makes.
fn object_bytes(inst: &Inst) -> Option<usize> {
    let words = match inst.op {
        Op::New(Kind::CONS) => 2,
        // The header, which holds the length, then the base and the offset.
        Op::New(Kind::SLICE) => 3,
        Op::New(kind) => 1 + (element_bytes(kind) * inst.args.len()).div_ceil(VALUE_BYTES),
        // The header, the address of the function's description, then the captures.
        Op::Closure(_) => 2 + inst.args.len(),
        _ => return None,
    };
    Some(words * VALUE_BYTES)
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
        let sizes: Vec<usize> = insts.iter().map_while(object_bytes).take(MAX_RUN).collect();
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
        // The words that come before the fields, and how the fields are stored.
        let mut words = Vec::new();
        let mut repr = Repr::Tagged;
        let mut stride = VALUE_BYTES;
        let mut tag = OBJECT_TAG;
        let mut fields = &inst.args[..];
        match inst.op {
            Op::New(Kind::CONS) => tag = CONS_TAG,
            Op::New(Kind::SLICE) => {
                let length = self.operand(*fields.split_off_last().expect("a slice has a length"), Repr::Int);
                let length =
                    self.builder.ins().ishl_imm_u(length, i64::from(LENGTH_OFFSET) * i64::from(u8::BITS));
                words.push(self.builder.ins().bor_imm_u(length, Header::new(Kind::SLICE, 0, 0).0 as i64));
            }
            Op::New(kind) => {
                words.push(self.word(Header::new(kind, 0, inst.args.len() as u32).0));
                repr = Repr::of_element(kind);
                stride = element_bytes(kind);
            }
            Op::Closure(id) => {
                let info = self.shared.data.function_info(id);
                words.push(self.word(self.shared.data.closure_header(id, inst.args.len()).0));
                words.push(self.static_address(info));
            }
            _ => unreachable!("only allocations have a size"),
        }
        for (index, word) in words.iter().enumerate() {
            self.builder.ins().store(TRUSTED, *word, memory, start as i32 + value_offset(index));
        }
        let first_field = start + VALUE_BYTES * words.len();
        for (index, field) in fields.iter().enumerate() {
            let field = self.operand(*field, repr);
            self.builder.ins().store(TRUSTED, field, memory, (first_field + stride * index) as i32);
        }
        self.builder.ins().iadd_imm_u(memory, (start as u64 + tag) as i64)
    }

    /// The address of an element, as a base and a displacement.
    fn element_address(&mut self, kind: Kind, args: &[Value]) -> (ir::Value, i32) {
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
            Op::Capture(_, index) => {
                self.builder.ins().load(I64, TRUSTED, object, CONTENT + value_offset(1 + index as usize))
            }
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

    /// Stores into a field that the collector traces, with as much of the write barrier as the value's
    /// kinds call for: none for an immediate, and a cold one for a number, which is seldom boxed.
    fn store_traced(&mut self, base: ir::Value, displacement: i32, value: Value) {
        let word = self.tagged(value);
        self.builder.ins().store(TRUSTED, word, base, displacement);
        let kinds = self.kinds(value);
        if value.is_constant() || kinds.within(Kinds::IMMEDIATE) {
            return;
        }
        if !kinds.within(Kinds::IMMEDIATE | Kinds::NUMBER) {
            return self.barrier(base, displacement, word);
        }
        let is_boxed = match kinds.within(Kinds::INT) {
            true => self.builder.ins().band_imm_u(word, 1),
            false => self.has_tag(word, OBJECT_TAG),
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
