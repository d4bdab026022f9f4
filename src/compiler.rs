//! The steps from source to code that sessions and engines share. The context is not part of it,
//! since a script that is running there may have its host compile more.

use pintail_backend::jit;
use pintail_frontend::language::Topic;
use pintail_frontend::{Diagnostic, FileId, Frontend, Sources};
use pintail_midend::hla::Program;
use pintail_midend::metering;
use pintail_midend::optimiser::optimise;
use pintail_runtime::{Context, Value, termination};

use crate::session::{Config, on_compiler_stack};
use crate::{Failure, loaded_code};

/// Drives one language's front end, the optimiser and the JIT, for one program after another.
pub struct ScriptCompiler {
    pub config: Config,
    /// What the programs so far have left for the next, if they are open.
    frontend: Option<Box<dyn Frontend>>,
    /// Whether the context has been told how to run the code of `eval` and `load`.
    has_set_strategy: bool,
}

impl ScriptCompiler {
    pub fn new(config: Config) -> ScriptCompiler {
        ScriptCompiler { config, frontend: None, has_set_strategy: false }
    }

    /// The front end, which is made when it is first needed.
    pub fn frontend(&mut self) -> &mut dyn Frontend {
        let Config { language, options, .. } = &self.config;
        &mut **self.frontend.get_or_insert_with(|| (language.descriptor().new_frontend)(options.clone()))
    }

    /// What earlier programs have defined that is not a global of their context.
    pub fn names(&self) -> Vec<String> {
        self.frontend.as_ref().map(|frontend| frontend.names()).unwrap_or_default()
    }

    /// Help on the names that earlier programs have brought in from a library.
    pub fn topics(&self) -> Vec<Topic> {
        self.frontend.as_ref().map(|frontend| frontend.topics()).unwrap_or_default()
    }

    /// Compiles `files` into one unoptimised program for `cx`. Macros run now.
    pub fn compile(
        &mut self,
        sources: &mut Sources,
        cx: &mut Context,
        files: &[FileId],
    ) -> Result<Program, Failure> {
        self.compile_then(sources, cx, files, |_| ())
    }

    /// Compiles `files`, and also finds their warnings. There may be some even if there is an error.
    pub fn compile_with_warnings(
        &mut self,
        sources: &mut Sources,
        cx: &mut Context,
        files: &[FileId],
    ) -> (Vec<Diagnostic>, Result<Program, Failure>) {
        let mut warnings = Vec::new();
        let program = self.compile_then(sources, cx, files, |frontend| warnings = frontend.take_warnings());
        (warnings, program)
    }

    /// Compiles `files`, and shows `inspect` the front end before that may be dropped.
    fn compile_then(
        &mut self,
        sources: &mut Sources,
        cx: &mut Context,
        files: &[FileId],
        inspect: impl FnOnce(&mut dyn Frontend),
    ) -> Result<Program, Failure> {
        let open = self.config.options.open;
        if !std::mem::replace(&mut self.has_set_strategy, true) {
            loaded_code::strategy(&self.config).apply_to(cx);
        }
        sources.sandboxed = self.config.options.settings.sandboxed;
        on_compiler_stack(|| {
            let frontend = self.frontend();
            frontend.observe(cx);
            let program = frontend.compile(sources, files);
            inspect(frontend);
            if !open {
                // Dropping it closes the files that macros left open, as the end of a build does.
                self.frontend = None;
            }
            Ok(Program { open, ..program? })
        })
    }

    /// Makes a program count cycles, if anything may have to stop it.
    pub fn meter(&self, program: &mut Program) {
        if self.config.options.cycle_limit.is_some() || self.config.options.interrupt.is_some() {
            metering::insert_ticks(program);
        } else if termination::is_handling_signals() && (program.open || metering::has_cleanup(program)) {
            // The functions of an open program may be called under a later program's `finally`.
            metering::insert_signal_polls(program);
        }
    }

    /// Makes machine code for `cx`, and gives the closure that runs it. This may collect.
    pub fn load(&self, cx: &mut Context, program: Program) -> Result<Value, Failure> {
        on_compiler_stack(|| {
            let mut program = program;
            optimise(&mut program, self.config.level);
            Ok(jit::load(cx, &program)?)
        })
    }
}
