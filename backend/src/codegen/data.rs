//! A program's static data: one read-only object that starts with its image, and holds its
//! constant objects and the tables that the image points to.

use std::mem::offset_of;

use cranelift_module::{DataDescription, DataId, Module};
use pintail_midend::hla::{Builtin, Constant, FuncId, GlobalId, Id, Program, Signature, Surplus};
use pintail_runtime::call::{Convention, FunctionInfo, INDIRECT, entry_detail};
use pintail_runtime::names::NameTable;
use pintail_runtime::native::image::Image;
use pintail_runtime::object::Header;
use pintail_runtime::value::OBJECT_TAG;
use pintail_runtime::{Kind, Symbol, Value};
use rustc_hash::FxHashMap;

use super::Binding;
use super::linkage::Symbols;
use crate::CodegenError;

/// A constant as a tagged word.
#[derive(Clone, Copy)]
pub enum Word {
    Immediate(u64),
    /// The address of the static data, plus this.
    Static(usize),
}

/// What a word of the data must be made to point to.
#[derive(Clone, Copy)]
pub enum Pointer {
    Static(usize),
    Function(FuncId),
    ClosureEntry(FuncId),
    Builtin(&'static Builtin),
}

pub struct StaticData<'a> {
    pub program: &'a Program,
    pub id: DataId,
    pub binding: Binding<'a>,
    /// The symbols that a fresh context must intern.
    pub symbols: NameTable,
    bytes: Vec<u8>,
    pointers: Vec<(usize, Pointer)>,
    objects: FxHashMap<Constant, usize>,
    infos: FxHashMap<FuncId, usize>,
}

/// At least the bytes that a constant takes in the data.
pub fn static_size_bound(constant: &Constant) -> usize {
    64 + match constant {
        Constant::Text(bytes) => bytes.len(),
        _ => 0,
    }
}

impl<'a> StaticData<'a> {
    pub fn new(program: &'a Program, binding: Binding<'a>, id: DataId) -> StaticData<'a> {
        StaticData {
            program,
            id,
            binding,
            symbols: NameTable::default(),
            bytes: vec![0; size_of::<Image>()],
            pointers: Vec::new(),
            objects: FxHashMap::default(),
            infos: FxHashMap::default(),
        }
    }

    pub fn global_slot(&self, global: GlobalId) -> usize {
        match &self.binding {
            Binding::Fresh => global.index(),
            Binding::Existing { slots, .. } => slots[global] as usize,
        }
    }

    fn intern(&mut self, name: &[u8]) -> Symbol {
        match &self.binding {
            Binding::Fresh => Symbol(self.symbols.intern(name)),
            Binding::Existing { intern, .. } => intern(name),
        }
    }

    /// Adds zeroed, word-aligned room, and gives its offset.
    pub fn reserve(&mut self, size: usize) -> usize {
        let start = self.bytes.len();
        self.bytes.resize(start + size.next_multiple_of(8), 0);
        start
    }

    /// Both architectures are little-endian.
    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        self.bytes[at..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn point(&mut self, at: usize, pointer: Pointer) {
        self.pointers.push((at, pointer));
    }

    pub fn append(&mut self, bytes: &[u8]) -> usize {
        let start = self.reserve(bytes.len());
        self.write(start, bytes);
        start
    }

    pub fn word(&mut self, constant: &Constant) -> Word {
        let immediate = match *constant {
            Constant::Nil => Some(Value::NIL),
            Constant::Bool(truth) => Some(Value::bool(truth)),
            Constant::Unset => Some(Value::UNSET),
            Constant::Int(number) => Value::try_small(number),
            Constant::Float(bits) => Value::try_float(f64::from_bits(bits)),
            Constant::Symbol(ref name) => Some(Value::symbol(self.intern(name))),
            Constant::Type(number) => Some(Value::type_numbered(number)),
            Constant::Atom { class, number, ref name } => Some(Value::atom(class, number, self.intern(name))),
            Constant::Fix { .. } | Constant::Text(_) | Constant::Function(_) | Constant::Host { .. } => None,
        };
        immediate.map_or_else(|| Word::Static(self.object(constant)), |value| Word::Immediate(value.bits()))
    }

    /// The tagged offset of the closure of a function that captures nothing.
    pub fn function_constant(&mut self, id: FuncId) -> usize {
        self.object(&Constant::Function(id))
    }

    /// The tagged offset of a constant that is an object.
    fn object(&mut self, constant: &Constant) -> usize {
        if let Some(known) = self.objects.get(constant) {
            return *known;
        }
        let kind = constant.kind();
        let start = match *constant {
            Constant::Int(number) | Constant::Fix { mantissa: number, .. } => {
                self.raw(kind, 1, &number.to_le_bytes())
            }
            Constant::Float(bits) => self.raw(kind, 1, &bits.to_le_bytes()),
            Constant::Text(ref bytes) => self.raw(kind, bytes.len(), bytes),
            Constant::Function(id) => {
                let info = self.function_info(id);
                self.function(self.closure_header(id, 0), info)
            }
            Constant::Host { ref name, builtin } => {
                let signature = Signature { arity: builtin.accepts.len() as u32, surplus: Surplus::Refused };
                let info = self.info(name, signature, Convention::Builtin, Pointer::Builtin(builtin));
                self.function(Header::new(kind, INDIRECT, 1), info)
            }
            _ => unreachable!("{constant:?} is an immediate"),
        };
        *self.objects.entry(constant.clone()).or_insert(start + OBJECT_TAG as usize)
    }

    fn header(&mut self, header: Header) -> usize {
        self.append(&(header.0 | Header::STATIC).to_le_bytes())
    }

    fn raw(&mut self, kind: Kind, length: usize, content: &[u8]) -> usize {
        let start = self.header(Header::new(kind, 0, length as u32));
        self.append(content);
        start
    }

    fn function(&mut self, header: Header, info: usize) -> usize {
        let start = self.header(header);
        let field = self.reserve(8);
        self.point(field, Pointer::Static(info));
        start
    }

    fn signature(&self, id: FuncId) -> Signature {
        self.program.functions[id].signature.expect("a function that is a value has a signature")
    }

    pub fn closure_header(&self, id: FuncId, captures: usize) -> Header {
        let Signature { arity, surplus } = self.signature(id);
        Header::new(Kind::CLOSURE, entry_detail(arity, surplus), 1 + captures as u32)
    }

    /// The offset of the `FunctionInfo` that a function's closures point to.
    pub fn function_info(&mut self, id: FuncId) -> usize {
        if let Some(known) = self.infos.get(&id) {
            return *known;
        }
        let name = &self.program.functions[id].name;
        let info = self.info(name, self.signature(id), Convention::Native, Pointer::ClosureEntry(id));
        *self.infos.entry(id).or_insert(info)
    }

    fn info(&mut self, name: &str, signature: Signature, convention: Convention, code: Pointer) -> usize {
        let (text, info) = (self.append(name.as_bytes()), self.reserve(size_of::<FunctionInfo>()));
        self.point(info + offset_of!(FunctionInfo, code), code);
        self.point(info + offset_of!(FunctionInfo, name), Pointer::Static(text));
        self.write(info + offset_of!(FunctionInfo, name_length), &(name.len() as u32).to_le_bytes());
        self.write(info + offset_of!(FunctionInfo, arity), &signature.arity.to_le_bytes());
        self.write(info + offset_of!(FunctionInfo, surplus), &[signature.surplus as u8]);
        self.write(info + offset_of!(FunctionInfo, convention), &[convention as u8]);
        info
    }

    pub fn define(self, module: &mut dyn Module, symbols: &mut Symbols) -> Result<(), CodegenError> {
        let mut description = DataDescription::new();
        description.define(self.bytes.into());
        description.set_align(8);
        let base = module.declare_data_in_data(self.id, &mut description);
        for (at, pointer) in self.pointers {
            let function = match pointer {
                Pointer::Static(offset) => {
                    description.write_data_addr(at as u32, base, offset as i64);
                    None
                }
                Pointer::Function(id) => Some(symbols.function(id)),
                Pointer::ClosureEntry(id) => symbols.closure_entry(id),
                Pointer::Builtin(builtin) => Some(symbols.import(module, builtin.symbol)),
            };
            if let Some(function) = function {
                let function = module.declare_func_in_data(function, &mut description);
                description.write_function_addr(at as u32, function);
            }
        }
        Ok(module.define_data(self.id, &description)?)
    }
}
