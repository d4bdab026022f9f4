//! Evaluates instances of functions until no type grows any more.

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
use crate::optimiser::analysis::facts::{Facts, along_edge, branch_into};

ids! {
    InstanceId = "instance";
}

/// Instructions evaluated, for each in the program, before the analysis is given up.
const WORK_PER_INSTRUCTION: usize = 80;
const MIN_WORK: usize = 200_000;
/// The copies of one function together may be this large.
const COPY_BUDGET: usize = 1000;
const MAX_COPIES: usize = 10;
/// A callee is evaluated at once, so that its caller can go on, down to this depth.
const MAX_NESTING: usize = 300;

/// The sorts of an instance's arguments. Absent for the instance that closures enter.
type Key = Option<Vec<Sort>>;

/// What a call has been found to call.
#[derive(Clone)]
pub enum Target {
    Instance(InstanceId),
    /// Closures of these functions, and other values too unless `complete`. If `composite`, they
    /// may be reached through the function slot of one.
    Closures {
        functions: Vec<FuncId>,
        complete: bool,
        composite: bool,
    },
}

#[derive(Default)]
pub struct Findings {
    pub types: IdVec<Local, Type>,
    /// For each block, how many instructions can start; one more than it has if its exit is reached.
    pub progress: IdVec<BlockId, Option<usize>>,
    pub targets: FxHashMap<(BlockId, usize), Target>,
    /// The class of what is allocated at the instruction with this result.
    pub classes: FxHashMap<Value, Class>,
}

pub struct Instance {
    pub function: FuncId,
    pub is_closure_entry: bool,
    pub params: Vec<CellId>,
    /// One for each result, then one that is filled once it can return.
    pub results: Vec<CellId>,
    pub findings: Findings,
    escaped: bool,
    stale: bool,
    running: bool,
}

pub struct Solver<'a> {
    pub functions: &'a IdVec<FuncId, Function>,
    pub constants: &'a mut Constants,
    pub heap: Heap,
    pub instances: IdVec<InstanceId, Instance>,
    pub global_cells: IdVec<GlobalId, CellId>,
    pub captures: FxHashMap<(FuncId, u32), CellId>,
    keys: IdVec<FuncId, Vec<(Key, InstanceId)>>,
    /// The class of each function's constant closure.
    constant_classes: IdVec<FuncId, Class>,
    graphs: IdVec<FuncId, Option<Rc<Cfg>>>,
    queue: VecDeque<InstanceId>,
    nesting: usize,
    work_left: usize,
}

/// One evaluation of an instance.
pub struct Run {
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
        let size =
            |function: &Function| function.size() + function.blocks.values().map(passed_on).sum::<usize>();
        Solver {
            global_cells: globals.values().map(global_cell).collect(),
            constant_classes: functions.ids().map(|id| heap.new_class(Some(id))).collect(),
            functions,
            constants,
            heap,
            instances: IdVec::default(),
            captures: FxHashMap::default(),
            keys: functions.values().map(|_| Vec::new()).collect(),
            graphs: IdVec::filled(None, functions.len()),
            queue: VecDeque::new(),
            nesting: 0,
            work_left: MIN_WORK + WORK_PER_INSTRUCTION * functions.values().map(size).sum::<usize>(),
        }
    }

    /// False if it ran out of time.
    pub fn solve(&mut self) -> bool {
        self.heap.escaped.push(FuncId::ENTRY);
        loop {
            self.take_news();
            match self.queue.pop_front() {
                _ if self.work_left == 0 => return false,
                Some(id) => self.refresh(id),
                None => return true,
            }
        }
    }

    fn take_news(&mut self) {
        while let Some(function) = self.heap.escaped.pop() {
            let Some(id) = self.closure_entry(function) else { continue };
            if !std::mem::replace(&mut self.instances[id].escaped, true) {
                self.instances[id].params.iter().for_each(|param| self.heap.write(*param, Type::UNKNOWN));
                self.heap.escape(self.heap.content(self.instances[id].results[0]));
            }
        }
        for id in self.heap.woken.drain(..) {
            if !std::mem::replace(&mut self.instances[id].stale, true) {
                self.queue.push_back(id);
            }
        }
    }

    /// Nothing if an earlier analysis has shown that no closure of the function is ever entered.
    pub fn closure_entry(&mut self, function: FuncId) -> Option<InstanceId> {
        self.functions[function].has_body().then(|| self.instance(function, None))
    }

    pub fn instance_for(&mut self, function: FuncId, args: &[Type]) -> InstanceId {
        let mut key = Some(args.iter().map(|arg| arg.sort()).collect());
        let known = &self.keys[function];
        let affordable = || (COPY_BUDGET / self.functions[function].size()).clamp(2, MAX_COPIES);
        if known.iter().all(|(other, _)| *other != key) && known.len() >= affordable() {
            key = Some(vec![Sort::Mixed; args.len()]);
        }
        self.instance(function, key)
    }

    fn instance(&mut self, function: FuncId, key: Key) -> InstanceId {
        if let Some((_, id)) = self.keys[function].iter().find(|(other, _)| *other == key) {
            return *id;
        }
        let body = &self.functions[function];
        let id = self.instances.push(Instance {
            function,
            is_closure_entry: key.is_none(),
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
        self.heap.woken.push(id);
        id
    }

    /// The results of a call, unless it cannot return as far as is known yet.
    pub fn invoke(&mut self, caller: InstanceId, callee: InstanceId, args: &[Type]) -> Option<Vec<Type>> {
        self.instances[callee].params.iter().zip(args).for_each(|(param, arg)| self.heap.write(*param, *arg));
        self.take_news();
        if self.nesting < MAX_NESTING {
            self.refresh(callee);
        }
        let mut results: Vec<Type> =
            self.instances[callee].results.iter().map(|it| self.heap.read(*it, caller)).collect();
        results.pop().filter(|returned| !returned.kinds.is_empty()).map(|_| results)
    }

    fn refresh(&mut self, id: InstanceId) {
        while self.instances[id].stale && !self.instances[id].running && self.work_left > 0 {
            let instance = &mut self.instances[id];
            (instance.stale, instance.running) = (false, true);
            let function = &self.functions[instance.function];
            let cfg =
                Rc::clone(self.graphs[instance.function].get_or_insert_with(|| Rc::new(Cfg::new(function))));
            let findings = std::mem::take(&mut instance.findings);
            let mut run = Run { id, findings, facts: Facts::new(function), at: (BlockId::ENTRY, 0) };
            for (param, cell) in function.params().iter().zip(instance.params.clone()) {
                let arg = self.heap.read(cell, id);
                self.assign(&mut run, *param, arg);
            }
            run.findings.progress[BlockId::ENTRY].get_or_insert(0);
            self.nesting += 1;
            self.walk(&mut run, function, &cfg);
            self.nesting -= 1;
            (self.instances[id].findings, self.instances[id].running) = (run.findings, false);
            self.take_news();
        }
    }

    /// Each loop is gone through until it settles before the walk moves on.
    fn walk(&mut self, run: &mut Run, function: &Function, cfg: &Cfg) {
        let mut next = 0;
        while let Some(step) = cfg.walk.get(next).filter(|_| self.work_left > 0) {
            next += 1;
            let Step::Enter(id) = *step else {
                run.facts.close_scope();
                continue;
            };
            self.enter(run, branch_into(function, cfg, id));
            let (block, Some(before)) = (&function.blocks[id], run.findings.progress[id]) else { continue };
            self.work_left = self.work_left.saturating_sub(1 + block.insts.len() + passed_on(block));
            let stuck =
                block.insts.iter().enumerate().position(|(index, inst)| !self.step(run, (id, index), inst));
            run.findings.progress[id] = Some(before.max(1 + stuck.unwrap_or(block.insts.len())));
            if stuck.is_none()
                && let Some(header) = self.exit(run, function, cfg, id)
            {
                // Going back to the header leaves the scopes of the blocks from there to here.
                let open =
                    std::iter::successors(Some(id), |block| (*block != header).then(|| cfg.parent(*block)));
                open.for_each(|_| run.facts.close_scope());
                next = cfg.entered_at(header);
            }
        }
    }

    /// Says whether the next instruction can be reached.
    fn step(&mut self, run: &mut Run, at: (BlockId, usize), inst: &Inst) -> bool {
        run.at = at;
        let args: Vec<Type> = inst.args.iter().map(|arg| self.type_of(run, *arg)).collect();
        let goes_on = args.iter().all(|arg| !arg.kinds.is_empty()) && self.evaluate(run, inst, &args);
        let Run { facts, findings, .. } = run;
        facts.observe(inst.op, &inst.args, &inst.results, &|value| bound(findings, self.constants, value));
        goes_on && !matches!(inst.op, Op::Assume(kinds) if !args[0].kinds.overlaps(kinds))
    }

    fn enter(&self, run: &mut Run, branch: Option<(Value, bool)>) {
        let Run { facts, findings, .. } = run;
        facts.enter(branch, &|value| bound(findings, self.constants, value));
    }

    /// Gives the header of the outermost loop that something new went back to.
    fn exit(&mut self, run: &mut Run, function: &Function, cfg: &Cfg, id: BlockId) -> Option<BlockId> {
        let exit = &function.blocks[id].exit;
        if let Exit::Return(values) = exit {
            let results = values.iter().map(|value| self.type_of(run, *value)).chain([Type::of(Kinds::NIL)]);
            for (result, index) in results.collect::<Vec<_>>().into_iter().zip(0..) {
                self.heap.write(self.instances[run.id].results[index], result);
                if self.instances[run.id].escaped {
                    self.heap.escape(result);
                }
            }
        }
        let mut grown = Vec::new();
        for (index, edge) in exit.edges().iter().enumerate() {
            let branch = along_edge(exit, index);
            let possible = |(condition, truth)| {
                self.type_of(run, condition).kinds.overlaps(if truth { Kinds::TRUE } else { Kinds::FALSE })
            };
            if !branch.is_none_or(possible) {
                continue;
            }
            self.enter(run, branch);
            let args: Vec<Type> = edge.args.iter().map(|arg| self.type_of(run, *arg)).collect();
            run.facts.close_scope();
            run.findings.progress[edge.target].get_or_insert(0);
            for (param, arg) in function.blocks[edge.target].params.iter().zip(args) {
                if self.assign(run, *param, arg) && cfg.is_back_edge(id, edge.target) {
                    grown.push(edge.target);
                }
            }
        }
        grown.into_iter().min_by_key(|header| cfg.entered_at(*header))
    }

    /// Widens the type of a value, within what was known before this analysis. Says whether it grew.
    pub fn assign(&mut self, run: &mut Run, value: Value, more: Type) -> bool {
        let known = self.functions[self.instances[run.id].function].kinds[value.defined()];
        let old = run.findings.types[value.defined()];
        let new = self.heap.join(old, more.narrowed(known));
        run.findings.types[value.defined()] = new;
        new != old
    }

    fn type_of(&self, run: &Run, value: Value) -> Type {
        match value.local() {
            Some(local) => run.findings.types[local].narrowed(run.facts.of(value)),
            None => self.constant_type(value),
        }
    }

    pub fn constant_type(&self, value: Value) -> Type {
        let class = self.constants.as_function(value).map(|function| self.constant_classes[function]);
        let kinds = self.constants[value].kind().into();
        Type { kinds, identity: Identity::Constant(value), class }.narrowed(kinds)
    }
}

/// The values that a block hands to its successors, each of which costs as much as an instruction.
fn passed_on(block: &Block) -> usize {
    block.exit.edges().iter().map(|edge| edge.args.len()).sum()
}

fn bound(findings: &Findings, constants: &Constants, value: Value) -> Kinds {
    value.local().map_or_else(|| constants[value].kind().into(), |local| findings.types[local].kinds)
}
