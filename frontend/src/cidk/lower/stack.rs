//! The ops that work on the data stack, lowered onto a [`VirtualStack`].

use std::mem;

use pintail_midend::hla::{Builder, Builtin, Op, Value};
use pintail_runtime::builtins::cidk::{errors, stack};

use super::Lowering;
use crate::stack::{Arm, DataStack, VirtualStack};

/// How far down the stack an op may reach and still be compiled inline. Others call a built-in.
pub const MAX_REACH: i64 = 32;

/// How many values stay on the virtual stack around code that may fail, in an open program. Each takes
/// a push and a pop there.
const MAX_KEPT_OVER_FAILURE: usize = 8;

impl Lowering<'_, '_> {
    pub(super) fn push(&mut self, value: Value) {
        // Every branch copies the virtual stack, so it must stay short.
        if self.stack.len() >= 2 * MAX_REACH as usize {
            self.stack.flush_all_but(&mut self.builder, MAX_REACH as usize);
        }
        self.stack.push(value);
    }

    /// Brings the real stack up to date, before anything that sees it and at the edges of loops.
    pub(super) fn flush(&mut self) {
        self.stack.flush(&mut self.builder);
    }

    /// Goes on if the stack holds `count` values, and otherwise blames the current opcode.
    fn require(&mut self, count: usize) {
        if self.stack.missing(count) > 0 {
            let opcode = self.opcode_name();
            let enough = self.stack.has(&mut self.builder, count);
            self.fallible(|builder| builder.guard(enough, &errors::UNDERFLOW, &[opcode]));
        }
    }

    /// Brings the top `count` values onto the virtual stack. The stack must be known to hold them.
    pub(super) fn fill(&mut self, count: usize) {
        self.stack.fill(&mut self.builder, count, |value, _| value);
    }

    /// Pops `count` values, and gives them bottom first.
    pub(super) fn pop_many(&mut self, count: usize) -> Vec<Value> {
        self.require(count);
        self.fill(count);
        self.stack.pop_many(count)
    }

    pub(super) fn pop(&mut self) -> Value {
        self.pop_many(1)[0]
    }

    /// Calls a built-in that uses the stack.
    pub(super) fn call_on_real_stack(&mut self, builtin: &'static Builtin, args: &[Value]) -> Value {
        self.flush();
        self.builder.builtin(builtin, args)
    }

    /// Calls a built-in that takes a count of values, and the opcode to blame if there are fewer.
    pub(super) fn call_on_top_values(&mut self, builtin: &'static Builtin, count: i64) -> Value {
        let args = [self.builder.int(count), self.opcode_name()];
        self.call_on_real_stack(builtin, &args)
    }

    /// The number of values on the stack.
    pub(super) fn depth(&mut self) -> Value {
        self.flush();
        self.builder.op(Op::StackDepth, &[])
    }

    /// Lowers `cp`: pushes copies of `length` values, from `offset` towards the top.
    pub(super) fn copy(&mut self, offset: i64, length: i64) {
        if !(0..MAX_REACH).contains(&offset) {
            let args = [self.builder.int(offset), self.builder.int(length), self.opcode_name()];
            self.call_on_real_stack(&stack::COPY, &args);
            return;
        }
        self.require(offset as usize + 1);
        for _ in 0..length {
            let value = self.stack.peek(&mut self.builder, offset as usize);
            self.push(value);
        }
    }

    /// Pops a value, and writes it `offset` places below the new top.
    pub(super) fn poke(&mut self, offset: i64) {
        let value = self.pop();
        if offset >= MAX_REACH {
            let args = [self.builder.int(offset), value, self.opcode_name()];
            self.call_on_real_stack(&stack::POKE, &args);
        } else {
            self.require(offset as usize + 1);
            self.stack.poke(&mut self.builder, offset as usize, value);
        }
    }

    /// Pops `count` values and ignores them.
    pub(super) fn discard(&mut self, count: i64) {
        if count > MAX_REACH {
            self.call_on_top_values(&stack::DROP, count);
        } else {
            self.pop_many(count as usize);
        }
    }

    /// Builds code that may raise an error, and that does not use the stack.
    ///
    /// A REPL or a host goes on with the stack after an error, so in an open program the real one must be
    /// complete meanwhile. The entries are pushed before the code and popped after it, and stay on the
    /// virtual stack with all that is known of them. The optimiser moves the pushes to the paths that fail.
    pub(super) fn fallible<T>(&mut self, build: impl FnOnce(&mut Builder<'_>) -> T) -> T {
        if self.module.exports.is_none() {
            return build(&mut self.builder);
        }
        let kept = self.stack.len().min(MAX_KEPT_OVER_FAILURE);
        self.stack.flush_all_but(&mut self.builder, kept);
        self.stack.clone().flush(&mut self.builder);
        let result = build(&mut self.builder);
        for _ in 0..kept {
            self.builder.pop();
        }
        result
    }

    /// Builds `then` for when `condition` is true, and goes on where it is false.
    pub(super) fn arm(&mut self, condition: Value, then: impl FnOnce(&mut Self)) -> Arm {
        let yes = self.builder.block();
        let no = self.builder.block();
        let stack_before = self.stack.clone();
        self.builder.branch(condition, yes, no);
        self.builder.switch_to(yes);
        then(self);
        let arm =
            Arm { end: self.builder.current_block(), stack: mem::replace(&mut self.stack, stack_before) };
        self.builder.switch_to(no);
        arm
    }

    /// Joins `arms` with the current path.
    pub(super) fn join(&mut self, mut arms: Vec<Arm>) {
        if !arms.is_empty() {
            arms.push(Arm { end: self.builder.current_block(), stack: mem::take(&mut self.stack) });
            self.stack = VirtualStack::join(&mut self.builder, arms);
        }
    }
}
