//! Lets an exported macro use the names of its own module, whatever its caller has bound.
//!
//! A name travels through a macro as an ordinary symbol, so all that it can carry is its spelling. A *qualified*
//! name is spelled `NAME in module N`, which no source can write. Unless an expansion binds that very name, it
//! means what NAME means at the top level of module N.
//!
//! Names are qualified in two steps:
//!
//! 1. While the macro runs, a name that it writes into code is qualified if it could not be told apart later: the
//!    macro's `scale` from a `scale` that the caller passes in, or from that of a helper in another module.
//! 2. When the macro returns, the other names that it has made are qualified too, unless the caller passed them. And
//!    a qualifier is dropped where it makes no difference, so that other macros recognise the word. In the macro's
//!    own module all are dropped: there it behaves like any other macro.
//!
//! A qualified symbol is not `=` to the plain one, which would surprise a macro that inspects what it has built. So
//! step 1 leaves the choice between the two until the macro runs, and takes the qualified one only where step 2 would
//! otherwise go wrong. With a private `total`, and this macro:
//!
//! ```text
//! (defmacro add (x) `(setq total (+ total ,x)))
//! ```
//!
//! `(add 1)` makes only plain symbols. `(add total)` makes `(setq Q (+ Q total))`, where Q is the qualified `total`.

use std::rc::Rc;

use pintail_midend::hla::{self, Builder};
use pintail_runtime::{Context, Kinds, Outcome, Value, builtin};

use super::state::{Expansion, Invocation, Slot};
use crate::Span;
use crate::duck::linkage::{ModuleId, Namespace, Target};
use crate::duck::syntax::{Atom, Form, Name, Node, QuickMap, QuickSet};
use crate::duck::tree::{Environment, Expr, ExprKind};

/// How a name gets into code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writing {
    Template,
    /// It is quoted in a `list` or `cons`, as in `(list 'scale x)`. That may also be a table of the words that a
    /// caller can pass, so it only gives way if the caller has a meaning of its own for the word.
    Quotation,
}

/// The call of a module's macro that is running, if one is.
#[derive(Default)]
struct RunningCall {
    home: Option<ModuleId>,
    /// By their indices, the names in the operands that may mean something else in the macro's module. Each says
    /// whether the caller binds it.
    clashes: QuickMap<usize, bool>,
}

builtin!(
    /// Whether a name that `module` writes must be qualified. Unless the running macro is of that module, the
    /// answer is `otherwise`.
    MUST_QUALIFY = duck_must_qualify(module, name, is_template, otherwise) -> Kinds::BOOL, WORLD
);
fn duck_must_qualify(
    cx: &mut Context,
    module: Value,
    name: Value,
    is_template: Value,
    otherwise: Value,
) -> Outcome {
    let call: &RunningCall = cx.extension();
    if call.home.map(|home| i64::from(home.0)) != module.as_int() {
        return Ok(otherwise);
    }
    let clash = name.as_int().and_then(|index| call.clashes.get(&(index as usize)));
    Ok(Value::bool(clash.is_some_and(|is_bound| *is_bound || is_template == Value::bool(true))))
}

/// The addresses of some lists.
type Lists = QuickSet<*const Form>;

/// What is known of one call while its result is rewritten.
struct Rewriting<'f> {
    call: Invocation<'f>,
    home: ModuleId,
    /// The lists of the operands, at any depth. They are the caller's, and stay as they are.
    operand_lists: Lists,
    /// The names that the macro may have taken from its operands.
    passed_names: QuickSet<Name>,
}

impl Expansion<'_> {
    /// A name without the qualifier of any module.
    pub(super) fn plain(&self, name: Name) -> Name {
        self.expander.modules.qualified.get(&name).map_or(name, |(_, plain)| *plain)
    }

    /// A form with no qualifiers, for a macro that builds names from its operands.
    pub(super) fn plain_form(&self, form: &Form) -> Form {
        let node = match &form.node {
            Node::Atom(Atom::Name(name)) => Node::Atom(Atom::Name(self.plain(*name))),
            Node::Atom(_) => return form.clone(),
            Node::List(items) => Node::List(items.iter().map(|item| self.plain_form(item)).collect()),
        };
        Form { node, ..*form }
    }

    /// The symbol that a name stands for as data. A running program never sees a qualifier.
    pub(super) fn name_as_data(&self, name: Name) -> Name {
        if self.environment == Environment::RunTime { self.plain(name) } else { name }
    }

    /// The module whose compile-time code is at hand, if there is one.
    fn writing_module(&self) -> Option<ModuleId> {
        self.unit.id.filter(|_| self.environment == Environment::CompileTime && !self.in_library)
    }

    /// Carries out step 1: gives the code for a symbol that is written into code.
    pub(super) fn written_name(&mut self, name: Name, writing: Writing, span: Span) -> Expr {
        let symbol = |name| Expr::new(ExprKind::Constant(Atom::Name(name)), span);
        let module = self.writing_module().filter(|_| self.plain(name) == name && !is_clause_word(name));
        let Some(module) = module else { return symbol(name) };
        let otherwise = match writing {
            Writing::Template => self.has_meaning(name),
            Writing::Quotation => self.is_bound(Environment::RunTime, name),
        };
        let choose = move |b: &mut Builder<'_>, symbols: &[hla::Value]| {
            let [module, name] = [module.0.into(), name.index() as i64].map(|number| b.int(number));
            let [is_template, otherwise] = [writing == Writing::Template, otherwise]
                .map(|truth| if truth { hla::Value::TRUE } else { hla::Value::FALSE });
            let must_qualify = b.builtin(&MUST_QUALIFY, &[module, name, is_template, otherwise]);
            b.if_else(must_qualify, |_| symbols[0], |_| symbols[1])
        };
        let operands = vec![symbol(self.qualify(module, name)), symbol(name)];
        Expr::new(ExprKind::Inline { emit: Rc::new(choose), operands, is_load: false }, span)
    }

    /// Treats the quoted names among the operands of a `list` or `cons` as written into code. If all the operands
    /// are constants, it is more likely to be data.
    pub(super) fn write_quoted_names(&mut self, operands: &mut [Expr]) {
        if self.writing_module().is_some() && !operands.iter().all(Expr::is_data) {
            operands.iter_mut().for_each(|operand| self.write_names_in(operand));
        }
    }

    fn write_names_in(&mut self, code: &mut Expr) {
        match &mut code.kind {
            ExprKind::Constant(Atom::Name(name)) => {
                *code = self.written_name(*name, Writing::Quotation, code.span)
            }
            ExprKind::Collection { shape, parts, is_data: true } => {
                parts.iter_mut().for_each(|part| self.write_names_in(part));
                *code = Expr::collection(*shape, std::mem::take(parts), code.span);
            }
            _ => {}
        }
    }

    /// Runs `inside` while the code of the macro in `slot` can learn about its `call`.
    pub(super) fn during_call<T>(
        &mut self,
        slot: Slot,
        call: Invocation<'_>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(&home) = self.expander.modules.macro_homes.get(&slot) else { return inside(self) };
        let mut clashes = QuickMap::default();
        for operand in call.operands {
            walk(operand, &mut |form| {
                if let Some(name) = form.name().filter(|name| self.means_otherwise_in(home, *name, call)) {
                    clashes.insert(name.index(), self.is_bound_otherwise(home, name));
                }
                true
            });
        }
        *self.expander.context().extension() = RunningCall { home: Some(home), clashes };
        let result = inside(self);
        *self.expander.context().extension() = RunningCall::default();
        result
    }

    /// Whether the code at hand has a meaning for `name` that is not the one in `module`.
    fn is_bound_otherwise(&self, module: ModuleId, name: Name) -> bool {
        let there = self.expander.modules.compiled.get(&module).and_then(|home| home.top_level.get(&name));
        let here = self.meaning(name);
        !here.is_empty() && there != Some(&here)
    }

    /// Whether a name is known to have a meaning in the module at hand.
    fn has_meaning(&self, name: Name) -> bool {
        self.is_bound(Environment::RunTime, name)
            || self.is_predefined(name)
            || self.public_definition(name).is_some()
    }

    fn qualify(&mut self, module: ModuleId, name: Name) -> Name {
        let suffix = format!(" in module {}", module.0);
        let qualified = self.names.intern([self.names.bytes(name), suffix.as_bytes()].concat());
        self.expander.modules.qualified.insert(qualified, (module, name));
        qualified
    }

    /// What a qualified name means in its module. Nothing if `name` is not qualified.
    pub(super) fn resolve_qualified(
        &self,
        environment: Environment,
        name: Name,
        namespace: Namespace,
    ) -> Option<Target> {
        let &(module, name) = self.expander.modules.qualified.get(&name)?;
        let home = self.expander.modules.compiled.get(&module);
        let bound = home.and_then(|home| home.top_level.get(&name)?.get(environment, namespace));
        let is_in_library = home.is_some_and(|home| home.has_library) && self.is_library_word(name);
        Some(bound.unwrap_or(if is_in_library { Target::Library(name) } else { Target::Predefined(name) }))
    }

    /// Carries out step 2 on the `result` of the macro in `slot`.
    pub(super) fn qualify_result(&mut self, slot: Slot, call: Invocation<'_>, result: Form) -> Form {
        let Some(&home) = self.expander.modules.macro_homes.get(&slot) else { return result };
        let mut operand_lists = Lists::default();
        for operand in call.operands {
            walk(operand, &mut |form| form.items().is_some_and(|items| operand_lists.insert(items.as_ptr())));
        }
        // A list that comes back whole accounts for the names within it.
        let mut returned_whole = Lists::default();
        walk(&result, &mut |form| {
            let address = form.as_slice().as_ptr();
            let is_operand = operand_lists.contains(&address);
            returned_whole.extend(is_operand.then_some(address));
            !is_operand
        });
        let mut passed_names = QuickSet::default();
        for operand in call.operands {
            walk(operand, &mut |form| {
                passed_names.extend(form.name());
                !returned_whole.contains(&form.as_slice().as_ptr())
            });
        }
        self.rewrite(&result, &Rewriting { call, home, operand_lists, passed_names })
    }

    fn rewrite(&mut self, form: &Form, rewriting: &Rewriting<'_>) -> Form {
        let node = match &form.node {
            Node::Atom(Atom::Name(name)) if !rewriting.passed_names.contains(name) => {
                let qualified = self.expander.modules.qualified.get(name).copied();
                let (module, plain) = qualified.unwrap_or((rewriting.home, *name));
                let differs = self.means_otherwise_in(module, plain, rewriting.call);
                Node::Atom(Atom::Name(if differs { self.qualify(module, plain) } else { plain }))
            }
            Node::List(items) if !rewriting.operand_lists.contains(&items.as_ptr()) => {
                Node::List(items.iter().map(|item| self.rewrite(item, rewriting)).collect::<Rc<[Form]>>())
            }
            _ => return form.clone(),
        };
        Form { node, ..*form }
    }

    /// Whether `module` gives `name` a meaning that it may not have at `call`.
    fn means_otherwise_in(&self, module: ModuleId, name: Name, call: Invocation<'_>) -> bool {
        // The module that is being expanded is not among the compiled ones.
        let Some(home) = self.expander.modules.compiled.get(&module) else { return false };
        if is_clause_word(name) {
            return false;
        }
        let is_from_library = home.has_library && self.is_library_word(name);
        home.top_level.contains_key(&name)
            || (is_from_library && !self.expander.has_library())
            || (is_jump(name) && !self.unit.linkage.is_module_code(call.span))
            || ((is_from_library || self.is_predefined(name)) && self.is_bound(self.environment, name))
    }

    /// Whether the file binds or imports a name, or is about to define a function of that name.
    fn is_bound(&self, environment: Environment, name: Name) -> bool {
        let binding = self.expander.scopes.lookup(environment, name);
        binding.variable.is_some()
            || binding.callable.is_some()
            || self.expander.scopes.imports_of(name).next().is_some()
            || self.unit.forward.is_upcoming(name)
    }

    /// Whether a name is a keyword, a jump, or a global that is known to be set.
    fn is_predefined(&self, name: Name) -> bool {
        let globals = &self.expander.globals[Environment::RunTime as usize];
        self.keyword(name).is_some()
            || is_jump(name)
            || globals.hosts.contains_key(&name)
            || globals.assigned.contains(&name)
    }

    /// Whether the standard library defines a name, or may give it a value because it is a keyword.
    fn is_library_word(&self, name: Name) -> bool {
        self.keyword(name).is_some()
            || self.expander.library.definitions.get(&name).is_some_and(|definition| definition.is_standard())
    }
}

fn is_jump(name: Name) -> bool {
    matches!(name, Name::BREAK | Name::CONTINUE | Name::RETURN)
}

/// The library's macros know these by their spelling.
fn is_clause_word(name: Name) -> bool {
    matches!(name, Name::ELSE | Name::CATCH | Name::FINALLY)
}

/// Calls `visit` on a form and, if that gives true, on the forms within it.
fn walk(form: &Form, visit: &mut impl FnMut(&Form) -> bool) {
    if visit(form) {
        form.as_slice().iter().for_each(|item| walk(item, visit));
    }
}
