//! Running code while a program is being compiled: macros, `comptime` and declaration scripts.
//!
//! Such code is lowered to HLA like any other and run by the interpreter, in a context that the
//! compiled program never sees.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pintail_midend::hla::Program;
use pintail_midend::{interpreter, metering};
use pintail_runtime::builtins::duck::rules::RULES;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::output::LostWrite;
use pintail_runtime::{Context, Error, ErrorKind, Outcome, Settings, TraceFrame, termination};

use super::syntax::{Form, Names};
use crate::{Diagnostic, Sources, Span};

/// Enough for any walk over code that is nested to the limit.
pub const FRONT_END_STACK_BYTES: usize = 256 << 20;

/// How running code calls back into the compiler. A macro may call `(read TEXT true)`, which infers
/// parentheses; inference runs declaration scripts; and those have macros of their own. That circle is
/// part of the language, and this trait keeps it out of the imports.
pub trait InferParentheses {
    fn infer(
        &self,
        list: &Form,
        evaluator: Evaluator,
        sources: &mut Sources,
        names: &mut Names,
    ) -> Result<Form, Diagnostic>;
}

/// Makes the contexts in which compile-time code runs, and holds that code to the user's limits.
/// Each context keeps a copy, so that `read` can make further contexts with the same limits.
#[derive(Clone, Default)]
pub struct Evaluator {
    pub settings: Settings,
    pub cycle_limit: Option<u64>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub lost: LostWrite,
    /// What the code prints is dropped.
    pub is_silent: bool,
    /// How many calls of `read` are in progress around this code.
    pub nested_reads: u32,
    /// Absent only in the default, which a context's extensions must have.
    pub inference: Option<&'static dyn InferParentheses>,
}

impl Evaluator {
    pub fn new_context(&self, stack_bytes: usize) -> OwnedContext {
        let mut cx = Context::create(&Settings { stack_bytes, ..self.settings });
        cx.set_language(&RULES);
        cx.set_cycle_limit(self.cycle_limit);
        cx.interrupt = self.interrupt.clone().unwrap_or_default();
        cx.output.lost = self.lost.clone();
        if self.is_silent {
            cx.output.sink = Some(Box::new(|_, _| {}));
        }
        *cx.extension() = self.clone();
        cx
    }

    pub fn run(&self, cx: &mut Context, mut program: Program) -> Outcome {
        if self.cycle_limit.is_some() || self.interrupt.is_some() {
            metering::insert_ticks(&mut program);
        } else if termination::is_handling_signals() {
            // A later macro may call this code from within a `try` that has a `finally`.
            metering::insert_signal_polls(&mut program);
        }
        interpreter::run(cx, program)
    }
}

/// Turns an error of compile-time code into a compile error.
///
/// A trace has lines and columns, but a diagnostic needs spans, so each frame is looked up in `sites`:
/// the spans of all the code that has been run. If the innermost is not found the error is reported at
/// `trigger`, the form that caused the code to run.
pub fn diagnose(mut error: Error, sites: &[Span], sources: &Sources, trigger: Span) -> Diagnostic {
    error.complete_trace();
    let span_of = |frame: &TraceFrame| {
        sites.iter().rev().copied().find(|span| {
            let position = sources.position(*span);
            (position.line, position.column, &*position.file) == (frame.line, frame.column, &frame.file)
        })
    };
    let fault = error.trace.first().and_then(span_of).unwrap_or(trigger);
    let callers = error.trace.iter().skip(1).filter_map(span_of);
    let mut report = Diagnostic::error(fault, &error.message);
    report.is_limit = matches!(error.kind, ErrorKind::Limit | ErrorKind::StackOverflow);
    callers.fold(report, |report, span| report.note(span, "called from here"))
}
