//! Taking operands and giving results, testing their types, and counting references to arrays.

use pintail_midend::hla::{BlockId, Builtin, IntOp, Kind, Kinds, Op, Shape, Value};
use pintail_runtime::builtins::indralink::SPELLED;
use pintail_runtime::builtins::indralink::array::{ARRAYS, field, tally};
use pintail_runtime::builtins::indralink::errors::WRONG_TYPE;
use pintail_runtime::builtins::words::UNDERFLOW;

use super::{Lowering, Setting};
use crate::indralink::syntax::Target;
use crate::stack::DataStack;

/// More values than this are not held back from the stack, so that no word has many to look through.
const MAX_HELD_BACK: usize = 8;

#[derive(Clone, Copy)]
pub struct Operand {
    pub value: Value,
    /// A bound on what it can be.
    pub kinds: Kinds,
    pub tenure: Tenure,
}

/// Whether an operand, should it be an array, is among those that the array's tally counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tenure {
    Owned,
    /// It relies on the reference of a variable or literal, and so must be owned before any variable or
    /// array changes. If it is a local's last read, it then takes that reference over.
    Borrowed {
        from: Option<Target>,
        is_last: bool,
    },
}

impl Operand {
    pub fn owned(value: Value, kinds: Kinds) -> Operand {
        Operand { value, kinds, tenure: Tenure::Owned }
    }

    pub fn lender(&self) -> Option<Target> {
        if let Tenure::Borrowed { from, .. } = self.tenure { from } else { None }
    }
}

/// A value that is computed in one of several ways, depending on the types of operands.
#[derive(Default)]
pub struct Choice {
    /// Where the cases meet, once one has needed a test.
    join: Option<BlockId>,
    /// The value of the case that always applies, if there is one.
    decided: Option<Value>,
    /// What the cases that can apply may give.
    kinds: Kinds,
}

impl Lowering<'_, '_, '_> {
    /// Pops operands, and gives them bottom first.
    pub(super) fn take<const N: usize>(&mut self) -> [Operand; N] {
        if self.chain.as_ref().is_some_and(|chain| chain.place + N >= self.top.len()) {
            self.end_chain();
        }
        let missing = N.saturating_sub(self.top.len());
        let details = [self.b.text(&self.word), self.b.int(N as i64)];
        self.b.require(missing as u32, &UNDERFLOW, &details);
        for index in (0..missing).rev() {
            let kinds = self.module.flow.operand_kinds(self.body, self.at, index);
            self.top.insert(0, Operand::owned(self.b.pop(), kinds));
        }
        let rest = self.top.len() - N;
        let operands: [Operand; N] = std::array::from_fn(|index| self.top[rest + index]);
        self.top.truncate(rest);
        for below in &mut self.top {
            if let Tenure::Borrowed { from, is_last } = &mut below.tenure {
                *is_last &= operands.iter().all(|operand| operand.lender() != *from);
            }
        }
        self.before_failure();
        operands
    }

    /// Takes operands that are not floats or arrays, and checks them.
    pub(super) fn take_typed<const N: usize>(&mut self, kinds: [Kinds; N], wanted: &str) -> [Value; N] {
        let operands = self.take::<N>();
        for (operand, kinds) in operands.into_iter().zip(kinds) {
            self.expect(operand, kinds, wanted, &[operand]);
        }
        operands.map(|operand| operand.value)
    }

    pub(super) fn give(&mut self, value: Value, kinds: Kinds) {
        self.hold_back(Operand::owned(value, kinds & self.b.kinds_of(value)));
    }

    pub(super) fn hold_back(&mut self, operand: Operand) {
        if self.top.len() >= MAX_HELD_BACK {
            self.flush();
        }
        self.top.push(operand);
    }

    /// Puts all that has been held back on the stack.
    pub(super) fn flush(&mut self) {
        self.end_chain();
        self.end_loans();
        for operand in std::mem::take(&mut self.top) {
            self.b.push(operand.value);
        }
    }

    /// Where the stack outlives an error, it must hold all that lies below the failing word's operands.
    pub(super) fn before_failure(&mut self) {
        if !matches!(self.module.setting, Setting::Alone) {
            self.flush();
        }
    }

    pub(super) fn on_real_stack(&mut self, builtin: &'static Builtin, arguments: &[Value]) {
        self.flush();
        self.b.builtin(builtin, arguments);
    }
}

/// References.
impl Lowering<'_, '_, '_> {
    pub(super) fn end_loans(&mut self) {
        for index in 0..self.top.len() {
            self.top[index] = self.own(self.top[index]);
        }
    }

    pub(super) fn own(&mut self, operand: Operand) -> Operand {
        match operand.tenure {
            Tenure::Borrowed { from: Some(target), is_last: true } if operand.kinds.overlaps(ARRAYS) => {
                self.move_out(target.name, operand);
            }
            Tenure::Borrowed { .. } => self.count(operand, 1),
            Tenure::Owned => {}
        }
        Operand { tenure: Tenure::Owned, ..operand }
    }

    /// Is done with an operand.
    pub(super) fn discard(&mut self, operand: Operand) {
        if operand.tenure == Tenure::Owned {
            self.count(operand, -1);
        }
    }

    /// Changes the number of references, if the operand is an array.
    pub(super) fn count(&mut self, operand: Operand, change: i64) {
        self.when_is(operand, ARRAYS, |this| {
            let (tally, index) = this.tally(operand.value, tally::REFERENCES);
            let (references, change) =
                (this.b.op(Op::Element(Kind::INTS), &[tally, index]), this.b.int(change));
            let references = this.b.int_op(IntOp::Add, references, change);
            this.b.op(Op::SetElement(Kind::INTS), &[tally, index, references]);
        });
    }

    /// An array's tally, and an index into it.
    pub(super) fn tally(&mut self, array: Value, index: usize) -> (Value, Value) {
        (self.field(array, field::TALLY, Kinds::INTS), self.b.int(index as i64))
    }

    pub(super) fn field(&mut self, record: Value, field: u32, kinds: Kinds) -> Value {
        let value = self.b.op(Op::Field(Shape::Record, field), &[record]);
        self.assume(value, kinds)
    }

    pub(super) fn assume(&mut self, value: Value, kinds: Kinds) -> Value {
        self.b.op(Op::Assume(kinds), &[value]);
        value
    }
}

/// Types.
impl Lowering<'_, '_, '_> {
    pub(super) fn is(&mut self, operand: Operand, kinds: Kinds) -> Value {
        match operand.kinds {
            known if !known.overlaps(kinds) => Value::FALSE,
            known if known.within(kinds) => Value::TRUE,
            _ => self.b.is(operand.value, kinds),
        }
    }

    /// Fails, blaming one or two operands, unless `operand` has one of the kinds. Gives it with that known.
    pub(super) fn expect(
        &mut self,
        operand: Operand,
        kinds: Kinds,
        wanted: &str,
        blamed: &[Operand],
    ) -> Operand {
        let fits = self.is(operand, kinds);
        if fits != Value::TRUE {
            let second = blamed.get(1).map_or(Value::NIL, |it| it.value);
            let details = [self.b.text(&self.word), self.b.text(wanted), blamed[0].value, second];
            match fits {
                Value::FALSE => self.b.fail(&WRONG_TYPE, &details),
                _ => self.b.guard(fits, &WRONG_TYPE, &details),
            }
        }
        Operand { kinds: operand.kinds & kinds, ..operand }
    }

    pub(super) fn when_is(&mut self, operand: Operand, kinds: Kinds, then: impl FnOnce(&mut Self)) {
        match self.is(operand, kinds) {
            Value::FALSE => {}
            Value::TRUE => then(self),
            condition => self.either(condition, then, |_| {}),
        }
    }

    pub(super) fn either(
        &mut self,
        condition: Value,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let (yes, no, join) = (self.b.block(), self.b.block(), self.b.block());
        self.b.branch(condition, yes, no);
        self.b.switch_to(yes);
        then(self);
        self.b.jump(join, &[]);
        self.b.switch_to(no);
        otherwise(self);
        self.b.jump(join, &[]);
        self.b.switch_to(join);
    }

    /// Adds a case that applies if no earlier one does and all the operands have their kinds.
    /// `build` gives its value, and a bound on that.
    pub(super) fn case(
        &mut self,
        choice: &mut Choice,
        tests: &[(Operand, Kinds)],
        build: impl FnOnce(&mut Self) -> (Value, Kinds),
    ) {
        if choice.decided.is_some() || tests.iter().any(|(operand, kinds)| !operand.kinds.overlaps(*kinds)) {
            return;
        }
        let mut otherwise = None;
        for (operand, kinds) in tests {
            let fits = self.is(*operand, *kinds);
            if fits != Value::TRUE {
                let (next, otherwise) = (self.b.block(), *otherwise.get_or_insert_with(|| self.b.block()));
                self.b.branch(fits, next, otherwise);
                self.b.switch_to(next);
            }
        }
        let (value, kinds) = build(self);
        choice.kinds |= kinds;
        let Some(otherwise) = otherwise else {
            choice.decided = Some(value);
            return;
        };
        let join = *choice.join.get_or_insert_with(|| self.b.block());
        self.b.jump(join, &[value]);
        self.b.switch_to(otherwise);
    }

    /// Ends a choice, one of whose cases is sure to apply.
    pub(super) fn chosen(&mut self, choice: Choice) -> Operand {
        let next = choice.join.or_else(|| choice.decided.is_none().then(|| self.b.block()));
        let value = match next {
            None => choice.decided.unwrap_or(Value::NIL),
            Some(join) => {
                choice.decided.into_iter().for_each(|value| self.b.jump(join, &[value]));
                self.b.switch_to(join);
                self.b.block_param(join)
            }
        };
        Operand::owned(value, choice.kinds)
    }

    /// The operand, or its plain FLOAT if it has a spelling.
    pub(super) fn unspell(&mut self, operand: Operand) -> Operand {
        let (mut choice, spelled) = (Choice::default(), Kinds::of(SPELLED));
        self.case(&mut choice, &[(operand, spelled)], |this| {
            (this.field(operand.value, 0, Kinds::FLOAT), Kinds::FLOAT)
        });
        self.case(&mut choice, &[], |_| (operand.value, operand.kinds - spelled));
        Operand { tenure: operand.tenure, ..self.chosen(choice) }
    }

    /// Takes operands whose spelling does not matter.
    pub(super) fn take_plain<const N: usize>(&mut self) -> [Operand; N] {
        self.take().map(|operand| self.unspell(operand))
    }
}
