//! The whole-program optimiser. [`optimise`] lists the passes in order; none knows which language
//! a program came from. Checks and error positions survive all of them.

mod analysis;
mod duplicate;
mod expand;
mod infer;
mod passes;
mod simplify;
mod stack;

pub use analysis::call_graph::CallFacts;
pub use analysis::loops::Loops;

use analysis::call_graph::CallGraph;
use analysis::memory::Summaries;
use passes::inline::Inliner;
use passes::peel::{Reason, peel_loops};
use passes::prune::prune;
use passes::{globals, hoist, ranges, represent, scalars, select, signatures, tail_loops, thread, unroll};
use simplify::{Vectors, simplify};

use crate::hla::{Constant, FuncId, Kind, Kinds, Program, verify};

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Level {
    /// Only what the code generator needs.
    None,
    #[default]
    Full,
}

pub struct Pass {
    pub name: &'static str,
    run: fn(&mut Program, CallGraph),
}

const fn pass(name: &'static str, run: fn(&mut Program, CallGraph)) -> Pass {
    Pass { name, run }
}

const GLOBALS: Pass = pass("globals", |program, graph| globals::fold_globals(program, &graph));
const SIMPLIFY: Pass = pass("simplify", |program, graph| {
    each_function(program, &graph, Vectors::Undecided, |work| work.simplify())
});
const STACK: Pass = pass("stack", |program, graph| stack::promote_stack(program, &graph));
const INLINE: Pass = pass("inline", inline);
const EXPAND: Pass = pass("expand", expand_dynamic_operations);
const REPRESENT: Pass = pass("represent", |program, graph| represent::represent(program, &graph));

/// Inlining and inference each show the other more, so they take turns. `pack` settles which vectors
/// are raw, and only after it may operations on vectors be lowered. `represent` ends the dynamic part.
const FULL: &[Pass] = &[
    GLOBALS,
    SIMPLIFY,
    STACK,
    INLINE,
    GLOBALS,
    pass("specialise", |program, _| infer::specialise(program)),
    SIMPLIFY,
    STACK,
    INLINE,
    GLOBALS,
    pass("settle-types", |program, graph| {
        each_function(program, &graph, Vectors::Undecided, |work| work.peel(Reason::SettlingType));
    }),
    pass("pack", |program, _| infer::specialise_and_pack(program)),
    INLINE,
    EXPAND,
    pass("clean", |program, graph| each_function(program, &graph, Vectors::Final, |work| work.clean())),
    pass("peel", |program, graph| {
        each_function(program, &graph, Vectors::Final, |work| work.peel(Reason::Invariants(work.summaries)));
    }),
    pass("signatures", |program, graph| signatures::trim_signatures(program, &graph)),
    pass("unroll", unroll_recursion),
    pass("ranges", use_ranges),
    REPRESENT,
    pass("hoist", hoist_invariants),
    pass("select", |program, graph| {
        each_function(program, &graph, Vectors::Final, |work| {
            select::convert_branches(&mut work.program.functions[work.id])
        });
    }),
];

const MINIMAL: &[Pass] = &[EXPAND, REPRESENT];

impl Level {
    pub fn passes(self) -> &'static [Pass] {
        if self == Level::Full { FULL } else { MINIMAL }
    }
}

/// Prepares a program for the code generator.
pub fn optimise(program: &mut Program, level: Level) {
    level.passes().iter().for_each(|pass| pass.apply(program));
    prune(program);
}

impl Pass {
    /// Unreachable functions go first, so nothing is spent on them.
    pub fn apply(&self, program: &mut Program) {
        let graph = prune(program);
        (self.run)(program, graph);
        if cfg!(debug_assertions) {
            prune(program);
            verify(program)
                .unwrap_or_else(|fault| panic!("the pass `{}` made malformed HLA: {fault}", self.name));
        }
    }
}

/// One function, and what the passes that work on it alone need.
struct Work<'a> {
    program: &'a mut Program,
    summaries: &'a Summaries,
    vectors: Vectors,
    id: FuncId,
}

/// Callees go first, so that what is inlined has been optimised.
fn each_function(program: &mut Program, graph: &CallGraph, vectors: Vectors, work: impl Fn(&mut Work<'_>)) {
    let summaries = Summaries::new(program, graph);
    for id in graph.bottom_up() {
        if program.functions[id].has_body() {
            work(&mut Work { program, summaries: &summaries, vectors, id });
        }
    }
}

impl Work<'_> {
    fn simplify(&mut self) {
        let Program { functions, constants, .. } = self.program;
        simplify(&mut functions[self.id], constants, self.summaries, self.vectors);
        if tail_loops::loop_tail_calls(&mut functions[self.id], self.id) {
            simplify::tidy(&mut functions[self.id]);
        }
    }

    /// Threads jumps and removes objects, each of which can make way for the other.
    fn clean(&mut self) {
        const MAX_ROUNDS: usize = 6;
        for _ in 0..MAX_ROUNDS {
            let Program { functions, constants, .. } = self.program;
            let function = &mut functions[self.id];
            if !(scalars::replace_scalars(function, constants) | thread::thread_jumps(function, constants)) {
                return;
            }
            self.simplify();
        }
    }

    fn try_peel(&mut self, reason: Reason<'_>) -> bool {
        peel_loops(&mut self.program.functions[self.id], &self.program.constants, reason)
    }

    fn peel(&mut self, reason: Reason<'_>) {
        if self.try_peel(reason) {
            self.simplify();
        }
    }
}

fn inline(program: &mut Program, graph: CallGraph) {
    /// Each round takes one more operand off a rest list.
    const MAX_ROUNDS: usize = 12;
    let once = graph.runs_once(program);
    each_function(program, &graph, Vectors::Undecided, |work| {
        work.simplify();
        work.clean();
        let inliner = Inliner::new(work.program, &graph, work.id, once[work.id]);
        for _ in 0..MAX_ROUNDS {
            if !inliner.round(work.program) && !work.try_peel(Reason::KnownList) {
                return;
            }
            work.simplify();
            work.clean();
        }
    });
}

fn expand_dynamic_operations(program: &mut Program, graph: CallGraph) {
    let ops = || program.functions.values().flat_map(|function| function.insts()).map(|inst| inst.op);
    let floats_likely = program.open
        || program.constants.iter().any(|constant| matches!(constant, Constant::Float(_)))
        || ops().any(|op| {
            op.result_kinds()
                .is_some_and(|kinds| kinds.has(Kind::FLOAT) && kinds.within(Kinds::NUMBER | Kinds::NIL))
        });
    each_function(program, &graph, Vectors::Final, |work| {
        work.simplify();
        if expand::expand(work.program, work.id, floats_likely) {
            work.simplify();
        }
    });
}

fn unroll_recursion(program: &mut Program, graph: CallGraph) {
    each_function(program, &graph, Vectors::Final, |work| {
        if graph.recursive[work.id] && unroll::unroll_recursion(work.program, work.id) {
            work.simplify();
            work.clean();
        }
    });
}

fn use_ranges(program: &mut Program, graph: CallGraph) {
    each_function(program, &graph, Vectors::Final, |work| {
        if ranges::use_ranges(&mut work.program.functions[work.id], &mut work.program.constants) {
            work.simplify();
        }
    });
}

fn hoist_invariants(program: &mut Program, graph: CallGraph) {
    each_function(program, &graph, Vectors::Final, |work| {
        hoist::hoist_invariants(&mut work.program.functions[work.id], work.summaries);
    });
}
