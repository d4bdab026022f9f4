//! Unrolling and vectorising. In front of a [`CountedLoop`] goes a *wide* one, which does several of its
//! iterations for each test. The loop itself then does the last few.
//!
//! ```text
//! entry(i):   if the limit is no more than a stride away, or two accesses overlap: jump loop(i)
//! wide(i):    the body, several times over or on vectors
//!             if i + stride < limit - stride: jump wide(i + stride), else jump loop(i + stride)
//! loop(i):    as it was
//! ```
//!
//! The loop's body always runs once more, so all that follows it finds its values where they were.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64X2, I8X16, I64X2};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, MemFlagsData};
use pintail_midend::hla::{BlockId, FloatOp, FloatUnary, Inst, IntOp, Op, Repr, Value};
use rustc_hash::FxHashMap;

use super::{Destination, Translator};
use crate::codegen::linkage::machine_type;
use crate::plan::counted_loops::{CountedLoop, Lanes};

/// What every processor that Cranelift serves has: SSE2 or Neon.
const VECTOR_BYTES: usize = 16;
/// How many copies of its body a wide loop has.
const COPIES: usize = 4;
/// Elements are aligned only to their own size.
const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

fn vector_type(repr: Repr) -> ir::Type {
    match repr {
        Repr::Float => F64X2,
        Repr::Bool => I8X16,
        _ => I64X2,
    }
}

impl Translator<'_, '_> {
    /// If a loop's header is all of a counted loop, fills the block that the edges so far lead to with a wide
    /// loop, and gives the header a new one.
    pub(super) fn widen_loop(&mut self, id: BlockId) {
        let function = self.function;
        let counted = CountedLoop::find(function, &self.shared.program.constants, id);
        let Some(counted) = counted.filter(|_| self.roots.in_memory.is_none()) else { return };
        let params = &function.blocks[id].params;
        let [wide, narrow] = [(); 2].map(|()| {
            let block = self.builder.create_block();
            for param in params.iter() {
                self.builder.append_block_param(block, machine_type(self.repr(*param)));
            }
            block
        });
        let entry = self.blocks[id].replace(narrow).expect("the loop can be reached");
        self.enter(entry);
        let first = self.builder.block_params(entry).to_vec();
        let bound = self.test_for_width(&counted, first[counted.counter], &destination(narrow, &first, 0));
        let mut vectors = self.broadcast_fixed_operands(&counted, params[counted.counter]);
        self.builder.ins().jump(wide, &destination(wide, &first, 1).args);

        self.builder.switch_to_block(wide);
        let mut values = self.builder.block_params(wide).to_vec();
        let count = values[counted.counter];
        for copies_made in 1..=COPIES {
            for (param, value) in params.iter().zip(&values) {
                self.define(*param, *value);
            }
            match &counted.lanes {
                Some(lanes) => self.vector_body(counted.body, lanes, &mut vectors),
                None => {
                    counted.body.iter().for_each(|inst| self.inst(inst));
                    let reprs = params.iter().map(|param| function.reprs[param.defined()]);
                    values = self.operands(&counted.back_edge.args, reprs);
                }
            }
            // Counting from the top lets each copy start without waiting for the one before.
            if let Some(distance) = self.fixed_distance(&counted, copies_made) {
                values[counted.counter] = self.builder.ins().iadd_imm_s(count, distance);
            }
        }
        let has_room = self.builder.ins().icmp(IntCC::SignedLessThan, values[counted.counter], bound);
        self.branch(has_room, &destination(wide, &values, 1), &destination(narrow, &values, 0));
        self.builder.seal_block(wide);
    }

    /// How far the counter moves in this many copies of the body, if its step is a small constant.
    fn fixed_distance(&self, counted: &CountedLoop<'_>, copies: usize) -> Option<i64> {
        let step = i32::try_from(self.shared.program.constants.as_int(counted.step)?).ok()?;
        Some(i64::from(step) * (copies * counted.lanes.as_ref().map_or(1, lane_count)) as i64)
    }

    /// Goes to `narrow` unless the wide loop can run at least once. Gives what the counter must be below for
    /// it to run again.
    fn test_for_width(
        &mut self,
        counted: &CountedLoop<'_>,
        counter: ir::Value,
        narrow: &Destination,
    ) -> ir::Value {
        let limit = self.operand(counted.limit, Repr::Int);
        let step = self.operand(counted.step, Repr::Int);
        let fixed_stride = self.fixed_distance(counted, COPIES);
        let stride = match fixed_stride {
            Some(stride) => self.word(stride as u64),
            None => self.multiply_by(step, COPIES as i64),
        };
        let bound = self.builder.ins().isub(limit, stride);
        self.require(IntCC::SignedLessThan, counter, bound, narrow);
        // These two show that neither the stride nor the bound has wrapped.
        self.require(IntCC::SignedLessThan, bound, limit, narrow);
        if fixed_stride.is_none() {
            let largest_step = self.word(i32::MAX as u64);
            self.require(IntCC::UnsignedLessThan, step, largest_step, narrow);
        }
        let Some(lanes) = &counted.lanes else { return bound };
        self.define(self.function.blocks[counted.back_edge.target].params[0], counter);
        for inst in counted.body.iter().filter(|inst| is_index(inst, lanes)) {
            self.inst(inst);
        }
        for pair in &lanes.must_not_overlap {
            let [a, b] = pair.map(|access| {
                let (base, displacement) = self.access_address(access);
                self.builder.ins().iadd_imm_s(base, i64::from(displacement))
            });
            // Shifted like this, the distances of less than a vector either way are the smallest numbers.
            let distance = self.builder.ins().isub(a, b);
            let shifted = self.builder.ins().iadd_imm_u(distance, VECTOR_BYTES as i64 - 1);
            let nearest_allowed = self.word(2 * VECTOR_BYTES as u64 - 1);
            self.require(IntCC::UnsignedGreaterThanOrEqual, shifted, nearest_allowed, narrow);
        }
        bound
    }

    fn require(&mut self, condition: IntCC, a: ir::Value, b: ir::Value, otherwise: &Destination) {
        let holds = self.builder.ins().icmp(condition, a, b);
        let next = self.new_block(false);
        self.branch(holds, &next.into(), otherwise);
        self.enter(next);
    }

    fn access_address(&mut self, access: &Inst) -> (ir::Value, i32) {
        let (Op::Element(kind) | Op::SetElement(kind)) = access.op else { unreachable!("it is an access") };
        self.element_address(kind, &access.args)
    }

    /// Makes a vector of each operand that is the same in every lane.
    fn broadcast_fixed_operands(
        &mut self,
        counted: &CountedLoop<'_>,
        counter: Value,
    ) -> FxHashMap<Value, ir::Value> {
        let mut vectors = FxHashMap::default();
        let Some(lanes) = &counted.lanes else { return vectors };
        let varies =
            |value: Value| value == counter || counted.body.iter().any(|inst| *inst.results == [value]);
        for inst in counted.body.iter().filter(|inst| !is_index(inst, lanes)) {
            let first_datum = if matches!(inst.op, Op::Element(_) | Op::SetElement(_)) { 2 } else { 0 };
            for (index, &operand) in inst.args.iter().enumerate().skip(first_datum) {
                if !varies(operand) {
                    let repr = inst.op.operand_repr(index, self.repr(operand));
                    let scalar = self.operand(operand, repr);
                    vectors.insert(operand, self.builder.ins().splat(vector_type(repr), scalar));
                }
            }
        }
        vectors
    }

    /// Translates a loop's body for one vector of iterations. Indices stay scalars, those of the first lane.
    fn vector_body(&mut self, body: &[Inst], lanes: &Lanes<'_>, vectors: &mut FxHashMap<Value, ir::Value>) {
        for inst in body {
            if is_index(inst, lanes) {
                self.inst(inst);
                continue;
            }
            let operand = |index: usize| vectors[&inst.args[index]];
            let result = match inst.op {
                Op::Element(kind) => {
                    let (base, displacement) = self.access_address(inst);
                    self.builder.ins().load(
                        vector_type(Repr::of_element(kind)),
                        UNALIGNED,
                        base,
                        displacement,
                    )
                }
                Op::SetElement(_) => {
                    let (base, displacement) = self.access_address(inst);
                    self.builder.ins().store(UNALIGNED, operand(2), base, displacement);
                    continue;
                }
                Op::Float(FloatOp::Add) => self.builder.ins().fadd(operand(0), operand(1)),
                Op::Float(FloatOp::Sub) => self.builder.ins().fsub(operand(0), operand(1)),
                Op::Float(FloatOp::Mul) => self.builder.ins().fmul(operand(0), operand(1)),
                Op::Float(FloatOp::Div) => self.builder.ins().fdiv(operand(0), operand(1)),
                Op::FloatUnary(FloatUnary::Neg) => self.builder.ins().fneg(operand(0)),
                Op::FloatUnary(FloatUnary::Abs) => self.builder.ins().fabs(operand(0)),
                Op::FloatUnary(FloatUnary::Sqrt) => self.builder.ins().sqrt(operand(0)),
                Op::Int(IntOp::Add) => self.builder.ins().iadd(operand(0), operand(1)),
                Op::Int(IntOp::Sub) => self.builder.ins().isub(operand(0), operand(1)),
                Op::Int(IntOp::And) => self.builder.ins().band(operand(0), operand(1)),
                Op::Int(IntOp::Or) => self.builder.ins().bor(operand(0), operand(1)),
                Op::Int(IntOp::Xor) => self.builder.ins().bxor(operand(0), operand(1)),
                op => unreachable!("{op:?} is not planned for vectors"),
            };
            vectors.insert(inst.results[0], result);
        }
    }
}

fn lane_count(lanes: &Lanes<'_>) -> usize {
    VECTOR_BYTES / lanes.element_bytes
}

fn is_index(inst: &Inst, lanes: &Lanes<'_>) -> bool {
    inst.results.first().is_some_and(|result| lanes.indices.contains(result))
}

fn destination(block: ir::Block, values: &[ir::Value], loop_depth: u32) -> Destination {
    Destination { block, args: values.iter().copied().map(BlockArg::Value).collect(), loop_depth }
}
