//! The front end of Indralink, which `docs/indralink.md` describes.
//!
//! `lexer` and `parser` read units into a script, `analysis` finds out what its names and values can
//! be, and `lower` turns it into HLA. `dynamic` does all that again at run time.
//!
//! In an open program, a function is in the shared global of its own name, as a closure without
//! parameters that works on the data stack. A variable is in the one that [`global_slot`] names.

mod analysis;
mod carried;
mod dynamic;
mod index;
mod language;
mod lexer;
mod listing;
mod lower;
mod parser;
mod save;
mod syntax;
mod words;

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use pintail_midend::hla::Program;
use pintail_runtime::Context;
use pintail_runtime::builtins::indralink::prefix;

use crate::carried::CarriedUnit;
use crate::language::analysis::{Analyser, Index, Recovery};
use crate::run_time::{Name, shared_names};
use crate::{Diagnostic, FileId, Frontend, Options, Sources, Span};
pub use language::LANGUAGE;
use lower::{Setting, lower};
use syntax::Script;
pub use words::words;

/// Compiles Indralink programs, one after another.
pub struct IndralinkFrontend {
    open: bool,
    /// The shared globals that had a value when the context was last observed.
    earlier: BTreeSet<Name>,
    warnings: Vec<Diagnostic>,
}

impl IndralinkFrontend {
    pub fn new(options: Options) -> IndralinkFrontend {
        IndralinkFrontend { open: options.open, earlier: BTreeSet::new(), warnings: Vec::new() }
    }

    /// Lowers a script, which also finds its warnings.
    fn lower(&mut self, script: &Script, sources: &Sources) -> Program {
        let setting = if self.open { Setting::Hosted } else { Setting::Alone };
        let (program, warnings) = lower(script, sources, &self.earlier, setting);
        self.warnings = warnings;
        self.warnings.sort_by_key(|warning| warning.span.map(|span| span.start));
        self.warnings.dedup_by_key(|warning| warning.span);
        program
    }
}

impl Frontend for IndralinkFrontend {
    fn observe(&mut self, cx: &mut Context) {
        self.earlier = shared_names(cx).map(Name::from).collect();
    }

    fn foresee_loads(&self, sources: &Sources, file: FileId) -> Vec<CarriedUnit> {
        carried::foresee_loads(sources, file)
    }

    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        self.warnings.clear();
        let mut script = Script::default();
        for file in files {
            script.read(sources, *file, &Recovery::default())?;
        }
        Ok(self.lower(&script, sources))
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        core::mem::take(&mut self.warnings)
    }
}

impl Analyser for IndralinkFrontend {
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
        let mut script = Script::default();
        script.read(sources, file, recovery)?;
        // Warnings are about names that nothing defines, and damaged text may hold any definition.
        if !recovery.is_damaged(Span::new(file, 0, sources[file].text.len())) {
            self.lower(&script, sources);
        }
        Ok(())
    }
}

/// The name of the shared global that holds a global variable. Whoever copies an array into or out of
/// it must count the reference, with the runtime's `Array::retain`.
pub fn global_slot(name: &[u8]) -> Vec<u8> {
    [&[prefix::GLOBAL], name].concat()
}
