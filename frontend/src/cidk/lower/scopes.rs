//! Variables, scopes, `defer` and `fail`.
//!
//! Nothing can catch an error, so nothing unwinds. Deferred blocks are closures on one list; a scope
//! runs those above the point where it began, and `fail` runs them all before it raises.

use std::rc::Rc;

use pintail_midend::hla::{Callee, GlobalId, Kind, Kinds, Op, Shape, Value, Variable};
use pintail_runtime::builtins::cidk::types::FRAME;
use pintail_runtime::builtins::cidk::{data, errors};

use super::stack::MAX_REACH;
use super::unit::Helper;
use super::{Lowering, MAX_WEIGHT, values};
use crate::cidk::code::{self, Code, Scope, Slot};

#[derive(Clone, Copy)]
enum Home {
    Local(Variable),
    /// A field of the scope's frame.
    Field(u32),
    Global(GlobalId),
}

/// Where the variables of the current scope are.
pub struct Variables {
    homes: Rc<[Home]>,
    /// Nil if none is a field.
    pub frame: Value,
}

impl Variables {
    pub fn none() -> Variables {
        Variables { homes: Rc::new([]), frame: Value::NIL }
    }

    /// The same scope, as another function sees it.
    pub fn with_frame(&self, frame: Value) -> Variables {
        Variables { homes: Rc::clone(&self.homes), frame }
    }
}

/// Whether other functions use the variable: deferred blocks, or the parts of a body that is split.
fn in_memory(scope: &Scope, variable: &code::Variable) -> bool {
    variable.deferred || scope.body.summary.weight > MAX_WEIGHT
}

impl Lowering<'_, '_> {
    pub(super) fn load(&mut self, slot: Slot) -> Value {
        match self.variables.homes[slot] {
            Home::Local(variable) => self.b.get(variable),
            Home::Field(index) => self.b.op(Op::Field(Shape::Record, index), &[self.variables.frame]),
            Home::Global(global) => self.b.op(Op::GlobalGet(global), &[]),
        }
    }

    pub(super) fn store(&mut self, slot: Slot, value: Value) {
        match self.variables.homes[slot] {
            Home::Local(variable) => self.b.op(Op::VariableSet(variable), &[value]),
            Home::Field(index) => {
                self.b.op(Op::SetField(Shape::Record, index), &[self.variables.frame, value])
            }
            Home::Global(global) => self.b.op(Op::GlobalSet(global), &[value]),
        };
    }

    fn local(&mut self, variable: &code::Variable) -> Home {
        let local = self.b.variable();
        if !variable.definite {
            self.b.set(local, Value::NIL);
        }
        Home::Local(local)
    }

    pub(super) fn top_level(&mut self, scope: &Scope) {
        let first_new = self.unit.exports.map(|exports| exports.first_variable);
        let homes = scope.variables.iter().enumerate().map(|(slot, variable)| {
            if first_new.is_none() && !in_memory(scope, variable) {
                return self.local(variable);
            }
            let clear = first_new.map_or(!variable.definite, |first| slot >= first);
            Home::Global(self.unit.global(self.b.program, &variable.name, clear))
        });
        self.variables.homes = homes.collect();
        self.scope_body(&scope.body);
    }

    pub(super) fn scoped(&mut self, scope: &Scope) {
        let copies: Vec<_> =
            scope.captures.iter().map(|(outer, inner)| (*inner, self.load(*outer))).collect();
        self.enter(scope, &copies);
    }

    /// Runs a scope with fresh variables, of which some are given values.
    pub(super) fn enter(&mut self, scope: &Scope, given: &[(Slot, Value)]) {
        let mut fields = 0;
        let homes = scope.variables.iter().map(|variable| {
            if !in_memory(scope, variable) {
                return self.local(variable);
            }
            fields += 1;
            Home::Field(fields - 1)
        });
        let homes = homes.collect();
        let frame = match i64::from(fields) {
            0 => Value::NIL,
            1..=MAX_REACH => self.b.op(Op::New(FRAME), &vec![Value::NIL; fields as usize]),
            count => {
                let count = self.b.int(count);
                self.b.builtin(&data::NEW_FRAME, &[count])
            }
        };
        let outer = std::mem::replace(&mut self.variables, Variables { homes, frame });
        given.iter().for_each(|(slot, value)| self.store(*slot, *value));
        self.scope_body(&scope.body);
        self.variables = outer;
    }

    fn scope_body(&mut self, body: &Code) {
        if !body.summary.defers {
            return self.code(body);
        }
        let waiting = self.unit.waiting(self.b.program);
        let (before, outer) = (self.b.op(Op::GlobalGet(waiting), &[]), self.outer_deferred);
        self.outer_deferred = outer.or(Some(before));
        self.code(body);
        self.outer_deferred = outer;
        self.run_deferred(before);
    }

    pub(super) fn defer(&mut self, block: &Code) {
        let id = self.b.program.declare_function();
        let mut inner = Lowering::callable(self.b.program, self.unit, id, &self.name);
        let frame = inner.b.op(Op::Capture(id, 0), &[inner.b.param(0)]);
        inner.variables = self.variables.with_frame(frame);
        inner.at_top = self.at_top;
        inner.code(block);
        inner.finish(&[Value::NIL]);
        let waiting = self.unit.waiting(self.b.program);
        let closure = self.b.op(Op::Closure(id), &[self.variables.frame]);
        let others = self.b.op(Op::GlobalGet(waiting), &[]);
        let all = self.b.op(Op::New(Kind::CONS), &[closure, others]);
        self.b.op(Op::GlobalSet(waiting), &[all]);
    }

    /// Runs deferred blocks until only the list `rest` is waiting.
    pub(super) fn run_deferred(&mut self, rest: Value) {
        let runner = self.unit.helper(self.b.program, Helper::RunDeferred);
        self.call_hidden(runner, &[rest]);
    }

    pub(super) fn deferred_runner(mut self) {
        let waiting = self.unit.waiting(self.b.program);
        let b = &mut self.b;
        let [head, some, next, done] = [(); 4].map(|()| b.block());
        b.jump(head, &[]);
        b.switch_to(head);
        let blocks = b.op(Op::GlobalGet(waiting), &[]);
        // A program that a host runs in the middle of this one starts the list afresh.
        let any = b.is(blocks, Kinds::CONS);
        b.branch(any, some, done);
        b.switch_to(some);
        let finished = b.op(Op::Same, &[blocks, b.param(0)]);
        b.branch(finished, done, next);
        b.switch_to(next);
        let [block, others] = values::pair_fields(b, blocks);
        b.op(Op::GlobalSet(waiting), &[others]);
        b.call(Callee::Value, &[block], 1);
        b.jump(head, &[]);
        b.switch_to(done);
        self.finish(&[]);
    }

    pub(super) fn fail(&mut self) {
        let message = self.pop();
        if self.unit.may_defer {
            self.run_deferred(Value::NIL);
        }
        self.settle();
        self.stop(&errors::FAIL, &[message]);
    }
}
