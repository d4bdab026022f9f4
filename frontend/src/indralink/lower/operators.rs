//! Arithmetic, comparisons, conditions and conversions.

use pintail_midend::hla::{Comparison, Dynamic, FloatOp, IntOp, Kinds, Op, Value};
use pintail_runtime::builtins::indralink::convert::{INT_BOUND, TO_BOOL, TO_FLOAT, TO_INT, TO_STRING};
use pintail_runtime::builtins::indralink::strings::{CONCATENATE, REPEAT};
use pintail_runtime::builtins::words::ZERO_DIVISOR;

use super::Lowering;
use super::operands::Operand;
use super::type_tests::TypeSwitch;
use crate::indralink::words::Word;

impl Lowering<'_, '_, '_> {
    /// Lowers `+`, `-`, `*` or `/`.
    pub(super) fn arithmetic(&mut self, word: Word) {
        let [left, right] = self.pop_plain();
        let operands = [left.value, right.value];
        let mut switch = TypeSwitch::default();
        let (operation, wanted) = match word {
            Word::Add => {
                self.case(&mut switch, &[(left, Kinds::TEXT), (right, Kinds::TEXT)], |this| {
                    (this.builder.builtin(&CONCATENATE, &operands), Kinds::TEXT)
                });
                (Dynamic::Add, "two numbers or two STRINGs")
            }
            Word::Multiply => {
                self.case(&mut switch, &[(left, Kinds::TEXT), (right, Kinds::INT)], |this| {
                    (this.builder.builtin(&REPEAT, &operands), Kinds::TEXT)
                });
                (Dynamic::Multiply, "two numbers, or a STRING and an INT")
            }
            Word::Subtract => (Dynamic::Subtract, "two numbers"),
            _ => (Dynamic::Divide, "two numbers"),
        };
        self.case(&mut switch, &[], |this| {
            let [left, right] =
                [left, right].map(|operand| this.expect(operand, Kinds::NUMBER, wanted, &[left, right]));
            match word {
                Word::Divide => this.divide(left, right),
                _ => (this.builder.dynamic(operation, &operands), Kinds::NUMBER),
            }
        });
        self.push_switch_result(switch);
    }

    /// The quotient of two numbers: an INT if both are, and otherwise a FLOAT.
    fn divide(&mut self, left: Operand, right: Operand) -> (Value, Kinds) {
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(left, Kinds::INT), (right, Kinds::INT)], |this| {
            this.divide_ints(IntOp::Div, left, right)
        });
        self.case(&mut switch, &[], |this| {
            let left = this.float_of(left);
            let right = this.float_of(right);
            let zero = this.builder.float(0.0);
            this.check_divisor(Op::FloatCompare(Comparison::Ne), right, zero);
            (this.builder.op(Op::Float(FloatOp::Div), &[left, right]), Kinds::FLOAT)
        });
        let quotient = self.end_switch(switch);
        (quotient.value, quotient.kinds)
    }

    pub(super) fn remainder(&mut self) {
        let [left, right] = self.pop();
        let [left, right] =
            [left, right].map(|operand| self.expect(operand, Kinds::INT, "two INTs", &[left, right]));
        let (remainder, kinds) = self.divide_ints(IntOp::Rem, left, right);
        self.push_owned(remainder, kinds);
    }

    /// Divides or takes the remainder, with a check of the divisor unless it is a constant other than zero.
    fn divide_ints(&mut self, op: IntOp, left: Operand, right: Operand) -> (Value, Kinds) {
        if self.builder.program.constants.as_int(right.value).is_none_or(|divisor| divisor == 0) {
            let zero = self.builder.int(0);
            self.check_divisor(Op::IntCompare(Comparison::Ne), right.value, zero);
        }
        (self.builder.int_op(op, left.value, right.value), Kinds::INT)
    }

    /// Goes on if the comparison `differs` holds between the divisor and zero.
    fn check_divisor(&mut self, differs: Op, divisor: Value, zero: Value) {
        let divides = self.builder.op(differs, &[divisor, zero]);
        let word = self.builder.text(&self.word);
        self.builder.guard(divides, &ZERO_DIVISOR, &[word]);
    }

    /// A number as a FLOAT.
    fn float_of(&mut self, number: Operand) -> Value {
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(number, Kinds::INT)], |this| this.unary(Op::IntToFloat, number));
        self.case(&mut switch, &[], |_| (number.value, Kinds::FLOAT));
        self.end_switch(switch).value
    }

    fn unary(&mut self, op: Op, operand: Operand) -> (Value, Kinds) {
        let result = self.builder.op(op, &[operand.value]);
        (result, self.builder.kinds_of(result))
    }

    /// Lowers `==`, `!=`, `<`, `<=`, `>` or `>=`.
    pub(super) fn compare(&mut self, comparison: Comparison) {
        let [left, right] = self.pop_plain();
        let both = |kinds| [(left, kinds), (right, kinds)];
        let mut switch = TypeSwitch::default();
        let ints =
            |this: &mut Self, left, right| (this.builder.compare_ints(comparison, left, right), Kinds::BOOL);
        self.case(&mut switch, &both(Kinds::INT), |this| ints(this, left.value, right.value));
        self.case(&mut switch, &both(Kinds::TEXT), |this| {
            (this.compare_strings(comparison, left, right), Kinds::BOOL)
        });
        let mut wanted = "two numbers or two STRINGs";
        if matches!(comparison, Comparison::Eq | Comparison::Ne) {
            wanted = "two numbers, two STRINGs or two BOOLs";
            self.case(&mut switch, &both(Kinds::BOOL), |this| {
                let [left, right] = [left, right].map(|truth| this.unary(Op::BoolToInt, truth).0);
                ints(this, left, right)
            });
        }
        self.case(&mut switch, &[], |this| {
            let numbers =
                [left, right].map(|operand| this.expect(operand, Kinds::NUMBER, wanted, &[left, right]));
            let floats = numbers.map(|number| this.float_of(number));
            (this.builder.op(Op::FloatCompare(comparison), &floats), Kinds::BOOL)
        });
        self.push_switch_result(switch);
    }

    /// Whether a BOOL or an INT holds.
    pub(super) fn truth(&mut self, condition: Operand) -> Value {
        let mut switch = TypeSwitch::default();
        self.case(&mut switch, &[(condition, Kinds::BOOL)], |_| (condition.value, Kinds::BOOL));
        self.case(&mut switch, &[], |this| {
            this.expect(condition, Kinds::INT, "a BOOL or an INT", &[condition]);
            this.is_not_zero(condition)
        });
        self.end_switch(switch).value
    }

    fn is_not_zero(&mut self, int: Operand) -> (Value, Kinds) {
        let zero = self.builder.int(0);
        (self.builder.compare_ints(Comparison::Ne, int.value, zero), Kinds::BOOL)
    }

    /// Lowers `and` or `or`.
    pub(super) fn logic(&mut self, word: Word) {
        let [left, right] = self.pop().map(|operand| self.truth(operand));
        let (if_true, if_false) =
            if word == Word::And { (right, Value::FALSE) } else { (Value::TRUE, right) };
        let result = self.builder.if_else(left, |_| if_true, |_| if_false);
        self.push_owned(result, Kinds::BOOL);
    }

    /// Lowers `int`, `float`, `bool` or `string`. Conversions between numbers are inline; others are calls.
    pub(super) fn convert(&mut self, word: Word) {
        let [operand] = self.pop_plain();
        let mut switch = TypeSwitch::default();
        let (same, builtin) = match word {
            Word::Int => {
                self.case(&mut switch, &[(operand, Kinds::FLOAT)], |this| {
                    for (comparison, bound) in [(Comparison::Ge, -INT_BOUND), (Comparison::Lt, INT_BOUND)] {
                        let bound = this.builder.float(bound);
                        let fits = this.builder.op(Op::FloatCompare(comparison), &[operand.value, bound]);
                        this.builder.guard(fits, &TO_INT, &[operand.value]);
                    }
                    this.unary(Op::FloatToInt, operand)
                });
                self.case(&mut switch, &[(operand, Kinds::BOOL)], |this| this.unary(Op::BoolToInt, operand));
                (Kinds::INT, &TO_INT)
            }
            Word::Float => {
                self.case(&mut switch, &[(operand, Kinds::INT)], |this| this.unary(Op::IntToFloat, operand));
                (Kinds::FLOAT, &TO_FLOAT)
            }
            Word::Bool => {
                self.case(&mut switch, &[(operand, Kinds::INT)], |this| this.is_not_zero(operand));
                (Kinds::BOOL, &TO_BOOL)
            }
            _ => (Kinds::TEXT, &TO_STRING),
        };
        self.case(&mut switch, &[(operand, same)], |_| (operand.value, same));
        self.case(&mut switch, &[], |this| this.unary(Op::Builtin(builtin), operand));
        self.push_switch_result(switch);
    }
}
