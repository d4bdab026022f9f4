//! Compiling into memory.

use pintail_midend::hla::Program;
use pintail_midend::optimiser::Level;
use pintail_runtime::{Context, Value};

use crate::CodegenError;

/// Compiles an optimised program for `cx`, which keeps the code, and gives the closure that runs it.
pub fn load(_cx: &mut Context, _program: &Program, _level: Level) -> Result<Value, CodegenError> {
    Err(CodegenError("no code generator yet".into()))
}
