//! Compiled functions, held back from their module until the size of the whole is known.

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::print_errors::pretty_error;
use cranelift_module::{FuncId, Module, ModuleReloc};

use crate::CodegenError;
use crate::debug_info::Routine;

pub struct MachineCode {
    pub functions: Vec<CompiledFunction>,
    /// What a debugger is told of each function, if the machine asks for that.
    pub routines: Option<Vec<Routine>>,
}

pub struct CompiledFunction {
    id: FuncId,
    pub alignment: u32,
    pub bytes: Vec<u8>,
    pub relocations: Vec<ModuleReloc>,
}

impl MachineCode {
    pub fn new(debug_info: bool) -> MachineCode {
        MachineCode { functions: Vec::new(), routines: debug_info.then(Vec::new) }
    }

    /// Compiles the function in `context`, and adds it as `id`. The context keeps the result too.
    pub fn compile(
        &mut self,
        isa: &dyn TargetIsa,
        id: FuncId,
        context: &mut Context,
    ) -> Result<(), CodegenError> {
        if let Err(error) = context.compile(isa, &mut ControlPlane::default()) {
            return Err(CodegenError(pretty_error(error.func, error.inner)));
        }
        let code = context.compiled_code().expect("just compiled");
        let convert = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, id);
        self.functions.push(CompiledFunction {
            id,
            alignment: code.buffer.alignment,
            bytes: code.code_buffer().to_vec(),
            relocations: code.buffer.relocs().iter().map(convert).collect(),
        });
        if let Some(routines) = &mut self.routines {
            routines.push(Routine::new(id, code, isa)?);
        }
        Ok(())
    }

    /// Moves the functions into `module`, in the order in which they were compiled.
    pub fn define(&mut self, module: &mut dyn Module) -> Result<(), CodegenError> {
        for CompiledFunction { id, alignment, bytes, relocations } in self.functions.drain(..) {
            module.define_function_bytes(id, alignment.into(), &bytes, &relocations)?;
        }
        Ok(())
    }
}
