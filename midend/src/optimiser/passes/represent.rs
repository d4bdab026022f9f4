//! Chooses how each value is held, raw wherever its kinds allow, and makes every conversion and
//! every poll an instruction. After this pass, HLA maps directly to machine code.

use rustc_hash::FxHashMap;

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    Block, BlockId, Callee, Comparison, Constants, Edge, Effects, Exit, FuncId, Function, IdVec, Inst, Kinds,
    List, Op, Program, Repr, SiteId, Value,
};
use crate::optimiser::analysis::call_graph::CallGraph;
use crate::optimiser::analysis::facts::{Facts, along_edge, branch_into};
use crate::optimiser::analysis::frequency::cold_blocks;

#[derive(Clone, Default)]
struct Interface {
    params: Vec<Repr>,
    results: Vec<Repr>,
}

pub fn represent(program: &mut Program, graph: &CallGraph) {
    let mut interfaces: IdVec<FuncId, Interface> =
        program.functions.values().map(|it| interface(it, &program.constants)).collect();
    reconcile_tail_calls(program, graph, &mut interfaces);
    for (id, interface) in interfaces.iter() {
        let function = &mut program.functions[id];
        if function.has_body() {
            function.results = interface.results.clone();
            choose(function, interface, &interfaces);
            let (cfg, facts) = (Cfg::new(function), Facts::new(function));
            let cold = cold_blocks(function, &cfg);
            function.blocks.values_mut().zip(cold.values()).for_each(|(block, cold)| block.cold = *cold);
            let (converted, output) = Default::default();
            let constants = &program.constants;
            Converter {
                function,
                constants,
                interfaces: &interfaces,
                cfg: &cfg,
                facts,
                converted,
                output,
                site: SiteId::NONE,
            }
            .run();
        }
    }
}

/// Functions that closures enter take and give tagged words.
fn interface(function: &Function, constants: &Constants) -> Interface {
    if !function.has_body() {
        return Interface::default();
    }
    let repr = |kinds| if function.signature.is_some() { Repr::Tagged } else { Repr::of(kinds) };
    let mut results = vec![Kinds::NONE; function.results.len()];
    for block in function.blocks.values().filter(|block| matches!(block.exit, Exit::Return(_))) {
        for (kinds, value) in results.iter_mut().zip(block.exit.operands()) {
            *kinds |= function.kinds_of(*value, constants);
        }
    }
    let params = function.params().iter().map(|param| repr(function.kinds[param.defined()])).collect();
    Interface { params, results: results.into_iter().map(repr).collect() }
}

/// A tail call leaves no room to convert its results. Where caller and callee disagree, it becomes
/// an ordinary call if that can only cost a bounded number of frames, and otherwise both use tagged words.
fn reconcile_tail_calls(program: &mut Program, graph: &CallGraph, interfaces: &mut IdVec<FuncId, Interface>) {
    let tail_callee =
        |inst: &Inst| if let Op::Call { callee, tail: true } = inst.op { Some(callee) } else { None };
    let mut bounded = IdVec::filled(false, program.functions.len());
    graph.settle(|id| {
        let mut callees = program.functions[id].insts().filter_map(tail_callee);
        let is_bounded = callees.all(|callee| matches!(callee, Callee::Direct(callee) if bounded[callee]));
        std::mem::replace(&mut bounded[id], is_bounded) != is_bounded
    });
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for id in graph.bottom_up() {
            for inst in program.functions[id].insts_mut() {
                let Some(callee) = tail_callee(inst) else { continue };
                let direct = inst.op.direct_callee();
                let returned = direct.map_or(&[Repr::Tagged][..], |callee| &interfaces[callee].results);
                if interfaces[id].results == returned {
                    continue;
                }
                if direct.is_some_and(|callee| bounded[callee]) {
                    inst.op = Op::Call { callee, tail: false };
                } else {
                    for side in [id].into_iter().chain(direct) {
                        interfaces[side].results.fill(Repr::Tagged);
                    }
                    changed = true;
                }
            }
        }
    }
}

fn choose(function: &mut Function, own: &Interface, interfaces: &IdVec<FuncId, Interface>) {
    let Function { blocks, kinds, reprs, .. } = function;
    *reprs = IdVec::filled(Repr::Tagged, kinds.len());
    for (id, block) in blocks.iter() {
        for (index, param) in block.params.iter().map(|param| param.defined()).enumerate() {
            reprs[param] = if id == BlockId::ENTRY { own.params[index] } else { Repr::of(kinds[param]) };
        }
        for inst in &block.insts {
            for (index, result) in inst.results.iter().map(|result| result.defined()).enumerate() {
                reprs[result] = match inst.op.direct_callee() {
                    Some(callee) => interfaces[callee].results[index],
                    None => inst.op.result_repr(kinds[result]),
                };
                kinds[result] = kinds[result] & reprs[result].kinds();
            }
        }
    }
}

struct Converter<'a> {
    function: &'a mut Function,
    constants: &'a Constants,
    interfaces: &'a IdVec<FuncId, Interface>,
    cfg: &'a Cfg,
    facts: Facts,
    /// Conversions made so far, and where.
    converted: FxHashMap<(Value, Repr), (Value, BlockId)>,
    output: Vec<Inst>,
    site: SiteId,
}

impl Converter<'_> {
    fn run(&mut self) {
        let branches: IdVec<BlockId, _> =
            self.function.blocks.ids().map(|id| branch_into(self.function, self.cfg, id)).collect();
        for step in &self.cfg.walk {
            match *step {
                Step::Enter(id) => {
                    self.enter(branches[id]);
                    self.block(id);
                }
                Step::Leave(_) => self.facts.close_scope(),
            }
        }
        self.function.reorder_blocks();
    }

    fn enter(&mut self, branch: Option<(Value, bool)>) {
        self.facts.enter(branch, &|value| self.function.kinds_of(value, self.constants));
    }

    fn block(&mut self, id: BlockId) {
        for inst in std::mem::take(&mut self.function.blocks[id].insts) {
            self.inst(id, inst);
        }
        self.exit(id);
    }

    fn inst(&mut self, id: BlockId, mut inst: Inst) {
        let (op, args) = (inst.op, inst.args.clone());
        self.site = inst.site;
        let negated = self.compare_words(id, &mut inst);
        for index in 0..args.len() {
            let wanted = self.wanted(inst.op, index, args[index]);
            inst.args[index] = self.convert(args[index], wanted, Some(id));
        }
        let results = negated.map_or_else(|| inst.results.clone(), |result| [result].into());
        self.facts.observe(op, &args, &results, &|value| self.function.kinds_of(value, self.constants));
        let same = inst.results.clone();
        // A promise has now told all that it can, through the kinds of conversions.
        if !matches!(op, Op::Assume(_)) {
            self.output.push(inst);
        }
        if negated.is_some() {
            self.add(Op::Not, same, results);
        }
        if op.is_builtin_with(Effects::ALLOCATES) {
            self.add(Op::Poll, List::EMPTY, List::EMPTY);
        }
    }

    /// Ends the block. The conversions that only one side of a branch needs get a block of their own.
    fn exit(&mut self, id: BlockId) {
        let mut exit = std::mem::take(&mut self.function.blocks[id].exit);
        let branches = [0, 1].map(|index| along_edge(&exit, index));
        match &mut exit {
            Exit::Jump(edge) => self.convert_edge(edge, id, Some(id)),
            Exit::Branch(condition, _) => *condition = self.convert(*condition, Repr::Bool, Some(id)),
            Exit::Return(results) => {
                for (index, result) in results.iter_mut().enumerate() {
                    *result = self.convert(*result, self.function.results[index], Some(id));
                }
            }
            Exit::Unreachable => {}
        }
        self.function.blocks[id].insts = std::mem::take(&mut self.output);
        if let Exit::Branch(_, edges) = &mut exit {
            for (edge, branch) in edges.iter_mut().zip(branches) {
                self.enter(branch);
                self.convert_edge(edge, id, None);
                self.facts.close_scope();
                if !self.output.is_empty() {
                    let cold = self.function.blocks[id].cold || self.function.blocks[edge.target].cold;
                    let (insts, exit) = (std::mem::take(&mut self.output), Exit::Jump(edge.clone()));
                    *edge =
                        Edge::to(self.function.blocks.push(Block { params: List::EMPTY, insts, exit, cold }));
                }
            }
        }
        self.function.blocks[id].exit = exit;
    }

    fn add(&mut self, op: Op, args: List, results: List) {
        self.output.push(Inst { op, args, results, site: self.site });
    }

    fn new_value(&mut self, kinds: Kinds, repr: Repr) -> Value {
        self.function.reprs.push(repr);
        self.function.new_value(kinds)
    }

    fn repr(&self, value: Value) -> Repr {
        value.local().map_or(Repr::Tagged, |local| self.function.reprs[local])
    }

    fn kinds(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, self.constants) & self.facts.of(value)
    }

    /// Tagged integers are equal if their words are, provided that one is small. If the test was
    /// for inequality, gives its original result, which must then be made the opposite.
    fn compare_words(&mut self, block: BlockId, inst: &mut Inst) -> Option<Value> {
        let Op::IntCompare(comparison @ (Comparison::Eq | Comparison::Ne)) = inst.op else { return None };
        let only_tagged = |value: &Value| {
            self.repr(*value) == Repr::Tagged && self.earlier(*value, Repr::Int, block).is_none()
        };
        if !inst.args.iter().all(only_tagged)
            || !inst.args.iter().any(|arg| self.kinds(*arg) == Kinds::FIXNUM)
        {
            return None;
        }
        inst.op = Op::Same;
        (comparison == Comparison::Ne).then(|| {
            let same = self.new_value(Kinds::BOOL, Repr::Bool);
            std::mem::replace(&mut inst.results[0], same)
        })
    }

    /// The representation in which an operation takes `operand`, at `index`.
    fn wanted(&self, op: Op, index: usize, operand: Value) -> Repr {
        match op.direct_callee() {
            Some(callee) => self.interfaces[callee].params[index],
            None => op.operand_repr(index, self.repr(operand)),
        }
    }

    fn convert_edge(&mut self, edge: &mut Edge, from: BlockId, remember_in: Option<BlockId>) {
        for index in 0..edge.args.len() {
            let wanted = self.repr(self.function.blocks[edge.target].params[index]);
            let earlier = self.earlier(edge.args[index], wanted, from);
            edge.args[index] = earlier.unwrap_or_else(|| self.convert(edge.args[index], wanted, remember_in));
        }
    }

    fn earlier(&self, value: Value, repr: Repr, here: BlockId) -> Option<Value> {
        self.converted
            .get(&(value, repr))
            .filter(|(_, block)| self.cfg.dominates(*block, here))
            .map(|(it, _)| *it)
    }

    /// `block` is where the conversion goes, unless that is on an edge.
    fn convert(&mut self, value: Value, wanted: Repr, block: Option<BlockId>) -> Value {
        if value.is_constant() || self.repr(value) == wanted {
            return value;
        }
        if let Some(earlier) = block.and_then(|block| self.earlier(value, wanted, block)) {
            return earlier;
        }
        // Two different raw forms only meet in code that never runs.
        let source = if wanted == Repr::Tagged { value } else { self.convert(value, Repr::Tagged, block) };
        let result = self.new_value(self.kinds(value) & wanted.kinds(), wanted);
        self.add(Op::Convert, [source].into(), [result].into());
        self.converted.extend(block.map(|block| ((value, wanted), (result, block))));
        result
    }
}
