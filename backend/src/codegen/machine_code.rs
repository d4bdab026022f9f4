//! Compiled functions, held back from their module until the size of the whole is known.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::print_errors::pretty_error;
use cranelift_codegen::{CompiledCode, Context};
use cranelift_module::{FuncId, Module, ModuleReloc, ModuleRelocTarget};

use super::placement::{self, LINE_BYTES};
use crate::CodegenError;
use crate::debug_info::Routine;

pub struct MachineCode {
    pub functions: Vec<CompiledFunction>,
    /// What a debugger is told of each function, if the machine asks for that.
    pub routines: Option<Vec<Routine>>,
}

/// What Cranelift has made of one function.
pub struct Generated {
    id: FuncId,
    code: CompiledCode,
    relocations: Vec<ModuleReloc>,
}

impl Generated {
    /// Compiles the function in `context`, which its module knows as `id`.
    pub fn compile(
        isa: &dyn TargetIsa,
        id: FuncId,
        context: &mut Context,
    ) -> Result<Generated, CodegenError> {
        if let Err(error) = context.compile(isa, &mut ControlPlane::default()) {
            return Err(CodegenError(pretty_error(error.func, error.inner)));
        }
        let code = context.take_compiled_code().expect("just compiled");
        let convert = |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, id);
        let relocations = code.buffer.relocs().iter().map(convert).collect();
        Ok(Generated { id, code, relocations })
    }
}

pub struct CompiledFunction {
    pub id: FuncId,
    alignment: u32,
    /// How far into a cache line it should start, if that matters.
    line_offset: Option<u32>,
    pub bytes: Vec<u8>,
    pub relocations: Vec<ModuleReloc>,
}

impl CompiledFunction {
    /// The most that may be left empty in front of it.
    pub fn max_padding(&self) -> usize {
        (self.alignment + self.line_offset.map_or(0, |offset| LINE_BYTES + offset)) as usize
    }
}

impl MachineCode {
    pub fn new(debug_info: bool) -> MachineCode {
        MachineCode { functions: Vec::new(), routines: debug_info.then(Vec::new) }
    }

    /// Compiles the function in `context`, and adds it as `id`.
    pub fn compile(
        &mut self,
        isa: &dyn TargetIsa,
        id: FuncId,
        context: &mut Context,
    ) -> Result<(), CodegenError> {
        self.add(isa, Generated::compile(isa, id, context)?).map(drop)
    }

    /// Adds a function, and gives back what Cranelift knows of its code.
    pub fn add(&mut self, isa: &dyn TargetIsa, generated: Generated) -> Result<CompiledCode, CodegenError> {
        let Generated { id, code, relocations } = generated;
        let is_own_name = |name: &ModuleRelocTarget| matches!(name, ModuleRelocTarget::User { namespace: 0, index } if *index == id.as_u32());
        let calls_itself = relocations.iter().any(|relocation| is_own_name(&relocation.name));
        self.functions.push(CompiledFunction {
            id,
            alignment: code.buffer.alignment,
            line_offset: placement::best_offset(&code, calls_itself),
            bytes: code.code_buffer().to_vec(),
            relocations,
        });
        if let Some(routines) = &mut self.routines {
            routines.push(Routine::new(id, &code, isa)?);
        }
        Ok(code)
    }

    /// Moves the functions into `module`, in the order in which they were compiled.
    pub fn define(&mut self, module: &mut dyn Module) -> Result<(), CodegenError> {
        for CompiledFunction { id, mut alignment, line_offset, bytes, relocations } in
            self.functions.drain(..)
        {
            match line_offset {
                None => {}
                Some(0) => alignment = LINE_BYTES,
                Some(offset) => {
                    // A module can only align a function, so one that is never called fills the line up to it.
                    let filler = module.declare_anonymous_function(&module.make_signature())?;
                    module.define_function_bytes(
                        filler,
                        LINE_BYTES.into(),
                        &vec![0; offset as usize],
                        &[],
                    )?;
                }
            }
            module.define_function_bytes(id, alignment.into(), &bytes, &relocations)?;
        }
        Ok(())
    }
}
