//! From HLA to Cranelift's IR and on to machine code. Nothing here knows whether the module is the
//! JIT's or an object file's.

mod data;
mod image;
mod lifetimes;
mod linkage;
mod roots;
mod stubs;
mod translate;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataId, Linkage, Module, ModuleReloc};
use pintail_midend::hla::{Builtin, Constant, FuncId, Function, GlobalId, Id, IdVec, Op, Program};
use pintail_midend::optimiser::CallFacts;
use pintail_runtime::Symbol;
use pintail_runtime::native::services;

use crate::CodegenError;
use crate::debug_info::Routine;
use crate::object::Listing;
use data::StaticData;
pub use data::static_size_bound;
use image::ImageTables;
use linkage::Symbols;
pub use stubs::define_routine;

/// How the program's globals and symbols get their numbers.
pub enum Binding<'a> {
    /// It will be loaded into a fresh context, so it numbers them itself and lists them in its image.
    Fresh,
    Existing {
        slots: IdVec<GlobalId, u32>,
        intern: &'a dyn Fn(&[u8]) -> Symbol,
    },
}

pub struct Request<'a> {
    pub program: &'a Program,
    pub binding: Binding<'a>,
    /// The name to export the image under.
    pub image: Option<&'a str>,
    pub listing: Option<Listing>,
    pub debug_info: bool,
}

pub struct Compiled {
    pub image: DataId,
    pub listing: String,
    /// Present if the machine asks for debug information.
    pub routines: Option<Vec<Routine>>,
}

/// What the translations of all functions share.
struct Unit<'a> {
    program: &'a Program,
    module: &'a mut dyn Module,
    facts: CallFacts,
    symbols: Symbols,
    data: StaticData<'a>,
    routines: Option<Vec<Routine>>,
}

/// Defines all of a program's code and data in `module`.
pub fn emit<'a>(module: &'a mut dyn Module, request: Request<'a>) -> Result<Compiled, CodegenError> {
    let Request { program, binding, image, listing, debug_info } = request;
    let image = match image {
        Some(name) => module.declare_data(name, Linkage::Export, false, false)?,
        None => module.declare_data("script.image", Linkage::Local, false, false)?,
    };
    let symbols = Symbols::declare(module, program)?;
    let data = StaticData::new(program, binding, image);
    let routines = debug_info.then(Vec::new);
    let mut emitter = Emitter {
        context: module.make_context(),
        unit: Unit { program, module, facts: CallFacts::new(program), symbols, data, routines },
        scratch: FunctionBuilderContext::new(),
        tables: ImageTables::default(),
        listing: listing.map(|kind| (kind, String::new())),
    };
    for (id, _) in program.functions.iter().filter(|(_, function)| function.has_body()) {
        emitter.function(id)?;
    }
    let Emitter { mut unit, mut context, mut scratch, tables, listing, .. } = emitter;
    stubs::define(&mut unit, &mut context, &mut scratch)?;
    tables.write(&mut unit.data);
    unit.data.define(unit.module, &mut unit.symbols)?;
    Ok(Compiled {
        image,
        listing: listing.map(|(_, text)| text).unwrap_or_default(),
        routines: unit.routines,
    })
}

struct Emitter<'a> {
    unit: Unit<'a>,
    context: cranelift_codegen::Context,
    scratch: FunctionBuilderContext,
    tables: ImageTables,
    listing: Option<(Listing, String)>,
}

impl Emitter<'_> {
    fn function(&mut self, id: FuncId) -> Result<(), CodegenError> {
        let Emitter { unit, context, .. } = self;
        // Cranelift numbers the parameters of a block in 16 bits, and would panic.
        if unit.program.functions[id].blocks.values().any(|block| block.params.len() > u16::MAX.into()) {
            return Err(too_many_values(&unit.program.functions[id]));
        }
        let target = unit.symbols.function(id);
        context.clear();
        context.func.name = ir::UserFuncName::user(0, id.index() as u32);
        context.func.signature = unit.module.declarations().get_function_decl(target).signature.clone();
        let frame = translate::function(unit, id, FunctionBuilder::new(&mut context.func, &mut self.scratch));

        if let Some((kind, text)) = &mut self.listing {
            *text += &format!("; {}\n", linkage::function_symbol(unit.program, id));
            match kind {
                Listing::Clif => *text += &format!("{}\n", context.func),
                Listing::Assembly => context.set_disasm(true),
            }
        }
        if let Err(error) = context.compile(unit.module.isa(), &mut ControlPlane::default()) {
            return Err(CodegenError(cranelift_codegen::print_errors::pretty_error(error.func, error.inner)));
        }
        let code = context.compiled_code().expect("just compiled");
        if let (Some((_, text)), Some(assembly)) = (&mut self.listing, &code.vcode) {
            *text += &format!("{assembly}\n");
        }
        let relocations: Vec<_> = code
            .buffer
            .relocs()
            .iter()
            .map(|it| ModuleReloc::from_mach_reloc(it, &context.func, target))
            .collect();
        unit.module.define_function_bytes(
            target,
            code.buffer.alignment.into(),
            code.code_buffer(),
            &relocations,
        )?;
        if let Some(routines) = &mut unit.routines {
            let routine = Routine::stub(target, code, unit.module.isa())?;
            routines.push(routine.of(id, code, |point| frame.points[point].site));
        }
        self.tables.add_function(unit.program, id, code, &frame)
    }
}

fn too_many_values(function: &Function) -> CodegenError {
    let culprit = match &*function.name {
        "" => "the top level".into(),
        name => format!("`{name}`"),
    };
    CodegenError(format!("{culprit} keeps too many values at once; split it into functions"))
}

/// Starts a function that needs no variables, and gives its parameters.
pub fn begin(builder: &mut FunctionBuilder<'_>) -> Vec<ir::Value> {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    builder.block_params(entry).to_vec()
}

/// The built-ins that a program's code refers to, with repeats.
pub fn builtins(program: &Program) -> impl Iterator<Item = &'static Builtin> {
    let blocks = || program.functions.values().flat_map(|function| function.blocks.values());
    let called = blocks().flat_map(|block| &block.insts).filter_map(|inst| match inst.op {
        Op::Guard(failure) => Some(failure),
        op => op.builtin(),
    });
    called.chain(blocks().flat_map(|block| block.uses()).filter_map(
        |value| match program.constants.get(value) {
            Some(Constant::Host { builtin, .. }) => Some(*builtin),
            _ => None,
        },
    ))
}

/// The name and address of everything that the program's code may import from this process.
pub fn imports(program: &Program) -> impl Iterator<Item = (&'static str, *const ())> {
    let services = services::ALL.iter().map(|service| (service.symbol, service.address));
    services.chain(builtins(program).map(|builtin| (builtin.symbol, builtin.code.address())))
}
