//! From HLA to Cranelift's IR and on to machine code. Nothing here knows whether the module is the
//! JIT's or an object file's.

mod c_convention;
mod image;
mod linkage;
mod machine_code;
mod placement;
mod stubs;
mod translate;
mod workers;

use cranelift_codegen::ir;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::{DataDescription, DataId, Linkage, Module};
use pintail_midend::hla::{FuncId, Id, Program};
use pintail_midend::optimiser::CallFacts;
use pintail_runtime::layout::Layout;
use pintail_runtime::native::services;

use crate::CodegenError;
use crate::object::Listing;
use crate::plan::data::{Binding, Entries, StaticData};
use crate::plan::image::ImageTables;
use crate::plan::{builtins, too_many_values};
use linkage::Symbols;
pub use machine_code::MachineCode;
use translate::Frame;
use workers::Job;

/// Functions are compiled whenever they add up to this much HLA, which bounds the memory that their IR takes.
const BATCH_SIZE: usize = 20_000;

pub struct Request<'a> {
    pub program: &'a Program,
    pub layout: &'a Layout,
    pub binding: Binding<'a>,
    /// The name to export the image under.
    pub image: Option<&'a str>,
    pub listing: Option<Listing>,
    pub debug_info: bool,
}

/// A program's code and data, which are declared in a module but not yet defined there.
pub struct Compiled {
    /// The static data, which starts with the image.
    pub image: DataId,
    pub data: DataDescription,
    pub code: MachineCode,
    pub listing: String,
}

impl Compiled {
    pub fn define(&mut self, module: &mut dyn Module) -> Result<(), CodegenError> {
        self.code.define(module)?;
        Ok(module.define_data(self.image, &self.data)?)
    }
}

/// What the translations of all of a program's functions share.
struct ProgramState<'a> {
    program: &'a Program,
    layout: &'a Layout,
    module: &'a mut dyn Module,
    facts: CallFacts,
    symbols: Symbols,
    data: StaticData<'a>,
    /// What the module knows the data as.
    image: DataId,
}

/// Compiles all of a program's code and data, and declares them in `module`.
pub fn compile<'a>(module: &'a mut dyn Module, request: Request<'a>) -> Result<Compiled, CodegenError> {
    let Request { program, layout, binding, image, listing, debug_info } = request;
    let image = match image {
        Some(name) => module.declare_data(name, Linkage::Export, false, false)?,
        None => module.declare_data("script.image", Linkage::Local, false, false)?,
    };
    let symbols = Symbols::declare(module, program)?;
    let data = StaticData::new(program, layout, binding, Entries::Direct);
    let mut emitter = Emitter {
        shared: ProgramState {
            program,
            layout,
            module,
            facts: CallFacts::new(program),
            symbols,
            data,
            image,
        },
        scratch: FunctionBuilderContext::new(),
        code: MachineCode::new(debug_info),
        tables: ImageTables::default(),
        listing_kind: listing,
        listing: String::new(),
    };
    let mut batch = Vec::new();
    let mut batch_size = 0;
    for (id, function) in program.functions.iter().filter(|(_, function)| function.has_body()) {
        batch.push(emitter.translate(id)?);
        batch_size += function.size();
        if batch_size >= BATCH_SIZE {
            emitter.compile(std::mem::take(&mut batch))?;
            batch_size = 0;
        }
    }
    emitter.compile(batch)?;
    let Emitter { mut shared, mut scratch, mut code, tables, listing, .. } = emitter;
    stubs::compile(&mut shared, &mut scratch, &mut code)?;
    tables.write(&mut shared.data);
    let data = image::describe(shared.data, image, shared.module, &mut shared.symbols);
    Ok(Compiled { image, data, code, listing })
}

/// Translates a program's functions one by one, has them compiled in batches, and gathers the results.
struct Emitter<'a> {
    shared: ProgramState<'a>,
    /// Cranelift's working memory, which each function reuses.
    scratch: FunctionBuilderContext,
    code: MachineCode,
    tables: ImageTables,
    listing_kind: Option<Listing>,
    listing: String,
}

/// What is kept of a function while its IR is being compiled.
struct Translated {
    id: FuncId,
    frame: Frame,
}

impl Emitter<'_> {
    fn translate(&mut self, id: FuncId) -> Result<(Translated, Job), CodegenError> {
        let shared = &mut self.shared;
        let source = &shared.program.functions[id];
        // Cranelift numbers the parameters of a block in 16 bits, and would panic.
        if source.blocks.values().any(|block| block.params.len() > u16::MAX.into()) {
            return Err(too_many_values(source));
        }
        let symbol = shared.symbols.function(id);
        let signature = shared.module.declarations().get_function_decl(symbol).signature.clone();
        let name = ir::UserFuncName::user(0, id.index() as u32);
        let mut function = ir::Function::with_name_signature(name, signature);
        let frame = translate::function(shared, id, FunctionBuilder::new(&mut function, &mut self.scratch));
        if let Some(Listing::Clif) = self.listing_kind {
            self.list(id, &function);
        }
        Ok((Translated { id, frame }, Job { symbol, function }))
    }

    fn compile(&mut self, batch: Vec<(Translated, Job)>) -> Result<(), CodegenError> {
        let (translated, jobs): (Vec<Translated>, Vec<Job>) = batch.into_iter().unzip();
        let disassemble = matches!(self.listing_kind, Some(Listing::Assembly));
        let threads = workers::thread_count(&jobs);
        let results = workers::compile_all(self.shared.module.isa(), jobs, threads, disassemble);
        for (Translated { id, frame }, generated) in translated.into_iter().zip(results) {
            let code = self.code.add(self.shared.module.isa(), generated?)?;
            if let Some(assembly) = &code.vcode {
                self.list(id, assembly);
            }
            if let Some(routine) = self.code.routines.as_mut().and_then(|routines| routines.last_mut()) {
                routine.set_source(id, &code, |location| frame.locations[location].site);
            }
            image::record_function(&mut self.tables, self.shared.program, id, &code, &frame)?;
        }
        Ok(())
    }

    fn list(&mut self, id: FuncId, text: &dyn std::fmt::Display) {
        self.listing += &format!("; {}\n{text}\n", linkage::function_symbol(self.shared.program, id));
    }
}

/// Starts a function that needs no variables, and gives its parameters.
pub fn begin(builder: &mut FunctionBuilder<'_>) -> Vec<ir::Value> {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    builder.block_params(entry).to_vec()
}

/// The name and address of everything that the program's code may import from this process.
pub fn imports(program: &Program) -> impl Iterator<Item = (&'static str, *const ())> {
    let services = services::ALL.iter().map(|service| (service.symbol, service.address));
    services.chain(builtins(program).map(|builtin| (builtin.symbol, builtin.code.address())))
}
