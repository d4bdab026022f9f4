//! What Nibl and Indralink share because their code can arrive while a program runs.
//!
//! Both compile a *unit* at a time: a file, a REPL entry or the string of an `eval`. An executable has no
//! compiler state, so both keep all that a later unit needs in shared globals.

use alloc::format;
use alloc::rc::Rc;

use pintail_midend::hla::{self, Builder, Callee, FuncId, FunctionName, Program, Signature, SiteId};
use pintail_midend::{interpreter, metering};
use pintail_runtime::{Context, Outcome, Raised, Value};

use crate::{Diagnostic, FileId, Sources, Span};

pub type Name = Rc<[u8]>;

/// Long top-level code is cut into functions of about this many words, which keeps compile time linear.
pub const WORDS_PER_PART: usize = 256;

/// Each running `eval` or `load` holds a compiled program, so memory would run out before the call stack.
const MAX_NESTED_UNITS: usize = 20_000;

/// How many control structures and bodies may be open at once.
const MAX_NESTING: usize = 10_000;
/// What a loop keeps is alive in all those within it, so their cost grows with the square of their depth.
const MAX_LOOP_NESTING: usize = 1_000;

/// Fails if what begins at `span` makes too many open structures, or too many `loops` among them.
pub fn check_nesting(structures: usize, loops: usize, span: Span) -> Result<(), Diagnostic> {
    let message = if structures > MAX_NESTING {
        format!("code is nested more than {MAX_NESTING} levels deep")
    } else if loops > MAX_LOOP_NESTING {
        format!("loops are nested more than {MAX_LOOP_NESTING} levels deep")
    } else {
        return Ok(());
    };
    Err(Diagnostic::error(span, message).fatal())
}

/// Builds a function without parameters, and calls it from `caller` where no trace shows it.
pub fn call_part(caller: &mut Builder<'_>, build: impl FnOnce(&mut Builder<'_>)) {
    let id = caller.program.declare_function();
    let mut part = Builder::direct(caller.program, id, FunctionName::TopLevel, 0, 0);
    build(&mut part);
    part.return_(&[]);
    part.finish();
    caller.set_site(SiteId::NONE);
    caller.call(Callee::Direct(id), &[], 0);
}

/// Builds `id` as the value through which later units and hosts call the function `body`.
pub fn build_function_value(program: &mut Program, id: FuncId, name: &str, body: FuncId) {
    let mut builder = Builder::callable(program, id, name, Signature::fixed(0));
    builder.call(Callee::Direct(body), &[], 0);
    builder.return_(&[hla::Value::NIL]);
    builder.finish();
}

/// The content of a shared global, if it has any.
pub fn shared_value(cx: &Context, name: &[u8]) -> Option<Value> {
    let value = cx.globals()[cx.find_global(name)? as usize];
    (value != Value::UNSET).then_some(value)
}

/// The names of the shared globals that have a value.
pub fn shared_names(cx: &Context) -> impl Iterator<Item = &[u8]> {
    cx.named_globals().filter(|(_, slot)| cx.globals()[*slot as usize] != Value::UNSET).map(|(name, _)| name)
}

/// Reads a file for `load`, into sources that last no longer than its compilation.
pub fn read_file(cx: &mut Context, path: &[u8]) -> Outcome<(Sources, FileId)> {
    let mut sources = Sources::default();
    sources.sandboxed = cx.sandboxed;
    let file = sources.load(path).map_err(|message| cx.raise(format!("`load` {message}")))?;
    Ok((sources, file))
}

/// How many units compiled at run time are running.
#[derive(Default)]
struct Nesting(usize);

/// Runs a program that was compiled at run time, within the cycle budget of the one that asks.
pub fn run(cx: &mut Context, mut program: Program) -> Outcome {
    metering::insert_ticks(&mut program);
    nested(cx, |cx| interpreter::run_transient(cx, program))
}

/// Runs the code that an executable [carries](crate::carried) for a unit.
pub fn run_carried(cx: &mut Context, entry: Value) -> Outcome {
    nested(cx, |cx| cx.call(entry, &[]))
}

fn nested(cx: &mut Context, unit: impl FnOnce(&mut Context) -> Outcome) -> Outcome {
    if cx.extension::<Nesting>().0 == MAX_NESTED_UNITS {
        return Err(cx.stack_overflow());
    }
    cx.extension::<Nesting>().0 += 1;
    let outcome = unit(cx);
    cx.extension::<Nesting>().0 -= 1;
    outcome
}

/// Raises the compile error of a unit that was compiled at run time.
pub fn raise(cx: &mut Context, diagnostic: Diagnostic, sources: &Sources) -> Raised {
    cx.raise_error(diagnostic.into_run_time_error(sources))
}
