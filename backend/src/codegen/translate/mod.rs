//! Translates one function, whose representations have been chosen, to Cranelift's IR.
//!
//! Blocks are translated in reverse postorder, so a value is always defined before it is used. An
//! instruction may become several of Cranelift's blocks: a fast path in line, and cold ones for the rest.
//!
//! Cranelift has only 64-bit processors, so addresses and values are both of the type `I64` here.

mod arithmetic;
mod c_calls;
mod calls;
mod conditions;
mod convert;
mod division;
mod memory;
mod runtime;
mod tagged_integers;
mod values;
mod wide_loops;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{
    self, BlockArg, InstBuilder, InstructionData, StackSlot, StackSlotData, StackSlotKind, TrapCode,
    types::I64,
};
use cranelift_frontend::{FunctionBuilder, Variable};
use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{
    BlockId, Builtin, Edge, Exit, FuncId, Function, IdVec, Inst, List, Local, Op, Repr, SiteId, Value,
};
use pintail_midend::optimiser::Loops;
use pintail_runtime::layout::{ContextLayout, VALUE_BYTES};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ProgramState;
use super::linkage::machine_type;
use crate::plan::calls::stack_checks;
use crate::plan::objects::value_offset;
use crate::plan::roots::Roots;

/// A part of the frame with room for this many values.
fn value_array(length: usize) -> StackSlotData {
    StackSlotData::new(StackSlotKind::ExplicitSlot, value_offset(length) as u32, VALUE_BYTES.ilog2() as u8)
}

/// What the image records about a function.
pub struct Frame {
    /// The array of slots in which the collector finds pointers.
    pub roots: StackSlot,
    /// Indexed by the source locations of Cranelift's instructions.
    pub locations: Vec<Location>,
}

/// What holds for the machine code that has one source location.
pub struct Location {
    pub site: SiteId,
    /// For a call that may collect, the ranges of root slots in use: first slot and length.
    pub live: Vec<[u32; 2]>,
}

struct Translator<'a, 'u> {
    shared: &'a mut ProgramState<'u>,
    /// Where the context's fields are on the target.
    offsets: ContextLayout,
    function: &'u Function,
    builder: FunctionBuilder<'a>,
    roots: Roots,
    loops: Loops,
    frame: Frame,
    blocks: IdVec<BlockId, Option<ir::Block>>,
    values: IdVec<Local, Option<ir::Value>>,
    /// Pointers that the collector may move, and which therefore have more than one definition.
    variables: FxHashMap<Local, Variable>,
    /// The loads that fetch those after safepoints.
    reloads: Vec<ir::Value>,
    use_counts: IdVec<Local, u32>,
    /// The instruction being translated.
    at: (BlockId, usize),
    site: SiteId,
    /// Whether the code being emitted is expected to run rarely.
    cold: bool,
    /// The calls before which the stack is checked for overflow.
    stack_checks: FxHashSet<(BlockId, usize)>,
    /// Where calls through the runtime put their arguments.
    call_area: Option<StackSlot>,
    /// The functions declared so far, each with the number of arguments that it is called with.
    callees: FxHashMap<(cranelift_module::FuncId, usize), ir::FuncRef>,
    /// The block that raises the error of each built-in, for these operands and at this site.
    failures: FxHashMap<(&'static Builtin, List, SiteId), ir::Block>,
    /// The raw integers that the current block has untagged from fixnums, each with that fixnum.
    fixnums: FxHashMap<Value, ir::Value>,
}

/// Fills in the function that `builder` is for.
pub fn function<'a>(shared: &'a mut ProgramState<'_>, id: FuncId, mut builder: FunctionBuilder<'a>) -> Frame {
    let function = &shared.program.functions[id];
    let cfg = Cfg::new(function);
    let roots = Roots::plan(function, &cfg, &shared.facts, shared.facts.runs_once(id));
    let slots = builder.create_sized_stack_slot(value_array(roots.home_slots as usize));
    let mut translator = Translator {
        offsets: shared.layout.context,
        stack_checks: stack_checks(function, &cfg, &shared.facts),
        shared,
        function,
        builder,
        roots,
        loops: Loops::new(function, &cfg),
        frame: Frame { roots: slots, locations: Vec::new() },
        blocks: IdVec::filled(None, function.blocks.len()),
        values: IdVec::filled(None, function.kinds.len()),
        variables: FxHashMap::default(),
        reloads: Vec::new(),
        use_counts: function.use_counts(),
        at: (BlockId::ENTRY, 0),
        site: SiteId::NONE,
        cold: false,
        call_area: None,
        callees: FxHashMap::default(),
        failures: FxHashMap::default(),
        fixnums: FxHashMap::default(),
    };
    translator.body(&cfg);
    translator.builder.seal_all_blocks();
    translator.remove_unused_reloads();
    let Translator { builder, shared, frame, .. } = translator;
    builder.finalize(shared.module.target_config());
    frame
}

impl Translator<'_, '_> {
    fn body(&mut self, cfg: &Cfg) {
        self.declare_variables();
        for &id in &cfg.order {
            let block = self.builder.create_block();
            for param in self.function.blocks[id].params.iter() {
                self.builder.append_block_param(block, machine_type(self.repr(*param)));
            }
            if self.function.blocks[id].cold {
                self.builder.set_cold_block(block);
            }
            self.blocks[id] = Some(block);
        }
        // The prologue takes the first position that the function has.
        let first_site = self.function.insts().map(|inst| inst.site).find(|site| *site != SiteId::NONE);
        self.start_location(first_site.unwrap_or(SiteId::NONE));
        for &id in &cfg.order {
            self.block(id, !cfg.is_loop_header(id));
        }
    }

    /// Translates one block. Only a loop's header has predecessors that are yet to be translated.
    fn block(&mut self, id: BlockId, all_edges_made: bool) {
        let block = &self.function.blocks[id];
        self.cold = block.cold;
        self.fixnums.clear();
        if !all_edges_made {
            self.widen_loop(id);
        }
        let target = self.target(id);
        self.builder.switch_to_block(target);
        if all_edges_made {
            self.builder.seal_block(target);
        }
        if id == BlockId::ENTRY {
            self.clear_homes();
        }
        for (index, param) in block.params.iter().enumerate() {
            self.define(*param, self.builder.block_params(target)[index]);
        }
        let mut index = 0;
        while let Some(inst) = block.insts.get(index) {
            self.at = (id, index);
            if inst.site != SiteId::NONE || inst.op.has_effect() {
                self.start_location(inst.site);
            }
            match inst.op {
                Op::New(_) | Op::Closure(_) => index += self.allocate_run(&block.insts[index..]),
                Op::Call { callee, tail: true } => return self.tail_call(callee, inst),
                _ => {
                    if !self.is_fused_test(index) && !self.is_fused_poll(index) {
                        self.inst(inst);
                    }
                    index += 1;
                }
            }
        }
        self.at = (id, index);
        self.exit(&block.exit);
    }

    fn inst(&mut self, inst: &Inst) {
        let result = match inst.op {
            Op::Call { callee, .. } => return self.call(callee, inst),
            Op::Guard(failure) => return self.guard(failure, inst),
            Op::Dynamic(_) | Op::Builtin(_) => self.builtin(inst),
            Op::Is(_) => self.test_as_value(inst),
            Op::Convert => self.convert(inst.args[0], inst.results[0]),
            Op::C(op) => return self.c_operation(op, inst),
            Op::Tick => return self.tick(),
            Op::Poll => return self.poll(),
            Op::Assume(_) => return,
            Op::SetField(..) | Op::SetElement(_) | Op::GlobalSet(_) | Op::StackPush | Op::StackPoke(_) => {
                return self.write(inst);
            }
            _ => self.compute(inst).unwrap_or_else(|| self.read(inst)),
        };
        self.define(inst.results[0], result);
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Jump(edge) => {
                let to = self.destination(edge);
                self.builder.ins().jump(to.block, &to.args);
            }
            Exit::Branch(condition, edges)
                if self.function.can_select(edges) && !self.follows_fused_test() =>
            {
                self.select(*condition, edges);
            }
            Exit::Branch(condition, [then, otherwise]) => {
                let then = self.destination(then);
                let otherwise = self.destination(otherwise);
                self.branch_on(*condition, &then, &otherwise);
            }
            Exit::Return(results) => {
                let results = self.operands(results, self.function.results.iter().copied());
                self.builder.ins().return_(&results);
            }
            Exit::Unreachable => self.trap(),
        }
    }

    /// Jumps to the one target of both edges, picking the arguments in which they differ without a branch.
    fn select(&mut self, condition: Value, edges: &[Edge; 2]) {
        let condition = self.operand(condition, Repr::Bool);
        let mut then = self.destination(&edges[0]);
        let otherwise = self.destination(&edges[1]);
        for index in (0..then.args.len()).filter(|index| edges[0].args[*index] != edges[1].args[*index]) {
            let [a, b] =
                [&then, &otherwise].map(|to| to.args[index].as_value().expect("arguments are values"));
            then.args[index] = self.builder.ins().select(condition, a, b).into();
        }
        self.builder.ins().jump(then.block, &then.args);
    }

    fn target(&self, id: BlockId) -> ir::Block {
        self.blocks[id].expect("only reachable blocks are jumped to")
    }

    fn destination(&mut self, edge: &Edge) -> Destination {
        let function = self.function;
        let reprs = function.blocks[edge.target].params.iter().map(|param| function.reprs[param.defined()]);
        let args = self.operands(&edge.args, reprs).into_iter().map(BlockArg::Value).collect();
        Destination { block: self.target(edge.target), args, loop_depth: self.loops.depth[edge.target] }
    }

    /// Starts a new source location. Calls made under it have no roots until it is given some.
    fn start_location(&mut self, site: SiteId) {
        self.site = site;
        self.builder.set_srcloc(ir::SourceLoc::new(self.frame.locations.len() as u32));
        self.frame.locations.push(Location { site, live: Vec::new() });
    }
}

/// A block with the arguments to enter it with.
struct Destination {
    block: ir::Block,
    args: Vec<BlockArg>,
    /// How many loops the block is in. One made for a single instruction counts as deeper than any.
    loop_depth: u32,
}

impl From<ir::Block> for Destination {
    fn from(block: ir::Block) -> Destination {
        Destination { block, args: Vec::new(), loop_depth: u32::MAX }
    }
}

/// Control flow within the translation of one instruction.
impl Translator<'_, '_> {
    fn new_block(&mut self, cold: bool) -> ir::Block {
        let block = self.builder.create_block();
        if cold || self.cold {
            self.builder.set_cold_block(block);
        }
        block
    }

    /// Goes on in `block`, to which all jumps must have been made.
    fn enter(&mut self, block: ir::Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    fn trap(&mut self) {
        self.builder.ins().trap(TrapCode::unwrap_user(1));
    }

    /// Ends the current block with a branch that falls through to the likelier side: the one that is not
    /// cold, or else the one in more loops.
    ///
    /// Cranelift places a branch's second target right after it, whatever the order of the blocks,
    /// so the condition is turned round if the first is the one that should follow.
    fn branch(&mut self, condition: ir::Value, then: &Destination, otherwise: &Destination) {
        let rank = |to: &Destination| (!self.builder.func.layout.is_cold(to.block), to.loop_depth);
        if rank(then) < rank(otherwise) {
            self.builder.ins().brif(condition, then.block, &then.args, otherwise.block, &otherwise.args);
        } else {
            let opposite = self.opposite(condition);
            self.builder.ins().brif(opposite, otherwise.block, &otherwise.args, then.block, &then.args);
        }
    }

    /// The negation of a condition. A comparison is reversed, so that it still fuses with the branch.
    fn opposite(&mut self, condition: ir::Value) -> ir::Value {
        let dfg = &self.builder.func.dfg;
        match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => {
                self.builder.ins().icmp(cond.complement(), a, b)
            }
            _ => self.builder.ins().icmp_imm_u(IntCC::Equal, condition, 0),
        }
    }

    /// Emits `slow` out of line, to run if `condition` holds.
    fn if_unlikely(&mut self, condition: ir::Value, slow: impl FnOnce(&mut Self)) {
        let cold = self.new_block(true);
        let next = self.new_block(false);
        self.branch(condition, &cold.into(), &next.into());
        self.emit_cold(cold, |this| {
            slow(this);
            this.builder.ins().jump(next, &[]);
        });
        self.enter(next);
    }

    /// Gives the word `usual`, or, if `condition` holds, the one that `slow` computes out of line.
    fn value_or_slow_path(
        &mut self,
        condition: ir::Value,
        usual: ir::Value,
        slow: impl FnOnce(&mut Self) -> ir::Value,
    ) -> ir::Value {
        let cold = self.new_block(true);
        let next = self.new_block(false);
        let result = self.builder.append_block_param(next, I64);
        self.builder.ins().brif(condition, cold, &[], next, &[usual.into()]);
        self.emit_cold(cold, |this| {
            let unusual = slow(this);
            this.builder.ins().jump(next, &[unusual.into()]);
        });
        self.enter(next);
        result
    }

    /// Fills a cold block, which `body` must end.
    fn emit_cold(&mut self, block: ir::Block, body: impl FnOnce(&mut Self)) {
        let was_cold = std::mem::replace(&mut self.cold, true);
        self.enter(block);
        body(self);
        self.cold = was_cold;
    }

    fn repr(&self, value: Value) -> Repr {
        value.local().map_or(Repr::Tagged, |local| self.function.reprs[local])
    }
}
