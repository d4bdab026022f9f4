//! Methods: their bodies, their values and calls of them.

use std::rc::Rc;

use pintail_midend::hla::{Callee, Constant, Kinds, Op, Value};
use pintail_runtime::builtins::cidk::types::{CHECK_CALL, FUN};

use super::module::LazyFunction;
use super::{Lowering, numbers, values};
use crate::cidk::Opcode;
use crate::cidk::code::{Body, Dispatch, MethodId};

/// Whether the arguments of a call are already known to have the method's parameter types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TypeCheck {
    Done,
    /// A method of the script takes whatever it is given, and a built-in one checks for itself.
    NotDone,
}

impl Lowering<'_, '_> {
    /// Builds the function of a method. If it can `recall`, its body is a loop with the arguments as parameters.
    pub(super) fn method_body(mut self, id: MethodId) {
        let method = &self.module.methods[id];
        let Body::Script { scope, .. } = &method.body else {
            unreachable!("only scripts have bodies to lower")
        };
        let named = method.params.iter().filter(|param| param.named).count();
        let mut args: Vec<Value> = (0..named).map(|index| self.builder.param(index)).collect();
        if scope.body.summary.recalls {
            let start = self.builder.block();
            self.builder.jump(start, &args);
            self.builder.switch_to(start);
            args.fill_with(|| self.builder.block_param(start));
            self.restart = Some((id, start));
        }
        let storage = self.storage(id);
        self.enter(scope, &args, &storage);
        self.finish(&[]);
    }

    /// The method as a value of type Fun.
    pub(super) fn method_value(&mut self, id: MethodId) -> Value {
        let fresh = |this: &mut Self| {
            let function = this.module.lazy_function(this.builder.program, LazyFunction::Value(id));
            this.builder.constant(Constant::Function(function))
        };
        match self.module.methods[id].body {
            Body::External { .. } | Body::Host => {
                let global = self.module.method_global(self.builder.program, id);
                self.builder.op(Op::GlobalGet(global), &[])
            }
            // The first program to mention a built-in method makes the value that all will share.
            Body::Primitive(_) if self.module.exports.is_some() => {
                let global = self.module.method_global(self.builder.program, id);
                let fresh = fresh(self);
                let earlier = self.builder.op(Op::GlobalGet(global), &[]);
                let is_first = self.builder.is(earlier, Kinds::UNSET);
                let value = self.builder.if_else(is_first, |_| fresh, |_| earlier);
                self.builder.op(Op::GlobalSet(global), &[value]);
                value
            }
            _ => fresh(self),
        }
    }

    /// Takes the arguments of the named parameters off the stack, and leaves the others on it.
    fn arguments(&mut self, id: MethodId) -> Vec<Value> {
        let params = &self.module.methods[id].params;
        let params = &params[params.iter().take_while(|param| !param.named).count()..];
        let mut args = Vec::new();
        for (value, param) in self.pop_many(params.len()).into_iter().zip(params) {
            if param.named {
                args.push(value);
            } else {
                self.push(value);
            }
        }
        args
    }

    /// Calls a method on the stack. A built-in one is compiled inline.
    pub(super) fn call(&mut self, id: MethodId, type_check: TypeCheck) {
        let method = &self.module.methods[id];
        match method.body {
            Body::Primitive(primitive) => {
                let args = self.arguments(id);
                let result =
                    self.fallible(|builder| numbers::apply(builder, primitive, method, &args, type_check));
                self.push(result);
            }
            Body::Script { .. } => {
                let args = self.arguments(id);
                let body = self.module.lazy_function(self.builder.program, LazyFunction::Body(id));
                self.flush();
                self.builder.call(Callee::Direct(body), &args, 0);
            }
            Body::External { .. } | Body::Host => {
                let callee = self.method_value(id);
                self.flush();
                self.builder.call(Callee::Value, &[callee], 1);
            }
        }
    }

    /// Pops a Fun and calls it. If `checked`, the stack must match its parameter types.
    pub(super) fn call_value(&mut self, checked: bool) {
        let callee = self.pop();
        let message_start = "`call` expects one method, such as `+[Int Int]`, got";
        self.fallible(|builder| values::expect(builder, callee, FUN, message_start, &[callee]));
        if checked {
            self.call_on_real_stack(&CHECK_CALL, &[callee]);
        }
        self.flush();
        self.builder.call(Callee::Value, &[callee], 1);
    }

    /// Lowers `recall`: runs the function's deferred blocks, and jumps to its start with new arguments.
    pub(super) fn recall(&mut self) {
        let Some((id, start)) = self.restart else {
            return self.raise("`recall` must be inside a function, and not in a deferred block");
        };
        if let Some(rest) = self.outer_deferred {
            self.run_deferred(rest);
        }
        let args = self.arguments(id);
        self.flush();
        self.builder.jump(start, &args);
    }

    /// Builds the function that a host calls for a generic function. Blocks that an earlier error left
    /// waiting must not run in it, so it sets them aside.
    pub(super) fn host_entry(&mut self, name: &Rc<str>, dispatch: &Dispatch) -> Value {
        let id = self.builder.program.declare_function();
        let deferred_list = self.module.deferred_list(self.builder.program);
        let mut entry = Lowering::callable(self.builder.program, self.module, id, &name.into());
        entry.opcode = Opcode::Dispatch;
        let before = entry.builder.op(Op::GlobalGet(deferred_list), &[]);
        entry.builder.op(Op::GlobalSet(deferred_list), &[Value::NIL]);
        entry.dispatch_inline(dispatch);
        entry.builder.op(Op::GlobalSet(deferred_list), &[before]);
        entry.finish(&[Value::NIL]);
        self.builder.constant(Constant::Function(id))
    }
}
