//! The ops that define names or open scopes: `let`, `defconst`, `defun`, `do` and `defer`.

use std::rc::Rc;

use pintail_runtime::builtins::cidk::types::Type;

use super::environment::{Name, method_name};
use super::ops::expected;
use super::terms::Term;
use super::{Emitter, Resolved, Resolver};
use crate::cidk::code::{Action, Body, Code, Method, Param, Scope, Slot};
use crate::cidk::syntax::{Block, Form, Operand};
use crate::{Diagnostic, Span, check_parameter_count};

/// A block constant of more steps than this is compiled once and called, if it can be, rather than expanded.
const MAX_MACRO_WEIGHT: usize = 200;

/// The id that an operand must be.
fn id<'a>(operand: &'a Operand, out: &Emitter, what: &str) -> Resolved<&'a Rc<str>> {
    if let Form::Id(name) = &operand.form { Ok(name) } else { Err(expected(out, operand, what)) }
}

/// The items of the list that an operand must be.
fn list<'a>(operand: &'a Operand, out: &Emitter, what: &str) -> Resolved<&'a [Operand]> {
    if let Form::List(items) = &operand.form { Ok(items) } else { Err(expected(out, operand, what)) }
}

/// The block that an operand must be, written out in braces.
fn literal_block<'a>(operand: &'a Operand, out: &Emitter) -> Resolved<&'a Block> {
    if let Form::Block(block) = &operand.form {
        Ok(block)
    } else {
        Err(expected(out, operand, "a block in braces"))
    }
}

fn already_defined(name: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("`{name}` is already defined"))
}

impl Resolver<'_> {
    pub(super) fn let_(&mut self, operands: &[Operand], out: &mut Emitter) -> Resolved {
        for binding in operands.chunks(2) {
            self.evaluate(binding.get(1), out)?;
            self.bind(&binding[0], out)?;
        }
        Ok(())
    }

    /// Adds the steps that pop a value into the target of a `let`.
    fn bind(&mut self, target: &Operand, out: &mut Emitter) -> Resolved {
        match &target.form {
            Form::Nil => out.add(Action::Drop(1)),
            Form::Id(name) => out.add(Action::Store(self.declare(name, target.span)?)),
            Form::Chain(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    if index + 1 < parts.len() {
                        out.add(Action::Split);
                    }
                    self.bind(part, out)?;
                }
            }
            _ => return Err(expected(out, target, "an id, `_` or a pair of them to bind")),
        }
        Ok(())
    }

    /// Declares the variable of a `let` in the current scope.
    fn declare(&mut self, name: &Rc<str>, span: Span) -> Resolved<Slot> {
        if let Some(Name::Constant { .. } | Name::Stack) = self.environment.get(name) {
            return Err(Diagnostic::error(
                span,
                format!("`{name}` is a constant, so it cannot be a variable"),
            ));
        }
        let at_top = self.environment.depth() == 0;
        let scope = self.environment.scope();
        match scope.find(name) {
            None => Ok(scope.add(name, !scope.conditional)),
            Some(slot) if at_top && self.inherited.remove(&slot) => Ok(scope.use_variable(slot)),
            Some(slot) => {
                let error = Diagnostic::error(span, format!("`{name}` is already a variable of this scope"));
                Err(error.hint(if scope.captures.iter().any(|(_, inner)| *inner == slot) {
                    "it was captured when this scope first used it"
                } else {
                    "`set` changes a variable"
                }))
            }
        }
    }

    pub(super) fn defconst(&mut self, name: &Operand, value: &Operand, out: &Emitter) -> Resolved {
        let span = name.span;
        let name = id(name, out, "a name")?;
        let uses_before = self.environment.scope().uses;
        let mut term = self.conditionally(|this| this.term(value))?;
        if self.environment.get(name).is_some() {
            return Err(already_defined(name, span));
        }
        let uses_variables = self.environment.scope().uses > uses_before;
        let scope_depth = uses_variables.then_some(self.environment.depth());
        if let (Term::Block(code), None) = (&term, scope_depth)
            && code.summary.weight > MAX_MACRO_WEIGHT
            && !(code.summary.defers_in_scope || code.summary.recalls)
        {
            term = Term::Block(self.outline_constant(name, code, out)?);
        }
        self.environment.define(Rc::clone(name), Name::Constant { term, scope_depth });
        Ok(())
    }

    /// Makes the code of a block constant a method that no name leads to, and gives the code that calls it.
    fn outline_constant(&mut self, name: &Rc<str>, code: &Rc<Code>, out: &Emitter) -> Resolved<Rc<Code>> {
        let scope = Scope { variables: Vec::new(), captures: Vec::new(), body: Rc::clone(code) };
        let id = self.environment.methods.len();
        let body = Body::Script { scope, definite: true };
        self.environment.methods.push(Method {
            name: Rc::clone(name),
            params: Vec::new(),
            net_effect: code.summary.net_effect,
            body,
        });
        let mut steps = Vec::new();
        Emitter { steps: &mut steps, origin: out.origin }.add(Action::Call(id));
        self.finish_code(steps)
    }

    pub(super) fn defun(&mut self, operands: &[Operand], out: &mut Emitter) -> Resolved {
        let span = operands[0].span;
        let generic = id(&operands[0], out, "a name")?;
        let (names, params): (Vec<_>, Vec<_>) = self.parameters(&operands[1], out)?.into_iter().unzip();
        list(&operands[2], out, "a list of results")?;
        let block = literal_block(&operands[3], out)?;
        let name = method_name(generic, &params);
        if !matches!(self.environment.get(generic), None | Some(Name::Generic(_))) {
            return Err(
                already_defined(generic, span).hint("`defun` can only add methods to a generic function")
            );
        }
        if self.environment.get(&name).is_some() {
            return Err(already_defined(&name, span));
        }
        let named = params.iter().filter(|param| param.named).count() as i64;
        // The method is defined before its body is resolved, so that the body can call it.
        let unfinished =
            Method { name, params, net_effect: None, body: Body::External { captures: Vec::new() } };
        let id = self.environment.add_method(Rc::clone(generic), unfinished);
        let scope = self.scope(names.into_iter().flatten(), block, operands[3].span)?;
        if !scope.captures.is_empty() {
            out.add(Action::Capture(id));
        }
        let definite = !self.environment.scope().conditional;
        let method = &mut self.environment.methods[id];
        if !scope.body.summary.recalls {
            method.net_effect = scope.net_effect().and_then(|net_effect| net_effect.checked_sub(named));
        }
        method.body = Body::Script { scope, definite };
        Ok(())
    }

    /// Reads a parameter list in either style, `(a:Int)` or `(a Int)`. A `_` has no name.
    fn parameters<'o>(
        &self,
        operand: &'o Operand,
        out: &Emitter,
    ) -> Resolved<Vec<(Option<Named<'o>>, Param)>> {
        let mut items = list(operand, out, "a list of parameters")?.iter();
        let mut params = Vec::new();
        while let Some(item) = items.next() {
            let (name, declared) = match &item.form {
                Form::Chain(parts) if parts.len() == 2 => (&parts[0], Some(&parts[1])),
                _ => (item, items.next()),
            };
            let name = match name.form {
                Form::Nil => None,
                _ => Some((id(name, out, "a parameter such as `n:Int`")?, name.span)),
            };
            let declared = declared.ok_or_else(|| {
                let name = name.map_or("_", |(name, _)| name);
                Diagnostic::error(item.span, format!("the parameter `{name}` has no type"))
                    .hint(format!("`{name}:A?` accepts any value"))
            })?;
            params
                .push((name, Param { declared: self.declared_type(declared, out)?, named: name.is_some() }));
        }
        check_parameter_count(params.len(), operand.span)?;
        Ok(params)
    }

    fn declared_type(&self, operand: &Operand, out: &Emitter) -> Resolved<Type> {
        if let Form::Nil = operand.form {
            return Ok(Type::A.or_nil());
        }
        let name = id(operand, out, "a type")?;
        let not_a_type = || {
            let types = self.environment.visible().filter(|name| self.environment.type_named(name).is_some());
            Diagnostic::error(operand.span, format!("`{name}` is not a type"))
                .suggest(name.as_bytes(), types.map(str::as_bytes))
        };
        self.environment
            .type_named(name)
            .ok_or_else(|| self.recovery.unless_in_doubt(name.as_bytes(), not_a_type))
    }

    /// Resolves a block in a new scope, whose first variables are `params`.
    fn scope<'o>(
        &mut self,
        params: impl Iterator<Item = Named<'o>>,
        block: &Block,
        span: Span,
    ) -> Resolved<Scope> {
        self.environment.enter_scope();
        for (name, span) in params {
            if self.environment.scope().find(name).is_some() {
                return Err(Diagnostic::error(span, format!("two parameters are named `{name}`")));
            }
            self.environment.scope().add(name, true);
        }
        let body = self.block(&block.ops, span)?;
        let scope = self.environment.leave_scope();
        self.declare_linked_methods()?;
        Ok(Scope { variables: scope.variables, captures: scope.captures, body })
    }

    pub(super) fn do_(&mut self, body: &Operand, out: &Emitter) -> Resolved<Action> {
        let block = literal_block(body, out)?;
        Ok(if block.needs_scope {
            Action::Scoped(Rc::new(self.scope(std::iter::empty(), block, body.span)?))
        } else {
            Action::Block(self.block(&block.ops, body.span)?)
        })
    }

    pub(super) fn defer(&mut self, block: &Operand, out: &Emitter) -> Resolved<Action> {
        let was_deferring = std::mem::replace(&mut self.environment.scope().deferring, true);
        let term = self.conditionally(|this| this.term(block))?;
        self.environment.scope().deferring = was_deferring;
        if let Term::Block(code) = term {
            Ok(Action::Defer(code))
        } else {
            Err(expected(out, block, "a block"))
        }
    }
}

/// The name of a parameter, and where it is written.
type Named<'a> = (&'a Rc<str>, Span);
