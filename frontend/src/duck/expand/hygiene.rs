//! Lets an exported macro use the names of its own module, whatever its caller has bound.
//!
//! A name travels through a macro as an ordinary symbol, so all that it can carry is its spelling. A *qualified*
//! name is spelled `NAME in module N`, which no source can write. Unless an expansion binds that very name, it
//! means what NAME means at the top level of module N.
//!
//! Names are qualified in two steps:
//!
//! 1. A template in a module's compile-time code qualifies each name that has a meaning there. This tells the
//!    template's `scale` from a `scale` that the caller passes in.
//! 2. When the macro returns, the names that it made in other ways, as with `quote`, are qualified too, unless the
//!    caller passed them. And a qualifier is dropped where it makes no difference, so that other macros recognise
//!    the word. In the macro's own module all are dropped: there it behaves like any other macro.

use std::rc::Rc;

use super::state::{Expansion, Invocation, Slot};
use crate::duck::linkage::{ModuleId, Namespace, Target};
use crate::duck::syntax::{Atom, Form, Name, Node, QuickSet};
use crate::duck::tree::Environment;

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

    /// The symbol that a template of the program makes for `name`.
    pub(super) fn name_in_module_template(&mut self, name: Name) -> Name {
        match self.unit.id {
            Some(module)
                if self.environment == Environment::CompileTime
                    && !is_clause_word(name)
                    && self.plain(name) == name
                    && (self.is_bound(Environment::RunTime, name)
                        || self.is_predefined(name)
                        || self.public_definition(name).is_some()) =>
            {
                self.qualify(module, name)
            }
            _ => self.name_as_data(name),
        }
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
