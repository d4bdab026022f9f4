//! Native code from optimised HLA: one translation to Cranelift's IR, for the JIT and for object files.
//!
//! This crate is internal to Pintail and has no stable interface.

mod codegen;
mod debug_info;
mod isa;
pub mod jit;
pub mod object;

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
