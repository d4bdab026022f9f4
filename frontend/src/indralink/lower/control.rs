//! Branches and loops.
//!
//! By the language's rules, each round of a `for` has the rest of the array, its *remainder*, on the stack
//! under the element. Where the flow analysis shows that nothing looks at it, the loop runs on a counter,
//! and nil stands in for the remainder:
//!
//! ```text
//! xs for BODY next        for i in 0..length(xs): push nil; push xs[i]; BODY; pop
//! 1 n range for ...       the same from 1 to n, and no array is made
//! ```
//!
//! A REPL or a host sees the stack that an error leaves. In a program for one of those a *cursor* stands in
//! instead of nil, from which the runtime can work the remainder out; see [`cursor`].

use alloc::vec::Vec;

use pintail_midend::hla::{BlockId, Comparison, IntOp, Kinds, Op, Shape, Value};
use pintail_runtime::builtins::indralink::array::ARRAYS;
use pintail_runtime::builtins::indralink::classes::CURSOR;
use pintail_runtime::builtins::indralink::cursor;

use super::Lowering;
use super::operands::Operand;
use super::ownership::Ownership;
use crate::indralink::words::Control;

/// Stands on the stack in place of a remainder that nothing looks at.
const NO_REMAINDER: Operand = Operand { value: Value::NIL, kinds: Kinds::NIL, ownership: Ownership::Owned };

/// A branch or loop whose end has not been reached.
pub enum OpenConstruct {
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
    kind: LoopKind,
}

#[derive(Clone, Copy)]
enum LoopKind {
    While,
    /// A `for` with its remainder on the stack.
    Remainder,
    /// A `for` whose remainder nothing looks at, so that nil or a cursor stands in for it. It keeps its array, if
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
                let holds = self.pop_condition();
                let run = self.builder.block();
                let skip = self.builder.block();
                self.builder.branch(holds, run, skip);
                self.builder.switch_to(run);
                self.open.push(OpenConstruct::Branch { skip });
            }
            Control::Else | Control::Endif => {
                let Some(OpenConstruct::Branch { skip }) = self.open.pop() else {
                    unreachable!("bad nesting")
                };
                let join = if control == Control::Else { self.builder.block() } else { skip };
                self.flush();
                self.builder.jump(join, &[]);
                self.builder.switch_to(skip);
                if control == Control::Else {
                    self.open.push(OpenConstruct::Branch { skip: join });
                }
            }
            Control::While => {
                let holds = self.pop_condition();
                self.begin_loop(holds, |_, holds| (holds, LoopKind::While));
            }
            Control::For if self.module.flow.needs_remainder(self.body, self.index) => {
                self.begin_for_with_remainder()
            }
            Control::For => self.begin_for_with_index(),
            Control::Next | Control::Loop => self.end_loop(),
            Control::Break => {
                let innermost =
                    self.open.iter().rev().find_map(OpenConstruct::as_loop).expect("a loop to leave");
                match innermost.kind {
                    LoopKind::While => {}
                    LoopKind::Counter { .. } => {
                        self.pop::<1>();
                    }
                    LoopKind::Remainder => {
                        let remainder = self.pop_remainder();
                        self.release(remainder);
                    }
                }
                self.flush();
                self.builder.jump(innermost.exit, &[]);
            }
            Control::Return => {
                self.flush();
                let arrays: Vec<_> = self.open.iter().filter_map(|open| open.as_loop()?.array()).collect();
                for array in arrays {
                    self.release(array);
                }
                self.builder.jump(self.exit, &[]);
            }
        }
    }

    /// Pops a condition and gives its truth, with the virtual stack flushed for the branch.
    fn pop_condition(&mut self) -> Value {
        let [condition] = self.pop();
        self.flush();
        self.truth(condition)
    }

    fn pop_remainder(&mut self) -> Operand {
        let [remainder] = self.pop();
        self.expect(remainder, ARRAYS, "the remainder of its `for`, or another array, on top", &[remainder])
    }

    /// Opens a loop whose head has one parameter, which starts as `first`, and gives that parameter. `test`
    /// builds the head from it, and gives the condition on which the body runs.
    fn begin_loop(
        &mut self,
        first: Value,
        test: impl FnOnce(&mut Self, Value) -> (Value, LoopKind),
    ) -> Value {
        let head = self.builder.block();
        let body = self.builder.block();
        let exit = self.builder.block();
        self.flush();
        self.builder.jump(head, &[first]);
        self.builder.switch_to(head);
        let parameter = self.builder.block_param(head);
        let (goes_on, kind) = test(self, parameter);
        self.builder.branch(goes_on, body, exit);
        self.builder.switch_to(body);
        self.open.push(OpenConstruct::Loop(Loop { head, exit, kind }));
        parameter
    }

    /// Begins a `for` in its general form, where each round pushes the remainder and the next takes it back.
    fn begin_for_with_remainder(&mut self) {
        let first = self.pop_array();
        let first = self.make_owned(first);
        let kinds = self.module.flow.operand_kinds(self.body, self.index, 1) & ARRAYS;
        let zero = self.builder.int(0);
        let array = self.begin_loop(first.value, |this, array| {
            let length = this.length(array);
            let goes_on = this.builder.compare_ints(Comparison::Ne, length, zero);
            this.if_else(goes_on, |_| {}, |this| this.release(Operand::owned(array, kinds)));
            (goes_on, LoopKind::Remainder)
        });
        let array = Operand::owned(array, kinds);
        let remainder = self.rest(array);
        let element = self.element(array, zero);
        self.push_for_round(remainder, element);
    }

    /// Begins a `for` over an array whose remainder nothing looks at.
    fn begin_for_with_index(&mut self) {
        let array = self.pop_array();
        let array = self.make_owned(array);
        let length = self.length(array.value);
        let zero = self.builder.int(0);
        let step = self.builder.int(1);
        let cursor = self.new_cursor(array.value, [Value::NIL; 2], step);
        let index = self.begin_loop(zero, |this, counter| {
            let goes_on = this.builder.compare_ints(Comparison::Lt, counter, length);
            (goes_on, LoopKind::Counter { counter, step, array: Some(array) })
        });
        let element = self.element(array, index);
        let stand_in = cursor.map_or(NO_REMAINDER, |cursor| self.advance_cursor(cursor, index));
        self.push_for_round(stand_in, element);
    }

    /// Begins a `range for` that needs no array.
    pub(super) fn begin_for_over_range(&mut self, [first, last]: [Value; 2]) {
        let builder = &mut self.builder;
        let one = builder.int(1);
        let two = builder.int(2);
        let descends = builder.compare_ints(Comparison::Gt, first, last);
        // The step is 1, or -1 if the range descends.
        let descends = builder.op(Op::BoolToInt, &[descends]);
        let turn = builder.int_op(IntOp::Mul, descends, two);
        let step = builder.int_op(IntOp::Sub, one, turn);
        // A range of all INTs would wrap to its own start, and so look empty. It ends one round early instead,
        // which no run lasts long enough to see.
        let end = builder.int_op(IntOp::Add, last, step);
        let wraps = builder.compare_ints(Comparison::Eq, end, first);
        let end = builder.if_else(wraps, |_| last, |_| end);
        let cursor = self.new_cursor(Value::NIL, [first, last], step);
        let counter = self.begin_loop(first, |this, counter| {
            let goes_on = this.builder.compare_ints(Comparison::Ne, counter, end);
            (goes_on, LoopKind::Counter { counter, step, array: None })
        });
        let stand_in = cursor.map_or(NO_REMAINDER, |cursor| {
            let progress = self.builder.int_op(IntOp::Sub, counter, first);
            self.advance_cursor(cursor, progress)
        });
        self.push_for_round(stand_in, Operand::owned(counter, Kinds::INT));
    }

    /// Makes the cursor of a counting loop over an array or a range, if the program needs one.
    fn new_cursor(&mut self, array: Value, [first, last]: [Value; 2], step: Value) -> Option<Value> {
        let fields = [array, first, last, step, self.builder.int(0)];
        self.errors_are_survived().then(|| self.builder.op(Op::New(CURSOR), &fields))
    }

    /// Notes how far a loop has come, and gives its cursor as an operand. No run lasts for 2^62 rounds.
    fn advance_cursor(&mut self, cursor: Value, progress: Value) -> Operand {
        let progress = self.assume(progress, Kinds::FIXNUM);
        self.builder.op(Op::SetField(Shape::Record, cursor::field::PROGRESS), &[cursor, progress]);
        Operand::owned(cursor, Kinds::of(CURSOR))
    }

    fn push_for_round(&mut self, remainder: Operand, element: Operand) {
        self.stack.push(remainder);
        self.stack.push(element);
    }

    /// Lowers `loop` or `next`: jumps back to the head, and goes on at the exit.
    fn end_loop(&mut self) {
        let Some(OpenConstruct::Loop(ended)) = self.open.pop() else { unreachable!("bad nesting") };
        let next = match ended.kind {
            LoopKind::While => self.pop_condition(),
            LoopKind::Remainder => {
                let remainder = self.pop_remainder();
                self.make_owned(remainder).value
            }
            LoopKind::Counter { counter, step, .. } => {
                self.pop::<1>();
                self.builder.int_op(IntOp::Add, counter, step)
            }
        };
        self.flush();
        self.builder.jump(ended.head, &[next]);
        self.builder.switch_to(ended.exit);
        if let Some(array) = ended.array() {
            self.release(array);
        }
    }
}

impl OpenConstruct {
    fn as_loop(&self) -> Option<Loop> {
        if let OpenConstruct::Loop(found) = self { Some(*found) } else { None }
    }
}

impl Loop {
    /// The array to which the loop holds a reference until it ends.
    fn array(self) -> Option<Operand> {
        if let LoopKind::Counter { array, .. } = self.kind { array } else { None }
    }
}
