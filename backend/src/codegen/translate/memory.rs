//! Objects, globals and the data stack: allocation, loads, and stores with their write barrier.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use pintail_midend::hla::{GlobalId, Inst, Kind, Kinds, Op, Repr, Shape, Value};
use pintail_runtime::context::offset;
use pintail_runtime::native::services;
use pintail_runtime::object::{Header, LENGTH_OFFSET};
use pintail_runtime::value::{CONS_TAG, OBJECT_TAG};

use super::Translator;
use crate::codegen::linkage::machine_type;

const TRUSTED: MemFlagsData = MemFlagsData::trusted();
/// From a tagged pointer to what follows the header.
const CONTENT: i32 = 8 - OBJECT_TAG as i32;

/// The most objects that share one check for room.
const MAX_RUN: usize = 16;

fn field_offset(shape: Shape, index: u32) -> i32 {
    8 * index as i32 + if shape == Shape::Cons { -(CONS_TAG as i32) } else { CONTENT }
}

fn element_bytes(kind: Kind) -> usize {
    if matches!(kind, Kind::STRING | Kind::BOOLS) { 1 } else { 8 }
}

/// The size of what a `New` or `Closure` makes.
fn object_bytes(inst: &Inst) -> Option<usize> {
    match inst.op {
        Op::New(Kind::CONS) => Some(16),
        Op::New(Kind::SLICE) => Some(24),
        Op::New(kind) => Some(8 + (element_bytes(kind) * inst.args.len()).next_multiple_of(8)),
        Op::Closure(_) => Some(16 + 8 * inst.args.len()),
        _ => None,
    }
}

impl Translator<'_, '_> {
    pub(super) fn context(&mut self) -> ir::Value {
        self.b.ins().get_pinned_reg(I64)
    }

    pub(super) fn load_context(&mut self, cx: ir::Value, offset: usize) -> ir::Value {
        self.b.ins().load(I64, TRUSTED, cx, offset as i32)
    }

    pub(super) fn store_context(&mut self, cx: ir::Value, offset: usize, value: ir::Value) {
        self.b.ins().store(TRUSTED, value, cx, offset as i32);
    }

    fn global_offset(&self, global: GlobalId) -> usize {
        offset::GLOBALS + 8 * self.unit.data.global_slot(global)
    }

    /// Gives the address of fresh memory. This is a safepoint.
    pub(super) fn allocate(&mut self, bytes: usize) -> ir::Value {
        let slow_path = |this: &mut Self| {
            let bytes = this.word(bytes as u64);
            this.safepoint(|this| this.slow_path(services::ALLOCATE.symbol, &[bytes]));
            this.slow_path_result()
        };
        let cx = self.context();
        let top = self.load_context(cx, offset::HEAP_TOP);
        let end = self.b.ins().iadd_imm_u(top, bytes as i64);
        // Storing first keeps the fast path in one block. The slow path takes it back.
        self.store_context(cx, offset::HEAP_TOP, end);
        let limit = self.load_context(cx, offset::HEAP_LIMIT);
        let is_full = self.b.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        self.unless(is_full, top, slow_path)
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
        let (mut words, mut repr, mut stride, mut tag) = (Vec::new(), Repr::Tagged, 8, OBJECT_TAG);
        let mut fields = &inst.args[..];
        match inst.op {
            Op::New(Kind::CONS) => tag = CONS_TAG,
            Op::New(Kind::SLICE) => {
                let length = self.operand(*fields.split_off_last().expect("a slice has a length"), Repr::Int);
                let length = self.b.ins().ishl_imm_u(length, i64::from(8 * LENGTH_OFFSET));
                words.push(self.b.ins().bor_imm_u(length, Header::new(Kind::SLICE, 0, 0).0 as i64));
            }
            Op::New(kind) => {
                words.push(self.word(Header::new(kind, 0, inst.args.len() as u32).0));
                (repr, stride) = (Repr::of_element(kind), element_bytes(kind));
            }
            Op::Closure(id) => {
                let info = self.unit.data.function_info(id);
                words.push(self.word(self.unit.data.closure_header(id, inst.args.len()).0));
                words.push(self.static_address(info));
            }
            _ => unreachable!("only allocations have a size"),
        }
        for (index, word) in words.iter().enumerate() {
            self.b.ins().store(TRUSTED, *word, memory, (start + 8 * index) as i32);
        }
        for (index, field) in fields.iter().enumerate() {
            let field = self.operand(*field, repr);
            self.b.ins().store(TRUSTED, field, memory, (start + 8 * words.len() + stride * index) as i32);
        }
        self.b.ins().iadd_imm_u(memory, (start as u64 + tag) as i64)
    }

    /// The address of an element, as a base and a displacement.
    fn element_address(&mut self, kind: Kind, args: &[Value]) -> (ir::Value, i32) {
        let array = self.tagged(args[0]);
        if let Some(index) = self.unit.program.constants.as_int(args[1]).and_then(|it| u16::try_from(it).ok())
        {
            return (array, CONTENT + i32::from(index) * element_bytes(kind) as i32);
        }
        let mut index = self.operand(args[1], Repr::Int);
        if element_bytes(kind) == 8 {
            index = self.b.ins().ishl_imm_u(index, 3);
        }
        (self.b.ins().iadd(array, index), CONTENT)
    }

    pub(super) fn read(&mut self, inst: &Inst) -> ir::Value {
        if inst.args.is_empty() {
            return self.read_context(inst.op);
        }
        if let Op::Element(kind) = inst.op {
            let (base, displacement) = self.element_address(kind, &inst.args);
            return match kind {
                Kind::STRING => self.b.ins().uload8(I64, TRUSTED, base, displacement),
                _ => self.b.ins().load(machine_type(Repr::of_element(kind)), TRUSTED, base, displacement),
            };
        }
        let object = self.tagged(inst.args[0]);
        match inst.op {
            Op::Field(shape, index) => self.b.ins().load(I64, TRUSTED, object, field_offset(shape, index)),
            Op::Capture(_, index) => {
                self.b.ins().load(I64, TRUSTED, object, CONTENT + 8 * (1 + index as i32))
            }
            Op::Length => self.b.ins().uload32(TRUSTED, object, LENGTH_OFFSET - OBJECT_TAG as i32),
            Op::IsClosureOf(id) => {
                let expected = self.unit.data.function_info(id);
                let (expected, info) = (self.static_address(expected), self.boxed_word(object));
                self.b.ins().icmp(IntCC::Equal, info, expected)
            }
            op => unreachable!("{op:?} does not read an object"),
        }
    }

    fn read_context(&mut self, op: Op) -> ir::Value {
        let cx = self.context();
        if let Op::GlobalGet(global) = op {
            return self.load_context(cx, self.global_offset(global));
        }
        let top = self.load_context(cx, offset::DATA_TOP);
        match op {
            Op::StackPop => {
                let below = self.b.ins().iadd_imm_s(top, -8);
                self.store_context(cx, offset::DATA_TOP, below);
                self.b.ins().load(I64, TRUSTED, below, 0)
            }
            Op::StackPeek(depth) => self.b.ins().load(I64, TRUSTED, top, -8 * (1 + depth as i32)),
            _ => {
                let base = self.load_context(cx, offset::DATA_BASE);
                let bytes = self.b.ins().isub(top, base);
                match op {
                    Op::StackHas(count) => self.b.ins().icmp_imm_u(
                        IntCC::UnsignedGreaterThanOrEqual,
                        bytes,
                        8 * i64::from(count),
                    ),
                    Op::StackDepth => self.b.ins().ushr_imm_u(bytes, 3),
                    _ => unreachable!("{op:?} does not read the context"),
                }
            }
        }
    }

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
                        self.b.ins().store(TRUSTED, element, base, displacement);
                    }
                }
            }
            Op::GlobalSet(global) => {
                let (cx, value) = (self.context(), self.tagged(args[0]));
                self.store_context(cx, self.global_offset(global), value);
            }
            Op::StackPoke(depth) => {
                let (cx, value) = (self.context(), self.tagged(args[0]));
                let top = self.load_context(cx, offset::DATA_TOP);
                self.b.ins().store(TRUSTED, value, top, -8 * (1 + depth as i32));
            }
            Op::StackPush => {
                let value = self.tagged(args[0]);
                self.push_word(value, [offset::DATA_TOP, offset::DATA_LIMIT], services::GROW_STACK.symbol);
            }
            op => unreachable!("{op:?} does not write"),
        }
    }

    /// Pushes onto the word stack with these ends, which the service `grow` makes room in.
    fn push_word(&mut self, word: ir::Value, [top_offset, limit_offset]: [usize; 2], grow: &'static str) {
        let cx = self.context();
        let (top, limit) = (self.load_context(cx, top_offset), self.load_context(cx, limit_offset));
        let is_full = self.b.ins().icmp(IntCC::Equal, top, limit);
        let top = self.unless(is_full, top, |this| {
            this.slow_path(grow, &[]);
            this.load_context(cx, top_offset)
        });
        self.b.ins().store(TRUSTED, word, top, 0);
        let above = self.b.ins().iadd_imm_u(top, 8);
        self.store_context(cx, top_offset, above);
    }

    fn store_traced(&mut self, base: ir::Value, displacement: i32, value: Value) {
        let word = self.tagged(value);
        self.b.ins().store(TRUSTED, word, base, displacement);
        let kinds = self.kinds(value);
        if value.is_constant() || kinds.within(Kinds::IMMEDIATE) {
            return;
        }
        if !kinds.within(Kinds::IMMEDIATE | Kinds::NUMBER) {
            return self.barrier(base, displacement, word);
        }
        let is_boxed = match kinds.within(Kinds::INT) {
            true => self.b.ins().band_imm_u(word, 1),
            false => self.has_tag(word, OBJECT_TAG),
        };
        self.rarely(is_boxed, |this| this.barrier(base, displacement, word));
    }

    /// Remembers the slot that `word` went to, if an old object may now point to a young one. An
    /// immediate that happens to look like a young address only costs the collector a glance.
    fn barrier(&mut self, base: ir::Value, displacement: i32, word: ir::Value) {
        let cx = self.context();
        let (start, size) =
            (self.load_context(cx, offset::YOUNG_START), self.load_context(cx, offset::YOUNG_SIZE));
        let is_young = |this: &mut Self, address| {
            let distance = this.b.ins().isub(address, start);
            this.b.ins().icmp(IntCC::UnsignedLessThan, distance, size)
        };
        let (old_object, done) = (self.new_block(false), self.new_block(false));
        let object_is_young = is_young(self, base);
        self.branch(object_is_young, &done.into(), &old_object.into());
        self.enter(old_object);
        let value_is_young = is_young(self, word);
        self.rarely(value_is_young, |this| {
            let slot = this.b.ins().iadd_imm_s(base, i64::from(displacement));
            this.push_word(
                slot,
                [offset::REMEMBERED_TOP, offset::REMEMBERED_LIMIT],
                services::REMEMBER.symbol,
            );
        });
        self.b.ins().jump(done, &[]);
        self.enter(done);
    }
}
