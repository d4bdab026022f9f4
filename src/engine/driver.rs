//! The compiler behind an engine, whether Rust or C holds it.

use std::cell::{RefCell, RefMut};
use std::ffi::{c_int, c_void};
use std::rc::Rc;

use pintail_backend::jit;
use pintail_frontend::{Options, Sources};
use pintail_midend::hla::cfg::has_loop;
use pintail_midend::hla::{Function, FunctionName, Program};
use pintail_midend::interpreter;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::host::{AttachedCompiler, Declaration, Extension, Host, Source, c};
use pintail_runtime::{Context, Error, ErrorKind, Outcome};

use crate::compiler::ScriptCompiler;
use crate::session::{Config, on_compiler_stack};
use crate::{Failure, Language};

/// A context for `language` with a compiler attached, unless the system refuses the memory.
pub(super) fn new_context(language: Language, limits: &c::Limits) -> Option<OwnedContext> {
    let settings = limits.settings();
    let cycle_limit = limits.budget();
    let mut cx = Context::try_create(&settings)?;
    cx.set_language(language.descriptor().rules);
    let options = Options { open: true, cycle_limit, ..Options::with_settings(settings) };
    let compiler = ScriptCompiler::new(Config::new(language, options));
    let state = State { compiler, sources: Sources::default() };
    cx.attach_compiler(Some(Rc::new(Driver(RefCell::new(state)))));
    limits.apply(&mut cx);
    Some(cx)
}

/// What `pt_new` does. Null if an argument makes no sense, or the system refuses the memory.
pub fn new_vm(language: c_int, limits: Option<&c::Limits>) -> *mut c_void {
    match (Language::ALL.get(language as usize), c::Limits::checked(limits)) {
        (Some(language), Some(limits)) => {
            new_context(*language, &limits).map_or(std::ptr::null_mut(), c::into_vm)
        }
        _ => std::ptr::null_mut(),
    }
}

/// Serves a host's requests to the compiler. Its state is borrowed while a program is compiled, and not
/// while one runs, so that a host function may evaluate more.
struct Driver(RefCell<State>);

struct State {
    compiler: ScriptCompiler,
    sources: Sources,
}

impl Driver {
    fn state(&self, host: &mut Host<'_>) -> Outcome<RefMut<'_, State>> {
        self.0.try_borrow_mut().map_err(|_| host.misuse("the compiler cannot be used while it is at work"))
    }
}

impl AttachedCompiler for Driver {
    fn evaluate(&self, host: &mut Host<'_>, source: Source<'_>) -> Outcome {
        let mut state = self.state(host)?;
        let cx = &mut *host.cx;
        let mut program = state.compile(cx, source).map_err(|error| cx.raise_error(error))?;
        state.compiler.meter(&mut program);
        if !program.functions.values().any(may_run_often) || !jit::is_available() {
            drop(state);
            return interpreter::run_transient(cx, program);
        }
        let entry = state.compiler.load(cx, program);
        drop(state);
        let entry = entry.map_err(|failure| cx.raise_error(into_error(failure)))?;
        cx.call(entry, &[])
    }

    fn declare(&self, host: &mut Host<'_>, name: &str, declaration: Declaration<'_>) -> Outcome<()> {
        let mut state = self.state(host)?;
        let mut declare = || state.compiler.frontend().declare(name, declaration);
        let declared = match declaration {
            // A type is source text, whose reader recurses.
            Declaration::Typed(_) => on_compiler_stack(|| Ok(declare()))
                .map_err(|failure| host.cx.raise_error(into_error(failure)))?,
            Declaration::Variable | Declaration::Function(_) => declare(),
        };
        declared.map_err(|message| host.misuse(message))
    }

    fn extend(
        &self,
        host: &mut Host<'_>,
        name: &str,
        role: Extension,
        make: &mut dyn FnMut(&mut Host<'_>) -> Outcome,
    ) -> Outcome<()> {
        let mut state = self.state(host)?;
        let frontend = state.compiler.frontend();
        let cx = frontend.compile_time_context();
        let cx = cx.ok_or_else(|| host.misuse("this language runs no code at compile time"))?;
        let function = make(&mut Host { cx }).map_err(|raised| host.cx.raise_error(cx.take_error(raised)))?;
        frontend.extend(name, role, function).map_err(|message| host.misuse(message))
    }

    fn at_compile_time(&self, host: &mut Host<'_>, work: &mut dyn FnMut(&mut Host<'_>)) -> Outcome<()> {
        if let Some(cx) = self.state(host)?.compiler.frontend().compile_time_context() {
            work(&mut Host { cx });
        }
        Ok(())
    }
}

impl State {
    /// Compiles a program, and keeps its source only if later messages may point into it.
    fn compile(&mut self, cx: &mut Context, source: Source<'_>) -> Result<Program, Error> {
        let State { compiler, sources } = self;
        let files_before = sources.files().len();
        let spans_before = compiler.frontend().kept_spans();
        // Even a sandbox allows the file that the host names.
        sources.sandboxed = false;
        let file = match source {
            Source::File(path) => sources.load(path),
            Source::Text { name, text } => {
                sources.add_saved(name, text).map_err(|reason| format!("cannot read `{name}`: {reason}"))
            }
        };
        let program = file.map_err(Failure::Tool).and_then(|file| compiler.compile(sources, cx, &[file]));
        let program = program.map_err(|failure| match failure {
            Failure::Compile(diagnostic) => {
                let kind = if diagnostic.is_limit { ErrorKind::Limit } else { ErrorKind::Compile };
                Error { kind, ..diagnostic.into_run_time_error(sources) }
            }
            other => into_error(other),
        });
        if compiler.frontend().kept_spans() == spans_before {
            sources.truncate(files_before);
        }
        program
    }
}

/// The error for a failure that points at no source.
fn into_error(failure: Failure) -> Error {
    match failure {
        Failure::Run(error) => error,
        other => Error { kind: ErrorKind::Compile, message: other.to_string(), ..Error::default() },
    }
}

/// Top-level code without a loop runs once. Interpreting it takes a small part of the time that
/// compiling it would, and leaves nothing behind.
fn may_run_often(function: &Function) -> bool {
    function.has_body() && (function.name != FunctionName::TopLevel || has_loop(function))
}
