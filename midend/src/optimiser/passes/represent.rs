//! Representation selection, or unboxing: chooses how each value is held, raw wherever its kinds allow,
//! and makes every conversion and every poll an instruction. The result is in
//! [`Phase::Represented`](crate::hla::Phase), which maps directly to machine code.
//!
//! 1. Each function gets an [`Interface`], from the kinds of its parameters and of what it returns.
//! 2. Interfaces are made to agree across tail calls.
//! 3. Each result gets the representation that its operation gives, and each block parameter the one that
//!    its kinds allow. Nothing is iterated: inference has done that for the kinds.
//! 4. A walk of the dominator tree converts each operand that is not held as its user takes it. A
//!    conversion is reused wherever it dominates.
//!
//! ```text
//! x: int = cons.get[0] p              x: int = cons.get[0] p
//! y: int = int.add x, 1         =>    a: raw int = convert x
//! cons.set[0] p, y                    y: raw int = int.add a, 1
//!                                     b: int = convert y
//!                                     cons.set[0] p, b
//! ```
//!
//! A conversion's result has the kinds that the operand is known to have at that point. That is how the
//! back end learns that an integer is a fixnum, and needs no test for a boxed one.

use rustc_hash::FxHashMap;

use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    Block, BlockId, Callee, Comparison, Constants, Edge, Effects, Exit, FuncId, Function, IdVec, Inst, Kinds,
    List, Op, Program, Repr, SiteId, Value,
};
use crate::optimiser::analysis::call_graph::CallGraph;
use crate::optimiser::analysis::facts::{Facts, condition_on_edge, condition_on_entry};
use crate::optimiser::analysis::frequency::cold_blocks;

/// How a function takes its parameters and gives its results.
#[derive(Clone, Default)]
struct Interface {
    params: Vec<Repr>,
    results: Vec<Repr>,
}

/// Takes a whole program from the tagged phase to the represented one.
pub fn represent(program: &mut Program, graph: &CallGraph) {
    let mut interfaces: IdVec<FuncId, Interface> =
        program.functions.values().map(|function| interface(function, &program.constants)).collect();
    reconcile_tail_calls(program, graph, &mut interfaces);
    for (id, interface) in interfaces.iter() {
        let function = &mut program.functions[id];
        if function.has_body() {
            function.results = interface.results.clone();
            choose_reprs(function, interface, &interfaces);
            insert_conversions(function, &program.constants, &interfaces);
        }
    }
}

/// The rawest interface that a function's kinds allow. One with a signature takes and gives tagged words,
/// since its callers may not know which function they call.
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

/// Makes each tail call's callee give its results as the caller does, since a tail call leaves no room to
/// convert them.
///
/// Where the two disagree, the call becomes an ordinary one if that can only cost a bounded number of
/// frames. Otherwise both use tagged words, which may upset another tail call, so this repeats. Results
/// only ever change to tagged, so it ends.
fn reconcile_tail_calls(program: &mut Program, graph: &CallGraph, interfaces: &mut IdVec<FuncId, Interface>) {
    let tail_callee =
        |inst: &Inst| if let Op::Call { callee, tail: true } = inst.op { Some(callee) } else { None };
    // Whether every chain of tail calls that starts in a function is sure to end.
    let mut bounded = IdVec::filled(false, program.functions.len());
    graph.fixpoint(|id| {
        let mut callees = program.functions[id].insts().filter_map(tail_callee);
        let is_bounded = callees.all(|callee| matches!(callee, Callee::Direct(callee) if bounded[callee]));
        let changed = bounded[id] != is_bounded;
        bounded[id] = is_bounded;
        changed
    });
    let mut changed = true;
    while changed {
        changed = false;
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

/// Gives each parameter and result of a function its representation.
fn choose_reprs(function: &mut Function, own: &Interface, interfaces: &IdVec<FuncId, Interface>) {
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

/// Adds the conversions and polls that a function needs, and settles which of its blocks are cold.
fn insert_conversions(function: &mut Function, constants: &Constants, interfaces: &IdVec<FuncId, Interface>) {
    let cfg = Cfg::new(function);
    let cold = cold_blocks(function, &cfg);
    for id in function.blocks.ids() {
        function.blocks[id].cold = cold[id];
    }
    let mut converter = Converter {
        facts: Facts::new(function),
        function,
        constants,
        interfaces,
        cfg: &cfg,
        converted: FxHashMap::default(),
        output: Vec::new(),
        site: SiteId::NONE,
    };
    converter.run();
}

/// The walk that inserts conversions.
struct Converter<'a> {
    function: &'a mut Function,
    constants: &'a Constants,
    interfaces: &'a IdVec<FuncId, Interface>,
    cfg: &'a Cfg,
    facts: Facts,
    /// The latest conversion of each value to each representation: its result, and its block.
    converted: FxHashMap<(Value, Repr), (Value, BlockId)>,
    /// The new instructions of the current block.
    output: Vec<Inst>,
    site: SiteId,
}

impl Converter<'_> {
    fn run(&mut self) {
        // These are found first, since the walk rewrites the branches.
        let branches: IdVec<BlockId, _> =
            self.function.blocks.ids().map(|id| condition_on_entry(self.function, self.cfg, id)).collect();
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

    /// Adds an instruction to `output`, after the conversions of its operands and before any poll that it
    /// needs.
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
        let branches = [0, 1].map(|index| condition_on_edge(&exit, index));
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
                    let insts = std::mem::take(&mut self.output);
                    let exit = Exit::Jump(edge.clone());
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

    fn repr(&self, value: Value) -> Repr {
        value.local().map_or(Repr::Tagged, |local| self.function.reprs[local])
    }

    /// What a value can be here.
    fn kinds(&self, value: Value) -> Kinds {
        self.function.kinds_of(value, self.constants) & self.facts.of(value)
    }

    /// Turns a test of two tagged integers for equality into a comparison of their words, which spares
    /// untagging them. That is right if at least one is a fixnum.
    ///
    /// If the test was for inequality, the instruction gets a new result, and this gives the old one,
    /// which the caller must define as its opposite.
    fn compare_words(&mut self, block: BlockId, inst: &mut Inst) -> Option<Value> {
        let Op::IntCompare(comparison @ (Comparison::Eq | Comparison::Ne)) = inst.op else { return None };
        let only_tagged = |value: &Value| {
            self.repr(*value) == Repr::Tagged && self.earlier_conversion(*value, Repr::Int, block).is_none()
        };
        if !inst.args.iter().all(only_tagged)
            || !inst.args.iter().any(|arg| self.kinds(*arg) == Kinds::FIXNUM)
        {
            return None;
        }
        inst.op = Op::Same;
        (comparison == Comparison::Ne).then(|| {
            let same = self.function.new_held_value(Kinds::BOOL, Repr::Bool);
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

    /// Converts an edge's arguments to the representations of its target's parameters. `remember_in` is
    /// as `block` is for [`Converter::convert`].
    fn convert_edge(&mut self, edge: &mut Edge, from: BlockId, remember_in: Option<BlockId>) {
        for index in 0..edge.args.len() {
            let wanted = self.repr(self.function.blocks[edge.target].params[index]);
            let reused = self.earlier_conversion(edge.args[index], wanted, from);
            edge.args[index] = reused.unwrap_or_else(|| self.convert(edge.args[index], wanted, remember_in));
        }
    }

    /// The result of a conversion of `value` to `repr` that dominates the block `here`, if there is one.
    fn earlier_conversion(&self, value: Value, repr: Repr, here: BlockId) -> Option<Value> {
        self.converted
            .get(&(value, repr))
            .filter(|(_, block)| self.cfg.dominates(*block, here))
            .map(|(converted, _)| *converted)
    }

    /// Gives `value` in the `wanted` representation, adding a conversion to `output` if it needs one.
    /// `block` is the block that this goes in, so that it can be reused. There is none if it goes on one
    /// side of a branch.
    fn convert(&mut self, value: Value, wanted: Repr, block: Option<BlockId>) -> Value {
        if value.is_constant() || self.repr(value) == wanted {
            return value;
        }
        if let Some(reused) = block.and_then(|block| self.earlier_conversion(value, wanted, block)) {
            return reused;
        }
        // Two different raw forms only meet in code that never runs.
        let source = if wanted == Repr::Tagged { value } else { self.convert(value, Repr::Tagged, block) };
        let result = self.function.new_held_value(self.kinds(value) & wanted.kinds(), wanted);
        self.add(Op::Convert, [source].into(), [result].into());
        if let Some(block) = block {
            self.converted.insert((value, wanted), (result, block));
        }
        result
    }
}
