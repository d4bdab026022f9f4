//! Variables, scopes, `defer` and `fail`.
//!
//! Nothing can catch an error, so nothing unwinds. Deferred blocks are closures on one list; a scope
//! runs those above the point where it began, and `fail` runs them all before it raises.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Callee, GlobalId, Kind, Kinds, Op, Shape, Value, Variable};
use pintail_runtime::builtins::cidk::types::FRAME;
use pintail_runtime::builtins::cidk::{data, errors};

use super::module::Helper;
use super::stack::MAX_REACH;
use super::{Lowering, MAX_WEIGHT, PART_WEIGHT, values};
use crate::cidk::code::{self, Code, MethodId, Scope, Slot};

#[derive(Clone, Copy)]
pub enum Home {
    Local(Variable),
    /// A field of the scope's frame.
    Field(u32),
    Global(GlobalId),
}

impl Home {
    fn load(self, b: &mut Builder, frame: Value) -> Value {
        match self {
            Home::Local(variable) => b.get(variable),
            Home::Field(index) => b.op(Op::Field(Shape::Record, index), &[frame]),
            Home::Global(global) => b.op(Op::GlobalGet(global), &[]),
        }
    }

    fn store(self, b: &mut Builder, frame: Value, value: Value) {
        match self {
            Home::Local(variable) => b.op(Op::VariableSet(variable), &[value]),
            Home::Field(index) => b.op(Op::SetField(Shape::Record, index), &[frame, value]),
            Home::Global(global) => b.op(Op::GlobalSet(global), &[value]),
        };
    }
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

/// Whether other functions use the variable: deferred blocks, or the parts of code that is split.
fn in_memory(scope: &Scope, variable: &code::Variable) -> bool {
    variable.deferred || scope.body.summary.weight.max(scope.variables.len()) > MAX_WEIGHT
}

impl Lowering<'_, '_> {
    pub(super) fn load(&mut self, slot: Slot) -> Value {
        self.variables.homes[slot].load(&mut self.b, self.variables.frame)
    }

    pub(super) fn store(&mut self, slot: Slot, value: Value) {
        self.variables.homes[slot].store(&mut self.b, self.variables.frame, value);
    }

    /// Carries out a capture: copies from one home to another, each with its own frame.
    fn transfer(&mut self, moves: &[(Home, Home)], frames: [Value; 2]) {
        if moves.len() <= MAX_WEIGHT {
            for (from, to) in moves {
                let value = from.load(&mut self.b, frames[0]);
                to.store(&mut self.b, frames[1], value);
            }
            return;
        }
        // Both scopes have that many variables, so none is local.
        for moves in moves.chunks(PART_WEIGHT) {
            let id = self.b.program.declare_function();
            let mut part = Lowering::direct(self.b.program, self.module, id, &self.name, 2);
            part.transfer(moves, [part.b.param(0), part.b.param(1)]);
            part.finish(&[]);
            self.call_hidden(id, &frames);
        }
    }

    /// Where a method keeps each variable that it captured.
    pub(super) fn storage(&mut self, id: MethodId) -> Vec<Home> {
        let count = self.module.methods[id].captures().len();
        (0..count).map(|index| Home::Global(self.module.storage(self.b.program, id, index))).collect()
    }

    fn homes_of_captured(&self, captures: &[(Slot, Slot)]) -> Vec<Home> {
        captures.iter().map(|(outer, _)| self.variables.homes[*outer]).collect()
    }

    pub(super) fn capture(&mut self, id: MethodId) {
        let sources = self.homes_of_captured(self.module.methods[id].captures());
        let moves: Vec<_> = sources.into_iter().zip(self.storage(id)).collect();
        self.transfer(&moves, [self.variables.frame, Value::NIL]);
    }

    fn local(&mut self, variable: &code::Variable) -> Home {
        let local = self.b.variable();
        if !variable.definite {
            self.b.set(local, Value::NIL);
        }
        Home::Local(local)
    }

    pub(super) fn top_level(&mut self, scope: &Scope) {
        let first_new = self.module.exports.map(|exports| exports.first_variable);
        let homes = scope.variables.iter().enumerate().map(|(slot, variable)| {
            if first_new.is_none() && !in_memory(scope, variable) {
                return self.local(variable);
            }
            let clear = first_new.map_or(!variable.definite, |first| slot >= first);
            Home::Global(self.module.global(self.b.program, &variable.name, clear))
        });
        self.variables.homes = homes.collect();
        self.scope_body(&scope.body);
    }

    pub(super) fn scoped(&mut self, scope: &Scope) {
        self.enter(scope, &[], &self.homes_of_captured(&scope.captures));
    }

    /// Runs a scope with fresh variables: first the arguments, and the captured ones copied from `sources`.
    pub(super) fn enter(&mut self, scope: &Scope, args: &[Value], sources: &[Home]) {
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
        args.iter().enumerate().for_each(|(slot, arg)| self.store(slot, *arg));
        let targets = scope.captures.iter().map(|(_, inner)| self.variables.homes[*inner]);
        let moves: Vec<_> = sources.iter().copied().zip(targets).collect();
        self.transfer(&moves, [outer.frame, frame]);
        self.scope_body(&scope.body);
        self.variables = outer;
    }

    fn scope_body(&mut self, body: &Code) {
        if !body.summary.defers {
            return self.code(body);
        }
        let waiting = self.module.waiting(self.b.program);
        let (before, outer) = (self.b.op(Op::GlobalGet(waiting), &[]), self.outer_deferred);
        self.outer_deferred = outer.or(Some(before));
        self.code(body);
        self.outer_deferred = outer;
        self.run_deferred(before);
    }

    pub(super) fn defer(&mut self, block: &Code) {
        let id = self.b.program.declare_function();
        let mut inner = Lowering::callable(self.b.program, self.module, id, &self.name);
        let frame = inner.b.op(Op::Capture(id, 0), &[inner.b.param(0)]);
        inner.variables = self.variables.with_frame(frame);
        inner.at_top = self.at_top;
        inner.code(block);
        inner.finish(&[Value::NIL]);
        let waiting = self.module.waiting(self.b.program);
        let closure = self.b.op(Op::Closure(id), &[self.variables.frame]);
        let others = self.b.op(Op::GlobalGet(waiting), &[]);
        let all = self.b.op(Op::New(Kind::CONS), &[closure, others]);
        self.b.op(Op::GlobalSet(waiting), &[all]);
    }

    /// Runs deferred blocks until only the list `rest` is waiting.
    pub(super) fn run_deferred(&mut self, rest: Value) {
        let runner = self.module.helper(self.b.program, Helper::RunDeferred);
        self.call_hidden(runner, &[rest]);
    }

    pub(super) fn deferred_runner(mut self) {
        let waiting = self.module.waiting(self.b.program);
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
        if self.module.may_defer {
            self.run_deferred(Value::NIL);
        }
        self.settle();
        self.stop(&errors::FAIL, &[message]);
    }
}
