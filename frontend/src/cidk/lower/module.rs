//! What the functions of one program share: its globals, and a worklist of functions to build.
//!
//! A method is lowered only once something refers to it. Building one function may ask for more, but each
//! is asked for once, so the worklist runs dry.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use pintail_midend::hla::{FuncId, FunctionName, Global, GlobalId, Op, Program, Value};
use pintail_runtime::builtins::cidk::rules::DEFERRED;
use pintail_runtime::host::HiddenGlobal;

use super::calls::TypeCheck;

use super::{Lowering, PART_WEIGHT};
use crate::Sources;
use crate::cidk::code::{Body, Code, Dispatch, Method, MethodId, Scope};
use crate::cidk::resolve::Exports;

/// A function that is built once, when first needed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum LazyFunction {
    /// Takes the arguments of a method's named parameters.
    Body(MethodId),
    /// A method as a value.
    Value(MethodId),
    Dispatcher(Rc<Dispatch>),
    /// Runs deferred blocks until only those that it is given are left.
    RunDeferred,
}

/// A global to set before the program's first op.
pub enum Initialiser {
    /// To nil.
    Clear(GlobalId),
    /// To the static list that this code builds.
    Static(GlobalId, Rc<Code>),
    /// To a method as a value.
    Method(GlobalId, MethodId),
    /// The global of an exported generic function, by its index, to the function that a host calls.
    Generic(usize),
}

/// The state of lowering that outlasts any one function.
pub struct Module<'u> {
    pub sources: &'u Sources,
    pub methods: &'u [Method],
    pub exports: Option<&'u Exports>,
    lazy_functions: HashMap<LazyFunction, FuncId>,
    unbuilt: Vec<(LazyFunction, FuncId)>,
    initialisers: VecDeque<Initialiser>,
    globals: HashMap<String, GlobalId>,
    statics: HashMap<*const Code, GlobalId>,
    /// Whether `fail` can find any block waiting.
    pub may_defer: bool,
}

impl<'u> Module<'u> {
    pub fn new(
        sources: &'u Sources,
        methods: &'u [Method],
        top: &Scope,
        exports: Option<&'u Exports>,
    ) -> Self {
        let defers = |method: &Method| match &method.body {
            Body::Script { scope, .. } => scope.body.summary.contains_defer,
            _ => false,
        };
        Module {
            sources,
            methods,
            exports,
            lazy_functions: HashMap::new(),
            unbuilt: Vec::new(),
            initialisers: VecDeque::new(),
            globals: HashMap::new(),
            statics: HashMap::new(),
            may_defer: exports.is_some() || top.body.summary.contains_defer || methods.iter().any(defers),
        }
    }

    /// Builds all that has been asked for, and then the function that carries out the initialisers.
    pub fn finish(mut self, program: &mut Program, prologue: FuncId) {
        self.export(program);
        let mut parts = Vec::new();
        let name = FunctionName::TopLevel;
        while !(self.unbuilt.is_empty() && self.initialisers.is_empty()) {
            if let Some((function, id)) = self.unbuilt.pop() {
                self.build(program, function, id);
                continue;
            }
            let id = program.declare_function();
            let mut part = Lowering::direct(program, &mut self, id, &name, 0);
            let mut weight = 0;
            while weight < PART_WEIGHT
                && let Some(initialiser) = part.module.initialisers.pop_front()
            {
                weight +=
                    if let Initialiser::Static(_, code) = &initialiser { code.summary.weight } else { 1 };
                part.initialise(initialiser);
            }
            part.finish(&[]);
            parts.push(id);
        }
        let mut prologue = Lowering::direct(program, &mut self, prologue, &name, 0);
        for part in parts {
            prologue.call_hidden(part, &[]);
        }
        prologue.finish(&[]);
    }

    /// Sets the shared globals through which later programs and hosts reach an open program's definitions.
    /// Methods come first among the initialisers, since static lists may hold them.
    fn export(&mut self, program: &mut Program) {
        let Some(exports) = self.exports else { return };
        // Drops the deferred blocks that an error in an earlier program left behind.
        self.deferred_list(program);
        for id in exports.first_method..self.methods.len() {
            let global = self.method_global(program, id);
            self.initialisers.push_front(Initialiser::Method(global, id));
            for index in 0..self.methods[id].captures().len() {
                self.storage(program, id, index);
            }
        }
        for &id in &exports.methods {
            let global = self.global(program, &self.methods[id].name, false);
            self.initialisers.push_back(Initialiser::Method(global, id));
        }
        self.initialisers.extend((0..exports.generics.len()).map(Initialiser::Generic));
    }

    fn build(&mut self, program: &mut Program, function: LazyFunction, id: FuncId) {
        let methods = self.methods;
        match function {
            LazyFunction::Body(method) => {
                let named = methods[method].params.iter().filter(|param| param.named).count();
                Lowering::direct(program, self, id, &FunctionName::from(&methods[method].name), named)
                    .method_body(method);
            }
            LazyFunction::Value(method) => {
                let mut value =
                    Lowering::callable(program, self, id, &FunctionName::from(&methods[method].name));
                value.call(method, TypeCheck::NotDone);
                value.finish(&[Value::NIL]);
            }
            LazyFunction::Dispatcher(dispatch) => {
                let mut dispatcher = Lowering::direct(program, self, id, &"dispatch".into(), 0);
                dispatcher.dispatch_inline(&dispatch);
                dispatcher.finish(&[]);
            }
            LazyFunction::RunDeferred => {
                Lowering::direct(program, self, id, &"defer".into(), 1).deferred_runner()
            }
        }
    }

    /// The id of a function, which is put on the worklist if this is its first mention.
    pub fn lazy_function(&mut self, program: &mut Program, function: LazyFunction) -> FuncId {
        *self.lazy_functions.entry(function).or_insert_with_key(|function| {
            let id = program.declare_function();
            self.unbuilt.push((function.clone(), id));
            id
        })
    }

    /// The global of this name, which is shared if the program is open. With `clear`, it starts as nil.
    pub fn global(&mut self, program: &mut Program, name: &str, clear: bool) -> GlobalId {
        self.declare_global(program, name, self.exports.is_some(), clear)
    }

    fn declare_global(&mut self, program: &mut Program, name: &str, shared: bool, clear: bool) -> GlobalId {
        *self.globals.entry(name.into()).or_insert_with(|| {
            let global =
                program.globals.push(Global { name: name.as_bytes().into(), shared, starts_unset: shared });
            if clear {
                self.initialisers.push_back(Initialiser::Clear(global));
            }
            global
        })
    }

    /// Holds a method as a value, in an open program or if a host supplies it.
    pub fn method_global(&mut self, program: &mut Program, id: MethodId) -> GlobalId {
        let Method { name, body, .. } = &self.methods[id];
        match body {
            Body::Host => self.declare_global(program, name, true, false),
            _ => self.global(program, &HiddenGlobal(format!("{id} {name}")).key(), false),
        }
    }

    /// Where a method keeps one of the variables that it captured.
    pub fn storage(&mut self, program: &mut Program, id: MethodId, index: usize) -> GlobalId {
        let Method { name, body, .. } = &self.methods[id];
        // An open program may fail before a `defun` runs, and a later one call the method.
        let clear = matches!(body, Body::Script { definite, .. } if !definite || self.exports.is_some());
        self.global(program, &HiddenGlobal(format!("{id} {name} {index}")).key(), clear)
    }

    /// Holds the list of deferred blocks that have yet to run, the latest first.
    pub fn deferred_list(&mut self, program: &mut Program) -> GlobalId {
        self.global(program, &DEFERRED.key(), true)
    }

    /// Holds the one object of a static list.
    pub fn static_global(&mut self, program: &mut Program, code: &Rc<Code>) -> GlobalId {
        let name = HiddenGlobal(format!("list {}", self.statics.len())).key();
        *self.statics.entry(Rc::as_ptr(code)).or_insert_with(|| {
            let global = program.globals.push(Global {
                name: name.as_bytes().into(),
                shared: false,
                starts_unset: false,
            });
            self.initialisers.push_back(Initialiser::Static(global, Rc::clone(code)));
            global
        })
    }
}

impl Lowering<'_, '_> {
    fn initialise(&mut self, initialiser: Initialiser) {
        let (global, value) = match initialiser {
            Initialiser::Clear(global) => (global, Value::NIL),
            Initialiser::Static(global, code) => {
                self.code(&code);
                (global, self.pop())
            }
            Initialiser::Method(global, id) => (global, self.method_value(id)),
            Initialiser::Generic(index) => {
                let (name, dispatch) =
                    &self.module.exports.expect("only an open program exports").generics[index];
                (self.module.global(self.builder.program, name, false), self.host_entry(name, dispatch))
            }
        };
        self.builder.op(Op::GlobalSet(global), &[value]);
    }
}
