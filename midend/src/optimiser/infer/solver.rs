//! The fixpoint of type inference: a worklist of instances.
//!
//! To evaluate an instance is to walk its function's dominator tree and widen the type of each value.
//! Whatever it needs from outside, such as its arguments, a callee's results or a field, it reads from a
//! cell of the [`Heap`]. When a cell grows, those who read it become *stale* and join the worklist. The
//! analysis is done when none is stale.
//!
//! Two shortcuts save evaluations. A loop is walked again as soon as its header's types grow, and a stale
//! callee is evaluated in the middle of its caller, which then need not wait for the results.
//!
//! It ends because types can grow only so often, and a function has a limited number of instances. Since
//! that could still take long, there is also a budget in proportion to the program's size. Findings that
//! have not reached the fixpoint are wrong, so when the budget runs out they are all dropped.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::heap::{CellId, Class, Heap};
use super::types::{Identity, Sort, Type};
use crate::hla::cfg::{Cfg, Step};
use crate::hla::{
    Block, BlockId, Constants, Exit, FuncId, Function, Global, GlobalId, IdVec, Inst, Kinds, Local, Op,
    Value, ids,
};
use crate::optimiser::analysis::facts::{Facts, condition_on_edge, condition_on_entry};

ids! {
    /// An [`Instance`].
    InstanceId = "instance";
}

/// Instructions evaluated, for each in the program, before the analysis is given up.
const WORK_PER_INSTRUCTION: usize = 80;
/// What every program may spend on top of that.
const MIN_WORK: usize = 200_000;
/// The copies of one function together may be this large.
const COPY_BUDGET: usize = 1000;
/// How many instances a function may have before further sorts share one: this many at least, however
/// large it is.
const MIN_COPIES: usize = 2;
/// And this many at most, however small it is.
const MAX_COPIES: usize = 10;
/// A larger function gets no copy for an argument whose sort saves only a test or two.
const MAX_SIZE_FOR_SLIGHT_GAINS: usize = 30;
/// A callee is evaluated at once, so that its caller can go on, down to this depth. Deeper ones wait in
/// the worklist, which bounds Rust's stack.
const MAX_NESTING: usize = 300;

/// What tells the instances of one function apart.
#[derive(PartialEq)]
enum Key {
    /// The one that is entered through closures, whatever the arguments.
    ClosureEntry,
    /// One for the direct calls whose arguments are of these sorts.
    Direct(Vec<Sort>),
}

/// What a call has been found to call.
#[derive(Clone)]
pub enum Target {
    /// The instance that a direct call goes to.
    Instance(InstanceId),
    /// Closures of these functions, and other values too unless `complete`. If `composite`, they
    /// may be reached through the function slot of one.
    Closures { functions: Vec<FuncId>, complete: bool, composite: bool },
}

/// What has been found about one instance. It only grows from one evaluation to the next.
#[derive(Default)]
pub struct Findings {
    pub types: IdVec<Local, Type>,
    /// For each block that is reached, how many of its instructions can start; one more than it has if
    /// its exit is reached.
    pub progress: IdVec<BlockId, Option<usize>>,
    /// What the call at each place calls.
    pub targets: FxHashMap<(BlockId, usize), Target>,
    /// The class of what is allocated at the instruction with this result.
    pub classes: FxHashMap<Value, Class>,
}

/// A function, analysed for some of its calls.
pub struct Instance {
    pub function: FuncId,
    /// Calls of values go to this instance.
    pub is_closure_entry: bool,
    /// The join of the arguments of all those calls.
    pub params: Vec<CellId>,
    /// A cell for each result, then one more that is empty until the instance is found to return.
    pub results: Vec<CellId>,
    pub findings: Findings,
    /// Unknown code may call it, with any arguments, and gets its result.
    escaped: bool,
    /// Something that it read has grown since its last evaluation began.
    stale: bool,
    /// It is being evaluated, so a recursive call must make do with its results so far.
    running: bool,
}

/// The state of the analysis of one program.
pub struct Solver<'a> {
    pub functions: &'a IdVec<FuncId, Function>,
    pub constants: &'a mut Constants,
    pub heap: Heap,
    pub instances: IdVec<InstanceId, Instance>,
    pub global_cells: IdVec<GlobalId, CellId>,
    /// What the closures of each function capture at each index.
    pub captures: FxHashMap<(FuncId, u32), CellId>,
    /// If not, all direct calls of a function share one instance.
    pub makes_copies: bool,
    /// The instances of each function.
    keys: IdVec<FuncId, Vec<(Key, InstanceId)>>,
    /// The class of each function's constant closure.
    constant_classes: IdVec<FuncId, Class>,
    /// Each function's control-flow graph, made when it is first needed.
    graphs: IdVec<FuncId, Option<Rc<Cfg>>>,
    worklist: VecDeque<InstanceId>,
    /// How many evaluations are in progress.
    nesting: usize,
    /// What is left of the budget.
    work_left: usize,
}

/// One evaluation of an instance.
pub struct Evaluation {
    pub id: InstanceId,
    pub findings: Findings,
    pub facts: Facts,
    /// The instruction being evaluated.
    pub at: (BlockId, usize),
}

impl<'a> Solver<'a> {
    pub fn new(
        functions: &'a IdVec<FuncId, Function>,
        globals: &IdVec<GlobalId, Global>,
        constants: &'a mut Constants,
    ) -> Self {
        let mut heap = Heap::new();
        let global_cell = |global: &Global| {
            let cell = heap.new_cell();
            match global {
                Global { shared: true, .. } => heap.write(cell, Type::UNKNOWN),
                Global { starts_unset: true, .. } => heap.write(cell, Type::of(Kinds::UNSET)),
                _ => {}
            }
            cell
        };
        let size = |function: &Function| {
            function.size() + function.blocks.values().map(edge_argument_count).sum::<usize>()
        };
        Solver {
            global_cells: globals.values().map(global_cell).collect(),
            constant_classes: functions.ids().map(|id| heap.new_class(Some(id))).collect(),
            makes_copies: true,
            functions,
            constants,
            heap,
            instances: IdVec::default(),
            captures: FxHashMap::default(),
            keys: functions.values().map(|_| Vec::new()).collect(),
            graphs: IdVec::filled(None, functions.len()),
            worklist: VecDeque::new(),
            nesting: 0,
            work_left: MIN_WORK + WORK_PER_INSTRUCTION * functions.values().map(size).sum::<usize>(),
        }
    }

    /// Runs to the fixpoint, and says whether it got there within the budget.
    pub fn solve(&mut self) -> bool {
        // Whoever runs the program is unknown code that calls its entry.
        self.heap.escaped_functions.push(FuncId::ENTRY);
        loop {
            self.propagate();
            match self.worklist.pop_front() {
                _ if self.work_left == 0 => return false,
                Some(id) => self.evaluate_if_stale(id),
                None => return true,
            }
        }
    }

    /// Acts on the heap's changes: gives escaped functions unknown arguments, and puts invalidated
    /// instances on the worklist.
    fn propagate(&mut self) {
        while let Some(function) = self.heap.escaped_functions.pop() {
            let Some(id) = self.closure_entry(function) else { continue };
            let instance = &mut self.instances[id];
            if !instance.escaped {
                instance.escaped = true;
                for &param in &instance.params {
                    self.heap.write(param, Type::UNKNOWN);
                }
                self.heap.escape(self.heap.content(instance.results[0]));
            }
        }
        for id in self.heap.invalidated.drain(..) {
            if !self.instances[id].stale {
                self.instances[id].stale = true;
                self.worklist.push_back(id);
            }
        }
    }

    /// The instance that a function's closures enter. There is none if an earlier analysis has shown that
    /// no closure of it is ever entered.
    pub fn closure_entry(&mut self, function: FuncId) -> Option<InstanceId> {
        self.functions[function].has_body().then(|| self.instance(function, Key::ClosureEntry))
    }

    /// The instance for a direct call with these arguments. Once a function has all the copies that it
    /// can afford, new sorts share one more.
    pub fn instance_for(&mut self, function: FuncId, args: &[Type]) -> InstanceId {
        let size = self.functions[function].size();
        let is_worth_a_copy = |sort: &Sort| size <= MAX_SIZE_FOR_SLIGHT_GAINS || !sort.is_slight_gain();
        let sorts = args.iter().map(|arg| Some(arg.sort()).filter(is_worth_a_copy).unwrap_or(Sort::Mixed));
        let mut key = Key::Direct(sorts.collect());
        let known = &self.keys[function];
        let affordable = || (COPY_BUDGET / size).clamp(MIN_COPIES, MAX_COPIES);
        let is_new = known.iter().all(|(other, _)| *other != key);
        if !self.makes_copies || is_new && known.len() >= affordable() {
            key = Key::Direct(vec![Sort::Mixed; args.len()]);
        }
        self.instance(function, key)
    }

    /// Finds an instance, or makes it and asks for its first evaluation.
    fn instance(&mut self, function: FuncId, key: Key) -> InstanceId {
        if let Some((_, id)) = self.keys[function].iter().find(|(other, _)| *other == key) {
            return *id;
        }
        let body = &self.functions[function];
        let id = self.instances.push(Instance {
            function,
            is_closure_entry: key == Key::ClosureEntry,
            params: body.params().iter().map(|_| self.heap.new_cell()).collect(),
            results: (0..=body.results.len()).map(|_| self.heap.new_cell()).collect(),
            findings: Findings {
                types: IdVec::filled(Type::NONE, body.kinds.len()),
                progress: IdVec::filled(None, body.blocks.len()),
                ..Findings::default()
            },
            escaped: false,
            stale: false,
            running: false,
        });
        self.keys[function].push((key, id));
        self.heap.invalidated.push(id);
        id
    }

    /// Passes arguments to an instance and gives its results, unless it cannot return as far as is known
    /// yet. The caller will be invalidated if they grow.
    pub fn invoke(&mut self, caller: InstanceId, callee: InstanceId, args: &[Type]) -> Option<Vec<Type>> {
        for (param, arg) in self.instances[callee].params.iter().zip(args) {
            self.heap.write(*param, *arg);
        }
        self.propagate();
        if self.nesting < MAX_NESTING {
            self.evaluate_if_stale(callee);
        }
        let mut results: Vec<Type> =
            self.instances[callee].results.iter().map(|cell| self.heap.read(*cell, caller)).collect();
        let has_returned = results.pop().is_some_and(|marker| !marker.kinds.is_empty());
        has_returned.then_some(results)
    }

    /// Evaluates an instance until it is no longer stale, unless it is being evaluated already.
    fn evaluate_if_stale(&mut self, id: InstanceId) {
        while self.instances[id].stale && !self.instances[id].running && self.work_left > 0 {
            let instance = &mut self.instances[id];
            instance.stale = false;
            instance.running = true;
            let function = &self.functions[instance.function];
            let cfg =
                Rc::clone(self.graphs[instance.function].get_or_insert_with(|| Rc::new(Cfg::new(function))));
            let findings = std::mem::take(&mut instance.findings);
            let mut state = Evaluation { id, findings, facts: Facts::new(function), at: (BlockId::ENTRY, 0) };
            for (param, cell) in function.params().iter().zip(instance.params.clone()) {
                let arg = self.heap.read(cell, id);
                self.assign(&mut state, *param, arg);
            }
            state.findings.progress[BlockId::ENTRY].get_or_insert(0);
            self.nesting += 1;
            self.walk(&mut state, function, &cfg);
            self.nesting -= 1;
            self.instances[id].findings = state.findings;
            self.instances[id].running = false;
            self.propagate();
        }
    }

    /// Walks a function's dominator tree, skipping blocks that have not been reached. When a back edge
    /// makes a header's types grow, the walk goes back there, so each loop reaches its fixpoint before
    /// what follows it is looked at.
    fn walk(&mut self, state: &mut Evaluation, function: &Function, cfg: &Cfg) {
        let mut next = 0;
        while let Some(step) = cfg.walk.get(next).filter(|_| self.work_left > 0) {
            next += 1;
            let Step::Enter(id) = *step else {
                state.facts.close_scope();
                continue;
            };
            self.enter(state, condition_on_entry(function, cfg, id));
            let (block, Some(before)) = (&function.blocks[id], state.findings.progress[id]) else {
                continue;
            };
            self.work_left =
                self.work_left.saturating_sub(1 + block.insts.len() + edge_argument_count(block));
            // The first instruction that nothing has been found to get past, if there is one.
            let stuck =
                block.insts.iter().enumerate().position(|(index, inst)| !self.step(state, (id, index), inst));
            state.findings.progress[id] = Some(before.max(1 + stuck.unwrap_or(block.insts.len())));
            if stuck.is_none()
                && let Some(header) = self.exit(state, function, cfg, id)
            {
                // Going back to the header leaves the scopes of the blocks from there to here.
                let mut open = id;
                state.facts.close_scope();
                while open != header {
                    open = cfg.parent(open);
                    state.facts.close_scope();
                }
                next = cfg.entered_at(header);
            }
        }
    }

    /// Evaluates one instruction, and says whether the next can be reached.
    fn step(&mut self, state: &mut Evaluation, at: (BlockId, usize), inst: &Inst) -> bool {
        state.at = at;
        let args: Vec<Type> = inst.args.iter().map(|arg| self.type_of(state, *arg)).collect();
        let goes_on = args.iter().all(|arg| !arg.kinds.is_empty()) && self.evaluate(state, inst, &args);
        let Evaluation { facts, findings, .. } = state;
        facts.observe(inst.op, &inst.args, &inst.results, &|value| bound(findings, self.constants, value));
        goes_on && !matches!(inst.op, Op::Assume(kinds) if !args[0].kinds.overlaps(kinds))
    }

    /// Opens a scope of facts in which a condition, if one is given, has the outcome that is given with it.
    fn enter(&self, state: &mut Evaluation, branch: Option<(Value, bool)>) {
        let Evaluation { facts, findings, .. } = state;
        facts.enter(branch, &|value| bound(findings, self.constants, value));
    }

    /// Passes types out of a block: to the instance's results, or along each edge that can be taken.
    /// Gives the header of the outermost loop whose types have grown, if any have.
    fn exit(
        &mut self,
        state: &mut Evaluation,
        function: &Function,
        cfg: &Cfg,
        id: BlockId,
    ) -> Option<BlockId> {
        let exit = &function.blocks[id].exit;
        if let Exit::Return(values) = exit {
            let has_returned = Type::of(Kinds::NIL);
            let results: Vec<Type> =
                values.iter().map(|value| self.type_of(state, *value)).chain([has_returned]).collect();
            for (index, result) in results.into_iter().enumerate() {
                self.heap.write(self.instances[state.id].results[index], result);
                if self.instances[state.id].escaped {
                    self.heap.escape(result);
                }
            }
        }
        let mut grown = Vec::new();
        for (index, edge) in exit.edges().iter().enumerate() {
            let branch = condition_on_edge(exit, index);
            let possible = |(condition, truth)| {
                let outcome = if truth { Kinds::TRUE } else { Kinds::FALSE };
                self.type_of(state, condition).kinds.overlaps(outcome)
            };
            if !branch.is_none_or(possible) {
                continue;
            }
            self.enter(state, branch);
            let args: Vec<Type> = edge.args.iter().map(|arg| self.type_of(state, *arg)).collect();
            state.facts.close_scope();
            state.findings.progress[edge.target].get_or_insert(0);
            for (param, arg) in function.blocks[edge.target].params.iter().zip(args) {
                if self.assign(state, *param, arg) && cfg.is_back_edge(id, edge.target) {
                    grown.push(edge.target);
                }
            }
        }
        grown.into_iter().min_by_key(|header| cfg.entered_at(*header))
    }

    /// Widens the type of a value, within what was known before this analysis. Says whether it grew.
    pub fn assign(&mut self, state: &mut Evaluation, value: Value, more: Type) -> bool {
        let known = self.functions[self.instances[state.id].function].kinds[value.defined()];
        let old = state.findings.types[value.defined()];
        let new = self.heap.join(old, more.narrowed(known));
        state.findings.types[value.defined()] = new;
        new != old
    }

    /// The type of a value at the point that the evaluation has reached.
    fn type_of(&self, state: &Evaluation, value: Value) -> Type {
        match value.local() {
            Some(local) => state.findings.types[local].narrowed(state.facts.of(value)),
            None => self.constant_type(value),
        }
    }

    pub fn constant_type(&self, value: Value) -> Type {
        let class = self.constants.as_function(value).map(|function| self.constant_classes[function]);
        let kinds = self.constants[value].kind().into();
        Type { kinds, identity: Identity::Constant(value), class }.narrowed(kinds)
    }
}

/// How many values a block hands to its successors. Each costs as much as an instruction.
fn edge_argument_count(block: &Block) -> usize {
    block.exit.edges().iter().map(|edge| edge.args.len()).sum()
}

/// What a value can be anywhere in an instance, as far as is known yet.
fn bound(findings: &Findings, constants: &Constants, value: Value) -> Kinds {
    value.local().map_or_else(|| constants[value].kind().into(), |local| findings.types[local].kinds)
}
