//! Functions: their parameters, their `self`, and the free variables that their bodies turn out to have.

use std::rc::Rc;

use pintail_midend::hla::{FunctionName, Signature, Surplus};

use super::state::{EnclosingFunction, Expanded, Expansion, Frame, Invocation, Role};
use crate::duck::cross_references::Referent;
use crate::duck::library::names;
use crate::duck::syntax::{Form, Name, QuickSet};
use crate::duck::tree::{Cause, Expr, ExprKind, Extent, Lambda, VarId};
use crate::duck::warnings::literals;
use crate::duck::writer::excerpt;
use crate::language::analysis::SymbolKind;
use crate::{Diagnostic, FileId, Span, check_parameter_count};

impl Expansion<'_> {
    /// Expands a function. `name` is for traces and messages, and is not bound.
    pub(super) fn function(
        &mut self,
        name: Option<Name>,
        params: &Form,
        body: &[Form],
        span: Span,
    ) -> Expanded {
        self.function_known_as(None, name, params, body, span)
    }

    /// Expands a function in whose body `alias` is another name for `self`.
    pub(super) fn function_known_as(
        &mut self,
        alias: Option<Name>,
        name: Option<Name>,
        params: &Form,
        body: &[Form],
        span: Span,
    ) -> Expanded {
        self.warn_if(literals::dotted_parameters(params.as_slice()));
        let written = params.as_slice().iter().filter(|param| param.name() != Some(Name::REST));
        let (params, signature) = self.parameters(params)?;
        self.lambda(name, signature, |expansion, itself| {
            expansion.bind_function(itself);
            if let Some(alias) = alias {
                expansion.bind_function_as(alias, itself);
            }
            let params: Vec<VarId> = params.into_iter().map(|param| expansion.bind_variable(param)).collect();
            for (param, id) in written.zip(&params) {
                expansion.note_definition(param, Referent::Variable(*id), SymbolKind::Parameter, None, span);
            }
            Ok((params, expansion.sequence(body, span)?))
        })
    }

    /// Expands the library's `defuns`, which is `letrec`: it binds every name, and only then makes the functions.
    pub(super) fn defuns(&mut self, call: Invocation<'_>) -> Expanded {
        self.require_statement(call)?;
        let mut steps = Vec::new();
        let mut functions = Vec::new();
        for clause in call.operands {
            let (name, params, body) = match clause.as_slice() {
                [head, params, body @ ..] if let Some(name) = head.name() => (name, params, body),
                _ => {
                    let message =
                        format!("expected (FUNCTION PARAMS BODY...), got `{}`", excerpt(clause, self.names));
                    return Err(Diagnostic::error(clause.span, message));
                }
            };
            if let Some(id) = self.replaced_function(name, call.span) {
                functions.push((id, name, params, body, clause.span));
                continue;
            }
            let id = self.new_variable(name);
            self.bind_function(id);
            self.note_function(id, clause.as_slice(), clause.span);
            self.expander.global_uses.note_binding(self.environment, name, clause.span, Cause::IsOwnName);
            self.expander.variables[id].assigned = true;
            self.expander.variables[id].is_assigned_once = true;
            steps.push(Expr::new(ExprKind::Bind(id, Box::new(Expr::nil(clause.span))), clause.span));
            if self.is_at_top_level() {
                self.claim_forward_uses(id);
            }
            functions.push((id, name, params, body, clause.span));
        }
        for (id, name, params, body, span) in functions {
            let function = self.function(Some(name), params, body, span)?;
            self.note_initial_value(id, &function);
            if let ExprKind::Lambda(lambda) = &function.kind
                && self.is_at_top_level()
            {
                self.unit.signatures.insert(id, lambda.signature);
            }
            steps.push(self.assign_function(id, function, span));
        }
        steps.push(Expr::nil(call.span));
        Ok(Expr::new(ExprKind::Sequence(steps), call.span))
    }

    /// A function with no parameters and no `self`, around the one statement of a declaration script.
    pub(super) fn script(&mut self, form: &Form) -> Expanded {
        self.lambda(None, Signature::fixed(0), |expansion, _| {
            Ok((Vec::new(), expansion.form(form, Role::Statement)?))
        })
    }

    /// Makes a closure. `inside` runs in the function's scope: it gets the variable for `self`, which it may
    /// bind or not, and gives the parameters and the body.
    pub(super) fn lambda(
        &mut self,
        name: Option<Name>,
        signature: Signature,
        inside: impl FnOnce(&mut Self, VarId) -> Result<(Vec<VarId>, Expr), Diagnostic>,
    ) -> Expanded {
        self.functions.push(EnclosingFunction { name, free: QuickSet::default() });
        self.frames.push(Frame::Function);
        let itself = self.new_variable(Name::SELF);
        let variable = &mut self.expander.variables[itself];
        variable.extent = Extent::Repeated;
        variable.is_self = true;
        variable.signature = Some(signature);

        let (params, body) = self.in_new_scope(Extent::Repeated, |expansion| {
            expansion.conditionally(|expansion| inside(expansion, itself))
        })?;

        self.frames.pop();
        let finished = self.functions.pop().expect("it was pushed above");
        let mut free: Vec<VarId> = finished.free.into_iter().collect();
        // The order of a closure's captures must not depend on hashing.
        free.sort_unstable();
        let name = self.function_name(name.map(|name| self.plain(name)), body.span);
        let span = body.span;
        let lambda = Lambda { name, itself, params, signature, free, body };
        Ok(Expr::new(ExprKind::Lambda(Box::new(lambda)), span))
    }

    /// How traces treat a function whose body lies at `span`.
    fn function_name(&self, name: Option<Name>, span: Span) -> FunctionName {
        let text: Rc<str> = name.map_or_else(|| "lambda".into(), |name| self.names.show(name).into());
        if span.file != FileId::LIBRARY {
            FunctionName::Script(text)
        } else if name.is_some() && !names::is_private(text.as_bytes()) {
            FunctionName::Library(text)
        } else {
            FunctionName::LibraryHelper(text)
        }
    }

    /// The names in a list of parameters, with the rest parameter last, and the signature that they make.
    fn parameters(&self, list: &Form) -> Result<(Vec<Name>, Signature), Diagnostic> {
        let unexpected = |wanted: &str, form: &Form| {
            Diagnostic::error(form.span, format!("expected {wanted}, got `{}`", excerpt(form, self.names)))
        };
        let items = list.items().ok_or_else(|| unexpected("a list of parameters", list))?;
        let mut params = Vec::with_capacity(items.len());
        let mut surplus = Surplus::Refused;
        for (index, item) in items.iter().enumerate() {
            match item.name().ok_or_else(|| unexpected("the name of a parameter", item))? {
                Name::REST if index + 2 == items.len() => surplus = Surplus::Listed,
                Name::REST => {
                    return Err(Diagnostic::error(item.span, "`&rest` must be followed by exactly one name"));
                }
                name => params.push(name),
            }
        }
        check_parameter_count(params.len(), list.span)?;
        let arity = params.len() as u32 - u32::from(surplus == Surplus::Listed);
        Ok((params, Signature { arity, surplus }))
    }
}
