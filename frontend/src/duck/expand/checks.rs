//! Where the walk takes notes for warnings. The checks here need to know what is in scope; `warnings/` has the
//! reasoning that does not.

use pintail_midend::hla::{Dynamic, Kinds, Op, Signature, Surplus};

use super::scope::Callable;
use super::state::{Expanded, Expansion, Redefinition};
use crate::duck::library::DefinitionKind;
use crate::duck::syntax::{Atom, Form, Name, Node, counted};
use crate::duck::tree::{Expr, ExprKind, VarId, accepts};
use crate::duck::unknown::{Access, GlobalUse};
use crate::duck::warnings::{Argument, Assumption, OtherFunction, OwnNameCalls, Summariser};
use crate::{Diagnostic, Span};

/// How many of the `defun`s around a call are compared with its name. More would let deep nesting take
/// quadratic time.
const MAX_WATCHED_FUNCTIONS: usize = 8;

impl Expansion<'_> {
    pub(super) fn warn_if(&mut self, warning: Option<Diagnostic>) {
        if let Some(warning) = warning {
            self.expander.warnings.add(warning, []);
        }
    }

    /// Checks that the callee can be called, and with this many arguments.
    pub(super) fn check_call(&mut self, callee: &Expr, arguments: &[Expr], span: Span) {
        for argument in arguments {
            if let ExprKind::Library { global: Some(name), .. } = argument.kind {
                self.check_own_name(name, None, argument.span);
            }
        }
        let (name, signature, assumption) = match callee.kind {
            ExprKind::Variable { id, .. } => {
                let variable = &self.expander.variables[id];
                (variable.name, variable.signature, Assumption::VariableKept(id))
            }
            ExprKind::Global(name, _) => {
                let signature =
                    self.globals().hosts.get(&name).map(|host| Signature::fixed(host.arity() as u32));
                (name, signature, Assumption::GlobalKept(self.environment, name))
            }
            ExprKind::Library { global: Some(name), .. } => {
                (name, callee.library_signature(), Assumption::GlobalKept(self.environment, name))
            }
            _ => {
                let literal = evident_kinds(callee).filter(|(kinds, _)| *kinds != Kinds::CLOSURE);
                return self.warn_if(
                    literal.map(|(_, what)| Diagnostic::warning(span, format!("{what} cannot be called"))),
                );
            }
        };
        if let Some(signature) = signature
            && !accepts(signature, arguments.len())
        {
            let bound = if signature.surplus == Surplus::Refused { "" } else { "at least " };
            let (name, wanted) = (self.names.show(name), counted(signature.arity as usize, "argument"));
            let message =
                format!("`{name}` expects {bound}{wanted}, but this call passes {}", arguments.len());
            self.expander.warnings.add(Diagnostic::warning(span, message), [assumption]);
        }
    }

    /// Checks the literals among the operands of an operator.
    pub(super) fn check_operands(&mut self, name: Name, op: Op, operands: &[Expr]) {
        if op == Op::Dynamic(Dynamic::Not) {
            self.check_condition(&operands[0], None);
        }
        let Some(builtin) = op.builtin() else { return };
        for (accepted, operand) in builtin.accepts.iter().zip(operands) {
            if let Some((kinds, what)) = evident_kinds(operand)
                && !kinds.overlaps(*accepted)
            {
                let message = format!("`{}` cannot take {what} here", self.names.show(name));
                self.expander.warnings.add(Diagnostic::warning(operand.span, message), []);
            }
        }
    }

    /// Checks that a condition cannot be a zero that means success.
    pub(super) fn check_condition(&mut self, condition: &Expr, branches: Option<[&Expr; 2]>) {
        let warnings = &mut self.expander.warnings;
        if let Some(origin) =
            warnings.zero_or_nil.misjudged(condition, branches, &self.expander.library.definitions)
        {
            warnings.add(origin.warning(self.names), origin.assumptions(self.environment));
        }
    }

    /// Notes a `setq` that has found no variable. A macro is taken to know what it is doing with its own names.
    pub(super) fn check_setq_of_global(&mut self, name: Name, written: &Form) {
        if !written.from_macro && !self.globals().hosts.contains_key(&name) {
            let used = GlobalUse {
                name,
                environment: self.environment,
                span: written.span,
                access: Access::Setq,
                cause: None,
                function: None,
            };
            self.expander.global_uses.add(used);
        }
    }

    /// Notes what the checks of later code need to know of a new variable.
    pub(super) fn note_initial_value(&mut self, id: VarId, value: &Expr) {
        if self.in_library {
            return;
        }
        if let ExprKind::Lambda(lambda) = &value.kind {
            let summary = self.summariser(lambda.itself).function(lambda);
            self.expander.warnings.blocks.note_function(id, summary);
        }
        self.expander.warnings.zero_or_nil.note_variable(id, value, &self.expander.library.definitions);
    }

    /// Notes a block that the program has written, in case it was meant as a call of its first element, `head`.
    /// That element's own variables start at `first_local`.
    pub(super) fn check_block(&mut self, head: &Expr, first_local: VarId, block: &Form) {
        if !head.is_data() {
            let summary = self.summariser(first_local).code(head);
            self.expander.warnings.blocks.note_block(block.span, summary, block.as_slice().len() - 1);
        }
    }

    /// In a module, warns of every block that starts with a call, `head`, and ends in a literal or in a name that
    /// it does not otherwise use. Says whether it did.
    pub(super) fn check_block_in_module(&mut self, head: &Expr, block: &Form) -> bool {
        fn mentions(form: &Form, name: Name) -> bool {
            form.name() == Some(name) || form.as_slice().iter().any(|item| mentions(item, name))
        }
        let [earlier @ .., last] = block.as_slice() else { return false };
        let is_suspect = self.unit.linkage.is_module_code(block.span)
            && matches!(head.kind, ExprKind::Call { .. } | ExprKind::Operator(..))
            && last.items().is_none()
            && last.name().is_none_or(|name| !earlier.iter().any(|form| mentions(form, name)));
        if is_suspect {
            let message = "this is a block, not a call: the value of its first element is dropped";
            let warning = Diagnostic::warning(block.span, message)
                .hint("to call that value, write (funcall F ARG...)")
                .hint("if you do mean a block, start it with the library's `do`, or with ()");
            self.expander.warnings.add(warning, []);
        }
        is_suspect
    }

    fn summariser(&self, first_local: VarId) -> Summariser<'_> {
        let globals = &self.expander.globals[self.environment as usize];
        Summariser::new(&self.expander.variables, globals, &self.expander.library.definitions, first_local)
    }

    /// Checks the clauses of a `case` for a list of keys that reads like a call. A list of names alone, such as
    /// `(+ -)`, is how one matches symbols, so an operand must be a literal or a variable.
    pub(super) fn check_keys(&mut self, clauses: &[Form]) {
        for keys in clauses.iter().filter_map(|clause| clause.as_slice().first()) {
            let [head, operands @ ..] = keys.as_slice() else { continue };
            let is_value = |operand: &Form| match operand.name() {
                Some(name) => self.variable_named(name).is_some() && !self.is_callable(name),
                None => true,
            };
            if let Some(name) = head.name()
                && !keys.from_macro
                && self.is_callable(name)
                && operands.iter().any(is_value)
            {
                let name = self.names.show(name);
                let message = format!(
                    "this is a list of keys, not a call: it matches the symbol `{name}` or any other item"
                );
                let remedy =
                    "`case` does not evaluate its keys: write the value itself, or use `cond` with a test";
                self.expander.warnings.add(Diagnostic::warning(keys.span, message).hint(remedy), []);
            }
        }
    }

    fn variable_named(&self, name: Name) -> Option<VarId> {
        self.expander.scopes.lookup(self.environment, name).variable
    }

    fn callable_named(&self, name: Name) -> Option<Callable> {
        self.expander.scopes.lookup(self.environment, name).callable
    }

    fn is_built_in(&self, name: Name) -> bool {
        self.keyword(name).is_some()
            || self.expander.globals[self.environment as usize].hosts.contains_key(&name)
    }

    /// Whether a name is known to mean something at the head of a list.
    fn is_callable(&self, name: Name) -> bool {
        self.callable_named(name).is_some()
            || self.is_built_in(name)
            || self
                .public_definition(name)
                .is_some_and(|definition| definition.kind != DefinitionKind::Constant)
    }

    /// Runs `define`, which expands the definition of a function called `name`, and checks what the function does with that name.
    pub(super) fn watching_own_name(
        &mut self,
        name: Name,
        define: impl FnOnce(&mut Self) -> Expanded,
    ) -> Expanded {
        if self.in_library || !self.is_callable(name) {
            return define(self);
        }
        let outer = self.callable_named(name);
        let other = match outer {
            _ if self.is_built_in(name) => OtherFunction::BuiltIn,
            Some(_) => OtherFunction::Earlier,
            None => OtherFunction::Library,
        };
        let assumption = match outer {
            Some(Callable::Function(id)) => Some(Assumption::VariableKept(id)),
            Some(Callable::Macro(_)) => None,
            None => Some(Assumption::GlobalKept(self.environment, name)),
        };
        let calls = OwnNameCalls::new(name, other, assumption);
        self.redefinitions.push(Redefinition {
            calls,
            environment: self.environment,
            outer,
            conditions: self.conditions + 1,
        });
        let mark = self.expander.recovery.mark();
        let definition = define(self);
        let calls = self.redefinitions.pop().expect("it was pushed above").calls;
        self.expander.recovery.amend_since(mark, |error| calls.explain(error, self.names));
        let definition = definition.map_err(|error| calls.explain(error, self.names))?;
        if let ExprKind::Bind(_, value) = &definition.kind
            && let ExprKind::Lambda(function) = &value.kind
        {
            for warning in calls.warnings(function, &self.expander.variables, self.names) {
                self.expander.warnings.add(warning, calls.assumption);
            }
        }
        Ok(definition)
    }

    /// Notes a use of `name` if it is that of a `defun` around it: a call with `operands`, or else an argument.
    pub(super) fn check_own_name(&mut self, name: Name, operands: Option<&[Form]>, span: Span) {
        if self.in_library {
            return;
        }
        let mut watched = self.redefinitions.iter().enumerate().rev().take(MAX_WATCHED_FUNCTIONS);
        let Some((index, function)) = watched.find(|(_, function)| function.calls.name == name) else {
            return;
        };
        if function.environment == self.environment && function.outer == self.callable_named(name) {
            let is_conditional = self.conditions > function.conditions;
            let arguments =
                operands.map(|operands| operands.iter().map(|operand| self.argument(operand)).collect());
            self.redefinitions[index].calls.note_use(span, arguments, is_conditional);
        }
    }

    /// How an argument is written. This goes by spelling, since programs wrap the operators under their own names.
    fn argument(&self, form: &Form) -> Argument {
        let variable = |form: &Form| self.variable_named(form.name()?);
        let [operator, first, rest @ ..] = form.as_slice() else {
            return variable(form).map_or(Argument::Other, Argument::Variable);
        };
        let (Some(operator), Some(id)) = (operator.name(), variable(first)) else { return Argument::Other };
        let operator = self.names.bytes(operator);
        match (operator.strip_prefix(b"__").unwrap_or(operator), rest) {
            (b"cdr", []) | (b"-", [Form { node: Node::Atom(Atom::Int(1)), .. }]) => Argument::Descent(id),
            (b"+" | b"-" | b"*" | b"/" | b"mod" | b"rem", [_]) => Argument::Arithmetic(id),
            _ => Argument::Other,
        }
    }
}

/// What an expression is known to give, and a word for it.
fn evident_kinds(expr: &Expr) -> Option<(Kinds, &'static str)> {
    Some(match &expr.kind {
        ExprKind::Nil => (Kinds::NIL, "nil"),
        ExprKind::Constant(Atom::Bool(_)) => (Kinds::BOOL, "a boolean"),
        ExprKind::Constant(Atom::Int(_)) => (Kinds::INT, "an integer"),
        ExprKind::Constant(Atom::Float(_)) => (Kinds::FLOAT, "a float"),
        ExprKind::Constant(Atom::Text(_)) => (Kinds::TEXT, "a string"),
        ExprKind::Constant(Atom::Name(_)) => (Kinds::SYMBOL, "a symbol"),
        ExprKind::Lambda(_) => (Kinds::CLOSURE, "a closure"),
        _ => return None,
    })
}
