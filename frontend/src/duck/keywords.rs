//! The table of keywords. It is plain data, from which the expander, inference and the REPL's help all work.

use pintail_midend::hla::{Builtin, Dynamic, Kind, Op};
use pintail_runtime::builtins::duck::strings;

use super::syntax::{Name, Names};
use OperandCount::{AtLeast, Exactly};

pub struct Keyword {
    pub name: &'static str,
    pub operands: OperandCount,
    pub kind: KeywordKind,
    /// For help and messages only: the form, with its operands in capitals.
    pub usage: &'static str,
    pub doc: &'static str,
}

#[derive(Clone, Copy)]
pub enum OperandCount {
    Exactly(usize),
    AtLeast(usize),
}

#[derive(Clone, Copy)]
pub enum KeywordKind {
    /// Evaluates its operands, and applies one HLA operation to their values.
    Operator(Op),
    Special(SpecialForm),
}

/// A keyword that decides for itself which of its operands are evaluated, and when.
#[derive(Clone, Copy)]
pub enum SpecialForm {
    Var,
    Defun,
    Noscope,
    Setq,
    Global,
    Lambda,
    Funcall,
    Apply,
    If,
    When,
    Unless,
    While,
    Quote,
    Nop,
    Declare,
    Defmacro,
    Comptime,
    Error,
    List,
    Vector,
    /// `declaration-scope`, which runs its body between calls of two built-ins that inference supplies.
    DeclarationScope {
        open: &'static Builtin,
        close: &'static Builtin,
    },
}

const fn operator(
    name: &'static str,
    arity: usize,
    op: Op,
    usage: &'static str,
    doc: &'static str,
) -> Keyword {
    Keyword { name, operands: OperandCount::Exactly(arity), kind: KeywordKind::Operator(op), usage, doc }
}

const fn dynamic(
    name: &'static str,
    arity: usize,
    operation: Dynamic,
    usage: &'static str,
    doc: &'static str,
) -> Keyword {
    operator(name, arity, Op::Dynamic(operation), usage, doc)
}

pub const fn special(
    name: &'static str,
    operands: OperandCount,
    form: SpecialForm,
    usage: &'static str,
    doc: &'static str,
) -> Keyword {
    Keyword { name, operands, kind: KeywordKind::Special(form), usage, doc }
}

#[rustfmt::skip]
pub static KEYWORDS: &[Keyword] = &[
    special("var", Exactly(2), SpecialForm::Var, "(var NAME VALUE)", "Binds NAME to a new variable, to the end of the scope."),
    special("defun", AtLeast(3), SpecialForm::Defun, "(defun NAME PARAMS BODY...)", "Binds NAME as a variable and a function. BODY recurses through `self`."),
    special("noscope", AtLeast(0), SpecialForm::Noscope, "(noscope FORM...)", "Evaluates the forms as statements of the surrounding scope."),
    special("setq", Exactly(2), SpecialForm::Setq, "(setq NAME VALUE)", "Assigns the variable NAME, or the global if there is none."),
    special("global", Exactly(2), SpecialForm::Global, "(global NAME VALUE)", "Sets the global NAME."),
    special("lambda", AtLeast(2), SpecialForm::Lambda, "(lambda PARAMS BODY...)", "A closure. PARAMS may end in `&rest NAME`."),
    special("funcall", AtLeast(1), SpecialForm::Funcall, "(funcall F ARG...)", "Calls the value of F."),
    special("apply", AtLeast(2), SpecialForm::Apply, "(apply F ARG... LIST)", "Calls F with the ARGs and then the elements of LIST."),
    special("if", Exactly(3), SpecialForm::If, "(if CONDITION THEN ELSE)", "THEN if CONDITION is true, otherwise ELSE."),
    special("when", AtLeast(2), SpecialForm::When, "(when CONDITION BODY...)", "BODY if CONDITION is true, otherwise nil."),
    special("unless", AtLeast(2), SpecialForm::Unless, "(unless CONDITION BODY...)", "BODY if CONDITION is false, otherwise nil."),
    special("while", AtLeast(1), SpecialForm::While, "(while CONDITION BODY...)", "Repeats BODY while CONDITION is true. Gives nil."),
    special("quote", Exactly(1), SpecialForm::Quote, "(quote FORM)", "A fresh copy of FORM as data."),
    special("nop", AtLeast(0), SpecialForm::Nop, "(nop ANY...)", "Nil. The operands are not compiled."),
    special("declare", AtLeast(0), SpecialForm::Declare, "(declare NAME TYPE SCRIPT)", "Tells inference how many arguments NAME takes. SCRIPT is optional."),
    special("defmacro", AtLeast(3), SpecialForm::Defmacro, "(defmacro NAME PARAMS BODY...)", "Defines a macro, which turns its operands into code."),
    special("comptime", AtLeast(0), SpecialForm::Comptime, "(comptime FORM...)", "Runs the forms while compiling, and stands for the last value."),
    special("__error", Exactly(1), SpecialForm::Error, "(__error TEXT)", "Stops compilation with the message TEXT."),
    dynamic("+", 2, Dynamic::Add, "(+ A B)", "The sum. Integers wrap at 64 bits."),
    dynamic("-", 2, Dynamic::Subtract, "(- A B)", "The difference."),
    dynamic("*", 2, Dynamic::Multiply, "(* A B)", "The product."),
    dynamic("/", 2, Dynamic::Divide, "(/ A B)", "The quotient. Integers round toward zero."),
    dynamic("<", 2, Dynamic::Less, "(< A B)", "Whether the number A is less than B."),
    dynamic(">", 2, Dynamic::Greater, "(> A B)", "Whether the number A is greater than B."),
    dynamic("=", 2, Dynamic::Equal, "(= A B)", "Compares numbers of one type and strings by value, and all else by identity."),
    dynamic("not", 1, Dynamic::Not, "(not X)", "The opposite of the truth of X; 1 or 0 if X is a number."),
    operator("cons", 2, Op::New(Kind::CONS), "(cons A B)", "A new cons."),
    special("list", AtLeast(0), SpecialForm::List, "(list X...)", "A new list. The operands are evaluated from right to left."),
    dynamic("car", 1, Dynamic::Car, "(car SEQUENCE)", "The first element of a list, vector or string."),
    dynamic("cdr", 1, Dynamic::Cdr, "(cdr SEQUENCE)", "All but the first element, sharing storage."),
    dynamic("set-car", 2, Dynamic::SetCar, "(set-car SEQUENCE X)", "Replaces the first element, and gives SEQUENCE."),
    dynamic("set-cdr", 2, Dynamic::SetCdr, "(set-cdr SEQUENCE X)", "Replaces the rest of a list, or cuts a vector. Gives SEQUENCE."),
    dynamic("null?", 1, Dynamic::IsEmpty, "(null? X)", "Whether X is nil, an empty vector or an empty string."),
    dynamic("length", 1, Dynamic::Length, "(length SEQUENCE)", "The number of elements or bytes."),
    special("vector", AtLeast(0), SpecialForm::Vector, "(vector X...)", "A new vector. The operands are evaluated from right to left."),
    dynamic("make-vector", 2, Dynamic::MakeVector, "(make-vector LENGTH X)", "A new vector whose elements are all X."),
    dynamic("get-vector-element", 2, Dynamic::GetElement, "(get-vector-element SEQUENCE INDEX)", "An element of a vector, or a byte of a string."),
    dynamic("set-vector-element", 3, Dynamic::SetElement, "(set-vector-element VECTOR INDEX X)", "Replaces an element, and gives X."),
    operator("make-string", 1, Op::Builtin(&strings::MAKE_STRING), "(make-string CODES)", "A string from a list or vector of bytes."),
    operator("concatenate", 2, Op::Builtin(&strings::CONCATENATE), "(concatenate A B)", "A string joined from two strings or symbols."),
    operator("substring", 3, Op::Builtin(&strings::SUBSTRING), "(substring STRING FROM TO)", "The bytes from FROM up to but excluding TO."),
    operator("symbol-string", 1, Op::Builtin(&strings::SYMBOL_STRING), "(symbol-string SYMBOL)", "The name of a symbol."),
    operator("symbol-id", 1, Op::Builtin(&strings::SYMBOL_ID), "(symbol-id SYMBOL)", "An integer that no other symbol has."),
    dynamic("type-of", 1, Dynamic::TypeOf, "(type-of X)", "The type of X."),
    dynamic("make-type", 0, Dynamic::MakeType, "(make-type)", "A new type."),
    dynamic("make-instance", 3, Dynamic::MakeInstance, "(make-instance TYPE VALUE FUNCTION)", "A new composite. Calling it calls FUNCTION."),
    dynamic("composite-value", 1, Dynamic::CompositeValue, "(composite-value COMPOSITE)", "The value slot."),
    dynamic("composite-function", 1, Dynamic::CompositeFunction, "(composite-function COMPOSITE)", "The function slot."),
    dynamic("set-composite-value", 2, Dynamic::SetCompositeValue, "(set-composite-value COMPOSITE X)", "Replaces the value slot, and gives COMPOSITE."),
    dynamic("set-composite-function", 2, Dynamic::SetCompositeFunction, "(set-composite-function COMPOSITE X)", "Replaces the function slot, and gives COMPOSITE."),
];

/// The name, usage and description of each form that comes with modules. They are not keywords, since a program
/// or its host may have taken their names.
#[rustfmt::skip]
pub static MODULE_FORMS: &[[&str; 3]] = &[
    ["import", "(import PATH)", "Brings in what a module exports. After PATH may come `as PREFIX`, or a list of names."],
    ["export", "(export NAME...)", "Offers functions, variables, macros and record types to the files that import this one."],
    ["break", "(break)", "In a module, leaves the innermost loop."],
    ["continue", "(continue)", "In a module, starts the next pass of the innermost loop."],
    ["return", "(return [X])", "In a module, leaves the innermost function, which gives X or nil."],
];

impl Keyword {
    /// The name with and without a leading `__`. `__error` has no short spelling.
    pub fn spellings(&self, names: &mut Names) -> [Name; 2] {
        match self.kind {
            KeywordKind::Special(SpecialForm::Error) => [names.intern(self.name); 2],
            _ => names.both_spellings(self.name),
        }
    }
}

impl OperandCount {
    pub fn fewest(self) -> usize {
        let (Exactly(count) | AtLeast(count)) = self;
        count
    }

    pub fn allows(self, count: usize) -> bool {
        match self {
            Exactly(wanted) => count == wanted,
            AtLeast(fewest) => count >= fewest,
        }
    }
}
