//! The front end of cidk.

use pintail_midend::hla::Program;

use crate::{Diagnostic, FileId, Frontend, Options, Sources};

pub struct Compiler;

impl Compiler {
    pub fn new(_options: Options) -> Compiler {
        Compiler
    }
}

impl Frontend for Compiler {
    fn compile(&mut self, _: &mut Sources, _: &[FileId]) -> Result<Program, Diagnostic> {
        Err(Diagnostic::error(None, "cidk is not supported yet"))
    }
}
