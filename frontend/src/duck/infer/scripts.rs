//! Declaration scripts: those built in, and those that a program writes.

use std::mem::{swap, take};

use pintail_runtime::{Context, Kinds, Outcome, Raised, Value, builtin};

use super::declarations::{Declaration, Script};
use super::types::Type;
use super::{Filled, Pass, Use};
use crate::duck::data::{Converter, to_value};
use crate::duck::execute::{Allowance, diagnose};
use crate::duck::expand::Expander;
use crate::duck::hosts::HostFunction;
use crate::duck::syntax::{Form, Name};
use crate::{Diagnostic, Span};

/// Globals of the scripts' environment, each also spelled with a leading `__`.
#[rustfmt::skip]
pub static SCRIPT_FUNCTIONS: &[HostFunction] = &[
    HostFunction::new("(infer-and-get-next-argument)", &NEXT_ARGUMENT, "In a script, fills the next slot and gives what it took, as data."),
    HostFunction::new("(declare-identifier NAME TYPE)", &DECLARE_IDENTIFIER, "In a script, declares NAME in the innermost declaration scope."),
];

impl Pass {
    pub(super) fn compile_script(&mut self, cx: &mut Context, form: &Form) -> Result<Script, Diagnostic> {
        let allowance = cx.extension::<Allowance>().clone();
        let compiler = (self.script_compiler)
            .get_or_insert_with(|| Box::new(Expander::for_scripts(allowance.clone(), &mut self.names)));
        let program = compiler.script(form, &self.sources, &mut self.names)?;
        let function =
            allowance.run(cx, program).map_err(|raised| self.script_error(cx, raised, form.span))?;
        Ok(Script::Compiled(cx.handles.add(function)))
    }

    pub(super) fn run_script(&mut self, cx: &mut Context, script: Script) -> Result<(), Diagnostic> {
        match script {
            Script::Variable => {
                let name = self.next_argument(cx)?;
                self.declare_form(&name, Type::Variable);
            }
            Script::Lambda => _ = self.function(cx)?,
            Script::Definition => {
                let name = self.next_argument(cx)?;
                let signature = self.function(cx)?;
                self.declare_form(&name, signature);
            }
            Script::Library(definition) => self.library_syntax(cx, definition)?,
            Script::Compiled(handle) => {
                // The script's built-ins find the pass in the context.
                swap(self, cx.extension());
                let outcome = cx.call(cx.handles.get(handle), &[]);
                swap(self, cx.extension());
                if let Err(raised) = outcome {
                    return Err(self.failure.take().unwrap_or_else(|| {
                        let &mut Use { name, span, .. } = self.current_use();
                        let note = format!("in the script for this use of `{}`", self.names.show(name));
                        self.script_error(cx, raised, span).note(span, note)
                    }));
                }
            }
        }
        Ok(())
    }

    fn script_error(&self, cx: &mut Context, raised: Raised, trigger: Span) -> Diagnostic {
        let sites = self.script_compiler.as_ref().map_or(&[][..], |compiler| &compiler.sites);
        diagnose(cx.take_error(raised), sites, &self.sources, trigger)
    }

    /// Fills a fixed slot.
    fn next_argument(&mut self, cx: &mut Context) -> Result<Form, Diagnostic> {
        self.fill_slot(cx)?;
        Ok(self.current_use().items.last().cloned().expect("an argument has just been taken"))
    }

    /// What is not a name is left for the compiler to refuse, if it is ever compiled.
    pub(super) fn declare_form(&mut self, form: &Form, of: Type) {
        if let Some(name) = form.name() {
            self.declarations.declare(name, Declaration { of, script: None, span: Some(form.span) });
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
        let params = list.items().map_or(&[][..], |items| items);
        self.declarations.open();
        for param in params.iter().filter(|param| param.name() != Some(Name::REST)) {
            self.declare_form(param, Type::Variable);
        }
        let own = Declaration { of: Type::of_parameters(list), script: None, span: Some(list.span) };
        self.declarations.declare(Name::SELF, own);
    }
}

/// Takes the pass out of the context while `work` runs. Only a running script has one.
fn with_pass(cx: &mut Context, work: impl FnOnce(&mut Pass, &mut Context) -> Outcome) -> Outcome {
    let mut pass: Box<Pass> = Box::new(take(cx.extension()));
    let outcome = if pass.uses.is_empty() {
        Err(cx.raise("no declaration script is running"))
    } else {
        work(&mut pass, cx)
    };
    *cx.extension() = *pass;
    outcome
}

builtin!(
    /// Fills the next slot of the use whose script is running, and gives what it took.
    NEXT_ARGUMENT = duck_next_argument() -> Kinds::ANY, CALLS
);
fn duck_next_argument(cx: &mut Context) -> Outcome {
    with_pass(cx, |pass, cx| {
        if !pass.current_use().has_empty_slot() {
            return Err(cx.raise(pass.no_slot_left()));
        }
        let filled = pass.fill_slot(cx).map_err(|failure| {
            pass.failure = Some(failure);
            cx.raise("inference failed")
        })?;
        let Use { items, span, .. } = pass.current_use();
        let taken = match filled {
            Filled::Fixed => items[items.len() - 1].clone(),
            Filled::Rest(count) => Form::list(&items[items.len() - count..], *span),
        };
        to_value(cx, &pass.names, &taken, &mut |_, _| {})
    })
}

builtin!(
    /// Declares a name in the innermost declaration scope.
    DECLARE_IDENTIFIER = duck_declare_identifier(name: Kinds::SYMBOL.or(Kinds::TEXT), of) -> Kinds::NIL,
    FAILS | READS | WORLD
);
fn duck_declare_identifier(cx: &mut Context, name: Value, of: Value) -> Outcome {
    with_pass(cx, |pass, cx| {
        let Some(bytes) = name.as_symbol().map(|symbol| cx.symbol_name(symbol)).or(name.as_bytes()) else {
            return Err(cx.expected("declare-identifier", "a symbol or string", name));
        };
        let (name, span) = (pass.names.intern(bytes), pass.current_use().span);
        let form = Converter::new(cx, &mut pass.names).form(of, span, 0);
        let form =
            form.map_err(|found| cx.raise(format!("`declare-identifier` expects a type, got {found}")))?;
        let of = Type::parse(&form).map_err(|reason| cx.raise(pass.bad_type(name, &form, reason)))?;
        pass.declarations.declare(name, Declaration { of, script: None, span: Some(span) });
        Ok(Value::NIL)
    })
}

builtin!(
    /// Opens a declaration scope.
    OPEN_SCOPE = duck_open_scope() -> Kinds::NIL, FAILS | WORLD
);
fn duck_open_scope(cx: &mut Context) -> Outcome {
    with_pass(cx, |pass, _| {
        pass.declarations.open();
        Ok(Value::NIL)
    })
}

builtin!(
    /// Closes the innermost declaration scope.
    CLOSE_SCOPE = duck_close_scope() -> Kinds::NIL, FAILS | WORLD
);
fn duck_close_scope(cx: &mut Context) -> Outcome {
    with_pass(cx, |pass, _| {
        pass.declarations.close();
        Ok(Value::NIL)
    })
}
