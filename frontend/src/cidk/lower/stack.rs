//! The data stack. Values that are pushed and soon popped stay pending, and never become instructions.

use pintail_midend::hla::{BlockId, Builtin, Op, Value};
use pintail_runtime::builtins::cidk::{errors, stack};

use super::Lowering;
use crate::stack::DataStack;

/// Ops that reach further down the stack call a built-in.
pub const MAX_REACH: i64 = 32;

/// A path of control that is yet to be joined with others.
pub struct Arm {
    end: BlockId,
    pending: Vec<Value>,
}

impl Lowering<'_, '_> {
    pub(super) fn push(&mut self, value: Value) {
        // Every branch copies what is pending, so it must stay short.
        if self.pending.len() >= 2 * MAX_REACH as usize {
            self.flush_all_but(MAX_REACH as usize);
        }
        self.pending.push(value);
    }

    fn flush_all_but(&mut self, keep: usize) {
        let surplus = self.pending.len() - keep;
        self.b.push_all(&self.pending[..surplus]);
        self.pending.drain(..surplus);
    }

    /// Needed before anything that sees the real stack, and at the edges of loops.
    pub(super) fn flush(&mut self) {
        self.flush_all_but(0);
    }

    /// Whether the stack holds `count` values.
    pub(super) fn has(&mut self, count: usize) -> Value {
        match count.saturating_sub(self.pending.len()) {
            0 => Value::TRUE,
            missing => self.b.op(Op::StackHas(missing as u32), &[]),
        }
    }

    fn require(&mut self, count: usize) {
        if count > self.pending.len() {
            let opcode = self.opcode_name();
            self.b.require((count - self.pending.len()) as u32, &errors::UNDERFLOW, &[opcode]);
        }
    }

    /// Makes the top `count` values pending. The stack must be known to hold them.
    pub(super) fn lift(&mut self, count: usize) {
        let lifted: Vec<Value> = (self.pending.len()..count).map(|_| self.b.pop()).collect();
        self.pending.splice(..0, lifted.into_iter().rev());
    }

    /// Bottom first.
    pub(super) fn pop_many(&mut self, count: usize) -> Vec<Value> {
        self.require(count);
        self.lift(count);
        self.pending.split_off(self.pending.len() - count)
    }

    pub(super) fn pop(&mut self) -> Value {
        self.pop_many(1)[0]
    }

    /// The stack must be known to reach that far.
    pub(super) fn peek(&mut self, offset: usize) -> Value {
        match offset.checked_sub(self.pending.len()) {
            Some(below) => self.b.op(Op::StackPeek(below as u32), &[]),
            None => self.pending[self.pending.len() - 1 - offset],
        }
    }

    /// Calls a built-in that uses the stack.
    pub(super) fn on_stack(&mut self, builtin: &'static Builtin, args: &[Value]) -> Value {
        self.flush();
        self.b.builtin(builtin, args)
    }

    /// Calls a built-in that takes a count of values, and the opcode to blame if there are fewer.
    pub(super) fn on_top_values(&mut self, builtin: &'static Builtin, count: i64) -> Value {
        let args = [self.b.int(count), self.opcode_name()];
        self.on_stack(builtin, &args)
    }

    pub(super) fn depth(&mut self) -> Value {
        self.flush();
        self.b.op(Op::StackDepth, &[])
    }

    pub(super) fn copy(&mut self, offset: i64, length: i64) {
        if !(0..MAX_REACH).contains(&offset) {
            let args = [self.b.int(offset), self.b.int(length), self.opcode_name()];
            self.on_stack(&stack::COPY, &args);
            return;
        }
        self.require(offset as usize + 1);
        for _ in 0..length {
            let value = self.peek(offset as usize);
            self.push(value);
        }
    }

    pub(super) fn poke(&mut self, offset: i64) {
        let value = self.pop();
        if offset >= MAX_REACH {
            let args = [self.b.int(offset), value, self.opcode_name()];
            self.on_stack(&stack::POKE, &args);
        } else if let Some(slot) = self.pending.iter_mut().nth_back(offset as usize) {
            *slot = value;
        } else {
            self.require(offset as usize + 1);
            self.b.op(Op::StackPoke(offset as u32 - self.pending.len() as u32), &[value]);
        }
    }

    pub(super) fn discard(&mut self, count: i64) {
        if count > MAX_REACH {
            self.on_top_values(&stack::DROP, count);
        } else {
            self.pop_many(count as usize);
        }
    }

    /// Before an error after which a REPL shows the stack.
    pub(super) fn settle(&mut self) {
        if self.module.exports.is_some() {
            self.on_stack(&stack::SETTLE, &[]);
        }
    }

    /// Builds `then` for when `condition` is true, and goes on where it is false.
    pub(super) fn arm(&mut self, condition: Value, then: impl FnOnce(&mut Self)) -> Arm {
        let (yes, no, pending) = (self.b.block(), self.b.block(), self.pending.clone());
        self.b.branch(condition, yes, no);
        self.b.switch_to(yes);
        then(self);
        let arm = Arm { end: self.b.current_block(), pending: std::mem::replace(&mut self.pending, pending) };
        self.b.switch_to(no);
        arm
    }

    /// Joins `arms` with the current path. Values stay pending as far as they are on all of them.
    pub(super) fn join(&mut self, mut arms: Vec<Arm>) {
        if arms.is_empty() {
            return;
        }
        arms.push(Arm { end: self.b.current_block(), pending: std::mem::take(&mut self.pending) });
        let keep = arms.iter().map(|arm| arm.pending.len()).min().unwrap_or(0);
        let kept = |arm: &Arm, index: usize| arm.pending[arm.pending.len() - keep + index];
        let (join, mut varying) = (self.b.block(), Vec::new());
        for index in 0..keep {
            let first = kept(&arms[0], index);
            if arms.iter().all(|arm| kept(arm, index) == first) {
                self.pending.push(first);
            } else {
                self.pending.push(self.b.block_param(join));
                varying.push(index);
            }
        }
        for arm in &arms {
            self.b.switch_to(arm.end);
            self.b.push_all(&arm.pending[..arm.pending.len() - keep]);
            self.b.jump(join, &varying.iter().map(|index| kept(arm, *index)).collect::<Vec<_>>());
        }
        self.b.switch_to(join);
    }
}
