//! Parenthesis inference: adds the lists that the author left out, by counting arguments against
//! declared types.

mod declarations;
mod errors;
mod library;
mod scripts;
mod types;

use std::mem::swap;
use std::rc::Rc;

use pintail_runtime::context::OwnedContext;
use pintail_runtime::{Context, host};

use super::execute::{Allowance, FRONT_END_STACK_BYTES};
use super::expand::Expander;
use super::library::is_include;
use super::syntax::{Form, MAX_DEPTH, Name, Names, too_deep};
use crate::{Diagnostic, Sources, Span};
use declarations::{Declaration, Declarations};
pub use scripts::{CLOSE_SCOPE, OPEN_SCOPE, SCRIPT_FUNCTIONS};
use types::{Arguments, Mode, Type};

type Inferred = Result<Form, Diagnostic>;

pub struct Inferrer {
    /// Where declaration scripts run.
    context: OwnedContext,
    pass: Pass,
    /// The number of declaration scopes around that of the latest program.
    outer_scopes: usize,
}

impl Inferrer {
    pub fn for_programs(allowance: Allowance, names: &mut Names) -> Inferrer {
        Inferrer::new(allowance, Declarations::built_in(names))
    }

    pub fn for_read(allowance: Allowance, names: &mut Names) -> Inferrer {
        Inferrer::new(allowance, Declarations::minimal(names))
    }

    fn new(allowance: Allowance, declarations: Declarations) -> Inferrer {
        // A script calls back into the pass, which then goes on using the script's stack.
        let context = allowance.new_context(FRONT_END_STACK_BYTES);
        Inferrer { context, pass: Pass { declarations, ..Pass::default() }, outer_scopes: 0 }
    }

    /// Opens the scope of a program. Its declarations stay in force, unless it is forgotten.
    pub fn begin_program(&mut self) {
        self.outer_scopes = self.pass.declarations.open();
    }

    pub fn forms(
        &mut self,
        forms: Vec<Form>,
        sources: &mut Sources,
        names: &mut Names,
    ) -> Result<Vec<Form>, Diagnostic> {
        self.run(sources, names, |pass, cx| {
            pass.within(forms.into(), 0, |pass| pass.take_all(cx, Mode::Inferred))
        })
    }

    /// Drops the declarations of the latest program.
    pub fn forget_program(&mut self) {
        self.pass.declarations.close_to(self.outer_scopes);
    }

    /// Declares a name of the host's, for all later programs.
    pub fn declare(
        &mut self,
        name: Name,
        what: host::Declaration<'_>,
        names: &mut Names,
    ) -> Result<(), String> {
        let of = match what {
            host::Declaration::Variable if self.pass.declarations.lookup(name).is_some() => return Ok(()),
            host::Declaration::Variable => Type::Variable,
            host::Declaration::Function(Some(arity)) => Type::function(arity, None),
            host::Declaration::Function(None) => Type::function(0, Some((0, Mode::Inferred))),
            host::Declaration::Typed(text) => {
                Type::read(text, names).map_err(|reason| format!("`{text}` is not a type: {reason}"))?
            }
        };
        self.pass.declarations.declare(name, Declaration { of, script: None, span: None });
        Ok(())
    }

    pub fn kept_spans(&self) -> usize {
        self.pass.declarations.count() + self.pass.script_compiler.as_ref().map_or(0, |it| it.sites.len())
    }

    pub fn list(&mut self, list: &Form, sources: &mut Sources, names: &mut Names) -> Inferred {
        self.run(sources, names, |pass, cx| pass.list(cx, list))
    }

    /// Lends the sources and names to the pass while it works.
    fn run<T>(
        &mut self,
        sources: &mut Sources,
        names: &mut Names,
        work: impl FnOnce(&mut Pass, &mut Context) -> T,
    ) -> T {
        let cycle_limit = self.context.extension::<Allowance>().cycle_limit;
        self.context.set_cycle_limit(cycle_limit);
        let mut exchange = |pass: &mut Pass| {
            swap(&mut pass.sources, sources);
            swap(&mut pass.names, names);
        };
        exchange(&mut self.pass);
        let result = work(&mut self.pass, &mut self.context);
        exchange(&mut self.pass);
        self.pass.queues.clear();
        self.pass.uses.clear();
        self.pass.depth = 0;
        result
    }
}

/// The state of inference. It owns all that it needs, so that it can be handed to a running script.
#[derive(Default)]
struct Pass {
    sources: Sources,
    names: Names,
    declarations: Declarations,
    /// One for each list being processed, innermost last.
    queues: Vec<Queue>,
    /// The calls whose arguments are being taken, innermost last.
    uses: Vec<Use>,
    depth: usize,
    /// Made when the first script is.
    script_compiler: Option<Box<Expander>>,
    /// An error of inference on its way out through a script.
    failure: Option<Diagnostic>,
}

/// The elements of a list that have not been consumed.
struct Queue {
    items: Rc<[Form]>,
    next: usize,
    /// The number of uses that were begun outside this list.
    outer_uses: usize,
    /// The form most recently finished directly within the list.
    previous: Option<Form>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Bare,
    Parenthesised,
}

/// A use of a name that takes arguments.
struct Use {
    name: Name,
    /// That of the name if it is bare, and otherwise of its list.
    span: Span,
    style: Style,
    declaration: Declaration,
    arguments: Arguments,
    slots_filled: usize,
    /// The name, then the arguments so far.
    items: Vec<Form>,
}

impl Use {
    fn has_empty_slot(&self) -> bool {
        self.slots_filled < self.arguments.fixed.len() + usize::from(self.arguments.rest.is_some())
    }
}

/// What filling a slot took: one argument, or this many for the rest slot.
enum Filled {
    Fixed,
    Rest(usize),
}

impl Pass {
    fn queue(&mut self) -> &mut Queue {
        self.queues.last_mut().expect("forms are only taken within a list")
    }

    fn current_use(&mut self) -> &mut Use {
        self.uses.last_mut().expect("slots are only filled within a use")
    }

    fn peek(&self) -> Option<&Form> {
        self.queues.last().and_then(|queue| queue.items.get(queue.next))
    }

    /// Runs `work` with a queue of the items from `first` on.
    fn within<T>(
        &mut self,
        items: Rc<[Form]>,
        first: usize,
        work: impl FnOnce(&mut Pass) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        self.queues.push(Queue { items, next: first, outer_uses: self.uses.len(), previous: None });
        let result = work(self)?;
        self.queues.pop();
        Ok(result)
    }

    fn take_all(&mut self, cx: &mut Context, mode: Mode) -> Result<Vec<Form>, Diagnostic> {
        let mut forms = Vec::new();
        while self.peek().is_some() {
            let form = self.take(cx, mode)?;
            self.queue().previous = Some(form.clone());
            forms.push(form);
        }
        Ok(forms)
    }

    /// Yields one finished form from the queue.
    fn take(&mut self, cx: &mut Context, mode: Mode) -> Inferred {
        let Some(mut form) = self.peek().cloned() else { return Err(self.too_few()) };
        self.queue().next += 1;
        if self.depth > MAX_DEPTH {
            return Err(too_deep(form.span));
        }
        self.depth += 1;
        match (mode, form.name()) {
            (Mode::Nested, _) => return Err(self.nested_mode()),
            (Mode::Inferred, Some(name)) if !form.marked => {
                let declaration = self.lookup(name, form.span)?;
                if let Type::Call(arguments) = &declaration.of {
                    form = self.call(cx, &form, form.span, arguments.clone(), declaration, Style::Bare)?;
                }
            }
            (Mode::Inferred, None) => form = self.list(cx, &form)?,
            _ => {}
        }
        self.depth -= 1;
        self.perform_if_declaration(cx, &form)?;
        Ok(form)
    }

    fn lookup(&self, name: Name, span: Span) -> Result<Declaration, Diagnostic> {
        self.declarations.lookup(name).cloned().ok_or_else(|| self.undeclared(name, span))
    }

    /// Infers within a list, and removes its mark. A literal stays as it is.
    fn list(&mut self, cx: &mut Context, list: &Form) -> Inferred {
        let Some((items, head)) = list.items().and_then(|items| Some((Rc::clone(items), items.first()?)))
        else {
            return Ok(Form { marked: false, ..list.clone() });
        };
        let mode = match head.name() {
            _ if list.marked => Mode::Literal,
            None => {
                self.declarations.open();
                let forms = self.within(items, 0, |pass| pass.take_all(cx, Mode::Inferred))?;
                self.declarations.close();
                return Ok(Form::list(forms, list.span));
            }
            Some(_) if head.marked => Mode::Inferred,
            Some(name) => {
                let declaration = self.lookup(name, head.span)?;
                match declaration.of.clone() {
                    Type::Variable => Mode::Inferred,
                    Type::Uncallable => return Err(self.not_callable(name, &declaration, list.span)),
                    Type::Call(arguments) => {
                        return self.within(items, 1, |pass| {
                            pass.call(cx, head, list.span, arguments, declaration, Style::Parenthesised)
                        });
                    }
                }
            }
        };
        let mut forms = self.within(items, 1, |pass| pass.take_all(cx, mode))?;
        forms.insert(0, head.clone());
        Ok(Form::list(forms, list.span))
    }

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
        self.uses.push(Use { name, span, style, declaration, arguments, slots_filled: 0, items });
        if let Some(script) = script {
            self.run_script(cx, script)?;
        }
        while self.current_use().has_empty_slot() {
            self.fill_slot(cx)?;
        }
        if style == Style::Parenthesised && self.peek().is_some() {
            return Err(self.too_many());
        }
        let items = self.uses.pop().map(|finished| finished.items).unwrap_or_default();
        let end = items.last().map_or(span.end, |last| last.span.end.max(span.end));
        Ok(Form::list(items, Span { end, ..span }))
    }

    /// Fills the next slot of the innermost use, which must have one.
    fn fill_slot(&mut self, cx: &mut Context) -> Result<Filled, Diagnostic> {
        let current = self.current_use();
        let (fixed, rest) =
            (current.arguments.fixed.get(current.slots_filled).copied(), current.arguments.rest);
        let style = current.style;
        current.slots_filled += 1;
        let (None, Some((count, mode))) = (fixed, rest) else {
            self.take_argument(cx, fixed.unwrap_or(Mode::Inferred))?;
            return Ok(Filled::Fixed);
        };
        if style == Style::Bare && count < 0 {
            return Err(self.needs_parentheses());
        }
        let mut taken = 0;
        while if style == Style::Bare { taken < count } else { self.peek().is_some() } {
            self.take_argument(cx, mode)?;
            taken += 1;
        }
        Ok(Filled::Rest(taken as usize))
    }

    fn take_argument(&mut self, cx: &mut Context, mode: Mode) -> Result<(), Diagnostic> {
        let argument = self.take(cx, mode)?;
        self.current_use().items.push(argument);
        Ok(())
    }

    fn perform_if_declaration(&mut self, cx: &mut Context, form: &Form) -> Result<(), Diagnostic> {
        if form.items().is_some_and(|items| is_include(items)) {
            self.include_library();
        }
        let Some([head, name, of, script @ ..]) = form.items().map(|items| &items[..]) else { return Ok(()) };
        let is_declare = matches!(head.name(), Some(Name::DECLARE | Name::RESERVED_DECLARE));
        let Some(name) = name.name().filter(|_| is_declare && !form.marked && script.len() <= 1) else {
            return Ok(());
        };
        let of = Type::parse(of)
            .map_err(|reason| Diagnostic::error(form.span, self.bad_type(name, of, reason)))?;
        let script = match (script.first(), &of) {
            (None, _) => None,
            (Some(script), Type::Call(_)) => Some(self.compile_script(cx, script)?),
            (Some(_), _) => {
                let message =
                    format!("`{}` cannot have a script, since its type is {of}", self.names.show(name));
                return Err(Diagnostic::error(form.span, message));
            }
        };
        self.declarations.declare(name, Declaration { of, script, span: Some(form.span) });
        Ok(())
    }
}
