//! The walk itself: atoms, blocks and calls, and the choice of what the head of a list means.

use std::mem::replace;

use super::patterns;
use super::state::{Expanded, Expansion, Invocation, Role};
use crate::duck::library::{Property, is_include, names};
use crate::duck::linkage::{Namespace, Target};
use crate::duck::syntax::{Atom, Form, MAX_DEPTH, Name, Node, too_deep};
use crate::duck::tree::{Expr, ExprKind, Extent};
use crate::{Diagnostic, Span};

impl Expansion<'_> {
    pub(super) fn form(&mut self, form: &Form, role: Role) -> Expanded {
        if self.expander.recovery.is_enabled() && !self.in_library {
            self.recovering_form(form, role)
        } else {
            self.strict_form(form, role)
        }
    }

    pub(super) fn strict_form(&mut self, form: &Form, role: Role) -> Expanded {
        match &form.node {
            Node::Atom(atom) => self.atom(atom, form.span),
            Node::List(_) if self.depth >= MAX_DEPTH => Err(self.nested_too_deeply(form.span)),
            Node::List(_) => {
                self.depth += 1;
                let expr = self.list(form, role);
                self.depth -= 1;
                expr
            }
        }
    }

    fn nested_too_deeply(&self, span: Span) -> Diagnostic {
        match self.macro_work.made {
            0 => too_deep(span),
            _ => too_deep(span).hint("each macro call counts as a level, so an expansion may be endless"),
        }
    }

    pub(super) fn operand(&mut self, form: &Form) -> Expanded {
        self.form(form, Role::Operand)
    }

    /// Expands forms in order.
    pub(super) fn each(&mut self, forms: &[Form], role: Role) -> Result<Vec<Expr>, Diagnostic> {
        let mut exprs = Vec::with_capacity(forms.len());
        for form in forms {
            exprs.push(self.form(form, role)?);
        }
        Ok(exprs)
    }

    /// Expands statements of the current scope.
    pub(super) fn sequence(&mut self, forms: &[Form], span: Span) -> Expanded {
        Ok(Expr::new(ExprKind::Sequence(self.each(forms, Role::Statement)?), span))
    }

    /// Expands statements in a scope of their own.
    pub(super) fn block(&mut self, forms: &[Form], span: Span) -> Expanded {
        self.in_new_scope(self.extent_in_block(), |expansion| expansion.sequence(forms, span))
    }

    /// Later programs cannot see into a block.
    fn extent_in_block(&self) -> Extent {
        if self.extent == Extent::Persistent { Extent::Once } else { self.extent }
    }

    /// Runs `inside` in a scope whose variables have `extent`.
    pub(super) fn in_new_scope<T>(&mut self, extent: Extent, inside: impl FnOnce(&mut Self) -> T) -> T {
        let checkpoint = self.expander.scopes.checkpoint();
        let outer_extent = replace(&mut self.extent, extent);
        let uses = &mut self.expander.global_uses;
        let uses_so_far = uses.count();
        let outer_scope_start = replace(&mut uses.scope_start, uses_so_far);
        let form = self.cross_references().and_then(|notes| notes.innermost_list());
        let outer_form = replace(&mut self.unit.scope_form, form);
        self.unit.scope_depth += 1;
        let result = inside(self);
        self.unit.scope_depth -= 1;
        self.unit.scope_form = outer_form;
        self.expander.global_uses.scope_start = outer_scope_start;
        self.expander.scopes.restore(checkpoint);
        self.extent = outer_extent;
        result
    }

    /// Runs `inside` for code that may not run when the code around it does.
    pub(super) fn conditionally<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.conditions += 1;
        let result = inside(self);
        self.conditions -= 1;
        result
    }

    /// Expands a list that does not start with a name, which is a block. Its first element is expanded on its
    /// own, to see whether it looks like the function of a call.
    fn bare_block(&mut self, list: &Form) -> Expanded {
        let items = list.as_slice();
        if list.from_macro || self.in_library {
            return self.block(items, list.span);
        }
        self.in_new_scope(self.extent_in_block(), |expansion| {
            let (first_local, scopes) =
                (expansion.expander.next_variable(), expansion.expander.scopes.checkpoint());
            let mut steps = vec![expansion.form(&items[0], Role::Statement)?];
            let defines_nothing = expansion.expander.scopes.checkpoint() == scopes;
            if defines_nothing && !expansion.check_block_in_module(&steps[0], list) {
                expansion.check_block(&steps[0], first_local, list);
            }
            steps.append(&mut expansion.each(&items[1..], Role::Statement)?);
            Ok(Expr::new(ExprKind::Sequence(steps), list.span))
        })
    }

    fn list(&mut self, list: &Form, role: Role) -> Expanded {
        let (items, span) = (list.as_slice(), list.span);
        let Some((head, operands)) = items.split_first() else { return Ok(Expr::nil(span)) };
        let Some(name) = head.name() else { return self.bare_block(list) };
        if is_include(items) {
            return Ok(self.include_library(span));
        }
        if let Some(link) = self.unit.linkage.link_of(list) {
            return Ok(self.import(&link, span));
        }
        if self.unit.linkage.is_export(list) {
            return Ok(Expr::nil(span));
        }
        let call = Invocation { name, operands, span, role };
        if !head.from_macro {
            self.check_own_name(name, Some(operands), span);
        }
        if self.is_defined_further_down(name, Namespace::Head, span) {
            let callee = self.forward_use(name, span);
            return self.call(callee, operands, span);
        }
        let callee = match self.resolve(name, Namespace::Head, span)? {
            Some(Target::Macro(slot)) => return self.macro_call(slot, call),
            Some(Target::Variable(id)) => self.variable(id, span),
            Some(Target::Library(name)) => {
                let call = Invocation { name: names::qualified(name, self.names), ..call };
                let mut code =
                    self.library_form(call).expect("it is a definition of the library or a keyword")?;
                let definition = self.expander.library.definitions.get(&name);
                if definition.is_some_and(|it| it.property == Some(Property::TakesPattern)) {
                    patterns::precompile(&mut code, self.sources)?;
                }
                return Ok(code);
            }
            Some(Target::Predefined(name)) => {
                let call = Invocation { name, ..call };
                match self.keyword(name) {
                    Some(keyword) => return self.keyword_form(keyword, call),
                    None if let Some(jump) = self.jump_form(call) => return jump,
                    None => self.global(name, span),
                }
            }
            None if let Some(expanded) = self.library_form(call) => return expanded,
            None if let Some(keyword) = self.keyword(name) => return self.keyword_form(keyword, call),
            None if self.unit.linkage.is_module_code(span)
                && let Some(jump) = self.jump_form(call) =>
            {
                return jump;
            }
            None => {
                self.refuse_misplaced_directive(call)?;
                self.unknown_name(name, span)
            }
        };
        self.call(callee, operands, span)
    }

    /// In a module, a call of `import` or `export` that nothing has defined is a directive out of place.
    fn refuse_misplaced_directive(&mut self, call: Invocation<'_>) -> Result<(), Diagnostic> {
        if !matches!(call.name, Name::IMPORT | Name::EXPORT)
            || !self.unit.linkage.is_module_code(call.span)
            || self.globals().assigned.contains(&call.name)
        {
            return Ok(());
        }
        let word = self.names.show(call.name);
        Err(Diagnostic::error(
            call.span,
            format!("an `{word}` must be written as one of the outermost forms of its file"),
        ))
    }

    /// Whether a name means a `defun` of the module that is still to come, rather than anything that is imported
    /// or predefined.
    pub(super) fn is_defined_further_down(&self, name: Name, namespace: Namespace, span: Span) -> bool {
        self.unit.forward.is_upcoming(name)
            && self.sees_ahead(span)
            && self.own_target(self.environment, name, namespace).is_none()
    }

    /// A use of a name that nothing binds. It is a global, unless a module goes on to define such a function.
    fn unknown_name(&mut self, name: Name, span: Span) -> Expr {
        if self.sees_ahead(span) && !self.globals().hosts.contains_key(&name) {
            self.forward_use(name, span)
        } else {
            self.global(name, span)
        }
    }

    /// A call of `callee` with the values of `operands`.
    pub(super) fn call(&mut self, callee: Expr, operands: &[Form], span: Span) -> Expanded {
        let mut parts = self.each(operands, Role::Operand)?;
        self.check_call(&callee, &parts, span);
        parts.insert(0, callee);
        Ok(Expr::new(ExprKind::Call { parts, spread: false }, span))
    }

    /// Expands a literal, or a name that is used as a value.
    pub(super) fn atom(&mut self, atom: &Atom, span: Span) -> Expanded {
        let &Atom::Name(name) = atom else { return Ok(Expr::new(ExprKind::Constant(atom.clone()), span)) };
        if self.is_defined_further_down(name, Namespace::Value, span) {
            return Ok(self.forward_use(name, span));
        }
        Ok(match self.resolve(name, Namespace::Value, span)? {
            Some(Target::Variable(id)) => self.variable(id, span),
            Some(Target::Library(name)) => {
                let qualified = names::qualified(name, self.names);
                self.library_value(qualified, span)?.unwrap_or_else(|| self.global(name, span))
            }
            Some(Target::Predefined(name)) => self.global(name, span),
            Some(Target::Macro(_)) => unreachable!("a macro is not in the namespace of values"),
            None => self.library_value(name, span)?.unwrap_or_else(|| self.unknown_name(name, span)),
        })
    }
}
