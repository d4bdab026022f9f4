//! Calls, which are direct wherever the callee is known and the arguments fit.

use pintail_midend::hla::{Builtin, Callee, Surplus, Value};
use pintail_runtime::builtins::duck::print::{DISPLAY, PRINT};

use super::Body;
use super::expression::is_late;
use crate::duck::tree::{Expr, ExprKind, Lambda, accepts};
use crate::{FileId, Span};

/// What becomes of a call's result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Continuation {
    Value,
    Return,
}

impl<'t> Body<'_, 't> {
    pub(super) fn call(&mut self, parts: &'t [Expr], spread: bool, span: Span, then: Continuation) -> Value {
        let (callee, arguments) = (&parts[0], &parts[1..]);
        if let Some(builtin) =
            self.known_builtin(callee).filter(|it| !spread && it.accepts.len() == arguments.len())
        {
            let result = self.call_builtin(builtin, arguments, span);
            if then == Continuation::Return {
                self.builder.return_(&[result]);
            }
            return result;
        }
        let mut values = Vec::with_capacity(parts.len() + 1);
        values.push(if is_late(callee) { Value::NIL } else { self.value(callee) });
        for argument in arguments {
            values.push(self.value(argument));
        }
        if is_late(callee) {
            values[0] = self.value(callee);
        }
        self.at(span);
        let target = match self.known_function(callee) {
            _ if spread => Callee::Apply,
            Some(lambda) if accepts(lambda.signature, arguments.len()) => {
                if lambda.signature.surplus == Surplus::Listed {
                    let surplus = values.split_off(1 + lambda.signature.arity as usize);
                    values.push(surplus.into_iter().rfold(Value::NIL, |rest, item| self.cons(item, rest)));
                }
                Callee::Direct(self.function_id(lambda))
            }
            _ => Callee::Value,
        };
        match then {
            Continuation::Value => self.builder.call(target, &values, 1)[0],
            // An error in the library is reported at its caller, whose frame must therefore stay.
            Continuation::Return
                if self.known_function(callee).is_some_and(|it| it.body.span.file == FileId::LIBRARY) =>
            {
                let results = self.builder.call(target, &values, 1);
                self.builder.return_(&results);
                Value::NIL
            }
            Continuation::Return => {
                self.builder.tail_call(target, &values);
                Value::NIL
            }
        }
    }

    fn call_builtin(&mut self, builtin: &'static Builtin, arguments: &'t [Expr], span: Span) -> Value {
        let values: Vec<Value> = arguments.iter().map(|argument| self.value(argument)).collect();
        self.at(span);
        if *builtin == PRINT {
            self.builder.builtin(&DISPLAY, &values);
            return values[0];
        }
        self.builder.builtin(builtin, &values)
    }

    fn known_builtin(&self, callee: &Expr) -> Option<&'static Builtin> {
        let ExprKind::Global(name, _) = callee.kind else { return None };
        Some(self.fixed_host(name)?.builtin)
    }

    fn known_function(&self, callee: &'t Expr) -> Option<&'t Lambda> {
        match &callee.kind {
            ExprKind::Variable { id, .. } => self.shared.known_functions.get(id).copied(),
            ExprKind::Lambda(lambda) => Some(lambda),
            ExprKind::Library { value, global } if !global.is_some_and(|name| self.is_assigned(name)) => {
                self.known_function(value)
            }
            _ => None,
        }
    }
}
