//! Runs a case in this process, in the interpreter or the JIT, and reports all that can be seen of the run.

use std::cell::RefCell;
use std::env;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use pintail::Language;
use pintail::internals::{Config, Executor, Failure, Session, Style, draw_failure};
use pintail_frontend::Options;
use pintail_midend::interpreter::Strategy;
use pintail_midend::optimiser::Level;
use pintail_runtime::builtins::{cidk, indralink, nibl};
use pintail_runtime::{Context, ErrorKind, Settings};

use crate::case::{Case, Ending, Report};

const HEAP_LIMIT: usize = 16 << 20;
/// A script that prints more than this is interrupted, and so abandoned.
const OUTPUT_LIMIT: usize = 1 << 20;

/// One way to run a script.
#[derive(Clone, Copy)]
pub struct Engine {
    pub name: &'static str,
    executor: Executor,
    level: Level,
    gc_stress: bool,
    loading: Loading,
}

/// How an engine runs the code of `eval` and `load`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Loading {
    /// As `pintail run` does with the same executor.
    Usual,
    /// As an executable does that carries no code for it.
    Bytecode,
    /// Files are compiled with the script, as for an executable.
    Carried,
}

pub const INTERPRETER: Engine = Engine {
    name: "interpreter",
    executor: Executor::Interpreter,
    level: Level::None,
    gc_stress: false,
    loading: Loading::Usual,
};
const BYTECODE: Engine =
    Engine { name: "bytecode interpreter", gc_stress: true, loading: Loading::Bytecode, ..INTERPRETER };

const fn jit(name: &'static str, level: Level, gc_stress: bool) -> Engine {
    let loading = if gc_stress { Loading::Carried } else { Loading::Usual };
    Engine { name, executor: Executor::Jit, level, gc_stress, loading }
}

/// The engines to compare with the interpreter: bytecode, and the JIT at both levels, one of them under GC
/// stress. Compiling is nearly all the cost, so `-O0` runs only once.
pub fn native(stress_unoptimised: bool) -> &'static [Engine] {
    const OPTIMISED: Engine = jit("JIT -O2", Level::Full, false);
    match stress_unoptimised {
        true => const { &[BYTECODE, OPTIMISED, jit("JIT -O0 under GC stress", Level::None, true)] },
        false => {
            const {
                &[
                    BYTECODE,
                    OPTIMISED,
                    jit("JIT -O0", Level::None, false),
                    jit("JIT -O2 under GC stress", Level::Full, true),
                ]
            }
        }
    }
}

impl Engine {
    /// Runs a case, and gives one report for each entry. Scripts run in the sandbox, so that none can
    /// touch a file, except for those that the generator has made to `load` some or to call C.
    pub fn run(self, case: &Case, cycle_limit: Option<u64>) -> Vec<Report> {
        let Engine { executor, level, gc_stress, .. } = self;
        let sandboxed = !case.conditions.calls_c;
        let settings = Settings { heap_limit: HEAP_LIMIT, stack_bytes: 64 << 20, gc_stress, sandboxed };
        let options = Options { open: case.conditions.session, settings, cycle_limit, ..Options::default() };
        let mut session = Session::new(Config { language: case.language, executor, level, options });
        let folder = case.conditions.files.then(|| tempfile::tempdir().expect("cannot make a folder"));
        // The context has its settings by now, so this lets only the compiler out.
        session.compiler.config.options.settings.sandboxed = folder.is_none();
        let loads = matches!(case.language, Language::Nibl | Language::Indralink);
        let _working_directory = folder.as_ref().filter(|_| loads).map(|folder| {
            session.context.sandboxed = false;
            WorkingDirectory::enter(folder.path())
        });
        let output = Rc::new(RefCell::new(Vec::new()));
        let sink = Rc::clone(&output);
        let interrupt = Arc::clone(&session.context.interrupt);
        session.context.output.sink = Some(Box::new(move |_, bytes| {
            let mut output = sink.borrow_mut();
            output.extend_from_slice(bytes);
            interrupt.store(output.len() > OUTPUT_LIMIT, Ordering::Relaxed);
        }));
        let run_entry = |entry: &&[u8]| {
            let report = run_entry(self, &mut session, case, entry, folder.as_ref().map(|it| it.path()));
            Report { output: output.take(), ..report }
        };
        case.entries().iter().map(run_entry).collect()
    }
}

/// Where Indralink's `load` starts. Dropping this goes back to the directory that it holds.
struct WorkingDirectory(PathBuf);

impl WorkingDirectory {
    fn enter(folder: &Path) -> WorkingDirectory {
        let before = env::current_dir().expect("the fuzzer has a working directory");
        env::set_current_dir(folder).expect("the folder has just been made");
        WorkingDirectory(before)
    }
}

impl Drop for WorkingDirectory {
    fn drop(&mut self) {
        env::set_current_dir(&self.0).expect("the fuzzer's working directory is still there");
    }
}

/// A case of several files is saved in `folder`.
fn run_entry(
    engine: Engine,
    session: &mut Session,
    case: &Case,
    entry: &[u8],
    folder: Option<&Path>,
) -> Report {
    let file = match folder {
        Some(folder) => session.load(&case.save(entry, folder).expect("cannot save the case")),
        None => session.add(&case.file_name(), entry),
    };
    let program = file.and_then(|file| {
        let mut program = session.compile(&[file])?;
        if engine.loading == Loading::Carried && case.can_be_built() {
            session.carry_loaded_files(file, &mut program)?;
        }
        Ok(program)
    });
    if engine.loading == Loading::Bytecode {
        Strategy::Bytecode.apply_to(&mut session.context);
    }
    let (status, mut ending) = match program.map(|program| session.run(program)) {
        Ok(Ok(_)) => (session.context.exit_status, Ending::Finished),
        Ok(Err(Failure::Run(error))) => (error.exit_status(), Ending::Failed(error)),
        Ok(Err(failure)) => panic!("{failure}"),
        Err(failure) => (1, Ending::Rejected(draw_failure(&failure, &session.sources, Style::Plain))),
    };
    if let Some(folder) = folder {
        leave_out(&format!("{}/", folder.display()), &mut ending);
    }
    let cx = &mut *session.context;
    // A limit can strike while values are in registers, so what it leaves on the stack is unspecified.
    if matches!(&ending, Ending::Failed(error) if error.kind == ErrorKind::Limit) {
        cx.stack.truncate(0);
    }
    let stack = case.conditions.session.then(|| show_stack(cx, case.language));
    let cycles = case.conditions.cycles.map(|_| cx.cycles_used());
    Report { output: Vec::new(), ending, status, stack, cycles }
}

/// Each run has a folder of its own, which must not show in its positions.
fn leave_out(folder: &str, ending: &mut Ending) {
    match ending {
        Ending::Finished => {}
        Ending::Rejected(diagnostic) => *diagnostic = diagnostic.replace(folder, ""),
        Ending::Failed(error) => {
            error.message = error.message.replace(folder, "");
            error.trace.iter_mut().for_each(|frame| frame.file = frame.file.replace(folder, ""));
        }
    }
}

fn show_stack(cx: &mut Context, language: Language) -> String {
    let mut text = Vec::new();
    match language {
        Language::Cidk => text = cidk::format::show_stack(cx, OUTPUT_LIMIT).into(),
        Language::Nibl => text = nibl::values::listing(cx, cx.stack.as_slice()),
        Language::Indralink => {
            let stack = cx.stack.as_slice().to_vec();
            // A range that was never built can have billions of elements.
            let mut collect = |bytes: &[u8]| {
                text.extend_from_slice(bytes);
                if text.len() < OUTPUT_LIMIT { Ok(()) } else { Err(cx.raise("the listing is too long")) }
            };
            let _ = indralink::show::write_stack(&stack, &mut collect);
        }
        _ => {}
    }
    String::from_utf8_lossy(&text).into()
}
