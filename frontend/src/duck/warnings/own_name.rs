//! A function that calls its own name, and gets another function.
//!
//! A `defun` does not see its own name. If nothing else has that name, a recursive call fails and says why. But
//! if the library, a keyword or an earlier `defun` has it, the call silently goes there. That is also how
//! programs wrap a function on purpose, so the two are told apart by how the calls look:
//!
//! ```text
//! (defun print (x) (print x) (print "\n"))                  a wrapper: a call always runs
//! (defun car (x) (if (box? x) (unbox x) (car x)))           a wrapper: a call passes the parameters on
//! (defun sum (xs) (if xs (+ (car xs) (sum (cdr xs))) 0))    recursion: a base case, and a step towards it
//! ```

use pintail_midend::hla::Surplus;

use super::assumption::Assumption;
use crate::duck::syntax::{Name, Names};
use crate::duck::tree::{Lambda, VarId, Variables, accepts};
use crate::duck::unknown;
use crate::{Diagnostic, FileId, Span};

/// What the name means within the function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OtherFunction {
    Library,
    /// A function or macro that the program defined earlier.
    Earlier,
    /// A keyword or host function, perhaps within earlier wrappers.
    BuiltIn,
}

/// How an argument of such a call is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Argument {
    Variable(VarId),
    /// `(cdr V)` or `(- V 1)`.
    Descent(VarId),
    /// Other arithmetic that starts from a variable.
    Arithmetic(VarId),
    Other,
}

/// The uses of a function's name within its `defun`.
pub struct OwnNameCalls {
    pub name: Name,
    other: OtherFunction,
    /// That the other function stays what it is.
    pub assumption: Option<Assumption>,
    /// Each use, with its arguments. It has none to show if it hands the function to another, as to `map`.
    uses: Vec<(Span, Option<Vec<Argument>>)>,
    /// Some use runs whenever the function does, so recursion would never end.
    has_unconditional_use: bool,
}

impl OwnNameCalls {
    pub fn new(name: Name, other: OtherFunction, assumption: Option<Assumption>) -> OwnNameCalls {
        OwnNameCalls { name, other, assumption, uses: Vec::new(), has_unconditional_use: false }
    }

    pub fn note_use(&mut self, span: Span, arguments: Option<Vec<Argument>>, is_conditional: bool) {
        self.uses.push((span, arguments));
        self.has_unconditional_use |= !is_conditional;
    }

    /// The warnings, once the function is complete.
    pub fn warnings(&self, function: &Lambda, variables: &Variables, names: &Names) -> Vec<Diagnostic> {
        let passes_parameters_on = |arguments: &[Argument]| {
            let unchanged = function
                .params
                .iter()
                .map(|id| (!variables[*id].assigned).then_some(Argument::Variable(*id)));
            unchanged.eq(arguments.iter().copied().map(Some))
        };
        let mut calls = self.uses.iter().filter_map(|(_, arguments)| arguments.as_deref());
        if self.has_unconditional_use || calls.any(passes_parameters_on) {
            return Vec::new();
        }
        let recursive = self.uses.iter().filter(|(span, arguments)| {
            span.file != FileId::LIBRARY && self.looks_recursive(arguments.as_deref(), function)
        });
        recursive.map(|(span, _)| self.warning(*span, names)).collect()
    }

    /// The more usual it is to wrap a function, the more plainly the call must step towards a base case.
    fn looks_recursive(&self, arguments: Option<&[Argument]>, function: &Lambda) -> bool {
        let Some(arguments) = arguments else { return self.other == OtherFunction::Library };
        if !accepts(function.signature, arguments.len()) {
            return false;
        }
        // A variadic wrapper walks its rest list and calls the other function on each part.
        let is_variadic = function.signature.surplus == Surplus::Listed;
        let is_step = |argument: &Argument| match (*argument, self.other) {
            (Argument::Descent(id), _) => function.params.contains(&id),
            (Argument::Arithmetic(id), OtherFunction::Earlier | OtherFunction::Library) => {
                function.params.contains(&id)
            }
            _ => false,
        };
        match self.other {
            OtherFunction::Library if !is_variadic => true,
            OtherFunction::BuiltIn if is_variadic => false,
            _ => arguments.iter().any(is_step),
        }
    }

    /// Adds to an error at one of the calls that the call went to another function, which may be why it fails.
    pub fn explain(&self, error: Diagnostic, names: &Names) -> Diagnostic {
        if self.uses.iter().any(|(span, _)| error.span == Some(*span)) {
            error.hint(format!("this is {}: {}", self.other_function(names), unknown::USE_SELF))
        } else {
            error
        }
    }

    fn warning(&self, span: Span, names: &Names) -> Diagnostic {
        let other = self.other_function(names);
        Diagnostic::warning(span, format!("this is {other}, not the function that is being defined"))
            .hint(unknown::USE_SELF)
            .hint(format!("if you do mean {other}, give this function another name"))
    }

    fn other_function(&self, names: &Names) -> String {
        let whose = match self.other {
            OtherFunction::Library => "the library's",
            OtherFunction::Earlier => "the earlier",
            OtherFunction::BuiltIn => "the outer",
        };
        format!("{whose} `{}`", names.show(self.name))
    }
}
