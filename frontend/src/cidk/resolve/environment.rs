//! Compile-time names, scopes and capture.
//!
//! No compile-time name can be shadowed, so all of them are in one table. A history of definitions serves as
//! an undo log: leaving a scope, or failing to compile, forgets the names back to an earlier length of it.

use std::collections::HashMap;
use std::rc::Rc;

use pintail_runtime::builtins::cidk::types::{LIB_CLASS, Type};

use super::terms::Term;
use crate::cidk::FUNCTIONS;
use crate::cidk::code::{Body, Dispatch, Literal, Method, MethodId, Param, Slot, Variable};

/// What a compile-time name stands for.
pub enum Name {
    /// A type, a Lib or a method. Unlike a constant's, its name may also be a variable's.
    Literal(Literal),
    /// A generic function, with its methods in order of definition.
    Generic(Vec<MethodId>),
    /// `scope_depth` is the depth of the scope whose variables it uses, if it uses any.
    Constant { term: Term, scope_depth: Option<usize> },
    /// The constant `stack`, whose errors belong to the place that mentions it.
    Stack,
}

/// A scope that is being resolved.
#[derive(Default)]
pub struct OpenScope {
    slots: HashMap<Rc<str>, Slot>,
    pub variables: Vec<Variable>,
    pub captures: Vec<(Slot, Slot)>,
    /// Counts the uses of its variables.
    pub uses: usize,
    /// Whether what is being resolved may be skipped when the scope runs.
    pub conditional: bool,
    /// Whether what is being resolved is in one of its deferred blocks.
    pub deferring: bool,
    /// The variables before this one are all marked as deferred.
    all_deferred: Slot,
    /// The length of the environment's history when the scope began.
    names_before: usize,
}

impl OpenScope {
    pub fn find(&self, name: &str) -> Option<Slot> {
        self.slots.get(name).copied()
    }

    /// Declares a variable. It is `definite` if it is always set before it is read.
    pub fn add(&mut self, name: &Rc<str>, definite: bool) -> Slot {
        let slot = self.variables.len();
        self.slots.insert(Rc::clone(name), slot);
        self.variables.push(Variable { name: Rc::clone(name), definite, deferred: false });
        self.use_variable(slot)
    }

    /// Notes a use of a variable, and gives its slot back.
    pub fn use_variable(&mut self, slot: Slot) -> Slot {
        self.uses += 1;
        self.variables[slot].deferred |= self.deferring;
        slot
    }

    /// Notes a use of every variable so far, for a constant that may use any of them.
    pub fn use_all_variables(&mut self) {
        self.uses += 1;
        if self.deferring {
            for variable in self.variables.iter_mut().skip(self.all_deferred) {
                variable.deferred = true;
            }
            self.all_deferred = self.variables.len();
        }
    }
}

pub struct Environment {
    pub methods: Vec<Method>,
    names: HashMap<Rc<str>, Name>,
    /// The names in order of definition, a generic function's once for each method.
    history: Vec<Rc<str>>,
    /// How much of `history` has been exported. A host adds to it between programs.
    exported: usize,
    /// The top level first.
    scopes: Vec<OpenScope>,
}

/// A state of the environment between two programs, to which it can be rolled back.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    methods: usize,
    names: usize,
    pub variables: usize,
}

/// What an open program leaves in shared globals.
pub struct Exports {
    /// The first method and the first top-level variable that are the program's own.
    pub first_method: MethodId,
    pub first_variable: Slot,
    /// For a host to find by name.
    pub methods: Vec<MethodId>,
    pub generics: Vec<(Rc<str>, Dispatch)>,
}

impl Environment {
    /// The environment of the first program, with the types, constants and built-in functions.
    pub fn predefined() -> Environment {
        let mut environment = Environment {
            methods: Vec::new(),
            names: HashMap::new(),
            history: Vec::new(),
            exported: 0,
            scopes: vec![OpenScope::default()],
        };
        for meta in Type::all() {
            environment.define(meta.to_string().into(), Name::Literal(Literal::Type(meta)));
        }
        for name in ["abc", "math"] {
            environment.define(name.into(), Name::Literal(Literal::Atom { class: LIB_CLASS, name }));
        }
        let truth = |truth| Term::Literal(Literal::Bool(truth));
        for (name, term) in [("T", truth(true)), ("F", truth(false)), ("$", Term::Nothing)] {
            environment.define(name.into(), Name::Constant { term, scope_depth: None });
        }
        environment.define("stack".into(), Name::Stack);
        for function in FUNCTIONS {
            for types in function.methods {
                let params: Vec<_> = types.iter().map(|&declared| Param { declared, named: true }).collect();
                let name = method_name(function.name, &params);
                let net_effect = Some(1 - params.len() as i64);
                environment.add_method(
                    function.name.into(),
                    Method { name, params, net_effect, body: Body::Primitive(function.primitive) },
                );
            }
        }
        environment.exported = environment.history.len();
        environment
    }

    pub fn get(&self, name: &str) -> Option<&Name> {
        self.names.get(name)
    }

    /// Defines a name, which must be new.
    pub fn define(&mut self, name: Rc<str>, meaning: Name) {
        self.history.push(Rc::clone(&name));
        self.names.insert(name, meaning);
    }

    /// Adds a method to the function `generic`, which is made if it is new. The method's own name must be new.
    pub fn add_method(&mut self, generic: Rc<str>, method: Method) -> MethodId {
        let id = self.methods.len();
        self.define(Rc::clone(&method.name), Name::Literal(Literal::Method(id)));
        self.methods.push(method);
        if let Some(Name::Generic(methods)) = self.names.get_mut(&generic) {
            methods.push(id);
            self.history.push(generic);
        } else {
            self.define(generic, Name::Generic(vec![id]));
        }
        id
    }

    /// Adds a method of a host or plugin, named as in `area[Int Fix]`, unless it is there already.
    pub fn add_host_method(&mut self, name: &str) -> Result<(), String> {
        let (generic, types) = Type::split_method_name(name)?;
        match (self.get(generic), self.get(name)) {
            (_, Some(Name::Literal(Literal::Method(id)))) if matches!(self.methods[*id].body, Body::Host) => {
                Ok(())
            }
            (_, Some(_)) => Err(format!("`{name}` is already defined")),
            (None | Some(Name::Generic(_)), None) => {
                let params = types.into_iter().map(|declared| Param { declared, named: false }).collect();
                self.add_method(
                    generic.into(),
                    Method { name: name.into(), params, net_effect: None, body: Body::Host },
                );
                Ok(())
            }
            _ => Err(format!("`{generic}` is already defined, and not as a generic function")),
        }
    }

    /// Adds a top-level variable that the host sets, unless it is there already.
    pub fn add_host_variable(&mut self, name: &str) -> Result<(), String> {
        if self.scope().find(name).is_none() {
            if self.get(name).is_some() {
                return Err(format!("`{name}` is already defined, and not as a variable"));
            }
            self.scope().add(&name.into(), true);
        }
        Ok(())
    }

    pub fn definition_count(&self) -> usize {
        self.history.len()
    }

    /// Undoes all definitions but the first `keep`.
    fn forget_names(&mut self, keep: usize) {
        for name in self.history.drain(keep..).rev() {
            match self.names.get_mut(&name) {
                Some(Name::Generic(methods)) if methods.len() > 1 => methods.truncate(methods.len() - 1),
                _ => {
                    self.names.remove(&name);
                }
            }
        }
    }

    /// All names that can be mentioned here, in no order.
    pub fn visible(&self) -> impl Iterator<Item = &str> {
        self.names.keys().chain(self.scopes.iter().flat_map(|scope| scope.slots.keys())).map(|name| &**name)
    }

    /// The type that `X` or `X?` means, where `X` is a type or a constant for one.
    pub fn type_named(&self, name: &str) -> Option<Type> {
        let plain = |name| match self.get(name)? {
            Name::Literal(Literal::Type(meta))
            | Name::Constant { term: Term::Literal(Literal::Type(meta)), .. } => Some(*meta),
            _ => None,
        };
        if let Some(named) = plain(name) {
            return Some(named);
        }
        let base = plain(name.strip_suffix('?')?)?;
        (base == base.base()).then(|| base.or_nil())
    }
}

/// Scopes.
impl Environment {
    /// How many scopes lie around the current one. For the top level that is 0.
    pub fn depth(&self) -> usize {
        self.scopes.len() - 1
    }

    pub fn scope(&mut self) -> &mut OpenScope {
        self.scopes.last_mut().expect("the top level is never left")
    }

    pub fn enter_scope(&mut self) {
        self.scopes.push(OpenScope { names_before: self.history.len(), ..OpenScope::default() });
    }

    pub fn leave_scope(&mut self) -> OpenScope {
        let scope = self.scopes.pop().expect("a scope was entered");
        self.forget_names(scope.names_before);
        scope
    }

    /// Leaves scopes until the current one is at `depth`.
    pub fn leave_scopes_to(&mut self, depth: usize) {
        while self.depth() > depth {
            self.leave_scope();
        }
    }

    /// Makes the nearest variable of this name a variable of every scope from its own to the current one,
    /// and gives its slot in the current one.
    pub fn capture(&mut self, name: &Rc<str>) -> Option<Slot> {
        let mut innermost_first = self.scopes.iter().enumerate().rev();
        let (owner, mut slot) =
            innermost_first.find_map(|(depth, scope)| Some((depth, scope.find(name)?)))?;
        self.scopes[owner].use_variable(slot);
        for scope in &mut self.scopes[owner + 1..] {
            let inner = scope.add(name, true);
            scope.captures.push((slot, inner));
            slot = inner;
        }
        Some(slot)
    }
}

/// From one program to the next.
impl Environment {
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            methods: self.methods.len(),
            names: self.history.len(),
            variables: self.scopes[0].variables.len(),
        }
    }

    /// Forgets all that has been defined since a checkpoint, and leaves any scopes that an error left open.
    pub fn roll_back(&mut self, to: Checkpoint) {
        self.forget_names(to.names);
        self.methods.truncate(to.methods);
        self.scopes.truncate(1);
        let top = self.scope();
        top.conditional = false;
        top.deferring = false;
        top.all_deferred = 0;
        for variable in top.variables.drain(to.variables..) {
            top.slots.remove(&variable.name);
        }
    }

    /// Keeps what a program has defined. Later programs reach its methods through shared globals.
    pub fn keep_since(&mut self, start: Checkpoint) {
        self.exported = self.history.len();
        for method in &mut self.methods[start.methods..] {
            if !matches!(method.body, Body::Host) {
                method.body = Body::External { captures: method.captures().into() };
            }
        }
    }

    /// What the program that began at `start` must leave in shared globals.
    pub fn exports_since(&self, start: Checkpoint) -> Exports {
        let mut names: Vec<_> = self.history[self.exported..].iter().collect();
        names.sort_unstable();
        names.dedup();
        let mut methods = Vec::new();
        let mut generics = Vec::new();
        for name in names.into_iter().filter(|name| self.scopes[0].find(name).is_none()) {
            match &self.names[name] {
                Name::Literal(Literal::Method(id)) => methods.push(*id),
                Name::Generic(ids) => {
                    generics.push((Rc::clone(name), self.dispatch(ids.clone(), Some(name))))
                }
                _ => {}
            }
        }
        Exports { first_method: start.methods, first_variable: start.variables, methods, generics }
    }

    /// A dispatch among `candidates`. Its error names the function, if that was `written` as one id.
    pub fn dispatch(&self, candidates: Vec<MethodId>, written: Option<&str>) -> Dispatch {
        let message_start =
            written.map_or("no method matches".into(), |name| format!("no method of `{name}` matches"));
        Dispatch::new(&self.methods, candidates, message_start)
    }
}

/// The id of a method, as in `area[Int Fix]`.
pub fn method_name(generic: &str, params: &[Param]) -> Rc<str> {
    let types: Vec<String> = params.iter().map(|param| param.declared.to_string()).collect();
    format!("{generic}[{}]", types.join(" ")).into()
}
