//! The algorithm: `take` reads one form, `list` reads within parentheses, and `call` gathers arguments.

use std::rc::Rc;

use pintail_runtime::Context;

use super::declarations::Declaration;
use super::state::{Filled, Inference, Inferred, PendingCall, Style};
use super::types::{Arguments, Mode, Type};
use crate::duck::library::is_include;
use crate::duck::syntax::{Form, MAX_DEPTH, Name, too_deep};
use crate::{Diagnostic, Span};

impl Inference {
    /// Takes forms until the queue is empty.
    pub(super) fn take_all(&mut self, cx: &mut Context, mode: Mode) -> Result<Vec<Form>, Diagnostic> {
        let mut forms = Vec::new();
        while self.peek().is_some() {
            let form = self.take_statement(cx, mode)?;
            self.queue().previous = Some(form.clone());
            forms.push(form);
        }
        Ok(forms)
    }

    /// Takes one finished form from the queue. If it is a declaration, that takes effect at once.
    pub(super) fn take(&mut self, cx: &mut Context, mode: Mode) -> Inferred {
        let Some(mut form) = self.peek().cloned() else { return Err(self.too_few()) };
        self.queue().next += 1;
        if self.depth > MAX_DEPTH {
            return Err(too_deep(form.span));
        }
        self.depth += 1;
        match (mode, form.name()) {
            (Mode::Nested, _) => return Err(self.nested_mode()),
            (Mode::Inferred, Some(name)) if !form.marked => match self.lookup(name, form.span) {
                Ok(declaration) => {
                    if let Type::Call(arguments) = &declaration.ty {
                        form =
                            self.call(cx, &form, form.span, arguments.clone(), declaration, Style::Bare)?;
                    }
                }
                Err(error) => self.pass_over(error, &form)?,
            },
            (Mode::Inferred, None) => form = self.fenced_list(cx, &form)?,
            _ => {}
        }
        self.depth -= 1;
        self.perform_if_declaration(cx, &form)?;
        Ok(form)
    }

    fn lookup(&self, name: Name, span: Span) -> Result<Declaration, Diagnostic> {
        let declaration =
            self.declarations.lookup(name).cloned().or_else(|| self.jump_declaration(name, span));
        declaration.ok_or_else(|| {
            self.recovery.unless_in_doubt(self.names.bytes(name), || self.undeclared(name, span))
        })
    }

    /// Infers within a list, and removes its mark. A literal stays as it is.
    pub(super) fn list(&mut self, cx: &mut Context, list: &Form) -> Inferred {
        let Some(items) = list.items().filter(|items| !items.is_empty()).map(Rc::clone) else {
            return Ok(Form { marked: false, ..list.clone() });
        };
        let head = &list.as_slice()[0];
        // A block or a call with a type returns from within this. Otherwise the head stays as it is, and the
        // other elements are taken in one mode.
        let mode = match head.name() {
            _ if list.marked => Mode::Literal,
            None => {
                self.declarations.open();
                let forms = self.with_queue(items, 0, |inference| inference.take_all(cx, Mode::Inferred))?;
                self.declarations.close();
                return Ok(Form::list(forms, list.span));
            }
            Some(_) if head.marked => Mode::Inferred,
            Some(name) => {
                let declaration = self.lookup(name, head.span)?;
                match declaration.ty.clone() {
                    Type::Variable => Mode::Inferred,
                    Type::Uncallable => return Err(self.not_callable(name, &declaration, list.span)),
                    Type::Call(arguments) => {
                        return self.with_queue(items, 1, |inference| {
                            inference.call(cx, head, list.span, arguments, declaration, Style::Parenthesised)
                        });
                    }
                }
            }
        };
        let mut forms = self.with_queue(items, 1, |inference| inference.take_all(cx, mode))?;
        forms.insert(0, head.clone());
        Ok(Form::list(forms, list.span))
    }

    /// Takes the arguments of the name `head`: first those that its script asks for, and then the rest.
    fn call(
        &mut self,
        cx: &mut Context,
        head: &Form,
        span: Span,
        arguments: Arguments,
        declaration: Declaration,
        style: Style,
    ) -> Inferred {
        let (name, script) = (head.name().expect("a call starts with a name"), declaration.script);
        let items = vec![head.clone()];
        self.calls.push(PendingCall { name, span, style, declaration, arguments, slots_filled: 0, items });
        if let Some(script) = script {
            self.run_script(cx, script)?;
        }
        while self.current_call().has_empty_slot() {
            self.fill_slot(cx)?;
        }
        if style == Style::Parenthesised && self.peek().is_some() {
            return Err(self.too_many());
        }
        let items = self.calls.pop().expect("it was pushed above").items;
        let end = items.last().map_or(span.end, |last| last.span.end.max(span.end));
        Ok(Form::list(items, Span { end, ..span }))
    }

    /// Fills the next slot of the innermost call, which must have one.
    pub(super) fn fill_slot(&mut self, cx: &mut Context) -> Result<Filled, Diagnostic> {
        let call = self.current_call();
        let slot = call.slots_filled;
        call.slots_filled += 1;
        if let Some(&mode) = call.arguments.fixed.get(slot) {
            self.take_argument(cx, mode)?;
            return Ok(Filled::Fixed);
        }
        let rest = call.arguments.rest.expect("the slot after the fixed ones is the rest slot");
        let mut taken = 0;
        match call.style {
            Style::Bare => {
                let count = rest.bare_count().ok_or_else(|| self.needs_parentheses())?;
                while taken < count {
                    self.take_argument(cx, rest.mode)?;
                    taken += 1;
                }
            }
            Style::Parenthesised => {
                while self.peek().is_some() {
                    let argument = self.take_statement(cx, rest.mode)?;
                    self.current_call().items.push(argument);
                    taken += 1;
                }
            }
        }
        Ok(Filled::Rest(taken))
    }

    fn take_argument(&mut self, cx: &mut Context, mode: Mode) -> Result<(), Diagnostic> {
        let argument = self.take(cx, mode)?;
        self.current_call().items.push(argument);
        Ok(())
    }

    /// Acts on a finished form if it is an import, includes the library, or is `(declare NAME TYPE [SCRIPT])`. The test is
    /// on the spelling, whatever `declare` itself is declared as.
    fn perform_if_declaration(&mut self, cx: &mut Context, form: &Form) -> Result<(), Diagnostic> {
        if is_include(form.as_slice()) {
            self.include_library();
        } else if let Some(link) = self.linkage.link_of(form) {
            self.import(&link, form.span);
        }
        let (head, name, type_form, script) = match form.as_slice() {
            [head, name, type_form] => (head, name, type_form, None),
            [head, name, type_form, script] => (head, name, type_form, Some(script)),
            _ => return Ok(()),
        };
        let is_declare = !form.marked && matches!(head.name(), Some(Name::DECLARE | Name::RESERVED_DECLARE));
        let Some(name) = name.name().filter(|_| is_declare) else { return Ok(()) };
        let ty = Type::parse(type_form)
            .map_err(|reason| Diagnostic::error(form.span, self.bad_type(name, type_form, reason)))?;
        let script = match (script, &ty) {
            (None, _) => None,
            (Some(script), Type::Call(_)) => Some(self.compile_script(cx, script)?),
            (Some(_), _) => {
                let message =
                    format!("`{}` cannot have a script, since its type is {ty}", self.names.show(name));
                return Err(Diagnostic::error(form.span, message));
            }
        };
        self.declarations.declare(name, Declaration { ty, script, span: Some(form.span) });
        Ok(())
    }
}
