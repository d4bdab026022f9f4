//! Where variables and globals are kept, and what closures capture.

use pintail_midend::hla::{self, Constant, FuncId, Global, GlobalId, Kind, Kinds, Op, Shape, Value};
use pintail_runtime::builtins::duck::variables::PUBLISH;
use pintail_runtime::builtins::message::RAISE;

use super::Body;
use crate::Span;
use crate::duck::hosts::HostFunction;
use crate::duck::syntax::Name;
use crate::duck::tree::{Advice, Expr, ExprKind, Extent, Lambda, VarId, Variable};
use crate::duck::unknown;

/// The place of a variable that any function can reach without capturing it.
#[derive(Clone, Copy)]
pub enum Home<'t> {
    Constant(Value),
    /// A function that captures nothing. It is not lowered unless the variable is used.
    Function(&'t Lambda),
    Global(GlobalId),
}

/// The place of a variable in one function.
#[derive(Clone, Copy)]
pub enum Local {
    /// Its value; or its cell, if it needs one.
    Fixed(Value),
    /// Likewise, in the closure of this function.
    Captured(FuncId, u32),
    Mutable(hla::Variable),
}

/// An assigned `self` outlives each call, so it is shared even if no other function uses it.
fn needs_cell(variable: &Variable) -> bool {
    variable.assigned && (variable.captured || variable.is_self)
}

impl<'t> Body<'_, 't> {
    fn variable(&self, id: VarId) -> &'t Variable {
        &self.shared.unit.variables[id]
    }

    fn captures(&self, lambda: &Lambda) -> Vec<VarId> {
        let has_home =
            |id: VarId| self.variable(id).extent == Extent::Lasting || self.shared.homes.contains_key(&id);
        let own_cell = Some(lambda.itself).filter(|id| self.variable(*id).assigned);
        lambda.free.iter().copied().filter(|id| !has_home(*id)).chain(own_cell).collect()
    }

    /// Binds what a function starts with: its captures, its `self` and its parameters.
    pub(super) fn enter(&mut self, id: FuncId, lambda: &'t Lambda) {
        self.at(lambda.body.span);
        let captures = self.captures(lambda);
        self.locals.extend(captures.iter().zip(0..).map(|(var, index)| (*var, Local::Captured(id, index))));
        if self.variable(lambda.itself).is_fixed() {
            self.shared.known_functions.insert(lambda.itself, lambda);
            if captures.is_empty() {
                self.shared.homes.insert(lambda.itself, Home::Function(lambda));
            } else {
                self.locals.insert(lambda.itself, Local::Fixed(self.builder.param(0)));
            }
        }
        for (index, param) in lambda.params.iter().enumerate() {
            self.bind_local(*param, self.builder.param(1 + index));
        }
    }

    pub(super) fn closure(&mut self, lambda: &'t Lambda, span: Span) -> Value {
        let (id, captures) = (self.function_id(lambda), self.captures(lambda));
        if captures.is_empty() {
            return self.builder.constant(Constant::Function(id));
        }
        self.at(span);
        let assigns_self = self.variable(lambda.itself).assigned;
        if assigns_self {
            self.bind_local(lambda.itself, Value::NIL);
        }
        let captures: Vec<Value> = captures.into_iter().map(|var| self.value_or_cell(var)).collect();
        let closure = self.builder.op(Op::Closure(id), &captures);
        if assigns_self {
            self.assign(lambda.itself, closure);
        }
        closure
    }

    pub(super) fn bind(&mut self, id: VarId, init: &'t Expr) {
        if self.variable(id).is_fixed()
            && let ExprKind::Lambda(lambda) = &init.kind
        {
            self.shared.known_functions.insert(id, lambda);
            if self.captures(lambda).is_empty() {
                self.shared.homes.insert(id, Home::Function(lambda));
                return;
            }
        }
        let value = self.value(init);
        let variable = self.variable(id);
        if self.variable(id).is_fixed() && value.is_constant() {
            self.shared.homes.insert(id, Home::Constant(value));
        } else if variable.extent == Extent::Lasting {
            self.assign(id, value);
            self.publish(id);
        } else if variable.extent == Extent::Once
            && (variable.captured || self.shared.widely_used.contains(&id))
        {
            let name = self.shared.unit.names.bytes(variable.name).into();
            let global =
                self.builder.program.globals.push(Global { name, shared: false, starts_unset: false });
            self.shared.homes.insert(id, Home::Global(global));
            self.assign(id, value);
        } else {
            self.at(init.span);
            self.bind_local(id, value);
        }
    }

    /// Lets the calls among the functions of a `defuns` be direct.
    pub(super) fn note_function(&mut self, id: VarId, new: &'t Expr) {
        if let Variable { is_assigned_once: true, extent: Extent::Repeated | Extent::Once, .. } =
            self.variable(id)
            && let ExprKind::Lambda(lambda) = &new.kind
        {
            self.shared.known_functions.insert(id, lambda);
        }
    }

    fn publish(&mut self, id: VarId) {
        if self.shared.unit.publishes {
            let variable = self.variable(id);
            let slot_name = self.builder.text(variable.slot_name(id, self.shared.unit.names));
            let name = self.name_text(variable.name);
            self.builder.builtin(&PUBLISH, &[name, slot_name]);
        }
    }

    fn bind_local(&mut self, id: VarId, value: Value) {
        let local = if needs_cell(self.variable(id)) {
            Local::Fixed(self.builder.op(Op::New(Kind::CELL), &[value]))
        } else if self.variable(id).assigned {
            let variable = self.builder.variable();
            self.builder.set(variable, value);
            Local::Mutable(variable)
        } else {
            Local::Fixed(value)
        };
        self.locals.insert(id, local);
    }

    fn home(&mut self, id: VarId) -> Option<Home<'t>> {
        let variable = self.variable(id);
        if variable.extent != Extent::Lasting {
            return self.shared.homes.get(&id).copied();
        }
        Some(*self.shared.homes.entry(id).or_insert_with(|| {
            let name = variable.slot_name(id, self.shared.unit.names).into();
            Home::Global(self.builder.program.globals.push(Global { name, shared: true, starts_unset: true }))
        }))
    }

    fn value_or_cell(&mut self, id: VarId) -> Value {
        match self.locals[&id] {
            Local::Fixed(value) => value,
            Local::Captured(function, index) => {
                self.builder.op(Op::Capture(function, index), &[self.builder.param(0)])
            }
            Local::Mutable(variable) => self.builder.get(variable),
        }
    }

    pub(super) fn read(&mut self, id: VarId, span: Span) -> Value {
        match self.home(id) {
            Some(Home::Constant(value)) => value,
            Some(Home::Function(lambda)) => {
                let function = self.function_id(lambda);
                self.builder.constant(Constant::Function(function))
            }
            Some(Home::Global(global)) => {
                let value = self.builder.op(Op::GlobalGet(global), &[]);
                if id < self.shared.unit.first_variable {
                    self.require_set(value, self.variable(id).name, None, span);
                }
                value
            }
            None if needs_cell(self.variable(id)) => {
                let cell = self.value_or_cell(id);
                self.builder.op(Op::Field(Shape::Cell, 0), &[cell])
            }
            None => self.value_or_cell(id),
        }
    }

    pub(super) fn assign(&mut self, id: VarId, value: Value) {
        if let Some(Home::Global(global)) = self.home(id) {
            self.builder.op(Op::GlobalSet(global), &[value]);
        } else if let Local::Mutable(variable) = self.locals[&id] {
            self.builder.set(variable, value);
        } else {
            let cell = self.value_or_cell(id);
            self.builder.op(Op::SetField(Shape::Cell, 0), &[cell, value]);
        }
    }

    pub(super) fn global(&mut self, name: Name) -> GlobalId {
        let unit = self.shared.unit;
        *self.shared.globals.entry(name).or_insert_with(|| {
            let name = unit.names.bytes(name).into();
            self.builder.program.globals.push(Global { name, shared: unit.open, starts_unset: true })
        })
    }

    /// The host function that a global holds, if nothing can change that.
    pub(super) fn fixed_host(&self, name: Name) -> Option<&'static HostFunction> {
        let super::Unit { open, globals, .. } = self.shared.unit;
        globals.hosts.get(&name).copied().filter(|_| !open && !globals.assigned.contains(&name))
    }

    pub(super) fn read_global(&mut self, name: Name, advice: Option<Advice>, span: Span) -> Value {
        let host = self.shared.unit.globals.hosts.get(&name).map(|host| {
            self.builder.constant(Constant::Host { name: host.name().into(), builtin: host.builtin })
        });
        if let Some(host) = host {
            return if self.fixed_host(name).is_some() { host } else { self.read_preset(name, host) };
        }
        let global = self.global(name);
        let value = self.builder.op(Op::GlobalGet(global), &[]);
        self.require_set(value, name, advice, span);
        value
    }

    pub(super) fn is_assigned(&self, global: Name) -> bool {
        self.shared.unit.globals.assigned.contains(&global)
    }

    /// Reads a global that holds `preset` until the program sets it.
    pub(super) fn read_preset(&mut self, name: Name, preset: Value) -> Value {
        let global = self.global(name);
        let value = self.builder.op(Op::GlobalGet(global), &[]);
        // It is set on first use, so that a program carries only the functions that it mentions.
        let is_unset = self.builder.is(value, Kinds::UNSET);
        let set = |builder: &mut hla::Builder<'_>| {
            builder.op(Op::GlobalSet(global), &[preset]);
            preset
        };
        self.builder.if_else(is_unset, set, |_| value)
    }

    fn require_set(&mut self, value: Value, name: Name, advice: Option<Advice>, span: Span) {
        let name = self.shared.unit.names.bytes(name);
        let mut message = unknown::message(name);
        message.extend(unknown::hint(name, advice).map(|hint| format!("; {hint}")));
        let message = self.builder.text(message);
        self.at(span);
        let is_set = self.builder.is(value, Kinds::ANY - Kinds::UNSET);
        self.builder.guard(is_set, &RAISE, &[message]);
    }
}
