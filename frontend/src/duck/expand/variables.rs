//! Binding variables, and resolving the uses of variables and globals.

use super::scope::Callable;
use super::state::Expansion;
use crate::Span;
use crate::duck::library::Definition;
use crate::duck::syntax::Name;
use crate::duck::tree::{Cause, Expr, ExprKind, Extent, GlobalUseId, VarId, Variable};
use crate::duck::unknown::{Access, GlobalUse};

impl Expansion<'_> {
    /// Makes a variable, without binding its name to it yet.
    pub(super) fn new_variable(&mut self, name: Name) -> VarId {
        self.expander.variables.push(Variable {
            name,
            extent: self.extent,
            level: self.functions.len(),
            assigned: false,
            is_assigned_once: false,
            captured: false,
            is_self: false,
            is_caught_error: false,
            may_be_read_early: false,
            is_in_module: self.unit.id.is_some(),
            signature: None,
        })
    }

    /// Makes a variable, and binds its name in the namespace of variables.
    pub(super) fn bind_variable(&mut self, name: Name) -> VarId {
        let id = self.new_variable(name);
        self.expander.scopes.rebind(self.environment, name).variable = Some(id);
        id
    }

    /// Binds a variable's name to it in both namespaces, so that the name can also head a call.
    pub(super) fn bind_function(&mut self, id: VarId) {
        self.bind_function_as(self.expander.variables[id].name, id);
    }

    pub(super) fn bind_function_as(&mut self, name: Name, id: VarId) {
        let binding = self.expander.scopes.rebind(self.environment, name);
        binding.variable = Some(id);
        binding.callable = Some(Callable::Function(id));
    }

    /// A read of a variable.
    pub(super) fn variable(&mut self, id: VarId, span: Span) -> Expr {
        self.capture(id);
        let variable = &self.expander.variables[id];
        let late = variable.level == self.functions.len() && !variable.is_self;
        Expr::new(ExprKind::Variable { id, late }, span)
    }

    /// Makes a variable free in each function between its binding and here.
    pub(super) fn capture(&mut self, id: VarId) {
        let variable = &mut self.expander.variables[id];
        for function in self.functions[variable.level..].iter_mut().rev() {
            variable.captured = true;
            let is_new = function.free.insert(id);
            if !is_new {
                // The use that put it here put it into the outer functions too.
                break;
            }
        }
    }

    /// A read of a global.
    pub(super) fn global(&mut self, name: Name, span: Span) -> Expr {
        if self.globals().hosts.contains_key(&name) {
            return Expr::new(ExprKind::Global(name, None), span);
        }
        let id = self.note_global_use(name, span);
        // Outside functions and loops, code runs in the order in which it is written.
        if self.extent != Extent::Repeated && !self.globals().assigned.contains(&name) {
            self.expander.global_uses.mark_premature(id);
        }
        Expr::new(ExprKind::Global(name, Some(id)), span)
    }

    pub(super) fn note_global_use(&mut self, name: Name, span: Span) -> GlobalUseId {
        self.globals().wanted.insert(name);
        let (environment, cause) = (self.environment, self.why_unbound(name));
        self.expander.global_uses.add(GlobalUse {
            name,
            environment,
            span,
            access: Access::Read,
            cause,
            function: None,
        })
    }

    /// What else `name` means here, which the author may have had in mind rather than a global.
    fn why_unbound(&self, name: Name) -> Option<Cause> {
        let other = self.environment.other();
        let here = self.expander.scopes.lookup(self.environment, name);
        let there = self.expander.scopes.lookup(other, name);
        if here.variable.is_some() {
            Some(Cause::IsVariable)
        } else if matches!(here.callable, Some(Callable::Macro(_)))
            || self.public_definition(name).is_some_and(Definition::is_syntax)
        {
            Some(Cause::IsMacro)
        } else if self.functions.iter().any(|function| function.name == Some(name)) {
            Some(Cause::IsOwnName)
        } else if self.keyword(name).is_some() {
            Some(Cause::IsKeyword)
        } else if there.variable.is_some() || self.expander.globals[other as usize].hosts.contains_key(&name)
        {
            Some(Cause::OtherEnvironment)
        } else if self.expander.modules.top_level_names.contains(&name) {
            Some(Cause::InOtherModule)
        } else {
            None
        }
    }
}
