//! Macros and `comptime`: code that runs while the program is compiled, and whose values become code.

use std::mem::{replace, take};

use pintail_runtime::{Context, Outcome, Value};

use super::state::{Expanded, Expander, Expansion, Invocation, MacroWork, Slot};
use crate::duck::data::{Converter, to_value};
use crate::duck::execute::diagnose;
use crate::duck::lower;
use crate::duck::syntax::{Atom, Form, Names};
use crate::duck::tree::{Cause, Environment, Expr, Extent};
use crate::{Diagnostic, Span};

/// The interpreter keeps its frames on the heap, so it needs little.
const STACK_BYTES: usize = 64 << 20;

/// The most forms that the macros of one program may make.
const MAX_MADE_FORMS: usize = 10_000_000;
/// The same with those that they pass on, which cost time but no memory.
const MAX_HANDLED_FORMS: usize = 40_000_000;

impl Expander {
    /// The context in which compile-time code runs.
    pub fn context(&mut self) -> &mut Context {
        self.context.get_or_insert_with(|| self.evaluator.new_context(STACK_BYTES))
    }

    /// Keeps a value of that context in one of its globals, which may have a name. The error is a message.
    pub(super) fn store(&mut self, name: Option<&[u8]>, value: Value) -> Result<Slot, String> {
        let cx = self.context();
        let slot = cx.declare_global(name).map_err(|raised| cx.take_error(raised).message)?;
        cx.globals_mut()[slot as usize] = value;
        Ok(slot)
    }
}

impl Expansion<'_> {
    /// Defines a compile-time function, and binds its name as a macro.
    pub(super) fn defmacro(&mut self, call: Invocation<'_>) -> Expanded {
        if self.environment == Environment::CompileTime {
            let message = format!("`{}` cannot be used in compile-time code", self.names.show(call.name));
            return Err(Diagnostic::error(call.span, message));
        }
        let (id, definition) = self.at_compile_time(|expansion| expansion.define_function(call))?;
        self.require_undamaged(call.span)?;
        self.run(&definition)?;
        let variable = &self.expander.variables[id];
        let (name, slot_name) = (variable.name, variable.slot_name(id, self.names));
        let slot = self.expander.context().find_global(&slot_name).expect("the definition has just run");
        self.expander.scopes.bind_macro(name, slot);
        if let Some(notes) = self.cross_references() {
            notes.macros.insert(slot, id);
        }
        self.expander.modules.macro_homes.extend(self.unit.id.map(|module| (slot, module)));
        self.expander.global_uses.note_binding(Environment::RunTime, name, call.span, Cause::IsOwnName);
        Ok(Expr::nil(call.span))
    }

    /// Runs the operands, and gives code that builds the value of the last.
    pub(super) fn comptime(&mut self, call: Invocation<'_>) -> Expanded {
        if self.environment == Environment::CompileTime {
            return self.noscope(call);
        }
        let body = self.at_compile_time(|expansion| expansion.sequence(call.operands, call.span))?;
        self.require_undamaged(call.span)?;
        let value = self.run(&body)?;
        let mut converter = Converter::new(self.expander.context(), self.names);
        let datum = Datum::from_value(value, &mut converter, 0).map_err(|found| {
            Diagnostic::error(
                call.span,
                format!("the value of `comptime` cannot become code: it holds {found}"),
            )
            .hint("end it with () if its value is not needed")
        })?;
        self.code_for(datum, call.span)
    }

    /// Expands code at the top level of the compile-time environment, in the current scope.
    fn at_compile_time<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let functions = take(&mut self.functions);
        let frames = take(&mut self.frames);
        let extent = replace(&mut self.extent, Extent::Persistent);
        self.environment = Environment::CompileTime;
        let result = inside(self);
        self.environment = Environment::RunTime;
        self.functions = functions;
        self.frames = frames;
        self.extent = extent;
        result
    }

    /// Lowers compile-time code and interprets it.
    pub(super) fn run(&mut self, code: &Expr) -> Result<Value, Diagnostic> {
        let input = self.expander.lowering_input(Environment::CompileTime, self.sources, self.names);
        let lowered = lower::program(code, input);
        self.expander.sites.extend(lowered.sites);
        let evaluator = self.expander.evaluator.clone();
        let outcome = evaluator.run(self.expander.context(), lowered.program);
        self.finish_run(outcome, code.span)
    }

    /// Flushes what compile-time code has printed, and makes its error, if any, a compile error.
    fn finish_run(&mut self, outcome: Outcome, trigger: Span) -> Result<Value, Diagnostic> {
        let result = self.expander.context().finish_run(outcome);
        result.map_err(|error| diagnose(error, &self.expander.sites, self.sources, trigger))
    }

    /// Code that builds a value afresh, reading each symbol in it as a variable.
    fn code_for(&mut self, datum: Datum, span: Span) -> Expanded {
        match datum {
            Datum::Nil => Ok(Expr::nil(span)),
            Datum::Atom(Atom::Name(name)) => self.atom(&Atom::Name(self.plain(name)), span),
            Datum::Atom(atom) => self.atom(&atom, span),
            Datum::List { items, tail } => {
                let items =
                    items.into_iter().map(|item| self.code_for(item, span)).collect::<Result<_, _>>()?;
                Ok(Expr::list(items, self.code_for(*tail, span)?, span))
            }
        }
    }

    /// Runs one of the program's macros, and expands its result. An error gets a note about this call.
    pub(super) fn macro_call(&mut self, slot: Slot, call: Invocation<'_>) -> Expanded {
        let call = Invocation { name: self.plain(call.name), ..call };
        let with_note = |error: Diagnostic, names: &Names| {
            error.note(call.span, format!("in this call of the macro `{}`", names.show(call.name)))
        };
        match self.during_call(slot, call, |expansion| expansion.run_macro(slot, call)) {
            Ok(form) => {
                let form = self.qualify_result(slot, call, form);
                let mark = self.expander.recovery.mark();
                let expanded = self.form(&form, call.role);
                self.expander.recovery.amend_since(mark, |error| with_note(error, self.names));
                expanded.map_err(|error| with_note(error, self.names))
            }
            Err(error) if error.span == Some(call.span) => Err(error),
            Err(error) => Err(with_note(error, self.names)),
        }
    }

    /// Calls a macro with its operands as data, and converts its result to a form.
    pub(super) fn run_macro(&mut self, slot: Slot, call: Invocation<'_>) -> Result<Form, Diagnostic> {
        if let Some(notes) = self.cross_references() {
            notes.note_macro_call();
        }
        // Each list in the operands is remembered with the form that it was made from, so that the ones
        // which the macro passes through get their positions back.
        let cx = self.expander.context();
        let (mut lists, mut originals) = (Vec::new(), Vec::new());
        let mut remember = |list, form| {
            lists.push(list);
            originals.push(form);
        };
        let operands: Outcome<Vec<Value>> =
            call.operands.iter().map(|operand| to_value(cx, self.names, operand, &mut remember)).collect();

        // As roots, the lists can still be recognised after the collector has moved them.
        let first_root = cx.roots.len();
        cx.roots.append(&mut lists);
        let outcome = operands.and_then(|operands| cx.call(cx.globals()[slot as usize], &operands));
        let lists = cx.roots.split_off(first_root);
        let value = self.finish_run(outcome, call.span)?;

        let allows_pairs = self.unit.linkage.is_module_code(call.span)
            || self.expander.modules.macro_homes.contains_key(&slot);
        let mut converter = Converter::new(self.expander.context(), self.names);
        converter.allows_pairs = allows_pairs;
        converter.original_lists.extend(lists.into_iter().zip(originals));
        for operand in call.operands {
            if let Some(name) = operand.name() {
                converter.original_names.entry(name).or_insert(operand.span);
            }
        }
        let form = converter.form(value, call.span, 0);
        self.macro_work.add(&converter, call.span)?;
        form.map_err(|found| {
            let name = self.names.show(call.name);
            Diagnostic::error(
                call.span,
                format!("the result of `{name}` cannot become code: it holds {found}"),
            )
        })
    }
}

impl MacroWork {
    /// Counts the result of one macro call, and fails if the program's macros have now done too much.
    fn add(&mut self, converter: &Converter<'_>, call: Span) -> Result<(), Diagnostic> {
        self.made += converter.made;
        self.handled += converter.handled();
        let message = if self.made > MAX_MADE_FORMS {
            format!("macros have made more than {MAX_MADE_FORMS} forms")
        } else if self.handled > MAX_HANDLED_FORMS {
            format!("macros have passed on more than {MAX_HANDLED_FORMS} forms")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(call, message).hint("the expansion may never end").fatal())
    }
}

/// The value of a `comptime`, copied out of the heap. Unlike a form, it may be a list that ends in any atom.
enum Datum {
    Nil,
    Atom(Atom),
    List { items: Vec<Datum>, tail: Box<Datum> },
}

impl Datum {
    fn from_value(value: Value, converter: &mut Converter<'_>, depth: usize) -> Result<Datum, String> {
        if value == Value::NIL {
            return Ok(Datum::Nil);
        }
        if value.as_cons().is_none() {
            return converter.atom(value).map(Datum::Atom);
        }
        let (cars, tail) = converter.chain(value, depth)?;
        let mut items = Vec::with_capacity(cars.len());
        for car in cars {
            items.push(Datum::from_value(car, converter, depth + 1)?);
        }
        Ok(Datum::List { items, tail: Box::new(Datum::from_value(tail, converter, depth)?) })
    }
}
