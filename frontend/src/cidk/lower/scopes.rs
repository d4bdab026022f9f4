//! Variables, scopes, `defer` and `fail`.
//!
//! Nothing can catch an error, so nothing unwinds. Deferred blocks are closures on one list; a scope
//! runs those above the point where it began, and `fail` runs them all before it raises.

use std::rc::Rc;

use pintail_midend::hla::{Builder, Callee, GlobalId, Kind, Kinds, Op, Shape, Value, Variable};
use pintail_runtime::builtins::cidk::types::FRAME;
use pintail_runtime::builtins::cidk::{data, errors};

use super::module::LazyFunction;
use super::stack::MAX_REACH;
use super::{Lowering, MAX_WEIGHT, PART_WEIGHT, values};
use crate::cidk::code::{self, Code, MethodId, Scope, Slot};

/// Where a variable is kept.
#[derive(Clone, Copy)]
pub enum Location {
    Local(Variable),
    /// A field of the scope's frame.
    Field(u32),
    Global(GlobalId),
}

impl Location {
    fn load(self, builder: &mut Builder, frame: Value) -> Value {
        match self {
            Location::Local(variable) => builder.get(variable),
            Location::Field(index) => builder.op(Op::Field(Shape::Record, index), &[frame]),
            Location::Global(global) => builder.op(Op::GlobalGet(global), &[]),
        }
    }

    fn store(self, builder: &mut Builder, frame: Value, value: Value) {
        match self {
            Location::Local(variable) => builder.op(Op::VariableSet(variable), &[value]),
            Location::Field(index) => builder.op(Op::SetField(Shape::Record, index), &[frame, value]),
            Location::Global(global) => builder.op(Op::GlobalSet(global), &[value]),
        };
    }
}

/// Where the variables of the current scope are.
pub struct Variables {
    locations: Rc<[Location]>,
    /// Nil if none is a field.
    pub frame: Value,
}

impl Variables {
    pub fn none() -> Variables {
        Variables { locations: Rc::new([]), frame: Value::NIL }
    }

    /// The same scope, as another function sees it.
    pub fn with_frame(&self, frame: Value) -> Variables {
        Variables { locations: Rc::clone(&self.locations), frame }
    }
}

/// Whether a variable must live in memory because other functions use it: deferred blocks, or the parts of
/// code that is split.
fn in_memory(scope: &Scope, variable: &code::Variable) -> bool {
    variable.deferred || scope.body.summary.weight.max(scope.variables.len()) > MAX_WEIGHT
}

impl Lowering<'_, '_> {
    pub(super) fn load(&mut self, slot: Slot) -> Value {
        self.variables.locations[slot].load(&mut self.builder, self.variables.frame)
    }

    pub(super) fn store(&mut self, slot: Slot, value: Value) {
        self.variables.locations[slot].store(&mut self.builder, self.variables.frame, value);
    }

    /// Copies variables, each from one location to another. `frames` are those of the source and the target.
    fn copy_captures(&mut self, moves: &[(Location, Location)], frames: [Value; 2]) {
        if moves.len() <= MAX_WEIGHT {
            for (from, to) in moves {
                let value = from.load(&mut self.builder, frames[0]);
                to.store(&mut self.builder, frames[1], value);
            }
            return;
        }
        // Both scopes have that many variables, so none is local.
        for moves in moves.chunks(PART_WEIGHT) {
            let id = self.builder.program.declare_function();
            let mut part = Lowering::direct(self.builder.program, self.module, id, &self.name, 2);
            part.copy_captures(moves, [part.builder.param(0), part.builder.param(1)]);
            part.finish(&[]);
            self.call_hidden(id, &frames);
        }
    }

    /// Where a method keeps each variable that it captured.
    pub(super) fn storage(&mut self, id: MethodId) -> Vec<Location> {
        let count = self.module.methods[id].captures().len();
        (0..count)
            .map(|index| Location::Global(self.module.storage(self.builder.program, id, index)))
            .collect()
    }

    fn locations_of_captured(&self, captures: &[(Slot, Slot)]) -> Vec<Location> {
        captures.iter().map(|(outer, _)| self.variables.locations[*outer]).collect()
    }

    /// Runs a `defun`: copies the variables that the method captures into its storage.
    pub(super) fn capture(&mut self, id: MethodId) {
        let sources = self.locations_of_captured(self.module.methods[id].captures());
        let moves: Vec<_> = sources.into_iter().zip(self.storage(id)).collect();
        self.copy_captures(&moves, [self.variables.frame, Value::NIL]);
    }

    /// Makes an SSA variable, which starts as nil unless it is always set before it is read.
    fn local(&mut self, variable: &code::Variable) -> Location {
        let local = self.builder.variable();
        if !variable.definite {
            self.builder.set(local, Value::NIL);
        }
        Location::Local(local)
    }

    /// Lowers the top level. In an open program its variables are globals, which later programs share.
    pub(super) fn top_level(&mut self, scope: &Scope) {
        let mut locations = Vec::new();
        for (slot, variable) in scope.variables.iter().enumerate() {
            let clear = match self.module.exports {
                // The variables of earlier programs keep their values.
                Some(exports) => slot >= exports.first_variable,
                None if in_memory(scope, variable) => !variable.definite,
                None => {
                    locations.push(self.local(variable));
                    continue;
                }
            };
            locations.push(Location::Global(self.module.global(self.builder.program, &variable.name, clear)));
        }
        self.variables.locations = locations.into();
        self.scope_body(&scope.body);
    }

    /// Lowers a `do` that has a scope of its own.
    pub(super) fn scoped(&mut self, scope: &Scope) {
        self.enter(scope, &[], &self.locations_of_captured(&scope.captures));
    }

    /// Runs a scope with fresh variables: first the arguments, and the captured ones copied from `sources`.
    pub(super) fn enter(&mut self, scope: &Scope, args: &[Value], sources: &[Location]) {
        let mut fields = 0;
        let locations = scope.variables.iter().map(|variable| {
            if !in_memory(scope, variable) {
                return self.local(variable);
            }
            fields += 1;
            Location::Field(fields - 1)
        });
        let locations = locations.collect();
        let frame = match i64::from(fields) {
            0 => Value::NIL,
            1..=MAX_REACH => self.builder.op(Op::New(FRAME), &vec![Value::NIL; fields as usize]),
            count => {
                let count = self.builder.int(count);
                self.builder.builtin(&data::NEW_FRAME, &[count])
            }
        };
        let outer = std::mem::replace(&mut self.variables, Variables { locations, frame });
        for (slot, arg) in args.iter().enumerate() {
            self.store(slot, *arg);
        }
        let targets = scope.captures.iter().map(|(_, inner)| self.variables.locations[*inner]);
        let moves: Vec<_> = sources.iter().copied().zip(targets).collect();
        self.copy_captures(&moves, [outer.frame, frame]);
        self.scope_body(&scope.body);
        self.variables = outer;
    }

    /// Lowers the body of a scope, and then runs the blocks that it has deferred.
    fn scope_body(&mut self, body: &Code) {
        if !body.summary.defers_in_scope {
            return self.code(body);
        }
        let deferred_list = self.module.deferred_list(self.builder.program);
        let before = self.builder.op(Op::GlobalGet(deferred_list), &[]);
        let outer = self.outer_deferred;
        self.outer_deferred = outer.or(Some(before));
        self.code(body);
        self.outer_deferred = outer;
        self.run_deferred(before);
    }

    /// Makes a closure of `block` over the scope's frame, and puts it at the front of the deferred list.
    pub(super) fn defer(&mut self, block: &Code) {
        let id = self.builder.program.declare_function();
        let mut inner = Lowering::callable(self.builder.program, self.module, id, &self.name);
        let frame = inner.builder.op(Op::Capture(id, 0), &[inner.builder.param(0)]);
        inner.variables = self.variables.with_frame(frame);
        inner.code(block);
        inner.finish(&[Value::NIL]);
        let deferred_list = self.module.deferred_list(self.builder.program);
        let closure = self.builder.op(Op::Closure(id), &[self.variables.frame]);
        let others = self.builder.op(Op::GlobalGet(deferred_list), &[]);
        let all = self.builder.op(Op::New(Kind::CONS), &[closure, others]);
        self.builder.op(Op::GlobalSet(deferred_list), &[all]);
    }

    /// Runs deferred blocks until only the list `rest` is waiting.
    pub(super) fn run_deferred(&mut self, rest: Value) {
        let runner = self.module.lazy_function(self.builder.program, LazyFunction::RunDeferred);
        self.call_hidden(runner, &[rest]);
    }

    /// Builds the function that [`Self::run_deferred`] calls. It takes each block off the list before it calls
    /// it, so a block that fails is not run again, and one that it defers runs next.
    pub(super) fn deferred_runner(mut self) {
        let deferred_list = self.module.deferred_list(self.builder.program);
        let builder = &mut self.builder;
        let [head, some, next, done] = [(); 4].map(|()| builder.block());
        builder.jump(head, &[]);
        builder.switch_to(head);
        let blocks = builder.op(Op::GlobalGet(deferred_list), &[]);
        // A program that a host runs in the middle of this one starts the list afresh.
        let any = builder.is(blocks, Kinds::CONS);
        builder.branch(any, some, done);
        builder.switch_to(some);
        let finished = builder.op(Op::Same, &[blocks, builder.param(0)]);
        builder.branch(finished, done, next);
        builder.switch_to(next);
        let [block, others] = values::pair_fields(builder, blocks);
        builder.op(Op::GlobalSet(deferred_list), &[others]);
        builder.call(Callee::Value, &[block], 1);
        builder.jump(head, &[]);
        builder.switch_to(done);
        self.finish(&[]);
    }

    /// Lowers `fail`: pops the message, runs all deferred blocks, and raises the error.
    pub(super) fn fail(&mut self) {
        let message = self.pop();
        if self.module.may_defer {
            self.run_deferred(Value::NIL);
        }
        self.fail_with(&errors::FAIL, &[message]);
    }
}
