//! Branches and loops.

use pintail_midend::hla::{Comparison, IntOp, Value};
use pintail_runtime::builtins::cidk::numbers::MICROSECONDS;
use pintail_runtime::builtins::cidk::stack::CUT;

use super::{Lowering, values};
use crate::cidk::code::Code;

impl Lowering<'_, '_> {
    /// Pops a condition, and runs one of two pieces of code.
    pub(super) fn if_(&mut self, yes: &Code, no: &Code) {
        let condition = self.pop();
        let truth = values::truth(&mut self.builder, condition);
        let arm = self.arm(truth, |this| this.code(yes));
        self.code(no);
        self.join(vec![arm]);
    }

    /// Pops a count, and runs `body` that many times.
    pub(super) fn for_(&mut self, pushes_index: bool, body: &Code) {
        let count = self.pop_int("an Int as its count");
        self.repeat(count, |this, index| {
            if pushes_index {
                this.push(index);
            }
            this.code(body);
        });
    }

    /// Pops a count, runs `body` that many times while dropping what it leaves, and pushes the milliseconds taken.
    pub(super) fn clock(&mut self, body: &Code) {
        let count = self.pop_int("an Int as its count");
        let start = self.builder.builtin(&MICROSECONDS, &[]);
        if let Some(surplus @ 0..) = body.summary.net_effect {
            self.repeat(count, |this, _| {
                this.code(body);
                this.discard(surplus);
            });
        } else {
            let height = self.depth();
            self.repeat(count, |this, _| {
                this.code(body);
                this.call_on_real_stack(&CUT, &[height]);
            });
        }
        let end = self.builder.builtin(&MICROSECONDS, &[]);
        let thousand = self.builder.int(1000);
        let elapsed = self.builder.int_op(IntOp::Sub, end, start);
        let milliseconds = self.builder.int_op(IntOp::Div, elapsed, thousand);
        self.push(milliseconds);
    }

    /// Builds a loop that runs `round` with each index from 0 up to `count`.
    fn repeat(&mut self, count: Value, round: impl FnOnce(&mut Self, Value)) {
        let head = self.builder.block();
        let body = self.builder.block();
        let after = self.builder.block();
        let index = self.builder.block_param(head);
        let zero = self.builder.int(0);
        let one = self.builder.int(1);
        self.flush();
        self.builder.jump(head, &[zero]);
        self.builder.switch_to(head);
        let more = self.builder.compare_ints(Comparison::Lt, index, count);
        self.builder.branch(more, body, after);
        self.builder.switch_to(body);
        round(self, index);
        self.flush();
        let next = self.builder.int_op(IntOp::Add, index, one);
        self.builder.jump(head, &[next]);
        self.builder.switch_to(after);
    }
}
