//! The passes that work on one function at a time. Each applies one or more transformations to every
//! function, callees first, and runs the simplifier over what they leave.

use super::analysis::call_graph::CallGraph;
use super::analysis::memory::Summaries;
use super::expand::expand;
use super::passes::inline::Inliner;
use super::passes::peel::{Reason, peel_loops};
use super::passes::prune::prune;
use super::passes::unroll::Unroller;
use super::passes::{bounds, hoist, ranges, rotate, scalars, select, tail_loops, thread};
use super::simplify::{Vectors, simplify, tidy};
use super::stack;
use crate::hla::{Block, FuncId, Function, IdVec, Kind, Kinds, Program};

pub fn simplify_all(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Undecided, |work| work.simplify());
}

/// Promotes the data stack, and simplifies the program if that changed it.
pub fn promote_stack(program: &mut Program, graph: &CallGraph) {
    if stack::promote_stack(program, graph) {
        // That has added functions.
        let graph = prune(program);
        simplify_all(program, &graph);
    }
}

/// Inlines in rounds, simplifying after each, since that can make more calls direct or a callee's rest
/// list known.
pub fn inline(program: &mut Program, graph: &CallGraph) {
    /// A function that recurs or loops over its rest list takes one round for each operand.
    const MAX_ROUNDS: usize = 12;
    let runs_once = graph.runs_once(program);
    let mut references = graph.references.clone();
    each_function(program, graph, Vectors::Undecided, |work| {
        work.clean();
        let mut inliner = Inliner::new(work.program, graph, &mut references, work.id, runs_once[work.id]);
        for _ in 0..MAX_ROUNDS {
            if !inliner.round(work.program) && !work.try_peel(Reason::KnownList) {
                return;
            }
            work.simplify();
            work.clean();
        }
    });
}

/// Peels the loops in which a variable changes its type after the first iteration.
pub fn settle_types(program: &mut Program, graph: &CallGraph) {
    if !program.saves_space {
        each_function(program, graph, Vectors::Undecided, |work| work.peel(Reason::SettlingType));
    }
}

pub fn expand_dynamic_operations(program: &mut Program, graph: &CallGraph) {
    /// Floats are likely everywhere if one function in this many has them.
    const FUNCTIONS_PER_FLOAT_USER: usize = 8;
    let uses_floats: IdVec<FuncId, bool> =
        program.functions.values().map(|it| uses_floats(program, it)).collect();
    let float_users = uses_floats.values().filter(|uses| **uses).count();
    // An open program may be handed one.
    let floats_abound = program.open || float_users * FUNCTIONS_PER_FLOAT_USER > graph.bottom_up().count();
    each_function(program, graph, Vectors::Final, |work| {
        work.simplify();
        if expand(work.program, work.id, floats_abound || uses_floats[work.id]) {
            work.simplify();
        }
    });
}

/// Whether a function has a float constant, or an operation that gives numbers, floats among them.
fn uses_floats(program: &Program, function: &Function) -> bool {
    let gives_floats = |kinds: Kinds| kinds.has(Kind::FLOAT) && kinds.within(Kinds::NUMBER | Kinds::NIL);
    let mut operands = function.blocks.values().flat_map(Block::uses);
    operands.any(|value| function.kinds_of(value, &program.constants) == Kinds::FLOAT)
        || function.insts().any(|inst| inst.op.result_kinds().is_some_and(gives_floats))
}

pub fn clean(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| work.clean());
}

/// Peels the loops that repeat a check or a load.
pub fn peel_invariants(program: &mut Program, graph: &CallGraph) {
    if !program.saves_space {
        each_function(program, graph, Vectors::Final, |work| work.peel(Reason::Invariants(work.summaries)));
    }
}

pub fn unroll_recursion(program: &mut Program, graph: &CallGraph) {
    if program.saves_space {
        return;
    }
    let unroller = Unroller::new(program, graph);
    each_function(program, graph, Vectors::Final, |work| {
        if graph.recursive[work.id] && unroller.unroll(work.program, work.id) {
            work.simplify();
            work.clean();
        }
    });
}

pub fn use_ranges(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| {
        if ranges::use_ranges(&mut work.program.functions[work.id], &mut work.program.constants) {
            work.simplify();
        }
    });
}

pub fn hoist_invariants(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| {
        hoist::hoist_invariants(&mut work.program.functions[work.id], work.summaries);
    });
}

pub fn remove_bounds_checks(program: &mut Program, _: &CallGraph) {
    for function in program.functions.values_mut().filter(|function| function.has_body()) {
        bounds::remove_bounds_checks(function, &mut program.constants);
    }
}

pub fn convert_branches(program: &mut Program, _: &CallGraph) {
    program.functions.values_mut().filter(|function| function.has_body()).for_each(select::convert_branches);
}

pub fn rotate_loops(program: &mut Program, _: &CallGraph) {
    program.functions.values_mut().filter(|function| function.has_body()).for_each(rotate::rotate_loops);
}

/// The function that is being optimised, and what its transformations need to know of the rest.
struct FunctionWork<'a> {
    program: &'a mut Program,
    summaries: &'a Summaries,
    vectors: Vectors,
    id: FuncId,
}

/// Does `work` on each function that has a body. Callees go first, so that what is inlined has been
/// optimised.
fn each_function(
    program: &mut Program,
    graph: &CallGraph,
    vectors: Vectors,
    mut work: impl FnMut(&mut FunctionWork<'_>),
) {
    let summaries = Summaries::new(program, graph);
    for id in graph.bottom_up() {
        if program.functions[id].has_body() {
            work(&mut FunctionWork { program, summaries: &summaries, vectors, id });
        }
    }
}

impl FunctionWork<'_> {
    /// Simplifies the function, and turns its tail calls of itself into loops.
    fn simplify(&mut self) {
        let function = &mut self.program.functions[self.id];
        simplify(function, &mut self.program.constants, self.summaries, self.vectors);
        if tail_loops::loop_tail_calls(function, self.id) {
            tidy(function);
        }
    }

    /// Replaces objects by their fields and threads jumps, in turns, since each can make way for the other.
    fn clean(&mut self) {
        /// Threading copies blocks, so nothing else is sure to end the turns.
        const MAX_ROUNDS: usize = 6;
        for _ in 0..MAX_ROUNDS {
            let function = &mut self.program.functions[self.id];
            let replaced = scalars::replace_scalars(function, &self.program.constants);
            let threaded = thread::thread_jumps(function, &mut self.program.constants);
            if !replaced && !threaded {
                return;
            }
            self.simplify();
        }
    }

    /// Peels the loops that `reason` applies to, and says whether there were any.
    fn try_peel(&mut self, reason: Reason<'_>) -> bool {
        peel_loops(&mut self.program.functions[self.id], &self.program.constants, reason)
    }

    /// Peels the loops that `reason` applies to, and simplifies the result.
    fn peel(&mut self, reason: Reason<'_>) {
        if self.try_peel(reason) {
            self.simplify();
        }
    }
}
