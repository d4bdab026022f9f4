//! The table of keywords.

use pintail_midend::hla::{Dynamic, Kind, Op};
use pintail_runtime::builtins::duck::strings;

use super::{Expanded, Pass, Role, Written, compile_time, special};
use crate::Diagnostic;
use crate::duck::hosts::head_of;
use crate::duck::syntax::{Name, Names, counted};
use crate::duck::tree::{Collection, Expr, ExprKind};

pub struct Keyword {
    /// The form, with its operands in capitals.
    pub usage: &'static str,
    pub doc: &'static str,
    fewest_operands: usize,
    takes_more: bool,
    action: Action,
}

type Special = fn(&mut Pass<'_>, Written<'_>) -> Expanded;

enum Action {
    /// Evaluates its operands and does one thing with them.
    Operator(Op),
    Special(Special),
}

const fn dynamic(usage: &'static str, operation: Dynamic, doc: &'static str) -> Keyword {
    operator(usage, Op::Dynamic(operation), doc)
}

const fn operator(usage: &'static str, op: Op, doc: &'static str) -> Keyword {
    let (bytes, mut index, mut spaces) = (usage.as_bytes(), 0, 0);
    while index < bytes.len() {
        spaces += (bytes[index] == b' ') as usize;
        index += 1;
    }
    Keyword { usage, doc, fewest_operands: spaces, takes_more: false, action: Action::Operator(op) }
}

const fn exactly(count: usize, usage: &'static str, expand: Special, doc: &'static str) -> Keyword {
    Keyword { usage, doc, fewest_operands: count, takes_more: false, action: Action::Special(expand) }
}

const fn at_least(count: usize, usage: &'static str, expand: Special, doc: &'static str) -> Keyword {
    Keyword { takes_more: true, ..exactly(count, usage, expand, doc) }
}

#[rustfmt::skip]
pub static KEYWORDS: &[Keyword] = &[
    exactly(2, "(var NAME VALUE)", special::var, "Binds NAME to a new variable, to the end of the scope."),
    at_least(3, "(defun NAME PARAMS BODY...)", special::defun, "Binds NAME as a variable and a function. BODY recurses through `self`."),
    at_least(0, "(noscope FORM...)", special::noscope, "Evaluates the forms as statements of the surrounding scope."),
    exactly(2, "(setq NAME VALUE)", special::setq, "Assigns the variable NAME, or the global if there is none."),
    exactly(2, "(global NAME VALUE)", special::global, "Sets the global NAME."),
    at_least(2, "(lambda PARAMS BODY...)", special::lambda, "A closure. PARAMS may end in `&rest NAME`."),
    at_least(1, "(funcall F ARG...)", special::funcall, "Calls the value of F."),
    at_least(2, "(apply F ARG... LIST)", special::apply, "Calls F with the ARGs and then the elements of LIST."),
    exactly(3, "(if CONDITION THEN ELSE)", special::if_, "THEN if CONDITION is true, otherwise ELSE."),
    at_least(2, "(when CONDITION BODY...)", special::when, "BODY if CONDITION is true, otherwise nil."),
    at_least(2, "(unless CONDITION BODY...)", special::unless, "BODY if CONDITION is false, otherwise nil."),
    at_least(2, "(while CONDITION BODY...)", special::while_, "Repeats BODY while CONDITION is true. Gives nil."),
    exactly(1, "(quote FORM)", special::quote, "A fresh copy of FORM as data."),
    at_least(0, "(nop ANY...)", special::nop, "Nil. The operands are not compiled."),
    at_least(0, "(declare NAME TYPE SCRIPT)", special::nop, "Tells inference how many arguments NAME takes. SCRIPT is optional."),
    at_least(3, "(defmacro NAME PARAMS BODY...)", compile_time::defmacro, "Defines a macro, which turns its operands into code."),
    at_least(0, "(comptime FORM...)", compile_time::comptime, "Runs the forms while compiling, and stands for the last value."),
    exactly(1, "(__error TEXT)", special::error, "Stops compilation with the message TEXT."),
    dynamic("(+ A B)", Dynamic::Add, "The sum. Integers wrap at 64 bits."),
    dynamic("(- A B)", Dynamic::Subtract, "The difference."),
    dynamic("(* A B)", Dynamic::Multiply, "The product."),
    dynamic("(/ A B)", Dynamic::Divide, "The quotient. Integers round toward zero."),
    dynamic("(< A B)", Dynamic::Less, "Whether the number A is less than B."),
    dynamic("(> A B)", Dynamic::Greater, "Whether the number A is greater than B."),
    dynamic("(= A B)", Dynamic::Equal, "Compares numbers of one type and strings by value, and all else by identity."),
    dynamic("(not X)", Dynamic::Not, "The opposite of the truth of X; 1 or 0 if X is a number."),
    operator("(cons A B)", Op::New(Kind::CONS), "A new cons."),
    at_least(0, "(list X...)", special::list, "A new list. The operands are evaluated from right to left."),
    dynamic("(car SEQUENCE)", Dynamic::Car, "The first element of a list, vector or string."),
    dynamic("(cdr SEQUENCE)", Dynamic::Cdr, "All but the first element, sharing storage."),
    dynamic("(set-car SEQUENCE X)", Dynamic::SetCar, "Replaces the first element, and gives SEQUENCE."),
    dynamic("(set-cdr SEQUENCE X)", Dynamic::SetCdr, "Replaces the rest of a list, or cuts a vector. Gives SEQUENCE."),
    dynamic("(null? X)", Dynamic::IsEmpty, "Whether X is nil, an empty vector or an empty string."),
    dynamic("(length SEQUENCE)", Dynamic::Length, "The number of elements or bytes."),
    at_least(0, "(vector X...)", special::vector, "A new vector. The operands are evaluated from right to left."),
    dynamic("(make-vector LENGTH X)", Dynamic::MakeVector, "A new vector whose elements are all X."),
    dynamic("(get-vector-element SEQUENCE INDEX)", Dynamic::GetElement, "An element of a vector, or a byte of a string."),
    dynamic("(set-vector-element VECTOR INDEX X)", Dynamic::SetElement, "Replaces an element, and gives X."),
    operator("(make-string CODES)", Op::Builtin(&strings::MAKE_STRING), "A string from a list or vector of bytes."),
    operator("(concatenate A B)", Op::Builtin(&strings::CONCATENATE), "A string joined from two strings or symbols."),
    operator("(substring STRING FROM TO)", Op::Builtin(&strings::SUBSTRING), "The bytes from FROM up to but excluding TO."),
    operator("(symbol-string SYMBOL)", Op::Builtin(&strings::SYMBOL_STRING), "The name of a symbol."),
    operator("(symbol-id SYMBOL)", Op::Builtin(&strings::SYMBOL_ID), "An integer that no other symbol has."),
    dynamic("(type-of X)", Dynamic::TypeOf, "The type of X."),
    dynamic("(make-type)", Dynamic::MakeType, "A new type."),
    dynamic("(make-instance TYPE VALUE FUNCTION)", Dynamic::MakeInstance, "A new composite. Calling it calls FUNCTION."),
    dynamic("(composite-value COMPOSITE)", Dynamic::CompositeValue, "The value slot."),
    dynamic("(composite-function COMPOSITE)", Dynamic::CompositeFunction, "The function slot."),
    dynamic("(set-composite-value COMPOSITE X)", Dynamic::SetCompositeValue, "Replaces the value slot, and gives COMPOSITE."),
    dynamic("(set-composite-function COMPOSITE X)", Dynamic::SetCompositeFunction, "Replaces the function slot, and gives COMPOSITE."),
];

/// Keywords only in declaration scripts.
#[rustfmt::skip]
pub static SCRIPT_KEYWORDS: &[Keyword] = &[
    at_least(0, "(declaration-scope BODY...)", special::declaration_scope, "In a script, runs BODY in a new declaration scope."),
];

impl Keyword {
    pub fn name(&self) -> &'static str {
        head_of(self.usage)
    }

    /// With and without a leading `__`, unless the name already has it.
    pub fn spellings(&self, names: &mut Names) -> [Name; 2] {
        let name = self.name();
        if name.starts_with("__") { [names.intern(name); 2] } else { names.both_spellings(name) }
    }

    /// The number of operands, if this evaluates a fixed number and nothing else.
    pub fn operator_arity(&self) -> Option<usize> {
        matches!(self.action, Action::Operator(_)).then_some(self.fewest_operands)
    }

    pub(super) fn expand(&self, pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
        let count = written.operands.len();
        if count < self.fewest_operands || (count > self.fewest_operands && !self.takes_more) {
            return Err(self.wrong_count(pass.names, written));
        }
        match self.action {
            Action::Special(expand) => expand(pass, written),
            Action::Operator(op) => {
                let operands = pass.each(written.operands, Role::Operand)?;
                if op == Op::New(Kind::CONS) && operands.iter().all(Expr::is_data) {
                    return Ok(Expr::collection(Collection::List, operands, written.span));
                }
                pass.check_operands(written.name, op.builtin(), &operands);
                Ok(Expr::new(ExprKind::Operator(op, operands), written.span))
            }
        }
    }

    fn wrong_count(&self, names: &Names, written: Written<'_>) -> Diagnostic {
        let (name, count) = (names.show(written.name), written.operands.len());
        let bound = if self.takes_more { "at least " } else { "" };
        let wanted = counted(self.fewest_operands, "operand");
        Diagnostic::error(written.span, format!("`{name}` expects {bound}{wanted}, got {count}"))
            .hint(format!("it is written {}", self.usage))
    }
}
