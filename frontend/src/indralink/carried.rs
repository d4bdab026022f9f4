//! Indralink's part in [carrying compiled code](crate::carried) for loaded files.

use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;

use pintail_midend::hla::{Constant, Program};

use super::analysis::names::EarlierGlobals;
use super::global_slot;
use super::lower::{Setting, lower};
use super::syntax::{Body, Item, Literal, Script, Target};
use super::words::{Control, Word};
use crate::carried::{CarriedUnit, Fingerprint, Foresight};
use crate::language::analysis::Recovery;
use crate::run_time::Name;
use crate::source::SourceFile;
use crate::{FileId, Sources, paths};

/// The key of the program that a file has been lowered to. Earlier definitions decide which of its names are
/// bound early, and what its error messages suggest.
pub fn key(file: &SourceFile, script: &Script, earlier: &dyn EarlierGlobals, program: &Program) -> Name {
    let mut fingerprint = Fingerprint::of(file);
    for name in script.names.iter() {
        fingerprint.add(&[earlier.has(name).into()]);
    }
    for constant in program.constants.iter() {
        if let Constant::Text(text) = constant {
            fingerprint.add(text);
        }
    }
    fingerprint.key()
}

/// Compiles the files that a script loads by literal names.
pub fn foresee_loads(sources: &Sources, file: FileId) -> Vec<CarriedUnit> {
    let script_path = sources[file].path.as_deref().unwrap_or_default();
    let mut rehearsal = Rehearsal { script_path, earlier: BTreeSet::new(), foresight: Foresight::default() };
    if let Some(script) = parse(sources, file) {
        rehearsal.run(&script);
    }
    rehearsal.foresight.units
}

fn parse(sources: &Sources, file: FileId) -> Option<Script> {
    let mut script = Script::default();
    script.read(sources, file, &Recovery::default()).ok()?;
    Some(script)
}

/// Goes through the units in the order in which they are likely to run.
struct Rehearsal<'a> {
    script_path: &'a [u8],
    /// The shared globals that are likely to be set by now.
    earlier: BTreeSet<Name>,
    foresight: Foresight,
}

impl Rehearsal<'_> {
    fn run(&mut self, script: &Script) {
        for (body, definition) in script.definitions() {
            self.earlier.insert(script.name_bytes(definition.name).into());
            script.bodies[body].items.iter().for_each(|item| self.note_store(script, item));
        }
        // The top level is the last body.
        for body in script.bodies.iter().rev() {
            self.run_body(script, body);
        }
    }

    fn note_store(&mut self, script: &Script, item: &Item) {
        if let Item::Store(Target { name, is_global: true }) = *item {
            self.earlier.insert(global_slot(script.name_bytes(name)).into());
        }
    }

    fn run_body(&mut self, script: &Script, body: &Body) {
        let mut loops = 0;
        for (index, item) in body.items.iter().enumerate() {
            self.note_store(script, item);
            match &body.items[index..] {
                [Item::Word(Word::Control(Control::For | Control::While), _), ..] => loops += 1,
                [Item::Word(Word::Control(Control::Next | Control::Loop), _), ..] => loops -= 1,
                [Item::Literal(Literal::String(path)), Item::Word(Word::Load, _), ..] => {
                    self.load(path);
                    // A file that is loaded again finds its own functions defined.
                    if loops > 0 || body.definition.is_some() {
                        self.load(path);
                    }
                }
                _ => {}
            }
        }
    }

    /// The path starts from the working directory of the run, which is likely that of the build or the script's
    /// folder. Gives nothing if there is no such file, or it does not compile.
    fn load(&mut self, path: &[u8]) -> Option<()> {
        let beside_script = paths::beside(self.script_path, path, false);
        let (mut sources, found) =
            self.foresight.read(path).or_else(|| self.foresight.read(&beside_script))?;
        let file = sources.add(&String::from_utf8_lossy(path), sources[found].text.clone());
        let script = parse(&sources, file)?;
        let (program, _warnings) = lower(&script, &sources, &self.earlier, Setting::Loaded);
        self.foresight.add(key(&sources[file], &script, &self.earlier, &program), program);
        if !self.foresight.loading.iter().any(|outer| outer == path) {
            self.foresight.loading.push(path.into());
            self.run(&script);
            self.foresight.loading.pop();
        }
        Some(())
    }
}
