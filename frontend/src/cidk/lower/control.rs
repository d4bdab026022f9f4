//! Branches and loops.

use pintail_midend::hla::{Comparison, IntOp, Value};
use pintail_runtime::builtins::cidk::numbers::MICROSECONDS;
use pintail_runtime::builtins::cidk::stack::CUT;

use super::{Lowering, values};
use crate::cidk::code::Code;

impl Lowering<'_, '_> {
    pub(super) fn if_(&mut self, yes: &Code, no: &Code) {
        let condition = self.pop();
        let truth = values::truth(&mut self.b, condition);
        let arm = self.arm(truth, |this| this.code(yes));
        self.code(no);
        self.join(vec![arm]);
    }

    pub(super) fn for_(&mut self, pushes_index: bool, body: &Code) {
        let count = self.pop_int("an Int as its count");
        self.repeat(count, |this, index| {
            if pushes_index {
                this.push(index);
            }
            this.code(body);
        });
    }

    pub(super) fn clock(&mut self, body: &Code) {
        let count = self.pop_int("an Int as its count");
        let start = self.b.builtin(&MICROSECONDS, &[]);
        if let Some(surplus @ 0..) = body.summary.net {
            self.repeat(count, |this, _| {
                this.code(body);
                this.discard(surplus);
            });
        } else {
            let height = self.depth();
            self.repeat(count, |this, _| {
                this.code(body);
                this.on_stack(&CUT, &[height]);
            });
        }
        let (end, thousand) = (self.b.builtin(&MICROSECONDS, &[]), self.b.int(1000));
        let elapsed = self.b.int_op(IntOp::Sub, end, start);
        let milliseconds = self.b.int_op(IntOp::Div, elapsed, thousand);
        self.push(milliseconds);
    }

    fn repeat(&mut self, count: Value, round: impl FnOnce(&mut Self, Value)) {
        let (head, body, after) = (self.b.block(), self.b.block(), self.b.block());
        let (index, zero, one) = (self.b.block_param(head), self.b.int(0), self.b.int(1));
        self.flush();
        self.b.jump(head, &[zero]);
        self.b.switch_to(head);
        let more = self.b.compare_ints(Comparison::Lt, index, count);
        self.b.branch(more, body, after);
        self.b.switch_to(body);
        round(self, index);
        self.flush();
        let next = self.b.int_op(IntOp::Add, index, one);
        self.b.jump(head, &[next]);
        self.b.switch_to(after);
    }
}
