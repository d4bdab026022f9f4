//! Which functions refer to which.

use pintail_runtime::native::MAX_UNCHECKED_DEPTH;

use super::loops::Loops;
use crate::hla::cfg::Cfg;
use crate::hla::{Callee, Effects, FuncId, Function, IdVec, Op, Program};

pub struct CallGraph {
    /// The functions that the entry can reach, in groups that refer to each other. A group comes
    /// after those that it refers to.
    pub groups: Vec<Vec<FuncId>>,
    /// How many calls, closures and constants name each function.
    pub references: IdVec<FuncId, u32>,
    /// Whether a function can reach itself.
    pub recursive: IdVec<FuncId, bool>,
}

/// Each mention of a function that could lead to a call of it.
fn referenced(program: &Program, function: &Function) -> Vec<FuncId> {
    let named = function.insts().filter_map(|inst| match inst.op {
        Op::Closure(id) => Some(id),
        op => op.direct_callee(),
    });
    let args = function.insts().flat_map(|inst| {
        // A direct call's own closure is the same mention again.
        let first = inst.args.first().and_then(|first| program.constants.as_function(*first));
        let is_own_closure = first.is_some() && first == inst.op.direct_callee();
        inst.args[usize::from(is_own_closure)..].iter().copied()
    });
    let operands = args.chain(function.blocks.values().flat_map(|block| block.exit.uses()));
    named.chain(operands.filter_map(|value| program.constants.as_function(value))).collect()
}

impl CallGraph {
    /// Tarjan's algorithm, without recursion.
    pub fn new(program: &Program) -> CallGraph {
        const UNSEEN: usize = 0;
        const FINISHED: usize = usize::MAX;
        let count = program.functions.len();
        let mut graph = CallGraph {
            groups: Vec::new(),
            references: IdVec::filled(0, count),
            recursive: IdVec::filled(false, count),
        };
        // For a function on the stack: the lowest height of the stack that it can reach.
        let mut lowest = IdVec::filled(UNSEEN, count);
        let (mut stack, mut path) = (Vec::new(), Vec::new());
        let mut next = Some(FuncId::ENTRY);
        loop {
            if let Some(id) = next.take() {
                stack.push(id);
                lowest[id] = stack.len();
                let targets = referenced(program, &program.functions[id]);
                targets.iter().for_each(|target| graph.references[*target] += 1);
                graph.recursive[id] = targets.contains(&id);
                path.push((id, stack.len(), targets));
            }
            let Some((id, height, targets)) = path.last_mut() else { return graph };
            match targets.last() {
                Some(&target) if lowest[target] == UNSEEN => next = Some(target),
                Some(&target) => {
                    lowest[*id] = lowest[*id].min(lowest[target]);
                    targets.pop();
                }
                None => {
                    if lowest[*id] == *height {
                        let group = stack.split_off(*height - 1);
                        for &member in &group {
                            lowest[member] = FINISHED;
                            graph.recursive[member] |= group.len() > 1;
                        }
                        graph.groups.push(group);
                    }
                    path.pop();
                }
            }
        }
    }

    /// Callees before their callers, as far as recursion allows.
    pub fn bottom_up(&self) -> impl DoubleEndedIterator<Item = FuncId> {
        self.groups.iter().flat_map(|group| group.iter().rev()).copied()
    }

    /// Calls `update` on each function, callees first, until it reports no more changes.
    pub fn settle(&self, mut update: impl FnMut(FuncId) -> bool) {
        for group in &self.groups {
            loop {
                let changed = group.iter().rev().fold(false, |changed, id| update(*id) | changed);
                if !changed || !self.recursive[group[0]] {
                    break;
                }
            }
        }
    }

    /// The functions that run at most once: the entry, and what it calls once outside any loop.
    pub fn runs_once(&self, program: &Program) -> IdVec<FuncId, bool> {
        let mut once = IdVec::filled(false, program.functions.len());
        once[FuncId::ENTRY] = self.references[FuncId::ENTRY] == 0;
        for id in self.bottom_up().rev() {
            let function = &program.functions[id];
            if !once[id] || !function.has_body() {
                continue;
            }
            let loops = Loops::new(function, &Cfg::new(function));
            let straight = function.blocks.iter().filter(|(block, _)| loops.depth[*block] == 0);
            for inst in straight.flat_map(|(_, block)| &block.insts) {
                if let Some(callee) = inst.op.direct_callee() {
                    let callee_function = &program.functions[callee];
                    // A function could call itself through its own closure.
                    let sees_itself = callee_function.signature.is_some()
                        && callee_function.uses(callee_function.params()[0]);
                    once[callee] = self.references[callee] == 1 && !sees_itself;
                }
            }
        }
        once
    }
}

/// What the code generator needs to know about the calls in a program with chosen representations.
pub struct CallFacts {
    may_collect: IdVec<FuncId, bool>,
    /// How deep a call of the function can nest, up to just beyond what may go unchecked.
    height: IdVec<FuncId, usize>,
    runs_once: IdVec<FuncId, bool>,
}

impl CallFacts {
    pub fn new(program: &Program) -> CallFacts {
        let (count, graph) = (program.functions.len(), CallGraph::new(program));
        let mut facts = CallFacts {
            may_collect: IdVec::filled(false, count),
            height: IdVec::filled(0, count),
            runs_once: graph.runs_once(program),
        };
        graph.settle(|id| {
            let function = &program.functions[id];
            let (mut collects, mut height) = (false, 1);
            for inst in function.insts() {
                let (inner_collects, inner_height) = match inst.op {
                    Op::Call { callee: Callee::Direct(callee), .. } => {
                        (facts.may_collect[callee], facts.height[callee])
                    }
                    Op::Call { .. } => (true, MAX_UNCHECKED_DEPTH),
                    Op::Builtin(builtin) if builtin.effects.has(Effects::CALLS) => {
                        (true, MAX_UNCHECKED_DEPTH)
                    }
                    _ => (function.allocates(inst), 0),
                };
                collects |= inner_collects;
                height = height.max(1 + inner_height.min(MAX_UNCHECKED_DEPTH));
            }
            let before = (facts.may_collect[id], facts.height[id]);
            (facts.may_collect[id], facts.height[id]) = (collects, height);
            before != (collects, height)
        });
        facts
    }

    pub fn may_collect(&self, id: FuncId) -> bool {
        self.may_collect[id]
    }

    pub fn runs_once(&self, id: FuncId) -> bool {
        self.runs_once[id]
    }

    /// Whether a call needs no check for stack overflow.
    pub fn is_shallow(&self, id: FuncId) -> bool {
        self.height[id] <= MAX_UNCHECKED_DEPTH
    }
}
