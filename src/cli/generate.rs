//! The step of `pintail build` from optimised HLA to code, in the back end that the command chooses.

use pintail_backend::object::{self, Listing};
use pintail_backend::{Export, Machine, c};
use pintail_midend::hla::Program;

use super::arguments::{Build, Cpu, Emit};
use super::process::deferring_signals;
use crate::Failure;
use crate::toolchain::{Backend, CCompiler, CompileOptions, Product};

/// One back end, set up for the command's target.
pub struct Generator<'a> {
    command: &'a Build,
    backend: Backend,
    machine: Machine,
}

impl<'a> Generator<'a> {
    /// The back end that `--backend` names, or else the one that `--emit` or the target implies.
    pub fn choose(command: &'a Build) -> Result<Generator<'a>, Failure> {
        let implied = match command.emit {
            Emit::C => Some((Backend::C, "`--emit c` is for `--backend c`")),
            Emit::Clif => Some((Backend::Cranelift, "`--emit clif` is for `--backend cranelift`")),
            _ => None,
        };
        let backend = match (command.backend, implied) {
            (Some(named), Some((needed, complaint))) if named != needed => {
                return Err(Failure::Usage(complaint.into()));
            }
            (Some(backend), _) | (None, Some((backend, _))) => backend,
            (None, None) => command.target.description().backend,
        };
        let target = command.target;
        if backend == Backend::Cranelift && target.description().backend == Backend::C {
            return Err(Failure::Usage(format!(
                "Cranelift cannot compile for {target}; the C back end does"
            )));
        }
        let machine = target.machine(command.cpu == Cpu::Native);
        Ok(Generator { command, backend, machine: Machine { debug_info: !command.strip, ..machine } })
    }

    pub fn object(&self, program: &Program, export: Export<'_>) -> Result<Vec<u8>, Failure> {
        match self.backend {
            Backend::Cranelift => Ok(object::compile(program, &self.machine, export)?),
            Backend::C => self.through_c(program, export, Product::Object),
        }
    }

    pub fn assembly(&self, program: &Program, export: Export<'_>) -> Result<Vec<u8>, Failure> {
        match self.backend {
            Backend::Cranelift => Ok(object::list(program, &self.machine, Listing::Assembly)?.into()),
            Backend::C => self.through_c(program, export, Product::Assembly),
        }
    }

    /// What the back end translates HLA to: Cranelift's intermediate language, or C.
    pub fn translation(&self, program: &Program, export: Export<'_>) -> Result<String, Failure> {
        Ok(match self.backend {
            Backend::Cranelift => object::list(program, &self.machine, Listing::Clif)?,
            Backend::C => c::translate(program, &self.machine.layout, export)?,
        })
    }

    fn through_c(&self, program: &Program, export: Export<'_>, product: Product) -> Result<Vec<u8>, Failure> {
        let Build { target, linker, .. } = self.command;
        let compiler = match linker {
            Some(command) => CCompiler::parse(command, *target)?,
            None => CCompiler::find(*target)?,
        };
        let source = self.translation(program, export)?;
        let options = CompileOptions { product, native_cpu: self.machine.native_cpu };
        deferring_signals(|| compiler.compile(&source, options))
    }
}
