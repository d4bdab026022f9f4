//! The entry function, which runs a program's units in order.

use std::os::unix::ffi::OsStrExt;

use pintail_midend::hla::{Builder, Op, Program, Signature, SiteId, Value};
use pintail_runtime::builtins::nibl::units::{ENTER_FILE, RUN_UNIT};

use super::load::{IS_STALE, RUN_TEXT};
use super::lower::Module;
use super::parser::{Function, ParsedUnit, Step, Steps};
use super::words::Word;
use crate::run_time::{WORDS_PER_PART, call_part};
use crate::{FileId, Sources, Span};

pub struct File {
    pub id: FileId,
    /// Absent if the file does not compile without what an earlier one may load.
    pub unit: Option<ParsedUnit>,
    /// An earlier file may load definitions that change this one's meaning. If at run time it has,
    /// this file is compiled again then.
    pub follows_load: bool,
}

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

pub fn mentions(steps: &Steps, word: Word) -> bool {
    steps.iter().any(|(step, _)| matches!(step, Step::Word(found) if *found == word))
}

pub fn assemble(sources: &Sources, functions: &[Function], files: &[File], setting: Setting) -> Program {
    let mut program = Program::default();
    let resumes = setting != Setting::Closed || files.len() > 1;
    let mut module = Module::new(&mut program, sources, functions, resumes);
    let top_levels = files.iter().flat_map(|file| &file.unit).map(|unit| &unit.steps);
    let may_stop = setting != Setting::Closed
        || top_levels.chain(functions.iter().map(|it| &it.steps)).any(|steps| mentions(steps, Word::Stop));
    let mut entry = Builder::entry(&mut program);
    for (index, file) in files.iter().enumerate() {
        let source = &sources[file.id];
        let path = entry.text(source.path.as_ref().map_or(&[][..], |path| path.as_os_str().as_bytes()));
        let next = entry.block();
        if file.follows_load {
            let (again, as_compiled) = (entry.block(), entry.block());
            let is_stale = file.unit.as_ref().map_or(Value::TRUE, |unit| {
                let names = entry.text(Vec::from_iter(unit.imports.iter().cloned()).join(&b'\n'));
                entry.builtin(&IS_STALE, &[names])
            });
            entry.branch(is_stale, again, as_compiled);
            entry.switch_to(again);
            let arguments = [entry.text(&*source.name), path, entry.text(&source.text)];
            entry.builtin(&RUN_TEXT, &arguments);
            entry.jump(next, &[]);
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
        entry.jump(next, &[]);
        entry.switch_to(next);
    }
    entry.return_(&[Value::NIL]);
    entry.finish();
    program
}

/// Stores a unit's definitions where later units and hosts find them.
fn publish(module: &mut Module<'_>, entry: &mut Builder<'_>, unit: &ParsedUnit) {
    for definitions in unit.definitions.chunks(WORDS_PER_PART) {
        call_part(entry, |part| {
            for (name, binding) in definitions {
                let (value, slot) = (module.value(part, binding), module.slots.get(part.program, name, true));
                part.op(Op::GlobalSet(slot), &[value]);
            }
        });
    }
}

fn run(module: &mut Module<'_>, caller: &mut Builder<'_>, unit: &ParsedUnit) {
    let mut rest = &unit.steps[..];
    while rest.len() > WORDS_PER_PART {
        let steps;
        (steps, rest) = rest.split_at(part_length(rest));
        call_part(caller, |part| module.lower(part, steps));
    }
    module.lower(caller, rest);
    caller.set_site(SiteId::NONE);
}

fn run_catching_stop(module: &mut Module<'_>, entry: &mut Builder<'_>, unit: &ParsedUnit) {
    let id = entry.program.declare_function();
    let mut function = Builder::callable(entry.program, id, "", Signature::fixed(0));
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
    let last = steps.iter().enumerate().position(|(index, (step, _))| {
        match step {
            Step::Begin(_) | Step::BeginTemplate | Step::BeginCode => depth += 1,
            Step::End => depth -= 1,
            _ => {}
        }
        depth == 0 && index >= WORDS_PER_PART
    });
    last.map_or(steps.len(), |last| last + 1)
}
