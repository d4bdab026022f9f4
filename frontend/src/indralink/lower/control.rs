//! Branches and loops.

use pintail_midend::hla::{BlockId, Comparison, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::array::ARRAYS;

use super::Lowering;
use super::operands::Operand;
use crate::indralink::words::Control;

pub enum Structure {
    /// `skip` is where control goes when the present side does not run.
    Branch {
        skip: BlockId,
    },
    Loop(Loop),
}

#[derive(Clone, Copy)]
pub struct Loop {
    /// Its parameter is the condition, the array or the counter.
    head: BlockId,
    exit: BlockId,
    stepping: Stepping,
}

#[derive(Clone, Copy)]
enum Stepping {
    While,
    /// A `for` with its remainder on the stack.
    Remainder,
    /// A `for` whose remainder nothing looks at, so that nil stands in for it. It keeps its array, if
    /// it has one, until it ends.
    Counter {
        counter: Value,
        step: Value,
        array: Option<Operand>,
    },
}

impl Lowering<'_, '_, '_> {
    pub(super) fn control(&mut self, control: Control) {
        match control {
            Control::If => {
                let (holds, run, skip) = (self.take_condition(), self.b.block(), self.b.block());
                self.b.branch(holds, run, skip);
                self.b.switch_to(run);
                self.open.push(Structure::Branch { skip });
            }
            Control::Else | Control::Endif => {
                let Some(Structure::Branch { skip }) = self.open.pop() else { unreachable!("bad nesting") };
                let join = if control == Control::Else { self.b.block() } else { skip };
                self.flush();
                self.b.jump(join, &[]);
                self.b.switch_to(skip);
                self.open.extend((control == Control::Else).then_some(Structure::Branch { skip: join }));
            }
            Control::While => {
                let holds = self.take_condition();
                self.begin_loop(holds, |_, holds| (holds, Stepping::While));
            }
            Control::For if self.module.flow.needs_remainder(self.body, self.at) => self.begin_consuming(),
            Control::For => self.begin_indexing(),
            Control::Next | Control::Loop => self.end_loop(),
            Control::Break => {
                let innermost = self.open.iter().rev().find_map(Structure::as_loop).expect("a loop to leave");
                match innermost.stepping {
                    Stepping::While => {}
                    Stepping::Counter { .. } => _ = self.take::<1>(),
                    Stepping::Remainder => {
                        let remainder = self.take_remainder();
                        self.discard(remainder);
                    }
                }
                self.flush();
                self.b.jump(innermost.exit, &[]);
            }
            Control::Return => {
                self.flush();
                let arrays: Vec<_> = self.open.iter().filter_map(|it| it.as_loop()?.array()).collect();
                arrays.into_iter().for_each(|array| self.discard(array));
                self.b.jump(self.exit, &[]);
            }
        }
    }

    fn take_condition(&mut self) -> Value {
        let [condition] = self.take();
        self.flush();
        self.truth(condition)
    }

    fn take_remainder(&mut self) -> Operand {
        let [remainder] = self.take();
        self.expect(remainder, ARRAYS, "the remainder of its `for`, or another array, on top", &[remainder])
    }

    /// `test` builds the head from its parameter, and tells whether the body runs.
    fn begin_loop(
        &mut self,
        first: Value,
        test: impl FnOnce(&mut Self, Value) -> (Value, Stepping),
    ) -> Value {
        let (head, body, exit) = (self.b.block(), self.b.block(), self.b.block());
        self.flush();
        self.b.jump(head, &[first]);
        self.b.switch_to(head);
        let parameter = self.b.block_param(head);
        let (goes_on, stepping) = test(self, parameter);
        self.b.branch(goes_on, body, exit);
        self.b.switch_to(body);
        self.open.push(Structure::Loop(Loop { head, exit, stepping }));
        parameter
    }

    fn begin_consuming(&mut self) {
        let first = self.take_array();
        let first = self.own(first);
        let kinds = self.module.flow.operand_kinds(self.body, self.at, 1) & ARRAYS;
        let zero = self.b.int(0);
        let array = self.begin_loop(first.value, |this, array| {
            let length = this.length(array);
            let goes_on = this.b.compare_ints(Comparison::Ne, length, zero);
            this.either(goes_on, |_| {}, |this| this.discard(Operand::owned(array, kinds)));
            (goes_on, Stepping::Remainder)
        });
        let array = Operand::owned(array, kinds);
        let pushed = [self.rest(array), self.element(array, zero)];
        self.top.extend(pushed);
    }

    fn begin_indexing(&mut self) {
        let array = self.take_array();
        let array = self.own(array);
        let (length, zero, step) = (self.length(array.value), self.b.int(0), self.b.int(1));
        let index = self.begin_loop(zero, |this, counter| {
            let goes_on = this.b.compare_ints(Comparison::Lt, counter, length);
            (goes_on, Stepping::Counter { counter, step, array: Some(array) })
        });
        let element = self.element(array, index);
        self.top.extend([Operand::owned(Value::NIL, Kinds::NIL), element]);
    }

    /// Begins a `range for` that needs no array.
    pub(super) fn begin_counting(&mut self, [first, last]: [Value; 2]) {
        let b = &mut self.b;
        let (one, two, descends) = (b.int(1), b.int(2), b.compare_ints(Comparison::Gt, first, last));
        let descends = b.op(Op::BoolToInt, &[descends]);
        let turn = b.int_op(IntOp::Mul, descends, two);
        let step = b.int_op(IntOp::Sub, one, turn);
        // Past the last of all INTs comes the first again. That loop ends one early, after centuries.
        let end = b.int_op(IntOp::Add, last, step);
        let wraps = b.compare_ints(Comparison::Eq, end, first);
        let end = b.if_else(wraps, |_| last, |_| end);
        let counter = self.begin_loop(first, |this, counter| {
            let goes_on = this.b.compare_ints(Comparison::Ne, counter, end);
            (goes_on, Stepping::Counter { counter, step, array: None })
        });
        self.top.extend([Operand::owned(Value::NIL, Kinds::NIL), Operand::owned(counter, Kinds::INT)]);
    }

    fn end_loop(&mut self) {
        let Some(Structure::Loop(ended)) = self.open.pop() else { unreachable!("bad nesting") };
        let next = match ended.stepping {
            Stepping::While => self.take_condition(),
            Stepping::Remainder => {
                let remainder = self.take_remainder();
                self.own(remainder).value
            }
            Stepping::Counter { counter, step, .. } => {
                self.take::<1>();
                self.b.int_op(IntOp::Add, counter, step)
            }
        };
        self.flush();
        self.b.jump(ended.head, &[next]);
        self.b.switch_to(ended.exit);
        ended.array().into_iter().for_each(|array| self.discard(array));
    }
}

impl Structure {
    fn as_loop(&self) -> Option<Loop> {
        if let Structure::Loop(found) = self { Some(*found) } else { None }
    }
}

impl Loop {
    fn array(self) -> Option<Operand> {
        if let Stepping::Counter { array, .. } = self.stepping { array } else { None }
    }
}
