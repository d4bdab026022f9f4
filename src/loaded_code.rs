//! Compiles the programs of `eval` and `load` where that is worth it: ahead of time for an executable, and
//! otherwise while the script runs.
//!
//! How long a program will run is not known until it has, and one that has started in an interpreter stays
//! there. So each place in the source gets its first program compiled. That costs no more than if the code had
//! been written there. A loop around `eval` may make any number of programs, so later ones are compiled only
//! as long as that takes a small share of the time.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::rc::Rc;
use std::time::{Duration, Instant};

use pintail_backend::jit;
use pintail_frontend::FileId;
use pintail_midend::hla::cfg::has_loop;
use pintail_midend::hla::{Callee, Function, Inst, Op, Position, Program, SiteId};
use pintail_midend::interpreter::{self, Strategy, may_run_often};
use pintail_runtime::{Context, Value};

use crate::Failure;
use crate::compiler::ScriptCompiler;
use crate::session::{Config, Executor, Session, on_compiler_stack};

/// Compiling at a place that has had its first program may take one part in this many of the time.
const TIME_SHARE: u32 = 16;
/// How much of that time can be saved up.
const MAX_SAVED: Duration = Duration::from_millis(20);
/// The most instructions in one function. The top level of a loaded file is never cut into parts, and a long
/// one takes far longer to compile than to interpret.
const MAX_FUNCTION_SIZE: usize = 50_000;

/// Whether no function of a program is too long to be worth compiling.
fn is_of_modest_size(program: &Program) -> bool {
    program.functions.values().all(|function| function.size() <= MAX_FUNCTION_SIZE)
}

impl Session {
    /// Adds to the `program` of an executable the code of the files that its script loads by literal names.
    pub fn carry_loaded_files(&mut self, script: FileId, program: &mut Program) -> Result<(), Failure> {
        if self.sources.sandboxed {
            return Ok(());
        }
        on_compiler_stack(|| {
            for unit in self.compiler.frontend().foresee_loads(&self.sources, script) {
                if may_run_often(&unit.program) && is_of_modest_size(&unit.program) {
                    program.carry(unit.key, unit.program);
                }
            }
            Ok(())
        })
    }
}

/// How a context with this configuration runs the programs of `eval` and `load`.
pub fn strategy(config: &Config) -> Strategy {
    match config.executor {
        Executor::Interpreter => Strategy::Reference,
        Executor::Jit => Strategy::Compile(Rc::new(LoadedCodeCompiler {
            compiler: ScriptCompiler::new(config.clone()),
            places: RefCell::default(),
            ration: Cell::new(Ration::full(Instant::now())),
        })),
    }
}

struct LoadedCodeCompiler {
    /// One of its own, since the session's may be at work further up the stack.
    compiler: ScriptCompiler,
    /// Where the programs that have been compiled start: the file, line and column.
    places: RefCell<HashSet<(Rc<str>, u32, u32)>>,
    ration: Cell<Ration>,
}

impl interpreter::Compiler for LoadedCodeCompiler {
    fn compile(&self, cx: &mut Context, program: &Program) -> Option<Value> {
        let mut positions = program.sites.values().map(|site| &site.position).filter(|at| at.line != 0);
        let start @ Position { file, line, column } = positions.next()?;
        // All the code of an `eval` has the position of that word.
        let is_evaluated = positions.all(|position| position == start);
        if (is_evaluated && !program.functions.values().any(may_run_long)) || !is_of_modest_size(program) {
            return None;
        }
        let is_first = self.places.borrow_mut().insert((Rc::clone(file), *line, *column));
        let started = Instant::now();
        if !(is_first || self.ration.get().allows(started)) || !jit::is_available() {
            return None;
        }
        // The run goes on after the program, with the data stack that even a `stop` leaves.
        let mut program = Program { open: true, ..program.clone() };
        // Interpreted code always has ticks. Compiled code has those that the session needs.
        for block in program.functions.values_mut().flat_map(|function| function.blocks.values_mut()) {
            block.insts.retain(|inst| inst.op != Op::Tick);
        }
        self.compiler.meter(&mut program);
        let entry = self.compiler.load(cx, program);
        if !is_first {
            self.ration.set(self.ration.get().after(started, started.elapsed()));
        }
        entry.ok()
    }
}

/// Whether a function has a loop, or a call in its source that may be a recursion.
fn may_run_long(function: &Function) -> bool {
    let may_recur = |inst: &Inst| {
        inst.site != SiteId::NONE && matches!(inst.op, Op::Call { callee: Callee::Direct(_), .. })
    };
    function.insts().any(may_recur) || has_loop(function)
}

/// Keeps compiling to its share of the time, as a token bucket.
#[derive(Clone, Copy)]
struct Ration {
    /// When all the compiling so far will have been made up for.
    settled_at: Instant,
}

impl Ration {
    fn full(now: Instant) -> Ration {
        Ration { settled_at: now }
    }

    fn allows(self, now: Instant) -> bool {
        self.settled_at <= now + MAX_SAVED * TIME_SHARE
    }

    fn after(self, started: Instant, spent: Duration) -> Ration {
        Ration { settled_at: self.settled_at.max(started) + spent * TIME_SHARE }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compiling_keeps_to_its_share_however_long_the_engine_was_idle() {
        let millisecond = Duration::from_millis(1);
        let mut now = Instant::now();
        let mut ration = Ration::full(now);
        now += Duration::from_secs(3600);
        let mut compiled = 0;
        for _ in 0..16_000 {
            if ration.allows(now) {
                ration = ration.after(now, millisecond);
                compiled += 1;
            }
            now += millisecond;
        }
        assert_eq!(compiled, 16_000 / TIME_SHARE + MAX_SAVED.as_millis() as u32);
    }
}
