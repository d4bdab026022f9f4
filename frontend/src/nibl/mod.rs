//! The front end of Nibl, which `docs/nibl.md` describes.
//!
//! `lexer` and `parser` turn a unit into steps with every name resolved, `lower` turns steps into
//! HLA, and `program` strings units together. `load` does all that again at run time.

mod carried;
mod index;
mod language;
mod lexer;
mod load;
mod lower;
mod names;
mod parser;
mod program;
mod words;

use alloc::string::String;
use alloc::vec::Vec;

use pintail_midend::hla::Program;
use pintail_runtime::Context;
use pintail_runtime::builtins::nibl::values::listing;
use pintail_runtime::host::Declaration;

use crate::carried::CarriedUnit;
use crate::language::analysis::{Analyser, Index, Recovery};
use crate::run_time::Name;
use crate::{Diagnostic, FileId, Frontend, Options, Sources};
pub use language::LANGUAGE;
use names::{Binding, EarlierDefinitions, TRACE_SWITCH, Table};
use parser::{Scope, parse};
use program::{File, Setting, assemble, mentions};
use words::Word;
pub use words::words;

/// Compiles Nibl programs, one after another.
pub struct NiblFrontend {
    open: bool,
    /// What the context held when it was last observed.
    earlier: Table,
    /// The functions that a host has promised to define.
    promised: Table,
}

impl NiblFrontend {
    pub fn new(options: Options) -> NiblFrontend {
        NiblFrontend { open: options.open, earlier: Table::new(), promised: Table::new() }
    }
}

impl Frontend for NiblFrontend {
    fn observe(&mut self, cx: &mut Context) {
        let mut names: Vec<Name> = cx.names().into_iter().map(Name::from).collect();
        names.push(TRACE_SWITCH.key().as_bytes().into());
        self.earlier = self.promised.clone();
        for name in names {
            if let Some(binding) = cx.lookup(&name) {
                self.earlier.insert(name, binding);
            }
        }
    }

    fn declare(&mut self, name: &str, declaration: Declaration<'_>) -> Result<(), String> {
        if let Declaration::Function(_) = declaration {
            self.promised.insert(name.as_bytes().into(), Binding::External(name.as_bytes().into()));
        }
        Ok(())
    }

    fn foresee_loads(&self, sources: &Sources, file: FileId) -> Vec<CarriedUnit> {
        carried::foresee_loads(sources, file)
    }

    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        let has_earlier_programs = !self.earlier.is_empty();
        let mut scope = Scope { earlier: &mut self.earlier, defined: Table::new(), functions: Vec::new() };
        let mut parsed = Vec::new();
        let mut may_load = false;
        for &id in files {
            // A function of an earlier program may load too.
            let follows_load = may_load || (has_earlier_programs && !parsed.is_empty());
            let known_functions = scope.functions.len();
            let unit = match parse(&mut scope, sources, id, &sources[id].name, &Recovery::default()) {
                Ok(unit) => Some(unit),
                // What it lacks may be loaded in time. If not, compiling it then gives the error.
                Err(_) if follows_load => None,
                Err(error) => return Err(error),
            };
            let new_functions = &scope.functions[known_functions..];
            may_load |= new_functions.iter().any(|function| mentions(&function.steps, Word::Load));
            may_load |= unit.as_ref().is_some_and(|unit| mentions(&unit.steps, Word::Load));
            parsed.push(File { id, unit, follows_load });
        }
        let setting = match (self.open, may_load) {
            (true, _) => Setting::Open,
            (false, true) => Setting::Loading,
            (false, false) => Setting::Closed,
        };
        Ok(assemble(sources, &scope.functions, &parsed, setting))
    }
}

impl Analyser for NiblFrontend {
    fn analyse(
        &mut self,
        sources: &mut Sources,
        file: FileId,
        recovery: &Recovery,
        index: Option<&mut Index>,
    ) -> Result<(), Diagnostic> {
        if let Some(index) = index {
            index::fill(index, &sources[file].text, file);
        }
        let mut scope = Scope { earlier: &mut self.earlier, defined: Table::new(), functions: Vec::new() };
        parse(&mut scope, sources, file, &sources[file].name, recovery).map(drop)
    }
}

/// The data stack as a REPL shows it: `[4 "up" F]`.
pub fn stack_listing(cx: &Context) -> Vec<u8> {
    listing(cx, cx.stack.as_slice())
}
