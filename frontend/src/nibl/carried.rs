//! Nibl's part in [carrying compiled code](crate::carried) for loaded files.
//!
//! A unit takes the constants of earlier ones into its code, so they are part of its fingerprint. It calls their
//! functions through hidden globals of its own, its *imports*, which are filled as it is loaded.

use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_runtime::host::HiddenGlobal;
use pintail_runtime::{Context, Value};

use super::names::{Binding, EarlierDefinitions, Table};
use super::parser::{Function, ParsedUnit, Scope, Step, Steps, parse};
use super::program::{File, Setting, assemble};
use super::words::Word;
use crate::carried::{CarriedUnit, Fingerprint, Foresight};
use crate::language::analysis::Recovery;
use crate::run_time::{Name, shared_value};
use crate::source::SourceFile;
use crate::{FileId, Sources, paths};

/// The name of an import's global is this, the function's name and the key of the unit.
const IMPORT: HiddenGlobal = HiddenGlobal("import ");

/// The key of a unit whose anonymous functions show `label`.
fn key(file: &SourceFile, label: &str, unit: &ParsedUnit, earlier: &mut dyn EarlierDefinitions) -> Name {
    let mut fingerprint = Fingerprint::of(file);
    fingerprint.add(label.as_bytes());
    for name in &unit.imports {
        let (sort, number) = match earlier.lookup(name) {
            None => (0, 0),
            Some(Binding::Int(number)) => (1, number),
            Some(Binding::Bool(truth)) => (2, truth.into()),
            Some(Binding::Type(number)) => (3, number as i64),
            Some(Binding::Lib) => (4, 0),
            Some(Binding::Word(word)) => (5, word as i64),
            Some(Binding::Fun(_) | Binding::External(_)) => (6, 0),
            Some(Binding::Str(text)) => {
                fingerprint.add(&[7]);
                fingerprint.add(&text);
                continue;
            }
        };
        fingerprint.add(&[sort]);
        fingerprint.add(&i64::to_le_bytes(number));
    }
    fingerprint.key()
}

/// The steps of a unit's top level, and then those of each of its functions.
fn bodies<'a>(unit: &'a ParsedUnit, functions: &'a [Function]) -> impl Iterator<Item = &'a Steps> {
    [&unit.steps].into_iter().chain(functions.iter().map(|function| &function.steps))
}

/// What decides whether carried code can run a second time. Each `load` makes new Funs, but carried code has
/// the same ones every time. That can only show if some loaded unit gets hold of a Fun.
#[derive(Default)]
struct History {
    keys_run: BTreeSet<Name>,
    has_held_funs: bool,
}

/// The carried code for a unit that is about to run, with its imports filled. Every unit that is compiled at run
/// time must come through here.
pub fn find(
    cx: &mut Context,
    file: &SourceFile,
    label: &str,
    unit: &ParsedUnit,
    functions: &[Function],
) -> Option<Value> {
    let pushes_fun =
        |(step, _): &(Step, _)| matches!(step, Step::Push(Binding::Fun(_) | Binding::External(_)));
    cx.extension::<History>().has_held_funs |= bodies(unit, functions).flatten().any(pushes_fun)
        || unit.definitions.iter().any(|(_, binding)| matches!(binding, Binding::External(_)));

    let key = key(file, label, unit, cx);
    let entry = shared_value(cx, &key)?;
    let history = cx.extension::<History>();
    let has_run = !history.keys_run.insert(key.clone());
    if has_run && history.has_held_funs {
        return None;
    }
    for name in &unit.imports {
        if let Some(slot) = cx.find_global(&[IMPORT.key().as_bytes(), name, &key].concat()) {
            let function = shared_value(cx, name)?;
            let import = &mut cx.globals_mut()[slot as usize];
            // The functions of the earlier run must go on calling what they did.
            if has_run && *import != function {
                return None;
            }
            *import = function;
        }
    }
    Some(entry)
}

/// Compiles the files that a script loads by literal names.
pub fn foresee_loads(sources: &Sources, file: FileId) -> Vec<CarriedUnit> {
    let mut rehearsal = Rehearsal::default();
    if let Some((unit, functions)) = rehearsal.parse(sources, file, &sources[file].name) {
        rehearsal.run(sources[file].path.as_deref().unwrap_or_default(), &unit, &functions);
    }
    rehearsal.foresight.units
}

/// Goes through the units in the order in which they are likely to run.
#[derive(Default)]
struct Rehearsal {
    /// What is likely to be defined by now. A function is the start of the name of an import.
    earlier: Table,
    foresight: Foresight,
}

impl Rehearsal {
    fn parse(&mut self, sources: &Sources, file: FileId, label: &str) -> Option<(ParsedUnit, Vec<Function>)> {
        let mut scope = Scope { earlier: &mut self.earlier, defined: Table::new(), functions: Vec::new() };
        let unit = parse(&mut scope, sources, file, label, &Recovery::default()).ok()?;
        Some((unit, scope.functions))
    }

    fn run(&mut self, path: &[u8], unit: &ParsedUnit, functions: &[Function]) {
        for (name, binding) in &unit.definitions {
            let binding = match binding {
                Binding::Fun(_) | Binding::External(_) => {
                    Binding::External([IMPORT.key().as_bytes(), name].concat().into())
                }
                constant => constant.clone(),
            };
            self.earlier.insert(name.clone(), binding);
        }
        self.foresight.loading.push(path.into());
        for pair in bodies(unit, functions).flat_map(|steps| steps.windows(2)) {
            if let [(Step::Push(Binding::Str(written)), _), (Step::Word(Word::Load), _)] = pair {
                self.load(&paths::beside(path, written, false), &String::from_utf8_lossy(written));
            }
        }
        self.foresight.loading.pop();
    }

    /// Gives nothing if there is no such file, or it does not compile.
    fn load(&mut self, path: &[u8], label: &str) -> Option<()> {
        let (sources, file) = self.foresight.read(path)?;
        let (unit, functions) = self.parse(&sources, file, label)?;
        let key = key(&sources[file], label, &unit, &mut self.earlier);
        let files = [File { id: file, unit: Some(unit), follows_load: false }];
        let mut program = assemble(&sources, &functions, &files, Setting::RunTime);
        for global in program.globals.values_mut() {
            if global.name.starts_with(IMPORT.key().as_bytes()) {
                global.name = [&*global.name, &key].concat().into();
            }
        }
        self.foresight.add(key, program);
        if !self.foresight.loading.iter().any(|outer| outer == path) {
            self.run(path, files[0].unit.as_ref()?, &functions);
        }
        Some(())
    }
}
