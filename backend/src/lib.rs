//! Native code from optimised HLA: through Cranelift, for the JIT and for object files, or as C.
//!
//! This crate is internal to Pintail and has no stable interface.

pub mod c;
mod codegen;
mod debug_info;
mod isa;
pub mod jit;
pub mod object;
mod plan;
mod unwind_tables;

use pintail_midend::hla::Program;
use pintail_runtime::host::Rules;
use pintail_runtime::layout::Layout;

/// What to generate code for.
#[derive(Clone, Debug)]
pub struct Machine {
    pub triple: target_lexicon::Triple,
    /// Of the runtime that the code will run with.
    pub layout: Layout,
    /// Use every instruction that this computer has, rather than those that all of its kind have.
    pub native_cpu: bool,
    /// Describe the code to debuggers and profilers. The code itself is the same either way.
    pub debug_info: bool,
}

/// What a compiled program offers the linker.
#[derive(Clone, Copy)]
pub enum Export<'a> {
    /// A `main` that runs the program, whose language has these rules.
    Main(&'a Rules),
    /// The program's `Image`, under this name.
    Image(&'a str),
}

/// The Rust modules of the built-ins that a program calls, which decide the library to link it with.
pub fn modules(program: &Program) -> Vec<&'static str> {
    let mut modules: Vec<_> = plan::builtins(program).map(|builtin| builtin.module).collect();
    modules.sort_unstable();
    modules.dedup();
    modules
}

/// Code generation failed: a limit of the code generator, or of memory.
#[derive(Debug)]
pub struct CodegenError(pub String);

impl CodegenError {
    fn new(cause: impl std::fmt::Display) -> CodegenError {
        CodegenError(cause.to_string())
    }
}

impl From<cranelift_module::ModuleError> for CodegenError {
    fn from(error: cranelift_module::ModuleError) -> CodegenError {
        CodegenError::new(error)
    }
}
