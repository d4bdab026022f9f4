//! Closure conversion: where each variable is kept, and what each closure captures.
//!
//! Closures are *flat*: one holds a copy of each variable that its function uses from outside, so a use is a
//! single load, and a closure keeps nothing else alive. A copy would miss a later assignment, so a variable that
//! is both captured and assigned is put in a heap *cell*, and the closures copy the pointer to that.
//!
//! ```text
//! (defun counter (step)            counter(step):  n = new cell(0)
//!   (var n 0)                                      return closure(lambda, [step, n])
//!   (lambda ()                     lambda(self):   n = capture(self, 1)
//!     (setq n (+ n step))))                        n.set(n.get() + capture(self, 0))
//! ```
//!
//! Most variables need not be captured at all, since there is only ever one of them or their value is known.
//! Those get a [`StaticLocation`], which any function can reach. The first row that fits decides:
//!
//! | The variable | Is kept |
//! |---|---|
//! | is visible to later programs | in a shared global |
//! | is never assigned, and holds a constant or a function that captures nothing | nowhere: each use is that constant |
//! | is made at most once, and is used by another function | in a private global |
//! | is assigned and captured | in a cell |
//! | is anything else | in SSA values of its function |
//!
//! The expander has already found the free variables of each function, and which variables are assigned and
//! captured. No fixpoint is needed here, because a variable's place is settled when its binding is lowered, and
//! that comes before any function that can see it is lowered.

use pintail_midend::hla::{self, Constant, FuncId, Global, GlobalId, Kind, Kinds, Op, Shape, Value};
use pintail_runtime::builtins::duck::variables::PUBLISH;
use pintail_runtime::builtins::message::RAISE;

use super::state::{FunctionLowering, Local, LoweringInput, StaticLocation};
use crate::Span;
use crate::duck::hosts::HostFunction;
use crate::duck::syntax::Name;
use crate::duck::tree::{Expr, ExprKind, Extent, GlobalUseId, Lambda, VarId, Variable};
use crate::duck::unknown;

/// Whether a local variable lives in a cell. An assigned `self` outlives each call, so it needs one even if no
/// other function uses it.
fn needs_cell(variable: &Variable) -> bool {
    variable.assigned && (variable.captured || variable.is_self)
}

impl<'t> FunctionLowering<'_, 't> {
    fn variable(&self, id: VarId) -> &'t Variable {
        &self.shared.input.variables[id]
    }

    /// The variables that a closure of `lambda` holds, in order: its free variables that have no static
    /// location, and then the cell of its own `self` if that is assigned.
    fn captures(&self, lambda: &Lambda) -> Vec<VarId> {
        // One that is made only once is static if it is captured, even if its binding has not been lowered yet.
        let is_static = |id: VarId| {
            self.variable(id).extent != Extent::Repeated || self.shared.static_locations.contains_key(&id)
        };
        let own_cell = Some(lambda.itself).filter(|id| self.variable(*id).assigned);
        lambda.free.iter().copied().filter(|id| !is_static(*id)).chain(own_cell).collect()
    }

    /// Binds what a function starts with: its captures, its `self` and its parameters.
    pub(super) fn enter(&mut self, id: FuncId, lambda: &'t Lambda) {
        self.at(lambda.body.span);
        let captures = self.captures(lambda);
        for (index, variable) in (0..).zip(&captures) {
            self.locals.insert(*variable, Local::Captured(id, index));
        }
        // Parameter 0 is the closure that was called, which is `self` unless that is assigned.
        if self.variable(lambda.itself).is_fixed() {
            self.shared.known_functions.insert(lambda.itself, lambda);
            if captures.is_empty() {
                self.shared.static_locations.insert(lambda.itself, StaticLocation::Function(lambda));
            } else {
                self.locals.insert(lambda.itself, Local::Fixed(self.builder.param(0)));
            }
        }
        for (index, param) in lambda.params.iter().enumerate() {
            self.bind_local(*param, self.builder.param(1 + index));
        }
    }

    /// Makes a closure. One that captures nothing is a constant.
    pub(super) fn closure(&mut self, lambda: &'t Lambda, span: Span) -> Value {
        let (id, captures) = (self.function_id(lambda), self.captures(lambda));
        if captures.is_empty() {
            return self.builder.constant(Constant::Function(id));
        }
        self.at(span);
        // The closure holds the cell of an assigned `self`, and the cell holds the closure. So the cell is
        // made first, and filled last.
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

    /// Lowers the binding of a variable, and chooses where it is kept.
    pub(super) fn bind(&mut self, id: VarId, init: &'t Expr) {
        if self.variable(id).is_fixed()
            && let ExprKind::Lambda(lambda) = &init.kind
        {
            self.shared.known_functions.insert(id, lambda);
            if self.captures(lambda).is_empty() {
                self.shared.static_locations.insert(id, StaticLocation::Function(lambda));
                return;
            }
        }
        let value = self.value(init);
        let variable = self.variable(id);
        if self.variable(id).is_fixed() && value.is_constant() {
            self.shared.static_locations.insert(id, StaticLocation::Constant(value));
        } else if variable.extent == Extent::Persistent {
            self.assign(id, value);
            self.publish(id);
        } else if variable.extent == Extent::Once
            && (variable.captured || self.shared.used_across_chunks.contains(&id))
        {
            let name = self.shared.input.names.bytes(variable.name).into();
            let global = self.builder.program.globals.push(Global {
                name,
                shared: false,
                starts_unset: variable.may_be_read_early,
            });
            self.shared.static_locations.insert(id, StaticLocation::Global(global));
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

    /// Makes a persistent variable the one that a host finds under its name.
    fn publish(&mut self, id: VarId) {
        if self.shared.input.publishes && !self.variable(id).is_in_module {
            let variable = self.variable(id);
            let slot_name = self.builder.text(variable.slot_name(id, self.shared.input.names));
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

    /// Where a variable is kept, unless it is local. A persistent one may have been bound by an earlier
    /// program, so its global is declared on first use.
    fn static_location(&mut self, id: VarId) -> Option<StaticLocation<'t>> {
        let variable = self.variable(id);
        if variable.extent != Extent::Persistent {
            return self.shared.static_locations.get(&id).copied();
        }
        Some(*self.shared.static_locations.entry(id).or_insert_with(|| {
            let name = variable.slot_name(id, self.shared.input.names).into();
            StaticLocation::Global(self.builder.program.globals.push(Global {
                name,
                shared: true,
                starts_unset: true,
            }))
        }))
    }

    /// What a closure would capture for a local variable: its cell if it has one, and otherwise its value.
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
        match self.static_location(id) {
            Some(StaticLocation::Constant(value)) => value,
            Some(StaticLocation::Function(lambda)) => {
                let function = self.function_id(lambda);
                self.builder.constant(Constant::Function(function))
            }
            Some(StaticLocation::Global(global)) => {
                let value = self.builder.op(Op::GlobalGet(global), &[]);
                if id < self.shared.input.first_variable {
                    self.require_set(value, self.variable(id).name, None, span);
                } else if self.variable(id).may_be_read_early {
                    let hint = "this runs before its definition has".into();
                    self.require_set(value, self.variable(id).name, Some(hint), span);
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
        if let Some(StaticLocation::Global(global)) = self.static_location(id) {
            self.builder.op(Op::GlobalSet(global), &[value]);
        } else if let Local::Mutable(variable) = self.locals[&id] {
            self.builder.set(variable, value);
        } else {
            let cell = self.value_or_cell(id);
            self.builder.op(Op::SetField(Shape::Cell, 0), &[cell, value]);
        }
    }

    pub(super) fn global(&mut self, name: Name) -> GlobalId {
        let input = self.shared.input;
        *self.shared.globals.entry(name).or_insert_with(|| {
            let name = input.names.bytes(name).into();
            self.builder.program.globals.push(Global { name, shared: input.open, starts_unset: true })
        })
    }

    /// The host function that a global holds, if nothing can change that.
    pub(super) fn fixed_host(&self, name: Name) -> Option<&'static HostFunction> {
        let LoweringInput { open, globals, .. } = self.shared.input;
        globals.hosts.get(&name).copied().filter(|_| !open && !globals.assigned.contains(&name))
    }

    pub(super) fn read_global(&mut self, name: Name, used: Option<GlobalUseId>, span: Span) -> Value {
        if let Some(host) = self.shared.input.globals.hosts.get(&name) {
            let host =
                self.builder.constant(Constant::Host { name: host.name.into(), builtin: host.builtin });
            return if self.fixed_host(name).is_some() { host } else { self.read_preset(name, host) };
        }
        let global = self.global(name);
        let value = self.builder.op(Op::GlobalGet(global), &[]);
        self.require_set(value, name, used.and_then(|used| self.hint_for(used)), span);
        value
    }

    pub(super) fn is_assigned(&self, global: Name) -> bool {
        self.shared.input.globals.assigned.contains(&global)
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

    /// What to add to the error of a read that finds its global unset. A global that is set in good time gets
    /// nothing, since the text would only take room in the program.
    fn hint_for(&self, id: GlobalUseId) -> Option<String> {
        let LoweringInput { names, global_uses, .. } = self.shared.input;
        let used = global_uses.get(id);
        if self.is_assigned(used.name) && used.cause.is_none() {
            return None;
        }
        unknown::hint(names.bytes(used.name), used.cause)
            .or_else(|| global_uses.suggestions.get(&used.name)?.clone())
    }

    /// Builds a check that a global has been set.
    fn require_set(&mut self, value: Value, name: Name, hint: Option<String>, span: Span) {
        let name = self.shared.input.names.bytes(name);
        let mut message = unknown::message(name);
        message.extend(hint.map(|hint| format!("; {hint}")));
        let message = self.builder.text(message);
        self.at(span);
        let is_set = self.builder.is(value, Kinds::ANY - Kinds::UNSET);
        self.builder.guard(is_set, &RAISE, &[message]);
    }
}
