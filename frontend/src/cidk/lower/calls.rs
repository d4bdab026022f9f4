//! Methods: their bodies, their values and calls of them.

use std::rc::Rc;

use pintail_midend::hla::{Callee, Constant, Kinds, Op, Value};
use pintail_runtime::builtins::cidk::types::{CHECK_CALL, FUN};

use super::module::Helper;
use super::{Lowering, numbers, values};
use crate::cidk::Opcode;
use crate::cidk::code::{Body, Dispatch, MethodId};

impl Lowering<'_, '_> {
    pub(super) fn method_body(mut self, id: MethodId) {
        let method = &self.module.methods[id];
        let Body::Script { scope, .. } = &method.body else {
            unreachable!("only scripts have bodies to lower")
        };
        let named = method.params.iter().filter(|param| param.named).count();
        let mut args: Vec<Value> = (0..named).map(|index| self.b.param(index)).collect();
        if scope.body.summary.recalls {
            let start = self.b.block();
            self.b.jump(start, &args);
            self.b.switch_to(start);
            args.fill_with(|| self.b.block_param(start));
            self.restart = Some((id, start));
        }
        let storage = self.storage(id);
        self.enter(scope, &args, &storage);
        self.finish(&[]);
    }

    pub(super) fn method_value(&mut self, id: MethodId) -> Value {
        let fresh = |this: &mut Self| {
            let function = this.module.helper(this.b.program, Helper::Value(id));
            this.b.constant(Constant::Function(function))
        };
        match self.module.methods[id].body {
            Body::External { .. } | Body::Host => {
                let global = self.module.method_global(self.b.program, id);
                self.b.op(Op::GlobalGet(global), &[])
            }
            // The first program to mention a built-in method makes the value that all will share.
            Body::Primitive(_) if self.module.exports.is_some() => {
                let (global, fresh) = (self.module.method_global(self.b.program, id), fresh(self));
                let earlier = self.b.op(Op::GlobalGet(global), &[]);
                let is_first = self.b.is(earlier, Kinds::UNSET);
                let value = self.b.if_else(is_first, |_| fresh, |_| earlier);
                self.b.op(Op::GlobalSet(global), &[value]);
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
            if param.named { args.push(value) } else { self.push(value) }
        }
        args
    }

    /// If `matched`, the stack is known to match the parameter types.
    pub(super) fn call(&mut self, id: MethodId, matched: bool) {
        let method = &self.module.methods[id];
        match method.body {
            Body::Primitive(primitive) => {
                let args = self.arguments(id);
                let result = numbers::apply(&mut self.b, primitive, method, &args, matched);
                self.push(result);
            }
            Body::Script { .. } => {
                let (args, body) = (self.arguments(id), self.module.helper(self.b.program, Helper::Body(id)));
                self.flush();
                self.b.call(Callee::Direct(body), &args, 0);
            }
            Body::External { .. } | Body::Host => {
                let callee = self.method_value(id);
                self.flush();
                self.b.call(Callee::Value, &[callee], 1);
            }
        }
    }

    pub(super) fn call_value(&mut self, checked: bool) {
        let callee = self.pop();
        values::expect(
            &mut self.b,
            callee,
            FUN,
            "`call` expects one method, such as `+[Int Int]`, got",
            &[callee],
        );
        if checked {
            self.on_stack(&CHECK_CALL, &[callee]);
        }
        self.flush();
        self.b.call(Callee::Value, &[callee], 1);
    }

    pub(super) fn recall(&mut self) {
        let Some((id, start)) = self.restart else {
            return self.raise("`recall` must be inside a function, and not in a deferred block");
        };
        if let Some(rest) = self.outer_deferred {
            self.run_deferred(rest);
        }
        let args = self.arguments(id);
        self.flush();
        self.b.jump(start, &args);
    }

    /// A function for a host to call. Blocks that an earlier error left waiting must not run in it.
    pub(super) fn host_entry(&mut self, name: &Rc<str>, dispatch: &Dispatch) -> Value {
        let (id, waiting) = (self.b.program.declare_function(), self.module.waiting(self.b.program));
        let mut entry = Lowering::callable(self.b.program, self.module, id, name);
        (entry.at_top, entry.opcode) = (true, Opcode::Dispatch);
        let before = entry.b.op(Op::GlobalGet(waiting), &[]);
        entry.b.op(Op::GlobalSet(waiting), &[Value::NIL]);
        entry.dispatch_inline(dispatch);
        entry.b.op(Op::GlobalSet(waiting), &[before]);
        entry.finish(&[Value::NIL]);
        self.b.constant(Constant::Function(id))
    }
}
