//! Running code while a program is being compiled, each kind in a context of its own.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use pintail_midend::hla::Program;
use pintail_midend::{interpreter, metering};
use pintail_runtime::context::OwnedContext;
use pintail_runtime::output::LostWrite;
use pintail_runtime::{Context, Error, ErrorKind, Outcome, Settings, TraceFrame};

use crate::{Diagnostic, Sources, Span};

/// Enough for any walk over code that is nested to the limit.
pub const FRONT_END_STACK_BYTES: usize = 256 << 20;

/// The limits on code that runs at compile time. Its context keeps a copy, for `read`.
#[derive(Clone, Default)]
pub struct Allowance {
    pub settings: Settings,
    pub cycle_limit: Option<u64>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub lost: LostWrite,
    pub nested_reads: u32,
}

impl Allowance {
    pub fn new_context(&self, stack_bytes: usize) -> OwnedContext {
        let mut cx = Context::create(&Settings { stack_bytes, ..self.settings });
        cx.set_cycle_limit(self.cycle_limit);
        cx.interrupt = self.interrupt.clone().unwrap_or_default();
        cx.output.lost = self.lost.clone();
        *cx.extension() = self.clone();
        cx
    }

    pub fn run(&self, cx: &mut Context, mut program: Program) -> Outcome {
        if self.cycle_limit.is_some() || self.interrupt.is_some() {
            metering::insert_ticks(&mut program);
        }
        interpreter::run(cx, program)
    }
}

/// Reports a run-time error as a compile error. `sites` are the spans of the code that has been
/// run, and `trigger` is the form that it failed for.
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
