//! The front end of cidk: text is read into ops, ops are resolved into steps, and steps are lowered to HLA.
//!
//! In an open program, a top-level variable is the shared global of its name. So is each method that
//! is visible at the top level, as in `area[Int Fix]`, and each generic function, which dispatches when
//! called. All take no arguments and work on the data stack. Globals that start with a space are internal.

mod code;
mod functions;
mod lexer;
mod lower;
mod opcodes;
mod pack;
mod reader;
mod resolve;
mod syntax;

use pintail_midend::hla::Program;

pub use functions::{FUNCTIONS, Function};
pub use opcodes::Opcode;

use crate::{Diagnostic, FileId, Frontend, Options, Sources};
use resolve::Environment;

pub struct Compiler {
    open: bool,
    /// What earlier programs have defined.
    environment: Environment,
}

impl Compiler {
    pub fn new(options: Options) -> Compiler {
        Compiler { open: options.open, environment: Environment::predefined() }
    }
}

impl Frontend for Compiler {
    fn compile(&mut self, sources: &mut Sources, files: &[FileId]) -> Result<Program, Diagnostic> {
        let before = self.environment.checkpoint();
        let program = resolve::resolve(&mut self.environment, sources, files).map(|top| {
            let exports = self.open.then(|| self.environment.exports_since(before));
            lower::lower(sources, &self.environment.methods, &top, exports.as_ref())
        });
        if program.is_ok() && self.open {
            self.environment.keep_since(before);
        } else {
            self.environment.roll_back(before);
        }
        program
    }

    fn names(&self) -> Vec<String> {
        self.environment.visible().map(String::from).collect()
    }
}
