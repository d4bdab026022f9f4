//! What the functions of one program share. Methods are lowered only once something refers to them.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use pintail_midend::hla::{FuncId, Global, GlobalId, Op, Program, Value};

use super::{Lowering, PART_WEIGHT};
use crate::Sources;
use crate::cidk::DEFERRED_SLOT;
use crate::cidk::code::{Body, Code, Dispatch, Method, MethodId, Scope};
use crate::cidk::resolve::Exports;

/// A function that is built once, when first needed.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Helper {
    /// Takes the arguments of a method's named parameters.
    Body(MethodId),
    /// A method as a value.
    Value(MethodId),
    Dispatcher(Rc<Dispatch>),
    /// Runs deferred blocks until only those that it is given are left.
    RunDeferred,
}

/// Something to do before the program's first op.
pub enum Setup {
    Clear(GlobalId),
    Static(GlobalId, Rc<Code>),
    Method(GlobalId, MethodId),
    /// An index into the exported generic functions.
    Generic(usize),
}

pub struct Module<'u> {
    pub sources: &'u Sources,
    pub methods: &'u [Method],
    pub exports: Option<&'u Exports>,
    helpers: HashMap<Helper, FuncId>,
    unbuilt: Vec<(Helper, FuncId)>,
    setups: VecDeque<Setup>,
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
            Body::Script { scope, .. } => scope.body.summary.has_defer,
            _ => false,
        };
        Module {
            sources,
            methods,
            exports,
            helpers: HashMap::new(),
            unbuilt: Vec::new(),
            setups: VecDeque::new(),
            globals: HashMap::new(),
            statics: HashMap::new(),
            may_defer: exports.is_some() || top.body.summary.has_defer || methods.iter().any(defers),
        }
    }

    /// Builds all that has been asked for, and then the function that carries out the setups.
    pub fn finish(mut self, program: &mut Program, prologue: FuncId) {
        self.export(program);
        let (mut parts, name) = (Vec::new(), Rc::from(""));
        while !(self.unbuilt.is_empty() && self.setups.is_empty()) {
            if let Some((helper, id)) = self.unbuilt.pop() {
                self.build(program, helper, id);
                continue;
            }
            let id = program.declare_function();
            let mut part = Lowering::direct(program, &mut self, id, &name, 0);
            let mut weight = 0;
            while weight < PART_WEIGHT
                && let Some(setup) = part.module.setups.pop_front()
            {
                weight += if let Setup::Static(_, code) = &setup { code.summary.weight } else { 1 };
                part.set_up(setup);
            }
            part.finish(&[]);
            parts.push(id);
        }
        let mut prologue = Lowering::direct(program, &mut self, prologue, &name, 0);
        parts.into_iter().for_each(|part| prologue.call_hidden(part, &[]));
        prologue.finish(&[]);
    }

    /// Methods come first among the setups, since static lists may hold them.
    fn export(&mut self, program: &mut Program) {
        let Some(exports) = self.exports else { return };
        // Drops the deferred blocks that an error in an earlier program left behind.
        self.waiting(program);
        for id in exports.first_method..self.methods.len() {
            let global = self.method_global(program, id);
            self.setups.push_front(Setup::Method(global, id));
            for index in 0..self.methods[id].captures().len() {
                self.storage(program, id, index);
            }
        }
        for &id in &exports.methods {
            let global = self.global(program, &self.methods[id].name, false);
            self.setups.push_back(Setup::Method(global, id));
        }
        self.setups.extend((0..exports.generics.len()).map(Setup::Generic));
    }

    fn build(&mut self, program: &mut Program, helper: Helper, id: FuncId) {
        let methods = self.methods;
        match helper {
            Helper::Body(method) => {
                let named = methods[method].params.iter().filter(|param| param.named).count();
                Lowering::direct(program, self, id, &methods[method].name, named).method_body(method);
            }
            Helper::Value(method) => {
                let mut value = Lowering::callable(program, self, id, &methods[method].name);
                value.call(method, false);
                value.finish(&[Value::NIL]);
            }
            Helper::Dispatcher(dispatch) => {
                let mut dispatcher = Lowering::direct(program, self, id, &"dispatch".into(), 0);
                dispatcher.at_top = true;
                dispatcher.dispatch_inline(&dispatch);
                dispatcher.finish(&[]);
            }
            Helper::RunDeferred => Lowering::direct(program, self, id, &"defer".into(), 1).deferred_runner(),
        }
    }

    pub fn helper(&mut self, program: &mut Program, helper: Helper) -> FuncId {
        *self.helpers.entry(helper).or_insert_with_key(|helper| {
            let id = program.declare_function();
            self.unbuilt.push((helper.clone(), id));
            id
        })
    }

    /// Shared if the program is open. With `clear`, it starts as nil.
    pub fn global(&mut self, program: &mut Program, name: &str, clear: bool) -> GlobalId {
        self.declare_global(program, name, self.exports.is_some(), clear)
    }

    fn declare_global(&mut self, program: &mut Program, name: &str, shared: bool, clear: bool) -> GlobalId {
        *self.globals.entry(name.into()).or_insert_with(|| {
            let global =
                program.globals.push(Global { name: name.as_bytes().into(), shared, starts_unset: shared });
            self.setups.extend(clear.then_some(Setup::Clear(global)));
            global
        })
    }

    /// Holds a method as a value, in an open program or if a host supplies it.
    pub fn method_global(&mut self, program: &mut Program, id: MethodId) -> GlobalId {
        let Method { name, body, .. } = &self.methods[id];
        match body {
            Body::Host => self.declare_global(program, name, true, false),
            _ => self.global(program, &format!(" {id} {name}"), false),
        }
    }

    /// Where a method keeps one of the variables that it captured.
    pub fn storage(&mut self, program: &mut Program, id: MethodId, index: usize) -> GlobalId {
        let Method { name, body, .. } = &self.methods[id];
        // An open program may fail before a `defun` runs, and a later one call the method.
        let clear = matches!(body, Body::Script { definite, .. } if !definite || self.exports.is_some());
        self.global(program, &format!(" {id} {name} {index}"), clear)
    }

    /// Holds the list of deferred blocks that have yet to run, the latest first.
    pub fn waiting(&mut self, program: &mut Program) -> GlobalId {
        self.global(program, DEFERRED_SLOT, true)
    }

    /// Holds the one object of a static list.
    pub fn static_global(&mut self, program: &mut Program, code: &Rc<Code>) -> GlobalId {
        let name = format!(" list {}", self.statics.len());
        *self.statics.entry(Rc::as_ptr(code)).or_insert_with(|| {
            let global = program.globals.push(Global {
                name: name.as_bytes().into(),
                shared: false,
                starts_unset: false,
            });
            self.setups.push_back(Setup::Static(global, Rc::clone(code)));
            global
        })
    }
}

impl Lowering<'_, '_> {
    fn set_up(&mut self, setup: Setup) {
        let (global, value) = match setup {
            Setup::Clear(global) => (global, Value::NIL),
            Setup::Static(global, code) => {
                self.code(&code);
                (global, self.pop())
            }
            Setup::Method(global, id) => (global, self.method_value(id)),
            Setup::Generic(index) => {
                let (name, dispatch) =
                    &self.module.exports.expect("only an open program exports").generics[index];
                (self.module.global(self.b.program, name, false), self.host_entry(name, dispatch))
            }
        };
        self.b.op(Op::GlobalSet(global), &[value]);
    }
}
