//! Macros and `comptime`: code that runs while the program is compiled, and whose values become code.

use std::mem::{replace, take};

use pintail_runtime::{Context, Outcome, Value};

use super::scope::{Callable, Environment};
use super::{Expanded, Expander, Pass, Written, special};
use crate::duck::data::{Converter, to_value};
use crate::duck::execute::diagnose;
use crate::duck::lower;
use crate::duck::syntax::{Atom, Form, Names};
use crate::duck::tree::{Expr, Extent};
use crate::{Diagnostic, Span};

/// The interpreter keeps its frames on the heap, so it needs little.
const STACK_BYTES: usize = 64 << 20;

/// The most forms that the macros of one program may make.
const MAX_MADE_FORMS: usize = 10_000_000;
/// The same with those that they pass on, which cost time but no memory.
const MAX_HANDLED_FORMS: usize = 40_000_000;

/// What the macros of one program have done so far, in forms.
#[derive(Default)]
pub struct MacroWork {
    pub made: usize,
    handled: usize,
}

impl MacroWork {
    fn add(&mut self, converter: &Converter<'_>, call: Span) -> Result<(), Diagnostic> {
        self.made += converter.made;
        self.handled += converter.handled();
        let (verb, limit) = match () {
            _ if self.made > MAX_MADE_FORMS => ("made", MAX_MADE_FORMS),
            _ if self.handled > MAX_HANDLED_FORMS => ("passed on", MAX_HANDLED_FORMS),
            _ => return Ok(()),
        };
        let message = format!("macros have {verb} more than {limit} forms");
        Err(Diagnostic::error(call, message).hint("the expansion may never end"))
    }
}

pub fn defmacro(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    if pass.environment == Environment::CompileTime {
        let message = format!("`{}` cannot be used in compile-time code", pass.names.show(written.name));
        return Err(Diagnostic::error(written.span, message));
    }
    let (id, definition) = pass.at_compile_time(|pass| pass.definition(written))?;
    pass.run(&definition)?;
    let variable = &pass.state.variables[id];
    let (name, slot_name) = (variable.name, variable.slot_name(id, pass.names));
    let slot = pass.state.context().find_global(&slot_name).expect("the definition has just run");
    for environment in [Environment::RunTime, Environment::CompileTime] {
        pass.state.scopes.rebind(environment, name).callable = Some(Callable::Macro(slot));
    }
    Ok(Expr::nil(written.span))
}

pub fn comptime(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    if pass.environment == Environment::CompileTime {
        return special::noscope(pass, written);
    }
    let span = written.span;
    let body = pass.at_compile_time(|pass| pass.sequence(written.operands, span))?;
    let value = pass.run(&body)?;
    let datum = datum(&mut Converter::new(pass.state.context(), pass.names), value, 0).map_err(|found| {
        Diagnostic::error(span, format!("the value of `comptime` cannot become code: it holds {found}"))
            .hint("end it with () if its value is not needed")
    })?;
    pass.rebuild(datum, span)
}

/// The value of a `comptime`.
enum Datum {
    Nil,
    Atom(Atom),
    List(Vec<Datum>, Box<Datum>),
}

fn datum(converter: &mut Converter<'_>, value: Value, depth: usize) -> Result<Datum, String> {
    if value == Value::NIL {
        return Ok(Datum::Nil);
    }
    if value.as_cons().is_none() {
        return converter.atom(value).map(Datum::Atom);
    }
    let (cars, tail) = converter.chain(value, depth)?;
    let mut items = Vec::with_capacity(cars.len());
    for car in cars {
        items.push(datum(converter, car, depth + 1)?);
    }
    Ok(Datum::List(items, Box::new(datum(converter, tail, depth)?)))
}

impl Expander {
    pub fn context(&mut self) -> &mut Context {
        self.context.get_or_insert_with(|| self.allowance.new_context(STACK_BYTES))
    }
}

impl Pass<'_> {
    /// Expands code at the top level of the compile-time environment, in the current scope.
    fn at_compile_time<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let (functions, extent) = (take(&mut self.functions), replace(&mut self.extent, Extent::Lasting));
        self.environment = Environment::CompileTime;
        let result = inside(self);
        (self.environment, self.functions, self.extent) = (Environment::RunTime, functions, extent);
        result
    }

    pub(super) fn run(&mut self, code: &Expr) -> Result<Value, Diagnostic> {
        let unit = self.state.unit(Environment::CompileTime, self.sources, self.names);
        let (program, sites) = lower::program(code, unit);
        self.state.sites.extend(sites);
        let allowance = self.state.allowance.clone();
        let outcome = allowance.run(self.state.context(), program);
        self.finish(outcome, code.span)
    }

    fn finish(&mut self, outcome: Outcome, trigger: Span) -> Result<Value, Diagnostic> {
        let result = self.state.context().finish_run(outcome);
        result.map_err(|error| diagnose(error, &self.state.sites, self.sources, trigger))
    }

    /// Code that builds a value afresh, reading each symbol in it as a variable.
    fn rebuild(&mut self, datum: Datum, span: Span) -> Expanded {
        match datum {
            Datum::Nil => Ok(Expr::nil(span)),
            Datum::Atom(atom) => self.atom(&atom, span),
            Datum::List(items, tail) => {
                let items =
                    items.into_iter().map(|item| self.rebuild(item, span)).collect::<Result<_, _>>()?;
                Ok(Expr::list(items, self.rebuild(*tail, span)?, span))
            }
        }
    }

    pub(super) fn macro_call(&mut self, slot: u32, written: Written<'_>) -> Expanded {
        let through = |error: Diagnostic, names: &Names| {
            error.note(written.span, format!("in this call of the macro `{}`", names.show(written.name)))
        };
        match self.expansion(slot, written) {
            Ok(form) => self.form(&form, written.role).map_err(|error| through(error, self.names)),
            Err(error) if error.span == Some(written.span) => Err(error),
            Err(error) => Err(through(error, self.names)),
        }
    }

    /// Runs a macro on its operands.
    pub(super) fn expansion(&mut self, slot: u32, written: Written<'_>) -> Result<Form, Diagnostic> {
        let cx = self.state.context();
        let (mut lists, mut originals) = (Vec::new(), Vec::new());
        let mut seen = |list, form| {
            lists.push(list);
            originals.push(form);
        };
        let operands = written.operands.iter().map(|operand| to_value(cx, self.names, operand, &mut seen));
        let operands: Outcome<Vec<Value>> = operands.collect();
        // As roots, the lists can still be recognised after the collector has moved them.
        let base = cx.roots.len();
        cx.roots.append(&mut lists);
        let outcome = operands.and_then(|operands| cx.call(cx.globals()[slot as usize], &operands));
        let lists = cx.roots.split_off(base);
        let value = self.finish(outcome, written.span)?;

        let mut converter = Converter::new(self.state.context(), self.names);
        converter.original_lists.extend(lists.into_iter().zip(originals));
        let names = written.operands.iter().rev().filter_map(|operand| Some((operand.name()?, operand.span)));
        converter.original_names.extend(names);
        let form = converter.form(value, written.span, 0);
        self.macro_work.add(&converter, written.span)?;
        form.map_err(|found| {
            let name = self.names.show(written.name);
            Diagnostic::error(
                written.span,
                format!("the result of `{name}` cannot become code: it holds {found}"),
            )
        })
    }
}
