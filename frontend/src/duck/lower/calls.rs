//! Calls, which are direct wherever the callee is known and the arguments fit.

use pintail_midend::hla::{Builtin, Callee, Surplus, Value};
use pintail_runtime::builtins::duck::print::{DISPLAY, PRINT};

use super::state::FunctionLowering;
use crate::duck::tree::{Expr, ExprKind, Lambda, accepts};
use crate::{FileId, Span};

/// What becomes of a call's result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Continuation {
    Value,
    Return,
}

impl<'t> FunctionLowering<'_, 't> {
    /// Lowers a call, whose `parts` are the callee and the arguments. The value means nothing if it is returned.
    pub(super) fn call(&mut self, parts: &'t [Expr], spread: bool, span: Span, then: Continuation) -> Value {
        let (callee, arguments) = (&parts[0], &parts[1..]);
        if let Some(builtin) = self.known_builtin(callee)
            && !spread
            && builtin.accepts.len() == arguments.len()
        {
            let result = self.call_builtin(builtin, arguments, span);
            if then == Continuation::Return {
                self.builder.return_(&[result]);
            }
            return result;
        }
        let mut values = Vec::with_capacity(parts.len() + 1);
        values.push(if callee.is_late_read() { Value::NIL } else { self.value(callee) });
        for argument in arguments {
            values.push(self.value(argument));
        }
        if callee.is_late_read() {
            values[0] = self.value(callee);
        }
        self.at(span);
        let target = match self.known_function(callee) {
            _ if spread => Callee::Apply,
            Some(lambda) if accepts(lambda.signature, arguments.len()) => {
                if lambda.signature.surplus == Surplus::Listed {
                    // The caller of a direct call builds the rest list.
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
        // `print` gives back its argument. Saying so here lets the optimiser keep what it knows of the value.
        if *builtin == PRINT {
            self.builder.builtin(&DISPLAY, &values);
            return values[0];
        }
        self.builder.builtin(builtin, &values)
    }

    /// The built-in that `callee` is sure to be.
    fn known_builtin(&self, callee: &Expr) -> Option<&'static Builtin> {
        let ExprKind::Global(name, _) = callee.kind else { return None };
        Some(self.fixed_host(name)?.builtin)
    }

    /// The `lambda` that `callee` is sure to be a closure of.
    fn known_function(&self, callee: &'t Expr) -> Option<&'t Lambda> {
        match &callee.kind {
            ExprKind::Variable { id, .. } => self.shared.known_functions.get(id).copied(),
            ExprKind::Forward(id) => {
                self.shared.known_functions.get(&self.shared.input.global_uses.get(*id).function?).copied()
            }
            ExprKind::Lambda(lambda) => Some(lambda),
            ExprKind::Library { value, global } if !global.is_some_and(|name| self.is_assigned(name)) => {
                self.known_function(value)
            }
            _ => None,
        }
    }
}
