//! The names and signatures of everything that compiled code calls.

use cranelift_codegen::ir::{self, AbiParam, Signature, Type, types};
use cranelift_codegen::isa::CallConv;
use cranelift_module::{self as module, Linkage, Module};
use pintail_midend::hla::{FuncId, Function, IdVec, Program, Repr};
use pintail_runtime::c_calls::CSignature;
use pintail_runtime::call::REGISTER_ARGUMENTS;
use rustc_hash::FxHashMap;

use super::c_convention::stub_signature;
use super::stubs::Stub;
use crate::CodegenError;

pub fn machine_type(repr: Repr) -> Type {
    match repr {
        Repr::Tagged | Repr::Int | Repr::Fix(_) => types::I64,
        Repr::Float => types::F64,
        Repr::Bool => types::I8,
    }
}

/// A signature of 64-bit words.
pub fn words(call_conv: CallConv, params: usize, results: usize) -> Signature {
    let word = AbiParam::new(types::I64);
    Signature { params: vec![word; params], returns: vec![word; results], call_conv }
}

fn signature(function: &Function) -> Signature {
    let abi = |repr: Repr| AbiParam::new(machine_type(repr));
    Signature {
        params: function.params().iter().map(|param| abi(function.reprs[param.defined()])).collect(),
        returns: function.results.iter().copied().map(abi).collect(),
        call_conv: CallConv::Tail,
    }
}

/// The script's name for the function, so that debuggers and profilers show it, made unique.
pub fn function_symbol(program: &Program, id: FuncId) -> String {
    let name = program.functions[id].name.text().unwrap_or("top-level");
    // To a linker, `@` starts a symbol's version.
    format!("{}.{id:?}", name.replace(|letter: char| letter.is_control() || letter == '@', "_"))
}

/// Lets `user` call a function of the module, or take its address.
pub fn reference(module: &mut dyn Module, id: module::FuncId, user: &mut ir::Function) -> ir::FuncRef {
    let reference = module.declare_func_in_func(id, user);
    // An object file is linked with its runtime, but the JIT's code can be far from this process's.
    user.dfg.ext_funcs[reference].colocated |= module.isa().flags().is_pic();
    reference
}

pub struct Symbols {
    functions: IdVec<FuncId, Option<module::FuncId>>,
    /// For functions whose closures take more arguments than there are registers.
    pub adapters: Vec<(FuncId, module::FuncId)>,
    /// In order of first use.
    pub stubs: Vec<(Stub, module::FuncId)>,
    /// The same for the stubs of C functions, one for each signature.
    pub c_stubs: Vec<(CSignature, module::FuncId)>,
    imports: FxHashMap<&'static str, module::FuncId>,
}

impl Symbols {
    pub fn declare(module: &mut dyn Module, program: &Program) -> Result<Symbols, CodegenError> {
        let mut symbols = Symbols {
            functions: IdVec::default(),
            adapters: Vec::new(),
            stubs: Vec::new(),
            c_stubs: Vec::new(),
            imports: FxHashMap::default(),
        };
        for (id, function) in program.functions.iter() {
            if !function.has_body() {
                symbols.functions.push(None);
                continue;
            }
            let name = function_symbol(program, id);
            let declared = module.declare_function(&name, Linkage::Local, &signature(function))?;
            symbols.functions.push(Some(declared));
            if function.signature.is_some() && function.params().len() > 1 + REGISTER_ARGUMENTS {
                let signature = words(CallConv::Tail, 1 + REGISTER_ARGUMENTS, 1);
                let adapter = module.declare_function(&(name + ".entry"), Linkage::Local, &signature)?;
                symbols.adapters.push((id, adapter));
            }
        }
        Ok(symbols)
    }

    pub fn function(&self, id: FuncId) -> module::FuncId {
        self.functions[id].expect("a function that is called has a body")
    }

    /// The code that a closure of this function is entered at, unless none is ever called.
    pub fn closure_entry(&self, id: FuncId) -> Option<module::FuncId> {
        match self.adapters.binary_search_by_key(&id, |(function, _)| *function) {
            Ok(index) => Some(self.adapters[index].1),
            Err(_) => self.functions[id],
        }
    }

    /// A function of the runtime. Each call gives its own signature.
    pub fn import(&mut self, module: &mut dyn Module, symbol: &'static str) -> module::FuncId {
        *self.imports.entry(symbol).or_insert_with(|| {
            let declared = module.declare_function(symbol, Linkage::Import, &module.make_signature());
            declared.expect("no script function has the name of a runtime function")
        })
    }

    /// The stub for C functions of this signature, which is declared on its first use.
    pub fn c_stub(&mut self, module: &mut dyn Module, signature: CSignature) -> module::FuncId {
        if let Some((_, id)) = self.c_stubs.iter().find(|(known, _)| *known == signature) {
            return *id;
        }
        let name = format!("script.call-c.{}", self.c_stubs.len());
        let declared = module.declare_function(&name, Linkage::Local, &stub_signature(module, signature));
        let id = declared.expect("no script function has the name of a stub");
        self.c_stubs.push((signature, id));
        id
    }

    /// A stub, which is declared on its first use.
    pub fn stub(&mut self, module: &mut dyn Module, stub: Stub) -> module::FuncId {
        if let Some((_, id)) = self.stubs.iter().find(|(known, _)| *known == stub) {
            return *id;
        }
        let declared =
            module.declare_function(&stub.symbol(), Linkage::Local, &stub.signature(stub.parameters()));
        self.stubs.push((stub, declared.expect("no script function has the name of a stub")));
        self.stubs[self.stubs.len() - 1].1
    }
}
