//! The front end of Nibl, which `docs/nibl.md` describes.
//!
//! `lexer` and `parser` turn a unit into steps with every name resolved, `lower` turns steps into
//! HLA, and `program` strings units together. `load` does all that again at run time.

mod language;
mod lexer;
mod load;
mod lower;
mod names;
mod parser;
mod program;
mod words;

use pintail_midend::hla::Program;
use pintail_runtime::Context;
use pintail_runtime::builtins::nibl::values::listing;
use pintail_runtime::host::Declaration;

use crate::run_time::Name;
use crate::{Diagnostic, FileId, Frontend, Options, Sources};
pub use language::LANGUAGE;
use names::{Binding, Earlier, Table};
use parser::{Scope, parse};
use program::{File, Setting, assemble, mentions};
use words::Word;
pub use words::words;

pub use NiblFrontend as Compiler;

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
        let names: Vec<Name> = cx.names().into_iter().map(Name::from).collect();
        self.earlier = self.promised.clone();
        self.earlier.extend(names.into_iter().filter_map(|name| Some((name.clone(), cx.lookup(&name)?))));
    }

    fn declare(&mut self, name: &str, declaration: Declaration<'_>) -> Result<(), String> {
        if let Declaration::Function(_) = declaration {
            self.promised.insert(name.as_bytes().into(), Binding::Pinned(name.as_bytes().into()));
        }
        Ok(())
    }

    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        let has_past = !self.earlier.is_empty();
        let mut scope = Scope { earlier: &mut self.earlier, defined: Table::new(), functions: Vec::new() };
        let (mut parsed, mut loads) = (Vec::<File>::new(), false);
        for &id in files {
            // A function of an earlier program may load too.
            let follows_load = loads || (has_past && !parsed.is_empty());
            let known_functions = scope.functions.len();
            let unit = match parse(&mut scope, sources, id, &sources[id].name) {
                Err(_) if follows_load => None,
                unit => Some(unit?),
            };
            let functions = scope.functions[known_functions..].iter().map(|function| &function.steps);
            loads |= functions.chain(unit.iter().map(|it| &it.steps)).any(|it| mentions(it, Word::Load));
            parsed.push(File { id, unit, follows_load });
        }
        let setting = match (self.open, loads) {
            (true, _) => Setting::Open,
            (false, true) => Setting::Loading,
            (false, false) => Setting::Closed,
        };
        Ok(assemble(sources, &scope.functions, &parsed, setting))
    }
}

/// The data stack as a REPL shows it: `[4 "up" F]`.
pub fn stack_listing(cx: &Context) -> Vec<u8> {
    listing(cx, cx.stack.as_slice())
}
