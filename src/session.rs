//! One language, its sources and a context to run in. Every command goes through this.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use pintail_backend::jit;
use pintail_frontend::language::analysis::{Findings, analyse};
use pintail_frontend::{FileId, Options, Sources};
use pintail_midend::hla::Program;
use pintail_midend::interpreter;
use pintail_midend::optimiser::Level;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::native::stack::{self, Stack};
use pintail_runtime::{Context, Error, ErrorKind, Value};

use crate::compiler::ScriptCompiler;
use crate::language::Language;
use crate::{Failure, terminal};

/// Compilers recurse on the source; their limits on nesting assume this much stack.
const COMPILER_STACK_BYTES: usize = 256 << 20;

/// Runs a front end, the optimiser or the code generator, whatever the size of this thread's stack.
///
/// A panic cannot unwind off that stack, or through a C host, so it becomes a failure.
pub fn on_compiler_stack<T>(work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    let refused =
        || Failure::Run(Error { kind: ErrorKind::Limit, message: stack::REFUSED.into(), ..Error::default() });
    let mut stack = Stack::reserve(COMPILER_STACK_BYTES).ok_or_else(refused)?;
    stack.run(|| catch_unwind(AssertUnwindSafe(work))).unwrap_or_else(|_| {
        Err(Failure::Tool("the compiler has crashed; this is a bug in Pintail, not in your script".into()))
    })
}

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default, clap::ValueEnum)]
pub enum Executor {
    /// Compile to machine code in memory, or interpret where the system forbids that
    #[default]
    Jit,
    /// The reference interpreter: slow, and plain enough to be believed
    #[value(name = "interp")]
    Interpreter,
}

/// How a session compiles and runs its programs.
#[derive(Clone, Debug, Default)]
pub struct Config {
    pub language: Language,
    pub executor: Executor,
    pub level: Level,
    /// Its settings, cycle limit, interrupt flag and record of lost writes hold at run time as well.
    pub options: Options,
}

impl Config {
    pub fn new(language: Language, options: Options) -> Config {
        Config { language, executor: Executor::default(), level: Level::default(), options }
    }
}

pub struct Session {
    pub sources: Sources,
    pub context: OwnedContext,
    pub compiler: ScriptCompiler,
    /// [`Session::compile`] writes warnings to standard error. The commands set this if that is a terminal.
    pub shows_warnings: bool,
    /// The program is for a host, which may define names that the program does not.
    pub is_for_host: bool,
}

impl Session {
    pub fn new(config: Config) -> Session {
        let mut context = Context::create(&config.options.settings);
        context.set_language(config.language.descriptor().rules);
        context.interrupt = config.options.interrupt.clone().unwrap_or_default();
        context.output.lost = config.options.lost.clone();
        Session {
            sources: Sources::default(),
            context,
            compiler: ScriptCompiler::new(config),
            shows_warnings: false,
            is_for_host: false,
        }
    }

    /// Reads a file that the user named, which even a sandbox allows.
    pub fn load(&mut self, path: &Path) -> Result<FileId, Failure> {
        self.sources.sandboxed = false;
        self.sources.load(path.as_os_str().as_encoded_bytes()).map_err(Failure::Tool)
    }

    /// Adds source that comes from no file.
    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<FileId, Failure> {
        let file = self.sources.add_saved(name, bytes);
        file.map_err(|reason| Failure::Tool(format!("cannot read `{name}`: {reason}")))
    }

    /// Compiles `files` into one unoptimised program. Macros run now.
    pub fn compile(&mut self, files: &[FileId]) -> Result<Program, Failure> {
        if !self.shows_warnings {
            return self.compiler.compile(&mut self.sources, &mut self.context, files);
        }
        let (warnings, program) =
            self.compiler.compile_with_warnings(&mut self.sources, &mut self.context, files);
        // An error is shown alone. In a REPL it may only mean that the entry needs more lines.
        let program = program?;
        for warning in warnings.iter().filter(|warning| !(self.is_for_host && warning.assumes_no_host)) {
            terminal::warn(warning, &self.sources);
        }
        Ok(program)
    }

    /// All that is wrong with `file`, as a whole program. Macros run now.
    pub fn check(&mut self, file: FileId) -> Result<Findings, Failure> {
        let Config { language, options, .. } = &self.compiler.config;
        self.sources.sandboxed = options.settings.sandboxed;
        let new_analyser = language.descriptor().new_analyser;
        on_compiler_stack(|| Ok(analyse(new_analyser(options.clone()), &mut self.sources, file, None)))
    }

    /// A file as its language's reader has understood it, for `--emit ast`.
    pub fn parenthesised(&mut self, file: FileId) -> Result<Vec<u8>, Failure> {
        let Config { language, options, .. } = &self.compiler.config;
        let list_syntax = language.descriptor().list_syntax.ok_or_else(|| {
            Failure::Usage("`--emit ast` is for duck-lisp, whose parentheses can be inferred".into())
        })?;
        self.sources.sandboxed = options.settings.sandboxed;
        on_compiler_stack(|| Ok(list_syntax(options.clone(), &mut self.sources, file)?))
    }

    /// Runs a program with a fresh budget of cycles, and flushes its output. The value is valid
    /// until the next collection.
    pub fn run(&mut self, mut program: Program) -> Result<Value, Failure> {
        let cx = &mut *self.context;
        let compiler = &self.compiler;
        compiler.meter(&mut program);
        cx.set_cycle_limit(compiler.config.options.cycle_limit);
        let outcome = if compiler.config.executor == Executor::Jit && jit::is_available() {
            let entry = compiler.load(cx, program)?;
            cx.call(entry, &[])
        } else {
            on_compiler_stack(|| Ok(interpreter::run(cx, program)))?
        };
        if outcome.is_err() {
            (compiler.config.language.descriptor().rules.repair_stack)(cx);
        }
        cx.finish_run(outcome).map_err(Failure::Run)
    }

    /// Ends the session, which flushes the files that its scripts and macros have left open.
    pub fn close(self) -> Result<(), Failure> {
        let lost = self.context.output.lost.clone();
        drop(self);
        lost.check().map_err(Failure::Run)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_on_the_compiler_s_stack_is_a_failure() {
        let failure = super::on_compiler_stack::<()>(|| panic!("on purpose")).unwrap_err();
        assert!(failure.to_string().contains("a bug in Pintail"));
        assert_eq!(super::on_compiler_stack(|| Ok(42)).unwrap(), 42);
    }
}
