//! A program's static data: one read-only object that starts with its image, and holds its
//! constant objects and the tables that the image points to.
//!
//! Numbers are written with their lowest byte first, as every target has them.

use pintail_midend::hla::{Constant, FuncId, GlobalId, Id, IdVec, Program, Signature, Surplus};
use pintail_runtime::call::{Convention, INDIRECT, entry_detail};
use pintail_runtime::layout::{Layout, VALUE_BYTES};
use pintail_runtime::names::NameTable;
use pintail_runtime::native::portable::ENTER_SYMBOL;
use pintail_runtime::object::Header;
use pintail_runtime::value::OBJECT_TAG;
use pintail_runtime::{Kind, Symbol, Value};
use rustc_hash::FxHashMap;

/// How the program's globals and symbols get their numbers.
pub enum Binding<'a> {
    /// It will be loaded into a fresh context, so it numbers them itself and lists them in its image.
    Fresh,
    /// It is compiled for one context, which has given it these.
    Existing { slots: IdVec<GlobalId, u32>, intern: &'a dyn Fn(&[u8]) -> Symbol },
}

/// How the runtime enters the program's closures.
#[derive(Clone, Copy)]
pub enum Entries {
    /// A function's description has its entry as its code.
    Direct,
    /// Its code is the runtime's routine for entering C, and the entry follows the description.
    ThroughRuntime,
}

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
    /// The function of the runtime that has this symbol.
    Import(&'static str),
}

/// A constant as a raw number. One of another kind can only be in code that never runs, so any bits will do.
pub fn raw_bits(constant: &Constant) -> u64 {
    match *constant {
        Constant::Int(number) | Constant::Fix { mantissa: number, .. } => number as u64,
        Constant::Float(bits) => bits,
        _ => 0,
    }
}

pub struct StaticData<'a> {
    pub program: &'a Program,
    pub layout: &'a Layout,
    pub binding: Binding<'a>,
    entries: Entries,
    /// The symbols that a fresh context must intern.
    pub symbols: NameTable,
    bytes: Vec<u8>,
    /// The places that the linker or the JIT must fill in.
    pointers: Vec<(usize, Pointer)>,
    /// The offsets of what has been written already.
    objects: FxHashMap<Constant, usize>,
    infos: FxHashMap<FuncId, usize>,
}

impl<'a> StaticData<'a> {
    pub fn new(
        program: &'a Program,
        layout: &'a Layout,
        binding: Binding<'a>,
        entries: Entries,
    ) -> StaticData<'a> {
        StaticData {
            program,
            layout,
            binding,
            entries,
            symbols: NameTable::default(),
            bytes: vec![0; layout.image.bytes],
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

    /// Adds zeroed room that is aligned for a value, and gives its offset.
    pub fn reserve(&mut self, size: usize) -> usize {
        let start = self.bytes.len();
        self.bytes.resize(start + size.next_multiple_of(VALUE_BYTES), 0);
        start
    }

    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        self.bytes[at..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn write_u32(&mut self, at: usize, number: u32) {
        self.write(at, &number.to_le_bytes());
    }

    /// Writes a number that is as wide as the target's pointers.
    pub fn write_usize(&mut self, at: usize, number: usize) {
        self.write(at, &(number as u64).to_le_bytes()[..self.layout.pointer_bytes]);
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
                let info =
                    self.info(name, signature, Convention::Builtin, Pointer::Import(builtin.symbol), None);
                self.function(Header::new(kind, INDIRECT, 1), info)
            }
            _ => unreachable!("{constant:?} is an immediate"),
        };
        *self.objects.entry(constant.clone()).or_insert(start + OBJECT_TAG as usize)
    }

    fn header(&mut self, header: Header) -> usize {
        self.append(&(header.0 | Header::STATIC).to_le_bytes())
    }

    /// Adds an object that holds no pointers.
    fn raw(&mut self, kind: Kind, length: usize, content: &[u8]) -> usize {
        let start = self.header(Header::new(kind, 0, length as u32));
        self.append(content);
        start
    }

    /// Adds a closure or host function that captures nothing.
    fn function(&mut self, header: Header, info: usize) -> usize {
        let start = self.header(header);
        let field = self.reserve(VALUE_BYTES);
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
        let name = self.program.functions[id].name.text().unwrap_or_default();
        let (code, behind) = match self.entries {
            Entries::Direct => (Pointer::ClosureEntry(id), None),
            Entries::ThroughRuntime => (Pointer::Import(ENTER_SYMBOL), Some(Pointer::ClosureEntry(id))),
        };
        let info = self.info(name, self.signature(id), Convention::Native, code, behind);
        *self.infos.entry(id).or_insert(info)
    }

    /// Adds a `FunctionInfo`, and any pointer that lies right `behind` it.
    fn info(
        &mut self,
        name: &str,
        signature: Signature,
        convention: Convention,
        code: Pointer,
        behind: Option<Pointer>,
    ) -> usize {
        let fields = self.layout.function_info;
        let text = self.append(name.as_bytes());
        let info = self.reserve(fields.bytes + behind.map_or(0, |_| self.layout.pointer_bytes));
        self.pointers.extend(behind.map(|pointer| (info + fields.bytes, pointer)));
        self.point(info + fields.code, code);
        self.point(info + fields.name, Pointer::Static(text));
        self.write_u32(info + fields.name_length, name.len() as u32);
        self.write_u32(info + fields.arity, signature.arity);
        self.write(info + fields.surplus, &[signature.surplus as u8]);
        self.write(info + fields.convention, &[convention as u8]);
        info
    }

    /// The bytes, and the places among them that must be made to point to something.
    pub fn finish(self) -> (Vec<u8>, Vec<(usize, Pointer)>) {
        (self.bytes, self.pointers)
    }
}
