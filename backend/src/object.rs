//! Compiling into an object file, or into a listing.

use pintail_midend::hla::Program;

use crate::{CodegenError, Machine};

/// What an object file offers the linker.
#[derive(Clone, Copy, Debug)]
pub enum Export<'a> {
    /// A `main` that runs the program.
    Main,
    /// The program's `Image`, under this name.
    Image(&'a str),
}

pub struct ObjectFile {
    pub bytes: Vec<u8>,
    /// The Rust modules of the built-ins that it calls, which decide the library to link it with.
    pub modules: Vec<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Listing {
    Clif,
    Assembly,
}

/// The program must be optimised.
pub fn compile(
    _program: &Program,
    _machine: &Machine,
    _export: Export<'_>,
) -> Result<ObjectFile, CodegenError> {
    Err(CodegenError("no code generator yet".into()))
}

/// The program must be optimised.
pub fn list(_program: &Program, _machine: &Machine, _listing: Listing) -> Result<String, CodegenError> {
    Err(CodegenError("no code generator yet".into()))
}
