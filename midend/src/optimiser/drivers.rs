//! The passes that work on one function at a time. Each applies one or more transformations to every
//! function, callees first, and runs the simplifier over what they leave.

use super::analysis::call_graph::CallGraph;
use super::analysis::memory::Summaries;
use super::expand::expand;
use super::passes::inline::Inliner;
use super::passes::peel::{Reason, peel_loops};
use super::passes::{hoist, ranges, scalars, select, tail_loops, thread, unroll};
use super::simplify::{Vectors, simplify, tidy};
use crate::hla::{Constant, FuncId, Kind, Kinds, Program};

pub fn simplify_all(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Undecided, |work| work.simplify());
}

/// Inlines in rounds, simplifying after each, since that can make more calls direct or a callee's rest
/// list known.
pub fn inline(program: &mut Program, graph: &CallGraph) {
    /// A function that recurs or loops over its rest list takes one round for each operand.
    const MAX_ROUNDS: usize = 12;
    let runs_once = graph.runs_once(program);
    each_function(program, graph, Vectors::Undecided, |work| {
        work.simplify();
        work.clean();
        let inliner = Inliner::new(work.program, graph, work.id, runs_once[work.id]);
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
    each_function(program, graph, Vectors::Undecided, |work| work.peel(Reason::SettlingType));
}

pub fn expand_dynamic_operations(program: &mut Program, graph: &CallGraph) {
    let floats_likely = floats_are_likely(program);
    each_function(program, graph, Vectors::Final, |work| {
        work.simplify();
        if expand(work.program, work.id, floats_likely) {
            work.simplify();
        }
    });
}

/// Whether a value of unknown kind is worth testing for being a float: the program has a float constant
/// or an operation that gives numbers, floats among them, or it is open and may be handed one.
fn floats_are_likely(program: &Program) -> bool {
    let gives_floats = |kinds: Kinds| kinds.has(Kind::FLOAT) && kinds.within(Kinds::NUMBER | Kinds::NIL);
    let mut insts = program.functions.values().flat_map(|function| function.insts());
    program.open
        || program.constants.iter().any(|constant| matches!(constant, Constant::Float(_)))
        || insts.any(|inst| inst.op.result_kinds().is_some_and(gives_floats))
}

pub fn clean(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| work.clean());
}

/// Peels the loops that repeat a check or a load.
pub fn peel_invariants(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| work.peel(Reason::Invariants(work.summaries)));
}

pub fn unroll_recursion(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| {
        if graph.recursive[work.id] && unroll::unroll_recursion(work.program, work.id) {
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

pub fn convert_branches(program: &mut Program, graph: &CallGraph) {
    each_function(program, graph, Vectors::Final, |work| {
        select::convert_branches(&mut work.program.functions[work.id]);
    });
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
    work: impl Fn(&mut FunctionWork<'_>),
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
