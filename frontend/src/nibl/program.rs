//! The entry function, which runs a program's units in order.
//!
//! The names in a file are resolved when it is compiled, but an earlier file may `load` new definitions of
//! them. Such a file is compiled on the guess that this does not happen, behind a guard. If the guard fails,
//! the file's text is compiled again at run time, and interpreted.

use alloc::vec::Vec;

use pintail_midend::hla::{Builder, FunctionName, Op, Program, Signature, SiteId, Value};
use pintail_runtime::builtins::nibl::units::{ENTER_FILE, RUN_UNIT};

use super::load::{IS_STALE, RUN_TEXT};
use super::lower::Module;
use super::names::Binding;
use super::parser::{Function, ParsedUnit, Step, Steps};
use super::words::Word;
use crate::run_time::{WORDS_PER_PART, call_part};
use crate::{FileId, Sources, Span};

/// One of the files that a program is made of.
pub struct File {
    pub id: FileId,
    /// Absent if the file does not compile without what an earlier one may load.
    pub unit: Option<ParsedUnit>,
    /// An earlier file may load definitions that change this one's meaning. If at run time it has,
    /// this file is compiled again then.
    pub follows_load: bool,
}

/// Which other units a program must reckon with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    /// No other unit will ever be compiled.
    Closed,
    /// The program has `load`, and its context ends with it.
    Loading,
    /// Other programs run in the same context.
    Open,
    /// The program is one unit, and `load` is about to run it.
    RunTime,
}

/// Whether `word` is among the steps.
pub fn mentions(steps: &Steps, word: Word) -> bool {
    steps.iter().any(|(step, _)| matches!(step, Step::Word(found) if *found == word))
}

/// Whether the steps may run code that is not the program's own.
fn calls_other_units(steps: &Steps) -> bool {
    steps.iter().any(|(step, _)| match step {
        Step::Call(callee) => !matches!(callee, Binding::Fun(_)),
        Step::Word(word) => matches!(word, Word::Call | Word::Load),
        _ => false,
    })
}

/// Builds the program that has these functions, and runs these files.
pub fn assemble(sources: &Sources, functions: &[Function], files: &[File], setting: Setting) -> Program {
    let mut program = Program::default();
    let runs_on_after_stop = setting != Setting::Closed || files.len() > 1;
    let mut module = Module::new(&mut program, sources, functions, runs_on_after_stop);
    let units = files.iter().flat_map(|file| &file.unit).map(|unit| &unit.steps);
    let may_stop = units
        .chain(functions.iter().map(|function| &function.steps))
        .any(|steps| mentions(steps, Word::Stop) || setting != Setting::Closed && calls_other_units(steps));
    let mut entry = Builder::entry(&mut program);
    for (index, file) in files.iter().enumerate() {
        let source = &sources[file.id];
        let path = entry.text(source.path.as_deref().unwrap_or_default());
        let next_file = entry.block();
        if file.follows_load {
            let compile_again = entry.block();
            let as_compiled = entry.block();
            let is_stale = is_stale(&mut entry, file);
            entry.branch(is_stale, compile_again, as_compiled);
            entry.switch_to(compile_again);
            let arguments = [entry.text(&*source.name), path, entry.text(&source.text)];
            entry.builtin(&RUN_TEXT, &arguments);
            entry.jump(next_file, &[]);
            entry.switch_to(as_compiled);
        }
        if let Some(unit) = &file.unit {
            if matches!(setting, Setting::Loading | Setting::Open) {
                entry.builtin(&ENTER_FILE, &[path]);
            }
            if setting != Setting::Closed {
                publish(&mut module, &mut entry, unit);
            }
            // A `stop` that nothing catches ends the program, which is right for its last unit.
            if may_stop && (setting == Setting::Open || index + 1 < files.len()) {
                run_catching_stop(&mut module, &mut entry, unit);
            } else {
                run(&mut module, &mut entry, unit);
            }
        }
        entry.jump(next_file, &[]);
        entry.switch_to(next_file);
    }
    entry.return_(&[Value::NIL]);
    entry.finish();
    program
}

/// The condition that a file must be compiled again: it did not compile, or uses a name that has been loaded.
fn is_stale(entry: &mut Builder<'_>, file: &File) -> Value {
    let Some(unit) = &file.unit else { return Value::TRUE };
    let imports: Vec<&[u8]> = unit.imports.iter().map(|name| &**name).collect();
    let names = entry.text(imports.join(&b'\n'));
    entry.builtin(&IS_STALE, &[names])
}

/// Stores a unit's definitions where later units and hosts find them.
fn publish(module: &mut Module<'_>, entry: &mut Builder<'_>, unit: &ParsedUnit) {
    for definitions in unit.definitions.chunks(WORDS_PER_PART) {
        call_part(entry, |part| {
            for (name, binding) in definitions {
                let value = module.value(part, binding);
                let slot = module.shared_global(part.program, name);
                part.op(Op::GlobalSet(slot), &[value]);
            }
        });
    }
}

/// Lowers a unit's top level into `caller`. A long one is cut into functions that `caller` calls in turn.
fn run(module: &mut Module<'_>, caller: &mut Builder<'_>, unit: &ParsedUnit) {
    let mut rest = &unit.steps[..];
    while rest.len() > WORDS_PER_PART {
        let (steps, later) = rest.split_at(part_length(rest));
        call_part(caller, |part| module.lower(part, steps));
        rest = later;
    }
    module.lower(caller, rest);
    caller.set_site(SiteId::NONE);
}

/// Lowers a unit's top level into a function, which the entry calls so that a `stop` ends only that.
fn run_catching_stop(module: &mut Module<'_>, entry: &mut Builder<'_>, unit: &ParsedUnit) {
    let id = entry.program.declare_function();
    let mut function = Builder::callable(entry.program, id, FunctionName::TopLevel, Signature::fixed(0));
    run(module, &mut function, unit);
    function.return_(&[Value::NIL]);
    function.finish();
    // Unlike a constant, a closure lets the interpreter free the program.
    let function = entry.op(Op::Closure(id), &[]);
    entry.builtin(&RUN_UNIT, &[function]);
}

/// The first place, a part's length or more into `steps`, at which no construct is open.
fn part_length(steps: &[(Step, Span)]) -> usize {
    let mut depth = 0_usize;
    for (index, (step, _)) in steps.iter().enumerate() {
        match step {
            Step::Begin(_) | Step::BeginTemplate | Step::BeginCode => depth += 1,
            Step::End => depth -= 1,
            _ => {}
        }
        if depth == 0 && index >= WORDS_PER_PART {
            return index + 1;
        }
    }
    steps.len()
}
