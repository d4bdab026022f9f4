//! The call graph, and its strongly connected components.
//!
//! There is an edge from a function to each that it calls directly, makes a closure of, or has as a constant.
//! The graph therefore says all that can be reached, but a call of a value is no edge: recursion through a
//! function value that is passed around does not count as such.
//!
//! A *component* is a largest set of functions that can all reach each other. Components have no cycles
//! among them, so an analysis can finish with the callees before it starts on their callers, and needs to
//! iterate only within one component.

use pintail_runtime::native::MAX_UNCHECKED_DEPTH;

use super::loops::Loops;
use crate::hla::cfg::Cfg;
use crate::hla::{Callee, FuncId, Function, IdVec, Op, Program};

/// The call graph of the functions that the entry can reach.
pub struct CallGraph {
    /// The strongly connected components. Each comes after those that it refers to.
    pub components: Vec<Vec<FuncId>>,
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
        let others = if is_own_closure { &inst.args[1..] } else { &inst.args[..] };
        others.iter().copied()
    });
    let operands = args.chain(function.blocks.values().flat_map(|block| block.exit.uses()));
    named.chain(operands.filter_map(|value| program.constants.as_function(value))).collect()
}

impl CallGraph {
    /// Builds the graph, and finds its components by Tarjan's algorithm.
    ///
    /// A depth-first search puts each function on a stack as it is first seen. A function's *low link* is
    /// the lowest height on that stack that it can reach. If that is still its own height when its search
    /// ends, it and all above it are a component. The search keeps its own path, rather than recurse,
    /// since a chain of calls can be very long.
    pub fn new(program: &Program) -> CallGraph {
        const UNSEEN: usize = 0;
        const FINISHED: usize = usize::MAX;
        let count = program.functions.len();
        let mut graph = CallGraph {
            components: Vec::new(),
            references: IdVec::filled(0, count),
            recursive: IdVec::filled(false, count),
        };
        // Heights count from 1. `FINISHED` is above them all, so an edge to an earlier component lowers
        // nothing.
        let mut low_link = IdVec::filled(UNSEEN, count);
        let mut stack = Vec::new();
        // The functions being searched, each with its height and the edges still to be followed.
        let mut path = Vec::new();
        let mut next = Some(FuncId::ENTRY);
        loop {
            if let Some(id) = next.take() {
                stack.push(id);
                low_link[id] = stack.len();
                let targets = referenced(program, &program.functions[id]);
                for target in targets.iter() {
                    graph.references[*target] += 1;
                }
                graph.recursive[id] = targets.contains(&id);
                path.push((id, stack.len(), targets));
            }
            let Some((id, height, targets)) = path.last_mut() else { return graph };
            match targets.last() {
                // The edge stays, to be looked at again once the target has been searched.
                Some(&target) if low_link[target] == UNSEEN => next = Some(target),
                Some(&target) => {
                    low_link[*id] = low_link[*id].min(low_link[target]);
                    targets.pop();
                }
                None => {
                    if low_link[*id] == *height {
                        let component = stack.split_off(*height - 1);
                        for &member in &component {
                            low_link[member] = FINISHED;
                            graph.recursive[member] |= component.len() > 1;
                        }
                        graph.components.push(component);
                    }
                    path.pop();
                }
            }
        }
    }

    /// Callees before their callers, as far as recursion allows.
    pub fn bottom_up(&self) -> impl DoubleEndedIterator<Item = FuncId> {
        self.components.iter().flat_map(|component| component.iter().rev()).copied()
    }

    /// Solves an analysis bottom-up. `update` recomputes what is known of one function from what is known
    /// of its callees, and says whether that changed. A recursive component is updated again until
    /// nothing in it changes.
    ///
    /// For this to end, `update` must move each function's answer only one way, through a finite set.
    pub fn fixpoint(&self, mut update: impl FnMut(FuncId) -> bool) {
        for component in &self.components {
            loop {
                let mut changed = false;
                for &id in component.iter().rev() {
                    changed |= update(id);
                }
                if !changed || !self.recursive[component[0]] {
                    break;
                }
            }
        }
    }

    /// Which functions run at most once: the entry, unless something refers to it, and each function
    /// whose only mention is a call from one of these, outside any loop.
    pub fn runs_once(&self, program: &Program) -> IdVec<FuncId, bool> {
        let mut once = IdVec::filled(false, program.functions.len());
        once[FuncId::ENTRY] = self.references[FuncId::ENTRY] == 0;
        for id in self.bottom_up().rev() {
            let function = &program.functions[id];
            if !once[id] || !function.has_body() {
                continue;
            }
            let loops = Loops::new(function, &Cfg::new(function));
            let outside_loops = function.blocks.iter().filter(|(block, _)| loops.depth[*block] == 0);
            for inst in outside_loops.flat_map(|(_, block)| &block.insts) {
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

/// What a back end needs to know about calls, for a program whose representations are chosen.
pub struct CallFacts {
    may_collect: IdVec<FuncId, bool>,
    /// How many frames deep a call of the function can nest, counting its own. Anything beyond
    /// `MAX_UNCHECKED_DEPTH` counts as one more than that.
    height: IdVec<FuncId, usize>,
    runs_once: IdVec<FuncId, bool>,
}

impl CallFacts {
    /// Works the facts out bottom-up. Both only grow, and heights are capped, so recursion reaches a
    /// fixpoint.
    pub fn new(program: &Program) -> CallFacts {
        let count = program.functions.len();
        let graph = CallGraph::new(program);
        let mut facts = CallFacts {
            may_collect: IdVec::filled(false, count),
            height: IdVec::filled(0, count),
            runs_once: graph.runs_once(program),
        };
        graph.fixpoint(|id| {
            let function = &program.functions[id];
            let mut collects = false;
            let mut height = 1;
            for inst in function.insts() {
                let (inner_collects, inner_height) = match inst.op {
                    Op::Call { callee: Callee::Direct(callee), .. } => {
                        (facts.may_collect[callee], facts.height[callee])
                    }
                    Op::Call { .. } => (true, MAX_UNCHECKED_DEPTH),
                    op if op.runs_scripts() => (true, MAX_UNCHECKED_DEPTH),
                    _ => (function.allocates(inst), 0),
                };
                collects |= inner_collects;
                height = height.max(1 + inner_height.min(MAX_UNCHECKED_DEPTH));
            }
            let changed = facts.may_collect[id] != collects || facts.height[id] != height;
            facts.may_collect[id] = collects;
            facts.height[id] = height;
            changed
        });
        facts
    }

    /// Whether the collector can run during a call of the function.
    pub fn may_collect(&self, id: FuncId) -> bool {
        self.may_collect[id]
    }

    /// Whether the function is known to be called at most once in a run.
    pub fn runs_once(&self, id: FuncId) -> bool {
        self.runs_once[id]
    }

    /// Whether a call needs no check for stack overflow.
    pub fn is_shallow(&self, id: FuncId) -> bool {
        self.height[id] <= MAX_UNCHECKED_DEPTH
    }
}
