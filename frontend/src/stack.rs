//! The data stack, as the three stack languages lower it.
//!
//! Front ends say plainly what each word does to the stack. The optimiser's stack promotion then
//! turns slots into SSA values, parameters and results wherever it can follow them, so the
//! interpreter, which runs the plain form, checks that work too.

use pintail_midend::hla::{Builder, Builtin, Op, Value};

/// Stack operations for a [`Builder`].
pub trait DataStack {
    /// Goes on if the stack holds `count` values, and otherwise raises by calling `underflow`.
    /// Declare that built-in with `FAILS` alone: it must not look at the stack, which may be in registers.
    fn require(&mut self, count: u32, underflow: &'static Builtin, args: &[Value]);

    fn push(&mut self, value: Value);

    /// Only after [`DataStack::require`] or a push.
    fn pop(&mut self) -> Value;

    /// Pops `N` values, and gives them bottom first.
    fn pop_several<const N: usize>(&mut self) -> [Value; N] {
        let mut values = [(); N].map(|()| self.pop());
        values.reverse();
        values
    }

    /// Pushes values, bottom first.
    fn push_all(&mut self, values: &[Value]) {
        values.iter().for_each(|value| self.push(*value));
    }
}

impl DataStack for Builder<'_> {
    fn require(&mut self, count: u32, underflow: &'static Builtin, args: &[Value]) {
        if count > 0 {
            let enough = self.op(Op::StackHas(count), &[]);
            self.guard(enough, underflow, args);
        }
    }

    fn push(&mut self, value: Value) {
        self.op(Op::StackPush, &[value]);
    }

    fn pop(&mut self) -> Value {
        self.op(Op::StackPop, &[])
    }
}
