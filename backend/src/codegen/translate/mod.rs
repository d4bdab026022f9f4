//! Translates one function, whose representations have been chosen, to Cranelift's IR.

mod arithmetic;
mod calls;
mod conditions;
mod convert;
mod division;
mod memory;
mod runtime;
mod values;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{
    self, BlockArg, InstBuilder, InstructionData, StackSlot, StackSlotData, StackSlotKind, TrapCode,
    types::I64,
};
use cranelift_frontend::{FunctionBuilder, Variable};
use pintail_midend::hla::cfg::Cfg;
use pintail_midend::hla::{
    BlockId, Edge, Exit, FuncId, Function, IdVec, Inst, Local, Op, Repr, SiteId, Value,
};
use pintail_midend::optimiser::Loops;
use rustc_hash::FxHashMap;

use super::Unit;
use super::linkage::machine_type;
use super::roots::Roots;

/// What the image records about a function.
pub struct Frame {
    pub roots: StackSlot,
    /// Indexed by the source locations of Cranelift's instructions.
    pub points: Vec<Point>,
}

pub struct Point {
    pub site: SiteId,
    /// For a call that may collect, the ranges of root slots in use: first slot and length.
    pub live: Vec<[u32; 2]>,
}

struct Translator<'a, 'u> {
    unit: &'a mut Unit<'u>,
    function: &'u Function,
    b: FunctionBuilder<'a>,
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
    /// Whether every path to here has checked for stack overflow.
    stack_checked: bool,
    /// Where calls through the runtime put their arguments.
    call_area: Option<StackSlot>,
    callees: FxHashMap<(cranelift_module::FuncId, usize), ir::FuncRef>,
}

pub fn function<'a>(unit: &'a mut Unit<'_>, id: FuncId, mut b: FunctionBuilder<'a>) -> Frame {
    let function = &unit.program.functions[id];
    let cfg = Cfg::new(function);
    let roots = Roots::plan(function, &cfg, &unit.facts, unit.facts.runs_once(id));
    let slots =
        b.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * roots.home_slots, 3));
    let mut translator = Translator {
        unit,
        function,
        b,
        roots,
        loops: Loops::new(function, &cfg),
        frame: Frame { roots: slots, points: Vec::new() },
        blocks: IdVec::filled(None, function.blocks.len()),
        values: IdVec::filled(None, function.kinds.len()),
        variables: FxHashMap::default(),
        reloads: Vec::new(),
        use_counts: function.use_counts(),
        at: (BlockId::ENTRY, 0),
        site: SiteId::NONE,
        cold: false,
        stack_checked: false,
        call_area: None,
        callees: FxHashMap::default(),
    };
    translator.body(&cfg);
    translator.b.seal_all_blocks();
    translator.remove_unused_reloads();
    let Translator { b, unit, frame, .. } = translator;
    b.finalize(unit.module.target_config());
    frame
}

impl Translator<'_, '_> {
    fn body(&mut self, cfg: &Cfg) {
        self.declare_variables();
        for &id in &cfg.order {
            let block = self.b.create_block();
            for param in self.function.blocks[id].params.iter() {
                self.b.append_block_param(block, machine_type(self.repr(*param)));
            }
            if self.function.blocks[id].cold {
                self.b.set_cold_block(block);
            }
            self.blocks[id] = Some(block);
        }
        // The prologue takes the first position that the function has.
        let first_site = self.function.insts().map(|inst| inst.site).find(|site| *site != SiteId::NONE);
        self.mark(first_site.unwrap_or(SiteId::NONE));
        let mut checked_after = IdVec::filled(false, self.function.blocks.len());
        for &id in &cfg.order {
            let mut earlier = cfg.predecessors(id).iter().filter(|from| !cfg.is_back_edge(**from, id));
            self.stack_checked = id != BlockId::ENTRY && earlier.all(|from| checked_after[*from]);
            self.block(id, !cfg.is_loop_header(id));
            checked_after[id] = self.stack_checked;
        }
    }

    fn block(&mut self, id: BlockId, all_edges_made: bool) {
        let (block, target) = (&self.function.blocks[id], self.target(id));
        self.cold = block.cold;
        self.b.switch_to_block(target);
        if all_edges_made {
            self.b.seal_block(target);
        }
        if id == BlockId::ENTRY {
            self.clear_homes();
        }
        for (index, param) in block.params.iter().enumerate() {
            self.define(*param, self.b.block_params(target)[index]);
        }
        let mut index = 0;
        while let Some(inst) = block.insts.get(index) {
            self.at = (id, index);
            if inst.site != SiteId::NONE || inst.op.has_effect() {
                self.mark(inst.site);
            }
            match inst.op {
                Op::New(_) | Op::Closure(_) => index += self.allocate_run(&block.insts[index..]),
                Op::Call { callee, tail: true } => return self.tail_call(callee, inst),
                _ => {
                    if !self.is_fused_test(index) {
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
                self.b.ins().jump(to.block, &to.args);
            }
            Exit::Branch(condition, edges)
                if self.function.can_select(edges) && !self.follows_fused_test() =>
            {
                self.select(*condition, edges);
            }
            Exit::Branch(condition, [then, otherwise]) => {
                let (then, otherwise) = (self.destination(then), self.destination(otherwise));
                self.branch_on(*condition, &then, &otherwise);
            }
            Exit::Return(results) => {
                let results = self.operands(results, self.function.results.iter().copied());
                self.b.ins().return_(&results);
            }
            Exit::Unreachable => self.trap(),
        }
    }

    /// Jumps to the one target of both edges, picking the arguments in which they differ without a branch.
    fn select(&mut self, condition: Value, edges: &[Edge; 2]) {
        let condition = self.operand(condition, Repr::Bool);
        let (mut then, otherwise) = (self.destination(&edges[0]), self.destination(&edges[1]));
        for index in (0..then.args.len()).filter(|index| edges[0].args[*index] != edges[1].args[*index]) {
            let [a, b] =
                [&then, &otherwise].map(|to| to.args[index].as_value().expect("arguments are values"));
            then.args[index] = self.b.ins().select(condition, a, b).into();
        }
        self.b.ins().jump(then.block, &then.args);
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
    fn mark(&mut self, site: SiteId) {
        self.site = site;
        self.b.set_srcloc(ir::SourceLoc::new(self.frame.points.len() as u32));
        self.frame.points.push(Point { site, live: Vec::new() });
    }
}

/// A block with the arguments to enter it with.
struct Destination {
    block: ir::Block,
    args: Vec<BlockArg>,
    /// For a block within one instruction's translation, the most that there can be.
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
        let block = self.b.create_block();
        if cold || self.cold {
            self.b.set_cold_block(block);
        }
        block
    }

    /// All jumps to `block` must have been made.
    fn enter(&mut self, block: ir::Block) {
        self.b.switch_to_block(block);
        self.b.seal_block(block);
    }

    fn trap(&mut self) {
        self.b.ins().trap(TrapCode::unwrap_user(1));
    }

    /// Cranelift places a branch's second target right after it, whatever the order of the blocks,
    /// so the condition is turned round if the first is the one that should follow.
    fn branch(&mut self, condition: ir::Value, then: &Destination, otherwise: &Destination) {
        let rank = |to: &Destination| (!self.b.func.layout.is_cold(to.block), to.loop_depth);
        if rank(then) < rank(otherwise) {
            self.b.ins().brif(condition, then.block, &then.args, otherwise.block, &otherwise.args);
        } else {
            let opposite = self.opposite(condition);
            self.b.ins().brif(opposite, otherwise.block, &otherwise.args, then.block, &then.args);
        }
    }

    fn opposite(&mut self, condition: ir::Value) -> ir::Value {
        let dfg = &self.b.func.dfg;
        match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
            Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => {
                self.b.ins().icmp(cond.complement(), a, b)
            }
            _ => self.b.ins().icmp_imm_u(IntCC::Equal, condition, 0),
        }
    }

    /// Emits `slow` out of line, to run if `condition` holds.
    fn rarely(&mut self, condition: ir::Value, slow: impl FnOnce(&mut Self)) {
        let (aside, onward) = (self.new_block(true), self.new_block(false));
        self.branch(condition, &aside.into(), &onward.into());
        self.aside(aside, |this| {
            slow(this);
            this.b.ins().jump(onward, &[]);
        });
        self.enter(onward);
    }

    /// Gives the word `usual`, or, if `condition` holds, the one that `slow` computes out of line.
    fn unless(
        &mut self,
        condition: ir::Value,
        usual: ir::Value,
        slow: impl FnOnce(&mut Self) -> ir::Value,
    ) -> ir::Value {
        let (aside, onward) = (self.new_block(true), self.new_block(false));
        let result = self.b.append_block_param(onward, I64);
        self.b.ins().brif(condition, aside, &[], onward, &[usual.into()]);
        self.aside(aside, |this| {
            let unusual = slow(this);
            this.b.ins().jump(onward, &[unusual.into()]);
        });
        self.enter(onward);
        result
    }

    /// Fills a cold block, which `body` must end.
    fn aside(&mut self, block: ir::Block, body: impl FnOnce(&mut Self)) {
        let was_cold = std::mem::replace(&mut self.cold, true);
        self.enter(block);
        body(self);
        self.cold = was_cold;
    }

    fn repr(&self, value: Value) -> Repr {
        value.local().map_or(Repr::Tagged, |local| self.function.reprs[local])
    }
}
