//! With no parentheses to look at, a miscount is hard to find. So an error says which word took
//! which arguments, what its type is and where it was declared.

use super::declarations::{Declaration, Script};
use super::state::{Inference, PendingCall, Style};
use super::types::Rest;
use crate::duck::library::Property;
use crate::duck::syntax::{Form, Name, counted};
use crate::duck::tree::Cause;
use crate::duck::unknown;
use crate::duck::writer::excerpt;
use crate::{Diagnostic, Span};

/// How many of a call's last arguments, and of the calls around it, an error points out.
const MAX_POINTED_OUT: usize = 3;

impl Inference {
    pub(super) fn undeclared(&self, name: Name, span: Span) -> Diagnostic {
        let (bytes, shown) = (self.names.bytes(name), self.names.show(name));
        let mut error = Diagnostic::error(span, format!("`{shown}` is not declared"));
        let cause = self.why_undeclared(name);
        let hint = unknown::hint(bytes, cause);
        if hint.is_none() {
            let declared = self.names.all().filter(|name| self.declarations.lookup(*name).is_some());
            error = error.suggest(bytes, declared.map(|name| self.names.bytes(name)));
        }
        // A name is often out of scope because the form before it ended sooner than was meant.
        error = self.with_previous_form(error);
        if let Some(Cause::DefinedLater(definition)) = cause {
            error = error.note(definition, format!("`{shown}` is defined here"));
        }
        error.hint(hint.unwrap_or_else(|| {
            format!("define or `declare` it first, or write `#{shown}` to take the name as it stands")
        }))
    }

    /// Looks for a definition of `name` around this place, or further down in the lists that are open.
    fn why_undeclared(&self, name: Name) -> Option<Cause> {
        let is_its_definition = |call: &PendingCall| {
            self.is_definer(&call.items[0]) && call.items.get(1).and_then(Form::name) == Some(name)
        };
        if self.calls.iter().any(is_its_definition) {
            return Some(Cause::IsOwnName);
        }
        let mut remainders = self.queues.iter().rev().map(|queue| &queue.items[queue.next..]);
        remainders.find_map(|forms| self.find_definition(name, forms)).map(Cause::DefinedLater)
    }

    /// Finds `name` after a word such as `defun`, among forms that have not been inferred yet.
    fn find_definition(&self, name: Name, forms: &[Form]) -> Option<Span> {
        let defined_by = |words: &[Form]| match words {
            [definer, defined, ..] if defined.name() == Some(name) && self.is_definer(definer) => {
                Some(defined.span)
            }
            _ => None,
        };
        forms.iter().enumerate().find_map(|(index, form)| match form.as_slice() {
            [] => defined_by(&forms[index..]),
            [head, included @ ..] if head.name() == Some(Name::RESERVED_NOSCOPE) => {
                self.find_definition(name, included)
            }
            [head, clauses @ ..] if self.defines_functions(head) => {
                let mut names = clauses.iter().filter_map(|clause| clause.as_slice().first());
                names.find(|defined| defined.name() == Some(name)).map(|defined| defined.span)
            }
            items => defined_by(items),
        })
    }

    fn script_of(&self, word: &Form) -> Option<Script> {
        self.declarations.lookup(word.name()?)?.script
    }

    /// Whether a word declares the name that follows it.
    fn is_definer(&self, word: &Form) -> bool {
        matches!(self.script_of(word), Some(Script::Variable | Script::Definition))
    }

    fn defines_functions(&self, word: &Form) -> bool {
        matches!(self.script_of(word), Some(Script::Library(definition)) if definition.property == Some(Property::DefinesFunctions))
    }

    pub(super) fn not_callable(&self, name: Name, declaration: &Declaration, span: Span) -> Diagnostic {
        let error = Diagnostic::error(span, format!("`{}` cannot head a list", self.names.show(name)));
        self.with_declaration(error, name, declaration)
    }

    pub(super) fn too_few(&self) -> Diagnostic {
        let current = self.innermost();
        let (bound, more) = match (current.arguments.rest, current.style) {
            (Some(_), Style::Parenthesised) => ("at least ", 0),
            (rest, _) => ("", rest.and_then(Rest::bare_count).unwrap_or(0)),
        };
        let wanted = counted(current.arguments.fixed.len().saturating_add(more), "argument");
        let at_top_level = self.queues.len() == 1;
        let end = if at_top_level { "the input" } else { "the list" };
        let found = current.items.len() - 1;
        let error = self.about_call(format_args!("needs {bound}{wanted}, but {end} ends after {found}"));
        if at_top_level { error.unfinished() } else { error }
    }

    pub(super) fn too_many(&self) -> Diagnostic {
        let wanted = counted(self.innermost().arguments.fixed.len(), "argument");
        let mut error = self.about_call(format_args!("takes {wanted}, but its list holds more"));
        if let Some(surplus) = self.peek() {
            error = error.note(surplus.span, format!("`{}` is left over", excerpt(surplus, &self.names)));
        }
        error.hint(
            "a list that starts with a name is a call of it; a block starts with (), as in (() f 1 g 2)",
        )
    }

    pub(super) fn needs_parentheses(&self) -> Diagnostic {
        self.about_call(format_args!("must be written in parentheses, since its `&rest` count is negative"))
    }

    pub(super) fn nested_mode(&self) -> Diagnostic {
        self.about_call(format_args!("cannot take an argument whose mode is a list rather than I or L"))
    }

    pub(super) fn no_slot_left(&self) -> String {
        let PendingCall { name, declaration, .. } = self.innermost();
        format!("`{}` has no argument left to infer: its type is {}", self.names.show(*name), declaration.ty)
    }

    pub(super) fn bad_type(&self, name: Name, ty: &Form, reason: &str) -> String {
        format!("`{}` cannot have the type `{}`: {reason}", self.names.show(name), excerpt(ty, &self.names))
    }

    fn innermost(&self) -> &PendingCall {
        self.calls.last().expect("arguments are only counted within a call")
    }

    /// An error about the innermost call, which explains how the words of its list were shared out.
    fn about_call(&self, complaint: std::fmt::Arguments<'_>) -> Diagnostic {
        let current = self.innermost();
        let name = self.names.show(current.name);
        let mut error = Diagnostic::error(current.span, format!("`{name}` {complaint}"));
        let arguments = current.items.iter().enumerate().skip(1);
        let arguments = arguments.skip((current.items.len() - 1).saturating_sub(MAX_POINTED_OUT));
        for (number, argument) in arguments.clone() {
            let text = excerpt(argument, &self.names);
            error = error.note(argument.span, format!("`{name}` took `{text}` as argument {number}"));
        }
        error = self.with_declaration(error, current.name, &current.declaration);
        for (_, argument) in arguments {
            error = self.with_type_of_bare_call(error, argument);
        }
        let in_this_list = &self.calls[self.queues.last().map_or(0, |queue| queue.outer_calls)..];
        for outer in in_this_list.iter().rev().skip(1).take(MAX_POINTED_OUT) {
            let (name, number, ty) = (self.names.show(outer.name), outer.items.len(), &outer.declaration.ty);
            error =
                error.note(outer.span, format!("within argument {number} of `{name}`, whose type is {ty}"));
        }
        error
    }

    fn with_declaration(&self, error: Diagnostic, name: Name, declaration: &Declaration) -> Diagnostic {
        let (name, ty) = (self.names.show(name), &declaration.ty);
        match declaration.span {
            Some(span) => error.note(span, format!("`{name}` is declared here, with the type {ty}")),
            None => error.hint(format!("`{name}` is built in, with the type {ty}")),
        }
    }

    /// An argument that is itself a bare call may be the one that took too much.
    fn with_type_of_bare_call(&self, error: Diagnostic, form: &Form) -> Diagnostic {
        let name = bare_head(form).filter(|name| *name != self.innermost().name);
        match name.and_then(|name| Some((name, self.declarations.lookup(name)?))) {
            Some((name, declaration)) => self.with_declaration(error, name, declaration),
            None => error,
        }
    }

    fn with_previous_form(&self, error: Diagnostic) -> Diagnostic {
        let previous = self.queues.last().and_then(|queue| queue.previous.as_ref());
        match previous.filter(|form| bare_head(form).is_some()) {
            Some(form) => {
                error.note(form.span, format!("the form before was read as `{}`", excerpt(form, &self.names)))
            }
            None => error,
        }
    }
}

/// The name at the head of a list whose parentheses were inferred.
fn bare_head(form: &Form) -> Option<Name> {
    form.items()?.first().filter(|head| head.span.start == form.span.start)?.name()
}
