//! The order of the passes, and running them.

use core::fmt;

use super::analysis::call_graph::CallGraph;
use super::passes::prune::prune;
use super::passes::{globals, represent, signatures};
use super::{drivers, infer};
use crate::hla::{Phase, Program, verify};

/// How much to optimise.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Level {
    /// Only what the code generator needs.
    None,
    #[default]
    Full,
}

/// One step of the optimiser, which works on a whole program.
pub struct Pass {
    /// What `--after` and the verifier's reports call it.
    pub name: &'static str,
    run: fn(&mut Program, &CallGraph),
    /// The phase that it leaves a program in.
    phase: Phase,
}

const fn tagged(name: &'static str, run: fn(&mut Program, &CallGraph)) -> Pass {
    Pass { name, run, phase: Phase::Tagged }
}

const fn represented(name: &'static str, run: fn(&mut Program, &CallGraph)) -> Pass {
    Pass { name, run, phase: Phase::Represented }
}

const GLOBALS: Pass = tagged("globals", globals::fold_globals);
const SIMPLIFY: Pass = tagged("simplify", drivers::simplify_all);
const STACK: Pass = tagged("stack", drivers::promote_stack);
const INLINE: Pass = tagged("inline", drivers::inline);
const EXPAND: Pass = tagged("expand", drivers::expand_dynamic_operations);
const REPRESENT: Pass = represented("represent", represent::represent);

const FULL: &[Pass] = &[
    // Functions that are stored in globals become constants, and calls of them direct.
    GLOBALS,
    SIMPLIFY,
    STACK,
    INLINE,
    GLOBALS,
    // Inference finds what more calls lead to, and inlining shows inference more, so they take turns.
    tagged("specialise", |program, _| infer::specialise(program)),
    SIMPLIFY,
    STACK,
    INLINE,
    GLOBALS,
    tagged("settle-types", drivers::settle_types),
    // This decides which vectors are raw. Only after it may operations on vectors be lowered.
    tagged("pack", |program, _| infer::specialise_and_pack(program)),
    SIMPLIFY,
    INLINE,
    // No more will be learnt about kinds, so what is still undecided is tested at run time.
    EXPAND,
    tagged("clean", drivers::clean),
    tagged("peel", drivers::peel_invariants),
    tagged("signatures", signatures::trim_signatures),
    tagged("unroll", drivers::unroll_recursion),
    tagged("ranges", drivers::use_ranges),
    // From here on, numbers are raw and conversions are instructions.
    REPRESENT,
    represented("hoist", drivers::hoist_invariants),
    represented("bounds", drivers::remove_bounds_checks),
    represented("select", drivers::convert_branches),
    represented("rotate", drivers::rotate_loops),
];

const MINIMAL: &[Pass] = &[EXPAND, REPRESENT];

/// Prepares a program for a back end: it ends in [`Phase::Represented`].
pub fn optimise(program: &mut Program, level: Level) {
    optimise_until(program, Stop { level, passes_run: level.passes().len() });
}

/// Runs the passes up to `stop`, to show what they have done. A back end may not be able to take the result.
pub fn optimise_until(program: &mut Program, stop: Stop) {
    if cfg!(debug_assertions)
        && let Err(fault) = verify(program, Phase::Tagged)
    {
        panic!("a front end made malformed HLA: {fault}");
    }
    for passes_run in 1..=stop.passes_run {
        stop.level.passes()[passes_run - 1].apply_as(program, Stop { passes_run, ..stop });
    }
    prune(program);
}

impl Pass {
    /// Runs this pass alone.
    pub fn apply(&self, program: &mut Program) {
        self.apply_as(program, self.name);
    }

    /// Runs the pass. A debug build then verifies the program, and blames any fault on `name`.
    fn apply_as(&self, program: &mut Program, name: impl fmt::Display) {
        // Unreachable functions go first, so nothing is spent on them.
        let graph = prune(program);
        (self.run)(program, &graph);
        if cfg!(debug_assertions) {
            prune(program);
            if let Err(fault) = verify(program, self.phase) {
                panic!("the pass `{name}` made malformed HLA: {fault}");
            }
        }
    }
}

impl Level {
    /// The passes that run at this level, in order.
    pub fn passes(self) -> &'static [Pass] {
        match self {
            Level::None => MINIMAL,
            Level::Full => FULL,
        }
    }

    /// Each point at which the optimiser can stop, from before the first pass to after the last.
    pub fn stops(self) -> impl Iterator<Item = Stop> {
        (0..=self.passes().len()).map(move |passes_run| Stop { level: self, passes_run })
    }

    /// The stop that is written as `name`. The first run of a pass may be written with or without its `:1`.
    pub fn stop_after(self, name: &str) -> Result<Stop, UnknownPass> {
        let plain = name.strip_suffix(":1").filter(|pass| !pass.contains(':')).unwrap_or(name);
        let found = self.stops().find(|stop| stop.to_string() == plain);
        found.ok_or_else(|| UnknownPass { name: name.into(), level: self })
    }
}

/// A point between two passes. It is written as the name of the pass before it, with a count from that pass's
/// second run on, as in `inline:2`. The point before all passes is `lower`, the front end's last step.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Stop {
    level: Level,
    passes_run: usize,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let done = &self.level.passes()[..self.passes_run];
        let Some(last) = done.last() else { return f.write_str("lower") };
        match done.iter().filter(|pass| pass.name == last.name).count() {
            1 => f.write_str(last.name),
            runs => write!(f, "{}:{runs}", last.name),
        }
    }
}

/// A name that no stop of a level has. Its text lists those that there are.
#[derive(Debug)]
pub struct UnknownPass {
    name: String,
    level: Level,
}

impl fmt::Display for UnknownPass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<String> = self.level.stops().map(|stop| stop.to_string()).collect();
        write!(f, "no pass is named `{}`; at this level they are, in order: {}", self.name, names.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hla::{Builder, FuncId, Value};

    #[test]
    fn each_stop_has_a_name_of_its_own() {
        for level in [Level::None, Level::Full] {
            for stop in level.stops() {
                assert_eq!(level.stop_after(&stop.to_string()).unwrap(), stop);
            }
        }
        assert_eq!(Level::Full.stop_after("inline:1").unwrap(), Level::Full.stop_after("inline").unwrap());
        for unknown in ["", "inline:0", "inline:4", "inline:2:1", "pack:2"] {
            assert!(Level::Full.stop_after(unknown).is_err(), "{unknown}");
        }
    }

    #[test]
    #[cfg(debug_assertions)]
    #[should_panic(expected = "the pass `careless` made malformed HLA: rule Signatures")]
    fn a_fault_names_the_pass_that_made_it() {
        let mut program = Program::default();
        let mut b = Builder::entry(&mut program);
        b.return_(&[Value::NIL]);
        b.finish();
        tagged("careless", |program, _| program.functions[FuncId::ENTRY].results.clear()).apply(&mut program);
    }
}
