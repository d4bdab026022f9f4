//! Declaration scripts: those built in, and those that a program writes.

use std::mem::{swap, take};

use pintail_runtime::{Context, Handle, Kinds, Outcome, Raised, Value, builtin};

use super::declarations::{Declaration, Script};
use super::state::{Filled, Inference, PendingCall};
use super::types::Type;
use crate::duck::data::{Converter, to_value};
use crate::duck::execute::{Evaluator, diagnose};
use crate::duck::expand::Expander;
use crate::duck::hosts::HostFunction;
use crate::duck::keywords::{Keyword, OperandCount, SpecialForm, special};
use crate::duck::syntax::{Form, Name};
use crate::{Diagnostic, Span};

/// Globals of the scripts' environment, each also spelled with a leading `__`.
#[rustfmt::skip]
pub static SCRIPT_FUNCTIONS: &[HostFunction] = &[
    HostFunction::new("infer-and-get-next-argument", &NEXT_ARGUMENT, "(infer-and-get-next-argument)", "In a script, fills the next slot and gives what it took, as data."),
    HostFunction::new("declare-identifier", &DECLARE_IDENTIFIER, "(declare-identifier NAME TYPE)", "In a script, declares NAME in the innermost declaration scope."),
];

/// Keywords that only scripts have.
pub static SCRIPT_KEYWORDS: &[Keyword] = &[special(
    "declaration-scope",
    OperandCount::AtLeast(0),
    SpecialForm::DeclarationScope { open: &OPEN_SCOPE, close: &CLOSE_SCOPE },
    "(declaration-scope BODY...)",
    "In a script, runs BODY in a new declaration scope.",
)];

impl Inference {
    /// Compiles a script that the program has written, to a closure that each use of the name calls.
    pub(super) fn compile_script(&mut self, cx: &mut Context, form: &Form) -> Result<Script, Diagnostic> {
        let evaluator = cx.extension::<Evaluator>().clone();
        let expander = self.script_expander.get_or_insert_with(|| {
            Box::new(Expander::for_scripts(
                evaluator.clone(),
                SCRIPT_KEYWORDS,
                SCRIPT_FUNCTIONS,
                &mut self.names,
            ))
        });
        let program = expander.script(form, &self.sources, &mut self.names)?;
        let function =
            evaluator.run(cx, program).map_err(|raised| self.script_error(cx, raised, form.span))?;
        Ok(Script::Compiled(cx.handles.add(function)))
    }

    /// Runs the script of the innermost call.
    pub(super) fn run_script(&mut self, cx: &mut Context, script: Script) -> Result<(), Diagnostic> {
        match script {
            Script::Variable => {
                let name = self.next_argument(cx)?;
                self.declare_form(&name, Type::Variable);
            }
            Script::Lambda => _ = self.function(cx)?,
            Script::Definition => {
                let name = self.next_argument(cx)?;
                let head = self.current_call().items[0].clone();
                if head.name() == Some(Name::DEFUN)
                    && self.linkage.is_module_code(head.span)
                    && let Some(signature) = self.peek().map(Type::of_parameters)
                {
                    // In a module, a function sees its own name.
                    self.declare_form(&name, signature);
                }
                let signature = self.function(cx)?;
                self.declare_form(&name, signature);
            }
            Script::Library(definition) => self.library_syntax(cx, definition)?,
            Script::Compiled(handle) => self.run_compiled_script(cx, handle)?,
        }
        Ok(())
    }

    fn run_compiled_script(&mut self, cx: &mut Context, closure: Handle) -> Result<(), Diagnostic> {
        // The script's built-ins find the parser's state in the context.
        swap(self, cx.extension());
        let outcome = cx.call(cx.handles.get(closure), &[]);
        swap(self, cx.extension());
        let Err(raised) = outcome else { return Ok(()) };
        // An error in an argument that the script asked for is no fault of the script.
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        }
        let &mut PendingCall { name, span, .. } = self.current_call();
        let note = format!("in the script for this use of `{}`", self.names.show(name));
        Err(self.script_error(cx, raised, span).note(span, note))
    }

    fn script_error(&self, cx: &mut Context, raised: Raised, trigger: Span) -> Diagnostic {
        let sites = self.script_expander.as_ref().map_or(&[][..], |expander| &expander.sites);
        diagnose(cx.take_error(raised), sites, &self.sources, trigger)
    }

    /// Fills a fixed slot, and gives the argument.
    fn next_argument(&mut self, cx: &mut Context) -> Result<Form, Diagnostic> {
        self.fill_slot(cx)?;
        Ok(self.current_call().items.last().cloned().expect("an argument has just been taken"))
    }

    /// Declares a form that should be a name. If it is not, the expander refuses it later.
    pub(super) fn declare_form(&mut self, form: &Form, ty: Type) {
        if let Some(name) = form.name() {
            self.declarations.declare(name, Declaration::at(form.span, ty));
        }
    }

    /// Takes the parameters and the body of a function, and gives its signature.
    fn function(&mut self, cx: &mut Context) -> Result<Type, Diagnostic> {
        let list = self.next_argument(cx)?;
        self.open_function(&list);
        self.fill_slot(cx)?;
        self.declarations.close();
        Ok(Type::of_parameters(&list))
    }

    /// Opens the scope of the body of a function with this list of parameters.
    pub(super) fn open_function(&mut self, list: &Form) {
        let params = list.as_slice();
        self.declarations.open();
        for param in params.iter().filter(|param| param.name() != Some(Name::REST)) {
            self.declare_form(param, Type::Variable);
        }
        let own = Declaration::at(list.span, Type::of_parameters(list));
        self.declarations.declare(Name::SELF, own);
    }
}

/// Takes the parser's state out of the context while `work` runs. It is only there while a script is running.
fn with_inference(cx: &mut Context, work: impl FnOnce(&mut Inference, &mut Context) -> Outcome) -> Outcome {
    let mut inference: Box<Inference> = Box::new(take(cx.extension()));
    let outcome = if inference.calls.is_empty() {
        Err(cx.raise("no declaration script is running"))
    } else {
        work(&mut inference, cx)
    };
    *cx.extension() = *inference;
    outcome
}

builtin!(
    /// Fills the next slot of the call whose script is running, and gives what it took.
    NEXT_ARGUMENT = duck_next_argument() -> Kinds::ANY, CALLS
);
fn duck_next_argument(cx: &mut Context) -> Outcome {
    with_inference(cx, |inference, cx| {
        if !inference.current_call().has_empty_slot() {
            return Err(cx.raise(inference.no_slot_left()));
        }
        let filled = inference.fill_slot(cx).map_err(|failure| {
            inference.failure = Some(failure);
            cx.raise("inference failed")
        })?;
        let PendingCall { items, span, .. } = inference.current_call();
        let taken = match filled {
            Filled::Fixed => items[items.len() - 1].clone(),
            Filled::Rest(count) => Form::list(&items[items.len() - count..], *span),
        };
        to_value(cx, &inference.names, &taken, &mut |_, _| {})
    })
}

builtin!(
    /// Declares a name in the innermost declaration scope.
    DECLARE_IDENTIFIER = duck_declare_identifier(name: Kinds::SYMBOL.or(Kinds::TEXT), ty) -> Kinds::NIL,
    FAILS | READS | WORLD
);
fn duck_declare_identifier(cx: &mut Context, name: Value, ty: Value) -> Outcome {
    with_inference(cx, |inference, cx| {
        let Some(bytes) = name.as_symbol().map(|symbol| cx.symbol_name(symbol)).or(name.as_bytes()) else {
            return Err(cx.expected("declare-identifier", "a symbol or string", name));
        };
        let (name, span) = (inference.names.intern(bytes), inference.current_call().span);
        let form = Converter::new(cx, &mut inference.names).form(ty, span, 0);
        let form =
            form.map_err(|found| cx.raise(format!("`declare-identifier` expects a type, got {found}")))?;
        let ty = Type::parse(&form).map_err(|reason| cx.raise(inference.bad_type(name, &form, reason)))?;
        inference.declarations.declare(name, Declaration::at(span, ty));
        Ok(Value::NIL)
    })
}

builtin!(
    /// Opens a declaration scope.
    OPEN_SCOPE = duck_open_scope() -> Kinds::NIL, FAILS | WORLD
);
fn duck_open_scope(cx: &mut Context) -> Outcome {
    with_inference(cx, |inference, _| {
        inference.declarations.open();
        Ok(Value::NIL)
    })
}

builtin!(
    /// Closes the innermost declaration scope.
    CLOSE_SCOPE = duck_close_scope() -> Kinds::NIL, FAILS | WORLD
);
fn duck_close_scope(cx: &mut Context) -> Outcome {
    with_inference(cx, |inference, _| {
        inference.declarations.close();
        Ok(Value::NIL)
    })
}
