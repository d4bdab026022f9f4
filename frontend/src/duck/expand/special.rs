//! Lists that are headed by a keyword: operators, and the special forms.

use std::mem::replace;

use pintail_midend::hla::{Builtin, Kind, Op};

use super::state::{Expanded, Expansion, Frame, Invocation, Role};
use crate::duck::cross_references::Referent;
use crate::duck::keywords::{Keyword, KeywordKind, OperandCount, SpecialForm};
use crate::duck::linkage::{Namespace, Target};
use crate::duck::syntax::{Atom, Form, Name, Node, counted};
use crate::duck::tree::{Cause, Collection, Expr, ExprKind, Extent, VarId};
use crate::duck::writer::excerpt;
use crate::language::analysis::SymbolKind;
use crate::{Diagnostic, Span};

impl Expansion<'_> {
    pub(super) fn keyword_form(&mut self, keyword: &Keyword, call: Invocation<'_>) -> Expanded {
        if !keyword.operands.allows(call.operands.len()) {
            return Err(self.wrong_operand_count(keyword, call));
        }
        match keyword.kind {
            KeywordKind::Operator(op) => self.operator(op, call),
            KeywordKind::Special(form) => self.special_form(form, call),
        }
    }

    fn wrong_operand_count(&self, keyword: &Keyword, call: Invocation<'_>) -> Diagnostic {
        let wanted = match keyword.operands {
            OperandCount::Exactly(count) => counted(count, "operand"),
            OperandCount::AtLeast(count) => format!("at least {}", counted(count, "operand")),
        };
        let (name, count) = (self.names.show(call.name), call.operands.len());
        Diagnostic::error(call.span, format!("`{name}` expects {wanted}, got {count}"))
            .hint(format!("it is written {}", keyword.usage))
    }

    fn operator(&mut self, op: Op, call: Invocation<'_>) -> Expanded {
        let mut operands = self.each(call.operands, Role::Operand)?;
        if op == Op::New(Kind::CONS) {
            if operands.iter().all(Expr::is_data) {
                return Ok(Expr::collection(Collection::List, operands, call.span));
            }
            self.write_quoted_names(&mut operands);
        }
        self.check_operands(call.name, op, &operands);
        Ok(Expr::new(ExprKind::Operator(op, operands), call.span))
    }

    /// The operands have been counted, so this and the methods below may index them.
    fn special_form(&mut self, form: SpecialForm, call: Invocation<'_>) -> Expanded {
        let Invocation { operands, span, .. } = call;
        match form {
            SpecialForm::Var => self.var(call),
            SpecialForm::Defun => self.defun(call),
            SpecialForm::Noscope => self.noscope(call),
            SpecialForm::Setq => self.setq(call),
            SpecialForm::Global => self.global_form(call),
            SpecialForm::Lambda => self.function(None, &operands[0], &operands[1..], span),
            SpecialForm::Funcall => self.funcall(call),
            SpecialForm::Apply => self.apply(call),
            SpecialForm::If => self.conditional(call, |expansion, truth| {
                expansion.operand(&operands[if truth { 1 } else { 2 }])
            }),
            SpecialForm::When => self.conditional(call, |expansion, truth| expansion.body_if(truth, call)),
            SpecialForm::Unless => self.conditional(call, |expansion, truth| expansion.body_if(!truth, call)),
            SpecialForm::While => self.while_loop(call),
            SpecialForm::Quote => self.quoted(&operands[0], span),
            SpecialForm::Nop | SpecialForm::Declare => Ok(Expr::nil(span)),
            SpecialForm::Defmacro => self.defmacro(call),
            SpecialForm::Comptime => self.comptime(call),
            SpecialForm::Error => Err(requested_error(call)),
            SpecialForm::List => self.list_of(call),
            SpecialForm::Vector => self.vector_of(call),
            SpecialForm::DeclarationScope { open, close } => self.declaration_scope(open, close, call),
        }
    }

    fn var(&mut self, call: Invocation<'_>) -> Expanded {
        self.require_statement(call)?;
        let name = self.defined_name(call)?;
        let define = |expansion: &mut Self| {
            // The value is expanded first, so it sees any earlier variable of this name.
            let value = expansion.operand(&call.operands[1])?;
            let id = expansion.bind_variable(name);
            expansion.note_definition(
                &call.operands[0],
                Referent::Variable(id),
                SymbolKind::Variable,
                None,
                call.span,
            );
            Ok(expansion.initialise(id, value, call.span))
        };
        if self.is_lambda(&call.operands[1]) { self.watching_own_name(name, define) } else { define(self) }
    }

    /// Whether a form is written as a `lambda`.
    fn is_lambda(&self, form: &Form) -> bool {
        let keyword = form.as_slice().first().and_then(|head| self.keyword(head.name()?));
        keyword.is_some_and(|keyword| matches!(keyword.kind, KeywordKind::Special(SpecialForm::Lambda)))
    }

    fn defun(&mut self, call: Invocation<'_>) -> Expanded {
        self.require_statement(call)?;
        let name = self.defined_name(call)?;
        if let Some(id) = self.replaced_function(name, call.span) {
            return self.redefine(id, call);
        }
        let is_in_module = self.unit.linkage.is_module_code(call.span);
        let (id, binding) = if is_in_module {
            self.define_recursive_function(name, call)?
        } else {
            let binding = self.watching_own_name(name, |expansion| Ok(expansion.define_function(call)?.1))?;
            let ExprKind::Bind(id, _) = binding.kind else { unreachable!("a definition is a binding") };
            (id, binding)
        };
        let is_hoisted = self.is_at_top_level()
            && (self.claim_forward_uses(id) || is_in_module || self.is_module_entry(call.span));
        Ok(if is_hoisted { self.hoist(id, binding) } else { binding })
    }

    /// As [`Self::define_function`], but the body sees the name.
    fn define_recursive_function(
        &mut self,
        name: Name,
        call: Invocation<'_>,
    ) -> Result<(VarId, Expr), Diagnostic> {
        let id = self.new_variable(name);
        self.bind_function(id);
        self.note_function(id, call.operands, call.span);
        // A closure cannot capture a variable that has no value yet, but one that is made only once is not captured.
        let alias = (self.extent == Extent::Repeated).then_some(name);
        let function =
            self.function_known_as(alias, Some(name), &call.operands[1], &call.operands[2..], call.span)?;
        Ok((id, self.initialise(id, function, call.span)))
    }

    /// Binds a function, from the operands `NAME PARAMS BODY...`. Gives its variable, and the code that sets it.
    pub(super) fn define_function(&mut self, call: Invocation<'_>) -> Result<(VarId, Expr), Diagnostic> {
        let name = self.defined_name(call)?;
        let function = self.function(Some(name), &call.operands[1], &call.operands[2..], call.span)?;
        let id = self.new_variable(name);
        self.bind_function(id);
        self.note_function(id, call.operands, call.span);
        Ok((id, self.initialise(id, function, call.span)))
    }

    /// The code that gives a new variable its first value.
    fn initialise(&mut self, id: VarId, value: Expr, span: Span) -> Expr {
        if let ExprKind::Lambda(lambda) = &value.kind {
            self.expander.variables[id].signature = Some(lambda.signature);
        }
        self.note_initial_value(id, &value);
        let variable = &self.expander.variables[id];
        let within = if variable.signature.is_some() { Cause::IsOwnName } else { Cause::BeingDefined };
        self.expander.global_uses.note_binding(self.environment, variable.name, span, within);
        Expr::new(ExprKind::Bind(id, Box::new(value)), span)
    }

    pub(super) fn noscope(&mut self, call: Invocation<'_>) -> Expanded {
        match call.role {
            Role::Statement => self.sequence(call.operands, call.span),
            Role::Operand => self.block(call.operands, call.span),
        }
    }

    fn setq(&mut self, call: Invocation<'_>) -> Expanded {
        let name = self.defined_name(call)?;
        self.note_use(&call.operands[0], Namespace::Value);
        let id = match self.resolve(name, Namespace::Value, call.operands[0].span)? {
            Some(Target::Variable(id)) => id,
            Some(Target::Predefined(global)) => return self.setq_of_global(global, call),
            _ => return self.setq_of_global(self.plain(name), call),
        };
        self.capture(id);
        let variable = &mut self.expander.variables[id];
        variable.assigned = true;
        variable.is_assigned_once = false;
        let value = self.operand(&call.operands[1])?;
        Ok(Expr::new(ExprKind::Assign(id, Box::new(value)), call.span))
    }

    /// In a plain script this makes the global. In a module, something else must.
    fn setq_of_global(&mut self, name: Name, call: Invocation<'_>) -> Expanded {
        if !self.unit.linkage.is_module_code(call.span) || self.globals().hosts.contains_key(&name) {
            self.check_setq_of_global(name, &call.operands[0]);
            return self.set_global(name, call);
        }
        self.unit.unbound_assignments.push((self.environment, name, call.operands[0].span));
        let value = self.operand(&call.operands[1])?;
        Ok(Expr::new(ExprKind::SetGlobal(name, Box::new(value)), call.span))
    }

    fn global_form(&mut self, call: Invocation<'_>) -> Expanded {
        let name = self.plain(self.defined_name(call)?);
        self.globals().wanted.insert(name);
        if self.globals().assigned.contains(&name) {
            self.note_use(&call.operands[0], Namespace::Value);
        }
        self.set_global(name, call)
    }

    fn set_global(&mut self, name: Name, call: Invocation<'_>) -> Expanded {
        if self.globals().assigned.insert(name) {
            self.expander.global_uses.note_first_assignment(self.environment, name, call.span);
            self.note_definition(
                &call.operands[0],
                Referent::Global(name),
                SymbolKind::Variable,
                None,
                call.span,
            );
        }
        let value = self.operand(&call.operands[1])?;
        Ok(Expr::new(ExprKind::SetGlobal(name, Box::new(value)), call.span))
    }

    fn funcall(&mut self, call: Invocation<'_>) -> Expanded {
        let callee = self.operand(&call.operands[0])?;
        self.call(callee, &call.operands[1..], call.span)
    }

    fn apply(&mut self, call: Invocation<'_>) -> Expanded {
        let parts = self.each(call.operands, Role::Operand)?;
        Ok(Expr::new(ExprKind::Call { parts, spread: true }, call.span))
    }

    /// Expands `if`, `when` or `unless`. `branch` gives the code for each truth of the condition.
    /// If the condition is a literal, the branch that cannot run is not even expanded.
    fn conditional(
        &mut self,
        call: Invocation<'_>,
        mut branch: impl FnMut(&mut Self, bool) -> Expanded,
    ) -> Expanded {
        if let Some(truth) = literal_truth(&call.operands[0]) {
            // In a sequence, so that a lone variable does not count as an operand that is read late.
            return Ok(Expr::new(ExprKind::Sequence(vec![branch(self, truth)?]), call.span));
        }
        let condition = self.operand(&call.operands[0])?;
        let then = self.conditionally(|expansion| branch(expansion, true))?;
        let otherwise = self.conditionally(|expansion| branch(expansion, false))?;
        self.check_condition(&condition, Some([&then, &otherwise]));
        Ok(Expr::new(ExprKind::If(Box::new([condition, then, otherwise])), call.span))
    }

    /// The body of a `when` or `unless` if it `runs`, and otherwise nil.
    fn body_if(&mut self, runs: bool, call: Invocation<'_>) -> Expanded {
        if runs { self.block(&call.operands[1..], call.span) } else { Ok(Expr::nil(call.span)) }
    }

    fn while_loop(&mut self, call: Invocation<'_>) -> Expanded {
        // The condition opens no scope, but a block within it runs many times too.
        let outer_extent = replace(&mut self.extent, Extent::Repeated);
        self.frames.push(Frame::Loop);
        let condition = self.operand(&call.operands[0])?;
        self.check_condition(&condition, None);
        let body = self.conditionally(|expansion| expansion.block(&call.operands[1..], call.span))?;
        self.frames.pop();
        self.extent = outer_extent;
        Ok(Expr::new(ExprKind::While(Box::new([condition, body])), call.span))
    }

    /// The code that builds `form` as data.
    fn quoted(&mut self, form: &Form, span: Span) -> Expanded {
        Ok(match &form.node {
            Node::Atom(Atom::Name(name)) => {
                self.note_quoted(*name, form.span);
                Expr::new(ExprKind::Constant(Atom::Name(self.name_as_data(*name))), span)
            }
            Node::Atom(atom) => Expr::new(ExprKind::Constant(atom.clone()), span),
            Node::List(items) => {
                let (items, tail) = self.split_at_dot(items)?;
                let items = items.iter().map(|item| self.quoted(item, span)).collect::<Result<_, _>>()?;
                Expr::list(items, tail.map_or(Ok(Expr::nil(span)), |tail| self.quoted(tail, span))?, span)
            }
        })
    }

    fn list_of(&mut self, call: Invocation<'_>) -> Expanded {
        let mut items = self.each(call.operands, Role::Operand)?;
        self.write_quoted_names(&mut items);
        Ok(Expr::list(items, Expr::nil(call.span), call.span))
    }

    fn vector_of(&mut self, call: Invocation<'_>) -> Expanded {
        let elements = self.each(call.operands, Role::Operand)?;
        Ok(Expr::collection(Collection::Vector, elements, call.span))
    }

    fn declaration_scope(
        &mut self,
        open: &'static Builtin,
        close: &'static Builtin,
        call: Invocation<'_>,
    ) -> Expanded {
        let call_of = |builtin| Expr::new(ExprKind::Operator(Op::Builtin(builtin), Vec::new()), call.span);
        let steps = vec![call_of(open), self.block(call.operands, call.span)?, call_of(close)];
        Ok(Expr::new(ExprKind::Sequence(steps), call.span))
    }

    pub(super) fn require_statement(&self, call: Invocation<'_>) -> Result<(), Diagnostic> {
        if call.role == Role::Statement {
            return Ok(());
        }
        let message = format!("`{}` must be a statement, not an operand", self.names.show(call.name));
        Err(Diagnostic::error(call.span, message).hint("put it in a block, as in ((var x 1) (print x))"))
    }

    /// The name that a form binds or assigns, which is its first operand.
    fn defined_name(&self, call: Invocation<'_>) -> Result<Name, Diagnostic> {
        let first = &call.operands[0];
        first.name().ok_or_else(|| {
            let (keyword, got) = (self.names.show(call.name), excerpt(first, self.names));
            Diagnostic::error(call.span, format!("`{keyword}` expects a name first, got `{got}`"))
        })
    }
}

/// The error that an `__error` asks for.
fn requested_error(call: Invocation<'_>) -> Diagnostic {
    match &call.operands[0].node {
        Node::Atom(Atom::Text(text)) => Diagnostic::error(call.span, String::from_utf8_lossy(text)),
        _ => Diagnostic::error(call.span, "`__error` expects a string literal"),
    }
}

/// The truth of a condition that is written as a literal.
fn literal_truth(form: &Form) -> Option<bool> {
    match form.node {
        Node::Atom(Atom::Bool(truth)) => Some(truth),
        Node::Atom(Atom::Int(number)) => Some(number != 0),
        Node::Atom(Atom::Float(number)) => Some(number != 0.0),
        Node::Atom(Atom::Text(_)) => Some(true),
        Node::Atom(Atom::Name(_)) | Node::List(_) => None,
    }
}
