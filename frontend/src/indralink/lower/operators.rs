//! Arithmetic, comparisons, conditions and conversions.

use pintail_midend::hla::{Comparison, Dynamic, FloatOp, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::convert::{INT_BOUND, TO_BOOL, TO_FLOAT, TO_INT, TO_STRING};
use pintail_runtime::builtins::indralink::strings::{CONCATENATE, REPEAT};
use pintail_runtime::builtins::words::ZERO_DIVISOR;

use super::Lowering;
use super::operands::{Choice, Operand};
use crate::indralink::words::Word;

impl Lowering<'_, '_, '_> {
    pub(super) fn arithmetic(&mut self, word: Word) {
        let [a, b] = self.take_plain();
        let (operands, mut choice) = ([a.value, b.value], Choice::default());
        let (operation, wanted) = match word {
            Word::Add => {
                self.case(&mut choice, &[(a, Kinds::TEXT), (b, Kinds::TEXT)], |this| {
                    (this.b.builtin(&CONCATENATE, &operands), Kinds::TEXT)
                });
                (Dynamic::Add, "two numbers or two STRINGs")
            }
            Word::Multiply => {
                self.case(&mut choice, &[(a, Kinds::TEXT), (b, Kinds::INT)], |this| {
                    (this.b.builtin(&REPEAT, &operands), Kinds::TEXT)
                });
                (Dynamic::Multiply, "two numbers, or a STRING and an INT")
            }
            Word::Subtract => (Dynamic::Subtract, "two numbers"),
            _ => (Dynamic::Divide, "two numbers"),
        };
        self.case(&mut choice, &[], |this| {
            let [a, b] = [a, b].map(|operand| this.expect(operand, Kinds::NUMBER, wanted, &[a, b]));
            match word {
                Word::Divide => this.divide(a, b),
                _ => (this.b.dynamic(operation, &operands), Kinds::NUMBER),
            }
        });
        self.give_chosen(choice);
    }

    fn divide(&mut self, a: Operand, b: Operand) -> (Value, Kinds) {
        let mut choice = Choice::default();
        self.case(&mut choice, &[(a, Kinds::INT), (b, Kinds::INT)], |this| {
            this.divide_ints(IntOp::Div, a, b)
        });
        self.case(&mut choice, &[], |this| {
            let (a, b, zero) = (this.float_of(a), this.float_of(b), this.b.float(0.0));
            this.check_divisor(Op::FloatCompare(Comparison::Ne), b, zero);
            (this.b.op(Op::Float(FloatOp::Div), &[a, b]), Kinds::FLOAT)
        });
        let quotient = self.chosen(choice);
        (quotient.value, quotient.kinds)
    }

    pub(super) fn remainder(&mut self) {
        let [a, b] = self.take();
        let [a, b] = [a, b].map(|operand| self.expect(operand, Kinds::INT, "two INTs", &[a, b]));
        let (remainder, kinds) = self.divide_ints(IntOp::Rem, a, b);
        self.give(remainder, kinds);
    }

    fn divide_ints(&mut self, op: IntOp, a: Operand, b: Operand) -> (Value, Kinds) {
        if self.b.program.constants.as_int(b.value).is_none_or(|divisor| divisor == 0) {
            let zero = self.b.int(0);
            self.check_divisor(Op::IntCompare(Comparison::Ne), b.value, zero);
        }
        (self.b.int_op(op, a.value, b.value), Kinds::INT)
    }

    fn check_divisor(&mut self, differs: Op, divisor: Value, zero: Value) {
        let (divides, word) = (self.b.op(differs, &[divisor, zero]), self.b.text(&self.word));
        self.b.guard(divides, &ZERO_DIVISOR, &[word]);
    }

    fn float_of(&mut self, number: Operand) -> Value {
        let mut choice = Choice::default();
        self.case(&mut choice, &[(number, Kinds::INT)], |this| this.unary(Op::IntToFloat, number));
        self.case(&mut choice, &[], |_| (number.value, Kinds::FLOAT));
        self.chosen(choice).value
    }

    fn unary(&mut self, op: Op, operand: Operand) -> (Value, Kinds) {
        let result = self.b.op(op, &[operand.value]);
        (result, self.b.kinds_of(result))
    }

    pub(super) fn give_chosen(&mut self, choice: Choice) {
        let result = self.chosen(choice);
        self.hold_back(result);
    }

    pub(super) fn compare(&mut self, comparison: Comparison) {
        let [a, b] = self.take_plain();
        let (both, mut choice) = (|kinds| [(a, kinds), (b, kinds)], Choice::default());
        let ints = |this: &mut Self, a, b| (this.b.compare_ints(comparison, a, b), Kinds::BOOL);
        self.case(&mut choice, &both(Kinds::INT), |this| ints(this, a.value, b.value));
        self.case(&mut choice, &both(Kinds::TEXT), |this| {
            (this.compare_strings(comparison, a, b), Kinds::BOOL)
        });
        let mut wanted = "two numbers or two STRINGs";
        if matches!(comparison, Comparison::Eq | Comparison::Ne) {
            wanted = "two numbers, two STRINGs or two BOOLs";
            self.case(&mut choice, &both(Kinds::BOOL), |this| {
                let [a, b] = [a, b].map(|truth| this.unary(Op::BoolToInt, truth).0);
                ints(this, a, b)
            });
        }
        self.case(&mut choice, &[], |this| {
            let numbers = [a, b].map(|operand| this.expect(operand, Kinds::NUMBER, wanted, &[a, b]));
            let floats = numbers.map(|number| this.float_of(number));
            (this.b.op(Op::FloatCompare(comparison), &floats), Kinds::BOOL)
        });
        self.give_chosen(choice);
    }

    /// Whether a BOOL or an INT holds.
    pub(super) fn truth(&mut self, condition: Operand) -> Value {
        let mut choice = Choice::default();
        self.case(&mut choice, &[(condition, Kinds::BOOL)], |_| (condition.value, Kinds::BOOL));
        self.case(&mut choice, &[], |this| {
            this.expect(condition, Kinds::INT, "a BOOL or an INT", &[condition]);
            this.is_not_zero(condition)
        });
        self.chosen(choice).value
    }

    fn is_not_zero(&mut self, int: Operand) -> (Value, Kinds) {
        let zero = self.b.int(0);
        (self.b.compare_ints(Comparison::Ne, int.value, zero), Kinds::BOOL)
    }

    pub(super) fn logic(&mut self, word: Word) {
        let [a, b] = self.take().map(|operand| self.truth(operand));
        let (if_true, if_false) = if word == Word::And { (b, Value::FALSE) } else { (Value::TRUE, b) };
        let result = self.b.if_else(a, |_| if_true, |_| if_false);
        self.give(result, Kinds::BOOL);
    }

    pub(super) fn convert(&mut self, word: Word) {
        let ([operand], mut choice) = (self.take_plain(), Choice::default());
        let (same, builtin) = match word {
            Word::Int => {
                self.case(&mut choice, &[(operand, Kinds::FLOAT)], |this| {
                    for (comparison, bound) in [(Comparison::Ge, -INT_BOUND), (Comparison::Lt, INT_BOUND)] {
                        let bound = this.b.float(bound);
                        let fits = this.b.op(Op::FloatCompare(comparison), &[operand.value, bound]);
                        this.b.guard(fits, &TO_INT, &[operand.value]);
                    }
                    this.unary(Op::FloatToInt, operand)
                });
                self.case(&mut choice, &[(operand, Kinds::BOOL)], |this| this.unary(Op::BoolToInt, operand));
                (Kinds::INT, &TO_INT)
            }
            Word::Float => {
                self.case(&mut choice, &[(operand, Kinds::INT)], |this| this.unary(Op::IntToFloat, operand));
                (Kinds::FLOAT, &TO_FLOAT)
            }
            Word::Bool => {
                self.case(&mut choice, &[(operand, Kinds::INT)], |this| this.is_not_zero(operand));
                (Kinds::BOOL, &TO_BOOL)
            }
            _ => (Kinds::TEXT, &TO_STRING),
        };
        self.case(&mut choice, &[(operand, same)], |_| (operand.value, same));
        self.case(&mut choice, &[], |this| this.unary(Op::Builtin(builtin), operand));
        self.give_chosen(choice);
    }
}
