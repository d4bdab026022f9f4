//! The front end of cidk: text is read into ops, ops are resolved into steps, and steps are lowered to HLA.
//!
//! In an open program, a top-level variable is the shared global of its name. So is each method that
//! is visible at the top level, as in `area[Int Fix]`, and each generic function, which dispatches when
//! called. All take no arguments and work on the data stack. Its other globals are hidden ones.

mod code;
mod functions;
mod index;
mod language;
mod lexer;
mod lower;
mod opcodes;
mod pack;
mod plugins;
mod reader;
mod resolve;
mod syntax;

use pintail_midend::hla::Program;
use pintail_runtime::context::OwnedContext;
use pintail_runtime::host::{Declaration, Extension};
use pintail_runtime::{Context, Value};

pub use functions::{FUNCTIONS, Function};
pub use language::LANGUAGE;
pub use opcodes::Opcode;

use crate::language::analysis::{Analyser, Index, Recovery};
use crate::{Diagnostic, FileId, Frontend, Options, Sources};
use plugins::{Plugins, check_new_opcode};
use resolve::Environment;

/// Compiles cidk programs, one after another.
pub struct CidkFrontend {
    open: bool,
    /// What earlier programs have defined.
    environment: Environment,
    plugins: Plugins,
    /// Where plugins read their opcodes.
    context: OwnedContext,
}

impl CidkFrontend {
    pub fn new(options: Options) -> CidkFrontend {
        let mut context = Context::create(&options.settings);
        context.set_language(LANGUAGE.rules);
        CidkFrontend {
            open: options.open,
            environment: Environment::predefined(),
            plugins: Plugins::default(),
            context,
        }
    }
}

impl Frontend for CidkFrontend {
    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        let before = self.environment.checkpoint();
        let opcodes = self.plugins.opcodes.clone();
        let program = resolve::resolve(self, sources, files, &Recovery::default()).map(|(top, links)| {
            let links: Vec<_> =
                links.iter().map(|&(index, span)| (&self.plugins.libraries[index], span)).collect();
            let exports = self.open.then(|| self.environment.exports_since(before));
            lower::lower(sources, &self.environment.methods, &top, exports.as_ref(), &links)
        });
        if program.is_ok() && self.open {
            self.environment.keep_since(before);
        } else {
            self.environment.roll_back(before);
            self.plugins.opcodes = opcodes;
        }
        program
    }

    fn declare(&mut self, name: &str, declaration: Declaration<'_>) -> Result<(), String> {
        match declaration {
            Declaration::Variable => self.environment.add_host_variable(name),
            Declaration::Function(_) => self.environment.add_host_method(name),
            Declaration::Typed(_) => Ok(()),
        }
    }

    fn compile_time_context(&mut self) -> Option<&mut Context> {
        Some(&mut self.context)
    }

    fn extend(&mut self, name: &str, role: Extension, function: Value) -> Result<(), String> {
        check_new_opcode(name, role)?;
        self.plugins.opcodes.insert(name.into(), self.context.handles.add(function));
        Ok(())
    }

    fn kept_spans(&self) -> usize {
        self.environment.definition_count()
    }

    fn names(&self) -> Vec<String> {
        self.environment.visible().map(String::from).collect()
    }
}

impl Analyser for CidkFrontend {
    fn analyse(
        &mut self,
        sources: &mut Sources,
        file: FileId,
        recovery: &Recovery,
        index: Option<&mut Index>,
    ) -> Result<(), Diagnostic> {
        let resolved = resolve::resolve(self, sources, &[file], recovery);
        if let Some(index) = index {
            index::fill(index, sources, file);
        }
        resolved.map(drop)
    }
}
